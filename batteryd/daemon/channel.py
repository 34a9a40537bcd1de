"""One cell's reader on its own lane, so that a bus that hangs costs only that cell's readings.

Handing a reading to a thread and back costs three wake-ups and a tussle for the interpreter. So a
routine reading is ordered ahead: the lane takes it at its time, and the loop looks a moment later.
"""

import asyncio
from collections.abc import Callable
from functools import partial

from batteryd.gauges.reader import CellReader
from batteryd.model.reading import Reading
from batteryd.system.lane import Lane, outcome_of, within

PATIENCE_S = 2
_STALE_S = 10  # a slow bus still counts, but not a reading that was begun this long ago
_AHEAD_FRESH_S = 1

Result = Reading | Exception


class Channel:
    def __init__(self, reader: CellReader, lane: Lane, now: Callable[[], float]) -> None:
        self._reader, self._lane, self._now = reader, lane, now
        self.before_reading: Callable[[], None] = lambda: None  # for a simulation to catch up
        self._pending: asyncio.Future[Result] | None = None
        self._begun_s = 0.0
        self._ahead: tuple[float, Result] | None = None  # with the time that it was begun
        self._ready: Result | None = None

    def order(self, cutoff_mv: int, in_s: float) -> bool:
        """Have a reading taken in `in_s` seconds. False if that is not how it will be done."""
        if self._pending is not None:
            return False
        return self._lane.later(in_s, partial(self._read_ahead, cutoff_mv))

    def cancel_order(self) -> None:
        self._lane.later(0, None)

    def begin(self, cutoff_mv: int, now: float) -> None:
        """Start a reading, unless one is under way or waits to be collected."""
        if self._pending is None or (self._pending.done() and now - self._begun_s > _STALE_S):
            self._ready, self._begun_s = self._take_ahead(), now
            self._pending = (
                None if self._ready else self._lane.submit(partial(self._read, cutoff_mv))
            )

    async def collect(self, now: float) -> Result:
        pending, ready, self._ready = self._pending, self._ready, None
        if pending is not None:
            overdue = now != self._begun_s  # it has had its patience once
            if pending.done() or (not overdue and await within(pending, PATIENCE_S)):
                self._pending, ready = None, pending.result()
        return ready or TimeoutError("the bus hangs")

    async def arm(self, cutoff_mv: int) -> None:
        await within(self._lane.submit(partial(self._reader.arm, cutoff_mv)), PATIENCE_S / 2)

    def forget(self) -> None:
        """A reading from before a sleep says nothing about now."""
        self._begun_s, self._ahead = float("-inf"), None

    def close(self) -> None:
        self._lane.close(0)

    def _read(self, cutoff_mv: int) -> Result:
        self.before_reading()
        return self._take_ahead() or self._reader.read(cutoff_mv)

    def _read_ahead(self, cutoff_mv: int) -> None:
        self._ahead = self._now(), outcome_of(partial(self._read, cutoff_mv))

    def _take_ahead(self) -> Result | None:
        ahead, self._ahead = self._ahead, None
        return ahead[1] if ahead and self._now() - ahead[0] < _AHEAD_FRESH_S else None
