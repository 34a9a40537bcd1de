"""A first look at the cell: its kind, how many are in series, and its capacity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from batteryd.fit.discharges import Array, Discharge
from batteryd.model.curve import OcvCurve
from batteryd.model.errors import UserError
from batteryd.modules.estimator import curves
from batteryd.modules.estimator.circuit import TYPICAL_BEND_MV, typical_ohm
from batteryd.modules.sense.series import MAX_CELLS

RECORD_ONE = (
    "charge the battery fully, run the board on it until it powers off, without sleep, "
    "and give that with `batteryd history --csv`"
)
SIGN = "current_a must be negative on battery: see batteryd,invert-current"
_KINDS = (curves.NICKEL, curves.LITHIUM_ION, curves.COBALT, curves.HIGH_VOLTAGE, curves.LIFEPO4)
_HIGH_VOLTAGE_MV = 4230  # more than a 4.2 V cell shows once its charge has ended
_FULL_PCT = 96  # from here up, the charger had finished
_LEAST_TOP_PCT = 80
_MOST_BOTTOM_PCT = 20
_LEAST_HOURS = 0.5
_STEP_C, _LEAST_STEPS = 0.05, 10
_MISFIT_MV = 150
_OHM_SHARES = (0.2, 4)  # from a racing pouch to a poor holder
_ROOM_CELSIUS = (15, 40)


class Outline(NamedTuple):
    discharge: Discharge  # the one that it is drawn from
    like: OcvCurve  # the nearest of the built-in curves
    series_cells: int
    top_pct: float
    bottom_pct: float
    misfit_mv: float

    @property
    def capacity_mah(self) -> float:
        return self.discharge.total_mah * 100 / (self.top_pct - self.bottom_pct)

    @property
    def ohm_shares(self) -> Array:
        return likely_ohm(self.discharge, self.like, self.series_cells, self.capacity_mah)


def is_cylinder(discharge: Discharge, like: OcvCurve) -> bool:
    """Whether the software gauge will take it for one, given the profile."""
    return discharge.measured and like not in (curves.HIGH_VOLTAGE, curves.LIFEPO4)


def shows_resistance(discharges: Sequence[Discharge], capacity_mah: float) -> bool:
    """A steady load cannot tell the rest voltage from the drop below it."""
    steps = (
        np.abs(np.diff(d.currents_ma[: d.end, 0])) > _STEP_C * capacity_mah for d in discharges
    )
    return sum(int(found.sum()) for found in steps) >= _LEAST_STEPS


def likely_ohm(
    discharge: Discharge, like: OcvCurve, series_cells: int, capacity_mah: float
) -> Array:
    """r0 to r3 as shares of a typical cell's, by the load's steps in the upper half, if it has any.

    More than is typical is put down to the wiring, and less to a cell that is built for power.
    """
    steps_ma = np.diff(discharge.currents_ma, axis=0)
    upper = discharge.drawn_mah[1:] < discharge.total_mah / 2
    stepped = upper & (np.abs(steps_ma[:, 0]) > _STEP_C * capacity_mah)
    if not stepped.any():
        return np.ones(steps_ma.shape[1])
    typical_mv = steps_ma[stepped] @ _typical_ohm(discharge, like, capacity_mah)
    shares = np.diff(discharge.voltage_mv)[stepped] / series_cells / typical_mv
    share = float(np.clip(np.median(shares), *_OHM_SHARES))
    return np.array([share, *[min(share, 1)] * (steps_ma.shape[1] - 1)])


def _typical_ohm(discharge: Discharge, like: OcvCurve, capacity_mah: float) -> list[float]:
    cylinder = is_cylinder(discharge, like)
    return typical_ohm(capacity_mah, 50, discharge.mean_celsius, cylinder=cylinder)


def rest_mv(discharge: Discharge, like: OcvCurve, series_cells: int, capacity_mah: float) -> Array:
    """One cell's voltage, with the likely drop under load put back."""
    shares = likely_ohm(discharge, like, series_cells, capacity_mah)
    drops_mv = discharge.currents_ma * shares * _typical_ohm(discharge, like, capacity_mah)
    drops_mv[:, -1] = TYPICAL_BEND_MV * np.arcsinh(drops_mv[:, -1] / TYPICAL_BEND_MV)
    return np.asarray(discharge.voltage_mv / series_cells - drops_mv.sum(axis=1))


def outline(discharges: Sequence[Discharge], series_cells: int | None) -> Outline:
    """From the slowest of the whole discharges, at room temperature if there is one."""
    counts = [series_cells] if series_cells else range(1, MAX_CELLS + 1)
    most_mah = max(discharge.total_mah for discharge in discharges)
    outlines = [
        min(
            (
                _compare(discharge, like, count)
                for count in counts
                for like in _kinds(discharge, count)
            ),
            key=lambda candidate: candidate.misfit_mv,
        )
        for discharge in discharges
        if discharge.total_mah >= most_mah * 0.7
    ]
    if whole := [candidate for candidate in outlines if _flaw(candidate) is None]:
        return max(whole, key=lambda o: (at_room_temperature(o.discharge), o.discharge.hours))
    deepest = max(outlines, key=lambda candidate: candidate.discharge.total_mah)
    raise UserError(f"{deepest.discharge.path}: {_flaw(deepest)}", RECORD_ONE)


def at_room_temperature(discharge: Discharge) -> bool:
    return _ROOM_CELSIUS[0] <= discharge.mean_celsius <= _ROOM_CELSIUS[1]


def _kinds(discharge: Discharge, count: int) -> list[OcvCurve]:
    """A cobalt cell's curve is much like the lower part of a high-voltage one's."""
    high = discharge.voltage_mv.max() / count > _HIGH_VOLTAGE_MV
    return [kind for kind in _KINDS if high or kind is not curves.HIGH_VOLTAGE]


def _compare(discharge: Discharge, like: OcvCurve, count: int) -> Outline:
    marks_mah = np.linspace(0, 0.9999, 200) * discharge.total_mah
    rows = np.unique(np.searchsorted(np.maximum.accumulate(discharge.drawn_mah), marks_mah))
    cell_mv = rest_mv(discharge, like, count, discharge.total_mah)[rows]
    top, bottom = like.percent(float(cell_mv[0])), like.percent(float(cell_mv[-1]))
    # People record from a full charge, which a worn cell hides under a larger drop.
    drop_mv = cell_mv[0] - discharge.voltage_mv[0] / count
    top = 100 if like.percent(float(cell_mv[0] + drop_mv)) >= _FULL_PCT else top
    percents = top - (top - bottom) * discharge.drawn_mah[rows] / discharge.total_mah
    misfit_mv = np.abs(cell_mv - np.interp(percents, like.percents, like.voltages_mv)).mean()
    return Outline(discharge, like, count, top, bottom, float(misfit_mv))


def _flaw(found: Outline) -> str | None:
    discharge = found.discharge
    first_v, last_v = discharge.voltage_mv[[0, discharge.end]] / 1000
    longest = f"its longest discharge, from {first_v:.2f} V to {last_v:.2f} V,"
    if last_v >= first_v:
        return f"{longest} does not lower the voltage ({SIGN})"
    if discharge.hours < _LEAST_HOURS:
        return f"{longest} takes only {discharge.hours * 60:.0f} minutes, which is too fast"
    if found.misfit_mv > _MISFIT_MV:
        return f"{longest} is like no lithium cell's"
    if found.top_pct < _LEAST_TOP_PCT:
        return f"{longest} does not start full"
    if found.bottom_pct > _MOST_BOTTOM_PCT:
        return f"{longest} stops well before empty"
    return None
