"""A fitted profile as a board file, and in words."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from batteryd.board.battery import BEND, RESISTANCE_TABLE, SLOW_CAPACITY
from batteryd.fit.discharges import Discharge
from batteryd.fit.outline import Outline, at_room_temperature, shows_resistance
from batteryd.fit.solve import Solution
from batteryd.model.battery import LIFEPO4
from batteryd.model.text import one_line
from batteryd.modules.estimator import curves
from batteryd.modules.estimator.circuit import typical_quick_ohm

_SLOW_HOURS = 3
_POOR_MV = 30
_COLD_CELSIUS = 12


class Profile(NamedTuple):
    outline: Outline
    discharges: Sequence[Discharge]
    solution: Solution
    unused: Sequence[Path]

    @property
    def shows_resistance(self) -> bool:
        return shows_resistance(self.discharges, self.outline.capacity_mah)

    def source(self) -> str:
        remarks = [f"// {line}" for line in self.summary()]
        body = [f"\t\t{line}" for line in self._properties()]
        return "\n".join([*remarks, "/dts-v1/;", "", "/ {", "\tbattery {", *body, "\t};", "};", ""])

    def summary(self) -> Iterator[str]:
        """What it is, how well it fits, and what would make it better."""
        outline = self.outline
        kind = "LiFePO4" if outline.like is curves.LIFEPO4 else "lithium-ion"
        size = f", {outline.capacity_mah:.0f} mAh" if outline.discharge.measured else ""
        yield f"A profile by batteryd fit: {kind}, {outline.series_cells} in series{size}."
        yield "The model's mean error in each discharge, per series cell:"
        for discharge, error_mv in zip(self.discharges, self.solution.errors_mv, strict=True):
            share = discharge.total_mah / outline.capacity_mah
            poor = ", which is poor: is this the same battery?" if error_mv > _POOR_MV else ""
            yield (
                f"  {_name(discharge.path)}: {share:.0%} of the charge in {discharge.hours:.1f} h "
                f"at {discharge.mean_celsius:.0f} C, {error_mv:.1f} mV{poor}"
            )
        yield from (f"  {_name(path)}: not used, it has no long discharge" for path in self.unused)
        yield from (f"Missing: {lack}." for lack in self._lacks())

    def _lacks(self) -> Iterator[str]:
        outline, slow = self.outline, self.outline.discharge
        if not slow.measured:
            yield "a current. The load is taken to be steady, and only the curve is fitted"
        elif not self.shows_resistance:
            yield "a load that varies. The resistance will be learned in use"
        if outline.top_pct < 100:
            yield f"the top {100 - outline.top_pct:.0f}% of the charge, which is taken as typical"
        if outline.bottom_pct >= 1:
            yield f"the last {outline.bottom_pct:.0f}% of the charge, which is taken as typical"
        if slow.hours < _SLOW_HOURS:
            yield f"a discharge of {_SLOW_HOURS} h or more. A faster one gives a rougher curve"
        if not at_room_temperature(slow):
            yield "a whole discharge at room temperature. The capacity may be too low"
        if slow.measured and min(d.mean_celsius for d in self.discharges) > _COLD_CELSIUS:
            yield "a discharge in the cold, if the board is used there"

    def _properties(self) -> Iterator[str]:
        outline, solution, count = self.outline, self.solution, self.outline.series_cells
        yield 'compatible = "simple-battery";'
        if outline.like is curves.LIFEPO4:
            yield f'device-chemistry = "{LIFEPO4}";'
        yield f"batteryd,series-cells = <{count}>;"
        if outline.discharge.measured:
            yield f"{SLOW_CAPACITY} = <{round(outline.capacity_mah) * 1000}>;"
        yield f"ocv-capacity-celsius = <{_cell(outline.discharge.mean_celsius)}>;"
        points = zip(solution.curve.voltages_mv, solution.curve.percents, strict=True)
        pairs = [(round(mv * count, 1) * 1000, percent) for mv, percent in points]
        yield from _table("ocv-capacity-table-0", pairs[::-1], per_line=4)
        if self.shows_resistance:
            yield f"{BEND} = <{round(solution.bend_mv * count) * 1000}>;"
            yield "// C, percent, then micro-ohms: at once, and over 10, 100 and 1000 s."
            rows = [
                (table.celsius, percent, *(max(ohm * count * 1e6, 1) for ohm in parts))
                for table in solution.resistances
                for percent, *parts in zip(table.percents, *table.parts_ohm, strict=True)
            ]
            yield from _table(RESISTANCE_TABLE, rows, per_line=1)
        elif (share := outline.ohm_shares[-1]) < 1:  # the curve holds only with this resistance
            ohm = share * typical_quick_ohm(outline.capacity_mah) * count
            yield f"factory-internal-resistance-micro-ohms = <{_cell(ohm * 1e6)}>;"


def _name(path: Path) -> str:
    return one_line(path.name, 80).encode("ascii", "replace").decode()


def _cell(value: float) -> str:
    number = min(round(value), 2**31 - 1)
    return f"({number})" if number < 0 else str(number)


def _table(name: str, rows: Sequence[Sequence[float]], per_line: int) -> Iterator[str]:
    texts = [f"<{' '.join(map(_cell, row))}>" for row in rows]
    yield f"{name} ="
    for start in range(0, len(texts), per_line):
        end = ";" if start + per_line >= len(texts) else ","
        yield f"\t{', '.join(texts[start : start + per_line])}{end}"
