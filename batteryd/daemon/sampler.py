"""The one path from the chips to a `Sample`, in the service, a replay and the tests alike.

    1. Each module says when it next needs a reading, and the earliest time wins.
    2. Each cell's channel is asked for a reading at that time. If a need changes before then, the
       request is withdrawn and made anew.
    3. The sample is made when all have answered, or `PATIENCE_S` after their time. A late answer
       makes a sample of its own.

No reading waits to be dealt with, so the way to cost less is to read less often.
"""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from batteryd.daemon.channel import PATIENCE_S, Channel
from batteryd.daemon.platform import Platform
from batteryd.model.board import Board
from batteryd.model.events import Event
from batteryd.model.reading import Sample, Status, fresh_cells
from batteryd.model.trouble import Trouble
from batteryd.modules.sense.plausibility import Outcome
from batteryd.modules.sense.sense import Sense

LONGEST_GAP_S = 10
RESTING_GAP_S = 19  # an outage must be seen in 60 s, and a current takes 40 s to show one
SIGNALLED_GAP_S = 30  # where a pin or the kernel tells of an outage: half the unit's watchdog time
SHORTEST_GAP_S = 0.5  # a bq27xxx that is asked more often may reset
_SAME_MOMENT_S = 1e-4
_UNSEEN_SLEEP_S = 2  # the clocks drifted this far apart, so the board slept without a word
_LONGEST_GOODNIGHT_S = 20  # awake this long after "going to sleep", it is not going to


class SampleSink(Protocol):
    """The daemon, as the sampler sees it."""

    @property
    def cutoff_mv(self) -> int: ...

    @property
    def charger_status(self) -> Status | None: ...

    @property
    def holds_sleep(self) -> bool: ...

    def deadlines(self) -> Iterable[float | None]: ...

    async def take(self, sample: Sample, events: list[Event]) -> None: ...

    async def fall_asleep(self) -> None: ...


class Sampler:
    """After a reload it goes on with the time, and the evidence, of the one from `before`."""

    def __init__(
        self, board: Board, platform: Platform, sink: SampleSink, before: "Sampler | None"
    ) -> None:
        self._clock, self._sink = platform.clock, sink
        self.channels = [
            Channel(reader, platform.gauge_lane("gauge"), self._clock, self.replan)
            for reader in platform.readers
        ]
        self.sense: Sense = before.sense if before else Sense(board)
        self.sense.reload(board)
        self.outcomes: Sequence[Outcome] = ()  # of the last reads, believed or not
        self._half_watchdog_s = platform.watchdog_s / 2
        self._gap_s: float = LONGEST_GAP_S
        self._started_s: float = before._started_s if before else self._clock.awake()
        self._slept_s: float = before._slept_s if before else self._clock.now() - self._started_s
        self._last_s: float = before._last_s if before else -SHORTEST_GAP_S
        self._wanted_s: float | None = 0  # since when a reading is wanted out of turn
        self._woke = False
        self._ready_to_sleep: Callable[[], None] | None = None
        self._asleep_at: float | None = None
        self._alarm: asyncio.Future[None] | None = None

    def now(self) -> float:
        return self._clock.awake() - self._started_s

    def read_soon(self) -> None:
        self._wanted_s = self.now()
        self.replan()

    def replan(self) -> None:
        """A deadline has moved, or a channel has answered."""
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
            if self._ready_to_sleep and not self._sink.holds_sleep:
                self._asleep_at = self.now()
                try:
                    await self._sink.fall_asleep()
                finally:
                    self._release_sleep()
            if self._asleep_at is None:
                if await self._sample(max(self._due_s(), self.now())):
                    trouble.end()
            elif self._has_come(goodnight_s := self._asleep_at + _LONGEST_GOODNIGHT_S):
                self.wake()
            else:
                await self._nap(goodnight_s)

    def _due_s(self) -> float:
        last_s = self._last_s
        if self._woke:
            return last_s
        if self._wanted_s is not None or any(channel.answered for channel in self.channels):
            return last_s + SHORTEST_GAP_S
        due_s = last_s + min(self._gap_s, self._half_watchdog_s)
        for deadline in (*self._sink.deadlines(), *[f.retry_at for f in self.sense.filters]):
            if deadline is not None and last_s < deadline < due_s:
                due_s = deadline
        return max(due_s, last_s + SHORTEST_GAP_S)

    async def _sample(self, at_s: float) -> bool:
        """False if the plan changed before that time had come."""
        cutoff_mv, asked = self._sink.cutoff_mv, []
        for channel, each in zip(self.channels, self.sense.filters, strict=True):
            if self._wanted_s is not None or channel.answered or not each.resting(at_s):
                channel.request(at_s - self.now(), cutoff_mv)
                asked.append(channel)
        if not await self._wait_for(asked, at_s):
            for channel in asked:
                channel.withdraw()
            return False

        ages_s, outcomes = [], []
        for channel in self.channels:
            if channel.answered and channel in asked:
                ages_s.append(channel.age_s)
            outcomes.append(channel.collect() if channel in asked else None)
        now, self.outcomes = self.now(), outcomes
        slept_s = self._clock.now() - now - self._started_s
        woke = self._woke or slept_s - self._slept_s > _UNSEEN_SLEEP_S
        at_s = max(at_s, now - min(ages_s, default=now))  # a busy machine may have begun late
        self._last_s, self._slept_s, self._woke = at_s, slept_s, False
        if self._wanted_s is not None and self._wanted_s <= at_s + _SAME_MOMENT_S:
            self._wanted_s = None

        time_s, charger_status = self._started_s + slept_s + at_s, self._sink.charger_status
        sample, events = self.sense.step(outcomes, charger_status, time_s, at_s, woke=woke)
        self._gap_s = self._gap_after(sample)
        await self._sink.take(sample, events)
        if self._sink.cutoff_mv != cutoff_mv and fresh_cells(sample.cells):
            await self.arm_alerts(self._sink.cutoff_mv)
        return True

    def _gap_after(self, sample: Sample) -> float:
        """The longest that the next reading may be left."""
        if not sample.flow.resting:
            return LONGEST_GAP_S
        return SIGNALLED_GAP_S if self.sense.flow.signals.online else RESTING_GAP_S

    async def _wait_for(self, asked: list[Channel], at_s: float) -> bool:
        while True:
            awaited = any(channel.awaited for channel in asked)
            until_s = at_s + PATIENCE_S * awaited
            if self._has_come(until_s):
                return True
            await self._nap(until_s)
            if not self._has_come(at_s):
                return False

    def _has_come(self, awake_s: float) -> bool:
        return awake_s - self.now() <= _SAME_MOMENT_S

    async def _nap(self, until_s: float) -> None:
        """Until then, or until `replan`."""
        loop = asyncio.get_running_loop()
        self._alarm = loop.create_future()
        timer = loop.call_later(until_s - self.now(), self.replan)
        try:
            await self._alarm
        finally:
            timer.cancel()

    def _release_sleep(self) -> None:
        ready, self._ready_to_sleep = self._ready_to_sleep, None
        if ready is not None:
            ready()
