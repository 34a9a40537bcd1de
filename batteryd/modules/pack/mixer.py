"""Two cells' percentages as one."""

from collections.abc import Sequence

from batteryd.model.events import Event, Report
from batteryd.model.numbers import nearest
from batteryd.model.reading import Cell, Contact, Sample, Status, fresh_cells
from batteryd.model.settings import PackSettings
from batteryd.modules.timing import Episode, passed

CAPACITY_GAP = 920002013
CELL_MISSING = 920002014
_HIGH_BAND_MV = 4200
_GAP_HYSTERESIS = 2


def weight(settings: PackSettings, index: int, cell_mv: float, *, charging: bool) -> int:
    direction = "chg" if charging else "dischg"
    weights: tuple[int, ...] = getattr(settings, f"weight_factor_{direction}_{index}")
    if len(weights) == 4:
        band = sum(cell_mv > limit for limit in getattr(settings, f"volt_th_{direction}"))
    else:
        band = (cell_mv >= getattr(settings, f"volt_low_{index}")) + (cell_mv >= _HIGH_BAND_MV)
    return weights[band]


def weighted_mean(pairs: Sequence[tuple[float, float]]) -> float | None:
    """Of (value, weight) pairs. If no weight counts, they count alike."""
    total = sum(weight for _, weight in pairs)
    if not total:
        return sum(value for value, _ in pairs) / len(pairs) if pairs else None
    return sum(value * weight for value, weight in pairs) / total


def _reads_zero(cell: Cell, percent: float | None) -> bool:
    """The chip's own 0 counts, though the software gauge may stand in for it."""
    own = percent if cell.reading.soc_pct is None else cell.reading.soc_pct
    return own is not None and nearest(own) == 0


class Mixer:
    def __init__(self) -> None:
        self.percent: float | None = None
        self.taken: list[float | None] = [None, None]
        self.weights = [0, 0]
        self.missing = [False, False]
        self._refreshed_s: float | None = None
        self._used = [False, False]
        self._missing = (Episode(), Episode())
        self._gap = Episode()

    def step(
        self,
        percents: Sequence[float | None],
        shares: Sequence[float],
        sample: Sample,
        settings: PackSettings,
        events: list[Event],
    ) -> None:
        if sample.woke:
            self._refreshed_s = None
        self._find_missing(percents, sample, settings, events)
        cells = sample.cells
        used = [cells[k].contact is Contact.LIVE and not self.missing[k] for k in (0, 1)]
        if fresh_cells(cells) and (used != self._used or self._due(sample.awake_s)):
            for k in (0, 1):
                self._take(k, percents[k] if used[k] else None)
                charging = sample.flow.status is Status.CHARGING
                self.weights[k] = used[k] * weight(
                    settings, k, cells[k].cell_mv or 0, charging=charging
                )
            self._refreshed_s, self._used = sample.awake_s, used
            parts = zip(self.taken, self.weights, shares, strict=True)
            self.percent = weighted_mean([(p, w * share) for p, w, share in parts if p is not None])
            self._watch_gap(settings.cap_diff_thr, events)

    def _due(self, now: float) -> bool:
        if self._refreshed_s is None or self.percent is None:
            return True
        return passed(now, self._refreshed_s, 60 if 10 <= nearest(self.percent) < 90 else 10)

    def _take(self, index: int, percent: float | None) -> None:
        """One point may be a gauge dithering, so it waits for a second."""
        before = self.taken[index]
        if percent is not None and before is not None:
            points = nearest(percent)
            if abs(points - nearest(before)) == 1 and 0 < points < 100:
                return
        self.taken[index] = percent

    def _find_missing(
        self,
        percents: Sequence[float | None],
        sample: Sample,
        settings: PackSettings,
        events: list[Event],
    ) -> None:
        for k, cell in enumerate(sample.cells):
            other = percents[1 - k]
            beside_charged = (
                sample.cells[1 - k].contact is Contact.LIVE
                and not _reads_zero(sample.cells[1 - k], other)
                and other is not None
                and nearest(other) > settings.cap_diff_thr
            )
            zero = _reads_zero(cell, percents[k])
            lost = cell.contact in (Contact.SILENT, Contact.ABSENT)
            self.missing[k] = missing = lost or (zero and beside_charged)
            if self._missing[k].begins(missing, gone=not lost and not zero):
                events.append(Report(CELL_MISSING, "pack", f"battery_1s2p: battery{k} missing"))

    def _watch_gap(self, limit: int, events: list[Event]) -> None:
        first, second = self.taken
        if first is not None and second is not None:
            gap = abs(nearest(first) - nearest(second))
            if self._gap.begins(gap > limit, gone=gap <= max(0, limit - _GAP_HYSTERESIS)):
                events.append(Report(CAPACITY_GAP, "pack", f"battery_1s2p: capacity_diff={gap}%"))
