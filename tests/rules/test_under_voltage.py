import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bench import Bench

LOW_VOLTAGE = 920001074
NEARLY_FLAT = {"volts": 3.5, "amps": -0.5, "celsius": 25, "soc": 7}


@pytest.fixture
def bench(make_bench):
    bench = make_bench(**NEARLY_FLAT)
    bench.run(100)
    return bench


def test_a_burst_is_forgiven_but_a_flat_cell_is_not(bench):
    bench.run(9.5)
    bench.run(2, volts=3.0)
    bench.run(8.5, volts=3.5)
    assert bench.under_voltages == [] and bench["health"] == "Good"

    bench.run(60, volts=3.12)
    assert bench.under_voltages == [132]
    assert bench.poweroffs == [(bench.under_voltages[0], "under-voltage")]
    assert (bench["health"], bench["capacity"]) == ("Under voltage", 0)


def test_the_report_gives_the_figures(bench):
    bench.run(20, volts=3.13)
    text = "[LOW VOL]cur_vol:3130mV,cut_vol=3150mV,cur_soc=7,temp=250,current=-500"
    assert bench.reports(LOW_VOLTAGE) == [(112, text)]


@given(
    count=st.integers(2, 6),
    sags=st.lists(st.tuples(st.floats(0.01, 0.98), st.floats(1.05, 15)), min_size=1, max_size=20),
    rest_volts=st.floats(3.17, 3.8),
)
def test_no_sag_shorter_than_the_filter_is_announced(count, sags, rest_volts):
    patch = f"&fault {{ vol_cutoff_filter_cnt = <{count}>; }};"
    with Bench(patch=patch, **NEARLY_FLAT) as bench:
        for share, rest_s in sags:
            bench.run(share * (count - 1), volts=2.9)
            bench.run(rest_s, volts=rest_volts)
        assert bench.under_voltages == []


@pytest.mark.parametrize(("ripple", "announced"), [(3.160, [112]), (3.161, [])])
def test_only_more_than_10_mv_above_ends_a_check(bench, ripple, announced):
    bench.run(10, volts=3.149)
    bench.run(60, volts=ripple)
    assert bench.under_voltages == announced


def test_a_failed_read_is_repeated_and_does_not_end_the_check(bench):
    bench.run(10, volts=3.1)
    bench.run(2, "bus-error")
    bench.run(5, "bus-ok")
    assert bench.under_voltages == [114]


def test_an_episode_ends_after_30_s_at_200_mv_above(bench):
    bench.run(20, volts=3.1)
    bench.run(100, "plug", volts=3.349, amps=1)
    assert bench.recoveries == []
    bench.run(40, volts=3.35)
    assert len(bench.recoveries) == 1 and 250 <= bench.recoveries[0] <= 255
    bench.run(20, "unplug", volts=3.1, amps=-1)
    assert len(bench.under_voltages) == len(bench.poweroffs) == 2


@pytest.mark.parametrize(("celsius", "cutoff"), [(-4.9, 3150), (-5, 3000)])
def test_a_cold_cell_has_a_lower_cutoff(bench, celsius, cutoff):
    bench.run(10, celsius=celsius)
    assert bench["vol_cutoff_used"] == cutoff


def test_a_cold_cell_stays_cold_through_one_bad_temperature(bench):
    bench.run(20, celsius=-10, volts=3.05)
    bench.run(10, celsius=140)
    bench.run(20, celsius=-10)
    assert bench.under_voltages == []


def test_the_first_check_after_sleep_uses_the_sleep_cutoff(bench):
    bench.run(3600, "suspend", volts=3.3)
    assert bench["vol_cutoff_used"] == 3350 and bench["voltage_now"] == 3_500_000
    bench.run(5, "resume")
    assert bench.poweroffs == [(3702, "under-voltage")]
    assert bench["vol_cutoff_used"] == 3150


def test_sleep_waits_for_a_check_to_end(bench):
    bench.run(10, volts=3.1)
    bench.run(600, "suspend")
    assert bench.under_voltages == [112]


def test_the_chip_is_given_each_cutoff_as_its_alert(make_bench):
    bench = make_bench("ups", volts=3.8, soc=50)

    def alert_mv():
        return bench.cells[0].chip.read(0x14, 2)[0] * 20

    assert alert_mv() == 3140
    bench.run(100, "suspend")
    assert alert_mv() == 3340
    bench.run(0, "resume")
    assert alert_mv() == 3140


def test_a_sleep_that_logind_never_announced_is_noticed(bench):
    bench.call(bench.clock.sleep, True, then_s=3600)
    bench.call(bench.clock.sleep, False)
    bench.run(15, volts=3.3)
    assert len(bench.under_voltages) == 1


def test_a_sleep_that_never_comes_does_not_stop_the_readings(bench):
    bench.call(bench.daemon.sampler.prepare_for_sleep, lambda: None)
    bench.run(40, volts=3.1)
    assert bench.under_voltages == [122]


def test_a_drill_announces_and_changes_nothing_else(make_bench):
    bench = make_bench(volts=3.7, amps=-0.5, soc=40)
    bench.run(100)
    bench.tune("bat_fault/poweroff", 0)
    bench.tune("bat_fault/vol_cutoff", 3800)
    bench.run(300)
    bench.tune("bat_fault/vol_cutoff", 3150)
    bench.tune("bat_fault/poweroff", 1, force=False)
    bench.run(60)
    assert (len(bench.under_voltages), len(bench.recoveries)) == (1, 1)
    assert bench.poweroffs == [] and bench.history("capacity") == [40]
