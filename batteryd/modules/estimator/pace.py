"""How often to read: a load that jumps between readings is counted badly."""

from math import exp

_MEMORY_S = 60
_NOISE_MA, _NOISE_MV = 80, 40  # a change below these may be the sensor's own
# From the fastest: the least change between readings as a C-rate, and the seconds between them.
_PACES = ((0.2, 1), (0.06, 3))
_MV_PER_C = 150


class Pace:
    def __init__(self) -> None:
        self.interval_s: float | None = None
        self._last: tuple[float, float | None] | None = None
        self._unrest = 0.0

    def step(
        self, cell_mv: float, current_ma: float | None, capacity_mah: float, seconds: float
    ) -> None:
        (last_mv, last_ma), self._last = self._last or (cell_mv, current_ma), (cell_mv, current_ma)
        if current_ma is not None and last_ma is not None:
            change_c = max(abs(current_ma - last_ma) - _NOISE_MA, 0) / capacity_mah
        else:
            change_c = max(abs(cell_mv - last_mv) - _NOISE_MV, 0) / _MV_PER_C
        self._unrest = max(self._unrest * exp(-seconds / _MEMORY_S), min(change_c, 0.6))
        self.interval_s = next((s for least_c, s in _PACES if self._unrest >= least_c), None)
