"""Plug-ins' reports on their way out: in order, 3 s late, and tried three times."""

from collections import deque
from dataclasses import dataclass

from batteryd.modules.timing import passed

DELAY_S = 3
ATTEMPTS = 3
MAX_WAITING = 64


@dataclass
class Queued:
    plugin: str
    number: int
    text: str | None
    due_s: float
    attempts: int = 0
    sending: bool = False  # the store has been offered it, so it need not be kept for a restart


class ReportQueue:
    def __init__(self) -> None:
        self._waiting: deque[Queued] = deque()

    @property
    def due_s(self) -> float | None:
        return self._waiting[0].due_s if self._waiting else None

    def add(self, plugin: str, number: int, text: str | None, now: float) -> bool:
        if len(self._waiting) >= MAX_WAITING:
            return False
        self._waiting.append(Queued(plugin, number, text, now + DELAY_S))
        return True

    def ready(self, now: float) -> Queued | None:
        """The report to try now. It stays first in line until `settle`."""
        return (
            self._waiting[0] if self._waiting and passed(now, self._waiting[0].due_s, 0) else None
        )

    def settle(self, now: float, *, taken: bool) -> bool:
        """Record how the attempt went. True if the report has now been given up."""
        first = self._waiting[0]
        first.attempts += 1
        if taken or first.attempts >= ATTEMPTS:
            self._waiting.popleft()
            return not taken
        first.due_s = now + DELAY_S
        return False

    def unsent(self) -> list[Queued]:
        return [queued for queued in self._waiting if not queued.sending]
