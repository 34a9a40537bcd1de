"""What each UPS is told at the end of a power-off, and when it is told nothing."""

import pytest
from support.boards import board

from batteryd.controllers.last_moment import last_moment
from batteryd.model.control import Plan
from batteryd.model.events import EXTERNAL, PowerOff

FAULT = '/ {{ fault {{ compatible = "huawei,battery_fault"; {} }}; }};'
FLAT, HOT = Plan(True, "under-voltage", outage=True), Plan(True, "overheat", outage=True)
OWNERS, OWNERS_IN_AN_OUTAGE = Plan(True), Plan(True, outage=True)
ADDRESSES = {"pisugar-3": 0x57, "pijuice": 0x14, "ups-plus": 0x17}


@pytest.fixture
def start(make_bench):
    def start(name, patch="", online=False, platform=None, **values):
        volts = 3.8 * board(name).battery.series_cells
        bench = make_bench(
            name, patch, None, platform, volts=volts, online=online, **{"soc": 50} | values
        )
        bench.run(70)
        return bench

    return start


def run_flat(bench):
    bench.ramp(300, step=10, volts=(3.4, 3.0))
    assert [reason for _, reason in bench.poweroffs] == ["under-voltage"]


def finish(bench, plan):
    """Whether the board would reboot."""
    bench.writes.clear()
    rig = bench.rig
    return last_moment(plan, rig.controllers, lambda: rig.cells[0].truth.online, rig.ports.pause)


@pytest.mark.parametrize("name", ADDRESSES)
@pytest.mark.parametrize("leftover", [False, True])
@pytest.mark.parametrize(
    ("plan", "online", "restarts"),
    [
        (FLAT, False, True),
        (FLAT, True, True),  # a charger that is too weak
        (HOT, False, False),
        (OWNERS_IN_AN_OUTAGE, False, True),
        (OWNERS, False, True),  # the power went while it shut down
        (OWNERS, True, False),
        (OWNERS_IN_AN_OUTAGE, True, False),  # the daemon was stopped in an outage that is over
    ],
)
def test_the_output_is_cut_and_the_board_starts_again_only_if_it_should(
    start, name, leftover, plan, online, restarts
):
    bench = start(name, online=online)
    chip = bench.cells[0].bus.chips[ADDRESSES[name]]
    if leftover:
        finish(bench, FLAT)
    assert finish(bench, plan) is False
    assert 10 <= chip.cut_after_s <= 30
    assert (chip.restarts, chip.charging, chip.ruined) == (restarts, True, False)


@pytest.mark.parametrize("name", ["waveshare-ups-hat-d", "waveshare-ups-hat-e"])
def test_a_cut_that_also_restarts_is_not_sent_to_a_board_that_is_to_stay_off(start, name):
    bench = start(name, online=True)
    for plan in HOT, OWNERS:
        finish(bench, plan)
        assert bench.writes == []
    finish(bench, FLAT)
    assert bench.writes == [{"address": 0x2D, "register": 0x01, "data": "55"}]


def test_a_ups_plus_has_its_flash_written_only_on_a_change(start):
    bench = start("ups-plus")
    for _ in range(3):
        finish(bench, FLAT)
    assert bench.cells[0].bus.chips[0x17].flash_writes == 1


@pytest.mark.parametrize("plan", [HOT, OWNERS])
def test_a_ups_plus_that_is_to_stay_off_loses_a_countdown_that_would_start_it(start, plan):
    bench = start("ups-plus", online=True)
    chip = bench.cells[0].bus.chips[0x17]
    chip.write(0x1A, bytes([120]))  # another program left it running
    finish(bench, plan)
    assert chip.read(0x1A, 1) == b"\0" and not chip.restarts
    assert 10 <= chip.cut_after_s <= 30


@pytest.mark.parametrize(("name", "button"), [("geekworm-x728", 26), ("geekworm-x728-v1", 13)])
def test_an_x728s_button_is_held_long_enough_and_then_booted_falls(start, name, button):
    bench = start(name)
    assert bench.writes == [{"line": 12, "level": 1}]
    finish(bench, FLAT)
    assert [tuple(w.values()) for w in bench.writes] == [(button, 1), (button, 0), (12, 0)]
    assert 1.5 < bench.rig.ports.paused_s < 6.4  # between a reboot and a cut at once


def test_an_x728_that_has_asked_already_is_not_pressed_again(start):
    bench = start("geekworm-x728")
    bench.rig.ports.levels[5] = True
    finish(bench, OWNERS)
    assert bench.writes == [{"line": 12, "level": 0}]


@pytest.mark.parametrize("name", ["pisugar-3", "geekworm-x1200"])
def test_power_that_returns_during_batteryds_shutdown_reboots_the_board(start, name):
    bench = start(name)
    run_flat(bench)
    plan = bench.plan
    bench.run(0, online=True)
    assert finish(bench, plan) is True
    assert bench.writes == []


@pytest.mark.parametrize("name", ADDRESSES)
def test_a_flag_that_is_stuck_at_lost_does_not_restart_what_its_owner_turned_off(start, name):
    bench = start(name, online=False, soc=100)
    bench.run(3600, volts=4.19, amps=0)
    assert len(bench.reports(1006)) == 1
    finish(bench, bench.plan)
    assert not bench.cells[0].bus.chips[ADDRESSES[name]].restarts


def test_a_flicker_of_power_is_no_return(start):
    answers = iter([True, False])
    bench = start("geekworm-x728")
    plan = FLAT._replace(reboot_on_power=True)
    assert not last_moment(plan, bench.rig.controllers, lambda: next(answers), lambda _s: None)
    assert bench.writes[-1] == {"line": 12, "level": 0}


def test_a_hot_board_and_one_on_too_weak_a_supply_never_reboot(start):
    hot = start("pijuice", celsius=25)
    hot.run(120, celsius=75)
    weak = start("pijuice", online=True, amps=-0.6)
    weak.ramp(600, step=10, volts=(3.5, 3.0))
    for bench, reason in (hot, "overheat"), (weak, "under-voltage"):
        assert bench.poweroffs[0][1] == bench.plan.reason == reason
        assert not bench.plan.reboot_on_power


def test_a_board_whose_current_has_the_wrong_sign_is_cut_though_power_is_back(start):
    bench = start("ups-plus", amps=0.6)
    bench.ramp(1800, step=10, volts=(3.8, 3.4))
    assert bench.reports(1004) and bench["on_battery"] == 1
    run_flat(bench)
    plan = bench.plan
    bench.run(0, online=True)
    assert finish(bench, plan) is False
    chip = bench.cells[0].bus.chips[0x17]
    assert chip.cut_after_s and chip.restarts


def test_a_power_off_that_came_to_nothing_does_not_restart_a_board_that_its_owner_turns_off(start):
    bench = start("pijuice")
    run_flat(bench)
    bench.run(900, volts=3.9, amps=1, online=True)
    assert bench.plan == OWNERS


def test_a_slow_shutdown_keeps_its_reason(start):
    bench = start("pijuice", platform={"shutting_down": lambda: True})
    run_flat(bench)
    bench.run(400, volts=3.9, amps=1, online=True)
    assert finish(bench, bench.plan) is True


def test_anothers_power_off_in_an_outage_ends_in_a_restart_though_power_is_back(start):
    bench = start("pijuice")
    bench.call(bench.daemon.note_power_off, PowerOff(EXTERNAL, ""))
    bench.run(60, online=True)
    assert finish(bench, bench.plan) is False
    assert bench.cells[0].bus.chips[0x14].restarts


def test_a_start_takes_back_a_wake_up_that_would_reset_a_running_pi(start):
    bench = start("pijuice")
    bench.run(0, "off")
    finish(bench, FLAT)
    bench.run(20, "on")
    assert not bench.cells[0].bus.chips[0x14].restarts


def test_one_property_turns_it_all_off(start):
    bench = start("geekworm-x728", FAULT.format("batteryd,power-control = <0>;"))
    run_flat(bench)
    assert bench.writes == []


def test_the_wake_up_level_is_above_the_shutdown_percentage(start):
    bench = start("pijuice", FAULT.format("batteryd,shutdown-percent = <20>;"))
    finish(bench, bench.plan)
    assert {"address": 0x14, "register": 0x63, "data": "19e6"} in bench.writes  # 25%


def test_a_start_under_the_shutdown_percentage_is_no_boot_loop(start):
    bench = start("pisugar-3", FAULT.format("batteryd,shutdown-percent = <20>;"), soc=15)
    bench.ramp(600, step=10, volts=(3.65, 3.6))
    assert bench.poweroffs == []
    bench.ramp(600, step=10, volts=(3.6, 3.55), soc=(15, 12))
    assert bench.poweroffs[0][1] == "percent"


def test_a_start_under_the_shutdown_percentage_waits_only_until_power_is_seen_to_go(start):
    bench = start("pisugar-3", FAULT.format("batteryd,shutdown-percent = <20>;"), True, soc=15)
    bench.run(300)
    assert bench.poweroffs == []
    bench.run(40, online=False, volts=3.7)  # one reading to see the flag, and three to agree
    assert [reason for _, reason in bench.poweroffs] == ["percent"]
