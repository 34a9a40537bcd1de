"""The service on an X728's lines. It may not power off, and has no outputs."""

import asyncio
import sys
from contextlib import contextmanager
from unittest.mock import Mock

import pytest
from support import gpiod
from support.boards import board
from support.kernel import on_a_fake_kernel, until

from batteryd.daemon.live import devices, service, shutdown
from batteryd.daemon.live.host import RealHost
from batteryd.daemon.live.options import Options
from batteryd.model.errors import UserError
from batteryd.model.reading import Reading
from batteryd.store import plan as plan_file

FAULT = '/ {{ fault {{ compatible = "huawei,battery_fault"; {} }}; }};'


def steady_gauge(spec):
    gauge = Mock(read=lambda: Reading(voltage_mv=3900, soc_pct=70))
    gauge.spec = spec
    return gauge


@pytest.fixture
def serving(monkeypatch, tmp_path):
    chips = gpiod.Chips()
    monkeypatch.setitem(sys.modules, "gpiod", gpiod.version_2(chips))
    monkeypatch.setattr(plan_file, "PATH", tmp_path / "batteryd.plan")
    monkeypatch.setattr(shutdown, "power", Mock())
    monkeypatch.setattr(service, "OutputSet", Mock())
    monkeypatch.setattr(devices, "_gauge", steady_gauge)

    @contextmanager
    def serving(patch=""):
        pins, host = chips.add(0, names=[f"GPIO{n}" for n in range(28)]), RealHost()
        options = Options(Mock(), tmp_path, tmp_path, None, None, None, False, False)
        running = service.Service(board("geekworm-x728", patch), host, options)
        running._start_daemon()
        try:
            yield running, pins
        finally:
            host.stop()

    return serving


@pytest.mark.parametrize("at_the_start", [1, 0])
@on_a_fake_kernel
async def test_once_the_board_is_told_booted_its_button_is_answered(serving, at_the_start):
    with serving(FAULT.format(f"batteryd,power-control = <{at_the_start}>;")) as (running, pins):
        daemon = running._running()
        await daemon.first_sample
        if not at_the_start:
            assert (pins[5].consumer, pins[12].consumer) == (None, None)
        daemon.tune("bat_fault/power_control", "1", force=False)
        await until(lambda: pins[12].outputs == [True] and pins[5].reads, 3)
        await asyncio.sleep(0.1)
        pins[5].drive(True)
        await until(lambda: daemon.powered_off_lately, 3)
    assert pins[5].consumer is None


@on_a_fake_kernel
async def test_a_reload_is_refused_for_as_long_as_the_shutdown_lasts(serving):
    """A new daemon would not know why the board goes down, and so whether it is to start again."""
    changed = board("geekworm-x728", FAULT.format("batteryd,shutdown-percent = <10>;"))
    with serving() as (running, _pins):
        await running._running().first_sample
        running._logind.shutting_down = True
        with pytest.raises(UserError, match="under way"):
            running._change_to(changed)

        running._logind.shutting_down = False  # it was cancelled
        running._change_to(changed)
        assert running._running().snapshot.board == changed
