"""The software gauge: a percentage for a cell whose chip gives none, or a false one."""

from collections.abc import Mapping
from math import exp
from typing import Any

from batteryd.model.battery import Battery
from batteryd.model.reading import Cell, Sample
from batteryd.modules.estimator.curves import ocv_curve

_SMOOTHING_S = 120


class Estimator:
    """Looks the smoothed voltage up in the cell's curve."""

    def __init__(self, battery: Battery, saved: Mapping[str, Any]) -> None:
        self._battery = battery
        self._last: tuple[float, float] | None = None
        self.interval_s: float | None = None  # how soon it would like the next reading

    def step(self, cell: Cell, sample: Sample, full_mah: float | None) -> float:
        """The percentage, given a fresh reading and the cell's capacity if that is known."""
        cell_mv = cell.cell_mv or 0
        if self._last is not None:
            time_s, last_mv = self._last
            cell_mv += (last_mv - cell_mv) * exp((time_s - sample.time_s) / _SMOOTHING_S)
        self._last = sample.time_s, cell_mv
        return ocv_curve(self._battery, cell.series_cells, cell.reading.temp_dc).percent(cell_mv)

    def saved(self) -> dict[str, Any]:
        """What to go on from after a restart."""
        return {}
