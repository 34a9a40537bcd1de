#!/usr/bin/env python3
"""`make demo`: the real daemon on a private bus, with two simulated cells in an outage."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from batteryd.cli.support.words import bar, styled
from batteryd.sim.cell import CellModel

HERE = Path(__file__).resolve().parent
BATTERYD = [sys.executable, "-m", "batteryd"]
SPEED = 30
OUTAGE_S, SPIKE_S = 120, 300
TIME_LIMIT_S = 55
HOOK = '#!/bin/sh\necho "  $1, at $BATTERYD_CAPACITY% $BATTERYD_POWEROFF" >> {}\n'


def write_trace(path):
    """External power until OUTAGE_S, and then a steady load.

    From SPIKE_S a modem transmits, each time for less than the 2 s that a check takes.
    """
    cells = [CellModel(1200, soc_pct=25), CellModel(800, soc_pct=23, resistance_ohm=0.09)]
    with path.open("w", newline="") as file:
        out = csv.writer(file)
        names = "time_s,cell,voltage_v,current_a,soc_percent,charge_full_ah,online"
        out.writerow(names.split(","))
        for tick in range(2 * TIME_LIMIT_S * SPEED):
            # Several spikes, 11 s apart, so that the daemon's readings are sure to meet one.
            spike = 0 <= tick / 2 - SPIKE_S < 110 and (tick / 2 - SPIKE_S) % 11 < 1.5
            online = tick / 2 < OUTAGE_S
            for index, cell in enumerate(cells):
                cell.run(cell.capacity_mah * (0.3 if online else -6 if spike else -0.75), 0.5)
                values = cell.voltage_mv / 1000, cell.current_ma / 1000, max(cell.soc_pct, 0)
                out.writerow([tick / 2, index, *values, cell.capacity_mah / 1000, int(online)])


def say(text):
    print(f"\n{styled(text, 'bold')}", flush=True)


def show(*command):
    """Run a command as the viewer would type it."""
    print(styled(f"$ {' '.join(command)}", "dim"), flush=True)
    subprocess.run([*BATTERYD, *command[1:]] if command[0] == "batteryd" else command)


def wait_for(condition, what):
    deadline = time.monotonic() + 15
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"demo: {what} did not start")
        time.sleep(0.05)


class Demo:
    def __init__(self, stack, private):
        self._stack, self._private = stack, private
        self._deadline = time.monotonic() + TIME_LIMIT_S
        self._shown = None

    def start(self, *command, **options):
        child = self._stack.enter_context(subprocess.Popen(command, text=True, **options))
        self._stack.callback(child.terminate)
        return child

    def start_daemon(self):
        from pydbus import SystemBus

        write_trace(Path("pack.csv"))
        address = os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={Path.cwd()}/bus"
        quiet = subprocess.DEVNULL
        self.start("dbus-daemon", "--session", "--nofork", f"--address={address}", stderr=quiet)
        wait_for(Path("bus").exists, "dbus-daemon")
        flags = ["--fake", "pack.csv", "--speed", str(SPEED), "--state", "state", "--view", "sys"]
        Path("hooks").mkdir()
        Path("hooks/note").write_text(HOOK.format(Path("events").resolve()))
        Path("hooks/note").chmod(0o755)
        flags += ["--hooks", "hooks"]
        if not self._private:
            print("This user may not make a network namespace, so the demo sends no uevents.")
            flags.append("--no-uevents")
        with Path("log").open("w") as log:
            self.start(
                *BATTERYD, "run", "--board", HERE.parent / "dts/two-cells.dts", *flags, stderr=log
            )
        bus = SystemBus()
        wait_for(lambda: bus.dbus.NameHasOwner("org.batteryd.Battery1"), "batteryd")
        self.battery = bus.get("org.batteryd.Battery1")

    def watch(self, done):
        """Print the percentage as it changes, and any sag under the cutoff, until `done`."""
        sagging = False
        while not done(state := self.battery.Describe()[0]):
            if time.monotonic() > self._deadline:
                sys.exit(f"demo: it took too long. The daemon's log:\n{Path('log').read_text()}")
            volts, under = state["voltage_now"] / 1e6, state["current_now"] < -5e6
            if under and not sagging:
                print(f"  a load spike pulls the pack to {volts:.2f} V, under the cutoff...")
            elif sagging and not under:
                print(f"  ...and is forgiven: {volts:.2f} V, health {state['health']}")
            elif state["capacity"] != self._shown:
                self._shown = shown = state["capacity"]
                figures = f"gauges {state['raw_capacity']:2}%  {volts:.2f} V"
                print(f"  {bar(shown * 4, 25)} {shown:2}%   {styled(figures, 'dim')}", flush=True)
            sagging = under
            time.sleep(0.01)

    def play(self):
        say(f"Two simulated cells charge behind the real daemon, {SPEED} times as fast.")
        self.start_daemon()
        client = self.start(
            sys.executable, HERE / "wait_for_under_voltage.py", stdout=subprocess.PIPE
        )
        if self._private:
            with Path("uevents").open("w") as log:
                self.start("stdbuf", "-oL", "udevadm", "monitor", "-kp", stdout=log)
        show("batteryd", "status")

        self.watch(lambda state: state["on_battery"] == 1)
        say("The power fails. The shown percentage glides down, whatever the load does.")
        self.watch(lambda state: state["capacity"] <= 15)

        say("A tunable is changed while it runs.")
        show("batteryd", "set", "bat_fault/vol_cutoff", "3200")
        show("batteryd", "get", "bat_fault/vol_cutoff")

        say("The file view reads like /sys.")
        if Path("sys/class").exists():
            show("cat", "sys/class/power_supply/Battery/capacity")
            show("cat", "sys/kernel/debug/power/bat_fault/vol_cutoff")
        else:
            print("This user may not mount it here, so that part is left out.")

        say("Now the cells really are flat.")
        self.watch(lambda state: state["health"] == "Under voltage")
        say("Under-voltage is announced.")
        print(f"A separate D-Bus client received {client.communicate(timeout=5)[0].strip()}")
        time.sleep(0.5)
        if self._private and "BATTERY_UNDER_VOLTAGE=1" in Path("uevents").read_text():
            print("udevadm monitor received the uevent BATTERY_UNDER_VOLTAGE=1")
        say("A real board would now power off. A hook of ours was told each step:")
        wait_for(Path("events").exists, "the hook")
        print(Path("events").read_text(), end="")
        say("The outage is on record.")
        show("batteryd", "history", "--since", "all")


def main():
    """Start again in private namespaces, if it may, so that no uevent reaches real udev rules."""
    private = "--private" in sys.argv
    unshare = ["unshare", "-mn" if os.geteuid() == 0 else "-Urmn"]
    if not private and subprocess.run([*unshare, "true"], capture_output=True).returncode == 0:
        os.execvp("unshare", [*unshare, sys.executable, __file__, "--private"])
    with ExitStack() as stack:
        os.chdir(stack.enter_context(tempfile.TemporaryDirectory()))
        Demo(stack, private).play()


if __name__ == "__main__":
    main()
