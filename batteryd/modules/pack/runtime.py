"""Time to empty and to full, from the recent current."""

from math import exp

from batteryd.model.battery import Battery
from batteryd.model.reading import PackState, Status
from batteryd.modules.sense.flow import IDLE_MA

_MEMORY_S = 300


class Runtime:
    def __init__(self, battery: Battery) -> None:
        self._status = Status.UNKNOWN
        self._mean_ma: float | None = None
        self._last_s = 0.0

    def step(
        self, pack: PackState, full_mah: float | None, cutoff_mv: int
    ) -> tuple[float | None, float | None]:
        """Seconds to empty and to full."""
        status, now = pack.sample.flow.status, pack.sample.awake_s
        if pack.current_ma is None or pack.soc_pct is None or not full_mah:
            return None, None
        if self._mean_ma is None or status is not self._status:
            self._mean_ma = pack.current_ma
        keep = exp((self._last_s - now) / _MEMORY_S)
        self._mean_ma = pack.current_ma + (self._mean_ma - pack.current_ma) * keep
        self._status, self._last_s = status, now
        if status is Status.DISCHARGING and self._mean_ma <= -IDLE_MA:
            return pack.soc_pct / 100 * full_mah / -self._mean_ma * 3600, None
        if status is Status.CHARGING and self._mean_ma >= IDLE_MA:
            return None, (1 - pack.soc_pct / 100) * full_mah / self._mean_ma * 3600
        return None, None
