"""What the devicetree says about a cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from batteryd.model.curve import OcvCurve

ASSUMED_CAPACITY_MAH = 3000  # a common 18650 cell, for a battery that nobody has described
LIFEPO4 = "lithium-ion-iron-phosphate"
TECHNOLOGIES = {
    "nickel-cadmium": "NiCd",
    "nickel-metal-hydride": "NiMH",
    "lithium-ion": "Li-ion",
    "lithium-ion-polymer": "Li-poly",
    LIFEPO4: "LiFe",
    "lithium-ion-manganese-oxide": "LiMn",
}
# After a step in the load the voltage moves at once, and then on with these time constants.
RELAXATION_S = (10, 100, 1000)


class ResistanceTable(NamedTuple):
    """One series cell at one temperature."""

    celsius: float
    percents: tuple[float, ...]  # rising
    parts_ohm: tuple[tuple[float, ...], ...]  # by percent: the instant part, then each relaxation


@dataclass(frozen=True)
class Battery:
    """A `simple-battery` node. Anything may be missing."""

    design_mah: float | None = None
    min_mv: float | None = None  # across all series cells, like the next
    max_mv: float | None = None
    series_cells: int | None = None
    chemistry: str | None = None
    silicon: bool = False
    term_current_ma: float | None = None
    ocv: tuple[tuple[float, OcvCurve], ...] = ()  # by °C, coldest first
    factory_ohm: float | None = None  # across all series cells
    resistance_pct: tuple[tuple[float, float], ...] = ()  # (°C, % of that), coldest first
    slow_mah: float | None = None  # as `batteryd fit` measured it, like the next two
    resistances: tuple[ResistanceTable, ...] = ()  # coldest first
    bend_mv: float | None = None  # past this, the slowest drop grows more slowly than the current
    properties: Mapping[str, object] = field(default_factory=dict)  # as written

    @property
    def lifepo4(self) -> bool:
        return self.chemistry == LIFEPO4

    @property
    def polymer(self) -> bool:
        return self.chemistry == "lithium-ion-polymer"

    def max_cell_mv(self, series_cells: int) -> float:
        if self.max_mv is not None:
            return self.max_mv / series_cells
        return 3600 if self.lifepo4 else 4200
