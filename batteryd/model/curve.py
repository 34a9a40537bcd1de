"""A cell's rest voltage against its charge."""

from bisect import bisect
from collections.abc import Iterable, Sequence


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Straight lines between the points, level beyond the ends. `xs` never falls."""
    k = bisect(xs, x)
    if k == 0:
        return ys[0]
    if k == len(xs):
        return ys[-1]
    return ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1])


class OcvCurve:
    """Built from (percent, mV per series cell) pairs in any order."""

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        ordered = sorted(points)
        self.percents = tuple(percent for percent, _ in ordered)
        self.voltages_mv = tuple(mv for _, mv in ordered)

    def voltage_mv(self, percent: float) -> float:
        return interpolate(percent, self.percents, self.voltages_mv)

    def percent(self, voltage_mv: float) -> float:
        return interpolate(voltage_mv, self.voltages_mv, self.percents)
