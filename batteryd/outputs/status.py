"""The line that `systemctl status` shows."""

from collections.abc import Sequence

from batteryd.model.events import Event
from batteryd.model.properties import State
from batteryd.model.snapshot import Snapshot
from batteryd.system.notify import notify


def status_line(state: State) -> str:
    if state["capacity"] is None:
        return "No battery" if state["health"] == "No battery" else "Waiting for the gauge"
    line = f"{state['capacity']}%, {str(state['status']).lower()}"
    return line if state["health"] in ("Good", None) else f"{line}, health: {state['health']}"


class StatusLine:
    def __init__(self) -> None:
        self._sent = ""

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        if (line := status_line(state)) != self._sent:
            self._sent = line
            notify(f"STATUS={line}")
