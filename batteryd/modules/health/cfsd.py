"""`cfsd`: cell failure, which is a sudden change against the cell's own record."""

from collections.abc import Iterator
from typing import Any

from batteryd.model.battery import ASSUMED_CAPACITY_MAH, Battery
from batteryd.model.reading import Cell, PackState
from batteryd.model.snapshot import Figures
from batteryd.modules.health.basp import is_mild, is_whole
from batteryd.modules.health.meter import Steady
from batteryd.modules.health.plugin import Plugin
from batteryd.modules.health.resistance_record import ResistanceRecord
from batteryd.modules.health.steps import Steps
from batteryd.modules.timing import Hold, Streak

FAULTS = {"capacity": 1101, "resistance": 1102, "idle": 1103, "overvoltage": 1104}

_LOSS, _WITHIN_CYCLES = 0.15, 5
_IDLE_SHARE, _IDLE_S, _LOAD_C = 0.1, 600, 1 / 20
_OVER_MV, _READINGS = 100, 3

# A fault's name, with its description when it shows, or None when it has clearly gone.
Findings = Iterator[tuple[str, str | None]]


class Failure(Plugin):
    name = "cfsd"

    def start(self) -> None:
        memory, cells = self.context.memory, self.context.board.cells
        self._cells = [
            _Watch(cell.battery, memory.setdefault(f"cell{k}", {})) for k, cell in enumerate(cells)
        ]
        self._learned = _Capacity(memory.setdefault("learned", {}))
        self._standing: dict[str, str] = memory.setdefault("standing", {})
        self._figures: Figures = {"faults": len(self._standing), **self._standing}

    def on_reading(self, pack: PackState) -> None:
        sample, cycles = pack.sample, self.context.wear.cycles or 0
        shares = self._load_shares(pack)
        for k, (watch, cell) in enumerate(zip(self._cells, sample.cells, strict=True)):
            if cell.fresh:
                for fault, text in watch.step(cell, pack, cycles, shares[k] if shares else None):
                    self._note(fault, text, k if len(self._cells) > 1 else None)
        if not pack.full_mah and is_whole(pack):
            basp = self.context.figures_of("basp")
            if basp.get("confidence") in ("high", "medium"):
                for fault, text in self._learned.step(self.context.wear.full_mah, cycles):
                    self._note(fault, text, None)

    def figures(self) -> Figures:
        return self._figures

    def _load_shares(self, pack: PackState) -> list[float] | None:
        """What each of two cells carries of a load, against its due."""
        cells = pack.sample.cells
        if len(cells) < 2 or pack.current_ma is None:
            return None
        currents = [cell.reading.current_ma for cell in cells]
        load_ma = _LOAD_C * (pack.design_mah or pack.full_mah or ASSUMED_CAPACITY_MAH)
        if None in currents or pack.current_ma > -load_ma:
            return None
        specs, stated = self.context.board.cells, self.context.board.settings.pack
        sizes = [
            s.battery.design_mah or c.reading.full_mah or 0
            for s, c in zip(specs, cells, strict=True)
        ]
        sizes = sizes if all(sizes) else [stated.cap_ratio_0, stated.cap_ratio_1]
        return [
            (ma or 0) / pack.current_ma * sum(sizes) / size if size else 1
            for ma, size in zip(currents, sizes, strict=True)
        ]

    def _note(self, fault: str, text: str | None, cell: int | None) -> None:
        key = fault if cell is None else f"{fault}{cell}"
        if (text is not None) == (key in self._standing):
            return
        if text is None:
            del self._standing[key]
        else:
            self._standing[key] = text if cell is None else f"cell {cell}: {text}"
            self.context.report(FAULTS[fault], f"[CFSD]{self._standing[key]}")
        self._figures = {"faults": len(self._standing), **self._standing}


class _Watch:
    """One of the parallel cells."""

    def __init__(self, battery: Battery, memory: dict[str, Any]) -> None:
        self._battery, self._memory = battery, memory
        self._capacity = _Capacity(memory.setdefault("capacity", {}))
        self._steps, self._resistance = Steps(battery), ResistanceRecord(memory)
        self._temp, self._full, self._cycles = Steady(), Steady(), Steady()
        self._over, self._under = Streak(), Streak()
        self._idle, self._working = Hold(), Hold()
        self._last_s: float | None = None

    def step(self, cell: Cell, pack: PackState, cycles: int, share: float | None) -> Findings:
        sample = pack.sample
        reading, memory, now = cell.reading, self._memory, sample.awake_s
        memory["time_s"] = memory.get("time_s", 0) + sample.time_s - (self._last_s or sample.time_s)
        self._last_s = sample.time_s
        temp_dc = self._temp.add(reading.temp_dc)
        if reading.full_mah:
            full_mah, own_cycles = (
                self._full.add(reading.full_mah),
                self._cycles.add(reading.cycles),
            )
            if is_mild(temp_dc):
                yield from self._capacity.step(full_mah, own_cycles or cycles)
        if temp_dc is not None and (step := self._steps.step(cell, sample)):
            for text in self._resistance.add(step, temp_dc, pack.usable_pct):
                yield "resistance", text
        if share is not None or self._idle.since is not None or self._working.since is not None:
            if self._idle.lasted(share is not None and share < _IDLE_SHARE, now, _IDLE_S):
                yield "idle", "it has carried under a tenth of its share of the load for 10 min"
            if self._working.lasted(share is not None and share > 0.5, now, _IDLE_S):
                yield "idle", None
        if cell.cell_mv is not None and not sample.miscounted:
            max_mv = self._battery.max_cell_mv(cell.series_cells)
            if self._over.add(cell.cell_mv >= max_mv + _OVER_MV, now) == _READINGS:
                text = f"{cell.cell_mv:.0f} mV is over the maximum of {max_mv:.0f} mV"
                yield "overvoltage", f"{text}: check the charger, and voltage-max-design-microvolt"
            if self._under.add(cell.cell_mv <= max_mv + _OVER_MV / 2, now) == _READINGS:
                yield "overvoltage", None


class _Capacity:
    """The highest capacity in each of the last few cycles."""

    def __init__(self, memory: dict[str, Any]) -> None:
        self._memory = memory
        self._seen: object = None

    def step(self, mah: float | None, cycles: float) -> Findings:
        if mah is None or (mah, cycles) == self._seen:
            return
        self._seen, memory = (mah, cycles), self._memory
        recent = {c: m for c, m in memory.get("recent", []) if 0 <= cycles - c <= _WITHIN_CYCLES}
        recent[cycles] = max(mah, recent.get(cycles, 0))
        memory["recent"] = list(recent.items())
        best_mah = max(recent.values())
        if mah <= (1 - _LOSS) * best_mah:
            memory["fell_from"] = best_mah
            text = f"the capacity fell from {best_mah:.0f} to {mah:.0f} mAh"
            yield "capacity", f"{text} within {_WITHIN_CYCLES} cycles"
        elif mah > (1 - _LOSS / 3) * memory.get("fell_from", 0):
            yield "capacity", None
