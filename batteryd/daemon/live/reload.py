"""A reload: who waits for it, which settings outlive it, and what the outputs show meanwhile."""

import asyncio
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from batteryd.model.errors import UserError
from batteryd.model.events import Event
from batteryd.model.ports import Output
from batteryd.model.properties import State
from batteryd.model.reading import Contact
from batteryd.model.settings import Module, Settings
from batteryd.model.snapshot import Snapshot


class Reloads:
    """Requests for a reload. Those that come during one are served together by the next."""

    def __init__(self) -> None:
        self._asked = asyncio.Event()
        self._waiting: list[Future[None]] = []
        self._serving: list[Future[None]] = []

    def ask(self, answer: "Future[None] | None" = None) -> None:
        self._waiting += [answer] if answer else []
        self._asked.set()

    async def next(self) -> None:
        await self._asked.wait()
        self._asked.clear()
        self._serving, self._waiting = self._waiting, []

    def answer(self, refusal: UserError | None) -> None:
        for answer in self._serving:
            if refusal is None:
                answer.set_result(None)
            else:
                answer.set_exception(refusal)
        self._serving = []


def carried_over(old: Settings, tuned: Settings, new: Settings) -> Settings:
    """What was tuned stays, but for the settings that the board files have changed."""
    modules: dict[str, Any] = {
        part: _carried_over(getattr(old, part), getattr(tuned, part), module)
        for part, module in new.modules().items()
    }
    return tuned._replace(**modules)


def _carried_over(old: Module, tuned: Module, new: Module) -> Module:
    kept: dict[str, Any] = {
        name: getattr(tuned, name)
        for name in tuned.stated - (old.stated ^ new.stated)
        if getattr(old, name) == getattr(new, name)
    }
    both = replace(new, stated=new.stated.union(kept), **kept)
    return new if any(both.conflicts()) else both


class ReloadBridge:
    """Goes on showing the battery until a gauge has been read again, or has been found silent."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._holding = False
        self._latest: tuple[Snapshot, State] | None = None

    def hold(self) -> None:
        self._holding = self._latest is not None and self._latest[0].pack.present

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        cells = snapshot.pack.sample.cells
        self._holding = self._holding and all(cell.contact is Contact.WAITING for cell in cells)
        if self._latest is None or not self._holding:
            self._latest = snapshot, state
        self._output.publish(*self._latest, events)
