"""A supervised task that takes samples in order."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable

from batteryd.model.reading import Sample
from batteryd.model.trouble import Trouble

_MAX_BACKLOG = 16


async def supervise(name: str, run: Callable[[Trouble], Awaitable[None]], pause_s: float) -> None:
    """Start `run` again whenever it raises. It ends the trouble when it has made progress."""
    trouble = Trouble(f"the {name} worker has recovered")
    while True:
        try:
            await run(trouble)
        except Exception:
            trouble.begin(f"the {name} worker failed, and is restarted", traceback=True)
            await asyncio.sleep(pause_s)


class Worker:
    def __init__(self, name: str, handle: Callable[[Sample], Awaitable[None] | None]) -> None:
        self._handle = handle
        self._inbox: deque[Sample] = deque(maxlen=_MAX_BACKLOG)
        self._waiting: asyncio.Future[None] | None = None
        self.finished: Sample | None = None  # the last sample that it got through
        self.task = asyncio.create_task(supervise(name, self._run, 0), name=name)

    def post(self, sample: Sample) -> None:
        """Idle workers run in the order in which they were posted to, in one turn of the loop."""
        self._inbox.append(sample)
        if self._waiting is not None and not self._waiting.done():
            self._waiting.set_result(None)

    async def _run(self, trouble: Trouble) -> None:
        loop = asyncio.get_running_loop()
        while True:
            while self._inbox:
                sample = self._inbox.popleft()
                if (rest := self._handle(sample)) is not None:
                    await rest
                self.finished = sample
                trouble.end()
            self._waiting = loop.create_future()
            await self._waiting
