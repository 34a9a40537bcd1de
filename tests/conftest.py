import logging
import os
import subprocess
import tempfile

import pytest
from hypothesis import HealthCheck, settings
from support.bench import Bench
from support.machine import BATTERYD, Machine, require

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def make_bench():
    benches = []

    def make(*arguments, **keywords):
        benches.append(Bench(*arguments, **keywords))
        return benches[-1]

    yield make
    for bench in benches:
        bench.close()


@pytest.fixture(autouse=True)
def no_hidden_crash(request, caplog):
    """The daemon outlives a worker that raises, so a test could pass over one."""
    yield
    if "crashes_expected" not in request.fixturenames:
        records = caplog.get_records("call")
        assert not [r.exc_text for r in records if r.exc_info and r.levelno >= logging.ERROR]


@pytest.fixture
def crashes_expected():
    """For the tests that make something raise on purpose."""


@pytest.fixture
def machine():
    require(os.geteuid() == 0 and os.access("/dev/fuse", os.W_OK), "root and /dev/fuse")
    with tempfile.TemporaryDirectory() as folder:
        machine = Machine(folder)
        yield machine
        machine.close()


@pytest.fixture
def batteryd(tmp_path):
    """The command, run in `tmp_path`, with no system bus within its reach."""

    def run(*arguments, **env):
        env = {**os.environ, "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/no-bus", **env}
        command = [*BATTERYD, *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert "Traceback" not in done.stderr and "internal error" not in done.stderr, done.stderr
        return done

    return run
