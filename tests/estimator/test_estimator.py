import json
from dataclasses import replace
from itertools import pairwise

import pytest
from estimator.rig import HOUR, LABELLED, MINUTE, TABLED, Rig
from hypothesis import given
from hypothesis import strategies as st

from batteryd.model.battery import LIFEPO4, Battery
from batteryd.model.reading import Cell, Contact, Reading, Sample
from batteryd.modules.estimator import curves
from batteryd.modules.estimator.estimator import Estimator
from batteryd.modules.estimator.memory import Memory

NOTICED_POINTS = 5  # an error that users would notice: one step of a vendor's script
POUCH = Battery(design_mah=3000, chemistry="lithium-ion-polymer")
IRON = Battery(design_mah=3000, chemistry=LIFEPO4)
FIRST_RELEASE = {
    "percent": 98.0415,
    "unrelaxed_mv": 26.3,
    "model": 2964505209,
    "model_mah": 3000,
    "told_mah": 3000,
    "learned": [
        [98.04, 1.715],
        [1.941, 0.03499, 0.03516],
        [0.007933, -0.0006511, 0.002838, 0.003156],
        [1.43, -0.02719, 0.01361, -0.02051, 0.2666],
        [0.8892, 0.0004219, -0.003521, 0.005677, -0.02422, 0.1422],
        [1.551, -0.1594, -0.04774, 0.05095, -0.08892, -0.0805, 0.3582],
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [-1.664, -7.962, 0.5775, -0.8515, -1.009, -0.1163, -4.033, 0.0, 7.826],
    ],
}


def seasoned(battery=TABLED, **keywords):
    """A gauge that has seen one discharge and one charge."""
    rig = Rig(battery, **keywords)
    while rig.cell.soc_pct > 3:
        rig.burst(MINUTE)
    rig.charge(max_mv=battery.max_cell_mv(1))
    return rig


@pytest.mark.parametrize("percent", [30, 85])
def test_it_finds_itself_under_load_with_a_poor_sensor(percent):
    rig = Rig(gain=1.02, offset_ma=20, soc_pct=percent)
    rig.burst(HOUR)
    assert rig.error < 3.5


def test_plugging_and_unplugging_do_not_move_it_though_the_wiring_is_poor():
    rig = Rig(resistance_ohm=0.2, soc_pct=70)
    rig.burst(HOUR)
    for current_ma in (1200, -600, 0):
        before = rig.errors[-1]
        rig.run(2 * MINUTE, current_ma)
        assert rig.errors[-1] == pytest.approx(before, abs=1)  # the least that can be shown


@pytest.mark.parametrize(
    ("battery", "curve"), [(LABELLED, curves.LITHIUM_ION), (POUCH, curves.COBALT)]
)
def test_one_cycle_teaches_it_an_undescribed_worn_cell_and_a_restart_keeps_that(battery, curve):
    rig = seasoned(battery, curve=curve, capacity_mah=2500)
    rig.restart()
    assert rig.worst(rig.burst, 3 * HOUR) < NOTICED_POINTS


@pytest.mark.parametrize(("battery", "mah"), [(Battery(), 1200), (TABLED, 1500)])
def test_it_learns_a_capacity_that_is_unknown_or_falsely_labelled(battery, mah):
    rig = seasoned(battery, capacity_mah=mah)
    assert rig.worst(rig.burst, mah / 1000 * HOUR) < NOTICED_POINTS


def test_it_takes_the_capacity_that_the_health_module_has_learned():
    rig = Rig(IRON, curve=curves.LIFEPO4, capacity_mah=2000)
    rig.run(MINUTE, 0)
    rig.learned_mah = 2000
    assert rig.worst(rig.run, 2 * HOUR, -500) < 4


def test_it_counts_across_the_plateau_of_lifepo4():
    rig = Rig(IRON, curve=curves.LIFEPO4, gain=1.02, offset_ma=10, soc_pct=98)
    rig.charge(max_mv=3600)
    assert rig.worst(rig.burst, 4 * HOUR) < 5


def test_a_sensors_offset_does_not_drain_a_resting_cell():
    rig = Rig(offset_ma=-20, soc_pct=70)
    assert rig.worst(rig.run, 12 * HOUR, 0) < 2  # the count alone would be 8 off


def test_a_tapered_charge_ends_at_100():
    rig = Rig(LABELLED, soc_pct=50, capacity_mah=2600)
    rig.charge()
    assert rig.soc > 99.5


def test_a_weak_charger_is_not_taken_for_a_tapered_one():
    rig = Rig(soc_pct=70)
    assert rig.worst(rig.run, HOUR, 100) < 3


def test_a_reversed_shunt_does_not_hide_a_falling_battery():
    rig = Rig(gain=-1, soc_pct=90)
    rig.run(4 * HOUR, -600)
    assert rig.cell.soc_pct < 11 and rig.soc < 25


def test_cells_in_series_read_as_one_does():
    one, three = Rig(LABELLED, soc_pct=60), Rig(LABELLED, soc_pct=60, series=3)
    one.burst(10 * MINUTE), three.burst(10 * MINUTE)
    assert three.soc == pytest.approx(one.soc)


def test_the_voltage_alone_gives_a_percentage_that_bursts_do_not_shake():
    """A vendor's script looks the voltage up in the curve."""
    rig = Rig(gain=None, soc_pct=90)
    rig.burst(35 * MINUTE)  # it searches for half an hour
    rig.states.clear(), rig.errors.clear()
    rig.burst(3 * HOUR)
    percents = [state.soc_pct for state in rig.states]
    assert max(abs(b - a) for a, b in pairwise(percents)) < 1  # the least that can be shown
    script_errors = [
        curves.LITHIUM_ION.percent(state.cell_mv) - (state.soc_pct - error)
        for state, error in zip(rig.states, rig.errors, strict=True)
    ]
    assert max(map(abs, rig.errors)) < max(map(abs, script_errors)) / 2


def test_a_day_on_external_power_does_not_wear_away_what_the_voltage_taught():
    """Of two boards that go on to the same outage, one has waited a day for it."""
    soon, late = Rig(gain=None), Rig(gain=None)
    soon.run(HOUR, 0), late.run(24 * HOUR, 0)
    ln_gains = [rig.pack.saved()["cell0"]["learned_by_voltage"][1][0] for rig in (soon, late)]
    assert ln_gains[1] == pytest.approx(ln_gains[0], abs=0.05)


@pytest.mark.parametrize("gain", [1, None], ids=["current", "voltage only"])
def test_a_whole_discharge_teaches_it_a_pouch_that_the_board_did_not_name(gain):
    rig = Rig(LABELLED, gain, curve=curves.COBALT)
    first = rig.worst(rig.run_flat, 2500)
    rig.cell.soc_pct = 100  # it was charged while the board was off
    rig.restart()
    assert rig.worst(rig.run_flat, 2500) < min(first / 2, NOTICED_POINTS)


def test_a_discharge_is_learned_across_a_restart_and_its_record_stays_small():
    rig = Rig(LABELLED, None, curve=curves.COBALT)
    rig.run(2 * HOUR, -700)
    rig.restart(MINUTE)
    rig.run_flat(2500)
    assert len(json.dumps(rig.pack.saved())) < 4096  # one page of the store
    rig.run(HOUR, 1000)
    assert rig.pack.saved()["cell0"]["correction"]


def test_half_a_discharge_teaches_no_curve():
    rig = Rig(LABELLED, curve=curves.COBALT)
    rig.run(2 * HOUR, -750)
    rig.charge()
    assert not rig.pack.saved()["cell0"]["correction"]


@pytest.mark.parametrize("current_ma", [3000, -3000])
def test_a_cold_cell_that_is_first_read_under_a_hard_current_is_found(current_ma):
    """Four times the typical resistance makes that reading look like one end of the curve."""
    rig = Rig(LABELLED, soc_pct=70, resistance_ohm=0.13)
    rig.run(10, current_ma)
    rig.burst(20 * MINUTE)
    assert rig.error < 2 * NOTICED_POINTS


def test_it_searches_again_when_the_voltage_leaves_its_percentage_behind():
    rig = Rig(soc_pct=90)
    rig.burst(HOUR)
    rig.cell.soc_pct -= 45  # as when a load that the shunt does not see has drawn on the cell
    rig.burst(30 * MINUTE)
    assert rig.error < NOTICED_POINTS


def test_a_cell_that_is_charged_to_its_stated_maximum_is_full_and_empties_from_there():
    rig = Rig(replace(TABLED, max_mv=4100), soc_pct=50)
    rig.charge(max_mv=4100)
    top_pct = rig.cell.soc_pct
    assert top_pct < 95 and rig.soc > 99.5
    rig.run(2 * HOUR, -700)
    assert rig.soc == pytest.approx(100 * rig.cell.soc_pct / top_pct, abs=NOTICED_POINTS)


def test_what_the_first_release_learned_carries_over():
    """This is what it stored after one cycle of a 1500 mAh cell with a label of 3000."""
    rig = Rig(TABLED, capacity_mah=1500)
    rig.start({"cell0": FIRST_RELEASE})
    rig.run(10, 0)
    assert rig.worst(rig.run, HOUR, -700) < NOTICED_POINTS
    fresh = Rig(TABLED, capacity_mah=1500)
    assert fresh.worst(fresh.run, HOUR, -700) > NOTICED_POINTS


@pytest.mark.parametrize("gain", [1, None], ids=["current", "voltage only"])
@pytest.mark.parametrize("pause", [Rig.restart, Rig.sleep])
class TestAfterAPause:
    def test_it_goes_on_where_the_voltage_could_not_tell(self, pause, gain):
        rig = Rig(IRON, gain, curve=curves.LIFEPO4)
        rig.run(2 * HOUR, -600)
        before = rig.soc
        pause(rig, 8 * HOUR)
        rig.run(10, -600)
        assert rig.soc == pytest.approx(before, abs=2)

    @pytest.mark.parametrize("current_ma", [900, -900])
    def test_it_notices_charge_that_moved_meanwhile(self, pause, gain, current_ma):
        rig = Rig(gain=gain, soc_pct=65)
        rig.burst(30 * MINUTE)
        pause(rig, HOUR, current_ma)
        rig.run(10, -300)
        assert rig.error < 7  # of 30


def test_time_asleep_is_not_counted_at_the_waking_current():
    rig = Rig(IRON, curve=curves.LIFEPO4)
    rig.run(MINUTE, 0)
    for _ in range(40):
        rig.run(MINUTE, -900)
        rig.sleep(100)
    assert rig.error < 5  # of 33


def test_it_catches_up_after_a_gap_in_the_readings():
    rig = Rig(soc_pct=90)
    rig.burst(HOUR)
    rig.go_unread(HOUR, -800)
    rig.run(MINUTE, -800)
    assert rig.error < 4


def test_what_it_learned_is_dropped_with_the_description_it_was_learned_for():
    rig = seasoned(TABLED, capacity_mah=1000)
    rig.battery, rig.cell.capacity_mah = replace(TABLED, design_mah=6000), 6000
    rig.restart()
    assert rig.worst(rig.burst, HOUR) < 7  # of 40


def test_what_it_learned_is_dropped_when_any_property_of_the_battery_changes():
    rig = seasoned(TABLED)
    assert rig.pack.saved()["cell0"]["correction"]
    rig.battery = replace(TABLED, properties={"factory-internal-resistance-micro-ohms": 50_000})
    rig.restart()
    rig.run(10, 0)
    assert not rig.pack.saved()["cell0"]["correction"]


def test_an_idle_board_is_read_every_ten_seconds_despite_noise():
    rig = Rig(noise_ma=25)
    rig.run(HOUR, -300)
    assert len(rig.states) == HOUR / 10


def test_a_jumping_load_is_read_every_second_until_it_steadies():
    rig = Rig()
    for current_ma in (-200, -2000) * 3:
        rig.run(10, current_ma)
    assert rig.pack.due_s - rig.pack.state.sample.awake_s == 1
    rig.run(3 * MINUTE, -2000)
    assert rig.pack.due_s is None


def step(estimator, time_s, cell_mv, current_ma, temp_dc=None, woke=False, full_mah=None):
    cell = Cell(Contact.LIVE, True, Reading(cell_mv, current_ma, temp_dc), cell_mv)
    return estimator.step(cell, Sample(time_s, time_s, (cell,), woke=woke), full_mah)


ANY_READING = st.tuples(
    st.sampled_from([0, 0.5, 1, 10, 119, 1e7]),
    st.floats(1500, 5000),
    st.none() | st.floats(-50_000, 50_000),
    st.none() | st.floats(-500, 1000),
    st.booleans(),
    st.none() | st.floats(10, 100_000),
)


@given(st.sampled_from([Battery(), TABLED, IRON]), st.lists(ANY_READING, min_size=20, max_size=80))
def test_any_readings_give_a_percentage_and_a_state_that_can_be_stored(battery, readings):
    estimator, time_s = Estimator(battery, {}), 0
    for seconds, *reading in readings:
        time_s += seconds
        assert 0 <= step(estimator, time_s, *reading) <= 100
    json.dumps(estimator.saved(), allow_nan=False)


@given(
    st.sampled_from(Memory._fields),
    st.sampled_from([None, "x", float("nan"), -1, 1e300, [], [[]], [[1, 2]] * 3, [["x"]], {}]),
    st.sampled_from([0, None]),
)
def test_a_damaged_saved_state_is_survived(name, junk, current_ma):
    first = Estimator(TABLED, {})
    step(first, 0, 3760, current_ma)
    second = Estimator(TABLED, {**first.saved(), name: junk})
    percents = [step(second, time_s, 3760, current_ma) for time_s in range(0, 600, 10)]
    assert percents[-1] == pytest.approx(50, abs=NOTICED_POINTS)


def test_what_a_cold_cell_delivered_is_not_taken_for_what_it_holds():
    estimator = Estimator(TABLED, {})
    step(estimator, 0, 3760, 0, temp_dc=0, full_mah=3000)
    step(estimator, 10, 3760, 0, temp_dc=0, full_mah=1900)
    assert estimator.capacity_mah > 2850
