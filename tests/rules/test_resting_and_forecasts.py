"""What reading a resting pack less often, and forecasting the usable share, must not change."""

import random
from math import exp

import pytest

HOUR = 3600


@pytest.mark.parametrize("seed", range(3))
def test_a_cell_that_settles_and_sinks_fast_on_external_power_is_not_losing(make_bench, seed):
    bench, noise = make_bench("ups", volts=4.2, soc=100, online=True), random.Random(seed)
    bench.run(4000)
    for t in range(0, HOUR, 6):
        fall_mv = 50 * (1 - exp(-t / 600)) + 50 * t / HOUR
        bench.run(6, volts=(4200 - fall_mv + noise.gauss(0, 1)) / 1000)
    assert bench.reports(1005) == []


def test_a_level_voltage_on_external_power_is_read_less_often(make_bench):
    bench = make_bench("ups", volts=4.19, soc=100, online=True)
    bench.run(2 * HOUR)
    before = len(bench.states)
    bench.run(1800)
    assert len(bench.states) - before == 1800 / 18
