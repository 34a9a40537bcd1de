import random
from itertools import pairwise
from statistics import fmean

import pytest
from estimator.rig import HOUR, MINUTE, Rig

from batteryd.model.battery import Battery


def forecasts(rig, name="time_to_empty_s", since_s=0):
    """Each (time, seconds left)."""
    timed = ((state.sample.time_s, getattr(state, name)) for state in rig.states)
    return [(time_s, left_s) for time_s, left_s in timed if time_s >= since_s]


def worst_miss(rig, name="time_to_empty_s", since_s=0):
    """As a share of the whole run, which ends now."""
    misses = (time_s + left_s - rig.time_s for time_s, left_s in forecasts(rig, name, since_s))
    return max(map(abs, misses)) / rig.time_s


@pytest.mark.parametrize("cutoff_mv", [3150, 3500])
def test_time_to_empty_ends_at_the_cutoff(cutoff_mv):
    rig = Rig()
    rig.cutoff_mv = cutoff_mv
    rig.run_flat(3000)
    assert worst_miss(rig) < 0.07
    assert rig.pack.state.time_to_empty_s < 3 * MINUTE


@pytest.mark.parametrize("chip", [None, lambda cell: round(cell.soc_pct)], ids=["adc", "chip"])
def test_without_a_current_it_comes_from_the_percentages_slope(chip):
    rig = Rig(gain=None)
    rig.chip = chip
    rig.run_flat(3000)
    misses = [abs(t + left_s - rig.time_s) for t, left_s in forecasts(rig, since_s=30 * MINUTE)]
    assert (max if chip else fmean)(misses) < 0.15 * rig.time_s


def test_hours_on_mains_do_not_slow_the_slope():
    rig = Rig(gain=None, soc_pct=90)
    rig.chip = lambda cell: cell.soc_pct
    rig.run(3 * HOUR, 0)
    rig.run(15 * MINUTE, -900)
    assert rig.pack.state.time_to_empty_s == pytest.approx(2.6 * HOUR, rel=0.35)


def test_it_is_unknown_while_nothing_is_drawn():
    for rig in Rig(soc_pct=80), Rig(gain=None, soc_pct=80):
        rig.run(HOUR, 0)
        assert rig.pack.state.time_to_empty_s is None


def test_a_chip_with_a_current_and_no_capacity_still_gets_one():
    rig = Rig(Battery())
    rig.chip = lambda cell: cell.soc_pct
    rig.run(HOUR, -1000)
    assert rig.pack.state.time_to_empty_s == pytest.approx(1.9 * HOUR, rel=0.1)


def test_a_new_load_is_followed_within_five_minutes():
    rig = Rig()
    rig.run(HOUR, -300)
    before_s = rig.pack.state.time_to_empty_s
    rig.run(5 * MINUTE, -900)
    assert rig.pack.state.time_to_empty_s == pytest.approx(before_s / 3, rel=0.12)


def test_bursts_do_not_shake_it_and_most_readings_do_not_change_it():
    rig = Rig()
    rig.burst(3 * HOUR)
    left_s = [left_s for _, left_s in forecasts(rig, since_s=30 * MINUTE)]
    assert max(abs(after / before - 1) for before, after in pairwise(left_s)) < 0.08
    assert sum(before != after for before, after in pairwise(left_s)) < len(left_s) / 10


@pytest.mark.parametrize("gain", [1, None], ids=["current", "slope"])
def test_time_asleep_is_left_out(gain):
    rig = Rig(gain=gain)
    rig.chip = lambda cell: cell.soc_pct
    rig.run(30 * MINUTE, -1000)
    before_s = rig.pack.state.time_to_empty_s
    rig.sleep(10 * HOUR, -3)
    rig.run(MINUTE, -1000)
    assert rig.pack.state.time_to_empty_s == pytest.approx(before_s, rel=0.05)


def test_time_to_full_allows_for_the_taper():
    rig = Rig(soc_pct=30, resistance_ohm=0.09)
    rig.burst(30 * MINUTE)
    rig.run(10, 2000), rig.run(MINUTE, 2000)
    since_s = rig.time_s
    rig.charge(2000, end_ma=150)
    assert worst_miss(rig, "time_to_full_s", since_s) < 0.2
    assert worst_miss(rig, "time_to_full_s", rig.time_s - 20 * MINUTE) < 0.04
    assert {left_s for _, left_s in forecasts(rig, since_s=since_s)} == {None}


def test_a_jittery_gauge_does_not_move_the_time_left():
    noise = random.Random(2)
    rig = Rig(gain=None, soc_pct=70)
    rig.chip = lambda cell: round(cell.soc_pct + noise.gauss(0, 2))
    rig.run(HOUR, -600)
    rig.states.clear()
    rig.run(HOUR, -600)  # 20 points an hour, down to 30%
    for time_s, left_s in forecasts(rig):
        assert left_s == pytest.approx(3.4 * HOUR - time_s, rel=0.5)


def test_a_lull_does_not_promise_many_times_what_the_last_hour_allows():
    rig = Rig()
    rig.run(HOUR, -1000)
    before_s = rig.pack.state.time_to_empty_s
    rig.run(10 * MINUTE, -30)
    assert rig.pack.state.time_to_empty_s <= 5 * before_s


def test_time_left_is_short_near_the_cutoff_whatever_the_gauge_says(make_bench):
    bench = make_bench(volts=3.6, amps=-0.8, soc=65, full_ah=3)
    bench.ramp(900, 5, volts=(3.6, 3.16))
    assert bench["time_to_empty_now"] <= 5 * MINUTE
    bench.run(10, volts=3.1)
    assert (bench["capacity"], bench["time_to_empty_now"]) == (0, 0)


def test_an_absurd_time_to_full_is_unknown(make_bench):
    bench = make_bench(volts=3.7, amps=0.012, soc=30, full_ah=3)
    bench.run(600)
    assert (bench["status"], bench["time_to_full_now"]) == ("Charging", None)
