"""What a health plug-in is, and what it may ask of the host. Public, through `batteryd.api`."""

from collections import deque
from collections.abc import Callable
from enum import Enum
from typing import Any, ClassVar, NamedTuple

from batteryd.model.board import Board
from batteryd.model.events import HealthEvent, health_event
from batteryd.model.reading import PackState
from batteryd.model.snapshot import Figures, Wear


class Happening(Enum):
    CHARGING_STARTED = "charging started"
    CHARGING_STOPPED = "charging stopped"
    FULL = "full"
    SLEEP = "sleep"
    WAKE = "wake"
    UNDER_VOLTAGE = "under-voltage"
    BATTERY_CHANGED = "battery changed"


class ReportRequest(NamedTuple):
    number: int
    text: str | None


class Context:
    """A plug-in's line to the host."""

    def __init__(
        self,
        board: Board,
        memory: dict[str, Any],
        wear: Callable[[], Wear],
        figures: Callable[[str], Figures] = lambda _name: {},
    ) -> None:
        self.board = board
        #: The plug-in's part of this battery's wear record. It lasts across restarts, and may hold
        #: whatever JSON can.
        self.memory = memory
        self._wear, self._figures = wear, figures
        self._outbox: deque[HealthEvent | ReportRequest | dict[str, Any]] = deque(maxlen=256)

    @property
    def wear(self) -> Wear:
        """What all the plug-ins have published."""
        return self._wear()

    def figures_of(self, plugin: str) -> Figures:
        """Another plug-in's figures. There are none if it is not running."""
        return self._figures(plugin)

    def publish(self, **figures: float | None) -> None:
        """Set fields of `Wear`, and with them state properties."""
        for name, value in figures.items():
            if name not in Wear._fields or not (value is None or abs(value) < 2**31):
                raise ValueError(f"{name}={value!r} is not one of {Wear._fields} with a number")
        self._outbox.append(figures)

    def announce(self, name: str, data: str = "") -> None:
        """Send `BSOH_EVT=name@data` as a uevent and on D-Bus."""
        self._outbox.append(health_event(name, data))

    def report(self, number: int, text: str | None = None) -> None:
        """Queue a report. Without `text`, `report_text` writes it when it is sent, 3 s later."""
        if not 0 < number < 2**32:
            raise ValueError(f"{number} is not a report number")
        self._outbox.append(ReportRequest(int(number), text))


class Plugin:
    """Subclass this and override what you need.

    There is one instance per start of the daemon and per battery. One that raises is logged and
    left out until the next.
    """

    name: ClassVar[str]
    #: Nodes in the plug-in's folder of the view that root may write to. See `on_write`.
    inputs: ClassVar[tuple[str, ...]] = ()

    def __init__(self, context: Context) -> None:
        self.context = context

    def start(self) -> None:
        """Before the first reading."""

    def stop(self) -> None:
        """The last chance to write to `context.memory`."""

    def on_reading(self, pack: PackState) -> None:
        """Every valid reading."""

    def on_event(self, happening: Happening) -> None:
        """Before the reading that showed it."""

    def on_write(self, node: str, text: str) -> None:
        """One line was written to one of `inputs`."""

    def figures(self) -> Figures:
        """The content of its node in the view, with None for what is not known yet."""
        return {}

    def report_text(self) -> str:
        return f"[{self.name.upper()}]{pairs(self.figures())}"


def pairs(figures: Figures) -> str:
    return ",".join(f"{k}={'unknown' if v is None else v}" for k, v in figures.items())
