"""`batteryd drill` on simulated boards whose files are right, or wrong in each usual way."""

import re

import pytest
from support.drill import LINE, Ups

from batteryd.board import files
from batteryd.cli.support import starters
from batteryd.cli.support.boards import board_from
from batteryd.daemon.live.drill import LEASE_S
from batteryd.model.errors import UserError

HAT, X1200 = "waveshare-ups-hat", "geekworm-x1200"  # a current and no line, and the reverse
REVERSED = "&gauge { batteryd,invert-current; };"
INVERTED = "&mains { gpios = <&gpio 6 17>; };"
DEAD = "&mains { gpios = <&gpio 5 16>; };"
IMPATIENT = """fault { compatible = "huawei,battery_fault";
    batteryd,shutdown-after-s = <60>; batteryd,shutdown-percent = <20>; };"""


def shunt(micro_ohms):
    return f"&gauge {{ shunt-resistor = <{micro_ohms}>; }};"


def cells(count):
    full = f"voltage-max-design-microvolt = <{count * 4_200_000}>;"
    return f"&battery {{ batteryd,series-cells = <{count}>; {full} }};"


@pytest.fixture
def make_ups(tmp_path, monkeypatch):
    (folder := tmp_path / "board.d").mkdir()
    monkeypatch.setattr(files, "BOARD_FOLDER", folder)
    monkeypatch.setattr(files, "LIVE_TREE", tmp_path / "tree")
    made = []

    def make(name, wired="", described=None, model=None, **more):
        if model:
            files.LIVE_TREE.mkdir()
            (files.LIVE_TREE / "model").write_text(f"{model}\0")
        (folder / "10-board.dts").write_text(starters.named(name).written({"capacity": 3_000_000}))
        (folder / "20-more.dts").write_text(f"{wired if described is None else described} / {{ }};")
        made.append(Ups(name, wired, **more))
        made[-1].corrections = folder / files.CORRECTED
        return made[-1]

    yield make
    for ups in made:
        ups.bench.close()


def as_read(board):
    """All that decides what the daemon makes of the hardware."""
    gauge, battery = board.cells[0].gauges[0], board.battery
    lines = [charger.online for charger in board.wiring.chargers]
    inverted = "batteryd,invert-current" in gauge.properties
    return inverted, gauge.number("shunt-resistor", 0), battery.series_cells, battery.max_mv, lines


MISWIRINGS = {  # the board, how it is wired, what its file says, and what the drill says
    "reversed current": (HAT, REVERSED, "", "so it is reversed"),
    "current reversed by the file": (HAT, "", REVERSED, "so it is reversed"),
    "shunt stated too small": (HAT, "", shunt(10_000), "implausible"),
    "shunt stated too large": (HAT, shunt(10_000), "", "implausible"),
    "inverted line": (X1200, "", INVERTED, "GPIO6 is inverted"),
    "line that is active low": (X1200, INVERTED, "", "GPIO6 is inverted"),
    "too many cells": (HAT, "", cells(3), "fits 2 in series, not the 3"),
    "too few cells": (HAT, "", cells(1), "fits 2 in series, not the 1"),
    "so many that there seems to be none": (X1200, "", cells(3), "fits 1 in series, not the 3"),
    "three at once": (HAT, LINE + REVERSED, LINE + INVERTED + shunt(10_000), "is inverted"),
}


@pytest.mark.parametrize("soc", [60, 100])
@pytest.mark.parametrize(
    ("name", "wired", "described", "says"), MISWIRINGS.values(), ids=MISWIRINGS
)
def test_a_miswiring_is_found_and_corrected_and_then_the_drill_passes(
    make_ups, name, wired, described, says, soc
):
    ups = make_ups(name, wired, described + IMPATIENT, "Raspberry Pi 4 Model B", soc=soc, noise=10)
    assert not ups.drill()
    assert says in ups.words and "FAILED" in ups.words
    assert as_read(board_from([])) == as_read(ups.truth)
    assert board_from([]).warnings == ()

    ups.run(60)
    assert ups.drill(), ups.transcript
    ups.run(120)
    assert ups.bench.poweroffs == []


@pytest.mark.parametrize("name", [HAT, X1200])
@pytest.mark.parametrize("stuck", [DEAD, "&mains { gpios = <&gpio 5 32>; };"], ids=["on", "off"])
def test_a_dead_line_is_left_out_and_then_the_drill_passes(make_ups, name, stuck):
    line = LINE * (name == HAT)
    ups = make_ups(name, line, line + stuck + IMPATIENT)
    assert not ups.drill()
    assert "GPIO5 is dead" in ups.words
    assert board_from([]).wiring.chargers == ()
    assert ups.drill(), ups.transcript
    assert ups.bench.poweroffs == []


@pytest.mark.parametrize(
    ("chip", "name"),
    [
        ('compatible = "cellwise,cw2217"; reg = <0x64>;', "cw,resistance"),
        ('compatible = "maxim,max17055"; reg = <0x36>;', "maxim,rsns-microohm"),
    ],
)
def test_the_shunt_is_corrected_by_the_name_that_its_chip_reads(make_ups, chip, name):
    """The file also has the current monitor's shunt-resistor, which these chips ignore."""
    wired, described = (f"&gauge {{ {chip} {name} = <{n}>; }};" for n in (10_000, 100_000))
    ups = make_ups("waveshare-ups-hat-c", wired, described, "Raspberry Pi 4 Model B")
    assert not ups.drill()
    assert board_from([]).cells[0].gauges[0].number(name, 0) == 10_000
    assert ups.drill(), ups.transcript


def test_a_later_correction_joins_an_earlier_one(make_ups):
    ups = make_ups(HAT, REVERSED, cells(3))
    assert [ups.drill() for _ in range(3)] == [False, False, True]
    assert as_read(board_from([])) == as_read(ups.truth)


@pytest.mark.parametrize(
    ("name", "wired", "described", "says"), MISWIRINGS.values(), ids=MISWIRINGS
)
def test_a_correction_that_is_declined_changes_nothing_and_stops_no_board(
    make_ups, name, wired, described, says
):
    ups = make_ups(name, wired, described + IMPATIENT, "Raspberry Pi 4 Model B", soc=99)
    ups.answer = ""
    assert not ups.drill()
    assert not ups.corrections.exists()
    ups.run(300)
    assert ups.bench.poweroffs == []
    assert ups.bench.daemon.snapshot.settings.poweroff == 1


@pytest.mark.parametrize("name", sorted(set(starters.shipped()) - {"two-cells"}))
def test_every_shipped_board_passes_when_it_is_wired_as_its_file_says(make_ups, name):
    ups = make_ups(name, noise=40)
    assert ups.drill(), ups.transcript
    assert "[y/N]" not in ups.transcript and ups.hooks == []
    assert not ups.bench.plan.reason


def test_the_summary_says_how_soon_how_long_and_what_happens_at_the_end(make_ups, tmp_path):
    ups = make_ups("ups-plus", IMPATIENT, watts=3.7)
    (hooks := tmp_path / "hooks").mkdir()
    for name, mode in ("stop-database", 0o755), ("forgotten", 0o644):
        (hooks / name).touch(mode)
    ups.setup = ups.setup._replace(hooks=str(hooks))
    assert ups.drill()
    summary = ups.transcript[ups.transcript.index("drill: passed") :]
    assert summary.isascii() and max(map(len, summary.splitlines())) <= 80
    assert str(tmp_path) not in summary
    for fact in (
        "It was seen within 2 s",
        "under 3150 mV a cell, or at 20%, or after 60 s on battery",
        "forgotten (which will fail: it is not executable), stop-database.",
        "The UPS cuts its output",
        "it starts again when power returns",
    ):
        assert fact in ups.words, ups.transcript


@pytest.mark.parametrize("name", ["ups-plus", HAT, X1200])
def test_the_time_that_it_gives_is_near_what_the_cell_then_lasts(make_ups, name):
    ups = make_ups(name, soc=40)
    assert ups.drill()
    hours, minutes = re.search(r"About (?:(\d+) h )?(\d+) min", ups.words).groups("0")
    lasted_s = 0
    while ups.cell.voltage_mv > 3150:
        ups.cell.run(-ups.watts * 1e6 / ups.series / ups.cell.voltage_mv, 10)
        lasted_s += 10
    assert int(hours) * 3600 + int(minutes) * 60 == pytest.approx(lasted_s, rel=0.2)


def test_the_delay_that_it_reports_is_the_daemons(make_ups):
    ups = make_ups(HAT)
    assert ups.drill()
    amps = [(time, state["current_now"]) for time, state in ups.bench.states]
    pulled_s = next(time for time, current in amps if (current or 0) < 0)
    seen_s = next(time for time, state in ups.bench.states if state["on_battery"])
    said_s = int(re.search(r"seen after (\d+) s", ups.words)[1])
    assert said_s == pytest.approx(seen_s - pulled_s, abs=1)  # this link looks once a second


@pytest.mark.parametrize(("asked", "run"), [(False, []), (True, ["power-lost", "power-back"])])
def test_hooks_run_only_if_asked(make_ups, asked, run):
    ups = make_ups(X1200)
    assert ups.drill(hooks=asked)
    ups.run(30)
    assert ups.hooks == run


def test_a_chargers_pause_is_not_taken_for_the_plug(make_ups):
    ups = make_ups(HAT, LINE)

    def pause_first(text):
        if text.startswith("2."):
            ups.forget_plans()
            ups.charger_ma = -400
            ups.later(10, lambda: setattr(ups, "charger_ma", 1000))
            ups.later(40, lambda: ups.plug(False))

    ups.on_say = pause_first
    assert ups.drill()
    assert "That did not last" in ups.words and "seen within 2 s" in ups.words


def test_nothing_is_corrected_if_a_second_supply_keeps_the_board_fed(make_ups):
    ups = make_ups(HAT, LINE)
    ups.plug, ups.presses_enter = lambda _plugged: None, True
    assert not ups.drill()
    assert "second supply" in ups.words and "[y/N]" not in ups.words


def test_nothing_is_corrected_if_the_owner_does_it_the_wrong_way_round(make_ups):
    ups = make_ups(HAT, LINE)
    ups.plugged, ups.plug = False, lambda plugged: setattr(ups, "plugged", not plugged)
    assert not ups.drill()
    assert "The voltage rose" in ups.words and "[y/N]" not in ups.words


def test_a_low_battery_or_a_silent_gauge_is_not_unplugged(make_ups):
    ups = make_ups(X1200, soc=20)
    with pytest.raises(UserError, match="too low for a drill"):
        ups.drill()
    ups.bench.run(0, "bus-error")
    assert not ups.drill()
    assert "Remote I/O error" in ups.words and "Pull the plug" not in ups.words


def test_a_battery_that_collapses_gets_its_protection_back(make_ups):
    ups = make_ups(X1200)
    ups.on_say = lambda text: "Leave it out" in text and setattr(ups.cell, "soc_pct", -1)
    with pytest.raises(UserError, match="under its cutoff"):
        ups.drill()
    ups.forget_plans()
    ups.run(30)
    assert [why for _, why in ups.bench.poweroffs] == ["under-voltage"]


def test_a_drill_begun_in_a_real_outage_does_not_leave_a_flat_battery_unprotected(make_ups):
    ups = make_ups(X1200)
    ups.plug(False)
    ups.run(10)
    ups.on_say = lambda text: "Then press Enter" in text and setattr(ups.cell, "soc_pct", -1)
    with pytest.raises(UserError, match="under its cutoff"):
        ups.drill()
    assert "Pull the plug" not in ups.words
    ups.forget_plans()
    ups.run(30)
    assert [why for _, why in ups.bench.poweroffs] == ["under-voltage"]


def test_ctrl_c_leaves_time_to_put_the_plug_back(make_ups):
    ups = make_ups(HAT, IMPATIENT)

    def interrupt():
        raise KeyboardInterrupt

    def dawdle(text):
        if text.startswith("3."):
            ups.forget_plans()
            ups.later(60, interrupt)

    ups.on_say = dawdle
    with pytest.raises(KeyboardInterrupt):
        ups.drill()
    ups.run(120)
    assert (ups.bench.poweroffs, ups.hooks) == ([], [])


def test_an_outage_that_outlasts_a_frozen_drill_is_a_real_one(make_ups):
    ups = make_ups(X1200, IMPATIENT)
    ups.bench.call(ups.hold.begin, "frozen", hooks=False)
    with pytest.raises(UserError, match="another drill"):
        ups.bench.call(ups.hold.begin, "second", hooks=False)
    ups.plug(False)
    ups.run(LEASE_S - 1)
    assert ups.hooks == []
    ups.run(60)
    assert ups.hooks == ["power-lost"]
    assert [why for _, why in ups.bench.poweroffs] == ["timer"]
    with pytest.raises(UserError, match="has ended"):
        ups.bench.call(ups.hold.observe, "frozen")


def test_a_power_off_that_the_owner_has_disarmed_stays_so(make_ups):
    ups = make_ups(X1200)
    ups.bench.tune("bat_fault/poweroff", 0)
    assert ups.drill() and "since bat_fault/poweroff is 0" in ups.words
    assert ups.bench.daemon.snapshot.settings.poweroff == 0


def test_files_that_the_daemon_has_not_read_are_not_judged(make_ups):
    ups = make_ups(HAT)
    ups.corrections.with_name("30-edit.dts").write_text(REVERSED)
    with pytest.raises(UserError, match="have changed"):
        ups.drill()


def test_output_takes_the_correction_but_never_someone_elses_file(make_ups, tmp_path):
    ups = make_ups(HAT, REVERSED, "")
    with pytest.raises(UserError, match="not the drill's"):
        ups.drill(output=files.BOARD_FOLDER / "10-board.dts")
    assert not ups.drill(output=tmp_path / "fix.dts")
    assert not ups.corrections.exists()
    assert as_read(board_from([HAT, str(tmp_path / "fix.dts")])) == as_read(ups.truth)
