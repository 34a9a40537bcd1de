"""Uevents, through real netlink to real udevadm and udevd."""

import pytest
from support.boards import BOARDS
from support.desktop import start_monitor, start_udevd
from support.machine import BATTERYD, soon

from batteryd.model.events import MAX_TEXT_BYTES

CUTOFF = "kernel/debug/power/bat_fault/vol_cutoff"
NAME, OBJECT = "org.batteryd.Battery1", "/org/batteryd/Battery1"


def values(events, key):
    return [event[key] for event in events if key in event]


def test_a_change_carries_the_kernels_keys_and_nothing_else_is_sent(machine):
    events = start_monitor(machine)
    machine.start_daemon()
    expected = {
        "ACTION": "change",
        "SUBSYSTEM": "power_supply",
        "POWER_SUPPLY_NAME": "Battery",
        "POWER_SUPPLY_STATUS": "Discharging",
        "POWER_SUPPLY_CAPACITY": "61",
        "POWER_SUPPLY_VOLTAGE_NOW": "3800000",
        "POWER_SUPPLY_CURRENT_NOW": "-400000",
    }
    assert soon(events)[-1].items() >= expected.items()

    before = len(events())
    machine.write(CUTOFF, "3100")  # none of status, health, presence and percentage
    machine.write("kernel/debug/power/charger/state", "charging")
    soon(lambda: events()[-1]["POWER_SUPPLY_STATUS"] == "Charging")
    assert len(events()) == before + 1


@pytest.mark.parametrize("flags", [(), ("--sysfs",)])
def test_a_udev_rule_fires_once_for_under_voltage_and_once_for_its_end(machine, flags):
    fired = machine.folder / "fired"
    fired.touch()
    run = f"/bin/sh -c 'echo $env{{BATTERY_UNDER_VOLTAGE}} >> {fired}'"
    start_udevd(machine, f'ENV{{BATTERY_UNDER_VOLTAGE}}=="?*", RUN+="{run}"\n')
    heard = start_monitor(machine, "--udev")
    machine.start_daemon("--speed", "20", *flags)
    machine.write("kernel/debug/power/bat_fault/poweroff", "0")

    machine.write(CUTOFF, "3900")
    soon(fired.read_text)
    machine.write(CUTOFF, "3150")
    soon(lambda: "0" in values(heard(), "BATTERY_UNDER_VOLTAGE"))
    assert fired.read_text().split() == values(heard(), "BATTERY_UNDER_VOLTAGE") == ["1", "0"]


def test_the_longest_health_event_arrives_whole(machine):
    machine.start_bus()
    events = start_monitor(machine)
    machine.start_daemon()
    name = "EVT_EIS_FREQ_UPDATE"
    data = "f=é".ljust(MAX_TEXT_BYTES - len(name) - 2, "9")
    call = "call", NAME, OBJECT, "org.batteryd.Tuning1", "SendHealthEvent", "ss", name
    assert machine.run("busctl", *call, data + "9").returncode
    assert machine.run("busctl", *call, data).returncode == 0
    soon(lambda: f"{name}@{data}" in values(events(), "BSOH_EVT"))


def test_without_the_right_to_send_it_says_so_once_and_protects_all_the_same(machine):
    trace = machine.folder / "low.csv"
    trace.write_text("time_s,voltage_v,current_a,soc_percent\n0,3.0,-0.5,2\n")
    run = "run", "--board", BOARDS / "handheld.dts", "--fake", trace, "--speed", "100"
    folders = "--view", machine.view, "--state", machine.folder / "state"
    machine.start("daemon.log", "setpriv", "--bounding-set=-sys_admin", *BATTERYD, *run, *folders)
    soon(lambda: "power-off (under-voltage)" in machine.log())
    assert machine.log().count("they need CAP_SYS_ADMIN") == 1
