"""udevd, UPower and a service manager's sockets, inside a `Machine`'s namespaces."""

import re
import shutil
import socket
from pathlib import Path

from support.machine import require, soon

SUPPLIES = Path("/sys/class/power_supply")
_UDEVD = "/lib/systemd/systemd-udevd"
_UPOWERD = "/usr/libexec/upowerd"


def need(program, package):
    require(shutil.which(program), f"Debian's {package}")


def cover(machine, path):
    """Put a new folder in the place of `path`, for the machine alone, and return it."""
    folder = machine.folder / f"cover{str(path).replace('/', '-')}"
    folder.mkdir()
    assert machine.run("mount", "--bind", folder, path).returncode == 0
    return folder


def listeners(machine):
    """How many sockets are listening for uevents."""
    rows = (line.split() for line in machine.run("cat", "/proc/net/netlink").stdout.splitlines())
    return sum(row[1] == "15" and int(row[3], 16) != 0 for row in rows)


def start_monitor(machine, source="--kernel"):
    """Returns a function that gives the whole events so far, each as a dictionary."""
    need("udevadm", "udev")
    before, log = listeners(machine), f"monitor{source}.log"
    only = "--subsystem-match=power_supply"
    machine.start(log, "stdbuf", "-oL", "udevadm", "monitor", source, "--property", only)
    soon(lambda: listeners(machine) > before)

    def events():
        blocks = machine.log(log).split("\n\n")[1:-1]
        return [dict(re.findall(r"^(\w+)=(.*)$", block, re.MULTILINE)) for block in blocks]

    return events


def start_udevd(machine, rules=""):
    """With these rules and no others."""
    need(_UDEVD, "udev")
    run = cover(machine, "/run")
    cover(machine, "/lib/udev/rules.d")
    (cover(machine, "/etc/udev/rules.d") / "90-test.rules").write_text(rules)
    machine.start("udevd.log", _UDEVD)
    soon((run / "udev/control").exists)
    assert machine.run("udevadm", "control", "--ping").returncode == 0


def start_upower(machine):
    """Its bus has no logind, so its own low-battery action has nobody to ask."""
    need(_UPOWERD, "upower")
    history = machine.folder / "upower"
    upower = machine.start("upowerd.log", _UPOWERD, "--verbose", UPOWER_HISTORY_DIR=str(history))
    soon(lambda: "UPower" in machine.run("busctl", "list", "--acquired").stdout)
    return upower


def upower_devices(machine):
    """By name, each device's fields as `upower --dump` prints them."""
    blocks = machine.run("upower", "--dump").stdout.split("Daemon:")[0].split("Device: ")[1:]
    fields = re.compile(r"^ +([\w -]+): +(.*)$", re.MULTILINE)
    return {b.split()[0].rpartition("/")[2]: dict(fields.findall(b)) for b in blocks}


class Inbox:
    """A datagram socket, such as systemd's for notifications or the journal's."""

    def __init__(self, path):
        self.path, self._received = str(path), []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self._socket.bind(self.path)

    def messages(self):
        try:
            while True:
                self._received.append(self._socket.recv(65536).decode(errors="replace"))
        except BlockingIOError:
            return self._received

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()
