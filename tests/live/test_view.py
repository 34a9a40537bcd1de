"""The file view, through a real FUSE mount."""

import sys

import pytest
from support.machine import NOBODY, STEADY, soon

from batteryd.model.tunables import TUNABLES

BATTERY, SOH = "class/power_supply/Battery", "devices/platform/battery-soh"
BASP = f"{SOH}/basp/basp_data"
CUTOFF = "kernel/debug/power/bat_fault/vol_cutoff"

# Prints a line when it is about to wait, and the file's content each time that it is woken.
POLLER = """
import os, select, sys
fd, poller = os.open(sys.argv[1], os.O_RDONLY), select.poll()
poller.register(fd, select.POLLPRI)
while True:
    text = os.pread(fd, 4096, 0)
    print("waiting" if not poller.poll(0) else "restless", text, flush=True)
    poller.poll()
"""


def modes(machine):
    found = machine.run("find", machine.view, "-type", "f", "-printf", "%P %m\n").stdout
    return dict(line.split() for line in found.splitlines())


def is_mounted(machine):
    return str(machine.view) in machine.run("cat", "/proc/mounts").stdout


def test_every_promised_file_is_there_with_its_mode(machine):
    machine.start_daemon(board="twin")
    pack = "devices/platform/battery-1s2p"
    read_only = [
        *(f"{BATTERY}/{name}" for name in ("type", "uevent", "status", "capacity", "soc", "temp")),
        *(f"class/power_supply/AC/{name}" for name in ("type", "online", "uevent")),
        *(f"{pack}/battery{k}/{name}" for k in (0, 1) for name in ("voltage_now", "weight")),
        f"{pack}/fcc_weighted",
        f"{SOH}/bsoh_battery_removed",
        f"{SOH}/bsoh_subsys",
        *(f"{SOH}/{name}/{name}_data" for name in machine.read(f"{SOH}/bsoh_subsys").split(",")),
        "kernel/debug/coul/raw_soc",
    ]
    promised = dict.fromkeys(read_only, "444")
    promised |= {f"{SOH}/bsoh_dmd_report": "220", f"{SOH}/bsoh_sysfs_notify": "220"}
    promised |= {f"kernel/debug/power/{name}": "644" for name in TUNABLES}
    found = modes(machine)
    assert {path: found.get(path) for path in promised} == promised
    assert machine.read(f"{pack}/fcc_weighted") == "3800"
    assert machine.read(f"{SOH}/bsoh_battery_removed") == "0"

    readable = [machine.view / path for path, mode in found.items() if mode != "220"]
    assert machine.run(*NOBODY, "cat", *readable).returncode == 0


def test_what_is_unknown_has_no_file(machine):
    machine.start_daemon(board="ups", trace="time_s,voltage_v,soc_percent\n0,3.8,61\n")
    found = modes(machine)
    assert f"{BATTERY}/voltage_now" in found
    assert not {f"{BATTERY}/current_now", f"{BATTERY}/temp"} & set(found)


def test_a_bad_write_is_einval_and_changes_nothing(machine):
    machine.start_daemon()
    tunables = ("grep", "-r", "", machine.view / "kernel/debug/power")
    before = machine.run(*tunables).stdout
    for path, text in [
        *((CUTOFF, text) for text in ("lots", "", "60", "3100 3200", "3.1", "3" * 5000)),
        ("kernel/debug/power/charger/state", "sideways"),
        (f"{SOH}/bsoh_dmd_report", "nobody 920003001"),
        (f"{SOH}/bsoh_dmd_report", "basp"),
        (f"{SOH}/bsoh_sysfs_notify", "nobody"),
    ]:
        assert "Invalid argument" in machine.write(path, text).stderr, (path, text)
    assert machine.run(*tunables).stdout == before

    assert machine.write(CUTOFF, " 0xC1C\r").returncode == 0
    assert machine.read(CUTOFF) == "vol_cutoff_used is 3100"


def test_only_root_writes_and_only_what_is_writable(machine):
    machine.start_daemon()
    for path, text in (CUTOFF, "3100"), (f"{SOH}/bsoh_sysfs_notify", "basp"):
        assert "Permission denied" in machine.write(path, text, NOBODY).stderr
    for path in f"{BATTERY}/capacity", f"{CUTOFF}_misspelt":
        assert "Permission denied" in machine.write(path, "5").stderr
    for command in ("chmod", "666"), ("rm",), ("chown", "nobody"):
        assert machine.run(*command, machine.view / CUTOFF).returncode
    assert machine.read(CUTOFF) == "vol_cutoff_used is 3150"


def test_poll_wakes_when_told_to_and_when_the_content_changes(machine):
    machine.start_daemon("--speed", "0.001")  # one reading, so that no figure changes by itself
    files = {"basp.log": BASP, "cutoff.log": CUTOFF}
    for log, file in files.items():
        machine.start(log, sys.executable, "-S", "-c", POLLER, machine.view / file)

    def reads():
        return [machine.log(log).count("waiting b") for log in files]

    soon(lambda: reads() == [1, 1])
    assert machine.write(f"{SOH}/bsoh_sysfs_notify", "basp").returncode == 0
    soon(lambda: reads() == [2, 1])
    assert machine.write(CUTOFF, "3100").returncode == 0
    soon(lambda: reads() == [2, 2])
    assert "is 3100" in machine.log("cutoff.log")


def test_poll_on_a_plug_ins_node_wakes_when_its_figures_change(machine):
    trace = STEADY + "200,,,,,,41\n"
    machine.start_daemon("--speed", "50", trace=trace)
    machine.start("poll.log", sys.executable, "-S", "-c", POLLER, machine.view / BASP)
    soon(lambda: "cycles=41" in machine.log("poll.log"))
    assert "cycles=40" in machine.log("poll.log")


@pytest.mark.parametrize("flags", [(), ("--sysfs",)])
def test_greedy_clients_delay_neither_under_voltage_nor_the_stop(machine, flags):
    daemon = machine.start_daemon(*flags)
    file = "/sys/class/power_supply/BAT0/uevent" if flags else machine.view / BATTERY / "uevent"
    machine.start("loop.log", "sh", "-c", 'while read -r _ < "$0"; do :; done', file)
    machine.start("held.log", "sh", "-c", 'exec 3< "$0"; echo held; exec sleep 600', file)
    soon(lambda: machine.log("held.log"))

    assert machine.write(CUTOFF, "3900").returncode == 0
    soon(lambda: "under-voltage: 3800 mV" in machine.log(), 6)
    daemon.terminate()
    assert daemon.wait(5) == 0
    assert not is_mounted(machine)
    assert "fuse" not in machine.log()


def test_it_mounts_again_after_being_killed(machine):
    daemon = machine.start_daemon()
    daemon.kill()
    daemon.wait()
    assert "not connected" in machine.run("ls", machine.view).stderr
    daemon = machine.start_daemon()
    assert machine.read(f"{BATTERY}/capacity") == "61"
    daemon.terminate()
    assert daemon.wait(5) == 0
    assert not is_mounted(machine)


def test_a_forced_unmount_under_a_waiting_client_does_not_crash_the_daemon(machine):
    machine.start_bus()
    daemon = machine.start_daemon(MALLOC_PERTURB_="165")  # so that freed memory is not usable
    machine.start("poll.log", sys.executable, "-S", "-c", POLLER, machine.view / CUTOFF)
    soon(lambda: "waiting" in machine.log("poll.log"))
    assert machine.run("umount", "--force", "--lazy", machine.view).returncode == 0
    for _ in range(2):
        assert machine.batteryd("set", "bat_fault/vol_cutoff", 3100).returncode == 0
    daemon.terminate()
    assert daemon.wait(5) == 0
