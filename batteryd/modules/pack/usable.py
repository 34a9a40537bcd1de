"""The share of the charge that this load, temperature and cutoff leave usable.

    usable = 100 · (soc − end) / (100 − end)

`end` is the percentage at which the load will pull the cell to the cutoff. A hardware gauge allows
for that itself, so only the software gauge's percentage needs this.
"""

from math import exp
from typing import Any

from batteryd.model.numbers import clamp
from batteryd.model.reading import Break, PackState
from batteryd.modules.lifetime import Perishable

_FOLLOWS_S = 300  # the shown percentage never rises on battery, so a passing load must not move it
_FADES_S = 1800  # with no load, nothing is out of reach
_MOST_END_PCT = 90
_LAST_POINTS = 3  # a desktop powers off at 2%, and a forecast alone may not make it do that


class Usable(Perishable):
    ended_by = Break.SWAP

    def __init__(self, saved: Any) -> None:
        super().__init__()
        if isinstance(saved, int | float) and 0 <= saved <= _MOST_END_PCT:
            self._end_pct: float = saved

    def forget(self) -> None:
        self._end_pct = 0
        self._last_s: float | None = None

    def step(self, pack: PackState, end_pct: float | None) -> float | None:
        """`end_pct` is the latest forecast, if the pack is discharging and there is one."""
        now, soc = pack.sample.awake_s, pack.soc_pct
        seconds, self._last_s = now - (now if self._last_s is None else self._last_s), now
        if soc is None or not all(share.estimated or share.missing for share in pack.shares):
            self._end_pct = 0
            return soc
        share = 1 - exp(-seconds / (_FADES_S if end_pct is None else _FOLLOWS_S))
        self._end_pct += (min(end_pct or 0, _MOST_END_PCT) - self._end_pct) * share
        usable = 100 * (soc - self._end_pct) / (100 - self._end_pct)
        return clamp(usable, min(soc, _LAST_POINTS), 100)

    def saved(self) -> float:
        return round(self._end_pct, 1)
