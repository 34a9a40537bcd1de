"""Time to empty and to full, at the recent load."""

from collections import deque
from collections.abc import Sequence
from math import log, sqrt

from batteryd.model.battery import Battery
from batteryd.model.numbers import mean
from batteryd.model.reading import Break, PackState, Status
from batteryd.modules.estimator.curves import ocv_curve
from batteryd.modules.lifetime import Perishable
from batteryd.modules.pack.load import Load, Slope
from batteryd.modules.pack.source import PercentSource
from batteryd.modules.sense.current import IDLE_MA
from batteryd.modules.timing import Hold, passed

_REFRESH_S = 30
_STEADY_SHARE, _STEADY_S = 0.02, 30  # a smaller change than either is not shown
_INTERRUPTION_S = 60  # a shorter one does not end a discharge
_LONGEST_STEP_S = 120
_END_C = 0.05  # where a charger ends, unless the board says
_TAPER_HOURS = 0.3  # the time constant of the current, once the voltage is held
_HELD_MV, _TAPERED_SHARE = 20, 0.7
_SAG_MV_PER_C = 200
_MV_PER_LAST_POINT = 150
_NEAR_MV, _NEAR_POINTS = 200, 10  # as for the shown percentage
_MOST_HOURLY = 3  # a lull promises at most this many times what the last hour's load allows
_ABSURD_S = 48 * 3600  # to full


class Runtime(Perishable):
    ended_by = Break.SWAP  # a sleep or a silence is left out of the load, and ends nothing

    def __init__(self, battery: Battery) -> None:
        self._battery = battery
        super().__init__()

    def forget(self) -> None:
        self._voltages: deque[tuple[float, float]] = deque()  # of the last minute
        self._status = Status.UNKNOWN  # of the charge or discharge that is being followed
        self._other = Hold()
        self._load: Load | None = None  # in mW a series cell on battery, and mA on a charger
        self._slope = Slope()
        self._drained = False
        self._held: tuple[float, float] | None = None  # when the voltage was first held, and the mA
        self._last: PackState | None = None
        self._shown: tuple[float | None, float | None] = None, None
        self._shown_s = 0.0
        self.end_pct: float | None = None  # what will be left at the cutoff, under this load

    def step(
        self,
        pack: PackState,
        sources: Sequence[PercentSource],
        full_mah: float | None,
        cutoff_mv: int,
    ) -> tuple[float | None, float | None]:
        """Seconds to empty and to full."""
        status, now = pack.sample.flow.status, pack.sample.awake_s
        if not pack.fresh:
            return self._shown
        if len(sources) > 1:
            sources = [s for s, each in zip(sources, pack.shares, strict=True) if not each.missing]
        current_ma = pack.current_ma
        estimators = [source.estimator for source in sources if source.estimator]
        estimated = len(estimators) == len(sources) > 0
        if current_ma is None and estimated:
            current_ma = sum(estimator.current_ma for estimator in estimators)
        points_per_s = self._follow(pack, current_ma)
        if status is not self._status or pack.soc_pct is None or not sources:
            self._shown, self.end_pct = (None, None), None
            return self._shown
        if any(self._shown) and not (passed(now, self._shown_s, _REFRESH_S) or pack.sample.woke):
            return self._shown

        if estimated:
            if status is Status.DISCHARGING and not self._drained:
                points_per_s = None  # an estimate that is only settling
            full_mah = sum(estimator.capacity_mah for estimator in estimators)
        to_empty_s = to_full_s = self.end_pct = None
        if status is Status.DISCHARGING:
            to_empty_s = self._to_empty(pack, sources, full_mah, points_per_s, cutoff_mv)
        elif status is Status.CHARGING:
            to_full_s = self._to_full(pack, full_mah, points_per_s)
            to_full_s = None if (to_full_s or 0) > _ABSURD_S else to_full_s
        self._shown = _steady(self._shown[0], to_empty_s), _steady(self._shown[1], to_full_s)
        self._shown_s = now
        return self._shown

    def _follow(self, pack: PackState, current_ma: float | None) -> float | None:
        """Take in the reading. The answer is the percentage's speed, in the way it should go."""
        sample, last, self._last = pack.sample, self._last, pack
        status = sample.flow.status
        lasted = self._other.lasted(status is not self._status, sample.awake_s, _INTERRUPTION_S)
        interrupted = self._status is Status.DISCHARGING and not sample.flow.external
        if status is not self._status and (lasted or not interrupted):
            self._status, self._load, self._slope, last = status, None, Slope(), None
            self._shown, self._drained, self._held = (None, None), False, None
        self._drained |= sample.flow.draining
        self._voltages.append((sample.time_s, pack.cell_mv or 0))
        while sample.time_s - self._voltages[0][0] > _INTERRUPTION_S:
            self._voltages.popleft()
        seconds = 0 if last is None or sample.woke else sample.awake_s - last.sample.awake_s
        seconds = min(seconds, _LONGEST_STEP_S)
        way = 1 if self._status is Status.CHARGING else -1
        if current_ma is not None and pack.cell_mv:
            value = current_ma if way > 0 else -current_ma * pack.cell_mv / 1000
            self._load = self._load or Load(value)
            self._load.add(value, seconds)
        points = 0.0
        if last and seconds and pack.soc_pct is not None and last.soc_pct is not None:
            points = way * (pack.soc_pct - last.soc_pct)
        return self._slope.add(points, seconds)

    def _to_empty(
        self,
        pack: PackState,
        sources: Sequence[PercentSource],
        full_mah: float | None,
        points_per_s: float | None,
        cutoff_mv: int,
    ) -> float | None:
        """A board draws a power, so its current rises as the voltage falls."""
        cell_mv, percent, load = pack.cell_mv or cutoff_mv, pack.soc_pct or 0, self._load
        if load and full_mah and (points_per_s or pack.current_ma is not None):
            if load.mean * 1000 / cell_mv < IDLE_MA:
                return None
            mean_mw = max(load.mean, load.hourly / _MOST_HOURLY)
            if pack.current_ma is None and points_per_s:
                # The current is only inferred. It and the slope err in different ways.
                mean_mw = sqrt(mean_mw * points_per_s * 36 * full_mah * cell_mv / 1000)
            mean_c, peak_c = (
                mw * 1000 / cutoff_mv / full_mah for mw in (mean_mw, max(load.peak, mean_mw))
            )
        elif points_per_s:
            mean_c = peak_c = points_per_s * 36 * cell_mv / cutoff_mv
        else:
            return None
        end = mean([source.percent_at(cutoff_mv, mean_c, peak_c) for source in sources])
        self.end_pct = end
        # While the voltage is well above the cutoff, something is left whatever the gauge says.
        left = max(percent - end, min(max(cell_mv - cutoff_mv, 0) / _MV_PER_LAST_POINT, 2))
        series_cells = max(cell.series_cells for cell in pack.sample.cells)
        curve = ocv_curve(self._battery, series_cells, pack.temp_dc)
        # Near the cutoff, little is left whatever the gauge says. A burst does not count.
        headroom_mv = max(max(mv for _, mv in self._voltages) - cutoff_mv, 0)
        if headroom_mv < _NEAR_MV:
            rest_mv = cutoff_mv + mean_c * _SAG_MV_PER_C
            near_points = max(
                curve.percent(rest_mv + _NEAR_MV) - curve.percent(rest_mv), _NEAR_POINTS
            )
            left = min(left, near_points * headroom_mv / _NEAR_MV)
        mean_mv = mean([curve.voltage_mv(end + left * k / 8) for k in (1, 3, 5, 7)])
        mean_mv = max(mean_mv - mean_c * _SAG_MV_PER_C, cutoff_mv)
        return left * 36 / (mean_c * cutoff_mv / mean_mv)

    def _to_full(
        self, pack: PackState, full_mah: float | None, points_per_s: float | None
    ) -> float | None:
        """At a steady current until the voltage is held, and then at one that dies away."""
        held = (pack.cell_mv or 0) >= pack.max_cell_mv - _HELD_MV
        end_c = _END_C
        if self._load and full_mah and pack.current_ma is not None:
            current_ma = pack.current_ma if held else self._load.mean
            if current_ma < IDLE_MA:
                return None
            rate_c = current_ma / full_mah
            end_c = (self._battery.term_current_ma or 0) / full_mah or _END_C
            if taper_s := self._taper_s(pack.sample.time_s, current_ma, held=held):
                return taper_s * max(log(rate_c / end_c), 0)
        elif points_per_s:
            rate_c = points_per_s * 36
        else:
            return None
        left = max(1 - (pack.soc_pct or 0) / 100, 0)
        if rate_c <= end_c * 1.01:
            return left / rate_c * 3600
        tapering = left if held else min(left, _TAPER_HOURS * (rate_c - end_c))
        hours = (left - tapering) / rate_c + tapering / (rate_c - end_c) * log(rate_c / end_c)
        return hours * 3600

    def _taper_s(self, now: float, current_ma: float, *, held: bool) -> float | None:
        """The time constant with which the current is dying away, once that has shown."""
        self._held = (self._held or (now, current_ma)) if held else None
        since_s, first_ma = self._held or (now, current_ma)
        if now - since_s < _LONGEST_STEP_S or current_ma > first_ma * _TAPERED_SHARE:
            return None
        return (now - since_s) / log(first_ma / current_ma)


def _steady(shown_s: float | None, seconds: float | None) -> float | None:
    if seconds is None:
        return None
    if shown_s is not None and abs(seconds - shown_s) < max(_STEADY_S, _STEADY_SHARE * shown_s):
        return shown_s
    return round(seconds, -1)
