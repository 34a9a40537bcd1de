"""Work that may block, kept off the event loop.

Each thing that can hang (the disk, the journal, a plug-in) has a lane: a thread of its own that
runs its jobs in order, so it holds up only itself. Unlike an executor's, a lane's thread does not
keep the process from ending. A gauge has the kind in `timed_lane`.
"""

import asyncio
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Protocol, TypeVar

T = TypeVar("T")


class Lane(Protocol):
    def submit(self, job: Callable[[], T]) -> "asyncio.Future[T | Exception]":
        """Run `job` after those before it. What it raises becomes its result."""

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
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def post(self, job: Callable[[], object]) -> None:
        """Like `submit`, from any thread, with no result."""
        self._jobs.put(job)

    def submit(self, job: Callable[[], T]) -> "asyncio.Future[T | Exception]":
        """Cancelling the future calls the job off."""
        loop = asyncio.get_running_loop()
        future: asyncio.Future[T | Exception] = loop.create_future()

        def deliver(outcome: "T | Exception") -> None:
            if not future.cancelled():
                future.set_result(outcome)

        def run() -> None:
            if not future.cancelled():
                loop.call_soon_threadsafe(deliver, outcome_of(job))

        self.post(run)
        return future

    def close(self, patience_s: float) -> None:
        self._jobs.put(None)
        self._thread.join(patience_s)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            outcome_of(job)  # if it fails, the loop has closed or nobody asked for a result


def aside(
    job: Callable[[], T], make_lane: Callable[[str], Lane] = ThreadLane
) -> "asyncio.Future[T | Exception]":
    """Run a single job on a lane that ends with it."""
    lane = make_lane("aside")
    outcome = lane.submit(job)
    lane.close(0)
    return outcome


class InlineLane:
    """Either kind of lane for virtual time, in which a job takes none."""

    def __init__(self, name: str) -> None:
        self.name = name

    def submit(self, job: Callable[[], T], after_s: float = 0) -> "asyncio.Future[T | Exception]":
        loop = asyncio.get_running_loop()
        future: asyncio.Future[T | Exception] = loop.create_future()

        def run() -> None:
            if not future.cancelled():
                future.set_result(outcome_of(job))

        if after_s > 0:  # and after the other timers of that moment, which play the trace
            loop.call_later(after_s, loop.call_soon, run)
        else:
            run()
        return future

    def close(self, patience_s: float) -> None:
        """No job is ever under way."""
