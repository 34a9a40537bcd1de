"""A burst of load is announced and ridden out. An empty cell is not."""

import pytest

BEFORE = {"volts": 3.5, "amps": -0.5, "celsius": 5, "soc": 35}
BURST = {"volts": 3.09, "amps": -2.5}


@pytest.fixture
def sagging(make_bench):
    def sagging(board="handheld", settings="", **burst):
        """The first reading of the burst has just been made, at 310 s."""
        bench = make_bench(board, f"&fault {{ {settings} }};", **BEFORE, online=False)
        bench.run(300)
        bench.run(10, **BURST | burst)
        return bench

    return sagging


@pytest.mark.parametrize("board", ["handheld", "ups"])
def test_a_burst_is_announced_and_changes_nothing_else(sagging, board):
    bench = sagging(board)
    bench.run(30)
    bench.run(300, volts=3.48, amps=-0.5)
    assert bench.under_voltages == [312] and bench.poweroffs == []
    assert bench.history("capacity") == [35] and bench.milestones == ["power-lost"]


@pytest.mark.parametrize(
    ("settings", "burst", "at"),
    [
        ("", {}, 355),
        ("batteryd,sag-s = <20>;", {}, 330),
        ("batteryd,sag-s = <0>;", {}, 312),
        ("", {"volts": 2.99}, 312),
        ("batteryd,brownout-mv = <3100>;", {}, 312),
        ("", {"amps": -0.55}, 312),  # a step with no cause
    ],
)
def test_how_long_it_waits(sagging, settings, burst, at):
    bench = sagging(settings=settings, **burst)
    bench.run(100)
    assert bench.poweroffs == [(at, "under-voltage")]
    assert next(t for t, state in bench.states if state["capacity"] == 0) == at


def test_dips_under_the_brown_out_voltage_that_are_shorter_than_a_check_are_ridden_out(sagging):
    bench = sagging()
    for _ in range(3):
        bench.run(5, volts=3.09)
        bench.run(2, volts=2.95)
    bench.run(100, volts=3.48, amps=-0.5)
    assert len(bench.under_voltages) == 1 and bench.poweroffs == []


def test_a_burst_that_wobbles_about_the_cutoff_is_one_sag(sagging):
    bench = sagging()
    for _ in range(4):
        bench.run(5, volts=3.13)
        bench.run(2, volts=3.17)
    bench.run(100, volts=3.48, amps=-0.5)
    assert len(bench.under_voltages) == 1 and bench.poweroffs == []


def test_after_a_sag_a_power_off_needs_a_new_check(sagging):
    bench = sagging()
    bench.run(10)
    bench.run(60, volts=3.2, amps=-0.5)
    bench.run(2, volts=3.14)
    assert bench.poweroffs == []
    bench.run(1)
    assert len(bench.poweroffs) == len(bench.under_voltages) == 1


def test_sags_that_come_thick_are_not_waited_for(sagging):
    bench = sagging()
    for _ in range(5):
        bench.run(20, volts=3.05, amps=-2.5)
        bench.run(3, volts=3.25, amps=-0.5)
    assert bench.poweroffs and bench.poweroffs[0][0] <= 310 + 60


def test_a_flat_cell_that_loses_its_charger_is_no_sag(make_bench):
    bench = make_bench(volts=3.4, amps=1, soc=1, online=True)
    bench.run(100)
    bench.run(3, volts=3.1, amps=-0.5, online=False)
    assert len(bench.poweroffs) == 1


def test_a_flat_cell_outlives_its_chargers_pauses(make_bench):
    bench = make_bench(volts=3.2, amps=1, soc=1)
    for _ in range(5):
        bench.run(110, volts=3.2, amps=1)
        bench.run(10, volts=3.05, amps=-1)
    assert bench.under_voltages and bench.poweroffs == []


def test_a_burst_that_takes_two_readings_to_show_is_ridden_out(sagging):
    bench = sagging(volts=3.3)
    bench.run(25, volts=3.1)
    bench.run(100, volts=3.48, amps=-0.5)
    assert len(bench.under_voltages) == 1 and bench.poweroffs == []
