"""The daemon as a process: the real clock, buses, outputs, signals and power switch."""

import asyncio
import logging
import signal
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from batteryd.daemon.core import Daemon
from batteryd.daemon.hardware import Hardware
from batteryd.daemon.platform import Platform
from batteryd.daemon.plugins import find_plugins
from batteryd.daemon.remote import RemoteControls
from batteryd.gauges.reader import CellReader
from batteryd.model.board import Board
from batteryd.model.errors import UserError, reason
from batteryd.model.events import PowerOff
from batteryd.model.ports import Clock, Output
from batteryd.model.properties import state_of
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import log
from batteryd.outputs.journal import EventLog, Log, write_report
from batteryd.outputs.uevent import Uevents
from batteryd.system import power
from batteryd.system.bus import SystemBus
from batteryd.system.clock import SystemClock
from batteryd.system.lane import ThreadLane, within
from batteryd.system.logind import Logind
from batteryd.system.notify import feed_watchdog, notify
from batteryd.system.store import Store

_FIRST_READING_S = 0.5
_BUS_PATIENCE_S = 3


@dataclass(frozen=True)
class Options:
    state_folder: Path
    view: Path
    power_off: bool
    uevents: bool


class Service:
    def __init__(self, board: Board, options: Options) -> None:
        self._board, self._options = board, options
        self._loop = asyncio.get_running_loop()
        self._log = Log()
        self._outputs: list[Output] = [EventLog(), Uevents()] if options.uevents else [EventLog()]
        self._controls = RemoteControls(self._loop, self._running)
        self._bus = SystemBus()
        self._logind = Logind(self._bus, self._on_sleep, self._on_wake)
        self._cleanup = ExitStack()
        self.daemon: Daemon | None = None

    async def run(self, start: Callable[["Service"], None] | None = None) -> None:
        """Until SIGTERM or SIGINT. `start` puts something else than hardware behind it."""
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):  # before libfuse takes them
            self._loop.add_signal_handler(number, stop.set)
        with self._cleanup:
            log.addHandler(self._log)
            log.setLevel(logging.INFO)
            self._cleanup.callback(self._log.lane.close, 1)
            for warning in self._board.warnings:
                log.warning(warning)
            log.info(f"watching {' and '.join(map(str, self._board.cells))}")
            (start or Service._start_on_hardware)(self)
            self._cleanup.callback(self.stop_daemon)
            await self._open_outputs()
            notify("READY=1")
            await stop.wait()
            notify("STOPPING=1")

    def platform(self, readers: Iterable[CellReader], clock: Clock) -> Platform:
        return Platform(
            clock=clock,
            readers=tuple(readers),
            lane=ThreadLane,
            store=Store(self._options.state_folder),
            plugins=find_plugins(threaded=True),
            journal=lambda report: self._log.lane.submit(partial(write_report, self._log, report)),
            power_off=self._power_off,
            feed_watchdog=feed_watchdog,
        )

    def start_daemon(self, platform: Platform) -> Daemon:
        self.daemon = Daemon(self._board, platform, self._outputs)
        return self.daemon

    def stop_daemon(self) -> None:
        if self.daemon is not None:
            self.daemon.stop()

    def _start_on_hardware(self) -> None:
        hardware = Hardware(self._board)
        self._cleanup.callback(hardware.close)
        daemon = self.start_daemon(self.platform(hardware.readers, SystemClock()))
        hardware.watch(daemon.set_mains, daemon.sampler.read_soon)

    def _running(self) -> Daemon:
        if self.daemon is None or self.daemon.stopped:
            raise UserError("the daemon is stopped", "try again when it has started")
        return self.daemon

    async def _open_outputs(self) -> None:
        """Protection comes first. These are slow to load, and are brought up beside it."""
        assert self.daemon is not None
        await within(self.daemon.first_sample, _FIRST_READING_S)
        lane = ThreadLane("outputs")
        for opening in (self._open_dbus, self._open_view):
            if isinstance(failure := await lane.submit(opening), Exception):
                log.error(f"an output could not be opened: {reason(failure)}")
        lane.close(0)

    def _open_dbus(self) -> None:
        try:
            from batteryd.outputs.dbus.service import DbusService
        except (ImportError, ValueError):
            pass  # the bus says what is missing
        else:
            snapshot = self._running_snapshot()
            service = DbusService(
                self._controls, self._options.state_folder, snapshot, state_of(snapshot)
            )
            self._add(service)
            self._bus.on_connect(service.attach)
        self._bus.start(_BUS_PATIENCE_S)

    def _open_view(self) -> None:
        from batteryd.outputs.view.output import View

        path, snapshot = self._options.view, self._running_snapshot()
        try:
            view = View(path, self._controls, snapshot, state_of(snapshot))
        except (OSError, ImportError) as error:
            remedy = "it needs fuse3, the right to open /dev/fuse, and an empty folder"
            log.warning(f"no file view at {path} ({reason(error)}): {remedy}")
        else:
            self._cleanup.callback(view.close)
            self._add(view)

    def _running_snapshot(self) -> Snapshot:
        assert self.daemon is not None
        return self.daemon.snapshot

    def _add(self, output: Output) -> None:
        """From any thread. It catches up with whatever happened while it was being opened."""

        def add() -> None:
            self._outputs.append(output)
            snapshot = self._running_snapshot()
            output.publish(snapshot, state_of(snapshot), ())

        self._loop.call_soon_threadsafe(add)

    def _on_sleep(self, ready: Callable[[], None]) -> None:
        self._loop.call_soon_threadsafe(lambda: self._running().sampler.prepare_for_sleep(ready))

    def _on_wake(self) -> None:
        self._loop.call_soon_threadsafe(lambda: self._running().sampler.wake())

    async def _power_off(self, _event: PowerOff) -> None:
        if not self._options.power_off:
            log.warning("the board stays on: this daemon was told not to power it off")
            return
        switches = power.Switches(
            logind=self._logind.power_off,
            command=power.run_poweroff_command,
            kernel=power.call_kernel,
            has_begun=lambda: self._logind.shutting_down or power.init_is_stopping(),
        )
        await power.power_off(switches, ThreadLane)
