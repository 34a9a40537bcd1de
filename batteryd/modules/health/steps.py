"""A cell's resistance, from the steps that the board's own load makes."""

from collections.abc import Sequence
from typing import NamedTuple

from batteryd.model.battery import ASSUMED_CAPACITY_MAH, Battery
from batteryd.model.numbers import median
from batteryd.model.reading import Cell, Sample
from batteryd.modules.estimator.curves import ocv_curve

# Between the two readings. A resting pack is read every 19 s, and over much longer the charge
# moves the voltage too.
_LONGEST_S = 20
_LEAST_STEP_C, _LEAST_STEP_MA = 1 / 20, 50
_LEAST_STEP_MV = 4  # a few of a gauge's smallest steps
_LOWEST_PCT = 15  # towards empty, any cell's resistance climbs


class Step(NamedTuple):
    mohm: float  # across all series cells
    seconds: float  # between its two readings
    peak_c: float  # the larger of its two currents, as a C-rate


class Steps:
    def __init__(self, battery: Battery) -> None:
        self._battery = battery
        self._capacity_mah = battery.design_mah or ASSUMED_CAPACITY_MAH
        self._least_ma = max(_LEAST_STEP_MA, _LEAST_STEP_C * self._capacity_mah)
        self._last: tuple[float, float, float] | None = None

    def step(self, cell: Cell, sample: Sample) -> Step | None:
        """If the load has just stepped."""
        last, ma, mv = self._last, cell.reading.current_ma, cell.cell_mv
        if not cell.fresh or ma is None or mv is None:
            return None
        self._last = sample.time_s, ma, mv
        if last is None or abs(ma - last[1]) < self._least_ma:
            return None
        last_s, last_ma, last_mv = last
        if sample.time_s - last_s > _LONGEST_S or abs(mv - last_mv) < _LEAST_STEP_MV:
            return None
        ohm = (mv - last_mv) / (ma - last_ma)
        curve = ocv_curve(self._battery, cell.series_cells, cell.reading.temp_dc)
        if ohm <= 0 or curve.percent(mv - ma * ohm) < _LOWEST_PCT:
            return None
        peak_c = max(abs(ma), abs(last_ma)) / self._capacity_mah
        return Step(round(1000 * ohm * cell.series_cells, 2), sample.time_s - last_s, peak_c)


def middle(values: Sequence[float]) -> tuple[float, float]:
    """The median, and its error as a share of it. A few wild values move neither."""
    centre = median(values)
    spread = median(abs(value - centre) for value in values)
    return centre, 1.86 * spread / centre / len(values) ** 0.5
