"""Arithmetic that the rules share."""

from math import floor


def nearest(value: float) -> int:
    """Round half up, as people do. Python's `round` takes 52.5 to 52."""
    return floor(value + 0.5 + 1e-9)


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
