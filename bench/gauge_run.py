"""Runs the software gauge without the daemon, reading rows at the pace that it asks for."""

import json
from math import inf
from statistics import fmean
from typing import NamedTuple

from batteryd.model.board import Board, CellSpec
from batteryd.model.reading import Break, Cell, Contact, Reading, Sample
from batteryd.model.snapshot import FaultState
from batteryd.modules.capacity.shown import Capacity
from batteryd.modules.pack.pack import Pack
from batteryd.modules.sense.flow import FlowTracker

SETTLING_S = 600
LONGEST_S = 60.5


class Point(NamedTuple):
    time_s: float
    voltage_mv: float
    current_ma: float | None
    temp_dc: float | None
    true_pct: float | None


class Gauging:
    """The pack and the shown percentage of a board with a bare current monitor."""

    def __init__(self, battery, cutoff_mv=3150, saved=None):
        self._board, self._fault = Board((CellSpec((), battery),)), FaultState(cutoff_mv)
        self._start(saved or {})

    def take(self, point):
        """Over a minute with no point, the board has been off."""
        if self._last_s is not None and point.time_s - self._last_s > LONGEST_S:
            self._start(self.saved())
        now = self._last_s = point.time_s
        if now < self._due_s:
            return self.state
        settings = self._board.settings
        cells = (Cell(Contact.LIVE, True, Reading(*point[1:4]), point.voltage_mv),)
        sample = Sample(now, now, cells, self._flow.step(cells, None, now, Break.NONE, []))
        self._pack.step(sample, settings.pack, self._fault.cutoff_mv, None)
        self._capacity.step(self.state, self._fault, settings)
        self._due_s = (self._pack.due_s or now + 10) - 0.01
        return self.state

    @property
    def state(self):
        return self._pack.state

    @property
    def shown(self):
        return self._capacity.saved()["shown"]

    def saved(self):
        return json.loads(json.dumps({"pack": self._pack.saved(), **self._capacity.saved()}))

    def _start(self, saved):
        self._pack = Pack(self._board, saved.get("pack", {}))
        self._capacity, self._flow = Capacity(self._board, saved), FlowTracker(self._board.cells)
        self._last_s, self._due_s = None, -inf


def run(points, battery, cutoff_mv=3150):
    """The pack's state at each point."""
    return list(map(Gauging(battery, cutoff_mv).take, points))


def without_current(points):
    return [point._replace(current_ma=None) for point in points]


def errors(points, percents, settling_s=SETTLING_S):
    start_s = points[0].time_s + settling_s
    pairs = zip(points, percents, strict=True)
    return [abs(percent - point.true_pct) for point, percent in pairs if point.time_s >= start_s]


def mean_error(points, battery, settling_s=SETTLING_S):
    return fmean(errors(points, [state.soc_pct for state in run(points, battery)], settling_s))


def straight_line_error(points, empty_mv=3000, full_mv=4200):
    shares = ((point.voltage_mv - empty_mv) / (full_mv - empty_mv) for point in points)
    return fmean(errors(points, [min(max(share, 0), 1) * 100 for share in shares]))


def time_error(points, seconds_left, end_s):
    """The mean error of a forecast of the moment `end_s`, in percent of the whole time to it."""
    start_s = points[0].time_s
    misses = [
        abs(point.time_s + left_s - end_s)
        for point, left_s in zip(points, seconds_left, strict=True)
        if left_s is not None and start_s + SETTLING_S <= point.time_s <= end_s
    ]
    return 100 * fmean(misses) / (end_s - start_s) if misses else float("nan")


def print_table(title, columns, rows):
    print(f"\n{title:34}", *(f"{column:>13}" for column in columns))
    for name, figures in rows.items():
        print(f"{name:34}", *(f"{figure:13.1f}" for figure in figures), flush=True)
