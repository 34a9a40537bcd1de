"""Uevents: what they carry, and when one is due."""

from collections.abc import Sequence
from contextlib import suppress
from operator import itemgetter

from batteryd.hardware.sysfs import POWER_SUPPLY
from batteryd.model.errors import reason
from batteryd.model.events import Event, UnderVoltage, uevent_key
from batteryd.model.properties import PROPERTIES, State
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import Trouble
from batteryd.system.netlink import send_as_kernel

DEVPATH = "/devices/virtual/power_supply/Battery"  # where the battery has no place in /sys
watched = itemgetter("status", "health", "present", "capacity")  # a change is worth an event


def supply_keys(name: str, state: State) -> list[str]:
    """The battery's `POWER_SUPPLY_*` lines, as the kernel writes them."""
    known = (row.name for row in PROPERTIES if row.in_uevent and state[row.name] is not None)
    keys = [f"POWER_SUPPLY_{key.upper()}={state[key]}" for key in known]
    return [f"POWER_SUPPLY_NAME={name}", "POWER_SUPPLY_TYPE=Battery", *keys]


def mains_keys(name: str, *, online: bool) -> list[str]:
    keys = {"NAME": name, "TYPE": "Mains", "ONLINE": int(online)}
    return [f"POWER_SUPPLY_{key}={value}" for key, value in keys.items()]


def kernel_battery() -> str | None:
    """The DEVPATH of the kernel's own system battery. May block."""
    for supply in sorted(POWER_SUPPLY.iterdir()):
        with suppress(OSError):
            scope = supply / "scope"
            peripheral = scope.exists() and scope.read_text().strip() == "Device"
            if (supply / "type").read_text().strip() == "Battery" and not peripheral:
                return str(supply.resolve()).removeprefix("/sys")
    return None


class Uevents:
    """One for each named event, else one for a change.

    UPower makes up an empty battery for a device that it hears of and cannot find. So all but
    under-voltage waits until `settle` has said which device in /sys, if any, the battery is.
    """

    def __init__(self) -> None:
        self._devpath: str | None = None
        self._made_up = False
        self._waiting: list[list[str]] = []  # each event's own keys
        self._watched: object = None
        self._trouble = Trouble("uevents are being sent")

    def settle(self, devpath: str) -> None:
        if devpath != DEVPATH:
            self.close()
        self._devpath, self._watched = devpath, None

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        for key in filter(None, map(uevent_key, events)):
            self._waiting.append(["=".join(key)])
        if self._devpath is None and not any(isinstance(e, UnderVoltage) for e in events):
            return
        extras, self._waiting = self._waiting, []
        changed, self._watched = watched(state) != self._watched, watched(state)
        devpath = self._devpath or DEVPATH
        for extra in extras or [[]] * changed:
            self._made_up |= devpath == DEVPATH
            self.send("change", devpath, supply_keys(devpath.rpartition("/")[2], state) + extra)

    def close(self) -> None:
        if self._made_up:
            self._made_up = False
            self.send("remove", DEVPATH, ["POWER_SUPPLY_NAME=Battery"])

    def send(self, action: str, devpath: str, keys: Sequence[str]) -> None:
        try:
            send_as_kernel(action, devpath, keys)
        except OSError as error:
            self._trouble.begin(f"no uevents ({reason(error)}): they need CAP_SYS_ADMIN")
        else:
            self._trouble.end()
