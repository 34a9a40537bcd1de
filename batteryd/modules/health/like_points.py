"""Finds two moments at which a cell that never rests held the same charge.

A cell that is charged at the same current, and shows the same voltage, is at the same level,
whatever its resistance and its curve. All that went in between two such moments, and did not come
out, has leaked. That holds from one charge to the next, and through an endless float current.
"""

from collections import deque

from batteryd.model.numbers import mean
from batteryd.modules.health.facts import CellFacts
from batteryd.modules.health.leak import LEAST_HOURS, MEMORY_S
from batteryd.modules.health.meter import Count, Moment
from batteryd.modules.health.rest import MAX_TEMP_DC, MIN_TEMP_DC, REST_C, RestPoint

_BLOCK_S = 300  # a point is the mean over this long
_LIKE_CURRENT = 0.1  # as a share
_LIKE_MV = 5  # a few of a gauge's steps
_UNSETTLED_MV = 20  # the slow part of the drop depends on how long the charge has run
_OHM_PER_DC = 0.003  # resistance changes by about 3% a degree
_UNKNOWN_DC = 100  # with no thermometer


class LikePoints:
    def __init__(self, facts: CellFacts) -> None:
        self._facts = facts
        self._block: list[Moment] = []
        self._before: RestPoint | None = None  # the last block, if the charge has run since
        self._points: deque[RestPoint] = deque(maxlen=MEMORY_S // _BLOCK_S)

    def forget(self) -> None:
        self._block, self._before = [], None
        self._points.clear()

    def step(self, moment: Moment) -> tuple[RestPoint, RestPoint] | None:
        """As each block of a charge ends: the oldest point that is like it, and the new one."""
        mild = moment.temp_dc is None or MIN_TEMP_DC <= moment.temp_dc <= MAX_TEMP_DC
        if moment.current_ma < REST_C * self._facts.capacity_mah or not mild:
            self._block, self._before = [], None
            return None
        self._block.append(moment)
        if moment.totals.time_s - self._block[0].totals.time_s < _BLOCK_S:
            return None
        new = _mean(self._block)
        before, self._before, self._block = self._before, new, []
        if before is None:  # the voltage is still climbing to its place
            return None
        self._points.append(new)
        # One block of each earlier charge lies within half a block's rise.
        reach_mv = _LIKE_MV + abs(new.ocv_mv - before.ocv_mv) / 2
        for old in self._points:
            if (
                LEAST_HOURS * 3600 <= new.totals.time_s - old.totals.time_s <= MEMORY_S
                and abs(old.ocv_mv - new.ocv_mv) <= reach_mv
                and abs(old.current_ma / new.current_ma - 1) <= _LIKE_CURRENT
            ):
                return self._as_if_rested(old, new), self._as_if_rested(new, old)
        return None

    def _as_if_rested(self, point: RestPoint, other: RestPoint) -> RestPoint:
        """Without its drop under load, of which only the change between the two is in doubt."""
        drop_mv, apart_dc = point.current_ma * self._facts.ohm, float(_UNKNOWN_DC)
        if point.temp_dc is not None and other.temp_dc is not None:
            apart_dc = abs(point.temp_dc - other.temp_dc)
        return point._replace(
            ocv_mv=point.ocv_mv - drop_mv,
            unsettled_mv=_UNSETTLED_MV + drop_mv * _OHM_PER_DC * apart_dc / 2,
        )


def _mean(block: list[Moment]) -> RestPoint:
    """Its voltage is still that under load."""
    totals = Count(*map(mean, zip(*(moment.totals for moment in block), strict=True)))
    cell_mv, current_ma = mean(m.cell_mv for m in block), mean(m.current_ma for m in block)
    return RestPoint(totals, cell_mv, 0, current_ma, block[-1].temp_dc, totals.time_s, True)
