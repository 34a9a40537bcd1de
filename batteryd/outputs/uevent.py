"""Kernel uevents. The kernel broadcasts what is sent here as its own, so udev rules fire."""

import os
import socket
import struct
from collections.abc import Sequence

from batteryd.model.errors import reason
from batteryd.model.events import Event, uevent_key
from batteryd.model.properties import PROPERTIES, State
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import Trouble

DEVPATH = "/devices/virtual/power_supply/Battery"
NETLINK_KOBJECT_UEVENT = 15
_NLMSG_MIN_TYPE, _NLM_F_REQUEST_ACK = 16, 1 | 4
_HEADER = struct.Struct("=IHHII")
_WATCHED = ("status", "health", "present", "capacity")


def supply_keys(name: str, state: State) -> list[str]:
    """The battery's `POWER_SUPPLY_*` lines, as the kernel writes them."""
    known = (row.name for row in PROPERTIES if row.in_uevent and state[row.name] is not None)
    keys = [f"POWER_SUPPLY_{key.upper()}={state[key]}" for key in known]
    return [f"POWER_SUPPLY_NAME={name}", "POWER_SUPPLY_TYPE=Battery", *keys]


def send_uevent(action: str, devpath: str, keys: Sequence[str]) -> None:
    """At most 2,048 bytes: the longest health event and every property come to 1,800."""
    lines = [f"{action}@{devpath}", f"ACTION={action}", f"DEVPATH={devpath}"]
    body = "".join(f"{line}\0" for line in (*lines, "SUBSYSTEM=power_supply", *keys)).encode()
    header = _HEADER.pack(_HEADER.size + len(body), _NLMSG_MIN_TYPE, _NLM_F_REQUEST_ACK, 0, 0)
    kind = socket.SOCK_RAW | socket.SOCK_NONBLOCK
    with socket.socket(socket.AF_NETLINK, kind, NETLINK_KOBJECT_UEVENT) as netlink:
        netlink.sendto(header + body, (0, 0))
        [code] = struct.unpack_from("=i", netlink.recv(4096), _HEADER.size)
    if code:
        raise OSError(-code, os.strerror(-code))


class Uevents:
    def __init__(self) -> None:
        self._watched: list[object] = []
        self._trouble = Trouble("uevents are being sent")

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        named = [["=".join(key)] for key in map(uevent_key, events) if key]
        watched: list[object] = [state[name] for name in _WATCHED]
        changed, self._watched = watched != self._watched, watched
        for extra in named or [[]] * changed:
            try:
                send_uevent("change", DEVPATH, supply_keys("Battery", state) + extra)
                self._trouble.end()
            except OSError as error:
                self._trouble.begin(f"no uevents ({reason(error)}): they need CAP_SYS_ADMIN")
