"""A column that has a role, and how its values are to be read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from batteryd.model.errors import UserError
from batteryd.model.numbers import median
from batteryd.model.text import quoted
from batteryd.traces.cells import amount, decimal_marks, is_failed, truth
from batteryd.traces.names import LABELS, option
from batteryd.traces.row import CELL, CURRENT, EVENT, ONLINE, TIME, VOLTAGE, parse_event
from batteryd.traces.times import date_orders, has_clock, has_date, seconds_of
from batteryd.traces.units import UNITS, Unit, likely_unit, units_for, words_of

_SERIAL_DAYS = (36_526, 73_051)  # the years 2000 to 2099 in a spreadsheet
_UNIX_TIMES = (("ns", 1e17), ("us", 1e14), ("ms", 1e11))  # from 1973 on, in each unit
_BY_THOUSANDS = ("mv", "uv", "ma", "ua", "mah", "uah")


@dataclass(frozen=True)
class Column:
    role: str
    index: int
    name: str
    unit: Unit | None
    sample: Sequence[str]  # without the readings that failed
    optional: bool  # a value that makes no sense is passed over, and refuses nothing
    reverse: bool = False
    assumed: bool = False  # nothing but its values gave the unit
    thousands: str = ""  # the marks that make 1,250 or 1.250 a whole number
    form: str = ""  # of a time that is no number: "date" or "clock"
    date: "Column | None" = None  # the one that has the date for this time of day

    @property
    def label(self) -> str:
        return self.name if self.name.isidentifier() else quoted(self.name)

    @property
    def places(self) -> list[int]:
        return [column.index for column in (self.date, self) if column]

    @property
    def numbers(self) -> list[float]:
        return [found.value for text in self.sample if (found := amount(text, self.thousands))]

    @property
    def decimal_marks(self) -> set[str]:
        small = self.role != TIME and self.unit is not None and self.unit.key not in _BY_THOUSANDS
        return decimal_marks(self.sample, small=small)

    def describe(self) -> str:
        how = []
        if self.unit and (not self.form or self.unit.key in ("dmy", "mdy", "ymd")):
            how.append(f"{self.unit.symbol} assumed" if self.assumed else self.unit.symbol)
        elif self.form == "clock" and all(text.count(":") == 1 for text in self.sample):
            short = self.unit == UNITS["s"] or any("." in text for text in self.sample)
            how.append("minutes:seconds" if short else "hours:minutes assumed")
        how += ["reversed"] * self.reverse
        source = " and ".join(quoted(column.name) for column in (self.date, self) if column)
        return f"{LABELS[self.role]} from {source}" + f" ({', '.join(how)})" * bool(how)


def readings(texts: Sequence[str]) -> list[str]:
    return [text for text in texts if text and not is_failed(text)]


def unit_in_cells(sample: Sequence[str]) -> Unit | None:
    units = {found.unit for text in sample[:10] if (found := amount(text))}
    return units.pop() if len(units) == 1 else None


def settle(column: Column, marks: set[str]) -> Column:
    """With all that its values say. `marks` are the decimal marks that the file uses."""
    if column.role == TIME and is_time_text(column.sample):
        return _settle_dates(column)
    if column.optional:
        _check_sense(column)
    column = replace(column, thousands=_thousands(column, column.decimal_marks or marks))
    if column.unit or not units_for(column.role) or not column.numbers:
        return column
    if column.role == TIME:
        return replace(column, unit=_time_unit(column), assumed=True)
    kernel = words_of(column.name)[-2:] == ["current", "now"] and not column.decimal_marks
    if not (unit := UNITS["ua"] if kernel else likely_unit(column.role, column.numbers)):
        keys = [unit.key for unit in units_for(column.role)]
        problem = (
            f"{column.label} has no unit, and values like {quoted(column.sample[0])} show none"
        )
        remedy = f"give it, like {option(column.role, column.name, keys[column.role == CURRENT])}"
        raise UserError(problem, remedy)
    return replace(column, unit=unit, assumed=True)


def is_time_text(sample: Sequence[str]) -> bool:
    """Dates or clock times, and not plain numbers."""
    first = sample[:5]
    return sum(seconds_of(t) is not None or has_date(t) for t in first) > len(first) / 2


def _thousands(column: Column, marks: set[str]) -> str:
    key = column.unit.key if column.unit else ""
    if key in ("mv", "uv"):  # a battery has thousands of them
        return ".,"
    if (
        column.role == TIME
        or key in _BY_THOUSANDS
        or (not key and column.role in (VOLTAGE, CURRENT))
    ):
        if marks:
            return "".join(sorted({".", ","} - marks))
        if column.role == TIME:
            return ""
        has_hundreds = any(re.fullmatch(r"[+-]?[1-9]\d\d", text.strip()) for text in column.sample)
        return ".," if has_hundreds else ","  # 1.250 beside 850 is no fraction
    return ""


def _check_sense(column: Column) -> None:
    odd = [text for text in column.sample if not _makes_sense(column.role, text)]
    # The volts of the mains are 0 for most of a discharge, and would never say that it is back.
    measures = sum(found.value > 1 for found in map(amount, odd) if found) > 1
    if odd and (len(odd) > len(column.sample) / 2 or measures or column.role in (CELL, EVENT)):
        problem = "is neither 1 nor 0" if column.role == ONLINE else f"is no {LABELS[column.role]}"
        remedy = "correct it if the column is meant to be read"
        raise UserError(f"{column.label} {quoted(odd[0])} {problem}", remedy)


def _makes_sense(role: str, text: str) -> bool:
    if role == ONLINE:
        return truth(text) is not None
    if role == EVENT:
        try:
            return bool(parse_event(text.strip()))
        except UserError:
            return False
    found = amount(text)
    return found is not None and (role != CELL or found.value in (0, 1))


def _time_unit(column: Column) -> Unit:
    numbers = column.numbers
    steps = [b - a for a, b in pairwise(numbers) if b > a]
    if all(_SERIAL_DAYS[0] <= number < _SERIAL_DAYS[1] for number in numbers) and steps:
        # As seconds, these would be the times of a log with over 20 rows a second.
        dated = any(word.startswith(("date", "timestamp")) for word in words_of(column.name))
        if median(steps) < (0.5 if dated else 0.05):
            return UNITS["serial"]
    return UNITS[next((key for key, least in _UNIX_TIMES if median(numbers) >= least), "s")]


def _settle_dates(column: Column) -> Column:
    if column.date:
        date = _settle_dates(column.date)
        return replace(column, form="date", unit=date.unit, assumed=date.assumed)
    if is_clock_alone(column.sample):
        return replace(column, form="clock")
    column = replace(column, form="date")
    orders = date_orders(column.sample)
    if (column.unit and column.unit.key in ("dmy", "mdy", "ymd")) or not orders:
        return column
    readings = {tuple(seconds_of(text, order) or 0 for text in column.sample) for order in orders}
    if len({tuple(round(b - a) for a, b in pairwise(times) if a and b) for times in readings}) > 1:
        first, last = quoted(column.sample[0]), quoted(column.sample[-1])
        problem = f"{column.label} goes from {first} to {last}, with the day or the month first"
        remedy = f"say which, with {' or '.join(option(TIME, column.name, o) for o in orders)}"
        raise UserError(problem, remedy)
    evident = len(orders) == 3 and len(readings) == 1
    return replace(column, unit=None if evident else UNITS[orders[0]], assumed=len(readings) > 1)


def is_date_alone(sample: Sequence[str]) -> bool:
    return is_time_text(sample) and not any(map(has_clock, sample[:5]))


def is_clock_alone(sample: Sequence[str]) -> bool:
    return is_time_text(sample) and not any(map(has_date, sample[:5]))
