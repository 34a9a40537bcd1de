"""One cell's reader on its own lane, so that a bus that hangs costs only that cell's readings.

Handing a reading to a thread and back costs three wake-ups and a tussle for the interpreter. So
routine readings are ordered ahead: the lane takes them at their times, and the loop looks later.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from batteryd.gauges.reader import CellReader
from batteryd.model.reading import Reading
from batteryd.system.lane import Lane, outcome_of, within

PATIENCE_S = 2
_STALE_S = 10  # a slow bus still counts, but not a reading that was begun this long ago
_FRESH_S = 1

Result = Reading | Exception


class Order(NamedTuple):
    cutoff_mv: int
    times_s: Sequence[float]
    can_wait: Callable[[Result], bool]  # asked on the lane of each reading but the last


class Channel:
    def __init__(self, reader: CellReader, lane: Lane, now: Callable[[], float]) -> None:
        self._reader, self._lane, self._now = reader, lane, now
        self.before_reading: Callable[[], None] = lambda: None  # for a simulation to catch up
        self._pending: asyncio.Future[Result] | None = None
        self._begun_s = 0.0
        self._ahead: deque[tuple[float, Result]] = deque()  # each with the time that it was begun
        self._ready: Result | None = None

    def order(self, order: Order) -> bool:
        """False if the readings will not be taken that way."""
        if self._pending is not None:
            return False
        return self._lane.later(order.times_s[0] - self._now(), partial(self._fulfil, order))

    def cancel_order(self) -> None:
        self._lane.later(0, None)

    def backlog(self, now: float) -> list[tuple[float, Result]]:
        """The ordered readings that have waited, oldest first."""
        waited = []
        while self._ahead and now - self._ahead[0][0] >= _FRESH_S:
            waited.append(self._ahead.popleft())
        return waited

    def begin(self, cutoff_mv: int, now: float) -> None:
        """Start a reading, unless one is under way or waits to be collected."""
        if self._pending is None or (self._pending.done() and now - self._begun_s > _STALE_S):
            self._pending, self._ready, self._begun_s = None, self._take_ahead(), now
            if self._ready is None:
                self._pending = self._lane.submit(
                    lambda: self._take_ahead() or self._read(cutoff_mv)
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
        self._begun_s = float("-inf")
        self._ahead.clear()

    def close(self) -> None:
        self._lane.close(0)

    def _read(self, cutoff_mv: int) -> Reading:
        self.before_reading()
        return self._reader.read(cutoff_mv)

    def _fulfil(self, order: Order) -> None:
        begun_s, result = self._now(), outcome_of(partial(self._read, order.cutoff_mv))
        self._ahead.append((begun_s, result))
        if (rest := order.times_s[1:]) and order.can_wait(result):
            self.order(order._replace(times_s=rest))

    def _take_ahead(self) -> Result | None:
        now = self._now()
        self.backlog(now)
        return self._ahead.pop()[1] if self._ahead else None
