"""What the devicetree says about a cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
    properties: Mapping[str, object] = field(default_factory=dict)  # as written

    @property
    def lifepo4(self) -> bool:
        return self.chemistry == LIFEPO4

    def max_cell_mv(self, series_cells: int) -> float:
        if self.max_mv is not None:
            return self.max_mv / series_cells
        return 3600 if self.lifepo4 else 4200
