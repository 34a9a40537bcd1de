#!/usr/bin/env python3
"""Time and memory against the length of a trace. Exits 1 if either grows more than it should."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from batteryd.sim.cell import CellModel

BOARD = Path(__file__).parents[1] / "tests/boards/handheld.dts"
DAY_S = 86_400


def write_trace(path, days, step_s, sleeps):
    """Each day: a discharge under a load that changes every few minutes, a charge, and a rest.

    One that `sleeps` is awake for a quarter of each hour.
    """
    rng, cell, load_ma = random.Random(1), CellModel(4000, soc_pct=95), 0
    with path.open("w") as file:
        file.write("time_s,voltage_v,current_a,temperature_c,soc_percent,charge_full_ah,event\n")
        for time_s in range(0, days * DAY_S, step_s):
            hour = time_s % DAY_S / 3600
            load_ma = rng.uniform(100, 330) if time_s % 300 == 0 else load_ma
            cell.run(-load_ma if hour < 14 else 700 * (cell.soc_pct < 95), step_s)
            volts, amps = cell.voltage_mv / 1000 + rng.gauss(0, 0.001), cell.current_ma / 1000
            event = {0: "resume", 900: "suspend"}.get(time_s % 3600, "") * sleeps
            file.write(f"{time_s},{volts:.4f},{amps:.3f},25,{cell.soc_pct:.1f},3.9,{event}\n")


def replay(days, step_s, sleeps=False):
    """CPU seconds and peak megabytes of `replay --json`, with a store."""
    with tempfile.TemporaryDirectory() as folder:
        write_trace(trace := Path(folder, "trace.csv"), days, step_s, sleeps)
        command = [sys.executable, "-m", "batteryd", "replay", trace, "--board", BOARD, "--json"]
        child = subprocess.Popen([*command, "--state", folder], stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(child.pid, 0)
    assert status == 0
    cpu_s, megabytes = used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6
    print(f"| {days} d, a row every {step_s} s | {cpu_s:.1f} s | {megabytes:.1f} MB |", flush=True)
    return cpu_s, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--year", action="store_true", help="a whole year too: it takes long")
    args = parser.parse_args()
    print("| Trace | CPU time | Peak memory |\n| --- | --- | --- |")
    day_s, _ = replay(1, 1)
    (short_s, short_mb), (long_s, long_mb) = replay(2, 10), replay(20, 10)
    if args.year:
        long_mb = max(long_mb, replay(365, 60, sleeps=True)[1])
    limits = {
        "a day takes over 6 s": day_s > 6,
        "ten times the trace takes over twelve times as long": long_s > 12 * short_s,
        "memory grows by over 3 MB": long_mb > short_mb + 3,
    }
    sys.exit(", ".join(text for text, missed in limits.items() if missed) or 0)


if __name__ == "__main__":
    main()
