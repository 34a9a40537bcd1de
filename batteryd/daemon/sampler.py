"""The one reader, and the daemon's only timer: it reads when the first of the modules is due."""

import asyncio
from collections.abc import Callable, Iterable
from typing import Protocol

from batteryd.daemon.channel import Channel
from batteryd.daemon.platform import Platform
from batteryd.model.board import Board
from batteryd.model.events import Event
from batteryd.model.reading import Sample, Status
from batteryd.model.trouble import Trouble
from batteryd.modules.sense import Sense
from batteryd.modules.sense.screen import Outcome

LONGEST_GAP_S = 10
SHORTEST_GAP_S = 0.5  # a bq27xxx that is asked more often may reset
_ROUTINE_S = 2  # a reading this far off is ordered ahead. A check's are not: they are in a hurry.
_READING_S = 0.04  # what an ordered reading is given before the loop looks for it
_UNSEEN_SLEEP_S = 2  # the clocks drifted this far apart, so the board slept without a word
_LONGEST_GOODNIGHT_S = 20  # awake this long after "going to sleep", it is not going to


class Customer(Protocol):
    """The daemon, as the sampler sees it."""

    @property
    def cutoff_mv(self) -> int: ...

    @property
    def told(self) -> Status | None: ...

    @property
    def holds_sleep(self) -> bool: ...

    def deadlines(self) -> Iterable[float | None]: ...

    async def take(self, sample: Sample, events: list[Event]) -> None: ...

    async def fall_asleep(self) -> None: ...


class Sampler:
    def __init__(self, board: Board, platform: Platform, customer: Customer) -> None:
        self._clock, self._customer = platform.clock, customer
        self.channels = [Channel(r, platform.lane("gauge"), self.now) for r in platform.readers]
        self.sense = Sense(board)
        self._started_s = self._clock.awake()
        self._slept_s = self._clock.now() - self._started_s
        self._last_s = -SHORTEST_GAP_S
        self._wanted = True
        self._woke = False
        self._ready_to_sleep: Callable[[], None] | None = None
        self._asleep_at: float | None = None
        self._alarm: asyncio.Future[None] | None = None

    def now(self) -> float:
        return self._clock.awake() - self._started_s

    def read_soon(self) -> None:
        self._wanted = True
        self.replan()

    def replan(self) -> None:
        """A deadline has moved."""
        if self._alarm is not None and not self._alarm.done():
            self._alarm.set_result(None)

    def prepare_for_sleep(self, ready: Callable[[], None]) -> None:
        if self._asleep_at is not None:
            ready()
        else:
            self._release_sleep()
            self._ready_to_sleep = ready
            self.replan()

    def wake(self) -> None:
        self._release_sleep()
        self._asleep_at, self._woke = None, True
        self.read_soon()

    def close(self) -> None:
        self._release_sleep()
        for channel in self.channels:
            channel.close()

    async def arm_alerts(self, cutoff_mv: int) -> None:
        for channel in self.channels:
            await channel.arm(cutoff_mv)

    async def run(self, trouble: Trouble) -> None:
        while True:
            if self._ready_to_sleep and not self._customer.holds_sleep:
                self._asleep_at = self.now()
                try:
                    await self._customer.fall_asleep()
                finally:
                    self._release_sleep()
            wait_s = self._due_s() - self.now()
            if wait_s > 1e-4:
                await self._nap(wait_s)
            else:
                await self._sample()
                trouble.end()

    def _due_s(self) -> float:
        last_s = self._last_s
        if self._asleep_at is not None:
            return self._asleep_at + _LONGEST_GOODNIGHT_S
        if self._woke:
            return last_s
        if self._wanted:
            return last_s + SHORTEST_GAP_S
        due_s = last_s + LONGEST_GAP_S
        for deadline in (*self._customer.deadlines(), *[s.retry_at for s in self.sense.screens]):
            if deadline is not None and last_s < deadline < due_s:
                due_s = deadline
        return max(due_s, last_s + SHORTEST_GAP_S)

    async def _nap(self, seconds: float) -> None:
        if seconds > _ROUTINE_S and self._asleep_at is None:
            watched = zip(self.channels, self.sense.screens, strict=True)
            cutoff_mv = self._customer.cutoff_mv
            ordered = [c.order(cutoff_mv, seconds) for c, screen in watched if screen.cell.fresh]
            seconds += _READING_S * any(ordered)
        loop = asyncio.get_running_loop()
        self._alarm = loop.create_future()
        timer = loop.call_later(seconds, self.replan)
        try:
            await self._alarm
        finally:
            timer.cancel()
            for channel in self.channels:
                channel.cancel_order()

    async def _sample(self) -> None:
        time_s, now = self._clock.now(), self.now()
        slept_s = time_s - now - self._started_s
        woke = (
            self._woke or self._asleep_at is not None or slept_s - self._slept_s > _UNSEEN_SLEEP_S
        )
        self._last_s, self._slept_s, self._asleep_at = now, slept_s, None
        asked = [woke or self._wanted or not screen.resting(now) for screen in self.sense.screens]
        self._wanted = self._woke = False
        cutoff_mv = self._customer.cutoff_mv
        for channel, ask in zip(self.channels, asked, strict=True):
            if woke:
                channel.forget()
            if ask:
                channel.begin(cutoff_mv, now)
        outcomes: list[Outcome] = []
        for channel, ask in zip(self.channels, asked, strict=True):
            outcomes.append(await channel.collect(now) if ask else None)
        sample, events = self.sense.step(outcomes, self._customer.told, time_s, now, woke=woke)
        await self._customer.take(sample, events)
        if self._customer.cutoff_mv != cutoff_mv and any(cell.fresh for cell in sample.cells):
            await self.arm_alerts(self._customer.cutoff_mv)

    def _release_sleep(self) -> None:
        ready, self._ready_to_sleep = self._ready_to_sleep, None
        if ready is not None:
            ready()
