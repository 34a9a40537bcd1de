"""Conditions that must last before they count."""

from collections.abc import Callable, Collection
from operator import itemgetter

from batteryd.modules.lifetime import Perishable

SLACK_S = 0.05  # a timer that fires a hair early has still run its time
_VALUE: Callable[[tuple[float, float]], float] = itemgetter(1)


def passed(now: float, since: float, seconds: float) -> bool:
    return now - since >= seconds - SLACK_S


class Hold(Perishable):
    """Has a condition held, without a break, for long enough?"""

    def forget(self) -> None:
        self.since: float | None = None

    def lasted(self, condition: bool, now: float, seconds: float) -> bool:
        if not condition:
            self.since = None
            return False
        if self.since is None:
            self.since = now
        return passed(now, self.since, seconds)


class Streak(Perishable):
    """Counts readings in a row that agree. Those less than a second apart count as one."""

    def forget(self) -> None:
        self.count = 0
        self._last = 0.0

    def add(self, agrees: bool, now: float) -> int:
        if not agrees:
            self.count = 0
        elif self.count == 0 or passed(now, self._last, 1):
            self.count += 1
            self._last = now
        return self.count


class Episode:
    """Something to announce once, and not again until its cause has clearly gone."""

    def __init__(self) -> None:
        self.active = False

    def begins(self, cause: bool, *, gone: bool) -> bool:
        if self.active:
            self.active = not gone
            return False
        self.active = cause
        return cause


def middle_value(readings: Collection[tuple[float, float]]) -> float:
    """The median of values that have their times before them. Of two, it is the higher."""
    return sorted(map(_VALUE, readings))[len(readings) // 2]
