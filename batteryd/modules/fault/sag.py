"""Tells a cell that a burst of load pulls under the cutoff from one that is empty.

    state     how it begins                                  how it ends
    STEPPED   the voltage steps down from well above the     `sag-s` passes
              cutoff, and any measured load has risen
    SAGGING   STEPPED, and a reading is under the cutoff     a reading is well above it again

The power-off waits while SAGGING, until `sag-s` after the step. It does not wait once a check's
worth of readings is under the brown-out voltage, nor when a minute's mean is at the cutoff.

Any reading above the cutoff calls for a new check. But a burst often wobbles about the cutoff, so
one that is only just above does not make what follows a cell that sank there.
"""

from collections import deque
from itertools import pairwise

from batteryd.model.reading import Break, Sample, fresh_cells, total_current_ma
from batteryd.model.settings import FaultSettings
from batteryd.modules.fault.cutoff import RIPPLE_MV
from batteryd.modules.lifetime import Perishable
from batteryd.modules.timing import Streak, passed

_WELL_ABOVE_MV = 75
_STEP_MV = 50  # between two readings. No cell sinks that fast by being empty, this far up.
_LOAD_STEP_MA, _LOAD_STEP_SHARE = 50, 0.15  # more than a steady power's rise as the voltage drops
_BROWN_OUT_MV = 150  # under the cutoff, unless the board says
_MEAN_S = 60


class Sag(Perishable):
    def forget(self) -> None:
        self.waits = False
        self.outlasted = False  # a sag that was waited for in vain
        self._readings: deque[tuple[float, float]] = deque()
        self._last_ma: float | None = None
        self._was_charging = False
        self._step: tuple[float, float | None] | None = None  # when, and the current before it
        self._sagging = False
        self._too_low = Streak()

    def step(self, sample: Sample, cell_mv: float | None, cutoff_mv: int, s: FaultSettings) -> None:
        if cell_mv is None or not fresh_cells(sample.cells):
            return
        now, readings = sample.awake_s, self._readings
        current_ma = total_current_ma(sample.cells)
        last_mv = readings[-1][1] if readings else 0
        readings.append((now, cell_mv))
        while len(readings) > 1 and passed(now, readings[1][0], _MEAN_S):
            readings.popleft()

        if self._step is not None and cell_mv > cutoff_mv + RIPPLE_MV:
            recovered = self._sagging and cell_mv >= cutoff_mv + _WELL_ABOVE_MV
            if recovered or passed(now, self._step[0], s.sag_s):
                self._step, self._sagging = None, False
        stepped = last_mv >= cutoff_mv + _WELL_ABOVE_MV and last_mv - cell_mv >= _STEP_MV
        if stepped and not self._was_charging:  # what a charger held up may be an empty cell
            # A burst may take two readings to show, and the first has the load from before it.
            self._step = now, self._step[1] if self._step else self._last_ma
        self._last_ma, self._was_charging = current_ma, Break.CHARGE in sample.breaks
        self.waits = self.outlasted = False
        too_low = self._too_low.add(cell_mv < (s.brownout_mv or cutoff_mv - _BROWN_OUT_MV), now)
        if self._step is None:
            return
        began_s, before_ma = self._step
        in_time = not passed(now, began_s, s.sag_s)
        self._sagging |= in_time and cell_mv < cutoff_mv
        if self._sagging and _load_rose(before_ma, current_ma):
            bearable = too_low < s.vol_cutoff_filter_cnt
            self.waits = in_time and bearable and self._mean_mv(now) > cutoff_mv
            self.outlasted = not self.waits

    def _mean_mv(self, now: float) -> float:
        """Each reading holds until the next."""
        since_s = max(now - _MEAN_S, self._readings[0][0])
        area = sum(mv * (b - max(a, since_s)) for (a, mv), (b, _) in pairwise(self._readings))
        return area / (now - since_s)


def _load_rose(before_ma: float | None, now_ma: float | None) -> bool:
    if before_ma is None or now_ma is None:
        return True
    return before_ma - now_ma >= max(_LOAD_STEP_MA, _LOAD_STEP_SHARE * abs(before_ma))
