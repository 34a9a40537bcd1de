"""Learns the cell's own curve, unasked, from a discharge that goes from full to near empty.

Both ends are known well, since every curve is steep there. In between, the true percentage follows
the charge that was drawn or, with no current, the time under load:

    percent(t) = top − (top − bottom) · drawn(t) / drawn(end)
    ocv(percent(t)) = v(t) − the circuit's drop under that load
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from batteryd.model.curve import OcvCurve
from batteryd.modules.estimator.gauge import Gauge

_LEAST_TOP_PCT, _MOST_BOTTOM_PCT = 90, 20
_SLICE_POINTS, _KNEE_SLICE_POINTS, _KNEE_PCT = 3, 1, 12
_LEAST_SLICES = 15  # fewer mean that the percentage leapt
_IDLE_C = 0.01
_PEAK_LOAD = 2  # times the mean, as when a Pi goes from idle to busy
_RECHARGED_POINTS = 5
_KNOTS = (100, 98, *range(95, 19, -5), 16, 13, 10, 8, 6, 4, 3, 2, 1, 0)
_LEAST_FALL_MV = 0.5  # from knot to knot


class Slice(NamedTuple):
    """A few points of a discharge. The last five are means over it."""

    end_pct: float  # as the gauge thought then
    least_mv: float = 0
    mah: float = 0
    seconds: float = 0
    cell_mv: float = 0
    current_ma: float = 0
    i2_ma: float = 0
    i3_ma: float = 0
    celsius: float = 0


class Discharge:
    """The record since the cell was last full. Its first slice is empty, and marks the top."""

    def __init__(self, slices: Iterable[Slice]) -> None:
        self.slices = list(slices)
        self.unseen_s = 0.0  # in which nothing was counted
        self._recharged_mah = 0.0

    def is_over(self, percent: float) -> bool:
        return bool(self.slices) and percent > self.slices[-1].end_pct + _RECHARGED_POINTS

    def add(self, gauge: Gauge, percent: float, cell_mv: float, seconds: float) -> None:
        current_ma, _, i2_ma, i3_ma = gauge.currents_ma
        idle = i2_ma > -_IDLE_C * gauge.capacity_mah
        top_pct = self.slices[0].end_pct if self.slices else _LEAST_TOP_PCT
        if percent >= max(top_pct - idle * _RECHARGED_POINTS, _LEAST_TOP_PCT):
            self.slices, self._recharged_mah, self.unseen_s = [Slice(percent)], 0, 0
            return
        if not self.slices:
            return
        # What went in must come out again before the record goes on.
        mah = -current_ma * seconds / 3600 - self._recharged_mah
        self._recharged_mah = max(-mah, 0)
        if idle and mah <= 0:
            return
        *earlier, last = self.slices
        depth = _SLICE_POINTS if percent > _KNEE_PCT else _KNEE_SLICE_POINTS
        if not earlier or earlier[-1].end_pct - last.end_pct >= depth:
            earlier, last = self.slices, Slice(last.end_pct, cell_mv)
        seconds *= not idle
        share = seconds / (last.seconds + seconds or 1)
        now = cell_mv, current_ma, i2_ma, i3_ma, gauge.circuit.celsius
        means = (mean + (value - mean) * share for mean, value in zip(last[4:], now, strict=True))
        least = min(last.end_pct, percent), min(last.least_mv, cell_mv)
        totals = last.mah + max(mah, 0), last.seconds + seconds
        self.slices = [*earlier, Slice(*least, *totals, *means)]


class Lesson(NamedTuple):
    points_per_s: float
    current_ma: float  # the mean that the gauge saw meanwhile, as a positive number
    slices: Sequence[tuple[float, Slice]]  # each with its true percentage


def lesson_of(discharge: Discharge, gauge: Gauge, *, counted: bool) -> Lesson | None:
    """None if the discharge was not a whole one."""
    slices = [each for each in discharge.slices if each.seconds > 0 and each.mah > 0]
    if len(slices) < _LEAST_SLICES:
        return None
    top, bottom = discharge.slices[0].end_pct, slices[-1].end_pct
    seconds = sum(each.seconds for each in slices)
    current_ma = sum(each.mah for each in discharge.slices) * 3600 / seconds
    if not counted and bottom < 2 * _MOST_BOTTOM_PCT:
        # The gauge may have taken the last, steep fall for a heavier load.
        lowest_pct = gauge.percent_at(slices[-1].least_mv, -current_ma, -_PEAK_LOAD * current_ma)
        bottom = min(bottom, lowest_pct)
    if bottom > _MOST_BOTTOM_PCT:
        return None
    sizes = [each.mah if counted else each.seconds for each in slices]
    middles = (end - size / 2 for end, size in zip(accumulate(sizes), sizes, strict=True))
    percents = (top - (top - bottom) * middle / sum(sizes) for middle in middles)
    if not counted:  # the current was inferred with the old curve, and has its errors in it
        slices = [
            each._replace(
                current_ma=-current_ma,
                i2_ma=-current_ma,
                i3_ma=each.i3_ma * current_ma / max(-each.i2_ma, 1),
            )
            for each in slices
        ]
    return Lesson((top - bottom) / seconds, current_ma, list(zip(percents, slices, strict=True)))


def correction_by(lesson: Lesson, gauge: Gauge) -> list[tuple[float, float]]:
    """The circuit's new correction. A curve that was measured before moves only half the way."""
    circuit, errors_mv = gauge.circuit, [(100.0, 0.0)]
    celsius = circuit.celsius
    for percent, each in lesson.slices:
        circuit.celsius = each.celsius
        currents_ma = each.current_ma, each.current_ma, each.i2_ma, each.i3_ma
        rest_mv = each.cell_mv - gauge.drop_mv(percent, currents_ma)
        errors_mv.append((percent, rest_mv - circuit.rest_mv(percent)))
    circuit.celsius = celsius
    error = OcvCurve(errors_mv)
    share = 0.5 if circuit.corrected or circuit.battery.slow_mah else 1
    wanted_mv = (circuit.rest_mv(knot) + share * error.voltage_mv(knot) for knot in _KNOTS)
    falling_mv = accumulate(wanted_mv, lambda above, mv: min(above - _LEAST_FALL_MV, mv))
    return [
        (knot, round(mv - circuit.rest_mv(knot) + circuit.correction_mv(knot), 1))
        for knot, mv in zip(_KNOTS, falling_mv, strict=True)
    ]
