"""What the battery's voltage says about external power, for boards with nothing better.

On external power the voltage is not level either. It drops for seconds when the charger pauses,
settles by some 50 mV when a charge ends, and then sinks by 100 mV over hours until the next top-up.
So the *level* is the median of a minute, and an outage begins when it is still falling, and

    has been a *margin* under its peak for four minutes, or
    is three fifths of that down, and has fallen fast for nine minutes, or
    has fallen by 8 points an hour for half an hour, without fading as a cell that settles does, or
    is a fifth of the margin down, and the gauge 15 points.

Noise can make a settling cell look fast or steady. So at a full voltage, the second and the third
count only once the level is lower than settling and sinking could have taken it.

    It ends when the level                     and `on_battery` is then
    has been lifted off its trough for 4 min   false at a full voltage. Else it is unknown: the load
                                               may have eased, and a new low resumes the outage.
    has stopped falling at a full voltage      false
    has made no new low for 45 minutes         unknown, until it makes one
"""

from collections import deque
from math import inf
from operator import sub
from typing import NamedTuple

from batteryd.model.battery import Battery
from batteryd.model.numbers import clamp
from batteryd.model.reading import Break
from batteryd.modules.lifetime import Perishable
from batteryd.modules.timing import middle_value, passed

_MOVE_MV = 5  # an INA219's step is 4 mV
_FULL_WITHIN_MV = 150
_OVERSHOOT_MV = 40  # of a charger, and its gauge's error
_MEDIAN_S, _LEVEL_EVERY_S = 60, 30
_FOUR_MINUTES, _NINE_MINUTES, _HALF_AN_HOUR = 8, 18, 60  # in levels
# 15 points of charge near the top of a lithium-ion curve, and on its plateau.
_FULL_MARGIN_MV, _MARGIN_MV, _MARGIN_POINTS = 150, 75, 15
_FALLING_MV = 2
_FAST_MV = 24  # in nine minutes: three times the fastest sinking
_STEADY_MV = 18  # in half an hour, which is 8 points an hour on the plateau. Twice that when full.
_UNFADED = 0.85  # a steady fall's last third, over the one before
_SINKING_MV_PER_S = 50 / 3600  # 100 mV in two hours
_SETTLING_MV = 60
# From noise to a lift that counts. A load of 300 mA that gives way to 100 mA in 50 mΩ lifts by 20.
_LIFT_MV = (20, 40)
_TOP_UP_MV = 130  # under the maximum, by when any charger has begun again
_STALLED_S = 2700


class Top(NamedTuple):
    """The upper end of a cell's curve."""

    mv: float  # what a full cell rests at, or just under
    peak_mv: float  # the most that counts as its peak
    margin_mv: float  # how far it may sink from there on external power

    @classmethod
    def of(cls, battery: Battery, series_cells: int) -> "Top":
        if battery.lifepo4:  # from its charger's 3.6 V it settles to a plateau, and stays there
            return cls(3450, 3350, _MARGIN_MV)
        max_mv = battery.max_cell_mv(series_cells)
        return cls(max_mv, max_mv + _OVERSHOOT_MV, _FULL_MARGIN_MV)


class Level(NamedTuple):
    mv: float
    percent: float | None  # the gauge's, beside it
    move_mv: float  # the least change that is not noise
    full: bool
    sinks: bool = False  # it has fallen steadily for over four minutes


class Peak(Perishable):
    """The highest level and percentage since the pack last gained."""

    ended_by = Break.SWAP

    def forget(self) -> None:
        self.mv = self.percent = -inf


class VoltageEvidence(Perishable):
    def __init__(self) -> None:
        self.peak = Peak()
        super().__init__()

    def forget(self) -> None:
        self.on_battery: bool | None = None
        self.began_s = 0.0  # of the outage
        self.lifted = False  # just now, by what may be a charger
        self._recent: deque[tuple[float, float]] = deque()
        self._levels: deque[float] = deque(maxlen=_HALF_AN_HOUR + 1)
        self._level_s, self._full = -inf, False
        self._stepped_mv = -inf  # four minutes after it left the peak, for a fall that is slow
        self._trough_mv, self._trough_s = -inf, 0.0
        self._resting_mv, self._resting_s = -inf, 0.0  # what external power could explain, and when

    def start_afresh(self) -> None:
        """Power has come, so the fall until now says nothing more."""
        self.on_battery = None
        self._stepped_mv = self._trough_mv = self._resting_mv = -inf
        self.peak.forget()

    @property
    def still(self) -> bool:
        """The level is where it was half an hour ago, or as long ago as is known."""
        return not self._levels or self._levels[0] - self._levels[-1] <= _MOVE_MV

    def add(
        self, cell_mv: float, percent: float | None, noise_mv: float, top: Top, now: float
    ) -> Level:
        recent = self._recent
        recent.append((now, cell_mv))
        while len(recent) > 3 and now - recent[0][0] > _MEDIAN_S:
            recent.popleft()
        level_mv = middle_value(recent)
        move_mv = _MOVE_MV + 2.5 * noise_mv
        # A full pack that has only settled and sunk may go a little lower, and still counts.
        rests = self._full and level_mv >= self._resting_mv - 2 * move_mv
        full_mv = top.mv - _FULL_WITHIN_MV - _SETTLING_MV * (rests and top.margin_mv > _MARGIN_MV)
        self._full = full = max(level_mv, cell_mv) >= full_mv
        level = Level(
            level_mv, percent, move_mv, full, self._falls_steadily(_NINE_MINUTES // 2, move_mv)
        )
        if len(recent) >= 3 and passed(now, self._level_s, _LEVEL_EVERY_S):
            self._note(level, top, now)
            if len(self._levels) > _FOUR_MINUTES:
                self._judge(level, top, now)
        self.lifted = self.on_battery is True and cell_mv >= self._trough_mv + _lift_mv(level)
        return level

    def _note(self, level: Level, top: Top, now: float) -> None:
        self._levels.append(level.mv)
        self.peak.mv = max(self.peak.mv, min(level.mv, top.peak_mv))
        self.peak.percent = max(self.peak.percent, level.percent or 0)
        sunk_mv = self._resting_mv - _SINKING_MV_PER_S * (now - self._level_s)
        self._resting_mv, self._level_s = max(level.mv, sunk_mv), now
        if level.mv >= self._resting_mv - (_SETTLING_MV if level.full else _FAST_MV):
            self._resting_s = now

    def _judge(self, level: Level, top: Top, now: float) -> None:
        levels = list(self._levels)
        level_mv, span = levels[-1], levels[-1 - _FOUR_MINUTES :]
        high_mv, low_mv = max(span), min(span)
        if not self.on_battery:
            if self.peak.mv - high_mv < _MARGIN_MV / 5:
                self._stepped_mv = -inf
            elif self._stepped_mv == -inf:
                self._stepped_mv = level_mv
            falling = level_mv <= max(span[0], self._stepped_mv) - _FALLING_MV
            if falling and (high_mv <= self._trough_mv or self._has_lost(high_mv, level, top)):
                self.on_battery, self._trough_mv, self._trough_s = True, high_mv, now
                self.began_s = self._resting_s
            elif self._resting_s != now:
                self.on_battery = None
            return
        if high_mv <= self._trough_mv - _FALLING_MV:
            self._trough_mv, self._trough_s = high_mv, now
        lifted = low_mv >= self._trough_mv + _lift_mv(level)
        rests = low_mv >= top.mv - _TOP_UP_MV and level_mv >= levels[-_NINE_MINUTES:][0]
        if lifted and (rests or level.full):
            self.start_afresh()
            self.on_battery = False
        elif rests:  # nothing was gained, so the peak stands. Noise can hide a slow fall.
            self.on_battery = False
            self._stepped_mv = self._trough_mv = self._resting_mv = -inf
        elif lifted:
            self.on_battery = None
            self.peak.forget()
        elif passed(now, self._trough_s, _STALLED_S):
            self.on_battery = None
            self._trough_mv = low_mv - level.move_mv
            self.peak.forget()

    def _has_lost(self, high_mv: float, level: Level, top: Top) -> bool:
        peak, from_full = self.peak, self.peak.mv >= top.mv - _FULL_WITHIN_MV
        margin_mv = top.margin_mv if from_full else _MARGIN_MV
        explained = level.full and level.mv >= self._resting_mv - _SETTLING_MV - level.move_mv
        if not explained and self._has_pace(level, top, margin_mv):
            return True
        if level.percent is not None and level.percent <= peak.percent - _MARGIN_POINTS:
            return peak.mv - high_mv >= margin_mv / 5
        if from_full and level.mv >= self._resting_mv - level.move_mv:
            margin_mv += _SETTLING_MV  # no step and no speed tells this from settling and sinking
        return peak.mv - high_mv >= margin_mv

    def _has_pace(self, level: Level, top: Top, margin_mv: float) -> bool:
        """It falls fast, or steadily."""
        first_mv, second_mv = self._falls(_NINE_MINUTES, 2)
        fast = first_mv + second_mv >= _FAST_MV and min(first_mv, second_mv) >= _FAST_MV / 4
        if fast and self.peak.mv - max(level.mv, self._levels[-3]) >= margin_mv * 3 / 5:
            return True
        steady_mv = _STEADY_MV * (1 + (level.mv >= top.mv - top.margin_mv - _SETTLING_MV))
        return self._falls_steadily(_HALF_AN_HOUR, max(steady_mv / 3, level.move_mv))

    def _falls(self, count: int, parts: int) -> list[float]:
        """How far the level fell in each part of that span. Zeros if it is not known yet."""
        if len(self._levels) <= count:
            return [0] * parts
        ends = list(self._levels)[-1 - count :: count // parts]
        return list(map(sub, ends, ends[1:]))

    def _falls_steadily(self, count: int, least_mv: float) -> bool:
        """In each third. A charge may have ended in the first, so only the others compare."""
        first_mv, second_mv, third_mv = self._falls(count, 3)
        return min(first_mv, second_mv) >= least_mv and third_mv >= max(
            least_mv, _UNFADED * second_mv
        )


def _lift_mv(level: Level) -> float:
    return clamp(3 * level.move_mv, *_LIFT_MV)
