"""What the battery's current says about external power.

On external power a full pack's current is not zero. Owners' logs and reports show:

    a sensor's offset     down to -55 mA, with up to 40 mA of noise
    a load peak           -190 mA for up to 25 s
    a charger's pause     the whole load, for up to 10 s every two minutes

A mean cannot tell these from an outage, since readings that fall in step with the pauses weigh
them many times over. What can is that in an outage nearly every reading is negative:

    the board is on battery when   every reading for 40 s is a heavy drain, or
                                   four readings in five are beyond idle, over some minutes, and a
                                   full pack's voltage has fallen with them
    and no longer when             the pack charges, or the median of 30 s is back at idle
"""

from collections import deque
from collections.abc import Sequence
from math import exp

from batteryd.model.reading import Status
from batteryd.modules.lifetime import Perishable
from batteryd.modules.sense.voltage import Level
from batteryd.modules.timing import Hold, middle_value, passed

IDLE_MA = 10  # below a full voltage, a smaller current has no direction
FULL_IDLE_MA = 70  # the same at a full voltage, and for all that could stop a board
_HEAVY_MA, _OUTAGE_MA = 150, 230  # each reading, and their median: 300 mA must be seen in a minute
_PEAK_MA = 210  # a load peak and its noise, on top of the offset
_BEYOND_PAUSE_S = 11
_BEYOND_PEAK_S = 40  # a peak and a pause may follow each other
_LIGHT_LOAD_S = 300  # by when a light load is seen, so it began no earlier
_TURNS, _TURN_S = 3, 120
_MEDIAN_S = 30
_MEMORY_S = 120  # the time constant of the mean and the share
_CALM_SHARE = 0.2  # noise seldom makes more
_OUTAGE_SHARE = 0.8  # which a steady drain reaches in 193 s


class CurrentEvidence(Perishable):
    """`stated_ma` is what each sensor may read at rest, or 0 where the board does not say."""

    def __init__(self, stated_ma: Sequence[float]) -> None:
        self.floor_ma = sum(stated_ma) or IDLE_MA
        self.idle_ma = sum(ma or FULL_IDLE_MA for ma in stated_ma)
        super().__init__()

    def forget(self) -> None:
        self.status: Status | None = None  # None until there is a current
        self.on_battery: bool | None = None
        self.began_s = 0.0  # of the outage
        self.draining = self.flowing_out = False  # for longer than a pause, and in this reading
        self.stirring = False  # an outage may have begun: more than one reading's noise shows
        self.median_ma = 0.0
        self.wobbles = False  # between charging and draining, so some supply is there
        self._turns: deque[float] = deque(maxlen=_TURNS)  # from charging to draining
        self._recent: deque[tuple[float, float]] = deque()
        self._sustained, self._heavy = Hold(), Hold()
        self._share = 0.0  # of the recent time that was spent beyond idle
        self._calm_s = self._calm_mv = 0.0  # when the drain began, and the level before
        self._full = self._fallen = self._drained = False
        self.restart_mean()

    def restart_mean(self) -> None:
        self.mean_ma = self._mean_age_s = 0.0

    @property
    def losing(self) -> bool:
        """Over some minutes more goes out than comes in. At a full voltage, it must show."""
        return self.mean_ma <= -self.idle_ma and self._agrees(0.5)

    @property
    def direction(self) -> int:
        """The sign of a current that is beyond idle, and else 0."""
        return (self.median_ma >= self.idle_ma) - (self.median_ma <= -self.idle_ma)

    def add(self, current_ma: float, level: Level, now: float, *, drained_before: bool) -> None:
        """`drained_before` a gap that brought no charge, so one reading shows that it goes on."""
        last_s, last_ma = self._recent[-1] if self._recent else (now, current_ma)
        if self._share < _CALM_SHARE and (last_ma > -self.idle_ma or not self._recent):
            self._calm_s, self._calm_mv = now, level.mv
        self._average(current_ma, now, now - last_s)
        self._full = full = level.full
        self._fallen = self._calm_mv - level.mv >= level.move_mv
        self.flowing_out = current_ma <= -(self.idle_ma if full else self.floor_ma)
        beyond_peaks = current_ma <= -(_PEAK_MA + self.idle_ma)
        if drained_before and self.flowing_out:
            self._sustained.since = now - _BEYOND_PAUSE_S
        drain = beyond_peaks if full else self.flowing_out
        sustained = False
        if drain or not self._drained:  # one reading, which may be corrupt, does not end a drain
            sustained = self._sustained.lasted(drain, now, _BEYOND_PAUSE_S)
        self._drained = drain
        was_charging = self.status is Status.CHARGING
        self.status = self._status_by(min(current_ma, last_ma), max(current_ma, last_ma))
        self._judge(current_ma, level, now)
        twice = max(current_ma, last_ma) <= -self.idle_ma
        self.stirring = twice or self._heavy.since is not None
        self.draining = sustained or (self.flowing_out and self.on_battery is True)
        if self.draining:
            self.status, self.on_battery = Status.DISCHARGING, self.on_battery or None
        turns = self._turns
        if was_charging and self.status is Status.DISCHARGING:
            turns.append(now)
        self.wobbles = len(turns) == _TURNS and now - turns[0] <= _TURNS * _TURN_S
        self.wobbles &= self.mean_ma <= -self.idle_ma and now - max(turns, default=now) <= _TURN_S

    def _agrees(self, share: float) -> bool:
        return not self._full or (self._share >= share and self._fallen)

    def _average(self, current_ma: float, now: float, seconds: float) -> None:
        recent = self._recent
        recent.append((now, current_ma))
        while len(recent) > 3 and passed(now, recent[0][0], _MEDIAN_S):
            recent.popleft()
        self.median_ma = middle_value(recent)
        self._mean_age_s = min(self._mean_age_s + seconds, _MEMORY_S)
        weight = min(seconds / self._mean_age_s, 1) if self._mean_age_s else 1
        self.mean_ma += (current_ma - self.mean_ma) * weight
        beyond_idle = current_ma <= -self.idle_ma
        self._share += (beyond_idle - self._share) * (1 - exp(-seconds / _MEMORY_S))

    def _status_by(self, low_ma: float, high_ma: float) -> Status:
        """By the last two readings. Only the very first may say Discharging: later, time does."""
        idle_ma = self.idle_ma if self._full else self.floor_ma
        if low_ma >= self.floor_ma:
            maybe_noise = self._full and self.status is Status.NOT_CHARGING
            if not maybe_noise or low_ma >= 2 * idle_ma or min(low_ma, self.mean_ma) >= idle_ma:
                return Status.CHARGING
        if -idle_ma < low_ma and high_ma < (idle_ma if self._full else self.floor_ma):
            tapering = self.status is Status.CHARGING and high_ma >= self.floor_ma
            return Status.CHARGING if tapering else Status.NOT_CHARGING
        return self.status or Status.DISCHARGING

    def _judge(self, current_ma: float, level: Level, now: float) -> None:
        heavy_ma = max(_HEAVY_MA, 1.5 * self.idle_ma)
        heavy = self._heavy.lasted(current_ma <= -heavy_ma, now, _BEYOND_PEAK_S)
        # A full pack takes no charge when power returns: its current only falls back.
        rest_ma = self.floor_ma
        if self._full and self.on_battery:
            rest_ma = min(max(-self.mean_ma / 3, 0.85 * self.idle_ma), heavy_ma)
        rests = len(self._recent) >= 3 and self.median_ma > -rest_ma and not heavy
        if rests or (self.status is Status.CHARGING and current_ma > 0):
            self._share *= not self.on_battery
            self.on_battery = False if self.median_ma > -self.idle_ma or current_ma > 0 else None
        elif self.on_battery:
            return
        elif heavy and self._heavy.since is not None and self.median_ma <= -_OUTAGE_MA:
            self.on_battery, self.began_s = True, self._heavy.since
        elif self._share >= _OUTAGE_SHARE and self._agrees(_OUTAGE_SHARE):
            self.on_battery, self.began_s = True, max(self._calm_s, now - _LIGHT_LOAD_S)
