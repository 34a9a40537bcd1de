"""Which column of a log is taken for what.

The user's choice comes first, then batteryd's own name for a role, then the likeliest other name.
Where the time or the voltage is in doubt the log is refused. Any other doubt is a warning.
"""

from collections.abc import Sequence
from dataclasses import replace

from batteryd.model.errors import UserError, did_you_mean
from batteryd.model.text import quoted
from batteryd.traces.cells import names_the_supply, truth
from batteryd.traces.column import (
    Column,
    is_clock_alone,
    is_date_alone,
    is_time_text,
    readings,
    settle,
    unit_in_cells,
)
from batteryd.traces.entities import Entities
from batteryd.traces.names import LABELS, OWN_NAME, Choice, Meaning, meaning_of, option
from batteryd.traces.notes import Notes
from batteryd.traces.row import CELL, CURRENT, EVENT, ONLINE, QUANTITIES, ROLES, TIME, VOLTAGE
from batteryd.traces.table import Table
from batteryd.traces.units import plain_name, unit_of, units_for, words_of

_FOR_PEOPLE = ("date", "shown_percent", "note", "")  # in the export of batteryd's own history
_BY_VALUES, _LAST_RESORT = (8,), (9,)  # ranks, behind that of any name
_MOST_LISTED = 12
_DISCHARGED = 0.97  # of the first voltage: lower than a charging battery ends up


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + f" and {more} more" * (more > 0)


def _values_show(role: str, name: str, sample: Sequence[str]) -> bool:
    """Dates are a time under any name, and a UPS's status says whether it is on mains."""
    if role == TIME:
        return is_time_text(sample) and not is_date_alone(sample)
    if role != ONLINE or not {"status", "state", "source", "power"}.intersection(words_of(name)):
        return False
    supplies = {"ol", "ob", "online", "onbatt", "mains", "ac", "battery"}
    return bool(sample) and all(
        supplies.intersection(words_of(text)) and truth(text) is not None for text in set(sample)
    )


class Layout:
    def __init__(self, table: Table | Entities, choices: Sequence[Choice], notes: Notes) -> None:
        self.names, self._notes = table.names, notes
        self._choices = {choice.role: choice for choice in choices}
        self._is_own = not choices and all(
            name.lower() in (*ROLES, *_FOR_PEOPLE) for name in self.names
        )
        self._samples = [readings(texts) for texts in table.samples(whole=not self._is_own)]
        self._meanings = [
            meaning_of(name, unit_of(unit) or unit_in_cells(sample))
            for name, unit, sample in zip(self.names, table.units, self._samples, strict=True)
        ]
        self.columns: dict[str, Column] = {}
        for choice in self._choices.values():
            if choice.name:
                self.columns[choice.role] = self._chosen(choice)
        for role in ROLES:
            if role not in self._choices and (column := self._likeliest(role)):
                self.columns[role] = column
            if role in (TIME, VOLTAGE) and role not in self.columns:
                problem = f"there is no column {role} among {_listed(self.names)}"
                raise UserError(problem, f"name the one to take, with {option(role, 'NAME')}")
        self._join_date()
        self._settle()
        self._doubt_units(table.units)
        self._doubt_names()
        self._doubt_sign()

    @property
    def taken(self) -> set[int]:
        return {index for column in self.columns.values() for index in column.places}

    def describe(self) -> str:
        """One line. It is empty for a trace that has batteryd's own names and units."""
        columns = [self.columns[role] for role in ROLES if role in self.columns]
        own_units = all(c.unit in (None, *units_for(c.role)[:1]) for c in columns)
        if self._is_own and own_units and columns[0].name.lower() == TIME:
            return ""
        taken = self.taken
        left_out = [
            name or f"column {index + 1}"
            for index, name in enumerate(self.names)
            if index not in taken and (name or self._samples[index])
        ]
        line = ", ".join(column.describe() for column in columns)
        return f"{line}; left out: {_listed(left_out)}" if left_out else line

    def _column(self, role: str, index: int, *, optional: bool) -> Column:
        meaning, sample = self._meanings[index], self._samples[index]
        if meaning is None or meaning.role != role:
            last_word = "".join(words_of(self.names[index])[-1:])
            unit = unit_in_cells(sample) or unit_of(last_word)
            meaning = Meaning(role, unit if unit and unit.role == role else None, ())
        reverse = meaning.reverse and not (sample and all(map(names_the_supply, sample)))
        return Column(role, index, self.names[index], meaning.unit, sample, optional, reverse)

    def _chosen(self, choice: Choice) -> Column:
        places = range(len(self.names))
        found = (
            [i for i in places if self.names[i] == choice.name]
            or [i for i in places if words_of(self.names[i]) == words_of(choice.name) != []]
            or [i for i in places if str(i + 1) == choice.name]
        )
        if len(found) != 1:
            problem = f"there {'are several columns' if found else 'is no column'} "
            problem += f"{quoted(choice.name)} among {_listed(self.names)}"
            raise UserError(problem, "give --column a name from the header, or a number from 1")
        column = self._column(choice.role, found[0], optional=False)
        return replace(column, unit=choice.unit or column.unit, reverse=choice.reverse)

    def _likeliest(self, role: str) -> Column | None:
        ranks = self._candidates(role)
        if not ranks:
            return None
        lowest = min(ranks.values())
        best = [index for index, rank in ranks.items() if rank == lowest]
        own = lowest == OWN_NAME
        # `online` is younger than the other names, and older traces may use it for anything.
        strict = role in (TIME, VOLTAGE) or (own and role != ONLINE)
        if role in (CELL, EVENT):  # another logger has cells and events of its own
            strict = all(plain_name(self.columns[r].name) == r for r in (TIME, VOLTAGE))
        if len(best) == 1 or (role == TIME and not own):  # any of a log's clocks will do
            return self._column(role, best[0], optional=not strict)
        names = [self.names[index] for index in best]
        problem = f"{_listed(names)} could each be the {LABELS[role]}"
        if own:
            problem = f"there are two columns {role}"
        which = str(best[0] + 1) if names.count(names[0]) > 1 else names[0]
        remedy = f"choose one, like {option(role, which)}"
        if strict:
            raise UserError(problem, remedy)
        self._notes.warn(f"{problem}, so none is taken: {remedy}")
        return None

    def _candidates(self, role: str) -> dict[int, tuple[int, ...]]:
        """The free columns that could have this role, each with its rank."""
        taken = self.taken
        free = [index for index in range(len(self.names)) if index not in taken]
        device: frozenset[str] = frozenset()  # of several devices, the one that gave the voltage
        if VOLTAGE in self.columns and role != TIME:
            voltage = self._meanings[self.columns[VOLTAGE].index]
            device = voltage.device if voltage else device
        ranks = {}
        for index in free:
            meaning, sample = self._meanings[index], self._samples[index]
            if meaning and meaning.role == role and (role == VOLTAGE or meaning.device <= device):
                poor = not sample or (role == TIME and is_date_alone(sample))
                if meaning.rank == OWN_NAME or not poor:
                    ranks[index] = meaning.rank
                elif role in (TIME, VOLTAGE):
                    ranks[index] = _LAST_RESORT
            elif not meaning and _values_show(role, self.names[index], sample):
                ranks[index] = _BY_VALUES
        return ranks

    def _join_date(self) -> None:
        """A time of day in one column, and its date in another."""
        time, taken = self.columns[TIME], self.taken
        if not is_time_text(time.sample):
            return
        free = [
            self._column(TIME, i, optional=False) for i in range(len(self.names)) if i not in taken
        ]
        dates = [c for c in (time, *free) if is_date_alone(c.sample)]
        clocks = [c for c in (time, *free) if is_clock_alone(c.sample)]
        meaning = self._meanings[time.index]
        elapsed = meaning is not None and meaning.rank[-1] == 0  # like "Test time"
        if time in dates and len(clocks) == 1:
            self.columns[TIME] = replace(clocks[0], date=time)
        elif time in clocks and len(dates) == 1 and not elapsed:
            self.columns[TIME] = replace(time, date=replace(dates[0], unit=time.unit))

    def _settle(self) -> None:
        numeric = [column for role, column in self.columns.items() if role in (TIME, *QUANTITIES)]
        marks = {mark for column in numeric for mark in column.decimal_marks}
        for role, column in list(self.columns.items()):
            try:
                self.columns[role] = settle(column, marks)
            except UserError as error:
                if not column.optional:
                    raise
                self._notes.warn(f"{error.problem}, so the column is left out: {error.remedy}")
                del self.columns[role]

    def _doubt_units(self, row_of_units: Sequence[str]) -> None:
        for column in self.columns.values():
            text, unit = row_of_units[column.index], column.unit
            found = unit_of(text)
            if (
                unit
                and not column.form
                and words_of(text)
                and not (found and found.role == unit.role)
            ):
                said = f"{quoted(text)} under {column.label} is no unit for it"
                self._notes.warn(f"{said}, so it is read in {unit.symbol}")

    def _doubt_names(self) -> None:
        lacking = [role for role in ROLES if role not in self.columns and role not in self._choices]
        taken = self.taken
        for index, name in enumerate(self.names):
            unknown = index not in taken and not self._meanings[index] and name not in _FOR_PEOPLE
            if unknown and (role := did_you_mean(plain_name(name), lacking)):
                said = f"{quoted(name)} is left out: if it is {role}, give {option(role, name)}"
                self._notes.warn(said)

    def _doubt_sign(self) -> None:
        """Many loggers count a discharge as positive."""
        current = self.columns.get(CURRENT)
        if not current or not current.unit or current.name == CURRENT or CURRENT in self._choices:
            return
        amps, volts = current.numbers, self.columns[VOLTAGE].numbers
        charges = sum(amps) > 0 and sum(value < 0 for value in amps) < len(amps) / 4
        if charges and volts and volts[-1] < volts[0] * _DISCHARGED:
            reverse = option(CURRENT, f"-{current.name}", current.unit.key)
            said = f"{current.label} is positive, which means charging, yet the voltage falls"
            self._notes.warn(f"{said}: to reverse it, give {reverse}")
