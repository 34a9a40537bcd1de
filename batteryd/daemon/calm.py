"""When readings may wait a little, to be dealt with together.

Most of a reading's cost is waking up with cold caches. So while nothing moves, the gauges' lanes
keep their readings and the loop takes them in order later, with the times that they were made.
The decisions are the same. A reading that differs wakes the loop at once.
"""

from batteryd.model.reading import Cell, Reading
from batteryd.model.snapshot import Snapshot
from batteryd.modules.fault.poweroff import hottest_dc

_NOISE_MV, _NOISE_MA, _NOISE_DC = 10, 25, 5
_CLEAR_MV, _CLEAR_DC, _CLEAR_POINTS = 250, 50, 2  # this far from any reason to power off
_STEADY_SAMPLES = 3  # in a row, by when whatever needs a second reading has had it


def is_steady(cell: Cell, new: object) -> bool:
    """Whether `new` is a reading that differs from the cell's by no more than noise."""
    old = cell.reading
    return (
        isinstance(new, Reading)
        and _near(old.voltage_mv, new.voltage_mv, _NOISE_MV * cell.series_cells)
        and _near(old.current_ma, new.current_ma, _NOISE_MA)
        and _near(old.temp_dc, new.temp_dc, _NOISE_DC)
        and _near(old.soc_pct, new.soc_pct and min(new.soc_pct, 100), 0.5)
        and (old.present, old.full) == (new.present, new.full)
    )


def _near(old: float | None, new: float | None, limit: float) -> bool:
    return old is new if old is None or new is None else abs(new - old) <= limit


class Calm:
    def __init__(self) -> None:
        self._last: Snapshot | None = None
        self._steady_samples = 0

    def note(self, snapshot: Snapshot) -> None:
        last, self._last = self._last, snapshot
        steady = (
            last is not None
            and last.shown.capacity == snapshot.shown.capacity
            and all(
                cell.fresh and is_steady(before, cell.reading)
                for before, cell in zip(
                    last.pack.sample.cells, snapshot.pack.sample.cells, strict=True
                )
            )
        )
        self._steady_samples = self._steady_samples + 1 if steady else 0

    def unsettle(self) -> None:
        self._steady_samples = 0

    @property
    def prevails(self) -> bool:
        """Nothing moves, and no power-off could be made late."""
        if self._last is None or self._steady_samples < _STEADY_SAMPLES:
            return False
        pack, limits = self._last.pack, self._last.settings.fault
        lowest_mv = min(cell.cell_mv or 0 for cell in pack.sample.cells)
        return (
            lowest_mv > self._last.fault.cutoff_mv + _CLEAR_MV
            and (pack.soc_pct or 0) > limits.shutdown_percent + _CLEAR_POINTS
            and not 0 < limits.shutdown_temp <= (hottest_dc(pack.sample) or 0) + _CLEAR_DC
            and not (limits.shutdown_after_s and pack.sample.flow.draining)
        )
