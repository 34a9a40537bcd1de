"""The host for health plug-ins."""

import json
import logging
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from batteryd.model.board import Board
from batteryd.model.errors import UserError, reason
from batteryd.model.events import MAX_TEXT_BYTES, Event, HealthEvent, Note, Report
from batteryd.model.reading import Break, PackState, Status
from batteryd.model.snapshot import Figures, HealthState, Wear
from batteryd.model.text import one_line, quoted
from batteryd.modules.health.identity import Identity
from batteryd.modules.health.plugin import Context, Happening, Plugin, ReportRequest
from batteryd.modules.health.queue import MAX_WAITING, Queued, ReportQueue

PluginFactory = Callable[[Context], Plugin]
MAX_INPUT_BYTES = 960  # leaves room for an event's name
MAX_RECORDS = 100  # then the oldest is written over, for the boards whose battery is swapped daily
_UNSTORED_RECORDS = 4  # closed ones are offered to the store again, in case it missed them


@dataclass
class _Seat:
    plugin: Plugin
    context: Context
    figures: Figures = field(default_factory=dict)
    published: dict[str, Any] = field(default_factory=dict)


class Health:
    """`saved` is the whole store. A wear record is two kinds of key in it.

    `wear/SLOT/PLUGIN` is a plug-in's memory, and `figures/SLOT` is what they all last showed.
    """

    def __init__(
        self, board: Board, factories: Mapping[str, PluginFactory], saved: Mapping[str, Any]
    ) -> None:
        self._board = board
        self._factories = {
            name: make for name, make in factories.items() if board.health.enabled.get(name, True)
        }
        own = saved.get("health", {})
        self._record: int = own.get("record", 1)
        self._identity = Identity(board, own.get("identity", {}))
        self._memories: dict[str, dict[str, Any]] = {}
        self._closed: deque[dict[str, Any]] = deque(maxlen=_UNSTORED_RECORDS)
        self._shown: dict[str, Figures] = {}  # as stored, until there is a reading
        self._seats: dict[str, _Seat] = {}
        self._events: list[Event] = []
        self._status = Status.UNKNOWN
        self._under_voltage = self._changed = False
        self._wear = Wear()
        self._now = 0.0
        self.queue = ReportQueue()
        for plugin, number, text in own.get("queue", []):
            self.queue.add(plugin, number, text, 0)
        self._open_record(saved)
        self._shown = saved.get(f"figures/{self._slot}", {}).get("plugins", {})

    def step(self, pack: PackState, status: Status, *, under_voltage: bool) -> None:
        self._now = pack.sample.awake_s
        if evidence := self._identity.change(pack.sample):
            self._events.append(Note(f"a new wear record begins for the battery: {evidence}"))
            self.stop()
            self._closed.append(self._saved_record())
            self._record, self._changed = self._record + 1, True
            self._open_record({})
            self.tell(Happening.BATTERY_CHANGED)
        if Break.SLEEP in pack.sample.breaks:
            self.tell(Happening.WAKE)
        if status is not self._status:
            if Status.CHARGING in (status, self._status):
                started = status is Status.CHARGING
                self.tell(Happening.CHARGING_STARTED if started else Happening.CHARGING_STOPPED)
            if status is Status.FULL:
                self.tell(Happening.FULL)
        if under_voltage and not self._under_voltage:
            self.tell(Happening.UNDER_VOLTAGE)
        self._status, self._under_voltage = status, under_voltage
        if pack.fresh:
            self._shown = {}
            self._call_each(lambda plugin: plugin.on_reading(pack))

    def tell(self, happening: Happening) -> None:
        self._call_each(lambda plugin: plugin.on_event(happening))

    def stop(self) -> None:
        self._call_each(lambda plugin: plugin.stop())

    def request_report(self, name: str, number: int, now: float) -> None:
        self._require(name)
        if not self.queue.add(name, number, None, now):
            raise UserError(f"{MAX_WAITING} reports are waiting already", "try again in a moment")

    def write(self, name: str, node: str, text: str) -> None:
        seat = self._require(name)
        if node not in seat.plugin.inputs or not text or one_line(text, MAX_INPUT_BYTES) != text:
            remedy = f"write one line of at most {MAX_INPUT_BYTES} bytes to one of its inputs"
            raise UserError(f"{name}/{one_line(node, 60)} does not take {quoted(text)}", remedy)
        self._call(name, seat, lambda plugin: plugin.on_write(node, text))

    def written(self, queued: Queued) -> Report:
        """A queued report with its text, which is asked for the first time that it is needed."""

        def ask(plugin: Plugin) -> None:
            queued.text = str(plugin.report_text())

        if queued.text is None and (seat := self._seats.get(queued.plugin)):
            self._call(queued.plugin, seat, ask)
        text = queued.text or "the plug-in gave no text"
        return Report(queued.number, queued.plugin, one_line(str(text), MAX_TEXT_BYTES))

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def state(self) -> HealthState:
        figures = {name: seat.figures for name, seat in self._seats.items()}
        return HealthState(self._wear, figures, self._inputs, self._changed)

    def saved(self) -> dict[str, Any]:
        unsent = [(queued.plugin, queued.number, queued.text) for queued in self.queue.unsent()]
        own = {
            "record": self._record,
            "identity": self._identity.saved(),
            "queue": unsent,
        }
        closed = {key: value for record in self._closed for key, value in record.items()}
        return {"health": own, **closed, **self._saved_record()}

    @property
    def _slot(self) -> int:
        return (self._record - 1) % MAX_RECORDS + 1

    def _saved_record(self) -> dict[str, Any]:
        kept = {}
        for name, memory in list(self._memories.items()):
            try:  # a copy, which also keeps one plug-in's mistake from failing the whole commit
                kept[f"wear/{self._slot}/{name}"] = json.loads(json.dumps(memory))
            except (TypeError, ValueError) as error:
                del self._memories[name]
                self._leave_out(name, error)
        shown = self._shown or {name: _plain(seat.figures) for name, seat in self._seats.items()}
        return {**kept, f"figures/{self._slot}": {"record": self._record, "plugins": shown}}

    def _open_record(self, saved: Mapping[str, Any]) -> None:
        self._seats, self._memories, self._wear = {}, {}, Wear()
        for name, make in self._factories.items():
            memory = self._memories[name] = saved.get(f"wear/{self._slot}/{name}", {})
            context = Context(self._board, memory, lambda: self._wear, self._figures_of)
            try:
                self._seats[name] = _Seat(make(context), context)
            except Exception as error:
                self._leave_out(name, error)
        self._list_inputs()
        self._call_each(lambda plugin: plugin.start())

    def _list_inputs(self) -> None:
        seats = self._seats.items()
        self._inputs = tuple((name, node) for name, seat in seats for node in seat.plugin.inputs)

    def _figures_of(self, name: str) -> Figures:
        seat = self._seats.get(name)
        return seat.figures if seat else {}

    def _require(self, name: str) -> _Seat:
        if name not in self._seats:
            remedy = f"use one of: {', '.join(self._seats) or 'none is enabled'}"
            raise UserError(f"no plug-in {quoted(name)} is running", remedy)
        return self._seats[name]

    def _call_each(self, action: Callable[[Plugin], None]) -> None:
        for name, seat in list(self._seats.items()):
            self._call(name, seat, action)

    def _call(self, name: str, seat: _Seat, action: Callable[[Plugin], None]) -> None:
        try:
            action(seat.plugin)
            seat.figures = dict(seat.plugin.figures())
        except Exception as error:
            self._leave_out(name, error)
            return
        while seat.context._outbox:
            item = seat.context._outbox.popleft()
            if isinstance(item, HealthEvent):
                self._events.append(item)
            elif isinstance(item, ReportRequest):
                self.queue.add(name, item.number, item.text, self._now)
            elif not item.items() <= seat.published.items():
                seat.published.update(item)
                self._merge_wear()

    def _leave_out(self, name: str, error: Exception) -> None:
        self._seats.pop(name, None)
        self._list_inputs()
        self._merge_wear()
        text = f"the health plug-in {name} is left out: {type(error).__name__}: {reason(error)}"
        self._events.append(Note(text, logging.ERROR))

    def _merge_wear(self) -> None:
        published = [seat.published for seat in self._seats.values()]
        merged = {k: v for figures in published for k, v in figures.items() if v is not None}
        merged["failing"] = any(figures.get("failing") for figures in published)
        self._wear = Wear(**merged)


def _plain(figures: Figures) -> Figures:
    """Only what is known, as on D-Bus, and only what JSON can hold."""
    return {
        str(name): value if isinstance(value, int | float) else one_line(str(value))
        for name, value in figures.items()
        if value is not None
    }


def stored_figures(saved: Mapping[str, Any]) -> dict[int, dict[str, Figures]]:
    """Each battery's figures by plug-in, by the number of its wear record, oldest first."""
    records = [value for key, value in saved.items() if key.startswith("figures/")]
    return dict(sorted((record["record"], record["plugins"]) for record in records))
