"""Decides when the store is written, and keeps the disk off the event loop."""

import asyncio
import json
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from batteryd.daemon.platform import Platform
from batteryd.model.events import Event, Report
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import Trouble
from batteryd.system.store import Batch, StoredReport, StoreError

COMMIT_EVERY_S = 1800  # to spare an SD card. Reports, sleep, power-off and a stop do not wait.
_MAX_UNWRITTEN = 500
_CLOSING_S = 2


class Recorder:
    """`memory` gives all that the modules want to find again after a restart."""

    def __init__(self, platform: Platform, memory: Callable[[], Mapping[str, Any]]) -> None:
        self._store, self._clock, self._memory = platform.store, platform.clock, memory
        self._lane = platform.lane("store")
        self._trouble = Trouble("the state is being stored again")
        self._unwritten: deque[StoredReport] = deque()
        self._latest: dict[str, str] = {}
        self._queued: asyncio.Future[bool | Exception] | None = None
        self._started = False  # the queued job has begun, so that it is too late to add to it
        self._committed_s = 0.0

    def load(self) -> dict[str, Any]:
        try:
            return self._store.load()
        except StoreError as error:
            self._complain(error)
            return {}

    def add(self, report: Report) -> None:
        if len(self._unwritten) < _MAX_UNWRITTEN:
            self._unwritten.append(StoredReport(self._clock.wall(), *report))

    def observe(self, snapshot: Snapshot, events: Sequence[Event]) -> None:
        now = snapshot.pack.sample.awake_s
        if now - self._committed_s >= COMMIT_EVERY_S:
            self._committed_s = now
            self.commit()

    def commit(self) -> "asyncio.Future[bool | Exception]":
        """True if the disk took it. However long it hangs, at most one more job waits for it."""
        self._latest = {key: json.dumps(value) for key, value in self._memory().items()}
        if self._queued is None or self._started:
            self._started = False
            self._queued = self._lane.submit(self._write)
        return self._queued

    def close(self) -> None:
        self.commit()
        self._lane.close(_CLOSING_S)

    def _write(self) -> bool:
        self._started = True
        reports = list(self._unwritten)
        try:
            self._store.commit(Batch(self._latest, reports))
        except StoreError as error:
            self._complain(error)
            return False
        for _ in reports:
            self._unwritten.popleft()
        self._trouble.end()
        return True

    def _complain(self, error: StoreError) -> None:
        self._trouble.begin(
            f"the state is not being stored ({error}): make the folder writable or free some "
            "space. The battery is protected all the same."
        )
