"""What the pack itself shows of external power, from its current and its voltage together.

The current speaks first. The voltage speaks where the current is missing, has the wrong sign, or
is too small to tell from a sensor's offset.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from batteryd.model.board import CellSpec
from batteryd.model.events import Event
from batteryd.model.reading import Break, Cell, Status, total_current_ma
from batteryd.modules.lifetime import Perishable, expire
from batteryd.modules.sense.current import CurrentEvidence
from batteryd.modules.sense.sign import SignCheck
from batteryd.modules.sense.trend import Trend
from batteryd.modules.sense.voltage import Level, Top, VoltageEvidence
from batteryd.modules.timing import passed

_CHARGED_MV, _CHARGED_POINTS = 100, 3  # across a gap. A rest alone gives back less.
_NAPS, _NAPS_MV, _NAP_EVIDENCE_S = 2, 30, 300  # by when a board that stays awake shows for itself
_GAIN_POINTS, _NO_GAIN_S = 1, 3600


class _BeforeGap(NamedTuple):
    level: Level
    flowing_out: bool


class PackEvidence:
    def __init__(self, cells: Sequence[CellSpec]) -> None:
        self.voltage, self._trend = VoltageEvidence(), Trend()
        self._gain, self._naps = _Gain(), _Naps()
        self._before_gap: _BeforeGap | None = None
        self.level: Level | None = None  # None until the first reading after a gap
        self.describe(cells)

    def describe(self, cells: Sequence[CellSpec]) -> None:
        self._battery = cells[0].battery
        self.current, self._sign = CurrentEvidence([cell.idle_ma for cell in cells]), SignCheck()

    def expire(self, breaks: Break) -> None:
        if Break.SWAP in breaks:
            self._before_gap = None
        elif self.level is not None:
            self._before_gap = _BeforeGap(self.level, self.current.flowing_out)
        self.level, self._naps.drained = None, False
        expire(breaks, self.current, self.voltage, self.voltage.peak)
        expire(breaks, self._trend, self._sign, self._gain, self._naps)

    def power_came_or_went(self, *, came: bool) -> None:
        """What the pack did before a signal changed says nothing about the new state."""
        self.current.restart_mean()
        self._gain.forget()
        if came:
            self.voltage.start_afresh()

    def add(self, live: Sequence[Cell], now: float, events: list[Event]) -> bool:
        """Whether the pack was charged in a gap that this reading ends."""
        current, voltage, trend, main = self.current, self.voltage, self._trend, live[0]
        cell_mv = ((main.cell_mv or 0) + (live[-1].cell_mv or 0)) / 2  # of one cell or two
        percent = main.reading.soc_pct
        before, self._before_gap = self._before_gap, None
        charged = before is not None and _was_charged(before.level, cell_mv, percent)
        if charged:
            voltage.start_afresh()
        elif before is not None:
            trend.compare_across_gap(before.level.mv)
        trend.add(cell_mv, percent, now)
        top = Top.of(self._battery, main.series_cells)
        self.level = level = voltage.add(cell_mv, percent, trend.noise_mv, top, now)

        current_ma = total_current_ma(live)
        self._naps.step(before.level if before else None, level, cell_mv, now)
        if current_ma is not None:
            self._sign.step(current_ma, main.reading.temp_dc, cell_mv, trend, now, events)
        if current_ma is not None and not self._sign.reversed:
            goes_on = before is not None and before.flowing_out and not charged
            current.add(current_ma, level, now, drained_before=goes_on)
        else:
            current.forget()
        if current.direction > 0:
            voltage.start_afresh()
        busy = current.mean_ma >= current.idle_ma or self.on_battery is True
        self._gain.step(level, now, busy=busy)
        return charged

    @property
    def has_current(self) -> bool:
        return self.current.status is not None

    @property
    def wrong_sign(self) -> bool:
        return self._sign.reversed

    @property
    def rising(self) -> bool:
        """The voltage of a pack with no current climbs as in a charge."""
        return not self.has_current and self._trend.rising and not self._trend.dropped

    @property
    def on_battery(self) -> bool | None:
        current, voltage = self.current, self.voltage
        if current.wobbles:
            return False
        if self.has_current:
            asked = current.on_battery is None or not self.full
            return True if asked and self._sinks else current.on_battery
        if self._naps.drained:
            return True
        if self.rising and not self._sinks:
            return None if voltage.on_battery else False
        return voltage.on_battery

    @property
    def began_s(self) -> float:
        if self.current.on_battery:
            return self.current.began_s
        return self.voltage.began_s if self.voltage.on_battery else self._naps.woke_s

    @property
    def full(self) -> bool:
        return self.level is not None and self.level.full

    @property
    def draining(self) -> bool:
        if self.has_current:
            return self.current.draining or (self._sinks and self.on_battery is True)
        return self._sinks or (self._trend.draining and not self.full)

    @property
    def dropped(self) -> bool:
        return self.current.flowing_out if self.has_current else self._trend.dropped

    @property
    def status(self) -> Status:
        if self.on_battery:
            return Status.DISCHARGING
        if self.current.status is not None:
            return self.current.status
        if self._trend.rising:
            return Status.CHARGING
        return Status.NOT_CHARGING if self.full else Status.DISCHARGING

    @property
    def stalled(self) -> bool:
        """It has gained nothing for an hour."""
        return self._gain.stalled

    @property
    def _sinks(self) -> bool:
        if self._naps.drained:
            return not self.has_current or self.current.flowing_out
        return self.voltage.on_battery is True and not self.voltage.lifted


def _was_charged(before: Level, cell_mv: float, percent: float | None) -> bool:
    if (
        percent is not None
        and before.percent is not None
        and percent - before.percent >= _CHARGED_POINTS
    ):
        return True
    return cell_mv - before.mv >= _CHARGED_MV


class _Naps(Perishable):
    """A board that is never awake for long shows its drain by being lower at each waking.

    One such gap is not enough, since a charger may be what ended it.
    """

    ended_by = Break.SWAP

    def forget(self) -> None:
        self.drained = False
        self.woke_s = 0.0
        self._count, self._first_mv, self._lowest_mv = 0, 0.0, 0.0

    def step(self, before: Level | None, level: Level, cell_mv: float, now: float) -> None:
        """`before` is the level before a gap that this reading ends."""
        if before is not None:
            if self._count == 0:
                self._first_mv = self._lowest_mv = before.mv
            self._count, self.woke_s = self._count + 1, now
        lifted = cell_mv > self._lowest_mv + 2 * level.move_mv
        if level.full or lifted or passed(now, self.woke_s, _NAP_EVIDENCE_S):
            self._count = 0
        self._lowest_mv = min(self._lowest_mv, level.mv)
        self.drained = self._count >= _NAPS and self._first_mv - level.mv >= _NAPS_MV


class _Gain(Perishable):
    def forget(self) -> None:
        self.stalled = False
        self._low_mv = self._low_percent = inf
        self._gained_s: float | None = None

    def step(self, level: Level, now: float, *, busy: bool) -> None:
        """`busy` with a measured charge or an outage, after which the hour begins anew."""
        percent = level.percent or 0
        self._low_mv, self._low_percent = (
            min(self._low_mv, level.mv),
            min(self._low_percent, percent),
        )
        risen = level.mv - self._low_mv >= 2 * level.move_mv
        if busy or risen or percent - self._low_percent >= _GAIN_POINTS or self._gained_s is None:
            self._low_mv, self._low_percent, self._gained_s = level.mv, percent, now
        self.stalled = passed(now, self._gained_s, _NO_GAIN_S)
