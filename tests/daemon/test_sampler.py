"""When readings are taken, and how soon they are shown."""

import asyncio
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bench import Bench

GOOD = {"volts": 3.8, "amps": -0.5, "celsius": 25, "soc": 55}


@pytest.mark.parametrize("board", ["handheld", "twin"])
def test_every_reading_is_shown_as_it_is_made(make_bench, board):
    bench = make_bench(board, **GOOD)
    bench.run(10)
    before = len(bench.states)
    for k in range(1, 301):
        bench.run(10, volts=3.8 + k % 2 / 1000)  # less than noise, and news all the same
        assert bench["voltage_now"] == 3_800_000 + k % 2 * 1000
    assert len(bench.states) - before == 300


@given(at=st.floats(100, 160), board=st.sampled_from(["handheld", "twin"]))
def test_a_collapse_is_caught_within_an_interval_and_a_check(at, board):
    with Bench(board, **GOOD) as bench:
        bench.run(at)
        bench.run(12.2, volts=3.1, cell=len(bench.cells) - 1)
        assert len(bench.poweroffs) == 1


@pytest.mark.parametrize("watchdog_s", [8, 30, 60])
def test_the_watchdog_is_fed_twice_in_its_time(make_bench, watchdog_s):
    meals = []

    def feed():
        meals.append(asyncio.get_running_loop().time())

    make_bench(platform={"watchdog_s": watchdog_s, "feed_watchdog": feed}, **GOOD).run(600)
    assert max(b - a for a, b in pairwise(meals)) <= watchdog_s / 2 + 0.1


@pytest.mark.parametrize("at", [205, 215, 225])
def test_a_cutoff_that_is_raised_takes_three_new_readings(make_bench, at):
    bench = make_bench(**GOOD)
    bench.run(at)
    bench.tune("bat_fault/vol_cutoff", 3900)
    bench.run(5)
    assert bench.under_voltages == [at + 2]


def test_a_request_that_is_made_anew_costs_no_transfer(make_bench):
    quiet, replanned = make_bench(**GOOD), make_bench(**GOOD)
    quiet.run(100)
    for _ in range(100):
        replanned.call(replanned.daemon.sampler.replan, then_s=1)
    assert replanned.cells[0].bus.transfers == quiet.cells[0].bus.transfers


FULL = {"volts": 4.19, "amps": 0, "celsius": 25, "soc": 100}


def readings_in(bench, seconds, **values):
    before = len(bench.states)
    bench.run(seconds, **values)
    return len(bench.states) - before


def test_a_full_pack_on_external_power_is_read_less_often_until_anything_stirs(make_bench):
    bench = make_bench(**FULL)
    bench.run(600)
    assert readings_in(bench, 1900) == 1900 / 19
    bench.run(20, volts=4.1, amps=-0.5)
    assert readings_in(bench, 600) == 600 / 10


def test_one_noisy_current_does_not_end_that_rest_but_a_light_load_does(make_bench):
    bench = make_bench(**FULL)
    bench.run(600)
    before = len(bench.states)
    for _ in range(10):
        bench.run(19, amps=-0.1)
        bench.run(171, amps=0)
    assert len(bench.states) - before == 1900 / 19
    bench.run(40, amps=-0.1)
    assert readings_in(bench, 100) == 100 / 10


def test_with_a_power_sense_pin_it_is_read_still_less_often_and_at_once_on_an_edge(make_bench):
    bench = make_bench(online=True, **FULL)
    bench.run(601)
    assert readings_in(bench, 1800) == 1800 / 30
    bench.run(1, volts=4.1, amps=-0.5, online=False)
    assert bench["on_battery"] == 1


@pytest.mark.parametrize("phase_s", range(19))
def test_an_outage_is_seen_in_a_minute_wherever_it_falls_between_those_readings(
    make_bench, phase_s
):
    bench = make_bench(**FULL)
    bench.run(600.1 + phase_s)
    bench.run(60, volts=4.12, amps=-0.3)
    assert bench["on_battery"] == 1
