#!/usr/bin/env python3
"""What batteryd costs as boards really run, beside upowerd. Needs root. Exits 1 over a limit."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from statistics import median

from subjects import HERE, SHUNT, Batteryd, start_upowerd, usage
from support.machine import BATTERYD, Machine, soon

BOARDS = {"hardware gauge": "", "software gauge": SHUNT}
# The trace, and the most CPU time and wake-ups, as multiples of upowerd's.
CASES = {
    "On battery": ({}, 7, 3),
    "Full, with a power-sense pin": ({"on_battery": False, "pin": True}, 4, 1.5),
    "Full, with only a current": ({"on_battery": False}, 4, 1.5),
}
MOST_MEMORY = 5.5
STARTING_S = 220  # for the outage to be seen and stored, and for Python to specialise its code
SETTLING_S = 20
ROUNDS = 5
CLIENTS = 50
READ_THE_VIEW = 'while :; do cat "$0"/class/power_supply/Battery/* >/dev/null 2>&1; done'
READ_THE_BUS = """while :; do busctl call org.batteryd.Battery1 /org/batteryd/Battery1 \
org.freedesktop.DBus.Properties GetAll s org.batteryd.Battery1 >/dev/null; done"""


@contextmanager
def private_machine():
    with tempfile.TemporaryDirectory() as folder, closing(Machine(folder)) as machine:
        machine.start_bus()
        yield machine


def idle(seconds):
    """Everyone's usage over the same minutes, by the case and the board."""
    with ExitStack() as stack:

        def machine():
            return stack.enter_context(private_machine())

        pids = {
            (case, name): Batteryd(machine(), seconds, patch, **trace).process.pid
            for case, (trace, *_) in CASES.items()
            for name, patch in BOARDS.items()
        }
        polled = Batteryd(machine(), seconds)
        time.sleep(STARTING_S)
        start_upowerd(polled.machine, own_battery=False)
        pids |= {"polled": polled.process.pid, "upowerd": start_upowerd(machine()).pid}
        time.sleep(SETTLING_S)
        before = {name: usage(pid) for name, pid in pids.items()}
        time.sleep(seconds)
        return {name: usage(pid).since(before[name]) for name, pid in pids.items()}


def drill(daemon):
    """Seconds to the client's callback: from the first low reading, and from the confirming one."""
    machine = daemon.machine
    machine.start("listener.log", sys.executable, "-u", HERE / "listener.py")
    soon(lambda: machine.log("listener.log"), 120)
    machine.write("kernel/debug/power/bat_fault/poweroff", "0")
    time.sleep(1)
    machine.write("kernel/debug/power/bat_fault/vol_cutoff", "3900")
    time.sleep(3)
    called = float(soon(lambda: machine.log("listener.log").split()[1:])[0])
    first, _, confirming = [ended for ended in daemon.readings() if ended < called][-3:]
    return called - first, called - confirming


def quickness(patch):
    """Medians of: start to first reading, the status command, confirming reading to callback."""
    rounds = []
    for _ in range(ROUNDS):
        with private_machine() as machine:
            daemon = Batteryd(machine, 60, patch)
            began = time.monotonic()
            subprocess.run([*BATTERYD, "status"], env=machine.env, check=True, capture_output=True)
            status_s = time.monotonic() - began
            rounds.append((daemon.readings()[0] - daemon.started, status_s, drill(daemon)[1]))
    return [median(column) for column in zip(*rounds, strict=True)]


def crowded():
    """From the first low reading to the callback, with clients reading in a loop."""
    with private_machine() as machine:
        daemon = Batteryd(machine, 60)
        for k in range(CLIENTS):
            machine.start(
                "crowd.log", "sh", "-c", (READ_THE_VIEW, READ_THE_BUS)[k % 2], machine.view
            )
        return drill(daemon)[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300, help="how long to idle")
    parser.add_argument("--idle-only", action="store_true")
    args = parser.parse_args()
    used = idle(args.seconds)
    theirs, misses = used["upowerd"], []

    def row(title, limit, values, unit, form, scale=1):
        """`scale` turns a value into what the limit is stated in."""
        cells = [f"{value:{form}} {unit}".strip() for value in values]
        if scale != 1:
            cells = [f"{c} ({v * scale:.1f} ×)" for c, v in zip(cells, values, strict=True)]
            bound = f"{limit:g} × upowerd's {1 / scale:{form}} {unit}".strip()
        else:
            bound = f"{limit:g} {unit}"
        if max(values) * scale > limit:
            misses.append(title)
        print(f"| {title} | {bound} | {' | '.join(cells)} |", flush=True)

    print(f"| In {args.seconds} s | At most | {' | '.join(BOARDS)} |\n" + "| --- " * 4 + "|")
    for case, (_, most_cpu, most_wake_ups) in CASES.items():
        wake_ups, cpu_s, _ = zip(*(used[case, name] for name in BOARDS), strict=True)
        cpu_ms = [seconds * 1000 for seconds in cpu_s]
        row(f"{case}: CPU time", most_cpu, cpu_ms, "ms", ".1f", 1 / theirs.cpu_s / 1000)
        row(f"{case}: wake-ups", most_wake_ups, wake_ups, "", ".0f", 1 / theirs.wake_ups)
    resident_mb = [max(used[case, name].resident_mb for case in CASES) for name in BOARDS]
    row("Resident memory", MOST_MEMORY, resident_mb, "MB", ".1f", 1 / theirs.resident_mb)
    if not args.idle_only:
        starts, statuses, callbacks = zip(*map(quickness, BOARDS.values()), strict=True)
        row("Start to first reading", 0.7, starts, "s", ".2f")
        row("`batteryd status`", 0.3, statuses, "s", ".2f")
        row("Confirming reading to callback", 10, [s * 1000 for s in callbacks], "ms", ".1f")
        check_s = crowded()
        print(f"\nWith {CLIENTS} clients reading in a loop, the 2 s check took {check_s:.2f} s.")
        misses += ["the crowded check"] * (check_s > 3)
    wake_ups, cpu_s, _ = used["polled"]
    print(f"Polled by upowerd: {wake_ups} wake-ups, {cpu_s * 1000:.0f} ms of CPU.")
    sys.exit(f"Over the limit: {', '.join(misses)}" if misses else 0)


if __name__ == "__main__":
    main()
