#!/usr/bin/env python3
"""The shown percentage on whole discharges of real cells, by what the software gauge is told.

FOLDER holds pan18650pf/, and under cells/ a folder for each other cell with a manifest.json like
PANASONIC below. docs/measurements.md has the method.
"""

import argparse
import json
from functools import cache
from itertools import pairwise
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from gauge_recordings import profiled, read
from gauge_run import LONGEST_S, SETTLING_S, Gauging, Point, print_table, without_current

from batteryd.model.battery import Battery

PANASONIC = {
    "chemistry": "lithium-ion",
    "label_ah": 2.9,
    "max_v": 4.2,
    "cutoff_v": 2.5,
    "fit": ["ocv-25c", "25c-cycle1"],
    "learn": "25c-1c-discharge",
    "score": ["25c-us06", "10c-hwfet", "25c-1c-discharge-aged"],
}
CASES = (
    "first run",
    "second run",
    "fitted",
    "blind",
    "voltage only",
    "voltage only, second run",
)
STEP_S = 10


class Score(NamedTuple):
    shown: float  # the mean error, in points
    at_the_end: float  # what is shown at the cutoff
    time: float  # the mean error of the time to empty, in percent of the run


def cells_in(folder):
    """Each cell's folder, and its manifest."""
    paths = sorted(folder.glob("cells/*/manifest.json"))
    return {
        **{p.parent: json.loads(p.read_text()) for p in paths},
        folder / "pan18650pf": PANASONIC,
    }


@cache
def points_in(path):
    """About 10 s apart at most. The true percentage is the share of the run that is to come."""
    rows = read(path)
    if rows[-1]["charge_ah"] < 0.9 * (least_ah := min(row["charge_ah"] for row in rows)):
        rows = rows[: 1 + next(k for k, row in enumerate(rows) if row["charge_ah"] == least_ah)]
    points = [
        Point(
            row["time_s"],
            row["voltage_v"] * 1000,
            row["current_a"] * 1000,
            row["temperature_c"] and row["temperature_c"] * 10,
            100 - 100 * row["charge_ah"] / least_ah,
        )
        for row in rows
    ]
    filled = points[:1]
    for a, b in pairwise(points):
        parts = round((b.time_s - a.time_s) / STEP_S) if b.time_s - a.time_s <= LONGEST_S else 0
        for share in (k / parts for k in range(1, parts)):
            filled.append(Point(*(x and x + (y - x) * share for x, y in zip(a, b, strict=True))))
        filled.append(b)
    return filled


def blind(points):
    """Started a third of the way down, with a sensor that is 2%, 20 mA and 5 mV off."""
    first = next(k for k, point in enumerate(points) if point.true_pct < 200 / 3)
    return [
        point._replace(voltage_mv=point.voltage_mv + 5, current_ma=point.current_ma * 1.02 + 20)
        for point in points[first:]
    ]


def score(whole, battery, cutoff_mv, case, saved):
    points = blind(whole) if case == "blind" else whole
    gauging, end_s = Gauging(battery, cutoff_mv, saved), points[-1].time_s
    loaded_s = [point.time_s for point in points if abs(point.current_ma) > 40]
    begun_s = max([loaded_s[0], *(b for a, b in pairwise(loaded_s) if b - a > 1800)])
    due_s, shown, times = points[0].time_s + (SETTLING_S if case == "blind" else 0), [], []
    for point in without_current(points) if "voltage" in case else points:
        gauging.take(point)
        if point.time_s >= due_s:
            due_s += STEP_S
            shown.append(abs(gauging.shown - point.true_pct))
            left_s = gauging.state.time_to_empty_s
            if left_s is not None and point.time_s >= begun_s + SETTLING_S:
                times.append(100 * abs(point.time_s + left_s - end_s) / (end_s - begun_s))
    return Score(fmean(shown), gauging.shown, fmean(times or [100]))


@cache
def profile_of(paths):
    return profiled(paths)


def scores_of(folder, manifest, case):
    """A score for each of this cell's runs."""
    max_mv, cutoff_mv, saved = manifest["max_v"] * 1000, round(manifest["cutoff_v"] * 1000), {}
    stated = {"design_mah": manifest["label_ah"] * 1000, "max_mv": max_mv}
    battery = Battery(**stated, chemistry=manifest["chemistry"])
    if case == "fitted":
        paths = tuple(folder / f"{name}.csv.gz" for name in manifest["fit"])
        battery = Battery(**vars(profile_of(paths)) | stated | {"chemistry": battery.chemistry})
    if "second" in case:
        points, first = (
            points_in(folder / f"{manifest['learn']}.csv.gz"),
            Gauging(battery, cutoff_mv),
        )
        for point in without_current(points) if "voltage" in case else points:
            first.take(point)
        saved = first.saved()
    runs = {name: points_in(folder / f"{name}.csv.gz") for name in manifest["score"]}
    return {
        f"{folder.name} {name}": score(points, battery, cutoff_mv, case, saved)
        for name, points in runs.items()
    }


def summary(scores):
    shown, at_the_end, time = zip(*scores, strict=True)
    return fmean(shown), max(shown), max(at_the_end), median(time)


def print_summary(title, by_case):
    table = {case: summary(scores.values()) for case, scores in by_case.items()}
    print_table(title, ["mean", "worst run", "at the end", "time"], table)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    jobs = [
        (*cell, case) for case in CASES for cell in cells_in(parser.parse_args().folder).items()
    ]
    by_case = {case: {} for case in CASES}
    with Pool() as pool:
        for (*_, case), scores in zip(jobs, pool.starmap(scores_of, jobs, 1), strict=True):
            by_case[case] |= scores
    for case, scores in by_case.items():
        print_table(case, Score._fields, scores)
    print_summary("All runs", by_case)


if __name__ == "__main__":
    main()
