"""The daemon as a process: its start, its reloads and its stop.

    owner     what it has                                         a reload with a changed board
    Service   the log, the store, the bus, hooks, the shutdown,   keeps them, so that no client
              and the outputs behind their `Fanout`               sees a mount or a name go
    Host      the gauges and lines, or the trace                  opens the devices anew
    Daemon    the sampler, the four modules and the recorder      replaces it

The new daemon takes over the old one's evidence and episodes, and `carried_over` keeps the
tunables. Only the health plug-ins start again from the store, and the percentage if a cell changed.
"""

import asyncio
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from math import ceil, inf

from batteryd.controllers.base import Controller
from batteryd.daemon.core import Daemon
from batteryd.daemon.fanout import Fanout
from batteryd.daemon.live.drill import DrillHold
from batteryd.daemon.live.host import Host
from batteryd.daemon.live.options import Options
from batteryd.daemon.live.outputs import OutputSet
from batteryd.daemon.live.reload import ReloadBridge, Reloads, carried_over
from batteryd.daemon.live.remote import RemoteControls
from batteryd.daemon.live.shutdown import Shutdown
from batteryd.daemon.live.steward import Steward
from batteryd.daemon.platform import Platform
from batteryd.daemon.plugins import find_plugins
from batteryd.gauges.reader import CellReader
from batteryd.hardware.sysfs import POWER_SUPPLY
from batteryd.model.board import Board
from batteryd.model.control import Plan
from batteryd.model.errors import UserError, reason
from batteryd.model.events import BUTTON, EXTERNAL, PowerOff
from batteryd.model.ports import Clock
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import log
from batteryd.outputs.hooks import Hooks
from batteryd.outputs.journal import Log
from batteryd.store.writer import Store
from batteryd.system.dbus import SystemBus
from batteryd.system.deadman import Deadman
from batteryd.system.lane import ThreadLane, aside, within
from batteryd.system.logind import Logind
from batteryd.system.mounts import clear_dead_mounts
from batteryd.system.notify import notify, notify_reloading, watchdog_s
from batteryd.system.power import keep_exec_from_stopping_other_threads
from batteryd.system.timed_lane import TimerfdLane

_HEAD_START_S = 0.5
_OPENING_S = 20  # an output that takes longer joins after the service has said that it is ready
_LOADING_S = 60
_SHOWING_S = 3  # for clients to be shown the new settings, which the first sample does
_STOPPING_S = 20  # for the closing of everything, as in the unit
_BEFORE_THE_WATCHDOG = 5 / 6
_WITNESSING_S = 8  # the store's second, and the hooks' five
_TOO_SLOW = UserError(f"the board files took over {_LOADING_S} s to read", "check the disk")
_PRESSED = PowerOff(BUTTON, "the UPS's button was held.")
_BY_ANOTHER = PowerOff(EXTERNAL, "another program powered the board off during an outage.")


class Service:
    def __init__(self, board: Board, host: Host, options: Options) -> None:
        self._board, self._host, self._options = board, host, options
        self._settings = board.settings  # what the next daemon starts with
        self._loop = asyncio.get_running_loop()
        self._log, self._fanout, self._store = Log(), Fanout(), Store(options.state_folder)
        self._bridge = ReloadBridge(self._fanout)
        self._deadman, self._watchdog_s = Deadman(), watchdog_s()
        self._daemon: Daemon | None = None
        self._reloaded: Daemon | None = None  # until the next one has taken over from it
        bus = SystemBus()
        controls = RemoteControls(self._loop, self._running)
        self._reloads = Reloads()
        self._hooks = Hooks(options.hooks) if options.hooks else None
        self._drill = DrillHold(self._running, self._hooks, options.speed)
        steward = Steward(options, self._reloads, self._drill)
        self._output_set = OutputSet(
            options, self._fanout, bus, controls, steward, lambda: self._running().recent
        )
        self._logind = Logind(bus, self._on_sleep, self._on_wake, self._on_shutdown)
        self._witnessing: asyncio.Task[None] | None = None
        self._shutdown = Shutdown(self._logind, self._hooks, real=options.power_off)

    async def run(self) -> None:
        """Until SIGTERM or SIGINT."""
        keep_exec_from_stopping_other_threads()
        self._feed_watchdogs()
        stop = asyncio.Event()
        for number in signal.SIGTERM, signal.SIGINT:  # before libfuse takes them
            self._loop.add_signal_handler(number, stop.set)
        self._loop.add_signal_handler(signal.SIGHUP, self._reloads.ask)
        with self._log.attached(), ExitStack() as cleanup:
            cleanup.callback(self._deadman.kill_in, 0)
            cleanup.callback(self._output_set.close)
            if self._hooks is not None:
                self._fanout.add("running hooks", self._drill)
                cleanup.callback(self._hooks.close)
            cleanup.callback(self._host.stop)
            first = await self._protect()
            async with asyncio.TaskGroup() as tasks:  # one that crashes ends the service
                opening = tasks.create_task(
                    self._output_set.open(first, self._host.kernel_shows_battery)
                )
                if not await within(opening, _OPENING_S):
                    log.warning("an output is slow to open, and the battery is watched meanwhile")
                notify("READY=1")
                reloading = tasks.create_task(self._reload_when_asked())
                await stop.wait()
                opening.cancel()
                reloading.cancel()
            notify("STOPPING=1")
            await within(self._witness_shutdown(), _WITNESSING_S)
            self._deadman.kill_in(_STOPPING_S)

    def _feed_watchdogs(self) -> None:
        """With no service manager to start it again, a slow daemon is better than none."""
        if self._watchdog_s != inf:
            notify("WATCHDOG=1")
            self._deadman.kill_in(ceil(self._watchdog_s * _BEFORE_THE_WATCHDOG))

    async def _protect(self) -> Snapshot:
        """Protection comes first. The outputs are slow to load, and are brought up beside it."""
        if self._options.sysfs:  # the gauge itself may be found there
            await within(aside(partial(clear_dead_mounts, POWER_SUPPLY)), _HEAD_START_S)
        self._start_daemon()
        assert self._daemon is not None
        await within(self._daemon.first_sample, _HEAD_START_S)
        return self._daemon.snapshot

    def _start_daemon(self) -> None:
        for warning in self._board.warnings:
            log.warning(warning)
        log.info(f"watching {' and '.join(map(str, self._board.cells))}")
        self._host.start(self._board, self._make_daemon)
        self._settings = self._board.settings

    def _make_daemon(
        self, readers: Sequence[CellReader], controllers: Sequence[Controller], clock: Clock
    ) -> Daemon:
        platform = Platform(
            clock=clock,
            readers=readers,
            gauge_lane=partial(TimerfdLane, speed=self._options.speed),
            store_lane=ThreadLane,
            store=self._store,
            plugins=find_plugins(threaded=True),
            journal=self._log.report,
            power_off=self._power_off,
            power_off_again=self._shutdown.insist,
            controllers=controllers,
            control_lane=ThreadLane,
            leave_plan=self._leave_plan,
            shutting_down=lambda: self._logind.shutting_down,
            block_sleep=self._shutdown.block_sleep,
            feed_watchdog=self._feed_watchdogs,
        )
        board = replace(self._board, settings=self._settings)
        before, self._reloaded = self._reloaded, None
        self._daemon = Daemon(board, platform, self._bridge, before)
        return self._daemon

    async def _reload_when_asked(self) -> None:
        while True:
            await self._reloads.next()
            notify_reloading()
            loading = aside(self._options.load_board)
            board = loading.result() if await within(loading, _LOADING_S) else _TOO_SLOW
            try:
                if isinstance(board, Exception):
                    raise _explained(board)
                self._change_to(board)
                await within(self._running().first_sample, _SHOWING_S)
                self._reloads.answer(None)
            except UserError as error:
                log.error(f"not reloaded, and the old settings stay: {error.problem}")
                log.error(f"fix: {error.remedy}")
                self._reloads.answer(error)
            notify("READY=1")

    def _change_to(self, board: Board) -> None:
        if self._running().powering_off or self._logind.shutting_down:
            raise UserError("a power-off is under way", "the files are read at the next start")
        if board == self._board:
            log.info("reloaded: the board has not changed")
            return
        self._host.check(board)
        self._reloaded = self._running()
        tuned = self._reloaded.snapshot.settings
        self._host.stop()
        self._settings = carried_over(self._board.settings, tuned, board.settings)
        self._board = board
        self._bridge.hold()
        self._start_daemon()
        log.info("reloaded")

    def _running(self) -> Daemon:
        if self._daemon is None or self._daemon.stopped:
            raise UserError("the daemon is stopped", "try again when it has started")
        return self._daemon

    async def _power_off(self, event: PowerOff) -> None:
        assert self._daemon is not None
        await self._shutdown.power_off(event, self._daemon.snapshot)

    def _leave_plan(self, plan: Plan, limited: bool) -> None:
        if plan.armed:  # from the start, or since a tunable turned that on
            self._host.watch_buttons(self._shutdown.reboot, self._on_button)
        self._host.leave_plan(plan if self._options.power_off else Plan(), limited)

    def _on_button(self) -> None:
        self._running().note_power_off(_PRESSED)

    def _on_shutdown(self) -> None:
        self._loop.call_soon_threadsafe(self._witness_shutdown)

    def _witness_shutdown(self) -> "asyncio.Task[None]":
        """When logind announces one, and again at a stop, since systemctl may pass logind by."""
        if self._witnessing is None or self._witnessing.done():
            self._witnessing = asyncio.create_task(self._run_hooks_for_another())
        return self._witnessing

    async def _run_hooks_for_another(self) -> None:
        daemon = self._daemon
        if daemon is None or daemon.stopped or not daemon.snapshot.pack.sample.flow.on_battery:
            return
        if not daemon.powered_off_lately and await aside(self._logind.is_powering_off) is True:
            await daemon.note_power_off(_BY_ANOTHER)

    def _on_sleep(self, ready: Callable[[], None]) -> None:
        self._loop.call_soon_threadsafe(lambda: self._running().sampler.prepare_for_sleep(ready))

    def _on_wake(self) -> None:
        self._loop.call_soon_threadsafe(lambda: self._running().sampler.wake())


def _explained(error: Exception) -> UserError:
    if isinstance(error, UserError):
        return error
    return UserError(f"the board files could not be read: {reason(error)}", "run batteryd check")
