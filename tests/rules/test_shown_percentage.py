from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bench import Bench

from batteryd.model.errors import UserError

JUMP = 920001035
HALF = {"volts": 3.75, "amps": -0.5, "celsius": 25, "soc": 50}
CHARGING = {**HALF, "amps": 1, "event": "plug"}


def ui(text):
    return f"&ui {{ {text} }};"


@pytest.mark.parametrize(
    ("settings", "soc", "shown"),
    [
        ("soc_at_term = <80>;", 42, 53),  # 52.5 goes up
        ("soc_at_term = <90>;", 95, 100),
        ("ui_cap_zero_offset = <3>;", 50, 47),
        ("ui_cap_zero_offset = <3>;", 2, 0),
    ],
)
def test_scaling(make_bench, settings, soc, shown):
    assert make_bench(patch=ui(settings), volts=3.4, amps=-0.1, soc=soc)["capacity"] == shown


def test_the_window_of_the_manual(make_bench):
    bench = make_bench(**CHARGING)
    for soc in (52, 54, 56, 56, 58, 60):
        bench.run(5, soc=soc)
    assert bench["capacity"] == 53


@given(
    socs=st.lists(st.integers(0, 130), min_size=1, max_size=25),
    volts=st.floats(3.2, 4.1),
    length=st.integers(1, 10),
)
def test_a_tick_on_battery_never_raises_the_shown_percentage(socs, volts, length):
    """In under five minutes, so that the correction of a 20-point lag cannot apply."""
    patch = ui(f"filter_len = <{length}>; vth_correct_en = <1>; vth_correct_para = <15 3500>;")
    with Bench(patch=patch, **HALF) as bench:
        for soc in socs:
            bench.run(10, soc=soc, volts=volts)
        assert all(a >= b for a, b in pairwise(bench.history("capacity")))


@given(socs=st.lists(st.integers(0, 100), min_size=1, max_size=40), full_ah=st.floats(0.05, 60))
def test_charging_never_lowers_it_and_the_charge_figures_agree_with_it(socs, full_ah):
    with Bench(full_ah=full_ah, **CHARGING) as bench:
        for soc in socs:
            bench.run(5, soc=soc)
            assert bench["charge_now"] * 100 == bench["capacity"] * bench["charge_full"]
        assert all(a <= b for a, b in pairwise(bench.history("capacity", since=1)))


def test_the_charge_figures_agree_on_a_board_of_unknown_capacity(make_bench):
    bench = make_bench("ups", volts=3.75, soc=37)
    assert bench["charge_now"] / bench["charge_full"] == 0.37
    assert bench["charge_full_design"] is bench["state_of_health"] is None


@pytest.mark.parametrize(("amps", "direct", "shown"), [(1, 0, 50), (1, 1, 46), (0.005, 0, 46)])
def test_when_it_may_fall_on_a_charger(make_bench, amps, direct, shown):
    bench = make_bench(**CHARGING)
    bench.tune("bat_ui_capacity/direct_charge", direct)
    bench.run(100, soc=46, amps=amps)
    assert bench["capacity"] == shown


@pytest.mark.parametrize(("values", "ticks"), [(HALF, 3), ({**HALF, "celsius": -6}, 6)])
def test_ticks_come_faster_in_the_cold(make_bench, values, ticks):
    bench = make_bench(**values)
    bench.run(10, soc=40)  # believed at the second reading
    bench.run(30 if ticks == 3 else 25)
    assert bench["capacity"] == 50 - ticks


def test_a_long_tick_interval_does_not_slow_the_protection(make_bench):
    bench = make_bench(patch=ui("monitoring_interval_normal = <600000>;"), **HALF)
    bench.run(100)
    bench.run(15, volts=3.1)
    assert bench.poweroffs == [(112, "under-voltage")]


def test_a_long_charge_above_95_becomes_full_until_the_battery_drains(make_bench):
    bench = make_bench(patch=ui("soc_at_term = <100>;"), volts=4.19, amps=0.4, soc=96)
    bench.run(24 * 60 - 5)
    assert (bench["capacity"], bench["status"]) == (96, "Charging")
    bench.run(60)
    bench.run(600, amps=0, volts=4.06)
    assert (bench["capacity"], bench["status"]) == (100, "Full")
    bench.run(120, amps=-0.3)
    assert (bench["capacity"], bench["status"]) == (96, "Discharging")


@pytest.mark.parametrize(("volts", "shown"), [(3.55, 12), (3.549, 6), (3.47, 4)])
def test_the_voltage_floor(make_bench, volts, shown):
    patch = ui("vth_correct_en = <1>; vth_correct_para = <12 3550 6 3480>;")
    bench = make_bench(patch=patch, volts=volts, amps=-0.2, soc=14)
    bench.run(300, soc=4)
    assert bench["capacity"] == shown


@pytest.mark.parametrize(("settings", "shown"), [("", 4), ("disable_pre_vol_check = <1>;", 1)])
def test_under_two_is_not_shown_at_a_good_voltage(make_bench, settings, shown):
    bench = make_bench(patch=ui(settings), volts=3.45, amps=-0.2, soc=4)
    bench.run(300, soc=1)
    assert bench["capacity"] == shown


def test_early_empty_needs_three_readings_and_holds_until_charging(make_bench):
    bench = make_bench(patch=ui("correct_shutdown_soc_en = <1>;"), volts=3.42, amps=-0.2, soc=3)
    bench.run(11, volts=3.38)
    bench.run(189, volts=3.42)
    assert bench["capacity"] == 3
    bench.run(12, volts=3.38)
    bench.run(200, volts=3.42)
    assert bench["capacity"] == 1
    bench.run(100, "plug", amps=1)
    assert bench["capacity"] == 3


@pytest.mark.parametrize(("celsius", "shown"), [(-1, 3), (0, 1), (49, 1), (50, 3)])
def test_early_empty_holds_only_from_0_to_50_degrees(make_bench, celsius, shown):
    patch = ui("correct_shutdown_soc_en = <1>;")
    bench = make_bench(patch=patch, volts=3.37, amps=-0.2, celsius=celsius, soc=3)
    bench.run(200)
    assert bench["capacity"] == shown


def test_early_empty_takes_its_voltage_from_the_ocv_table(make_bench):
    table = "&battery { ocv-capacity-table-0 = <4200000 100>, <3420000 1>, <3000000 0>; };"
    bench = make_bench(patch=table + ui("correct_shutdown_soc_en = <1>;"), volts=3.41, soc=3)
    bench.run(200)
    assert bench["capacity"] == 1


@pytest.mark.parametrize(("away", "back"), [("off", "on"), ("suspend", "resume")])
@pytest.mark.parametrize(("gauge", "shown"), [(56, 50), (57, 57), (43, 43)])
def test_the_last_percentage_holds_only_if_it_is_close(make_bench, away, back, gauge, shown):
    bench = make_bench(**HALF)
    bench.run(1000, away, soc=gauge)
    bench.run(0, back)
    assert bench["capacity"] == shown


def test_until_a_gauge_answers_the_percentage_is_unknown(make_bench):
    bench = make_bench(event="bus-error", **HALF)
    bench.run(200)
    assert bench.history("capacity") == [None] and bench.history("present") == [0]
    assert bench.notes == ["no gauge has answered in 120 s; still trying"]
    bench.run(30, "bus-ok")
    assert (bench["present"], bench["capacity"]) == (1, 50)


def test_sync_filter_shows_one_value_and_fills_the_window_with_another(make_bench):
    bench = make_bench(**{**CHARGING, "soc": 80})
    bench.call(bench.daemon.sync_filter, 605, 61, 1000)
    assert bench["capacity"] == 61
    bench.run(5)
    assert bench["capacity"] == 62  # 60.5, and a tenth of the way to 80


@pytest.mark.parametrize("arguments", [(50, 50, 0), (101, 50, 100), (50, 101, 100), (-1, 5, 100)])
def test_sync_filter_refuses_what_is_no_percentage(make_bench, arguments):
    bench = make_bench(**HALF)
    with pytest.raises(UserError, match="no percentage"):
        bench.call(bench.daemon.sync_filter, *arguments)
    assert bench["capacity"] == 50


def test_a_jump_is_reported_with_both_ends(make_bench):
    bench = make_bench(**HALF)
    bench.run(300, soc=35, volts=3.6)
    assert [text for _, text in bench.reports(JUMP)] == [
        "[SOC JUMP]ti,bq27742 at 0x55 on i2c-3: "
        "before:ui_soc=50,raw_soc=50,volt=3750,curr=-500,temp=250; "
        "now:ui_soc=42,raw_soc=35,volt=3600,curr=-500,temp=250; delta_soc=-15,soc_monitor_limit=15"
    ]


@pytest.mark.parametrize(
    "change",
    [
        {"soc": 36},
        {"soc": 10, "volts": 3.5},
        {"soc": 90},
        {"soc": 30, "celsius": 45},
        {"soc": 70, "amps": 1},
    ],
)
def test_what_is_no_jump(make_bench, change):
    bench = make_bench(**HALF)
    bench.run(300, **change)
    assert bench.reports(JUMP) == []


def test_overrides_begin_late_and_the_lowest_wins(make_bench):
    patch = '&battery { batteryd,cell-type = "silicon"; };'
    patch += "&overrides { fake_src_support = <1 0>; start_work_wait_time = <15000>; };"
    bench = make_bench(patch=patch, volts=3.4, amps=-0.1, soc=1)
    bench.tune("bat_fake_cap/ecm_mode", 1)
    bench.run(15)
    assert bench.history("capacity") == bench.history("raw_capacity") == [1, 0]
    assert bench["soc"] == 1 and bench.poweroffs == []


@pytest.mark.parametrize(("sources", "shown"), [("<1>", 1), ("<0>", 0)])
def test_emergency_mode_needs_its_source_listed(make_bench, sources, shown):
    bench = make_bench(patch=f"&overrides {{ fake_src_support = {sources}; }};", volts=3.4, soc=0)
    bench.tune("bat_fake_cap/ecm_mode", 1)
    assert bench["capacity"] == shown


def test_it_does_not_rise_in_the_moment_that_the_state_lags_an_unplug(make_bench):
    bench = make_bench(**{**HALF, "amps": 1})
    bench.run(20, soc=60)
    shown = bench["capacity"]
    bench.run(60, amps=-0.5)
    assert bench["capacity"] == shown < 60


def test_a_full_signal_that_outlasts_the_charge_teaches_only_once(make_bench):
    bench = make_bench(volts=4.18, amps=0, soc=100, event="full")
    bench.ramp(600, 10, amps=(-1, -1), volts=(4.1, 4.0), soc=(100, 88))
    bench.run(300, amps=0)
    assert bench["capacity"] == 88


def test_nor_while_only_the_voltage_can_show_the_unplug(make_bench):
    bench = make_bench("ups", volts=3.8, soc=40)
    bench.ramp(300, 5, volts=(3.8, 3.95), soc=(40, 58))
    shown = bench["capacity"]
    bench.run(120, volts=3.8)
    assert bench.history("status")[-2:] == ["Charging", "Discharging"]
    assert bench["capacity"] == shown < 58
