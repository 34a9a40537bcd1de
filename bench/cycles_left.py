"""Compares `cycles_left` with the cycle at which real cells reached 80% of their design capacity.

The folder holds NAME.csv.gz (a trace of a cell's life) and NAME.cycles.csv (`end_time_s` and
`capacity_ah` for each discharge). A pause in the trace is time switched off.
"""

import argparse
import csv
import gzip
import sys
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.wear import Host

from batteryd.model.battery import Battery

PAUSE_S, STEP_S = 60, 5


def readings(path):
    """Each row is held until the next, as in a replay. None is a restart."""
    with gzip.open(path, "rt") as file:
        held, now = None, 0.0
        for row in csv.DictReader(file):
            time_s = float(row["time_s"])
            if held is None or time_s - now > PAUSE_S:
                yield None
                now = time_s
            while now < time_s:
                yield now, *held
                now += STEP_S
            volts, amps, celsius = (
                float(row[n]) for n in ("voltage_v", "current_a", "temperature_c")
            )
            held = 1000 * volts, 1000 * amps, 10 * celsius


def predictions(path, ends_s, battery):
    """`cycles_left` after each discharge."""
    host, found, left = Host(battery, ("basp", "icm")), [], None
    for reading in readings(path):
        if reading is None:
            host.restart()
            continue
        if reading[0] > ends_s[len(found)]:
            found.append(left)
            if len(found) == len(ends_s):
                break
        host.read(*reading)
        left = host.wear.cycles_left
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--design-mah", type=float, default=2000)
    parser.add_argument("--min-mv", type=float, default=2700)
    args = parser.parse_args()
    for path in sorted(args.folder.glob("*.csv.gz")):
        name = path.name.removesuffix(".csv.gz")
        with path.with_name(f"{name}.cycles.csv").open() as file:
            cycles = [
                (float(r["end_time_s"]), float(r["capacity_ah"])) for r in csv.DictReader(file)
            ]
        worn = next(
            (n for n, (_, ah) in enumerate(cycles, 1) if ah < 0.8e-3 * args.design_mah), None
        )
        if worn is None:
            print(f"{name} never reached 80%")
            continue
        battery = Battery(args.design_mah, args.min_mv, 4200)
        left = predictions(path, [end_s for end_s, _ in cycles[: worn - 1]], battery)
        errors = {n: n + each - worn for n, each in enumerate(left, 1) if each is not None}
        if not errors:
            print(f"{name} reached 80% at cycle {worn}, with no prediction")
            continue
        sizes = [abs(error) for error in errors.values()]
        print(f"{name} reached 80% at cycle {worn}, and was predicted from cycle {min(errors)}")
        print(f"  error in cycles: median {median(sizes):.0f}, worst {max(sizes)}")
        before = (f"{n} before: {errors.get(worn - n, 'none')}" for n in (40, 30, 20, 10, 5))
        print(f"  {', '.join(before)}")


if __name__ == "__main__":
    main()
