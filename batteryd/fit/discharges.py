"""The discharges in a trace, as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, nan
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from batteryd.model.battery import RELAXATION_S
from batteryd.model.errors import UserError
from batteryd.modules.estimator.curves import ROOM_CELSIUS
from batteryd.traces.reader import check_trace, read_trace

Array = NDArray[np.float64]

MAX_ROWS = 2_000_000
STEADY_MA = 1000.0  # stands for the current that a trace lacks
_BREAKS = {"off", "suspend", "remove", "bus-error", "bus-ones"}
_RETURNS = {"on", "resume", "insert", "bus-ok"}
_SAMPLED_S, _GAP_S = 15, 3600
_RECHARGED = 0.1  # a discharge is over when this share of the largest one has gone back in
_LEAST_ROWS = 20
_LEAST_MV = 1500


@dataclass(frozen=True, eq=False)
class Discharge:
    path: Path
    time_s: Array
    voltage_mv: Array  # across all series cells
    currents_ma: Array  # the current in the first column, then as each relaxation has seen it
    celsius: Array
    drawn_mah: Array
    measured: bool  # False if there is no current, and the load is taken to be steady

    @property
    def total_mah(self) -> float:
        return float(self.drawn_mah.max())

    @property
    def end(self) -> int:
        """The last row under load. A rest may follow."""
        return int(np.argmax(self.drawn_mah >= self.total_mah * 0.9999))

    @property
    def hours(self) -> float:
        """How long it would have taken without its rests."""
        step_mah = np.diff(self.drawn_mah, prepend=0)
        return float(self.total_mah**2 / abs(step_mah @ self.currents_ma[:, 2]))

    @property
    def mean_celsius(self) -> float:
        return float(self.celsius.mean())


def read_discharges(path: Path) -> list[Discharge]:
    found = []
    for rows in _unbroken(path):
        time_s, voltage_mv, current_ma, celsius = rows.T
        celsius = np.where((celsius >= -50) & (celsius <= 100), celsius, np.nan)
        celsius = _filled(celsius, time_s, ROOM_CELSIUS)
        measured = not np.isnan(current_ma).all()
        current_ma = _filled(current_ma, time_s, -STEADY_MA)
        seconds = np.diff(time_s, prepend=time_s[0])
        # Close rows are samples of a load that moves. Between distant ones, the value has held.
        before_ma = np.concatenate([current_ma[:1], current_ma[:-1]])
        mean_ma = np.where(seconds <= _SAMPLED_S, (before_ma + current_ma) / 2, before_ma)
        drawn_mah = np.cumsum(-mean_ma * seconds) / 3600
        currents_ma = np.column_stack([current_ma, *_lagging(mean_ma, seconds)])
        for part in _falls(drawn_mah) if measured else _voltage_falls(voltage_mv):
            if part.stop - part.start >= _LEAST_ROWS:
                columns = time_s[part], voltage_mv[part], currents_ma[part], celsius[part]
                drawn = drawn_mah[part] - drawn_mah[part.start]
                found.append(Discharge(path, *columns, drawn, measured))
    return found


def _unbroken(path: Path) -> Iterator[Array]:
    """Rows of time, mV, mA and °C, in pieces that have no time off, asleep or unrecorded."""
    rows: list[tuple[float, float, float, float]] = []
    held = {"voltage_mv": nan, "current_ma": nan, "temp_dc": nan}
    breaks, away = set(), False
    for count, row in enumerate(read_trace(path, 2)):
        if count >= MAX_ROWS:
            problem = f"{path}: there are over {MAX_ROWS:,} rows"
            raise UserError(problem, "give only the days with a full discharge")
        if row.cell == 1:
            continue
        held.update(row.values)
        away = row.event in _BREAKS or (away and row.event not in _RETURNS)
        if away:
            breaks.add(len(rows))
        elif row.values and held["voltage_mv"] >= _LEAST_MV:
            if rows and rows[-1][0] == row.time_s:
                rows.pop()
            rows.append((row.time_s, held["voltage_mv"], held["current_ma"], held["temp_dc"] / 10))
    if len(rows) < 2:
        check_trace(path, 2)
        return
    table = np.array(rows)
    breaks |= set(np.flatnonzero(np.diff(table[:, 0]) > _GAP_S) + 1)
    yield from (piece for piece in np.split(table, sorted(breaks)) if len(piece) >= _LEAST_ROWS)


def _filled(values: Array, time_s: Array, default: float) -> Array:
    known = ~np.isnan(values)
    if not known.any():
        return np.full_like(values, default)
    return np.asarray(np.interp(time_s, time_s[known], values[known]))


def _lagging(current_ma: Array, seconds: Array) -> Iterator[list[float]]:
    for time_s in RELAXATION_S:
        lagging, column = 0.0, []
        for now, step_s in zip(current_ma.tolist(), seconds.tolist(), strict=True):
            lagging = now + (lagging - now) * exp(-step_s / time_s)
            column.append(lagging)
        yield column


def _falls(drawn_mah: Array) -> Iterator[slice]:
    """From each peak of the charge to the next trough, with the rest that follows it.

    The last row of a rest before it is taken too, since the step from there shows the resistance.
    """
    deepest = float((drawn_mah - np.minimum.accumulate(drawn_mah)).max())
    for start, end in _rises(drawn_mah, deepest * _RECHARGED):
        refilled = np.flatnonzero(drawn_mah[end:] < drawn_mah[end] - deepest / 2000)
        rested = start > 0 and drawn_mah[start - 1] < drawn_mah[start] + deepest / 2000
        yield slice(
            start - bool(rested), end + int(refilled[0]) if len(refilled) else len(drawn_mah)
        )


def _voltage_falls(voltage_mv: Array) -> Iterator[slice]:
    """Without a current, from the end of each plateau at the top to the lowest voltage."""
    span_mv = float(np.ptp(voltage_mv))
    for start, end in _rises(-voltage_mv, span_mv / 2):
        on_top = np.flatnonzero(voltage_mv[start:end] >= voltage_mv[start] - span_mv / 60)
        yield slice(start + int(on_top[-1]), end + 1)


def _rises(values: Array, least: float) -> Iterator[tuple[int, int]]:
    """Each climb by more than `least`, from foot to summit. A smaller dip does not end it."""
    series, foot, summit = values.tolist(), 0, 0
    for k, value in enumerate(series):
        climbed = series[summit] - series[foot] > least
        if climbed and value < series[summit] - least:
            yield foot, summit
            foot = summit = k
        elif not climbed and value <= series[foot]:
            foot = summit = k
        elif value > series[summit]:
            summit = k
    if series[summit] - series[foot] > least:
        yield foot, summit
