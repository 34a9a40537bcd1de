"""The history: points and marks in time order, packed into chunks. docs/store.md has the format.

Its time is its own, in milliseconds, and never decreases. Dates only label it.
"""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from batteryd.model.reading import Status

DAY_MS = 86_400_000
FAILED, ABSENT = "failed", "absent"  # in the place of a cell's values
_MAX_CHUNK_BYTES = 4_000_000  # unpacked. The largest that batteryd writes is a tenth of it.


class Values(NamedTuple):
    """What one cell's gauge said."""

    voltage_mv: float
    current_ma: float | None
    temp_dc: float | None
    soc_pct: float | None
    full_mah: float | None
    cycles: float | None


class Point(NamedTuple):
    """A reading, which holds until the next. Its current is the mean over that time."""

    ms: int
    cells: tuple[Values | str, ...]
    charger_status: str | None  # the charger's state, if a line or a write gave it
    status: str
    shown_pct: int | None
    cutoff_mv: int  # across all series cells
    full_mah: float | None
    cycles: int | None
    outage: bool | None = None  # one is under way. The first release did not record it.
    late_s: int = 0  # at an outage's first point in a run: how long it had lasted by then

    @property
    def on_battery(self) -> bool:
        """Where `outage` was not recorded, what the charger's state or the status suggests."""
        if self.outage is None:
            return (self.charger_status or self.status) == Status.DISCHARGING
        return self.outage

    @property
    def current_ma(self) -> float | None:
        known = [values.current_ma for values in self.readings if values.current_ma is not None]
        return sum(known) if known else None

    @property
    def readings(self) -> list[Values]:
        return [cell for cell in self.cells if isinstance(cell, Values)]

    @property
    def lowest_mv(self) -> float | None:
        return min((values.voltage_mv for values in self.readings), default=None)


class Kind(StrEnum):
    START = "start"
    STOP = "stop"  # it lasts until the next point, and so does a sleep
    SLEEP = "sleep"
    DATE = "date"  # the wall clock at this moment, in seconds
    TUNABLES = "tunables"  # all that were written since the start, a line of NAME=VALUE each
    BOARD = "board"  # the host's name, and on a second line the battery in words
    UNLISTED = "unlisted"  # how many outages the thinning has dropped here
    READ = "read"  # a write changed nothing, but caused a reading
    POWER_OFF = "power-off"
    UNDER_VOLTAGE = "under-voltage"
    REPORT = "report"
    POWER_LOST = "power-lost"
    POWER_BACK = "power-back"
    NOTE = "note"
    HEALTH = "health"


PAUSES = (Kind.STOP, Kind.SLEEP)
STANDING = (Kind.DATE, Kind.TUNABLES, Kind.BOARD)  # each chunk repeats them, to stand alone
UNCLEAN = "unclean"  # the text of a stop that the daemon did not live to write
ANNOUNCED = (  # by gravity
    Kind.POWER_OFF,
    Kind.UNDER_VOLTAGE,
    Kind.REPORT,
    Kind.POWER_LOST,
    Kind.POWER_BACK,
    Kind.NOTE,
    Kind.HEALTH,
)


class Mark(NamedTuple):
    ms: int
    kind: str  # a `Kind`, or one that a later version has added
    text: str = ""


Entry = Point | Mark


class Chunk(NamedTuple):
    start_ms: int
    end_ms: int
    date: float  # the wall clock at its end
    data: bytes

    @classmethod
    def of(cls, entries: Sequence[Entry], date: float) -> "Chunk":
        return cls(entries[0].ms, entries[-1].ms, date, zlib.compress(to_json(entries).encode()))

    def json(self) -> str:
        try:
            return zlib.decompressobj().decompress(self.data, _MAX_CHUNK_BYTES).decode()
        except zlib.error as error:
            raise ValueError(error) from None

    def entries(self) -> list[Entry]:
        """Raises ValueError if it is damaged."""
        return from_json(self.json(), self.start_ms)


def joined(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Chunks' entries as one story: without the repeats, and with the stop that a crash hid."""
    running_ms: int | None = None
    date_at_zero, tunables, board = float("-inf"), "", ""
    for entry in entries:
        match entry:
            case Point():
                running_ms = entry.ms
            case Mark(ms, Kind.DATE, text):
                if abs(float(text) - ms / 1000 - date_at_zero) < 1:
                    continue
                date_at_zero = float(text) - ms / 1000
            case Mark(_, Kind.TUNABLES, text):
                if text == tunables:
                    continue
                tunables = text
            case Mark(_, Kind.BOARD, text):
                if text == board:
                    continue
                board = text
            case Mark(ms, Kind.START | Kind.STOP as kind):
                if kind == Kind.START and running_ms is not None:
                    yield Mark(min(running_ms + 1, ms), Kind.STOP, UNCLEAN)
                running_ms, tunables = None, ""
            case Mark(ms) if running_ms is not None:
                running_ms = ms
        yield entry


def to_json(entries: Sequence[Entry]) -> str:
    """An array for each entry, with the time since the one before."""
    rows, last_ms = [], entries[0].ms
    for entry in entries:
        rows.append((entry.ms - last_ms, *entry[1:]))
        last_ms = entry.ms
    return json.dumps(rows, separators=(",", ":"))


def from_json(text: str, start_ms: int) -> list[Entry]:
    entries: list[Entry] = []
    try:
        for step_ms, first, *rest in json.loads(text):
            start_ms += step_ms
            if isinstance(first, str):
                entries.append(Mark(start_ms, first, str(rest[0])))
            else:
                entries.append(Point(start_ms, tuple(map(_cell, first)), *rest[:8]))
    except (TypeError, IndexError) as error:
        raise ValueError(error) from None
    return entries


def _cell(stored: Any) -> Values | str:
    return stored if isinstance(stored, str) else Values(*stored[:6])
