"""Uevents: what they carry, and when one is due."""

from collections.abc import Sequence

from batteryd.model.errors import reason
from batteryd.model.events import Event, uevent_key
from batteryd.model.properties import PROPERTIES, State
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import Trouble
from batteryd.system.netlink import send_as_kernel

_WATCHED = ("status", "health", "present", "capacity")


def supply_keys(name: str, state: State) -> list[str]:
    """The battery's `POWER_SUPPLY_*` lines, as the kernel writes them."""
    known = (row.name for row in PROPERTIES if row.in_uevent and state[row.name] is not None)
    keys = [f"POWER_SUPPLY_{key.upper()}={state[key]}" for key in known]
    return [f"POWER_SUPPLY_NAME={name}", "POWER_SUPPLY_TYPE=Battery", *keys]


def mains_keys(name: str, *, online: bool) -> list[str]:
    keys = {"NAME": name, "TYPE": "Mains", "ONLINE": int(online)}
    return [f"POWER_SUPPLY_{key}={value}" for key, value in keys.items()]


def watched(state: State) -> list[object]:
    """The values whose change is worth an event."""
    return [state[name] for name in _WATCHED]


class Uevents:
    """One for each named event, else one for a change."""

    def __init__(self) -> None:
        self.devpath = "/devices/virtual/power_supply/Battery"
        self.named_only = False
        self._watched: list[object] = []
        self._trouble = Trouble("uevents are being sent")

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        extras = [["=".join(key)] for key in map(uevent_key, events) if key]
        if not self.named_only and watched(state) != self._watched:
            self._watched = watched(state)
            extras = extras or [[]]
        for extra in extras:
            keys = supply_keys(self.devpath.rpartition("/")[2], state)
            self.send("change", self.devpath, keys + extra)

    def send(self, action: str, devpath: str, keys: Sequence[str]) -> None:
        try:
            send_as_kernel(action, devpath, keys)
        except OSError as error:
            self._trouble.begin(f"no uevents ({reason(error)}): they need CAP_SYS_ADMIN")
        else:
            self._trouble.end()
