"""Event loops whose time is not the real one, and the clock that reads them."""

import asyncio
import selectors
import time
from typing import Any


class _Skipping(selectors.SelectSelector):
    """Instead of waiting, it moves the time on."""

    microseconds = 0

    def select(self, timeout: float | None = None) -> list[Any]:
        if timeout is None:
            raise RuntimeError("virtual time is waiting for something that can never happen")
        self.microseconds += round(timeout * 1e6)
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self._skipping = _Skipping()
        super().__init__(self._skipping)
        self._clock_resolution = 1e-6  # timers less than this apart fire together

    def time(self) -> float:
        return self._skipping.microseconds / 1e6


class _Hurried(selectors.EpollSelector):
    speed = 1.0

    def select(self, timeout: float | None = None) -> list[Any]:
        return super().select(timeout and timeout / self.speed)


class FastLoop(asyncio.SelectorEventLoop):
    """Real I/O, with time running `speed` times as fast."""

    def __init__(self, speed: float) -> None:
        self._hurried = _Hurried()
        self._hurried.speed = speed
        super().__init__(self._hurried)

    def time(self) -> float:
        return time.monotonic() * self._hurried.speed


class SimClock:
    """The running loop's time, on a trace's scale, with sleep when it is told so."""

    def __init__(self, *, real_date: bool = False) -> None:
        self._real_date = real_date
        self._loop_time = time.monotonic
        self._origin_s = self._began_s = self._slept_s = 0.0
        self._asleep_since: float | None = None

    def begin(self, time_s: float) -> None:
        self._loop_time = asyncio.get_running_loop().time
        self._origin_s, self._began_s = time_s, self._loop_time()

    def loop_time(self, time_s: float) -> float:
        return time_s - self._origin_s + self._began_s

    def sleep(self, asleep: bool) -> None:
        if self._asleep_since is not None:
            self._slept_s += self._loop_time() - self._asleep_since
        self._asleep_since = self._loop_time() if asleep else None

    def now(self) -> float:
        return round((self._loop_time() - self._began_s + self._origin_s) * 1e6) / 1e6

    def awake(self) -> float:
        since = self._asleep_since
        return (self._loop_time() if since is None else since) - self._slept_s

    def wall(self) -> float:
        return time.time() if self._real_date else self.now()
