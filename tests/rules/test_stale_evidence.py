"""What was known before a sleep, a silence, a charge or a swap decides nothing after it."""

import pytest

from batteryd.model.errors import UserError

GOOD = {"volts": 3.8, "amps": -1, "celsius": 25, "soc": 50, "full_ah": 2}
UNDESCRIBED = "&battery { /delete-property/ voltage-max-design-microvolt; };"


def fault(text):
    return f"&fault {{ {text} }};"


TIMER = fault("batteryd,shutdown-after-s = <300>;")


def reasons(bench):
    return [reason for _, reason in bench.poweroffs]


def wake_with_a_failed_read(bench, **cell):
    bench.run(0, "bus-error", **cell)
    bench.run(0.5, "resume")
    bench.run(100, "bus-ok")


@pytest.mark.parametrize(
    ("patch", "before"),
    [
        ("", {"volts": 3.1, "soc": 1, "amps": 1}),
        (fault("batteryd,shutdown-percent = <10>;"), {"volts": 3.5, "soc": 5, "amps": 1}),
        (TIMER, {"online": False}),
    ],
)
def test_a_board_charged_in_its_sleep_survives_a_failed_read_on_waking(make_bench, patch, before):
    bench = make_bench(patch=patch, **GOOD | {"online": True} | before)
    bench.run(295)
    bench.run(14_000, "suspend")
    wake_with_a_failed_read(bench, volts=4.1, soc=95, amps=-1, online=False)
    assert bench.poweroffs == [] and bench["capacity"] == 95
    assert bench.history("present") == [1]


def test_the_timer_goes_on_after_a_sleep_that_brought_no_charge(make_bench):
    bench = make_bench(patch=TIMER, **GOOD)
    bench.run(200)
    bench.run(5000, "suspend", volts=3.79)
    bench.run(200, "resume")
    assert bench.poweroffs == [(5300, "timer")] and bench.milestones == ["power-lost"]


@pytest.mark.parametrize(
    ("gained", "stopped_at"), [({"soc": 52}, 5300), ({"soc": 53}, 5500), ({"volts": 3.91}, 5500)]
)
def test_3_points_or_100_mv_gained_asleep_start_the_timer_afresh(make_bench, gained, stopped_at):
    bench = make_bench(patch=TIMER, **GOOD, online=False)
    bench.run(200)
    bench.run(5000, "suspend", **gained)
    bench.run(400, "resume")
    assert bench.poweroffs == [(stopped_at, "timer")]


def test_a_board_that_a_charger_wakes_is_not_stopped_for_what_it_lost_asleep(make_bench):
    bench = make_bench("ups", volts=3.6, soc=20)
    bench.run(100)
    bench.run(50_000, "suspend", volts=3.3, soc=2)
    bench.run(0, "resume")
    bench.ramp(600, 5, volts=(3.3, 3.4))
    assert len(bench.under_voltages) == 1 and bench.poweroffs == []


@pytest.mark.parametrize(("away", "back"), [("suspend", "resume"), ("bus-error", "bus-ok")])
def test_hot_readings_do_not_add_up_across_a_gap(make_bench, away, back):
    bench = make_bench(**GOOD)
    bench.run(20, celsius=70)
    bench.run(100, away)
    bench.run(0, back)
    bench.call(bench.daemon.sampler.read_soon, then_s=1)
    bench.run(60, celsius=30)
    assert bench.poweroffs == []


@pytest.mark.parametrize("between", ["charge", "sleep"])
def test_a_silent_gauges_deadline_ends(make_bench, between):
    bench = make_bench(**GOOD, online=False)
    bench.run(600)
    bench.run(100, "bus-error")
    bench.run(9000, **{"charge": {"online": True}, "sleep": {"event": "suspend"}}[between])
    bench.run(9000, "resume", online=False)
    assert bench.poweroffs == []


def test_a_silent_gauges_deadline_is_not_held_against_another_battery(make_bench):
    bench = make_bench(**GOOD, online=False)
    bench.run(600)
    left_s = bench["time_to_empty_now"]
    bench.run(60, "remove")
    assert bench["present"] == 0
    bench.run(0, "bus-error")  # the gauge's wire comes off as a full battery goes in
    bench.run(2 * left_s, "insert", volts=4.1, soc=95)
    assert bench.reports(1002) and bench.poweroffs == []


def test_another_battery_is_not_compared_with_the_last(make_bench):
    bench = make_bench("ups", volts=3.9, soc=70)
    bench.run(600)
    bench.run(60, "remove")
    bench.run(600, "insert", volts=3.1, soc=1)
    assert len(bench.under_voltages) == 1 and bench.poweroffs == []


@pytest.mark.parametrize(("wrong", "true"), [(7.8, 3.9), (15.6, 11.7), (3.9, 7.8)])
def test_one_wrong_first_voltage_does_not_fix_the_cell_count(make_bench, wrong, true):
    bench = make_bench(patch=UNDESCRIBED, **GOOD | {"volts": wrong})
    bench.run(300, volts=true)
    assert bench.under_voltages == []
    bench.run(15, volts=true * 3.1 / 3.9)
    assert reasons(bench) == ["under-voltage"]


@pytest.mark.parametrize(
    ("volts", "events"), [((11.5, 8.2), ("remove", "insert")), ((7.8, 3.9), ("", ""))]
)
def test_the_cells_of_another_battery_are_counted_anew(make_bench, volts, events):
    bench = make_bench(patch=UNDESCRIBED, **GOOD | {"volts": volts[0]})
    bench.run(100)
    bench.run(100, events[0])
    bench.run(300, events[1], volts=volts[1])
    assert bench.under_voltages == [] and bench["voltage_now"] == round(volts[1] * 1e6)


def test_full_does_not_outlast_a_sleep_in_which_the_battery_drained(make_bench):
    bench = make_bench(volts=4.19, amps=0.1, soc=100, online=True)
    bench.run(200)
    bench.run(20_000, "suspend", volts=3.8, amps=1.5, soc=30)
    bench.run(10, "resume")
    assert bench.history("status") == ["Full", "Charging"]


@pytest.mark.parametrize(
    "described",
    [
        "",
        "&battery { charge-full-design-microamp-hours = <2000000>; };",
        "&gauge { batteryd,idle-current-microamp = <50000>; };",
    ],
)
def test_a_reload_keeps_the_timer_the_thermometer_and_the_episodes(make_bench, described):
    bench = make_bench(patch=TIMER, **GOOD)
    bench.run(200, celsius=58)
    bench.reload(TIMER + fault("batteryd,shutdown-temp = <550>;") + described)
    bench.run(150)
    assert reasons(bench) == ["overheat", "timer"] and bench.poweroffs[1][0] <= 311
    bench.reload(TIMER + fault("batteryd,shutdown-temp = <560>;") + described)
    bench.run(150)
    assert len(bench.poweroffs) == 2 and bench.milestones == ["power-lost"]


@pytest.mark.parametrize(("cutoff", "volts", "within_s"), [(3200, 3.1, 13), (3900, 3.8, 61)])
def test_a_reload_brings_a_new_grace_only_if_it_could_stop_the_board(
    make_bench, cutoff, volts, within_s
):
    bench = make_bench(**GOOD)
    bench.run(200)
    bench.reload(fault(f"vol_cutoff_normal = <{cutoff}>;"))
    bench.run(100, volts=volts)
    [(at, _)] = bench.poweroffs
    assert within_s - 13 <= at - 200 <= within_s


def test_each_reason_is_announced_once_and_a_power_off_is_tried_every_minute(make_bench):
    tries, blocks = [], []

    async def attempt(_event=None):
        tries.append(bench.now)

    platform = {"power_off": attempt, "power_off_again": attempt, "block_sleep": blocks.append}
    bench = make_bench(patch=TIMER, platform=platform, **GOOD)
    bench.run(290)
    assert not any(blocks)
    bench.run(140)
    bench.run(100, volts=3.1)
    assert reasons(bench) == ["timer", "under-voltage"]
    assert tries == [300, 360, 420, 442, 502] and blocks[-1]
    bench.run(600, volts=3.6, amps=1)
    assert len(tries) == 5 and not blocks[-1]


@pytest.mark.parametrize(
    ("board", "name", "value", "now"),
    [
        ("handheld", "bat_fault/vol_cutoff_sleep", 3900, {}),
        ("handheld", "bat_fault/vol_cutoff_low_temp", 3140, {"volts": 3.1, "celsius": -10}),
        ("handheld", "bat_fault/brownout_mv", 3900, {}),
        ("handheld", "bat_fault/sag_s", 0, {"volts": 3.1, "amps": -3}),
        ("handheld", "bat_ui_capacity/ui_cap_zero_offset", 50, {}),
        ("ups", "charger/state", "discharging", {"volts": 3.1, "online": True}),
        ("twin", "bat_1s2p/cap_ratio_1", 9000, {"soc": (50, 10), "volts": 3.6}),
    ],
)
def test_every_setting_that_could_stop_the_board_wants_force(make_bench, board, name, value, now):
    bench = make_bench(board, **GOOD)
    bench.tune("bat_fault/shutdown_percent", 20)
    bench.run(100)
    bench.run(70 if board == "twin" else 20, **now)
    with pytest.raises(UserError, match="--force"):
        bench.tune(name, value, force=False)
    assert bench.poweroffs == []


def test_a_script_that_tells_of_an_outage_needs_no_force(make_bench):
    bench = make_bench("ups", TIMER, volts=3.1, soc=1)
    bench.run(100)
    bench.tune("charger/state", "discharging", force=False)
    bench.run(1)
    assert reasons(bench) == ["under-voltage"]


def test_a_cell_that_is_lower_after_a_sleep_but_charging_is_not_still_falling(make_bench):
    bench = make_bench(volts=3.13, amps=0.5, soc=1)
    bench.run(100)
    bench.run(5000, "suspend", volts=3.05)
    bench.run(0, "resume")
    bench.ramp(300, 5, volts=(3.05, 3.2))
    assert bench.poweroffs == []


@pytest.mark.parametrize(
    ("board", "limit", "awake_s", "reason"),
    [("ups", -1, 8, "under-voltage"), ("ups", 20, 30, "percent"), ("handheld", 20, 30, "percent")],
)
def test_a_board_that_only_wakes_briefly_is_stopped_all_the_same(
    make_bench, board, limit, awake_s, reason
):
    patch = fault(f"batteryd,shutdown-percent = <({limit})>;")
    bench = make_bench(board, patch, volts=3.7, amps=-0.5, soc=40)
    for k in range(40):
        bench.run(300, "suspend", volts=3.7 - k / 100, soc=40 - k)
        bench.run(awake_s, "resume")
    assert reasons(bench)[:1] == [reason]
    assert bench.poweroffs[0][0] <= (300 + awake_s) * (22 if limit > 0 else 38)


def test_a_reload_that_corrects_the_current_sign_ends_the_doubt_of_it(make_bench):
    bench = make_bench(volts=3.9, amps=0.6, soc=70)
    bench.ramp(1800, 10, volts=(3.9, 3.7))
    bench.reload("&gauge { batteryd,idle-current-microamp = <50000>; };")
    bench.run(600, volts=4.0)
    bench.run(60, amps=-0.6)
    assert len(bench.reports(1004)) == 1 and bench["on_battery"] == 1
