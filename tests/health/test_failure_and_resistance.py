import pytest

from batteryd.model.errors import UserError

STEADY = {"volts": 3.8, "amps": -0.5, "celsius": 25, "soc": 50}


def pulse(bench, ohm, times=8, high_a=1.5):
    for _ in range(times):
        for amps in (-high_a, -0.3):
            bench.run(10, amps=amps, volts=3.9 + amps * ohm)


def test_resistance_is_announced_when_it_settles_and_when_it_moves(make_bench):
    bench = make_bench(**STEADY, full_ah=3.4)
    bench.run(60)
    assert bench["internal_resistance"] is None
    for ohm in (0.15, 0.155, 0.17):
        pulse(bench, ohm, 13)
    assert bench.health_events("EVT_SOH_DCR") == [
        f"EVT_SOH_DCR_UPDATE@dcr={mohm},soh=85" for mohm in (150, 170)
    ]
    bench.run(1, "off")
    bench.run(1, "on")
    assert bench["internal_resistance"] == 170_000


def test_glitches_on_a_steady_load_are_no_steps(make_bench):
    bench = make_bench(**STEADY)
    for _ in range(6):
        for glitch in ({"amps": -9}, {"volts": 3.4}):
            bench.run(10, **glitch)
            bench.run(20, **STEADY)
    assert bench["internal_resistance"] is None


def test_two_cells_are_measured_apart_and_shown_in_parallel(make_bench):
    bench = make_bench("twin", **STEADY)
    for _ in range(5):
        bench.run(10, volts=3.7, amps=(-1.5, -0.75))
        bench.run(10, volts=3.8, amps=(-0.5, -0.25))
    figures = bench.daemon.snapshot.health.plugins["icm"]
    assert (figures["dcr0"], figures["dcr1"], figures["dcr"]) == (100, 200, 66.7)


@pytest.mark.parametrize(("node", "event"), [("soh_acr", "SOH_ACR"), ("eis_freq", "EIS_FREQ")])
def test_what_other_hardware_measured_is_announced_and_kept(make_bench, node, event):
    bench = make_bench(**STEADY)
    bench.call(bench.daemon.write_plugin, "icm", node, "hz=1000,mohm=31")
    with pytest.raises(UserError):
        bench.call(bench.daemon.write_plugin, "icm", node, "two\nlines")
    bench.run(1, "off")
    bench.run(1, "on")
    assert bench.health_events(f"EVT_{event}") == [f"EVT_{event}_UPDATE@hz=1000,mohm=31"]
    assert bench.daemon.snapshot.health.plugins["icm"][node] == "hz=1000,mohm=31"


@pytest.mark.parametrize(("cycles_taken", "reports"), [(5, 1), (6, 0)])
def test_a_loss_of_capacity_is_a_failure_only_if_it_is_sudden(make_bench, cycles_taken, reports):
    bench = make_bench("twin", **STEADY, full_ah=2, cycles=50)
    bench.run(40)
    for k in range(1, cycles_taken + 1):
        bench.run(40, cycles=50 + k, full_ah=(2, 2 - 0.32 * k / cycles_taken))
    bench.run(1, "off")
    bench.run(60, "on")
    text = "[CFSD]cell 1: the capacity fell from 2000 to 1680 mAh within 5 cycles"
    assert [text for _, text in bench.reports(1101)] == [text] * reports


def test_a_doubled_resistance_is_a_failure_only_at_a_like_temperature(make_bench):
    bench = make_bench(**STEADY)
    pulse(bench, 0.1, 12)
    bench.run(30, celsius=-5)
    pulse(bench, 0.3, 60)
    bench.run(30, celsius=26)
    pulse(bench, 0.11)
    assert not bench.reports(1102)
    pulse(bench, 0.21, 60)
    [(_, text)] = bench.reports(1102)
    assert "to 210 mOhm at 25 C" in text


@pytest.mark.parametrize(
    ("unlike", "reports"),
    [({}, 1), ({"times": 30}, 0), ({"soc": 25}, 0), ({"high_a": 4.5}, 0)],
    ids=["like and lasting", "for ten minutes", "nearly empty", "under a heavier load"],
)
def test_a_doubled_resistance_must_last_and_be_measured_alike(make_bench, unlike, reports):
    def story(times=60, soc=50, high_a=1.5):
        pulse(bench, 0.04, 20, high_a)
        bench.run(10, soc=soc)
        pulse(bench, 0.09, times)
        assert bench["internal_resistance"] == pytest.approx(90_000, rel=0.05)
        pulse(bench, 0.04, 20, high_a)

    bench = make_bench(**STEADY)
    story(**unlike)
    assert len(bench.reports(1102)) == reports


def test_a_cell_that_carries_nothing_for_ten_minutes_is_reported_once(make_bench):
    bench = make_bench("twin", **STEADY, full_ah=2)
    bench.run(700, amps=(-0.05, 0))  # too small a load to tell
    bench.run(500, amps=(-1, -0.02))
    bench.run(20, amps=-0.5)
    assert not bench.reports(1103)
    bench.run(1300, amps=(-1, -0.02))
    [(time, text)] = bench.reports(1103)
    assert time == 1833 and "cell 1" in text


def test_over_voltage_is_reported_once_an_episode_and_never_for_one_reading(make_bench):
    bench = make_bench(**STEADY)
    for seconds, volts in ((10, 4.5), (60, 4.29)):
        bench.run(seconds, volts=volts)
    assert not bench.reports(1104)
    for volts in (4.31, 4.28, 4.31, 4.2, 4.31):
        bench.run(60, volts=volts)
    assert len(bench.reports(1104)) == 2
