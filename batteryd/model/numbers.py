"""Arithmetic that the rules share.

`statistics` has the last three, but brings `decimal`, `fractions` and `random` with it, which would
be a fiftieth of the service's memory.
"""

from collections.abc import Iterable, Sequence
from math import floor, fsum


def nearest(value: float) -> int:
    """Round half up, as people do. Python's `round` takes 52.5 to 52."""
    return floor(value + 0.5 + 1e-9)


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def mean(values: Iterable[float]) -> float:
    listed = list(values)
    return fsum(listed) / len(listed)


def median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def least_squares(points: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The slope and the intercept of the line that fits these (x, y) best."""
    mean_x, mean_y = map(mean, zip(*points, strict=True))
    spread = fsum((x - mean_x) ** 2 for x, _ in points)
    slope = fsum((x - mean_x) * (y - mean_y) for x, y in points) / spread
    return slope, mean_y - slope * mean_x
