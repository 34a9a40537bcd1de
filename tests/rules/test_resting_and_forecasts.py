"""What reading a resting pack less often, and forecasting the usable share, must not change."""

import random
from math import exp

import pytest

from batteryd.sim.cell import CellModel

HOUR = 3600


@pytest.mark.parametrize("online", [True, None])
@pytest.mark.parametrize("settling_s", [300, 600, 1200])
@pytest.mark.parametrize("noise_mv", [1, 2, 4, 8])
def test_a_cell_that_settles_and_sinks_fast_on_external_power_is_neither_losing_nor_on_battery(
    make_bench, online, settling_s, noise_mv
):
    signal = {"online": True} if online else {}
    bench, noise = make_bench("ups", volts=4.2, soc=100, **signal), random.Random(noise_mv)
    bench.run(4000)
    for t in range(0, 2 * HOUR, 6):
        fall_mv = 50 * (1 - exp(-t / settling_s)) + 50 * t / HOUR
        bench.run(6, volts=(4200 - fall_mv + noise.gauss(0, noise_mv)) / 1000)
        assert bench["on_battery"] != 1
    assert bench.reports(1005) == []


def test_a_level_voltage_on_external_power_is_read_less_often(make_bench):
    bench = make_bench("ups", volts=4.19, soc=100, online=True)
    bench.run(2 * HOUR)
    before = len(bench.states)
    bench.run(1800)
    assert len(bench.states) - before == 1800 / 30


def estimated(make_bench, cell):
    cell.run(-500, 100)
    return make_bench("waveshare-ups-hat-c", volts=cell.voltage_mv / 1000, amps=-0.5)


def drain(bench, cell, seconds, current_ma=-500):
    for _ in range(seconds // 10):
        cell.run(current_ma, 10)
        bench.run(10, volts=cell.voltage_mv / 1000, amps=current_ma / 1000)


def test_a_drill_does_not_empty_the_software_gauges_percentage(make_bench):
    cell = CellModel(soc_pct=70)
    bench = estimated(make_bench, cell)
    drain(bench, cell, 600)
    bench.tune("bat_fault/poweroff", 0)
    bench.tune("bat_fault/vol_cutoff", 4300)
    drain(bench, cell, 600)
    assert bench.under_voltages and bench["capacity"] == pytest.approx(cell.soc_pct, abs=5)


def test_a_new_battery_does_not_inherit_what_a_worn_one_could_not_deliver(make_bench):
    worn = CellModel(soc_pct=45, resistance_ohm=0.4)
    bench = estimated(make_bench, worn)
    for _ in range(10):
        drain(bench, worn, 120)
        drain(bench, worn, 60, -900)
    assert bench["capacity"] < bench["raw_capacity"] - 10
    bench.run(60, volts=0, amps=0)
    drain(bench, CellModel(soc_pct=50), 30)
    assert bench["capacity"] == pytest.approx(bench["raw_capacity"], abs=2)


def test_the_step_from_rest_into_an_outage_measures_the_resistance(make_bench):
    bench = make_bench("waveshare-ups-hat-c", volts=4.19, amps=0)
    for _ in range(3):
        bench.run(1800, volts=4.19, amps=0)
        bench.run(120, volts=4.13, amps=-0.6)
    bench.run(60, volts=4.19, amps=0)
    assert bench.daemon.snapshot.health.wear.resistance_mohm == pytest.approx(100, abs=5)
