"""Plays a trace's rows to a daemon: its values into the chips, and its events as they come."""

import asyncio
from collections.abc import Callable, Iterable, Iterator

from batteryd.daemon.core import Daemon
from batteryd.model.errors import UserError
from batteryd.model.trouble import log
from batteryd.sim.rig import Rig
from batteryd.sim.time import SimClock
from batteryd.sim.trace import CHARGER_EVENTS, Row


class Stage:
    """`start` makes a daemon. Rows are pulled one at a time, so a model may react to the last."""

    def __init__(
        self, rows: Iterable[Row], rig: Rig, clock: SimClock, start: Callable[[], Daemon]
    ) -> None:
        self._rows: Iterator[Row] = iter(rows)
        self._rig, self._clock, self._start = rig, clock, start
        self._loop = asyncio.get_running_loop()
        self._writes_while_off: list[tuple[str, str]] = []
        self._asleep = False
        self.daemon: Daemon | None = None
        self.ended: asyncio.Future[None] = self._loop.create_future()

    def begin(self) -> None:
        first = next(self._rows)
        self._clock.begin(first.time_s)
        self.daemon = self._start()
        self._play(first)

    def apply(self, row: Row) -> None:
        self._rig.apply(row)
        if row.event:
            self._act(row)

    def power_down(self) -> None:
        if self.daemon is not None:
            self.daemon.stop()
        self.daemon = None
        self._wake_clock()

    def _play(self, row: Row | None) -> None:
        """A timer's callback runs before any task that a timer of the same moment wakes."""
        try:
            time_s = row.time_s if row else None
            while row is not None and row.time_s == time_s:
                self.apply(row)
                row = next(self._rows, None)
        except Exception as error:
            self.ended.set_exception(error)
            return
        if row is None:
            self.ended.set_result(None)
        else:
            self._loop.call_at(self._clock.loop_time(row.time_s), self._play, row)

    def _act(self, row: Row) -> None:
        daemon, event = self.daemon, row.event
        if row.tunable:
            self._write(*row.tunable)
        elif event in CHARGER_EVENTS:
            self._write("charger/state", CHARGER_EVENTS[event])
        elif event == "off":
            self.power_down()
        elif event == "on" and daemon is None:
            self.daemon = self._start()
            while self._writes_while_off:
                self._write(*self._writes_while_off.pop(0))
        elif event == "suspend" and daemon is not None and not self._asleep:
            self._asleep = True
            daemon.sampler.prepare_for_sleep(lambda: self._clock.sleep(self._asleep))
        elif event == "resume" and daemon is not None and self._asleep:
            self._wake_clock()
            daemon.sampler.wake()

    def _wake_clock(self) -> None:
        self._asleep = False
        self._clock.sleep(False)

    def _write(self, name: str, text: str) -> None:
        if self.daemon is None:
            self._writes_while_off.append((name, text))
            return
        try:
            self.daemon.tune(name, text, force=True)
        except UserError as error:
            log.warning(f"at {self._clock.now():g} s: {error.problem}; {error.remedy}")
