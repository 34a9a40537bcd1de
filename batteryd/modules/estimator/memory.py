"""What the software gauge goes on from after a restart."""

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any, NamedTuple
from zlib import crc32

from batteryd.model.battery import Battery
from batteryd.modules.estimator.gauge import Learned
from batteryd.modules.estimator.own_curve import Slice


class Memory(NamedTuple):
    percent: float | None = None
    unrelaxed_mv: float = 0
    model: int = 0  # what follows holds only for the model with this fingerprint
    model_mah: float = 0
    told_mah: float = 0  # the last capacity that it took from others
    learned: Learned = ()  # by the counting gauge
    learned_by_voltage: Learned = ()
    correction: Sequence[tuple[float, float]] = ()  # of the curve
    discharge: Sequence[Slice] = ()  # the one that is under way


def fingerprint(battery: Battery, series_cells: int) -> int:
    return crc32(repr((series_cells, battery.design_mah, battery.properties)).encode())


def recall(saved: Mapping[str, Any]) -> Memory:
    """What cannot be read is forgotten: the gauge then finds itself again."""
    try:
        percent, unrelaxed_mv, model_mah, told_mah = (
            _finite(saved[name]) for name in ("percent", "unrelaxed_mv", "model_mah", "told_mah")
        )
        model, learned = int(saved["model"]), _rows(saved["learned"])
        # The first release stored none of these.
        by_voltage = _rows(saved.get("learned_by_voltage", ()))
        correction = [(knot, mv) for knot, mv in _rows(saved.get("correction", ()))]
        discharge = [Slice(*row) for row in _rows(saved.get("discharge", ()))]
    except (KeyError, TypeError, ValueError, OverflowError):
        return Memory()
    if not (0 <= percent <= 100 and model_mah >= 1):
        return Memory()
    cell = model, model_mah, told_mah, learned, by_voltage, correction, discharge
    return Memory(percent, unrelaxed_mv, *cell)


def _rows(rows: Any) -> list[list[float]]:
    return [[_finite(first), *map(_finite, rest)] for first, *rest in rows]


def _finite(value: Any) -> float:
    if not isfinite(value) or abs(value) > 1e7:
        raise ValueError(value)
    return float(value)
