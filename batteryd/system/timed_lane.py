"""A lane whose thread sleeps on a kernel timer, which the loop can set without waking it.

A reading then costs two wake-ups: this thread's when it is due, and the loop's with the answer.
A timer on the loop that handed the job to a thread would cost a third. The answer comes
by an eventfd, since `call_soon_threadsafe` and its socket take a twentieth of the daemon's time.
"""

import asyncio
import ctypes
import os
import struct
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from batteryd.system.lane import outcome_of

T = TypeVar("T")

_libc = ctypes.CDLL(None, use_errno=True)  # Python has timerfd from 3.13
# A struct itimerspec is four longs. A 32-bit libc with 64-bit time has a wider one by this name.
_settime64 = getattr(_libc, "__timerfd_settime64", None)


class TimedLane(Protocol):
    def submit(self, job: Callable[[], T], after_s: float = 0) -> "asyncio.Future[T | Exception]":
        """Run `job` then, in place of any that has not begun. What it raises is its result."""

    def close(self, patience_s: float) -> None: ...


class TimerfdLane:
    """`speed` is how many of the loop's seconds pass in a real one."""

    def __init__(self, name: str, speed: float = 1) -> None:
        self._speed, self._loop = speed, asyncio.get_running_loop()
        # Jobs go one way and outcomes the other. A deque needs no lock.
        self._next: deque[tuple[Callable[[], Any], asyncio.Future[Any]]] = deque(maxlen=1)
        self._outcomes: deque[tuple[Any, asyncio.Future[Any]]] = deque()
        self._open = threading.Lock()  # held to set the timer, and to close it
        self._closed = False
        self._timer: int = _libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_CLOEXEC)
        if self._timer < 0:
            raise OSError(ctypes.get_errno(), "the kernel gives no timerfd")
        self._done = os.eventfd(0)
        self._loop.add_reader(self._done, self._deliver)
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], T], after_s: float = 0) -> "asyncio.Future[T | Exception]":
        future: asyncio.Future[T | Exception] = self._loop.create_future()
        self._next.append((job, future))
        self._ring_in(after_s / self._speed)
        return future

    def close(self, patience_s: float) -> None:
        if not self._closed:
            self._loop.remove_reader(self._done)
            self._ring_in(0, last=True)
        self._thread.join(patience_s)

    def _ring_in(self, seconds: float, *, last: bool = False) -> None:
        once_after = 0, 0, *divmod(max(round(seconds * 1e9), 1), 10**9)  # 0 would switch it off
        when = struct.pack("4q" if _settime64 else "4l", *once_after)
        with self._open:
            if not self._closed:
                self._closed = last
                (_settime64 or _libc.timerfd_settime)(self._timer, 0, when, None)

    def _work(self) -> None:
        while os.read(self._timer, 8) and not self._closed:
            if self._next:
                job, future = self._next.pop()
                if not future.cancelled():
                    self._outcomes.append((outcome_of(job), future))
                    os.eventfd_write(self._done, 1)
        with self._open:
            os.close(self._timer)
            os.close(self._done)

    def _deliver(self) -> None:
        os.eventfd_read(self._done)
        while self._outcomes:
            outcome, future = self._outcomes.popleft()
            if not future.cancelled():
                future.set_result(outcome)
