"""Finds a table's header among the lines that open a file."""

import csv
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from batteryd.traces.names import OWN_NAME, meaning_of
from batteryd.traces.row import TIME, VOLTAGE
from batteryd.traces.times import seconds_of
from batteryd.traces.units import plain_name

MAX_TITLE_LINES = 50
SPACES = " "  # as a separator, any run of them
_SEPARATORS = ",;\t|"
_MOST_NAMES = 500  # that are looked at, in a line that may be the header
_NUMERIC = re.compile(r"""[\s"'\[]*[-+−]?[.,]?\d[^a-z]*(?:[a-z]{1,3}\b[^a-z]*)*$""", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#+|#N/A|#[A-Z/0]+[!?]")


class Header(NamedTuple):
    line: int  # its number, or that of the line above the first row if the columns have no names
    separator: str
    names: list[str]


class _Merits(NamedTuple):
    """Of a line as the header, the weightiest first. Of equals, the one nearest the rows wins."""

    has_time_s: bool
    complete: bool  # it has a time and a voltage
    separated: bool  # by more than spaces, which any title has
    no_remark: bool
    known: int
    width: int


def find_header(lines: Sequence[str], chosen: Collection[str]) -> Header | None:
    """The line above the rows that names the most. `chosen` are names that the user has given."""
    candidates: list[tuple[_Merits, Header]] = []
    first_row: Header | None = None
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        if not line.strip():
            continue
        for separator in [s for s in _SEPARATORS if s in line] or [SPACES]:
            names = _split(line, separator)
            if len(names) < 2:
                continue
            merits = _merits(names, separator, chosen)
            if not merits.complete and sum(map(_is_value, names)) > 1:
                if not is_remark(names):
                    first_row = first_row or Header(number - 1, separator, [""] * len(names))
            elif merits.known or not first_row:
                candidates.append((merits, Header(number, separator, names)))
                first_row = None if merits.complete else first_row
        if first_row and any(merits.complete for merits, _ in candidates):
            break
    if not candidates:
        return first_row
    merits, best = max(candidates)
    if first_row and not merits.complete and best.separator != first_row.separator:
        return first_row  # what stands above it is a title
    return best


def _is_value(text: str) -> bool:
    return bool(_NUMERIC.match(text)) or seconds_of(text) is not None


def _merits(names: Sequence[str], separator: str, chosen: Collection[str]) -> _Merits:
    names = names[:_MOST_NAMES]
    meanings = [meaning for name in names if (meaning := meaning_of(name))]
    roles = {meaning.role for meaning in meanings}
    plain = set(map(plain_name, names))
    named = len(plain.intersection(map(plain_name, chosen)).difference(map(str, range(100)), [""]))
    complete = len(roles & {TIME, VOLTAGE}) + named > 1 or {"entity_id", "state"} <= plain
    own = complete and any(m.role == TIME and m.rank == OWN_NAME for m in meanings)
    known = len(meanings) + named
    return _Merits(own, complete, separator != SPACES, not is_remark(names), known, len(names))


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return split_at_spaces(line.lstrip("# ")) if line.strip("#\n ") else []
    cells = next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def split_at_spaces(line: str, width: int = 0) -> list[str]:
    """A unit stays with its name. In a row that is wider than `width`, so do a time and a unit."""
    cells = re.findall(r'"[^"]*"|\S+(?: [(\[][^\s)\]]*[)\]]| %)?', line)
    if 0 < width < len(cells):
        cells = re.findall(
            r"\S+(?: \d\d?:\d\d\S*)?(?: (?:[AP]M|[mµu]?[VA]|s|%|°[CF])(?!\S))?", line
        )
    return [cell.strip('"') for cell in cells]


def is_remark(cells: Sequence[str]) -> bool:
    """Also an empty row, and the fence around a table that was pasted from a chat."""
    text = "".join(cells).strip(" \t\x1a\xa0\0")
    return not text or (
        text.startswith(("#", "```")) and not _SPREADSHEET_ERROR.fullmatch(cells[0])
    )
