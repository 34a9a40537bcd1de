"""`--sysfs`: the battery and the charger in /sys/class/power_supply, beside the kernel's own.

libudev lists nothing that is not real sysfs, so UPower learns of the two only from uevents.
"""

import os
import time
from collections.abc import Sequence
from itertools import chain, count

from batteryd.hardware.sysfs import POWER_SUPPLY, links_in
from batteryd.model.errors import reason
from batteryd.model.events import Event
from batteryd.model.ports import Controls
from batteryd.model.properties import State, whole_state
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import Trouble
from batteryd.outputs.uevent import Uevents, mains_keys, supply_keys, watched
from batteryd.outputs.view.mount import Mount
from batteryd.outputs.view.supplies import Supplies
from batteryd.outputs.view.tree import File, Files, limit_files, limit_of
from batteryd.system.mounts import Janitor, make_way
from batteryd.system.netlink import send_as_udev

_CLASS = "/class/power_supply"
_LAST_READS_S = 0.2


class Sysfs:
    """It comes before `uevents` among the outputs: a client reads as soon as it hears."""

    def __init__(
        self, uevents: Uevents | None, controls: Controls, snapshot: Snapshot, state: State
    ) -> None:
        self._uevents, self._controls, self._limit = uevents, controls, limit_of(snapshot)
        self._trouble = Trouble("UPower is being told of changes")
        self._supplies = Supplies(whole_state({}), False).after(snapshot, state, time.monotonic())
        self._told: Supplies | None = None
        self._made: tuple[object, Files] = None, {}
        make_way(POWER_SUPPLY)
        # Opened before the mount, this goes on showing what is under it.
        self._beneath = os.open(POWER_SUPPLY, os.O_RDONLY | os.O_DIRECTORY)
        self._battery = self._mains = ""
        try:
            self._choose_names()
            self._mount = Mount(POWER_SUPPLY, self._files)
        except BaseException:
            os.close(self._beneath)
            raise
        self._janitor = Janitor(POWER_SUPPLY)

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        self._supplies = new = self._supplies.after(snapshot, state, time.monotonic())
        self._limit = limit_of(snapshot)
        told, self._told = None if self._choose_names() else self._told, new
        self._mount.filesystem.wake()
        if self._uevents is None:
            return
        if told is None:
            self._uevents.settle(f"{_CLASS}/{self._battery}")
        if told is None or told.online != new.online:  # UPower does not poll a charger
            self._uevents.send("change", *self._devices()[0])
        if told is None or (told.online, watched(told.state)) != (new.online, watched(new.state)):
            self.tell_upower()

    def tell_upower(self, action: str = "change") -> None:
        """Never with a named event, which udevd passes on: it would be heard twice."""
        if self._uevents is None:
            return
        try:
            for device in self._devices():
                send_as_udev(action, *device)
        except OSError as error:
            self._trouble.begin(f"UPower cannot be told ({reason(error)}): it needs CAP_NET_ADMIN")
        else:
            self._trouble.end()

    def close(self) -> None:
        self._supplies = self._supplies.without_battery(self._supplies.state, time.monotonic())
        self.tell_upower("remove")
        if self._uevents is not None:
            for device in self._devices():  # behind any change that udevd has yet to pass on
                self._uevents.send("remove", *device)
        time.sleep(_LAST_READS_S)
        self._mount.close()
        self._janitor.dismiss()

    def _devices(self) -> list[tuple[str, list[str]]]:
        state, online, _ = self._supplies
        return [
            (f"{_CLASS}/{self._mains}", mains_keys(self._mains, online=online)),
            (f"{_CLASS}/{self._battery}", supply_keys(self._battery, state)),
        ]

    def _choose_names(self) -> bool:
        """True if they are new: a kernel supply that comes later with one of them keeps it."""
        if self._battery and not (self._is_taken(self._battery) or self._is_taken(self._mains)):
            return False
        batteries = (f"BAT{n}" for n in count())
        chargers = chain(["AC"], (f"AC{n}" for n in count()))
        self._battery = next(name for name in batteries if not self._is_taken(name))
        self._mains = next(name for name in chargers if not self._is_taken(name))
        return True

    def _is_taken(self, name: str) -> bool:
        return os.access(name, os.F_OK, dir_fd=self._beneath, follow_symlinks=False)

    def _files(self) -> Files:
        """The kernel's supplies are links into /sys/devices, so their readers pass us by."""
        links = {f"/{name}": File(to, link=True) for name, to in links_in(self._beneath).items()}
        supplies, battery, mains, limit = self._supplies, self._battery, self._mains, self._limit
        source = supplies, battery, mains, limit, links
        if self._made[0] != source:
            own = limit_files(f"/{battery}", limit, self._controls) | supplies.files(battery, mains)
            self._made = source, links | own
        return self._made[1]
