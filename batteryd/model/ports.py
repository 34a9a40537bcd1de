"""The narrow boundaries between the daemon and the world. Each has a real and a simulated side."""

from collections.abc import Sequence
from typing import Protocol

from batteryd.model.events import Event
from batteryd.model.properties import State
from batteryd.model.snapshot import Snapshot


class Clock(Protocol):
    def now(self) -> float:
        """Seconds that count sleep and are never set."""

    def awake(self) -> float:
        """Seconds that stand still in sleep."""

    def wall(self) -> float:
        """The date, to label records with. Nothing is decided by it."""


class Output(Protocol):
    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        """Called on the event loop, so it must not wait for anything."""


class Controls(Protocol):
    """What a client may ask for. A refusal is a `UserError`, and changes nothing."""

    def tune(self, name: str, text: str, *, force: bool) -> None: ...

    def sync_filter(self, rep_soc: int, round_soc: int, base: int) -> None: ...

    def send_health_event(self, name: str, data: str) -> None: ...

    def write_plugin(self, plugin: str, node: str, text: str) -> None: ...
