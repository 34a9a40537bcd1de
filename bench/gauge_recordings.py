#!/usr/bin/env python3
"""The software gauge on recordings of real cells. docs/measurements.md says which, and how.

FOLDER holds pan18650pf/, nasa/, parallel/ and ups/, each with gzip CSV files whose columns are
time_s, voltage_v, current_a, temperature_c and charge_ah.
"""

import argparse
import csv
import gzip
import tempfile
from bisect import bisect
from collections import deque
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import fmean

from gauge_run import (
    Point,
    errors,
    mean_error,
    print_table,
    run,
    straight_line_error,
    time_error,
    without_current,
)

from batteryd.board.battery import read_battery
from batteryd.board.files import load_tree
from batteryd.board.findings import Findings
from batteryd.fit import fit
from batteryd.model.battery import Battery
from batteryd.model.curve import OcvCurve

SLOW, FITTED = "ocv-25c", ("25c-cycle1", "0c-cycle1", "m10c-cycle1")
WARM, COLD = ("25c-la92", "25c-us06"), ("10c-hwfet", "10c-us06", "0c-us06", "m10c-la92")
TO_THE_CUTOFF = (*WARM, *COLD[:2])
NASA_EVERY = 20


def read(path):
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as file:
        return [{k: float(v) if v else None for k, v in r.items()} for r in csv.DictReader(file)]


def points_of(rows, full_ah, capacity_ah):
    return [
        Point(
            row["time_s"],
            row["voltage_v"] * 1000,
            row["current_a"] * 1000,
            row["temperature_c"] and row["temperature_c"] * 10,
            100 + 100 * (row["charge_ah"] - full_ah) / capacity_ah,
        )
        for row in rows
    ]


def in_the_field(points):
    """Started under load a third of the way in, with a sensor that is 2%, 20 mA and 5 mV off."""
    return [
        point._replace(voltage_mv=point.voltage_mv + 5, current_ma=point.current_ma * 1.02 + 20)
        for point in points[len(points) // 3 :]
    ]


def profiled(paths):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cell.dts").write_text(fit(paths).source())
        findings = Findings()
        root = load_tree([f"{folder}/cell.dts"], [], [], findings)
        return read_battery(root.find("/battery"), findings)


def running_means(values, count):
    recent = deque(maxlen=count)
    for value in values:
        recent.append(value)
        yield sum(recent) / len(recent)


def drive_cycles(folder):
    slow = read(folder / f"{SLOW}.csv.gz")
    capacity_ah = -min(row["charge_ah"] for row in slow)
    falling = [point for point in points_of(slow, 0, capacity_ah) if point.current_ma < 0]
    curve = OcvCurve((point.true_pct, point.voltage_mv) for point in falling)
    whole = {n: points_of(read(folder / f"{n}.csv.gz"), 0, capacity_ah) for n in WARM + COLD}
    paths = [folder / f"{name}.csv.gz" for name in (SLOW, *FITTED)]
    known, by_slow, unknown = profiled(paths), profiled(paths[:1]), Battery(2900)

    def looked_up(points):
        means_mv = running_means((point.voltage_mv for point in points), 30)
        return fmean(errors(points, map(curve.percent, means_mv)))

    cases = {
        "profiled": lambda p: mean_error(p, known, settling_s=0),
        "profiled, field": lambda p: mean_error(in_the_field(p), known),
        "slow discharge only, field": lambda p: mean_error(in_the_field(p), by_slow),
        "unknown cell, field": lambda p: mean_error(in_the_field(p), unknown),
        "voltage only, field": lambda p: mean_error(without_current(in_the_field(p)), unknown),
        "straight line": lambda p: straight_line_error(in_the_field(p)),
        "mean voltage in the cell's curve": lambda p: looked_up(in_the_field(p)),
    }
    table = {
        label: [fmean(case(whole[name]) for name in names) for names in (WARM, COLD)]
        for label, case in cases.items()
    }
    print_table("Drive cycles: points off", ["25 °C", "10 °C or less"], table)

    def forecast(points, battery):
        return [state.time_to_empty_s for state in run(points, battery, 2500)]

    def by_true_charge(points):
        means_ma = running_means((point.current_ma for point in points), 300)
        pairs = zip(points, means_ma, strict=True)
        return [p.true_pct * capacity_ah * 36_000 / -ma if ma < -10 else None for p, ma in pairs]

    forecasts = {
        "profiled": lambda p: forecast(p, known),
        "unknown cell": lambda p: forecast(p, unknown),
        "voltage only": lambda p: forecast(without_current(p), unknown),
        "true charge over 5 min of current": by_true_charge,
    }
    ends_s = {name: min(whole[name], key=lambda p: p.true_pct).time_s for name in TO_THE_CUTOFF}
    table = {
        label: [time_error(whole[n], case(whole[n]), end_s) for n, end_s in ends_s.items()]
        for label, case in forecasts.items()
    }
    print_table("Time to empty: % of the run off", TO_THE_CUTOFF, table)


def compared(points, battery):
    counted, followed = mean_error(points, battery), mean_error(without_current(points), battery)
    return counted, followed, straight_line_error(points)


def nasa(folder, name):
    """Every twentieth discharge, each with a gauge that has learned nothing and knows the label."""
    rows, scores = read(folder / f"{name}.csv.gz"), []
    times = [row["time_s"] for row in rows]
    for cycle in read(folder / f"{name}.cycles.csv")[::NASA_EVERY]:
        end = start = bisect(times, cycle["end_time_s"]) - 1
        while times[start] - times[start - 1] < 60 and rows[start - 1]["current_a"] < 0.01:
            start -= 1
        part = rows[start:end]
        full_ah, empty_ah = part[0]["charge_ah"], min(row["charge_ah"] for row in part)
        scores.append(compared(points_of(part, full_ah, full_ah - empty_ah), Battery(2000)))
    return map(fmean, zip(*scores, strict=True))


def parallel(path):
    """The two cells behind one sensor, against the sum of their published capacities."""
    rows = read(path)
    rows = [
        a | {name: a[name] + b[name] for name in ("current_a", "charge_ah")}
        for a, b in zip(rows[::2], rows[1::2], strict=True)
    ]
    return compared(points_of(rows, max(row["charge_ah"] for row in rows), 3.76), Battery(3760))


def ups(path):
    """No charge was counted, so each percentage is scaled to its own ends and held to energy."""
    rows = read(path)
    points = [Point(row["time_s"], row["voltage_v"] * 1000, None, None, None) for row in rows]
    steps = (b["load_power_w"] * (b["time_s"] - a["time_s"]) for a, b in pairwise(rows))
    used = list(accumulate(steps, initial=0))
    states = run(points, Battery(), cutoff_mv=round(points[-1].voltage_mv))

    def crookedness(percents):
        first, fall = percents[0], percents[0] - percents[-1]
        pairs = zip(percents, used, strict=True)
        return 100 * fmean(abs((first - percent) / fall - u / used[-1]) for percent, u in pairs)

    table = {
        "batteryd, voltage only": [crookedness([state.soc_pct for state in states])],
        "the board's own gauge": [crookedness([row["reported_percent"] for row in rows])],
    }
    print_table("UPS: points off the energy used", [""], table)
    off = time_error(points, [state.time_to_empty_s for state in states], points[-1].time_s)
    print(f"Time to empty: {off:.1f}% of the run off")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    folder = parser.parse_args().folder
    drive_cycles(folder / "pan18650pf")
    table = {f"NASA {name}": nasa(folder / "nasa", name) for name in ("B0005", "B0006")}
    table["two in parallel"] = parallel(folder / "parallel/two-cells-c4.csv.gz")
    print_table("Other cells: points off", ["with current", "voltage only", "straight line"], table)
    ups(folder / "ups/upsplus-v5-discharge.csv.gz")


if __name__ == "__main__":
    main()
