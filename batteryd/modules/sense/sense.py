"""From what the chips said to a `Sample` that can be believed."""

from collections.abc import Sequence

from batteryd.model.board import Board
from batteryd.model.events import Event
from batteryd.model.reading import Break, Contact, Reading, Sample, Status
from batteryd.modules.sense.flow import FlowTracker
from batteryd.modules.sense.plausibility import Outcome, PlausibilityFilter
from batteryd.modules.sense.signals import ChargerSignals


class Sense:
    def __init__(self, board: Board) -> None:
        self._board = board
        self.filters = tuple(PlausibilityFilter(cell) for cell in board.cells)
        self.flow = FlowTracker(board.cells)
        self._waking = False
        self._by_reload = Break.NONE

    def reload(self, board: Board) -> None:
        old, self._board = self._board, board
        if board.wiring != old.wiring:
            self.flow.signals = ChargerSignals()
        if board.cells == old.cells:
            return
        self.flow.pack.describe(board.cells)
        if _sensors(board) == _sensors(old):
            self._by_reload |= Break.SILENCE
            for each, cell in zip(self.filters, board.cells, strict=True):
                each.describe(cell)
        else:
            self._by_reload |= Break.SWAP
            self.filters = tuple(PlausibilityFilter(cell) for cell in board.cells)

    def step(
        self,
        outcomes: Sequence[Outcome],
        written: Status | None,
        time_s: float,
        awake_s: float,
        *,
        woke: bool,
    ) -> tuple[Sample, list[Event]]:
        """`written` is the last write to `charger/state`."""
        events: list[Event] = []
        breaks, self._by_reload = self._by_reload, Break.NONE
        if woke:
            breaks |= Break.SLEEP
            for each in self.filters:
                each.wake()
        if self.flow.limit_set:  # a chip may call that full, and it teaches nothing of it
            outcomes = [o._replace(full=None) if isinstance(o, Reading) else o for o in outcomes]
        cells, contacts, miscounted = [], [], False
        for each, outcome in zip(self.filters, outcomes, strict=True):
            cells.append(each.step(outcome, awake_s, events))
            contacts.append(each.cell.contact)
            miscounted |= each.series.miscounted
        if Contact.LIVE not in contacts and Contact.WAITING not in contacts:
            breaks |= Break.SILENCE if Contact.SILENT in contacts else Break.SWAP
        woke |= self._waking
        self._waking = woke and Contact.WAITING in contacts and Contact.LIVE not in contacts

        flow = self.flow.step(cells, written, awake_s, breaks, events)
        if self.flow.charged:
            breaks |= Break.CHARGE
        return Sample(time_s, awake_s, tuple(cells), flow, woke, miscounted, breaks), events


def _sensors(board: Board) -> list[object]:
    """What measures the battery, whatever is said of how to read it."""
    return [
        [
            (g.compatible, g.bus, g.address, g.string("batteryd,temperature-file"))
            for g in cell.gauges
        ]
        for cell in board.cells
    ]
