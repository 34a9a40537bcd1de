"""One figure for the capacity, from measurements that are far from equally good."""

from enum import StrEnum
from math import hypot, sqrt
from typing import Any

from batteryd.modules.health.meter import Count

WORST_ERROR = 0.12  # a measurement that may be further out than this says nothing
_EXACT_ERROR = 0.015
_FADE_PER_CYCLE = 0.0015  # how fast a measurement goes stale, for a cell that wears quickly
_FADE_PER_S = 0.05 / (365 * 86400)
_SURPRISE = 3  # standard deviations
_OUTCLASSED = 3


class Method(StrEnum):
    COUNT = "full-discharge"
    RESTS = "rested-points"
    OWN_SHAPE = "own-curve"
    SHAPE = "given-curve"


class Estimate:
    """Errors are one standard deviation, as a share of the capacity."""

    def __init__(self, memory: dict[str, Any]) -> None:
        self._memory = memory

    @property
    def mah(self) -> float | None:
        return self._memory.get("mah")

    @property
    def method(self) -> str | None:
        return self._memory.get("method")

    def error(self, now: Count) -> float:
        memory = self._memory
        cycles = (now.moved_mah - memory["moved_mah"]) / 2 / memory["mah"]
        stale = cycles * _FADE_PER_CYCLE + (now.time_s - memory["time_s"]) * _FADE_PER_S
        return float(memory["error"] + stale)

    def take(self, mah: float, error: float, method: Method, now: Count) -> None:
        memory, known_mah = self._memory, self.mah
        if error > WORST_ERROR or mah <= 0:
            return
        if known_mah is None or error <= _EXACT_ERROR:
            self._set(mah, error, method, now)
            return
        known_error, biases = self.error(now), memory.setdefault("biases", {})
        bias = biases.get(method, 1)
        mah /= bias
        surprises = memory.setdefault("surprises", {})
        surprise = surprises.pop(method, None)
        change = mah / known_mah - 1
        if abs(change) > _SURPRISE * hypot(known_error, error, _EXACT_ERROR):
            # It takes two in a row to believe that the cell has changed so much.
            if surprise is None or (surprise > known_mah) != (mah > known_mah):
                surprises[method] = mah
            else:
                self._set(mah, error, method, now)
        elif error < _OUTCLASSED * known_error:
            gain = known_error**2 / (known_error**2 + error**2)
            # A wrong curve is wrong every time, so repeating a measurement helps only a little.
            left = max(known_error * sqrt(1 - gain), min(known_error, 0.8 * error))
            self._set(known_mah * (1 + gain * change), left, method, now)
        elif self.method == Method.COUNT and method in (Method.RESTS, Method.SHAPE):
            # While a count is fresh, it shows how far out the given curve is for this cell.
            biases[method] = bias * (1 + change / 2)

    def _set(self, mah: float, error: float, method: Method, now: Count) -> None:
        self._memory.update(
            mah=mah, error=error, method=method.value, moved_mah=now.moved_mah, time_s=now.time_s
        )
        self._memory.pop("surprises", None)
