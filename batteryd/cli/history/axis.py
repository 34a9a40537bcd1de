"""Round numbers and round times, for the axes of a chart."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count, pairwise, takewhile
from math import ceil, floor, log10
from typing import NamedTuple

from batteryd.cli.history.record import date_text
from batteryd.cli.support.words import clock_time, duration
from batteryd.model.history import DAY_MS

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_MONTH = 30 * _DAY  # stands for the calendar's months, where there is a date
_YEAR = 12 * _MONTH
_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(n * _MINUTE for n in (1, 2, 5, 10, 15, 30)),
    *(n * _HOUR for n in (1, 2, 3, 6, 12)),
    *(n * _DAY for n in (1, 2, 4, 7, 14)),
    *(n * _MONTH for n in (1, 2, 3, 6)),
    *(n * _YEAR for n in (1, 2, 5, 10)),
)
_A_MONDAY = datetime(2001, 1, 1)
_CLOSEST = 0.8  # of a step. February is short, and so is the day when summer time begins.
_LEAST_PACE = 0.9  # of the history's time, for a clock that is set back again and again


class Tick(NamedTuple):
    share: float  # of the way along the axis
    label: str


class _Clock(NamedTuple):
    """How the wall clock stood from `from_ms` until it was next set."""

    from_ms: int
    date_at_zero: float | None

    def date(self, ms: float) -> float | None:
        return None if self.date_at_zero is None else self.date_at_zero + ms / 1000


class TimeAxis:
    """It runs in the history's own time, and is labelled by the clock as that stood at the time."""

    def __init__(self, start_ms: int, end_ms: int) -> None:
        self.start_ms, self.length_ms = start_ms, max(end_ms - start_ms, 1)
        self._end_ms = end_ms
        self._clocks: list[_Clock] = []

    def note(self, ms: int, date: float | None) -> None:
        if self._clocks and _agree(self._clocks[-1].date(ms), date):
            return
        from_ms = ms if self._clocks else self.start_ms
        self._clocks.append(_Clock(from_ms, date and date - ms / 1000))

    @property
    def title(self) -> str:
        length, clocks = duration(self.length_ms / 1000), self._clocks or [_Clock(0, None)]
        first, last = clocks[0].date(self.start_ms), clocks[-1].date(self._end_ms)
        if first is None or last is None:
            return f"{length}, not all of it with the clock set" if first or last else length
        return f"{date_text(first)} to {date_text(last)} ({length})"

    def ticks(self, most: int) -> list[Tick]:
        """At round times, and with at least 1/`most` of the axis to a step."""
        fitting = (step for step in _STEPS_S if step * 1000 * most >= self.length_ms)
        step_s = next(fitting, _STEPS_S[-1])
        ticks, free_ms = [], float("-inf")
        clocks = [_Clock(self.start_ms, None)] if self._outruns_the_clock() else self._clocks
        ends_ms = [*(clock.from_ms for clock in clocks[1:]), self._end_ms]
        for clock, end_ms in zip(clocks, ends_ms, strict=False):
            for ms, label in _round_moments(clock, end_ms, step_s):
                if ms >= free_ms:
                    ticks.append(Tick((ms - self.start_ms) / self.length_ms, label))
                    free_ms = ms + _CLOSEST * step_s * 1000
        return ticks

    def _outruns_the_clock(self) -> bool:
        """As under `run --fake --speed`, where the same times of day would come again and again."""
        zeros = [clock.date_at_zero for clock in self._clocks if clock.date_at_zero is not None]
        if sum(after < before for before, after in pairwise(zeros)) < 2:
            return False
        return 0 <= 1 - (zeros[0] - zeros[-1]) * 1000 / self.length_ms < _LEAST_PACE


def _agree(a: float | None, b: float | None) -> bool:
    return a is b if a is None or b is None else abs(a - b) < 1


def _round_moments(clock: _Clock, end_ms: int, step_s: int) -> Iterator[tuple[float, str]]:
    first, last = clock.date(clock.from_ms), clock.date(end_ms)
    if first is None or last is None:
        step_ms = step_s * 1000
        for ms in range(ceil(clock.from_ms / step_ms) * step_ms, end_ms + 1, step_ms):
            yield ms, _elapsed(ms, step_s)
        return
    dates = (moment.timestamp() for moment in _local_times(datetime.fromtimestamp(first), step_s))
    for date in takewhile(lambda date: date <= last, dates):
        if date >= first:
            yield clock.from_ms + (date - first) * 1000, _label(date, step_s)


def _local_times(start: datetime, step_s: int) -> Iterator[datetime]:
    """From the last round one before `start`."""
    if step_s < _MONTH:
        step = timedelta(seconds=step_s)
        return (_A_MONDAY + k * step for k in count((start - _A_MONDAY) // step))
    months = step_s // _MONTH
    first = (start.year * 12 + start.month - 1) // months * months
    return (datetime(k // 12, k % 12 + 1, 1) for k in count(first, months))


def _label(date: float, step_s: int) -> str:
    if step_s >= _MONTH:
        return date_text(date, "%Y" if step_s >= _YEAR else "%b %Y")
    if step_s < _MINUTE:
        return date_text(date, "%H:%M:%S")
    time = date_text(date, "%H:%M")
    return date_text(date, "%d %b").lstrip("0") if step_s >= _DAY or time == "00:00" else time


def moment_text(ms: int, date: float | None) -> str:
    return _elapsed(ms, _MINUTE) if date is None else date_text(date)


def _elapsed(ms: int, step_s: int) -> str:
    """The history's own time, for a board whose clock was not set."""
    days, rest_ms = divmod(max(ms, 0), DAY_MS)
    if step_s >= _DAY:
        return f"+{days}d"
    time = clock_time(rest_ms / 1000)
    return f"+{f'{days}d ' if days else ''}{time if step_s < _MINUTE else time[:-3]}"


def round_ticks(low: float, high: float, least_range: float) -> list[float]:
    """Three to six round numbers that take the range in."""
    margin = max(least_range - (high - low), 0) / 2
    low, high = low - margin, high + margin
    power = 10.0 ** floor(log10((high - low) / 4))
    step = next(power * n for n in (1, 2, 5, 10) if power * n * 4 >= high - low - 1e-9)
    first, last = floor(low / step + 1e-9), ceil(high / step - 1e-9)
    return [round(k * step, 9) + 0 for k in range(first, last + 1)]
