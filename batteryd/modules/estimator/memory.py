"""What the software gauge goes on from after a restart."""

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any, NamedTuple
from zlib import crc32

from batteryd.model.battery import Battery


class Memory(NamedTuple):
    percent: float | None = None
    unrelaxed_mv: float = 0
    model: int = 0  # what follows holds only for the model with this fingerprint
    model_mah: float = 0
    told_mah: float = 0  # the last capacity that it took from others
    learned: Sequence[Sequence[float]] = ()


def fingerprint(battery: Battery, series_cells: int) -> int:
    return crc32(repr((series_cells, battery.design_mah, battery.properties)).encode())


def recall(saved: Mapping[str, Any]) -> Memory:
    """What cannot be read is forgotten: the gauge then finds itself again."""
    try:
        percent, unrelaxed_mv, model_mah, told_mah = (
            _finite(saved[name]) for name in ("percent", "unrelaxed_mv", "model_mah", "told_mah")
        )
        learned = [[_finite(mean), *map(_finite, row)] for mean, *row in saved["learned"]]
        model = int(saved["model"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return Memory()
    if not (0 <= percent <= 100 and model_mah >= 1):
        return Memory()
    return Memory(percent, unrelaxed_mv, model, model_mah, told_mah, learned)


def _finite(value: Any) -> float:
    if not isfinite(value) or abs(value) > 1e7:
        raise ValueError(value)
    return float(value)
