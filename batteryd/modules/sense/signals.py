"""What a line, a kernel supply or a write says of external power, and when it is not believed."""

from collections.abc import Sequence
from typing import NamedTuple

from batteryd.model.events import Report
from batteryd.model.reading import Cell, Status
from batteryd.modules.lifetime import Perishable
from batteryd.modules.sense.evidence import PackEvidence
from batteryd.modules.sense.voltage import Level
from batteryd.modules.timing import Hold, passed

LOSING_ON_POWER = Report(
    1005,
    "sampler",
    "The battery keeps losing charge, although external power is said to be there. Either the "
    "supply is too weak for the load, or the signal that senses it is stuck on.",
)
FALSE_LOSS = Report(
    1006,
    "sampler",
    "External power is said to be lost, yet the battery is not draining, so batteryd no longer "
    "believes that. Either the signal is stuck or inverted (check its jumper, and its polarity in "
    "the board file), or power reaches the board by a way that the signal does not sense.",
)

_RISEN_MV = 40  # more than a pack recovers after a burst
_STEP_S = 300  # a fall this soon after the signal went is no coincidence
_BEYOND_SETTLING_MV = 65
_LEVEL_S, _LEVEL_AFTER_A_FALL_S = 600, 1800
_GAINING_S = 120


class ChargerSignals(NamedTuple):
    """What the charger's lines, or a kernel supply, say."""

    online: bool | None = None
    charging: bool | None = None

    def beside(self, cells: Sequence[Cell]) -> "ChargerSignals":
        """With the controllers' flags. Power is there if any way in has it."""
        online = self.online
        for cell in cells:
            if cell.reading.online is not None:
                online = online or cell.reading.online
        return self if online == self.online else self._replace(online=online)

    def status(self, *, idle: bool) -> Status | None:
        if self.online is False:
            return Status.DISCHARGING
        if self.charging:
            return Status.CHARGING
        if self.online is None:
            return None
        return Status.NOT_CHARGING if idle or self.charging is False else Status.CHARGING


class LossCheck(Perishable):
    """Holds a signal that says "lost" against the pack, which must then drain."""

    def forget(self) -> None:
        self.doubted = False  # nothing bears the signal out yet, so no power-off may rest on it
        self.refuted = False
        self._borne_out = False
        self._start: Level | None = None  # as the signal went, or as first seen
        self._start_s = 0.0
        self._seen_to_go = False
        self._low: Level | None = None  # the lowest since, in steps that are not noise
        self._low_s = 0.0
        self._gaining = Hold()

    def watch(self, level: Level, now: float) -> None:
        """While the signal does not say so."""
        self.forget()
        self._start, self._start_s, self._seen_to_go = level, now, True

    def check(self, pack: PackEvidence, level: Level, now: float) -> None:
        if self._start is None:
            self._start, self._start_s = level, now
        if self._low is None or level.mv <= self._low.mv - level.move_mv or pack.current.draining:
            self._low, self._low_s = level, now
        self._borne_out |= self._drains(pack, level, self._start.mv - level.mv, now)
        risen_mv = level.mv - self._low.mv
        gaining = pack.current.direction > 0 or (pack.rising and risen_mv >= _RISEN_MV)
        unproven = not self._borne_out and (level.full or risen_mv >= level.move_mv)
        self.doubted = (gaining or unproven) and not pack.on_battery
        level_s = _LEVEL_AFTER_A_FALL_S if self._borne_out else _LEVEL_S
        gains = self._gaining.lasted(gaining, now, _GAINING_S)
        self.refuted = gains or (level.full and passed(now, self._low_s, level_s))

    def _drains(self, pack: PackEvidence, level: Level, fall_mv: float, now: float) -> bool:
        """A full pack on external power has peaks and settles, and neither counts."""
        stepped = self._seen_to_go and fall_mv >= level.move_mv and now - self._start_s <= _STEP_S
        if pack.has_current:
            return pack.current.draining or (stepped and pack.current.direction < 0)
        return stepped or level.sinks or fall_mv >= _BEYOND_SETTLING_MV
