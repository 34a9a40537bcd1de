#!/usr/bin/env python3
"""Leave one cell out: the software gauge on each real cell, with constants chosen on the others.

Each constant below is tried at half and at twice its value. For each cell in turn, the changes that
help the other cells are made together, and that cell is scored. FOLDER is as for gauge_cells.py.
"""

import argparse
from contextlib import ExitStack
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

from gauge_cells import CASES, cells_in, print_summary, scores_of

from batteryd.modules.estimator import circuit, counting_gauge, gauge, priors, voltage_gauge

CONSTANTS = {
    "_POUCH_R3": circuit,
    "_ACTIVATION_K": circuit,
    "_EMPTY_R": circuit,
    "_TYPICAL_MV": priors,
    "_SHAPE": priors,
    "_CURVE_LASTS_POINTS": gauge,
    "_MODEL_MV": counting_gauge,
    "_SLOW_SHARE": counting_gauge,
    "_DROP_SHARE": counting_gauge,
    "_DROP_LASTS_S": counting_gauge,
    "_SCATTER": counting_gauge,
    "_GAIN": voltage_gauge,
    "_BURST_LASTS_S": voltage_gauge,
    "_BURST_BECOMES_MEAN_S": voltage_gauge,
    "_UNREST_LASTS_S": voltage_gauge,
}
FACTORS = 0.5, 2
LEAST_GAIN = 0.01  # of the mean error. A change that brings less is not made.


def scores_with(factors, folder, manifest, case):
    with ExitStack() as stack:
        for name, factor in factors.items():
            module = CONSTANTS[name]
            stack.enter_context(patch.object(module, name, getattr(module, name) * factor))
        return scores_of(folder, manifest, case)


def bears_on(name, case):
    return CONSTANTS[name] is not (counting_gauge if "voltage" in case else voltage_gauge)


def trial(pool, cells, factors, cases=CASES):
    """The scores of each cell's runs, by its folder and the case."""
    keys = [(folder, case) for folder in cells for case in cases]
    jobs = [(folder, cells[folder], case) for folder, case in keys]
    return dict(zip(keys, pool.starmap(partial(scores_with, factors), jobs, 1), strict=True))


def error_without(left_out, results):
    others = (scores for (folder, _), scores in results.items() if folder != left_out)
    return fmean(score.shown for scores in others for score in scores.values())


def choose(left_out, shipped, trials):
    """The factor for each constant that the other cells would change."""
    enough = error_without(left_out, shipped) * (1 - LEAST_GAIN)
    errors = {key: error_without(left_out, shipped | results) for key, results in trials.items()}
    best = {name: min(FACTORS, key=lambda factor: errors[name, factor]) for name in CONSTANTS}
    return {name: factor for name, factor in best.items() if errors[name, factor] < enough}


def by_case(results):
    table = {case: {} for case in CASES}
    for (_, case), scores in results.items():
        table[case] |= scores
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    cells, unseen = cells_in(parser.parse_args().folder), {}
    with Pool() as pool:
        shipped = trial(pool, cells, {})
        trials = {
            (name, factor): trial(
                pool, cells, {name: factor}, [case for case in CASES if bears_on(name, case)]
            )
            for name in CONSTANTS
            for factor in FACTORS
        }
        for folder, manifest in cells.items():
            factors = choose(folder, shipped, trials)
            print(f"Without {folder.name}: {factors or 'no change'}", flush=True)
            unseen |= trial(pool, {folder: manifest}, factors)
    print_summary("As shipped", by_case(shipped))
    print_summary("Each cell left out", by_case(unseen))


if __name__ == "__main__":
    main()
