"""The package is installed and used.

`make vm-test` runs the parts of this story in order, on one board. Their names keep them out of a
plain `pytest`.
"""

import json
import re
from pathlib import Path

from chips import BUS, Max17048, SmartBattery, new_bus
from steps import (
    EXAMPLES,
    NAME,
    OBJECT,
    PACKAGE,
    PROJECT,
    SUPPLIES,
    unit,
    wait_for_journal,
    wait_for_value,
)

# It calls a method without naming its interface, which neither busctl nor dbus-send can do.
NAMELESS_CALL = f"""
from gi.repository import Gio, GLib
call = Gio.DBusMessage.new_method_call("{NAME}", "{OBJECT}", None, "SetTunable")
call.set_body(GLib.Variant("(ssb)", ("bat_fault/vol_cutoff", "3300", True)))
reply, _ = Gio.bus_get_sync(Gio.BusType.SYSTEM).send_message_with_reply_sync(call, 0, 60_000)
print(reply.get_error_name(), reply.get_body())
"""


def install_steps():
    """The lines of the README's block that installs the package."""
    readme = (PROJECT / "README.md").read_text()
    section = readme.partition("\n## Install\n")[2].partition("\n## ")[0]
    [block] = (b for b in re.findall(r"```sh\n(.*?)```", section, re.S) if "apt install ./" in b)
    return block.strip().splitlines()


def test_the_readme_steps_find_the_chip_and_make_the_service_ready(guest):
    new_bus(guest)
    Max17048(guest).power_on()
    guest.run("modprobe -r i2c-dev")  # loading it is the package's job
    guest.put(f"/home/pi/{PACKAGE.name}", PACKAGE.read_bytes())
    install, *others = install_steps()

    guest.run(install, user="pi")
    assert "batteryd init" in wait_for_journal(guest, "fix:")
    assert (unit(guest, "ActiveState"), unit(guest, "SubState")) == ("inactive", "dead")
    assert unit(guest, "NRestarts") == "0"
    found = guest.run("sudo batteryd probe", user="pi")
    assert re.search("0x36.*max17048", found) and "No such device" not in found

    *_, shown = (guest.run(step, user="pi") for step in others)
    assert "72%" in shown and "3.900 V" in shown
    assert unit(guest, "ActiveState") == "active"
    guest.wait_for("systemctl show batteryd -p StatusText | grep 72%")
    guest.run("ls /usr/lib/python3/dist-packages/batteryd/daemon/__pycache__/core.*.pyc")
    warnings = guest.run(f"journalctl -q -p warning _PID={unit(guest, 'MainPID')}").splitlines()
    assert not [line for line in warnings if "does not answer" not in line]  # emulation is slow


def test_the_manual_leads_on_to_a_shutdown_at_20_percent_that_lasts(guest, chip):
    name, manual = "bat_fault/shutdown_percent", (PROJECT / "docs/recipes.md").read_text()
    save, undo = (
        re.search(rf"(?m)^sudo batteryd set {flag} {name}\b.*", manual)[0]
        for flag in ("--save", "--default")
    )
    process = unit(guest, "MainPID")
    try:
        guest.run(save, user="pi")
        assert guest.run(f"batteryd get {name}", user="pi") == "20"
        assert unit(guest, "MainPID") == process
        guest.run("systemctl restart batteryd")
        guest.wait_for(f"batteryd get {name} | grep -x 20", user="pi")
        assert f"{name} = 20" in guest.run("batteryd check", user="pi")
    finally:
        guest.run(undo, user="pi")
    assert guest.run(f"batteryd get {name}", user="pi") == "-1"
    assert guest.run("ls -A /etc/batteryd/board.d") == "10-board.dts"


def test_a_smart_battery_reads_as_the_kernel_reads_it_and_then_through_the_kernel(guest):
    guest.run("systemctl stop batteryd")
    new_bus(guest)
    pack = SmartBattery(guest)
    pack.insert()
    ours = json.loads(guest.run(f"batteryd read --chip sbs,sbs-battery --bus {BUS} --json"))

    pack.bind_kernel_driver()
    for name in (
        *("voltage_now", "current_now", "temp", "capacity", "status", "technology", "model_name"),
        *("charge_now", "charge_full", "charge_full_design", "cycle_count"),
    ):
        assert str(ours[name]) == guest.run(f"cat {pack.SUPPLY}/{name}"), name

    assert "busy" in guest.attempt(f"i2cget -y {BUS} 0x0b 0x09 w").output
    guest.run("cd /etc/batteryd; mv board.d board.kept; mkdir board.d")
    try:
        guest.run("sudo batteryd init", user="pi")
        view = "/run/batteryd/sys/class/power_supply/Battery"
        wait_for_value(guest, "voltage_now", 11_520_000, view)
        pack.write({0x09: 11_480})
        wait_for_value(guest, "voltage_now", 11_480_000, view)
        assert guest.run(f"ls {SUPPLIES}") == Path(pack.SUPPLY).name  # not shown twice
    finally:
        guest.run("systemctl stop batteryd; cd /etc/batteryd; rm -r board.d; mv board.kept board.d")


def test_upower_and_acpi_follow_the_percentage_whoever_starts_first(guest, chip):
    def upower_shows(percent):
        device = "/org/freedesktop/UPower/devices/battery_BAT0"
        guest.wait_for(f"upower -i {device} | grep -E 'percentage: +{percent}%'", user="pi")

    shown = int(guest.run(f"cat {SUPPLIES}/BAT0/capacity"))
    guest.run("systemctl start upower")
    upower_shows(shown)

    guest.run("systemctl restart batteryd; batteryd set bat_ui_capacity/filter_len 1")
    chip.show(3850, shown - 4)
    upower_shows(shown - 4)
    assert f"{shown - 4}%" in guest.run("acpi -b", user="pi")


def test_a_supply_of_the_kernels_own_is_still_there_beside_the_battery(guest, chip):
    other = SmartBattery(guest)
    other.insert()
    other.bind_kernel_driver()
    wait_for_value(guest, "voltage_now", 11_520_000, other.SUPPLY)
    wait_for_value(guest, "voltage_now", 3_900_000)
    other.unbind_kernel_driver()
    guest.wait_for(f"! ls {SUPPLIES} | grep sbs")


def test_under_voltage_fires_a_udev_rule_and_reaches_an_ordinary_user(guest, chip):
    guest.run(f"cp {EXAMPLES}/90-battery-under-voltage.rules /etc/udev/rules.d; udevadm control -R")
    guest.run("batteryd set bat_fault/poweroff 0")
    guest.run(f"systemd-run --uid=pi --unit=example {EXAMPLES}/wait_for_under_voltage.py")
    rules = "org.freedesktop.DBus /org/freedesktop/DBus org.freedesktop.DBus.Debug.Stats"
    guest.wait_for(f"busctl call {rules} GetAllMatchRules | grep -o BATTERY_UNDER_VOLTAGE")

    chip.show(3100, 72)
    guest.wait_for("journalctl -b -t battery | grep 'under-voltage at 3100000 uV'")
    guest.wait_for("journalctl -b -u example | grep '3100 mV is under 3150 mV'")


def test_an_ordinary_user_reads_everything_and_changes_nothing(guest, chip):
    for command in ("status", "get", "health", "history"):
        guest.run(f"batteryd {command}", user="pi")
    tunable = "/run/batteryd/sys/kernel/debug/power/bat_fault/vol_cutoff"

    assert "sudo" in guest.attempt("batteryd set bat_fault/vol_cutoff 3300", user="pi").output
    guest.put("/tmp/nameless.py", NAMELESS_CALL)
    assert re.search("AccessDenied.*Rejected", guest.run("python3 /tmp/nameless.py", user="pi"))
    assert "Permission denied" in guest.attempt(f"echo 3300 >{tunable}", user="pi").output
    ours = f"/var/lib/batteryd /run/batteryd /etc/batteryd {SUPPLIES}"
    writable = "-name .spare ! -readable -prune -o ! -type l ! -name nut.sock -writable -print"
    assert guest.run(f"find {ours} {writable}", user="pi") == ""
    assert guest.run("batteryd get bat_fault/vol_cutoff", user="pi") == "3150"

    guest.run(f"echo 3300 >{tunable}")
    assert guest.run("batteryd get bat_fault/vol_cutoff", user="pi") == "3300"


def test_the_nut_recipe_serves_the_battery_also_after_a_restart(guest, chip):
    recipe = re.search(r"```sh\n(.*?)```", (PROJECT / "docs/nut.md").read_text(), re.S)[1]
    *steps, look = recipe.strip().splitlines()
    try:
        for step in steps:
            guest.run(step, user="pi")
        shown = guest.wait_for(look, user="pi")
        assert "battery.voltage: 3.90" in shown and "ups.status: OL" in shown
        guest.wait_for("systemctl is-active nut-driver@ups")

        guest.run("systemctl restart batteryd; batteryd set charger/state discharging")
        guest.wait_for("upsc ups@localhost ups.status | grep OB", user="pi")
        guest.run("systemctl stop nut-driver@ups; ! systemctl is-failed nut-driver@ups")
    finally:
        guest.attempt("systemctl stop nut-server nut-driver@ups")


def test_a_reload_takes_a_good_board_file_and_keeps_going_on_a_bad_one(guest, chip):
    process, file = unit(guest, "MainPID"), "/etc/batteryd/board.d/90-cutoff.dts"
    node = 'fault {{ compatible = "huawei,battery_fault"; vol_cutoff_normal = <{}>; }};\n'
    try:
        guest.put(file, node.format(3250))
        guest.run("systemctl reload batteryd")
        guest.wait_for("batteryd get bat_fault/vol_cutoff | grep -x 3250")
        guest.put(file, node.format(32))
        guest.attempt("systemctl reload batteryd")
        wait_for_journal(guest, "90-cutoff.dts.*vol_cutoff_normal")
    finally:
        guest.run(f"rm {file}")
    assert guest.run("batteryd get bat_fault/vol_cutoff") == "3250"
    assert unit(guest, "MainPID") == process


def test_a_suspend_switches_the_cutoff_and_the_view_does_not_block_the_freezer(guest, chip):
    witness = f'#!/bin/sh\n[ "$1" = post ] || {chip.READ_ALERT} >/run/alert-asleep\n'
    guest.put("/lib/systemd/system-sleep/witness", witness, 0o755)
    files = f"{SUPPLIES}/BAT0/present", "/run/batteryd/sys/kernel/debug/coul/raw_soc"
    waiter = f"import select; select.select([], [], list(map(open, {files}))); print('woken')"
    guest.run(f'systemd-run --uid=pi --unit=waiter python3 -c "{waiter}"')
    guest.wait_for("ls -l /proc/$(systemctl show waiter --value -p MainPID)/fd | grep raw_soc")
    guest.wait_for("systemd-inhibit --list | grep batteryd")
    guest.wait_for(f"{chip.READ_ALERT} | grep {chip.alert_word(3150)}")
    process = unit(guest, "MainPID")

    guest.run("echo 1 >/sys/module/suspend/parameters/pm_test_delay")
    guest.run("echo freezer >/sys/power/pm_test; systemctl suspend")
    guest.wait_for("grep -x 1 /sys/power/suspend_stats/success")
    assert guest.run("cat /sys/power/suspend_stats/failed_freeze") == "0"
    assert guest.run("cat /run/alert-asleep") == chip.alert_word(3350)
    guest.wait_for(f"{chip.READ_ALERT} | grep {chip.alert_word(3150)}")
    guest.wait_for("systemd-inhibit --list | grep batteryd")  # ready for the next sleep
    assert unit(guest, "MainPID") == process
    assert guest.run("systemctl is-active waiter") == "active"
    chip.show(3900, 70)
    guest.wait_for("journalctl -u waiter -o cat | grep -x woken")
