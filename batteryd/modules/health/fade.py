"""Counts cycles, and follows the capacity over them to where it will be worn out."""

from typing import Any

from batteryd.model.numbers import least_squares

WORN_PCT = 80
_MAX_POINTS = 64
_LEAST_CYCLES = 20
_LEAST_POINTS = 5
_LEAST_LOSS_PCT = 2  # less may be noise, or a gauge finding its feet
_MOST_CYCLES_LEFT = 9999
_SLACK_PCT = 3  # a percentage wanders this much with load and temperature


class Cycles:
    """One cycle is the whole capacity drawn, in however many parts."""

    def __init__(self, memory: dict[str, Any]) -> None:
        self._memory = memory
        memory.setdefault("counted", 0.0)

    @property
    def count(self) -> int:
        return int(self._memory["counted"])

    def draw(self, share: float) -> None:
        self._memory["counted"] += share

    def follow(self, percent: float) -> None:
        """For a board that cannot measure current."""
        level = self._memory.get("level", percent)
        self.draw(max(0, level - percent) / 100)
        self._memory["level"] = percent if percent < level else max(level, percent - _SLACK_PCT)


class Fade:
    """The state of health by cycle. The record is thinned as it grows."""

    def __init__(self, memory: dict[str, Any]) -> None:
        self._memory = memory
        self._points: list[tuple[int, float]] = memory.setdefault("points", [])

    def add(self, cycles: int, health_pct: float) -> None:
        points, stride = self._points, self._memory.get("stride", 1)
        if points and points[-1][0] // stride >= cycles // stride:
            points.pop()
        if len(points) >= _MAX_POINTS:
            del points[1::2]
            self._memory["stride"] = 2 * stride
        points.append((cycles, round(health_pct, 2)))

    def cycles_left(self, cycles: int) -> int | None:
        """A straight line through the later half of the record: fade changes its pace."""
        points = self._points
        if points and points[-1][1] < WORN_PCT:
            return 0
        if len(points) < _LEAST_POINTS or points[-1][0] - points[0][0] < _LEAST_CYCLES:
            return None
        for recent in (points[-max(len(points) // 2, _LEAST_CYCLES) :], points):
            slope, intercept = least_squares(recent)
            if -slope * (recent[-1][0] - recent[0][0]) >= _LEAST_LOSS_PCT:
                left = (WORN_PCT - intercept) / slope - cycles
                return min(max(1, round(left)), _MOST_CYCLES_LEFT)
        return None
