"""One cell's reader on its own lane, so that a bus that hangs costs only that cell's readings."""

import asyncio
from functools import partial

from batteryd.gauges.reader import CellReader
from batteryd.model.reading import Reading
from batteryd.system.lane import Lane, within

PATIENCE_S = 2
_STALE_S = 10  # a slow bus still counts, but not a reading that was begun this long ago


class Channel:
    def __init__(self, reader: CellReader, lane: Lane) -> None:
        self._reader, self._lane = reader, lane
        self._pending: asyncio.Future[Reading | Exception] | None = None
        self._begun_s = 0.0

    def begin(self, cutoff_mv: int, now: float) -> None:
        """Start a reading, unless the last is still under way or has not been collected."""
        if self._pending is None or (self._pending.done() and now - self._begun_s > _STALE_S):
            self._pending = self._lane.submit(partial(self._reader.read, cutoff_mv))
            self._begun_s = now

    async def collect(self, now: float) -> Reading | Exception:
        pending = self._pending
        overdue = now != self._begun_s  # it has had its patience once
        if pending is None or not (
            pending.done() if overdue else await within(pending, PATIENCE_S)
        ):
            return TimeoutError("the bus hangs")
        self._pending = None
        return pending.result()

    async def arm(self, cutoff_mv: int) -> None:
        await within(self._lane.submit(partial(self._reader.arm, cutoff_mv)), PATIENCE_S / 2)

    def forget(self) -> None:
        """A reading from before a sleep says nothing about now."""
        self._begun_s = float("-inf")

    def close(self) -> None:
        self._lane.close(0)
