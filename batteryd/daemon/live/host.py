"""What the service's daemon runs on: the real board here, and a trace in `fake`."""

from collections.abc import Callable, Sequence
from typing import Protocol

from batteryd.controllers.base import Controller
from batteryd.daemon.core import Daemon
from batteryd.daemon.live.devices import Hardware
from batteryd.gauges.reader import CellReader
from batteryd.model.board import Board
from batteryd.model.control import Ability, Plan, abilities_of
from batteryd.model.errors import reason
from batteryd.model.ports import Clock
from batteryd.model.trouble import Trouble
from batteryd.model.wiring import Wiring
from batteryd.store import plan as plan_file
from batteryd.system.clock import SystemClock

MakeDaemon = Callable[[Sequence[CellReader], Sequence[Controller], Clock], Daemon]


class Host(Protocol):
    def start(self, board: Board, make: MakeDaemon) -> None:
        """At the start, and again after `stop` when the board has been reloaded."""

    def stop(self) -> None: ...

    def check(self, board: Board) -> None:
        """Raises `UserError` for a board that it cannot change to."""

    def kernel_shows_battery(self) -> bool: ...

    def watch_buttons(self, reboot: Callable[[], None], power_off: Callable[[], None]) -> None:
        """Until `stop`. Asking again changes nothing."""

    def leave_plan(self, plan: Plan, limited: bool) -> None: ...


class RealHost:
    def __init__(self) -> None:
        self._hardware: Hardware | None = None
        self._daemon: Daemon | None = None
        self._wiring = Wiring()
        self._trouble = Trouble(f"{plan_file.PATH} is written again")

    def start(self, board: Board, make: MakeDaemon) -> None:
        self._hardware = hardware = Hardware(board)
        self._wiring = board.wiring
        self._daemon = daemon = make(hardware.readers, hardware.controllers, SystemClock())
        hardware.watch(daemon.set_signals, daemon.sampler.read_soon)

    def stop(self) -> None:
        if self._daemon is not None:
            self._daemon.stop()
        if self._hardware is not None:
            self._hardware.close()
        self._daemon = self._hardware = None

    def check(self, board: Board) -> None:
        """Any will do: a gauge that is not there yet is waited for."""

    def kernel_shows_battery(self) -> bool:
        return self._hardware is not None and self._hardware.kernel_shows_battery()

    def watch_buttons(self, reboot: Callable[[], None], power_off: Callable[[], None]) -> None:
        if self._hardware is not None:
            self._hardware.watch_buttons(reboot, power_off)

    def leave_plan(self, plan: Plan, limited: bool) -> None:
        """Only if there is something to do, so that most shutdowns start no program of ours."""
        acts = abilities_of(self._wiring.controllers) & (Ability.CUT | Ability.RESTART)
        try:
            if limited or (plan.armed and (acts or plan.reboot_on_power)):
                plan_file.leave(plan_file.Left(plan, limited, self._wiring))
            else:
                plan_file.withdraw()
        except OSError as error:
            self._trouble.begin(
                f"{plan_file.PATH}: {reason(error)}, so a power-off will cut nothing"
            )
        else:
            self._trouble.end()
