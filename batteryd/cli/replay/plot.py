"""A replay as a picture: the voltage and its cutoff, both percentages, and the events."""

from collections import Counter
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from itertools import product
from math import nan
from pathlib import Path
from typing import Any

from batteryd.model.errors import UserError, reason
from batteryd.model.events import (
    ChargingSwitched,
    Event,
    HealthEvent,
    Milestone,
    PowerOff,
    Report,
    UnderVoltage,
)
from batteryd.model.properties import State
from batteryd.model.snapshot import Snapshot
from batteryd.model.text import one_line
from batteryd.traces.reader import Span

_FORMATS = (".png", ".svg", ".pdf")
_COLUMNS = 3000  # slices of time: three to a pixel
_MOST_RULES = 20  # more lines than this across the curves would hide them, so then there are none
_BLUE, _GREEN, _GREY, _RED = "#2563eb", "#16a34a", "#6b7280", "#dc2626"


def _label(event: Event) -> str | None:
    if isinstance(event, UnderVoltage):
        return "under-voltage" if event.active else "recovered"
    if isinstance(event, PowerOff):
        return f"power-off ({event.reason})"
    if isinstance(event, HealthEvent):
        return event.event
    if isinstance(event, Milestone):
        return event.replace("-", " ")
    if isinstance(event, ChargingSwitched):
        return "charging on" if event.on else "charging off"
    return f"report {event.number}" if isinstance(event, Report) else None


class _Curve:
    """Of each slice of time it keeps the lowest, the highest and the last value, and any gap."""

    def __init__(self) -> None:
        self._slices: dict[int, dict[str, tuple[float, float]]] = {}

    def add(self, column: int, time_s: float, value: float | None) -> None:
        kept = self._slices.setdefault(column, {})
        kept["last"] = point = (time_s, nan if value is None else value)
        if value is None:
            kept.setdefault("gap", point)
            return
        if value < kept.setdefault("low", point)[1]:
            kept["low"] = point
        if value > kept.setdefault("high", point)[1]:
            kept["high"] = point

    def points(self, per: float) -> tuple[list[float], list[float]]:
        """The times in units of `per` seconds, and the values."""
        points = [point for kept in self._slices.values() for point in sorted({*kept.values()})]
        return [time_s / per for time_s, _ in points], [value for _, value in points]


class Plot:
    def __init__(self, path: Path, now: Callable[[], float], span: Span) -> None:
        if find_spec("matplotlib") is None:
            remedy = "install batteryd with its extra `plot`, or Debian's python3-matplotlib"
            raise UserError("--plot needs matplotlib", remedy)
        if path.suffix.lower() not in _FORMATS or not path.parent.is_dir():
            remedy = f"name a {' or '.join(_FORMATS)} file in a folder that exists"
            raise UserError(f"{path}: a plot cannot be saved there", remedy)
        self._path, self._now, self._first_s = path, now, span.first_s
        self._length_s = max(span.last_s - span.first_s, 1)
        self._curves = [_Curve() for _ in range(4)]
        self._marks: dict[str, dict[int, float]] = {}  # one of each kind for each slice
        self._counts: Counter[str] = Counter()

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        time_s, pack = self._now() - self._first_s, snapshot.pack
        series_cells = max(cell.series_cells for cell in pack.sample.cells)
        volts = None if pack.voltage_mv is None else pack.voltage_mv / 1000
        cutoff = snapshot.fault.cutoff_mv * series_cells / 1000
        values = (volts, cutoff, pack.soc_pct, snapshot.shown.capacity)
        column = int(time_s / self._length_s * _COLUMNS)
        for curve, value in zip(self._curves, values, strict=True):
            curve.add(column, time_s, value)
        for label in filter(None, map(_label, events)):
            self._marks.setdefault(label, {}).setdefault(column, time_s)
            self._counts[label] += 1

    def save(self, title: str) -> None:
        from matplotlib.figure import Figure

        unit, per = ("hours", 3600) if self._length_s > 7200 else ("minutes", 60)
        volts, cutoffs, socs, shown = (curve.points(per) for curve in self._curves)
        figure = Figure(figsize=(10, 6.5), dpi=110, layout="constrained")
        heights = [3, 3, 0.3 * max(len(self._marks), 1)]
        top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=heights)
        top.set_title(one_line(title), loc="left", parse_math=False)
        top.plot(*volts, color=_BLUE, linewidth=1, label="voltage")
        top.step(*cutoffs, where="post", color=_RED, linestyle="--", label="cutoff")
        middle.step(*socs, where="post", color=_GREY, linewidth=1, label="raw")
        middle.step(*shown, where="post", color=_GREEN, linewidth=2, label="shown")
        middle.set_ylim(-3, 103)
        if all(value != value for value in socs[1]):
            middle.text(
                0.5, 0.5, "the percentage is unknown", ha="center", transform=middle.transAxes
            )
        for axes, name in ((top, "volts"), (middle, "percent")):
            axes.set_ylabel(name)
            axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        self._draw_events(bottom, (top, middle), per)
        bottom.set_xlabel(unit)
        for axes in (top, middle, bottom):
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
        try:
            figure.savefig(self._path)
        except OSError as error:
            raise UserError(f"{self._path}: {reason(error)}", "save it elsewhere") from None

    def _draw_events(self, axes: Any, above: Sequence[Any], per: float) -> None:
        power_offs = []
        for row, (label, marks) in enumerate(self._marks.items()):
            grave = label.startswith(("power-off", "under-voltage"))
            times = [time_s / per for time_s in marks.values()]
            axes.plot(times, [row] * len(times), "o", markersize=5, color=_RED if grave else _GREY)
            power_offs += times if label.startswith("power-off") else []
        if len(power_offs) <= _MOST_RULES:
            for other, time in product(above, power_offs):
                other.axvline(time, color=_RED, linewidth=0.8, alpha=0.6)
        labels = [f"{n} × {label}" if n > 1 else label for label, n in self._counts.items()]
        axes.set_yticks(range(len(labels) or 1), labels or ["no events"], fontsize=8)
        axes.set_ylim(-0.6, max(len(labels), 1) - 0.4)
