"""The share of the charge that the load and the cutoff leave usable."""

import pytest
from estimator.rig import HOUR, MINUTE, Rig


def stopped_early(**keywords):
    """A high cutoff and a poor holder end the run with a third of the charge still in the cell."""
    rig = Rig(resistance_ohm=0.15, **keywords)
    rig.cutoff_mv = 3500
    rig.run(MINUTE, 0)
    return rig


def test_it_follows_the_share_of_the_run_that_is_left_while_soc_keeps_its_meaning():
    rig = stopped_early()
    rig.run_flat(3000)
    assert rig.cell.soc_pct > 30 and rig.error < 5
    for state in rig.states:
        left_pct = 100 * (1 - state.sample.time_s / rig.time_s)
        assert state.usable_pct == pytest.approx(left_pct, abs=10)
    assert rig.pack.state.usable_pct <= 5


def test_a_forecast_alone_never_reaches_the_two_percent_at_which_a_desktop_powers_off():
    rig = stopped_early()
    rig.run(3.2 * HOUR, -800)
    assert rig.soc > 10 and rig.pack.state.usable_pct == 3


def test_a_passing_load_hardly_moves_it():
    rig = stopped_early()
    rig.run(HOUR, -400)
    before = rig.pack.state.usable_pct
    rig.run(20, -2000)
    assert before - rig.pack.state.usable_pct < 2


def test_it_outlasts_a_restart_and_fades_at_rest():
    rig = stopped_early()
    rig.run(1.5 * HOUR, -800)
    before = rig.pack.state.usable_pct
    rig.restart(MINUTE)
    rig.run(10, -800)
    assert rig.soc - 10 > rig.pack.state.usable_pct == pytest.approx(before, abs=2)
    rig.run(4 * HOUR, 0)
    assert rig.pack.state.usable_pct == pytest.approx(rig.soc, abs=1)


def test_a_hardware_gauge_is_taken_at_its_word():
    rig = stopped_early()
    rig.chip = lambda cell: cell.soc_pct
    rig.run(HOUR, -800)
    assert rig.pack.state.usable_pct == rig.soc
