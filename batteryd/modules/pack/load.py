"""The recent load, from a current or from how fast the percentage moves."""

from collections import deque
from math import exp

from batteryd.model.numbers import least_squares

_LONG_S, _SHORT_S = 1800, 60
_HOURLY_S = 1800  # the time constant that weighs the last hour most
_NEW_LOAD_S = 240
_NEW_LOAD_SHARE = 0.15
_MARK_S = 60
_LEAST_SPAN_S, _ENOUGH_SPAN_S, _MOST_SPAN_S = 180, 1200, 6 * 3600
_LEAST_POINTS, _ENOUGH_POINTS = 1, 5
_JUMP_POINTS = 3  # at once, and beyond the gauge's jitter, this is a correction and not a flow
_JITTERS = 6  # a span must hold this many


class Load:
    """A mean over half an hour, which starts afresh when the load has clearly become another.

    Clearly is for four minutes, and by more than this load is in the habit of swinging.
    """

    def __init__(self, first: float) -> None:
        self.mean = self.peak = self._short = self._last = first
        self.hourly = first  # a mean that never starts afresh
        self._hour_s = self._age_s = self._swing = 0.0
        self._apart_s = self._apart_sum = 0.0

    def add(self, value: float, seconds: float) -> None:
        if seconds <= 0:
            return
        self._hour_s = min(self._hour_s + seconds, _HOURLY_S)
        self.hourly += (value - self.hourly) * min(1, seconds / self._hour_s)
        self._age_s = min(self._age_s + seconds, _LONG_S)
        weight = min(1, seconds / self._age_s)
        self.mean += (value - self.mean) * weight
        self._short += (value - self._short) * max(weight, 1 - exp(-seconds / _SHORT_S))
        faded = self.mean + (self.peak - self.mean) * exp(-seconds / _LONG_S)
        self.peak, self._last = max(faded, min(value, self._last), self.mean), value

        apart = self._short - self.mean
        limit = max(_NEW_LOAD_SHARE * abs(self.mean), 3 * self._swing)
        self._swing += (min(abs(value - self._short), abs(self.mean)) / 3 - self._swing) * weight
        if abs(apart) <= limit:
            self._apart_s = self._apart_sum = 0
            return
        self._apart_s += seconds
        self._apart_sum += value * seconds
        if self._apart_s >= _NEW_LOAD_S:
            self.mean = self._short = self._apart_sum / self._apart_s
            self.peak = max(value, self.mean)
            self._age_s, self._apart_s, self._apart_sum = self._apart_s, 0, 0


class Slope:
    """How fast a percentage moves one way. A gauge may give only whole points."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()  # time awake, and points moved by then
        self._clock_s = self._moved = 0.0
        self._jitter = 0.0  # the recent moves the wrong way
        self._points_per_s: float | None = None

    def add(self, points: float, seconds: float) -> float | None:
        """Points a second, once enough of them have gone by to tell."""
        self._clock_s += seconds
        if points:
            wrong_way = min(max(-points, 0), 2 * _JUMP_POINTS)
            self._jitter += (2 * wrong_way - self._jitter) / 8  # every other move, if it is noise
        if abs(points) > _JUMP_POINTS + 4 * self._jitter:
            points = 0
        self._moved += points
        marks = self._marks
        # A mark is set only as the percentage moves, since a whole point is a fact of that moment.
        if points and (not marks or self._clock_s - marks[-1][0] >= _MARK_S):
            marks.append((self._clock_s, self._moved))
            while len(marks) > 2 and (self._is_enough(*marks[1]) or self._began_idle()):
                marks.popleft()
            span_s, moved = self._clock_s - marks[0][0], self._moved - marks[0][1]
            known = span_s >= _LEAST_SPAN_S and moved >= _LEAST_POINTS
            self._points_per_s = moved / span_s if known else None
            if self._jitter > _LEAST_POINTS / 2:  # the ends alone would be mostly noise
                speed = least_squares(marks)[0] if span_s >= _LEAST_SPAN_S else 0
                self._points_per_s = speed if speed * span_s >= 2 * self._jitter else None
        if self._points_per_s is None:
            return None
        # It cannot be going faster than the wait for the next point allows.
        return min(self._points_per_s, 2 / max(self._clock_s - marks[-1][0], 1))

    def _began_idle(self) -> bool:
        """The load came on after the oldest mark, as when mains fails under a full battery."""
        (first_s, first), (second_s, second) = self._marks[0], self._marks[1]
        overall = (self._moved - first) / (self._clock_s - first_s)
        return (second - first + 3 * self._jitter) / (second_s - first_s) < overall / 4

    def _is_enough(self, since_s: float, moved: float) -> bool:
        span_s = self._clock_s - since_s
        plenty = (
            span_s >= _ENOUGH_SPAN_S
            and self._moved - moved >= _ENOUGH_POINTS + _JITTERS * self._jitter
        )
        return plenty or span_s >= _MOST_SPAN_S
