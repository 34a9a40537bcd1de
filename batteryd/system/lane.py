"""Work that may block, kept off the event loop.

Each thing that can hang (a gauge, the disk, the journal, a plug-in) has a lane of its own, so it
holds up only itself. Unlike an executor's, a lane's thread does not keep the process from ending.
"""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Protocol, TypeVar

from batteryd.system.alarm import Alarm

T = TypeVar("T")


class Lane(Protocol):
    def submit(self, job: Callable[[], T]) -> "asyncio.Future[T | Exception]":
        """Run `job` after those before it. What it raises becomes its result."""

    def later(self, seconds: float, job: Callable[[], None] | None) -> bool:
        """Run `job` then, in place of any earlier such order, and wake nobody now. False if not."""

    def close(self, patience_s: float) -> None:
        """Wait that long, at most, for the jobs that are left."""


def outcome_of(job: Callable[[], T]) -> T | Exception:
    try:
        return job()
    except Exception as error:
        return error


async def within(future: "asyncio.Future[T]", seconds: float) -> bool:
    """Whether the future finishes in time. It goes on either way."""
    if not future.done():
        await asyncio.wait([future], timeout=seconds)
    return future.done()


class ThreadLane:
    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._turn = threading.Lock()
        self._alarm: Alarm | None = None
        self._ordered: Callable[[], None] | None = None
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def post(self, job: Callable[[], object]) -> None:
        """Like `submit`, from any thread, with no result."""
        self._jobs.put(job)

    def submit(self, job: Callable[[], T]) -> "asyncio.Future[T | Exception]":
        loop = asyncio.get_running_loop()
        future: asyncio.Future[T | Exception] = loop.create_future()

        def deliver(outcome: T | Exception) -> None:
            if not future.cancelled():
                future.set_result(outcome)

        self.post(lambda: loop.call_soon_threadsafe(deliver, outcome_of(job)))
        return future

    def later(self, seconds: float, job: Callable[[], None] | None) -> bool:
        if self._alarm is None and job is not None:
            with contextlib.suppress(OSError):
                self._alarm = Alarm(self._ring)
        if self._alarm is not None and (job or self._ordered):
            self._ordered = job
            self._alarm.set(max(seconds, 1e-6) if job else 0)
        return self._ordered is not None

    def close(self, patience_s: float) -> None:
        alarm, self._alarm = self._alarm, None
        if alarm is not None:
            alarm.close()
        self._jobs.put(None)
        self._thread.join(patience_s)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            with self._turn:
                outcome_of(job)  # if it fails, the loop has closed or nobody asked for a result

    def _ring(self) -> None:
        with self._turn:
            job, self._ordered = self._ordered, None
            if job is not None:
                outcome_of(job)


class InlineLane:
    """For virtual time, in which nothing takes any."""

    def __init__(self, name: str) -> None:
        self.name = name

    def submit(self, job: Callable[[], T]) -> "asyncio.Future[T | Exception]":
        future: asyncio.Future[T | Exception] = asyncio.get_running_loop().create_future()
        future.set_result(outcome_of(job))
        return future

    def later(self, seconds: float, job: Callable[[], None] | None) -> bool:
        return False

    def close(self, patience_s: float) -> None:
        """Every job was finished when it was submitted."""
