"""Fits the rest curve and the resistance tables to all the discharges at once.

This is least squares with a prior. Every unknown is a departure from a typical cell, and
neighbours in a table depart together, so what the recordings do not show stays typical.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from batteryd.fit.discharges import Array, Discharge
from batteryd.fit.outline import Outline, is_cylinder, rest_mv, shows_resistance
from batteryd.model.battery import RELAXATION_S, ResistanceTable
from batteryd.model.curve import OcvCurve
from batteryd.modules.estimator.circuit import TYPICAL_BEND_MV, typical_ohm

_CURVE_PCT = np.array([0, 1, 2, 3, 4, 6, 8, *range(10, 95, 3), 96, 98, 99, 100], dtype=float)
_TABLE_PCT = np.array([0, 5, 10, 15, 20, 30, 40, 55, 70, 85, 100], dtype=float)
_PARTS = 1 + len(RELAXATION_S)
_TABLE_STEP_CELSIUS = 10
_ROWS_IN_ALL = 12_000
_START_POINTS = 10  # how far off the first voltage may put a discharge's start
_FULL_PCT = 96
_NOISE_MV, _NOISE_OF_DROP = 4, 0.1
_ROUNDS = 12
_READINGS_PER_POINT = 2  # errors persist, so more rows than this tell nothing new


class Solution(NamedTuple):
    curve: OcvCurve
    bend_mv: float
    resistances: tuple[ResistanceTable, ...]
    errors_mv: list[float]  # each discharge's mean absolute error, per cell


def solve(discharges: Sequence[Discharge], outline: Outline) -> Solution:
    problem = _Problem(discharges, outline)
    problem.settle()
    return problem.solution()


def _weights(values: Array, knots: Array) -> Array:
    """The matrix that interpolates a table with these knots at these values."""
    return np.array([np.interp(values, knots, unit) for unit in np.eye(len(knots))]).T


def _alike(knots: Array, reach: float) -> Array:
    """How alike a table's entries are expected to be."""
    return np.asarray(np.exp(-np.abs(knots[:, None] - knots) / reach))


class _Problem:
    """The unknowns are mV on the curve, logarithms on the tables, and points on each start."""

    def __init__(self, discharges: Sequence[Discharge], outline: Outline) -> None:
        self._outline, capacity_mah = outline, outline.capacity_mah
        stride = -(-sum(len(d.time_s) for d in discharges) // _ROWS_IN_ALL)
        kept = [slice(None, None, min(stride, len(d.time_s) // 500 + 1)) for d in discharges]

        def joined(columns: Sequence[Array]) -> Array:
            return np.concatenate([c[rows] for c, rows in zip(columns, kept, strict=True)])

        self._cell_mv = joined([d.voltage_mv for d in discharges]) / outline.series_cells
        self._currents_ma = joined([d.currents_ma for d in discharges])
        self._drawn_pct = joined([d.drawn_mah for d in discharges]) * 100 / capacity_mah
        owners = [np.full(len(d.time_s), k) for k, d in enumerate(discharges)]
        self._owner = joined(owners).astype(np.intp)
        celsius = joined([d.celsius for d in discharges])
        coldest, warmest = np.round(np.percentile(celsius, [1, 99]))
        count = round((warmest - coldest) / _TABLE_STEP_CELSIUS) + 1
        self._celsius = np.round(
            np.linspace(coldest, warmest, count) if count > 1 else [celsius.mean()]
        )
        self._by_celsius = _weights(celsius, self._celsius)

        typical_at = partial(
            typical_ohm, capacity_mah, cylinder=is_cylinder(outline.discharge, outline.like)
        )
        typical = np.array([[typical_at(p, c) for c in self._celsius] for p in _TABLE_PCT])
        self._shape = _PARTS, len(_TABLE_PCT), len(self._celsius)
        like = outline.like
        self._prior = np.concatenate([
            np.interp(_CURVE_PCT, like.percents, like.voltages_mv),
            [np.log(TYPICAL_BEND_MV)],
            np.log(typical * outline.ohm_shares).transpose(2, 0, 1).ravel(),
            [self._first_percent(d) for d in discharges],
        ])  # fmt: skip
        self._curve = slice(0, len(_CURVE_PCT))
        self._bend = self._curve.stop
        self._tables = slice(self._bend + 1, len(self._prior) - len(discharges))
        self._starts = slice(self._tables.stop, None)
        self._values = self._prior.copy()
        self._free = np.ones(len(self._prior), dtype=bool)
        self._free[self._starts] = self._prior[self._starts] < outline.top_pct
        self._free[self._bend : self._tables.stop] = shows_resistance(discharges, capacity_mah)
        self._precision = self._prior_precision()

        rows = np.bincount(self._owner)
        worth = (
            np.array([d.total_mah for d in discharges]) / capacity_mah * 100 * _READINGS_PER_POINT
        )
        drop_mv = np.abs(self._currents_ma) @ typical_at(50, 25)
        self._share = np.minimum(worth / rows, 1)[self._owner]
        self._noise_mv = _NOISE_MV + _NOISE_OF_DROP * drop_mv

    def _first_percent(self, discharge: Discharge) -> float:
        outline = self._outline
        if discharge is outline.discharge:
            return outline.top_pct
        slow = outline.discharge
        slow_mv = np.minimum.accumulate(
            rest_mv(slow, outline.like, outline.series_cells, outline.capacity_mah)
        )
        early = discharge.drawn_mah <= outline.capacity_mah * 0.03
        loaded_mv = discharge.voltage_mv[early] / outline.series_cells
        rested_mv = rest_mv(discharge, outline.like, outline.series_cells, outline.capacity_mah)[
            early
        ]

        def start_by(voltage_mv: Array) -> float:
            before_mah = (
                np.interp(-voltage_mv, -slow_mv, slow.drawn_mah) - discharge.drawn_mah[early]
            )
            return float(outline.top_pct - np.median(before_mah) * 100 / outline.capacity_mah)

        # People record from a full charge, which a cold or worn cell hides under a larger drop.
        could_be_full = start_by(rested_mv + (rested_mv - loaded_mv)) >= _FULL_PCT
        return 100 if could_be_full else start_by(rested_mv)

    def _prior_precision(self) -> Array:
        own, percents = np.eye(_PARTS), _alike(_TABLE_PCT, 40)
        degrees = np.exp(-(((self._celsius[:, None] - self._celsius) / 60) ** 2))
        degrees += 0.01 * np.eye(len(degrees))
        level = np.kron(0.3 + own * [0.3, 0.6, 1, 2], np.kron(np.ones_like(percents), degrees))
        course = np.kron(0.03 + 0.1 * own, np.kron(percents, degrees))
        curve_mv = 80 * (1 + 4 * np.exp(-_CURVE_PCT / 5))
        covariance = np.eye(len(self._prior)) * _START_POINTS**2
        covariance[self._curve, self._curve] = _alike(_CURVE_PCT, 30) * np.outer(curve_mv, curve_mv)
        covariance[self._bend, self._bend] = 1.5**2
        covariance[self._tables, self._tables] = level + course
        return np.asarray(np.linalg.inv(covariance))

    def settle(self) -> None:
        """Gauss-Newton, in limited steps, with outliers counting for less."""
        for _ in range(_ROUNDS):
            error_mv, slopes = self._errors()
            # A cell that the model suits unusually well is believed that much more.
            suits = np.clip(3 * np.abs(error_mv / self._noise_mv).mean(), 0.1, 1)
            weight = self._share / ((suits * self._noise_mv) ** 2 + error_mv**2 / 4)
            weighted = slopes.T * weight
            normal = weighted @ slopes + self._precision
            pull = weighted @ error_mv + self._precision @ (self._prior - self._values)
            step = np.zeros_like(pull)
            step[self._free] = np.linalg.solve(normal[self._free][:, self._free], pull[self._free])
            largest = float(np.abs(step[self._tables]).max())
            self._values += step / max(1, largest)
            if largest < 0.03 and np.abs(step[self._curve]).max() < 2:
                break

    def _errors(self) -> tuple[Array, Array]:
        """Each row's voltage less the model's, and the model's slope by each unknown."""
        values, rows = self._values, len(self._cell_mv)
        percent = values[self._starts][self._owner] - self._drawn_pct
        by_curve = _weights(percent, _CURVE_PCT)
        by_table = _weights(percent, _TABLE_PCT)[:, :, None] * self._by_celsius[:, None, :]
        by_table = by_table.reshape(rows, -1)
        drops_mv = np.exp(by_table @ values[self._tables].reshape(_PARTS, -1).T) * self._currents_ma
        by_ohm, bend_mv = drops_mv.copy(), np.exp(values[self._bend])
        by_ohm[:, -1] /= np.hypot(1, drops_mv[:, -1] / bend_mv)
        drops_mv[:, -1] = bend_mv * np.arcsinh(drops_mv[:, -1] / bend_mv)
        slopes = np.zeros((rows, len(values)))
        slopes[:, self._curve] = by_curve
        slopes[:, self._bend] = drops_mv[:, -1] - by_ohm[:, -1]
        slopes[:, self._tables] = (by_ohm[:, :, None] * by_table[:, None, :]).reshape(rows, -1)
        steepness = by_curve @ np.gradient(values[self._curve], _CURVE_PCT)
        slopes[np.arange(rows), self._starts.start + self._owner] = steepness
        return self._cell_mv - by_curve @ values[self._curve] - drops_mv.sum(axis=1), slopes

    def solution(self) -> Solution:
        error_mv = np.abs(self._errors()[0])
        curve_mv = self._values[self._curve]
        rising_mv = (
            np.maximum.accumulate(curve_mv) + np.minimum.accumulate(curve_mv[::-1])[::-1]
        ) / 2
        ohm = np.exp(self._values[self._tables]).reshape(self._shape)
        percents = tuple(_TABLE_PCT.tolist())
        return Solution(
            OcvCurve(zip(_CURVE_PCT.tolist(), rising_mv.tolist(), strict=True)),
            float(np.exp(self._values[self._bend])),
            tuple(
                ResistanceTable(celsius, percents, tuple(map(tuple, ohm[:, :, k].tolist())))
                for k, celsius in enumerate(self._celsius.tolist())
            ),
            (np.bincount(self._owner, error_mv) / np.bincount(self._owner)).tolist(),
        )
