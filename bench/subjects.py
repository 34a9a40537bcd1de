"""What the footprint benchmark measures: batteryd and upowerd, each on a machine of its own."""

import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.boards import board_text
from support.machine import BATTERYD, soon

HERE = Path(__file__).resolve().parent
SHUNT = '&gauge { compatible = "ti,ina226"; shunt-resistor = <10000>; };'
NOISE_V, NOISE_A = 0.010, 0.060
UPOWERD = "/usr/libexec/upowerd"
STATIC_BATTERY = {
    "type": "Battery",
    "status": "Discharging",
    "present": 1,
    "capacity": 61,
    "voltage_now": 3_800_000,
    "voltage_max_design": 4_200_000,
    "current_now": -400_000,
    "charge_now": 2_318_000,
    "charge_full": 3_800_000,
    "charge_full_design": 4_000_000,
    "uevent": "POWER_SUPPLY_NAME=BAT0",
}


class Usage(NamedTuple):
    wake_ups: int
    cpu_s: float
    resident_mb: float

    def since(self, before):
        return Usage(self.wake_ups - before.wake_ups, self.cpu_s - before.cpu_s, self.resident_mb)


def usage(pid):
    """Of all its threads. A wake-up is a return to a thread that had gone to sleep."""
    wake_ups = cpu_ns = 0
    for task in Path(f"/proc/{pid}/task").iterdir():
        status = dict(line.split(":", 1) for line in (task / "status").read_text().splitlines())
        wake_ups += int(status["voluntary_ctxt_switches"])
        cpu_ns += int((task / "schedstat").read_text().split()[0])
    return Usage(wake_ups, cpu_ns / 1e9, int(status["VmRSS"].split()[0]) * 1024 / 1e6)


def idle_trace(from_s, to_s, *, on_battery=True, pin=False):
    """A light load, or a full cell on external power, with a poor sensor's noise."""
    noise, lines = random.Random(1), ["time_s,voltage_v,current_a,temperature_c,soc_percent"]
    for t in range(from_s, to_s, 10):
        volts, amps, soc = (3.8 - t * 2e-5, -0.4, 61 - t / 360) if on_battery else (4.18, 0, 100)
        volts, amps = noise.gauss(volts, NOISE_V), noise.gauss(amps, NOISE_A)
        lines.append(f"{t},{volts:.4f},{amps:.4f},{noise.gauss(24, 0.05):.1f},{soc:.2f}")
    if pin:
        lines = [f"{lines[0]},online", *(f"{line},{int(not on_battery)}" for line in lines[1:])]
    return "\n".join(lines) + "\n"


class Batteryd:
    """With every output on: D-Bus, uevents, the view, the battery in /sys, hooks and NUT."""

    def __init__(self, machine, seconds, patch="", **trace):
        self.machine, folder = machine, machine.folder
        (folder / "board.dts").write_text(board_text("handheld", patch))
        (folder / "trace.csv").write_text(idle_trace(0, seconds + 600, **trace))
        (folder / "hooks.d").mkdir()
        board = "--board", folder / "board.dts"
        earlier = *BATTERYD, "replay", folder / "before.csv", *board, "--state", folder / "state"
        (folder / "before.csv").write_text(idle_trace(-3600, 0, **trace))
        subprocess.run(earlier, check=True, capture_output=True)  # so that it is no first start
        self._notes = folder / "notes.json"
        flags = [*board, "--fake", folder / "trace.csv", "--sysfs"]
        flags += ["--state", folder / "state", "--view", machine.view]
        flags += ["--hooks", folder / "hooks.d"]
        self.started = time.monotonic()
        command = sys.executable, HERE / "probed_daemon.py", *flags
        self.process = machine.start(
            "daemon.log", *command, NOTES=str(self._notes), WATCHDOG_USEC=str(60 * 10**6)
        )
        time.sleep(1)  # looking for it sooner would slow its start
        soon(lambda: machine.read("class/power_supply/Battery/capacity"))
        assert "left out" not in machine.log() and "no D-Bus" not in machine.log(), machine.log()

    def readings(self):
        """When each ended."""
        self._notes.unlink(missing_ok=True)
        soon(lambda: self._notes.exists() or self.process.send_signal(signal.SIGUSR1))
        return json.loads(self._notes.read_text())


def start_upowerd(machine, own_battery=True):
    """Its own battery is plain files, so that reading it costs upowerd no more than sysfs does."""
    if own_battery:
        script = ["mount -t tmpfs tmpfs /sys/class/power_supply", "cd /sys/class/power_supply"]
        script += ["mkdir BAT0", "ln -s ../../power_supply BAT0/subsystem"]
        script += [f"echo '{value}' > BAT0/{name}" for name, value in STATIC_BATTERY.items()]
        machine.run("sh", "-ec", "; ".join(script)).check_returncode()
    machine.run("mount", "-t", "tmpfs", "tmpfs", "/var/lib/upower").check_returncode()
    process = machine.start("upowerd.log", UPOWERD, SYSTEMD_DEVICE_VERIFY_SYSFS="0")
    soon(lambda: "battery_BAT0" in machine.run("upower", "-e").stdout)
    return process
