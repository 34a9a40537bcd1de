"""Packs far from the assumed size, and currents that are offset, reversed or go unseen."""

import pytest
from estimator.rig import HOUR, LABELLED, MINUTE, Rig

from batteryd.model.battery import Battery
from batteryd.modules.estimator.counting_gauge import SHAPE, CountingGauge


def undescribed(mah, ohm=0.02):
    rig = Rig(Battery(), capacity_mah=mah, resistance_ohm=ohm, relaxation_ohm=ohm / 2)
    rig.run(MINUTE, 0)
    return rig


@pytest.mark.parametrize(("mah", "ohm", "mw"), [(14_000, 0.04, 8000), (20_000, 0.02, 12_000)])
def test_a_large_undescribed_pack_does_not_stay_at_100_until_it_is_flat(mah, ohm, mw):
    rig = undescribed(mah, ohm)
    assert rig.worst(rig.run_flat, mw) < 12


def capacity_mah(rig):
    return rig.pack._sources[0].estimator.capacity_mah


def counts(rig):
    return isinstance(rig.pack._sources[0].estimator._bank.best, CountingGauge)


def test_a_large_capacity_that_a_discharge_taught_is_not_taken_for_a_reversed_shunt():
    rig = undescribed(20_000)
    rig.run_flat(12_000)
    rig.charge(6000, end_ma=400)
    assert counts(rig) and capacity_mah(rig) == pytest.approx(20_000, rel=0.1)


def test_nor_is_one_that_the_health_module_has_learned_after_a_restart():
    rig = undescribed(20_000)
    rig.learned_mah = 20_000
    rig.run(10 * MINUTE, -1000)
    rig.restart(MINUTE)
    rig.run(MINUTE, -1000)
    assert counts(rig) and capacity_mah(rig) == pytest.approx(20_000, rel=0.1)


@pytest.mark.parametrize(("offset_ma", "noise_ma"), [(-55, 3), (-30, 40)])
def test_a_day_of_a_sensors_offset_on_external_power_teaches_nothing_of_the_cell(
    offset_ma, noise_ma
):
    rig = Rig(Battery(design_mah=1000), capacity_mah=1000, offset_ma=offset_ma, noise_ma=noise_ma)
    rig.run(24 * HOUR, 0)
    assert counts(rig) and capacity_mah(rig) == pytest.approx(1000, rel=0.02)
    assert abs(rig.pack._sources[0].estimator._bank.best._filter.x[SHAPE]) < 0.15
    assert rig.worst(rig.run_flat, 1500) < 7


@pytest.mark.parametrize("battery", [Battery(), LABELLED])
def test_a_current_that_is_reported_as_reversed_is_not_counted(battery):
    rig = Rig(battery, gain=-1)
    rig.run(MINUTE, 0)
    assert rig.worst(rig.run_flat, 2200) < 10


def test_a_discharge_that_was_mostly_slept_through_teaches_no_capacity():
    rig = Rig()
    rig.run(MINUTE, 0)
    while rig.cell.soc_pct > 4:
        rig.sleep(55 * MINUTE, -30)
        rig.run(5 * MINUTE, -400)
    rig.charge()
    assert capacity_mah(rig) == pytest.approx(3000, rel=0.05)
    assert rig.worst(rig.run_flat, 3000) < 4
