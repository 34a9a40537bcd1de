"""Learns the capacity from the charge that is counted between trusted points.

A trusted point is one where the cell's level is known: the end of a charge, a rest, or the steep
end of a discharge. A discharge that stops short of that is judged by its shape.
"""

from math import hypot, inf, sqrt
from typing import Any, NamedTuple

from batteryd.model.curve import OcvCurve
from batteryd.model.numbers import mean
from batteryd.model.reading import PackState
from batteryd.modules.health.discharge import DischargeRecord, fit_capacity
from batteryd.modules.health.estimate import Estimate, Method
from batteryd.modules.health.facts import CellFacts
from batteryd.modules.health.meter import Count, Moment
from batteryd.modules.health.rest import REST_C, RestPoint, Rests

_MAX_POINTS = 8
_LEAST_SPAN_PCT = 20
_LEAST_SLICES = 6
_BEST_ERROR_PCT = 0.3
_OFFSET_MA = 2  # of the current sensor

_FULL_WITHIN_MV = 30
_TAPER_C, _IDLE_C = 1 / 8, 1 / 300
_TAIL_PCT_PER_C = 25  # what a tapering charge has still to put in
_KNEE_PCT, _EMPTY_PCT, _TOP_PCT = 10, 3, 90
_RECHARGED = 0.03
_SETTLED_S = 3 * 3600
_MILD_DC = 150  # below it a cell gives about 1% less for each degree

_SAME_LEVEL_PCT = 8  # after a gap, a cell that is this close to where it was has been left alone
_GAP_ERROR, _SLEEP_C = 0.01, 1 / 300
_OWN_CURVE_ERROR_MV, _OWN_CURVE_MV_PER_CYCLE = 8, 0.2
_SHAPE_DRIFT = 1 / 3  # wear bends a curve as well as shrinking it, so a change may be this far out


class TrustedPoint(NamedTuple):
    percent: float
    error_pct: float
    totals: Count


class Learner:
    def __init__(self, memory: dict[str, Any], facts: CellFacts) -> None:
        self._memory, self._facts = memory, facts
        self.estimate = Estimate(memory.setdefault("estimate", {}))
        self._discharge = DischargeRecord(memory)
        self._rests = Rests(facts)
        self._points: list[TrustedPoint] = [
            TrustedPoint(percent, error, Count(*totals))
            for percent, error, totals in memory.get("points", [])
        ]
        memory["points"] = self._points
        self._last, self._lowest = _moment(memory.get("last")), _moment(memory.get("lowest"))
        self._full = False
        self._rest_began_s: float | None = None
        self._limits_mv: tuple[float, float, float] | None = None
        self.leak_ma = 0.0

    def step(self, moment: Moment, pack: PackState) -> None:
        facts, memory = self._facts, self._memory
        if moment.gap_s is not None or self._limits_mv is None:
            self._limits_mv = self._limits(pack)
            self._cross_gap(moment)
        empty_mv, full_mv, full_pct = self._limits_mv
        rate_c = moment.current_ma / facts.capacity_mah
        memory["last"] = self._last = moment

        lowest, charge_mah = self._lowest, moment.totals.charge_mah
        full = moment.cell_mv >= full_mv and -_IDLE_C <= rate_c <= _TAPER_C
        if full:
            self.end_discharge()
            self._stay_full(moment, rate_c, full_pct)
        elif lowest is None or charge_mah < lowest.totals.charge_mah:
            if rate_c < -_IDLE_C:
                memory["lowest"] = self._lowest = moment
                self._discharge.add(moment, self._ocv_mv(moment), facts.capacity_mah)
                if moment.cell_mv <= empty_mv and self._loaded(moment).percent < _EMPTY_PCT:
                    self.end_discharge()
        elif charge_mah > lowest.totals.charge_mah + _RECHARGED * facts.capacity_mah:
            self.end_discharge()
        self._full = full
        if (rested := self._rests.step(moment)) and not full:
            self._rest(rested)

    def end_discharge(self) -> None:
        lowest = self._lowest
        if lowest is None:
            return
        if len(self._discharge.slices) >= _LEAST_SLICES and self._points:
            end = self._loaded(lowest)
            if end.percent < _KNEE_PCT:
                self._count_to_empty(end, lowest)
            else:
                self._judge_shape(lowest)
        self._discharge.clear()
        self._memory["lowest"] = self._lowest = None

    # Trusted points.

    def _limits(self, pack: PackState) -> tuple[float, float, float]:
        """The voltages of empty and of full, and the level that full stands for."""
        curve, min_mv = self._facts.curve(None), self._facts.battery.min_mv
        empty_mv = min_mv / self._facts.series_cells if min_mv else curve.voltages_mv[0]
        full_mv = min(pack.max_cell_mv - _FULL_WITHIN_MV, curve.voltages_mv[-1])
        return empty_mv, full_mv, curve.percent(pack.max_cell_mv)

    def _stay_full(self, moment: Moment, rate_c: float, full_pct: float) -> None:
        short_pct = _TAIL_PCT_PER_C * max(0, rate_c - REST_C)
        if rate_c < REST_C and not self._facts.typical:
            short_pct = full_pct - self._facts.curve(moment.temp_dc).percent(moment.cell_mv)
        point = TrustedPoint(
            full_pct - short_pct, _BEST_ERROR_PCT + abs(short_pct) / 2, moment.totals
        )
        if not self._full:
            self._measure(point, Method.RESTS)
        self._keep(point, replace=self._full)

    def _rest(self, rested: RestPoint) -> None:
        point = self._by_curve(
            rested.ocv_mv, rested.unsettled_mv / 3, rested.temp_dc, rested.totals
        )
        if rested.totals.time_s - rested.began_s < _SETTLED_S:
            self._measure(point, Method.RESTS)
        self._keep(point, replace=rested.began_s == self._rest_began_s)
        self._rest_began_s = rested.began_s

    def _by_curve(
        self, ocv_mv: float, error_mv: float, temp_dc: float | None, at: Count
    ) -> TrustedPoint:
        facts, curve = self._facts, self._facts.curve(temp_dc)
        percent = curve.percent(ocv_mv)
        # All cells of a chemistry agree on where full is, however they differ on the way down.
        error_mv = hypot(error_mv, facts.curve_error_mv * min(1, 0.4 + (100 - percent) / 30))
        error_pct = error_mv * facts.points_per_mv(curve, ocv_mv)
        return TrustedPoint(percent, hypot(error_pct, _BEST_ERROR_PCT), at)

    def _loaded(self, moment: Moment) -> TrustedPoint:
        """Near the steep end it hardly matters that the sag under load is not known exactly."""
        facts, curve, ocv_mv = self._facts, self._facts.curve(moment.temp_dc), self._ocv_mv(moment)
        error_mv = hypot(facts.curve_error_mv, (ocv_mv - moment.cell_mv) / 2)
        percent = curve.percent(ocv_mv)
        spread_pct = (curve.percent(ocv_mv + error_mv) - curve.percent(ocv_mv - error_mv)) / 2
        knee_pct = percent / 3 if facts.typical else 0
        error_pct = hypot(spread_pct, knee_pct, _BEST_ERROR_PCT, _cold_pct(moment))
        return TrustedPoint(percent, error_pct, moment.totals)

    def _ocv_mv(self, moment: Moment) -> float:
        return moment.cell_mv - moment.current_ma * self._facts.ohm

    def _keep(self, point: TrustedPoint, *, replace: bool) -> None:
        if replace and self._points:
            self._points.pop()
        self._points.append(point)
        if len(self._points) > _MAX_POINTS:
            del self._points[0]

    def _cross_gap(self, moment: Moment) -> None:
        """After sleep or time switched off, the count goes on only if the voltage allows it."""
        facts, last, ocv_mv = self._facts, self._last, self._ocv_mv(moment)
        curve = facts.curve(moment.temp_dc)
        moved_pct = curve.percent(ocv_mv) - curve.percent(self._ocv_mv(last)) if last else inf
        charging = max(moment.current_ma, last.current_ma if last else 0) / facts.capacity_mah
        if abs(moved_pct) > _SAME_LEVEL_PCT or charging > _TAPER_C:
            self.end_discharge()
            self._points.clear()
        unseen_pct = 100 * hypot(_GAP_ERROR, _SLEEP_C * (moment.gap_s or 0) / 3600)
        self._points[:] = [
            p._replace(error_pct=hypot(p.error_pct, unseen_pct)) for p in self._points
        ]
        self._full, self._rest_began_s = False, None
        if curve.percent(ocv_mv) >= _TOP_PCT and charging <= _TAPER_C:  # charged while it was off
            sag_mv = (ocv_mv - moment.cell_mv) / 2
            self._keep(self._by_curve(ocv_mv, sag_mv, moment.temp_dc, moment.totals), replace=False)

    # Measurements.

    def _count_error_mah(self, first: Count, last: Count) -> float:
        drift_mah = (_OFFSET_MA + self.leak_ma) * (last.time_s - first.time_s) / 3600
        detour_mah = last.moved_mah - first.moved_mah - abs(last.charge_mah - first.charge_mah)
        return hypot(drift_mah, 0.01 * detour_mah, sqrt(max(0, last.variance - first.variance)))

    def _between(self, first: TrustedPoint, last: TrustedPoint) -> tuple[float, float]:
        """The error, and the capacity."""
        span_pct = last.percent - first.percent
        counted_mah = last.totals.charge_mah - first.totals.charge_mah
        if abs(span_pct) < _LEAST_SPAN_PCT or span_pct * counted_mah <= 0:
            return inf, 0
        level_error = hypot(first.error_pct, last.error_pct) / span_pct
        count_error = self._count_error_mah(first.totals, last.totals) / counted_mah
        return hypot(level_error, count_error), 100 * counted_mah / span_pct

    def _best_partner(self, point: TrustedPoint) -> TrustedPoint:
        return min(reversed(self._points), key=lambda other: self._between(other, point)[0])

    def _measure(self, point: TrustedPoint, method: Method) -> None:
        if self._points:
            error, mah = self._between(self._best_partner(point), point)
            self.estimate.take(mah, error, method, point.totals)

    def _count_to_empty(self, end: TrustedPoint, lowest: Moment) -> None:
        origin, slices = self._best_partner(end), self._discharge.slices
        error, mah = self._between(origin, end)
        self.estimate.take(mah, error, Method.COUNT, end.totals)
        drawn_mah = slices[0].charge_mah - end.totals.charge_mah
        if mah and mah == self.estimate.mah and drawn_mah > 0.8 * mah:
            levels = [
                (
                    round(end.percent + 100 * (s.charge_mah - end.totals.charge_mah) / mah, 2),
                    s.ocv_mv,
                )
                for s in slices
            ]
            self._memory["shape"] = {
                "levels": [*levels, (end.percent, self._ocv_mv(lowest))],
                "current_ma": mean(each.current_ma for each in slices),
                "moved_mah": end.totals.moved_mah,
                "mah": mah,
            }

    def _judge_shape(self, lowest: Moment) -> None:
        facts, slices, own = self._facts, self._discharge.slices, self._memory.get("shape")
        origin = self._best_partner(TrustedPoint(0, 0, lowest.totals))
        origin_mah = origin.totals.charge_mah
        if origin_mah <= slices[-1].charge_mah or origin.percent < _LEAST_SPAN_PCT:
            return
        current_ma = mean(each.current_ma for each in slices)
        curve, method, error_mv = facts.curve(lowest.temp_dc), Method.SHAPE, facts.curve_error_mv
        if own is not None:
            curve, method = OcvCurve(map(tuple, own["levels"])), Method.OWN_SHAPE
            cycles = (lowest.totals.moved_mah - own["moved_mah"]) / 2 / facts.capacity_mah
            error_mv = _OWN_CURVE_ERROR_MV + _OWN_CURVE_MV_PER_CYCLE * cycles
            current_ma -= own["current_ma"]
        slices = [each for each in slices if each.ocv_mv <= curve.voltages_mv[-1] or own is None]
        if len(slices) < _LEAST_SLICES:
            return
        mah = fit_capacity(slices, curve, origin_mah, origin.percent)
        first_pct, last_pct = (
            origin.percent - 100 * (origin_mah - each.charge_mah) / mah
            for each in (slices[1], slices[-1])
        )
        fall_mv = max(1, curve.voltage_mv(first_pct) - curve.voltage_mv(last_pct))
        shape_error = hypot(error_mv, current_ma * facts.ohm / 4) / fall_mv
        if own is not None:
            shape_error = hypot(shape_error, _SHAPE_DRIFT * (own["mah"] / mah - 1))
        error, _ = self._between(origin, TrustedPoint(last_pct, _cold_pct(lowest), lowest.totals))
        self.estimate.take(mah, hypot(error, shape_error), method, lowest.totals)


def _cold_pct(moment: Moment) -> float:
    return 0 if moment.temp_dc is None else max(0, _MILD_DC - moment.temp_dc) / 10


def _moment(saved: list[Any] | None) -> Moment | None:
    return None if saved is None else Moment(Count(*saved[0]), *saved[1:])
