"""`batteryd init`, and the overlays that it starts from."""

import os
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import kernel
from support.boards import ROOT
from support.kernel import on_a_fake_kernel

from batteryd.board.files import BOARD_FOLDER, LIVE_TREE
from batteryd.board.tree import as_cell, as_string
from batteryd.cli import main
from batteryd.cli.init import choice
from batteryd.cli.support import starters
from batteryd.cli.support.boards import board_from
from batteryd.hardware.survey import Found

# Chip, address, cells in series, shunt, reversed current, and the power-sense pin with its level.
FACTS = {
    "geekworm-x1200": ("maxim,max17040", 0x36, 1, 0, False, ("GPIO6", "high", "pull-up")),
    "geekworm-x728": ("maxim,max17040", 0x36, 1, 0, False, ("GPIO6", "low", None)),
    "geekworm-x728-v1": ("maxim,max17040", 0x36, 1, 0, False, ("GPIO6", "low", None)),
    "pisugar-3": ("pisugar,pisugar3", 0x57, 1, 0, False, None),
    "pisugar-2": ("injoinic,ip5209", 0x75, 1, 0, False, None),
    "pisugar-2-pro": ("injoinic,ip5312", 0x75, 1, 0, False, None),
    "pijuice": ("pisupply,pijuice", 0x14, 1, 0, False, None),
    "ups-plus": ("ti,ina219", 0x45, 1, 5000, False, None),
    "waveshare-ups-hat-e": ("waveshare,ups-hat-e", 0x2D, 4, 0, False, None),
    "ups-lite-1.2": ("maxim,max17040", 0x36, 1, 0, False, ("GPIO4", "high", "disabled")),
    "ups-lite-1.3": ("cellwise,cw2015", 0x62, 1, 0, False, ("GPIO4", "high", "disabled")),
    "waveshare-ups-hat": ("ti,ina219", 0x42, 2, 100_000, False, None),
    "waveshare-ups-hat-c": ("ti,ina219", 0x43, 1, 10_000, False, None),
    "waveshare-ups-hat-d": ("ti,ina219", 0x43, 1, 10_000, True, None),
    "waveshare-ups-module-3s": ("ti,ina219", 0x41, 3, 100_000, False, None),
    "max17048-breakout": ("maxim,max17048", 0x36, 1, 0, False, None),
    "lc709203f-breakout": ("onnn,lc709203f", 0x0B, 1, 0, False, None),
    "bq27441-breakout": ("ti,bq27441", 0x55, 1, 0, False, None),
}
DEFAULT = BOARD_FOLDER / "10-board.dts"


@pytest.fixture
def run(capsys):
    def run(*words):
        status = main(["init", *map(str, words)])
        out, err = capsys.readouterr()
        assert "internal error" not in err, err
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def file(tmp_path):
    return tmp_path / "board.dts"


@pytest.fixture
def on_the_buses(monkeypatch):
    def fit(*chips):
        found = [Found(bus, address, tuple(names)) for bus, address, *names in chips]
        monkeypatch.setattr(choice, "find_gauges", lambda: found)
        monkeypatch.setattr(choice, "kernel_batteries", list)

    return fit


@pytest.mark.parametrize("name", FACTS)
def test_each_shipped_board_is_as_its_maker_wired_it(run, file, name):
    done = run(name, "--output", file)
    assert (done.status, done.err) == (0, "")
    board = board_from([str(file)])
    [[gauge]] = [cell.gauges for cell in board.cells]
    lines = [charger.online for charger in board.wiring.chargers]
    mains = [(line.name, "low" if line.active_low else "high", line.bias) for line in lines]
    assert FACTS[name] == (
        gauge.compatible,
        gauge.address,
        board.battery.series_cells,
        gauge.number("shunt-resistor", 0),
        "batteryd,invert-current" in gauge.properties,
        mains[0] if mains else None,
    )
    assert (gauge.bus, board.battery.design_mah) == (1, None)
    assert "Known from" in file.read_text() and "has not met" in file.read_text()


@pytest.mark.parametrize("name", starters.shipped())
def test_parameters_mean_the_same_to_init_as_to_the_overlay(run, file, name):
    values = {"capacity": 5_000_000, "bus": 22, "addr": 0x44, "shunt": 5000}
    values |= {"aux_capacity": 1_000_000, "aux_bus": 23, "aux_addr": 0x45}
    words = ",".join(f"{key}={values[key]}" for key in starters.named(name).parameters)
    assert run(f"{name},{words}", "--output", file).status == 0
    [overlay] = starters.FOLDER.glob(f"{name}.dts*")
    written, shipped = board_from([str(file)]), board_from([f"{overlay},{words}"])
    assert [gist(cell) for cell in written.cells] == [gist(cell) for cell in shipped.cells]
    assert written.wiring == shipped.wiring
    gauge = written.cells[0].gauges[0]
    assert (gauge.bus, gauge.address, written.battery.design_mah) == (22, 0x44, 5000)


def gist(cell):
    """Without the phandles, which are the compiler's to number."""
    [gauge] = cell.gauges
    return replace(gauge, properties={}), gauge.number("shunt-resistor", 0), cell.battery


def test_the_list_and_the_manual_have_every_shipped_board(run):
    listed = [line.split()[0] for line in run("--list").out.splitlines()]
    assert sorted(listed) == sorted([*FACTS, "two-cells"])
    manual = (ROOT / "docs/boards.md").read_text()
    assert [name for name in listed if f"| `{name}` |" not in manual] == []


@pytest.mark.parametrize(
    "words",
    [
        ["X1202", "--force", "capacity=12000mAh"],
        ["Geekworm X1200", "Capacity=12000 mah"],
        ["geekworm_x1200.dtso,capacity=12000000,"],
    ],
)
def test_a_board_and_its_capacity_may_be_typed_as_people_type_them(run, words):
    out = run(*words, "--output", "-").out
    assert out.startswith("// Geekworm X1200")
    assert "\t\tcharge-full-design-microamp-hours = <12000000>;" in out


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("geekworm-x782", "did you mean geekworm-x728?"),
        ("breakout", "batteryd init --list"),
        ("../../etc/passwd", "no shipped board"),
        ("x728,capacity=12000", "write capacity=12000mAh"),
        ("x728,capacity=3.5Ax", "like capacity=3000mAh"),
        ("x728,capacity=12.000mAh", "may mean thousands"),
        ("x728,capacity=11Wh", "is an energy"),
        ("x728,addr=36", "did you mean addr=0x36?"),
        ("waveshare-ups-hat,addr=42", "did you mean addr=0x42?"),
        ("waveshare-ups-hat,addr=0x84", "<0x42>"),
        ("waveshare-ups-hat,shunt=100", "shunt=100000"),
        ("waveshare-ups-hat,shunt=1.5", "ohms or in milliohms"),
        ("waveshare-ups-hat,shunt=0,01", '"shunt=0,01" has a comma'),
        ("x728,capacity=12,000mAh,bus=1", '"capacity=12,000mAh" has a comma'),
        ("x728,capacity=3,5Ah", '"capacity=3,5Ah" has a comma'),
        ("x728,supply=BAT0", "supply"),
        ("x728,bus=-1", "whole number"),
        ("x728,bus=1>;", "whole number"),
        ("x728,adr=0x36", "did you mean addr?"),
        ("x728,shunt=10000", "it has capacity, bus, addr"),
        ("x728,addr=0x90", "not an I2C address"),
        ("waveshare-ups-hat,shunt=0", "shunt"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(run, file, words, complaint):
    done = run(words, "--output", file)
    assert done.status == 1 and complaint in done.err
    assert not list(file.parent.iterdir())


@pytest.mark.parametrize(
    ("words", "written"),
    [
        ("capacity=6Ah capacity=6.0AH capacity=6000000µAh", "microamp-hours = <6000000>"),
        ("shunt=R010 shunt=0R01 shunt=0.01 shunt=.01Ω shunt=10m shunt=10mOhm", "= <10000>"),
        ("shunt=2m5 shunt=2.5mΩ shunt=2500", "shunt-resistor = <2500>"),
        ("shunt=100uohm", "shunt-resistor = <100>"),
        ("addr=65 addr=0x41", "reg = <0x41>"),
        ("addr=0x2a", "reg = <0x2a>"),
    ],
)
def test_a_quantity_may_be_typed_as_it_is_printed(run, words, written):
    for word in words.split():
        assert written in run("waveshare-ups-hat", word, "--output", "-").out, word


def test_a_daemon_that_was_given_such_a_slip_still_starts():
    [warning] = board_from(["waveshare-ups-hat,shunt=100"]).warnings
    assert "<100000>" in warning


def test_a_file_is_replaced_only_by_force_and_only_by_a_good_one(run, file):
    file.write_text("mine")
    assert "--force" in run("x728", "--output", file).err
    assert run("x728,addr=0", "--output", file, "--force").status == 1
    assert file.read_text() == "mine"
    assert run("x728", "--output", file, "--force").status == 0
    assert "X728" in file.read_text() and list(file.parent.iterdir()) == [file]


def test_force_does_not_replace_a_pipe_or_a_device(run, file):
    os.mkfifo(file)
    assert "not a plain file" in run("x728", "--output", file, "--force").err
    assert file.is_fifo()


def test_the_one_gauge_that_is_found_is_written_with_no_guess_at_a_mains_line(
    run, file, on_the_buses
):
    on_the_buses((3, 0x36, "maxim,max17048", "maxim,max17040"), (3, 0x40, "ti,ina219"))
    done = run("capacity=3000mAh", "--output", file)
    board = board_from([str(file)])
    assert [str(cell) for cell in board.cells] == ["maxim,max17048 at 0x36 on i2c-3"]
    assert (board.battery.design_mah, board.wiring.chargers) == (3000, ())
    assert "geekworm-x1200" in done.out and "waveshare" not in done.out


def test_a_current_monitor_that_is_found_is_tied_to_the_battery(run, file, on_the_buses):
    on_the_buses((1, 0x40, "ti,ina226"))
    assert "shunt" in run("shunt=2000", "--output", file).out
    assert board_from([str(file)]).cells[0].gauges[0].number("shunt-resistor", 0) == 2000


def test_two_gauges_are_not_taken_for_two_cells(run, file, on_the_buses):
    on_the_buses((1, 0x36, "maxim,max17048"), (2, 0x55, "ti,bq27441"))
    assert "`batteryd init bus=1,addr=0x36`" in run("--output", file).err
    assert run("bus=2", "--output", file).status == 0
    assert str(board_from([str(file)]).cells[0]) == "ti,bq27441 at 0x55 on i2c-2"


def test_an_address_where_nothing_is_gets_the_one_that_answers(run, on_the_buses):
    on_the_buses((1, 0x42, "ti,ina219"))
    assert "ti,ina219 at bus=1,addr=0x42" in run("addr=42", "--output", "-").err


def test_with_no_gauge_it_points_to_probe(run, file, on_the_buses):
    on_the_buses()
    assert "batteryd probe" in run("--output", file).err
    assert not file.exists()


def a_machine_of_its_own(monkeypatch, folder, *, systemd=True, unit=True, starts=True):
    """With an empty /etc and /run, and a stand-in for systemctl. Gives what that was asked."""
    libraries = Path("/etc/ld.so.cache").read_bytes()
    kernel.cover("/etc"), kernel.cover("/run")
    Path("/etc/ld.so.cache").write_bytes(libraries)
    if systemd:
        Path("/run/systemd/system").mkdir(parents=True)
    (folder / "systemctl").write_text(
        f'#!/bin/sh\necho "$3 $4" >> {folder}/asked\necho "Job failed." >&2\n'
        f'case "$3" in cat) exit {int(not unit)};; *) exit {int(not starts)};; esac\n'
    )
    (folder / "systemctl").chmod(0o755)
    (folder / "asked").touch()
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    assert shutil.which("systemctl") == str(folder / "systemctl")
    return lambda: (folder / "asked").read_text().splitlines()


@pytest.mark.parametrize(
    ("machine", "restarted", "status"),
    [
        ({}, True, 0),
        ({"starts": False}, True, 1),
        ({"unit": False}, False, 0),
        ({"systemd": False}, False, 0),
    ],
)
@on_a_fake_kernel
def test_the_default_place_restarts_the_service_if_there_is_one(
    run, monkeypatch, tmp_path, machine, restarted, status
):
    asked = a_machine_of_its_own(monkeypatch, tmp_path, **machine)
    done = run("x728")
    assert ("restart batteryd.service" in asked(), done.status) == (restarted, status)
    assert ("journalctl" in done.err) == bool(status)
    assert list(BOARD_FOLDER.iterdir()) == [DEFAULT] and DEFAULT.stat().st_mode & 0o777 == 0o644
    assert board_from([]).cells[0].gauges[0].address == 0x36


@on_a_fake_kernel
def test_another_place_restarts_nothing(run, monkeypatch, tmp_path):
    asked = a_machine_of_its_own(monkeypatch, tmp_path)
    assert run("x728", "--output", tmp_path).status == 0
    assert (tmp_path / "10-board.dts").exists() and not asked() and not BOARD_FOLDER.exists()


@on_a_fake_kernel
def test_it_says_when_an_earlier_drills_corrections_still_apply(run, monkeypatch, tmp_path):
    a_machine_of_its_own(monkeypatch, tmp_path)
    assert "drill" not in run("x728").out
    (BOARD_FOLDER / "zz-drill.dts").write_text("&battery { batteryd,series-cells = <1>; };")
    assert f"remove {BOARD_FOLDER / 'zz-drill.dts'}" in run("x1200", "--force").out


@on_a_fake_kernel
def test_it_never_adds_a_second_gauge_to_a_machine(run, monkeypatch, tmp_path):
    asked = a_machine_of_its_own(monkeypatch, tmp_path)
    run("ups-lite-1.3", "--output", BOARD_FOLDER / "mine.dts")
    (BOARD_FOLDER / "mine.dts").write_text(
        '&i2c1 { g@62 { compatible = "cellwise,cw2015"; reg = <0x62>; }; };'
    )
    assert "has a gauge, cellwise,cw2015" in run("x728", "--force").err
    assert not DEFAULT.exists() and not asked()


@on_a_fake_kernel
def test_the_same_chip_in_the_pis_own_tree_is_one_gauge(run, monkeypatch, tmp_path):
    a_machine_of_its_own(monkeypatch, tmp_path)
    for name, value in {
        "aliases/i2c1": as_string("/soc/i2c@7e804000"),
        "__symbols__/gpio": as_string("/soc/gpio@7e200000"),
        "soc/gpio@7e200000/#gpio-cells": as_cell(2),
        "soc/gpio@7e200000/phandle": as_cell(7),
        "soc/i2c@7e804000/max17040@36/compatible": as_string("maxim,max17040"),
        "soc/i2c@7e804000/max17040@36/reg": as_cell(0x36),
    }.items():
        (LIVE_TREE / name).parent.mkdir(parents=True, exist_ok=True)
        (LIVE_TREE / name).write_bytes(value)
    assert run("x1200").status == 0
    board = board_from([])
    assert [str(cell) for cell in board.cells] == ["maxim,max17040 at 0x36 on i2c-1"]
    assert board.wiring.chargers[0].online.controller == "/soc/gpio@7e200000"


def test_a_comma_in_a_number_is_named_where_a_board_is_only_used(capsys):
    assert main(["check", "x728,capacity=12,000mAh"]) == 1
    assert '"capacity=12,000mAh" has a comma' in capsys.readouterr().err


def test_a_folder_with_the_boards_name_does_not_fail_the_check(run, file, monkeypatch):
    assert run("pijuice", "--output", file).status == 0
    monkeypatch.chdir(file.parent)
    Path("pijuice").mkdir()
    assert main(["check", str(file)]) == 0
