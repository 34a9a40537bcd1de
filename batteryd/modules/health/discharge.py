"""The shape of a discharge, which tells the capacity before the cell is empty."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from batteryd.model.curve import OcvCurve
from batteryd.model.numbers import mean
from batteryd.modules.health.meter import Moment

_SLICES_PER_CYCLE = 40
_MAX_SLICES = 80
_SEARCH_STEPS = 16


class Slice(NamedTuple):
    """Means over a slice of the charge, weighted by charge."""

    charge_mah: float
    ocv_mv: float  # with the drop across the resistance added back
    current_ma: float


class DischargeRecord:
    """All that was drawn since the last charge. It lasts across restarts."""

    def __init__(self, memory: dict[str, Any]) -> None:
        self.slices = memory["slices"] = [Slice(*each) for each in memory.get("slices", [])]
        self._last_mah: float | None = None
        self._weight = self._charge = self._mv = self._ma = 0.0

    def add(self, moment: Moment, ocv_mv: float, capacity_mah: float) -> None:
        """For each moment that has taken the charge lower than any before."""
        charge_mah = moment.totals.charge_mah
        weight = 0 if self._last_mah is None else self._last_mah - charge_mah
        self._last_mah = charge_mah
        self._weight += weight
        self._charge += weight * charge_mah
        self._mv += weight * ocv_mv
        self._ma += weight * moment.current_ma
        if self._weight >= capacity_mah / _SLICES_PER_CYCLE:
            if len(self.slices) >= _MAX_SLICES:
                del self.slices[1::2]
            sums = self._charge, self._mv, self._ma
            self.slices.append(Slice(*(round(each / self._weight, 1) for each in sums)))
            self._weight = self._charge = self._mv = self._ma = 0

    def clear(self) -> None:
        self.slices.clear()
        self._last_mah = None
        self._weight = self._charge = self._mv = self._ma = 0


def fit_capacity(
    slices: Sequence[Slice], curve: OcvCurve, origin_mah: float, origin_pct: float
) -> float:
    """The capacity that stretches the curve to the discharge's shape.

    The curve may also shift up or down, since a cell sags more with age, cold and load, and that
    is not lost charge.
    """
    drawn_mah = origin_mah - slices[-1].charge_mah

    def misfit(depth_pct: float) -> float:
        per_mah = depth_pct / drawn_mah
        errors = [
            each.ocv_mv - curve.voltage_mv(origin_pct - (origin_mah - each.charge_mah) * per_mah)
            for each in slices
        ]
        shift = mean(errors)
        return sum((error - shift) ** 2 for error in errors)

    low, high = 1.0, origin_pct
    for _ in range(3):  # each pass searches around the best of the one before
        step = (high - low) / _SEARCH_STEPS
        best = min((low + k * step for k in range(_SEARCH_STEPS + 1)), key=misfit)
        low, high = max(1, best - step), min(origin_pct, best + step)
    return 100 * drawn_mah / best
