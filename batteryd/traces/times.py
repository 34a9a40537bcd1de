"""Dates and clock times as seconds, and a time that goes on when the clock steps back.

A date with no zone is taken as UTC, so that a replay is the same on every machine.
"""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import pairwise
from math import inf

from batteryd.model.errors import UserError
from batteryd.model.text import quoted
from batteryd.traces.cells import MAX_CELL_CHARS
from batteryd.traces.notes import Notes

DAY_S = 86_400
MAX_SPAN_S = 20 * 365 * DAY_S
_UNIX_DAY = date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?<![\d.])(\d{1,5}):(\d\d|\d(?=:\d))(?::(\d\d?))?([.,]\d+)?(?:\s*([ap])\.?\s?m\b\.?)?"
    r"(?:\s*(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?\b)?",
    re.IGNORECASE,
)
_AS_IN_A_FILE_NAME = re.compile(
    r"((?:19|20)\d\d)-?(0[1-9]|1[0-2])-?([0-3]\d)[-_T ]?([0-2]\d)[-._]?([0-5]\d)(?:[-._]?(\d\d))?Z?"
)
_DAYS = re.compile(r"(?:(\d+) ?(?:d|days?),?)?")  # before the clock of a duration
_SUMMER_TIME = re.compile(r"\b([ECMP]DT|[CEW]EST|BST|A[CE]DT|NZDT)\b")  # as `date` prints it
_LONGEST_PAUSE_DAYS = 7  # a month for a day would make it 28 or more


def seconds_of(text: str, order: str = "dmy") -> float | None:
    """Since 1970 for a date, and since midnight for a clock time.

    `order` settles 01/02/2026. If it is "s", 10:30 is minutes and seconds.
    """
    text = text.strip().strip("[]")
    if len(text) > MAX_CELL_CHARS:
        return None
    if found := _AS_IN_A_FILE_NAME.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*found.groups("00"))
    if text[4:5] == "-" and text[13:14] == ":":
        try:
            moment = datetime.fromisoformat(text)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            pass
    clock = _CLOCK.search(text)
    rest = f"{text[: clock.start()]} {text[clock.end() :]}".strip() if clock else text
    if clock and (days := _DAYS.fullmatch(rest)):
        return int(days[1] or 0) * DAY_S + _clock_s(clock, short=order == "s")
    day_s = _day_s(rest, order)
    return day_s if day_s is None or not clock else day_s + _clock_s(clock, short=False)


def has_clock(text: str) -> bool:
    return bool(_CLOCK.search(text) or _AS_IN_A_FILE_NAME.fullmatch(text.strip()))


def has_date(text: str) -> bool:
    return bool(date_orders([text])) or bool(_AS_IN_A_FILE_NAME.fullmatch(text.strip()))


def _clock_s(clock: re.Match[str], *, short: bool) -> float:
    hours, minutes, seconds, fraction, half, sign, zone_h, zone_min = clock.groups()
    if seconds is None and (short or fraction):
        hours, minutes, seconds = "0", hours, minutes
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    zone_s = int(f"{sign}1") * (int(zone_h) * 3600 + int(zone_min or 0) * 60) if sign else 0
    whole_s = hour * 3600 + int(minutes) * 60 + int(seconds or 0) - zone_s
    return whole_s + float(f"0.{(fraction or '')[1:]}")


@lru_cache(64)
def _day_s(text: str, order: str) -> int | None:
    numbers = re.findall(r"\d+", text)
    named = [w for w in re.findall(r"[a-z]{3,}", text.lower()) if w[:3] in _MONTHS]
    if len(named) == 1 and len(numbers) == 2:
        numbers.insert(1, str(_MONTHS.index(named[0][:3]) + 1))
        order = "dmy"
    if len(numbers) != 3 or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    elif order not in ("dmy", "mdy", "ymd") or (order == "ymd" and len(numbers[2]) == 4):
        return None
    year, month, day = (int(numbers[order.index(part)]) for part in "ymd")
    if year < 100:
        year += 1900 if year >= 69 else 2000  # as POSIX has it
    try:
        days = date(year, month, day).toordinal() - _UNIX_DAY
    except ValueError:
        return None
    return days * DAY_S - (3600 if _SUMMER_TIME.search(text) else 0)


def date_orders(texts: Sequence[str]) -> list[str]:
    """The orders of day, month and year that these dates can have. The log runs through them."""
    dates = list(dict.fromkeys(_CLOCK.sub(" ", text).strip() for text in texts))
    readings = {order: [_day_s(text, order) for text in dates] for order in ("dmy", "mdy", "ymd")}
    days = {order: [s for s in read if s is not None] for order, read in readings.items()}
    most = max(map(len, days.values()))
    orders = [order for order in days if most and len(days[order]) == most]
    if "dmy" in orders and all(re.match(r"\d\d?\.\d\d?\.", text) for text in dates):
        return ["dmy"]
    steady = [
        order
        for order in orders
        if all(abs(b - a) <= _LONGEST_PAUSE_DAYS * DAY_S for a, b in pairwise(days[order]))
    ]
    return steady or orders


class Timeline:
    """A log's clock, made never to go back.

    After a step back the time goes on by the last interval, and stays that far ahead of the
    clock until a step forward makes up for it, as when a board with no RTC finds its network.
    """

    def __init__(self, name: str, notes: Notes, *, daily: bool, dated: bool) -> None:
        self._name, self._notes, self._daily = name, notes, daily
        self._longest_s = MAX_SPAN_S if dated else inf  # over that, it was set from 1970
        self._interval_s = self._ahead_s = self._days_s = 0.0
        self._text = self._first_step = ""
        self._forward = self._back = self._still = 0
        self.last_s = -inf

    def place(self, clock_s: float, text: str, line: int) -> float:
        time_s = clock_s + self._days_s + self._ahead_s
        interval_s = time_s - self.last_s
        if 0 < interval_s < self._longest_s and not self._ahead_s:
            self._interval_s = interval_s
            self._forward += 1
        elif not interval_s:
            self._still += 1
        elif interval_s != inf:
            time_s = self._mend(time_s, text, line)
        self.last_s, self._text = time_s, text
        return time_s

    def check(self) -> None:
        """At the end of the log."""
        if self._back > self._forward:
            problem = f"{self._first_step}, and more often than it goes forward"
            raise UserError(problem, "sort the rows by time, the oldest first")
        if self._text.count(":") == 1 and self._still > self._forward + 1:
            said = (
                f"most rows have the same {self._name} as the one before, so only the last counts"
            )
            self._notes.warn(f"{said}: save the time with its seconds")

    def _mend(self, time_s: float, text: str, line: int) -> float:
        interval_s, next_s = time_s - self.last_s, self.last_s + self._interval_s
        step = f"from {quoted(self._text)} to {quoted(text)}"
        if self._daily and -DAY_S < interval_s < -DAY_S / 2:
            if interval_s + DAY_S > 3600:
                said = f"{self._name} goes {step}, which is taken for the next day"
                self._notes.warn_at(line, "midnight", said)
            self._days_s += DAY_S
            self._forward += 1
            return time_s + DAY_S
        if interval_s > 0 and self._ahead_s > 0 and time_s - self._ahead_s >= next_s:
            time_s, self._ahead_s = time_s - self._ahead_s, 0
            interval_s = time_s - self.last_s
        if 0 <= interval_s < self._longest_s:
            self._interval_s = interval_s
            self._forward += 1
            return time_s
        said = f"{self._name} {'goes back' if interval_s < 0 else 'leaps'} {step}"
        self._notes.warn_at(line, "step", f"{said}, so the rows from there are moved to follow on")
        self._first_step = self._first_step or f"line {line}: {said}"
        self._back += interval_s < 0
        self._ahead_s += next_s - time_s
        return next_s
