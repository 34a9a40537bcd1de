"""The daemon: each sample goes to the four workers, and what they make of it to the output.

The workers are supervised tasks, so that one which raises costs the others nothing. They run in a
fixed order, within one turn of the loop, because each reads what those before it made of the same
sample:

    pack       the percentage and the time left, which two of the reasons to power off need
    fault      under-voltage and the power-off, before anything that only informs
    capacity   the shown percentage, which goes by the pack's and by the cutoff
    health     plug-ins, which hear of the shown status and of under-voltage, and may be slow

What flows the other way is one sample old: the cutoff and the learned capacity for the pack, and
the shown percentage for the fault's report.
"""

import asyncio
import time
from collections.abc import Callable, Coroutine, Iterable
from functools import partial
from typing import Any

from batteryd.daemon.control import Control
from batteryd.daemon.platform import Platform
from batteryd.daemon.pursuit import Pursuit
from batteryd.daemon.recorder import Recorder
from batteryd.daemon.sampler import Sampler
from batteryd.daemon.worker import Worker, supervise
from batteryd.model.board import Board
from batteryd.model.errors import UserError
from batteryd.model.events import Event, Note, PowerOff, Report, health_event
from batteryd.model.ports import Output
from batteryd.model.properties import state_of
from batteryd.model.reading import Sample, Status
from batteryd.model.snapshot import Shown, Snapshot
from batteryd.model.text import quoted
from batteryd.model.trouble import Guard
from batteryd.model.tunables import CHARGER_STATES, QueueReport, find_tunable
from batteryd.modules.capacity.shown import Capacity
from batteryd.modules.fault.fault import Fault
from batteryd.modules.health.host import Health
from batteryd.modules.health.plugin import Happening
from batteryd.modules.limit import ChargeLimit
from batteryd.modules.milestones import Milestones
from batteryd.modules.pack.pack import Pack
from batteryd.modules.sense.signals import ChargerSignals
from batteryd.system.lane import within

DISK_PATIENCE_S = 1


class Daemon:
    """It runs from when it is made, on the running loop, until `stop`.

    After a reload it is given the daemon from `before`, stopped, and goes on with what that knew.
    """

    def __init__(
        self, board: Board, platform: Platform, output: Output, before: "Daemon | None" = None
    ) -> None:
        self._board, self._platform, self._output = board, platform, output
        self._settings = board.settings
        self._recorder = Recorder(platform, self._memory)
        saved = self._recorder.load()
        self.recent = self._recorder.recent
        self.sampler: Sampler = Sampler(board, platform, self, before.sampler if before else None)
        self._fault: Fault = before._fault if before else Fault()
        self._milestones: Milestones = before._milestones if before else Milestones()
        self._pursuit = Pursuit(platform)
        self._control: Control = Control(platform, before._control if before else None)
        same = before if before and before._board.cells == board.cells else None
        same_ups = same is not None and same._board.wiring.controllers == board.wiring.controllers
        self._limit: ChargeLimit = same._limit if same and same_ups else ChargeLimit()
        self._tell_flow_of_limit()
        self._pack: Pack = same._pack if same else Pack(board, saved.get("pack", {}))
        self._capacity: Capacity = (
            same._capacity if same else Capacity(board, saved.get("capacity", {}))
        )
        if before and self._fault.threat(before._settings, self._settings, before._pack.state):
            self._fault.begin_grace(self.sampler.now())  # a board file cannot say --force
        self._health = Health(board, platform.plugins, saved)
        self._last_poweroff: str | None = saved.get("poweroff")
        self._shown = Shown()
        self._events: list[Event] = []
        self._guard = Guard()
        self.snapshot = self._snapshot()
        self.first_sample: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.stopped = False

        self._fault_worker = Worker("fault", self._step_fault)
        self._workers = (
            Worker("pack", self._step_pack),
            self._fault_worker,
            Worker("capacity", self._step_capacity),
            Worker("health", self._step_health),
        )
        self._tasks = {worker.task for worker in self._workers}
        self._spawn(supervise("sampler", self.sampler.run, 1))

    def stop(self) -> None:
        if self.stopped:
            return
        self.stopped = True
        for task in self._tasks:
            task.cancel()
        self._pursuit.cancel()
        self.sampler.close()
        self._control.close()
        self._health.stop()
        self._recorder.close()

    # What the sampler asks for.

    @property
    def cutoff_mv(self) -> int:
        return self._fault.cutoff.in_use_mv(self._settings.fault)

    @property
    def charger_status(self) -> Status | None:
        return CHARGER_STATES[self._settings.charger_state]

    @property
    def holds_sleep(self) -> bool:
        return self._fault.cutoff.checking or self.powering_off

    @property
    def powering_off(self) -> bool:
        return self._pursuit.under_way

    def deadlines(self) -> Iterable[float | None]:
        modules = self._pack.due_s, self._fault.due_s, self._capacity.due_s
        return *modules, self._health.queue.due_s, self._pursuit.due_s

    async def take(self, sample: Sample, events: list[Event]) -> None:
        self._announce(events)
        for worker in self._workers:
            worker.post(sample)
        await asyncio.sleep(0)  # the workers' turn
        if self._fault_worker.finished is sample:
            self._platform.feed_watchdog()
        self._publish()
        self._pursuit.step(sample.awake_s, standing=self.snapshot.fault.standing is not None)
        if not self.first_sample.done():
            self.first_sample.set_result(None)

    async def fall_asleep(self) -> None:
        self._fault.cutoff.asleep = True
        self._platform.feed_watchdog()  # there will be no sample for a while
        await self.sampler.arm_alerts(self.cutoff_mv)
        self._health.tell(Happening.SLEEP)
        self._publish()
        await within(self._recorder.commit(), DISK_PATIENCE_S)
        await self._control.settled(DISK_PATIENCE_S)

    # The workers.

    def _step_pack(self, sample: Sample) -> None:
        learned_mah, cutoff_mv = self.snapshot.health.wear.full_mah, self.cutoff_mv
        if not self._settings.poweroff:  # a cutoff that a drill has raised changes no forecast
            cutoff_mv = min(cutoff_mv, self._fault.cutoff.in_use_mv(self._board.settings.fault))
        self._announce(self._pack.step(sample, self._settings.pack, cutoff_mv, learned_mah))

    def _step_fault(self, sample: Sample) -> None:
        shown = self._shown.capacity
        self._announce(self._fault.step(sample, self._pack.state, shown, self._settings))

    def _step_capacity(self, _sample: Sample) -> None:
        fault = self._fault.state(self._settings)
        self._announce(self._capacity.step(self._pack.state, fault, self._settings))

    def _step_health(self, _sample: Sample) -> Coroutine[Any, Any, None] | None:
        status = self._capacity.status(self._pack.state)
        under_voltage = self._fault.cutoff.announced
        self._health.step(self._pack.state, status, under_voltage=under_voltage)
        return self._send_queued_reports() if self._health.queue.due_s is not None else None

    async def _send_queued_reports(self) -> None:
        queue = self._health.queue
        while queued := queue.ready(self.sampler.now()):
            report = self._health.written(queued)
            if first := queued.attempts == 0:
                self._events.append(report)
                self._recorder.add(report)
            queued.sending = True
            keepers = [self._platform.journal(report, first), self._recorder.commit_reports()]
            taken = [await within(f, DISK_PATIENCE_S) and f.result() is True for f in keepers]
            if queue.settle(self.sampler.now(), taken=any(taken)):
                lost = f"neither the journal nor the store took report {report.number}"
                self._announce([Note(lost)])
            self.sampler.replan()

    # What clients and the board's lines ask for.

    def tune(self, name: str, text: str, *, force: bool) -> None:
        tunable = find_tunable(name)
        result = tunable.write(self._settings, text)
        if isinstance(result, QueueReport):
            self._health.request_report(*result, self.sampler.now())
            self.sampler.replan()
            return
        threats = (
            m.threat(self._settings, result, self._pack.state)
            for m in (self._fault, self._capacity)
        )
        if not force and (threat := next(filter(None, threats), None)):
            raise UserError(
                f"{tunable.name} = {quoted(text)} could power the board off: {threat}",
                "add --force, or set bat_fault/poweroff to 0 first to try it safely",
            )
        if result.charger != self._settings.charger and not (
            self._control.can_limit and result.fault.power_control
        ):
            raise _cannot_limit(tunable.name, enabled=bool(result.fault.power_control))
        self._settings = result
        self._announce([Note(f"{tunable.name} is set to {quoted(text.strip())}")])
        if self.first_sample.done():
            self._publish()
        self.sampler.read_soon()

    def sync_filter(self, rep_soc: int, round_soc: int, base: int) -> None:
        self._capacity.sync_filter(rep_soc, round_soc, base, self._settings.capacity)
        self._publish()

    def send_health_event(self, name: str, data: str) -> None:
        self._announce([health_event(name, data)])
        self._publish()

    def write_plugin(self, plugin: str, node: str, text: str) -> None:
        self._health.write(plugin, node, text)
        self._publish()
        self._recorder.commit()

    def set_signals(self, signals: ChargerSignals) -> None:
        if signals != self.sampler.sense.flow.signals:
            self.sampler.sense.flow.signals = signals
            self.sampler.read_soon()

    def note_power_off(self, event: PowerOff) -> "asyncio.Future[object]":
        """One that a button or another program has chosen. It is done when the hooks have run."""
        self._announce([event])
        self._publish()
        return self._pursuit.finished()

    @property
    def powered_off_lately(self) -> bool:
        return self._pursuit.tried_lately(self.sampler.now())

    # The way out.

    def _announce(self, events: Iterable[Event]) -> None:
        for event in events:
            self._events.append(event)
            if isinstance(event, PowerOff):
                self._control.begin(event, self._pack.state.sample.flow, self.sampler.now())
                self._pursuit.attempt(partial(self._power_off, event), self.sampler.now())
            elif isinstance(event, Report):
                self._platform.journal(event, True)
                self._recorder.add(event)
                self._spawn(self._store(self._recorder.commit_reports))

    async def _store(self, commit: "Callable[[], asyncio.Future[Any]]") -> None:
        committed = self._guard.call("the store", commit)
        if committed is not None:
            await within(committed, DISK_PATIENCE_S)

    async def _power_off(self, event: PowerOff) -> None:
        date = self._guard.call("the clock", self._date)
        self._last_poweroff = f"{date}, {event.reason}: {event.explanation}"
        await self._store(self._recorder.commit)
        await self._platform.power_off(event)

    def _date(self) -> str:
        return time.strftime("%Y-%m-%d %H:%M", time.localtime(self._platform.clock.wall()))

    def _publish(self) -> None:
        self._announce(self._health.take_events())
        self.snapshot = snapshot = self._snapshot()
        self._guard.call("the controllers", self._steer, snapshot)
        events, self._events = [*self._milestones.step(snapshot), *self._events], []
        self._output.publish(snapshot, state_of(snapshot), events)
        self._guard.call("the record", self._recorder.observe, snapshot, events)

    def _steer(self, snapshot: Snapshot) -> None:
        leaving = self._fault.cutoff.asleep or self.powering_off or snapshot.fault.standing
        if self._control.can_limit:
            pack, shown_pct = snapshot.pack, snapshot.shown.capacity
            self._events += self._limit.step(pack, shown_pct, self._settings, attended=not leaving)
        self._tell_flow_of_limit()
        self._control.step(snapshot, self._limit.order, self.sampler.now())

    def _tell_flow_of_limit(self) -> None:
        flow, settings = self.sampler.sense.flow, self._settings
        flow.limit = self._limit.order
        flow.limit_set = bool(
            settings.charger.thresholds and settings.fault.power_control and self._control.may_limit
        )

    def _snapshot(self) -> Snapshot:
        pack, fault = self._pack.state, self._fault.state(self._settings)
        shown = self._guard.call(
            "the shown percentage", self._capacity.state, pack, fault, self._settings
        )
        self._shown = shown or self._shown
        health = self._health.state()
        return Snapshot(
            self._board,
            self._settings,
            pack,
            fault,
            self._shown,
            health,
            self._last_poweroff,
            self._control.can_limit,
        )

    def _memory(self) -> dict[str, Any]:
        own = {"pack": self._pack.saved(), "capacity": self._capacity.saved()}
        return {**own, **self._health.saved(), "poweroff": self._last_poweroff}

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)


def _cannot_limit(name: str, *, enabled: bool) -> UserError:
    if not enabled:
        return UserError(f"{name}: batteryd,power-control is 0", "set bat_fault/power_control to 1")
    problem = f"{name}: this board has no way for batteryd to stop its charger"
    return UserError(problem, "`batteryd check` says what the board can do")
