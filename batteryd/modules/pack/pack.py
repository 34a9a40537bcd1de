"""One or two cells as one battery."""

from collections.abc import Mapping, Sequence
from typing import Any

from batteryd.model.board import Board
from batteryd.model.events import Event
from batteryd.model.reading import (
    Cell,
    Contact,
    PackState,
    Sample,
    Share,
    fresh_cells,
    live_cells,
    total_current_ma,
)
from batteryd.model.settings import PackSettings
from batteryd.modules.lifetime import expire
from batteryd.modules.pack.mixer import Mixer, weighted_mean
from batteryd.modules.pack.runtime import Runtime
from batteryd.modules.pack.source import PercentSource
from batteryd.modules.pack.usable import Usable


def pick(code: int, values: Sequence[float | None]) -> float | None:
    """0 main, 1 the other, 2 highest, 3 lowest, 4 mean. A cell that has no value is passed over."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return known[0] if known else None
    return (known[0], known[1], max(known), min(known), sum(known) / 2)[code]


def _total(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if known else None


class Pack:
    def __init__(self, board: Board, saved: Mapping[str, Any]) -> None:
        self._board = board
        self._sources = [
            PercentSource(spec, saved.get(f"cell{k}", {})) for k, spec in enumerate(board.cells)
        ]
        self._mixer = Mixer() if len(board.cells) == 2 else None
        self._runtime = Runtime(board.battery)
        self._usable = Usable(saved.get("end_pct"))
        self._design_mah = [cell.battery.design_mah for cell in board.cells]
        self.state = PackState(Sample(0, 0, tuple(Cell(Contact.WAITING) for _ in board.cells)))
        self.due_s: float | None = None

    def step(
        self, sample: Sample, settings: PackSettings, cutoff_mv: int, learned_mah: float | None
    ) -> list[Event]:
        """`learned_mah` is the whole pack's capacity, as far as the health module knows it."""
        events: list[Event] = []
        cells = sample.cells
        expire(sample.breaks, self._runtime, self._usable)
        for k, cell in enumerate(cells):
            stated_mah = self._board.cells[k].battery.design_mah
            self._design_mah[k] = stated_mah or cell.reading.design_mah or self._design_mah[k]
        shares = self._shares(cells, settings)
        self.due_s = None
        for k, source in enumerate(self._sources):
            learned_share = learned_mah and learned_mah * shares[k]
            full_mah = cells[k].reading.full_mah or learned_share or self._design_mah[k]
            source.step(cells[k], sample, full_mah, events)
            if source.estimator and source.estimator.interval_s and cells[k].fresh:
                due_s = sample.awake_s + source.estimator.interval_s
                self.due_s = min(due_s, self.due_s or due_s)
        if self._mixer:
            percents = [source.percent for source in self._sources]
            self._mixer.step(percents, shares, sample, settings, events)

        if live_cells(cells):
            if self._mixer:
                state = self._of_two_cells(sample, self._mixer, shares, settings)
            else:
                state = self._of_one_cell(sample)
            full_mah = state.full_mah or learned_mah or state.design_mah
            to_empty_s, to_full_s = self._runtime.step(state, self._sources, full_mah, cutoff_mv)
            usable_pct = self._usable.step(state, self._runtime.end_pct)
            self.state = state._replace(
                time_to_empty_s=to_empty_s, time_to_full_s=to_full_s, usable_pct=usable_pct
            )
        else:
            self.state = self._without_readings(sample)
        return events

    def saved(self) -> dict[str, Any]:
        cells = {f"cell{k}": source.saved() for k, source in enumerate(self._sources)}
        return {**cells, "end_pct": self._usable.saved()}

    def _shares(self, cells: Sequence[Cell], settings: PackSettings) -> tuple[float, ...]:
        """Each cell's part of the capacity: as the node says, and by design without one."""
        if len(cells) == 1:
            return (1,)
        first, second = (self._design_mah[k] or cells[k].reading.full_mah for k in (0, 1))
        if (
            not first
            or not second
            or any(n.startswith(("cap_r", "weight")) for n in settings.stated)
        ):
            first, second = settings.cap_ratio_0, settings.cap_ratio_1
        return first / (first + second), second / (first + second)

    def _of_one_cell(self, sample: Sample) -> PackState:
        [cell], [source], [design_mah] = sample.cells, self._sources, self._design_mah
        reading = cell.reading
        return PackState(
            sample=sample,
            shares=(Share(source.percent, 1, False, source.estimator is not None),),
            present=True,
            fresh=cell.fresh,
            voltage_mv=reading.voltage_mv,
            cell_mv=cell.cell_mv,
            max_cell_mv=self._board.battery.max_cell_mv(cell.series_cells),
            current_ma=reading.current_ma,
            temp_dc=reading.temp_dc,
            soc_pct=source.percent,
            gauge_pct=reading.soc_pct,
            full_mah=reading.full_mah,
            weighted_full_mah=reading.full_mah,
            design_mah=design_mah,
            cycles=None if reading.cycles is None else round(reading.cycles),
        )

    def _of_two_cells(
        self, sample: Sample, mixer: Mixer, shares: Sequence[float], settings: PackSettings
    ) -> PackState:
        estimated = [source.estimator is not None for source in self._sources]
        gauge_pct = mixer.percent
        if any(estimated):
            gauge_pct = _by_share([cell.reading.soc_pct for cell in sample.cells], shares)
        # A missing cell may still carry current, but it speaks for the pack in nothing else.
        cells = [
            Cell(cell.contact) if missing else cell
            for cell, missing in zip(sample.cells, mixer.missing, strict=True)
        ]
        readings = [cell.reading for cell in cells]
        series_cells = max(cell.series_cells for cell in cells)
        cycles = pick(settings.cycle_type, [reading.cycles for reading in readings])
        return PackState(
            sample=sample,
            shares=tuple(map(Share, mixer.taken, mixer.weights, mixer.missing, estimated)),
            present=True,
            fresh=bool(fresh_cells(sample.cells)),
            voltage_mv=pick(settings.vol_type, [reading.voltage_mv for reading in readings]),
            cell_mv=pick(settings.vol_type, [cell.cell_mv for cell in cells]),
            max_cell_mv=self._board.battery.max_cell_mv(series_cells),
            current_ma=total_current_ma(sample.cells),
            temp_dc=pick(settings.temp_type, [reading.temp_dc for reading in readings]),
            soc_pct=mixer.percent,
            gauge_pct=gauge_pct,
            full_mah=_total([reading.full_mah for reading in readings]),
            weighted_full_mah=_by_share([cell.reading.full_mah for cell in sample.cells], shares),
            design_mah=_total(self._design_mah),
            cycles=None if cycles is None else round(cycles),
        )

    def _without_readings(self, sample: Sample) -> PackState:
        """Through a silence or a sleep, the battery is taken to be there at its last percentage."""
        last = self.state
        if not last.present or all(cell.contact is Contact.ABSENT for cell in sample.cells):
            self._design_mah = [cell.battery.design_mah for cell in self._board.cells]
            return PackState(sample, design_mah=_total(self._design_mah))
        return PackState(
            sample,
            last.shares,
            present=True,
            soc_pct=last.soc_pct,
            full_mah=last.full_mah,
            design_mah=last.design_mah,
            cycles=last.cycles,
        )


def _by_share(values: Sequence[float | None], shares: Sequence[float]) -> float | None:
    return weighted_mean([(v, s) for v, s in zip(values, shares, strict=True) if v is not None])
