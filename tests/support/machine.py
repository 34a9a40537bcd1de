"""Real processes in private mount and network namespaces, on a private bus."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.boards import board_text

BATTERYD = (sys.executable, "-m", "batteryd")
NOBODY = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")
STEADY = "time_s,voltage_v,current_a,temperature_c,soc_percent,charge_full_ah,cycle_count\n"
STEADY += "0,3.8,-0.4,24,61,3.8,40\n"

# Anyone may connect and send anything, so it is the daemon's own checks that are tested.
OPEN_BUS = """<busconfig>
  <listen>unix:path={socket}</listen>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*" eavesdrop="true"/>
    <allow eavesdrop="true"/>
  </policy>
</busconfig>"""


def require(condition, what):
    """A test that lacks something skips with its reason, but never in CI."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def soon(condition, seconds=15):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not within {seconds} s"
        time.sleep(0.03)
    return result


class Machine:
    def __init__(self, folder):
        self.folder, self.view = Path(folder), Path(folder, "view")
        self.folder.chmod(0o755)
        self.address = f"unix:path={folder}/bus"
        self.env = {**os.environ, "DBUS_SYSTEM_BUS_ADDRESS": self.address}
        self.env.pop("JOURNAL_STREAM", None)
        holder = ["unshare", "-mn", "sh", "-c", "echo ready; exec cat"]
        self._children = [subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)]
        require(self._children[0].stdout.readline(), "mount and network namespaces")
        self._enter = ["nsenter", "-t", str(self._children[0].pid), "-m", "-n"]

    def start(self, log, *command, **env):
        with (self.folder / log).open("a") as out:
            command = [*self._enter, *map(str, command)]
            child = subprocess.Popen(command, env=self.env | env, stdout=out, stderr=out)
        self._children.append(child)
        return child

    def run(self, *command, **env):
        command = [*self._enter, *map(str, command)]
        env = self.env | env
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=60)

    def batteryd(self, *arguments):
        return self.run(*BATTERYD, *arguments)

    def log(self, name="daemon.log"):
        return (self.folder / name).read_text()

    def read(self, path):
        return self.run("cat", self.view / path).stdout.strip()

    def write(self, path, text, user=()):
        return self.run(*user, "bash", "-c", 'echo "$1" > "$2"', "-", text, self.view / path)

    def start_bus(self, config=OPEN_BUS):
        socket = self.folder / "bus"
        socket.unlink(missing_ok=True)
        (self.folder / "bus.conf").write_text(config.format(socket=socket))
        bus = self.start("bus.log", "dbus-daemon", "--nofork", f"--config-file={socket}.conf")
        soon(socket.exists)
        return bus

    def start_daemon(self, *flags, board="handheld", patch="", trace=STEADY, **env):
        """Always on a fake bus, and so never able to power anything off."""
        (self.folder / "board.dts").write_text(board_text(board, patch))
        (self.folder / "trace.csv").write_text(trace)
        files = {
            "--board": "board.dts",
            "--fake": "trace.csv",
            "--state": "state",
            "--view": "view",
        }
        paths = [word for flag, name in files.items() for word in (flag, self.folder / name)]
        daemon = self.start("daemon.log", *BATTERYD, "run", *paths, *flags, **env)
        soon(lambda: daemon.poll() is not None or self.read("class/power_supply/Battery/present"))
        assert daemon.poll() is None, self.log()
        return daemon

    def close(self):
        for child in reversed(self._children):
            child.kill()
            child.communicate()
