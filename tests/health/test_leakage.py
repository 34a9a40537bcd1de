from dataclasses import replace

import pytest
from support.wear import DAY, HOUR, LEAK_REPORTS, Life, TrueCell

from batteryd.model.battery import LIFEPO4, Battery
from batteryd.modules.estimator import curves

BIG = Battery(design_mah=10000, ocv=((25, curves.LITHIUM_ION),))
HUGE = replace(BIG, design_mah=20000)


def big(battery=BIG, offset_ma=0, **cell):
    cell = TrueCell(**{"capacity_mah": 10000, "percent": 90, "ohm": 0.03, **cell})
    return Life(cell, battery, offset_ma=offset_ma, step_s=75, plugins=["basp", "iscd"])


def days(life, count):
    for _ in range(count):
        life.draw(1000, HOUR)
        life.rest(10 * HOUR)
        life.charge(1500, to_pct=90)
        life.rest(DAY - life.now % DAY)


def numbers(life):
    return [report.number for _, report in life.host.reported(*LEAK_REPORTS)]


@pytest.mark.parametrize(
    ("leak_ma", "reports"),
    [
        (22, [920001051] * 2),
        (40, [920001053] * 3 + [920001078]),
        (70, [920001054, 920001054, 920001077, 920001054, 920001078]),
    ],
)
def test_a_leak_is_reported_daily_and_a_lasting_one_is_a_risk(leak_ma, reports):
    life = big(leak_ma=leak_ma)
    days(life, 3)
    assert numbers(life) == reports
    figures = life.host.figures("iscd")
    assert abs(figures["leakage"] - leak_ma) < figures["error"] < 20
    assert life.host.wear.failing == (leak_ma > 30)


def test_a_restart_neither_forgets_a_day_nor_makes_one():
    life = big(leak_ma=70)
    life.rest(12 * HOUR)
    life.unseen(60)
    life.rest(12 * HOUR)
    assert numbers(life) == [920001054]
    life.rest(12 * HOUR)
    life.unseen(60)
    assert numbers(life)[-1] == 920001077 and life.host.wear.failing


def test_the_risk_stands_until_a_week_has_been_sound():
    life = big(leak_ma=70)
    life.rest(2 * DAY)
    life.cell.leak_ma = 0
    life.rest(5 * DAY)
    assert life.host.wear.failing
    life.rest(5 * DAY)
    assert not life.host.wear.failing


def test_one_loss_is_not_two_days_of_leaking():
    life = big()
    life.rest(5 * HOUR)
    life.cell.percent -= 30
    life.rest(3 * DAY)
    assert len(numbers(life)) == 1 and not life.host.wear.failing


def test_a_leak_that_the_charger_feeds_is_found():
    life = big(leak_ma=120, percent=99)
    life.charge(2000, hold_s=2 * DAY)
    assert 920001077 in numbers(life)


@pytest.mark.parametrize("offset_ma", [-40, 6, 60])
def test_a_sensor_offset_is_no_leak(offset_ma):
    life = big(offset_ma=offset_ma)
    days(life, 2)
    assert numbers(life) == [] and life.host.wear.leakage_ma < 3


def test_a_cell_that_takes_all_day_to_relax_is_not_leaking():
    life = big(percent=20, relaxations=((1, 4 * HOUR),))
    life.charge(3000, to_pct=80)
    life.rest(2 * DAY)
    assert numbers(life) == []


def test_a_cold_night_is_no_leak():
    """Cooling lowers the rest voltage in a straight line, just as the twin's leak does."""
    cooled = big(HUGE, capacity_mah=20000, mv_per_c=0.7, percent=45, celsius=48)
    twin = big(HUGE, capacity_mah=20000, percent=45)
    for life in cooled, twin:
        life.rest(DAY)
    start_mv = cooled.cell.open_mv(), twin.cell.open_mv()
    cooled.weather = lambda now: 48 - 1.5 * (now - DAY) / HOUR
    twin.cell.leak_ma = 34
    for life in cooled, twin:
        life.rest(26 * HOUR)
    assert start_mv[0] - cooled.cell.open_mv() >= start_mv[1] - twin.cell.open_mv() - 0.1
    assert numbers(twin) and not numbers(cooled)
    assert cooled.host.figures("iscd")["status"] == "sound"


def cycles(life, count, charge_ma=1500):
    for _ in range(count):
        life.draw(1500, to_pct=10, jitter=0.2)
        life.charge(charge_ma, to_pct=95)


def small(curve=curves.NICKEL, offset_ma=0, **cell):
    return Life(TrueCell(curve=curve, **cell), offset_ma=offset_ma, gain=1.02, step_s=20)


@pytest.mark.parametrize("thermometer", [True, False])
@pytest.mark.parametrize("curve", [curves.NICKEL, curves.COBALT])
@pytest.mark.parametrize(("leak_ma", "offset_ma"), [(0, 0), (0, 60), (110, 0), (360, -20)])
def test_a_plain_leak_shows_in_three_cycles_with_no_rest(leak_ma, offset_ma, curve, thermometer):
    life = small(curve, offset_ma, leak_ma=leak_ma)
    life.thermometer = thermometer
    cycles(life, 3)
    assert len(numbers(life)) == bool(leak_ma)
    if leak_ma:
        figures = life.host.figures("iscd")
        assert abs(figures["leakage"] - leak_ma) < figures["error"]


def test_a_plain_leak_that_has_gone_is_seen_to_have_gone_with_no_rest():
    life = small(leak_ma=200)
    cycles(life, 3)
    assert life.host.figures("iscd")["status"] == "leaking"
    life.cell.leak_ma = 0
    cycles(life, 20)
    assert life.host.figures("iscd")["status"] == "sound"


def test_a_float_current_that_never_ends_is_a_leak():
    life = small(leak_ma=150, percent=90)  # more than a cell of this size takes at rest
    life.charge(1500, hold_s=2 * DAY)
    assert 920001077 in numbers(life)


@pytest.mark.parametrize("curve", [curves.COBALT, curves.LIFEPO4])
def test_a_slow_charge_along_a_flat_curve_is_no_leak(curve):
    chemistry = {"chemistry": LIFEPO4} if curve is curves.LIFEPO4 else {}
    life = big(Battery(design_mah=10000, **chemistry), curve=curve, percent=10, mv_per_c=0.5)
    life.weather = lambda now: max(12, 40 - 2 * now / HOUR)
    life.charge(220, to_pct=90)
    assert numbers(life) == []


@pytest.mark.parametrize("curve", [curves.NICKEL, curves.COBALT])
def test_a_faded_cell_with_another_curve_is_not_leaking(curve):
    life = big(Battery(design_mah=10000), capacity_mah=5000, curve=curve)
    life.draw(60, 2 * DAY)
    assert numbers(life) == []


def test_lifepo4_that_sinks_to_its_plateau_is_not_leaking():
    battery = Battery(design_mah=10000, chemistry=LIFEPO4)
    life = big(battery, curve=curves.LIFEPO4, max_mv=3600, percent=10, relaxations=((2, 8 * HOUR),))
    life.charge(3000, to_pct=85)
    life.rest(2 * DAY)
    assert numbers(life) == []


@pytest.mark.parametrize("asleep", [False, True])
def test_what_is_drawn_while_off_or_asleep_is_no_leak(asleep):
    life = big()
    for _ in range(4):
        life.rest(4 * HOUR)
        life.unseen(10 * HOUR, 150, asleep=asleep)
    assert numbers(life) == []


def test_a_rested_point_takes_half_an_hour_at_a_mild_temperature():
    life = big()
    life.rest(1700)
    assert not life.host.announced("EVT_OCV_UPDATE")
    life.rest(300)
    life.cell.celsius = 5
    life.rest(5 * HOUR)
    assert len(life.host.announced("EVT_OCV_UPDATE")) == 1


def test_lifepo4_that_standby_takes_to_the_low_side_of_its_hysteresis_is_not_leaking():
    battery = Battery(design_mah=10000, chemistry=LIFEPO4)
    life = big(battery, 7, capacity_mah=6000, curve=curves.LIFEPO4, percent=20, hysteresis_mv=12)
    life.charge(3000, to_pct=60)
    life.draw(20, 2 * DAY)
    assert numbers(life) == []
