import random
from dataclasses import replace

import pytest
from estimator.rig import HOUR, Rig
from support.boards import BOARDS

from batteryd.cli.support.boards import board_from
from batteryd.fit import fit
from batteryd.model.battery import Battery
from batteryd.model.curve import OcvCurve
from batteryd.model.errors import UserError
from batteryd.modules.estimator import curves
from batteryd.sim.cell import CellModel

ODD_CURVE = OcvCurve(
    [(0, 3000), (4, 3300), (15, 3520), (35, 3600), (55, 3800), (80, 4050), (92, 4090), (100, 4190)]
)
ODD_CELL = {"curve": ODD_CURVE, "capacity_mah": 2400, "resistance_ohm": 0.11}


def discharge(loads_ma=(-240,), until_pct=0, series=1, step_s=30, **cell):
    """Rows of (volts, amperes) with their time, after a short rest."""
    cell, rng = CellModel(**{**ODD_CELL, **cell}), random.Random(0)
    rows, current_ma = [], 0
    while cell.soc_pct > until_pct:
        if len(rows) % 8 == 2:
            current_ma = rng.choice(loads_ma)
        cell.run(current_ma, 1)
        volts = (cell.voltage_mv + rng.gauss(0, 1)) * series / 1000
        rows.append((len(rows) * step_s, round(volts, 4), current_ma / 1000))
        cell.run(current_ma, step_s - 1)
    return rows


@pytest.fixture
def trace(tmp_path):
    def write(rows, header="time_s,voltage_v,current_a", name="trace.csv"):
        (tmp_path / name).write_text("\n".join([header, *(",".join(map(str, r)) for r in rows)]))
        return tmp_path / name

    return write


@pytest.fixture
def battery_of(tmp_path):
    """The profile as the daemon would have it, laid over a board."""

    def load(source):
        (tmp_path / "cell.dts").write_text(source)
        found = board_from([str(BOARDS / "ups.dts"), str(tmp_path / "cell.dts")])
        assert found.warnings == ()
        return found.battery

    return load


def curve_error_mv(battery):
    [(_, curve)] = battery.ocv
    return max(abs(curve.voltage_mv(k) - ODD_CURVE.voltage_mv(k)) for k in range(20, 100, 5))


def test_one_slow_discharge_gives_the_curve_and_the_capacity(batteryd, trace, battery_of):
    done = batteryd("fit", trace(discharge()))
    battery = battery_of(done.stdout)
    assert battery.slow_mah == pytest.approx(2400, rel=0.02) and curve_error_mv(battery) < 25
    assert "Missing: a load that varies" in done.stderr and battery.resistances == ()


def test_a_varying_load_gives_a_profile_that_holds_the_gauge_close(trace, battery_of):
    profile = fit([trace(discharge((-200, -500, -1100), until_pct=1, step_s=5))])
    assert max(profile.solution.errors_mv) < 4
    rig = Rig(battery_of(profile.source()), gain=1.02, offset_ma=20, soc_pct=70, **ODD_CELL)
    rig.burst(HOUR / 6)
    assert rig.worst(rig.burst, 2 * HOUR) < 1.5


def test_a_cold_recording_gives_the_resistance_in_the_cold(trace, battery_of):
    header, loads_ma = "time_s,voltage_v,current_a,temperature_c", (-200, -900)
    warm = [(*row, 25) for row in discharge(loads_ma)]
    cold = [(*row, -5) for row in discharge(loads_ma, until_pct=30, resistance_ohm=0.25)]
    profile = fit([trace(warm, header), trace(cold, header, "cold.csv")])
    tables = battery_of(profile.source()).resistances
    instant_ohm = {t.celsius: t.parts_ohm[0][t.percents.index(55)] for t in tables}
    assert (instant_ohm[-5], instant_ohm[25]) == pytest.approx((0.25, 0.11), rel=0.12)


@pytest.mark.parametrize(
    ("curve", "series"), [(curves.LIFEPO4, 1), (curves.LIFEPO4, 4), (curves.HIGH_VOLTAGE, 3)]
)
def test_it_tells_the_chemistry_and_the_cells_in_series(trace, battery_of, curve, series):
    battery = battery_of(fit([trace(discharge(curve=curve, series=series))]).source())
    assert (battery.lifepo4, battery.series_cells) == (curve is curves.LIFEPO4, series)


@pytest.mark.parametrize(("max_mv", "ohm"), [(4200, 0.11), (4200, 0.015), (4100, 0.015)])
def test_a_cobalt_pouch_reads_full_and_no_worse_for_its_profile(trace, battery_of, max_mv, ohm):
    """Its curve is like the lower part of a 4.35 V cell's, and its charger may stop at 4.1 V."""
    top_pct = curves.COBALT.percent(max_mv - 20)
    cell = {**ODD_CELL, "curve": curves.COBALT, "resistance_ohm": ohm, "soc_pct": top_pct}
    profile = battery_of(fit([trace(discharge((-1200,), **cell))]).source())
    stated = {"design_mah": 2400, "max_mv": max_mv, "chemistry": "lithium-ion-polymer"}
    worst = []
    for battery in replace(profile, **stated), Battery(**stated):
        rig = Rig(battery, **cell)
        rig.run(60, 0)
        assert rig.soc > 98
        rig.run_flat(4500)
        truths = [(s.soc_pct, s.soc_pct - e) for s, e in zip(rig.states, rig.errors, strict=True)]
        worst.append(max(abs(soc - 100 * true / top_pct) for soc, true in truths))
    assert worst[0] <= max(worst[1], 1)


def test_a_trace_with_no_current_gives_a_curve_alone(trace, battery_of):
    rows = [(time_s + 6000, volts) for time_s, volts, _ in discharge()]
    on_mains = [(time_s, 4.19) for time_s in range(0, 6000, 60)]
    battery = battery_of(fit([trace(on_mains + rows, "time_s,voltage_v")]).source())
    assert curve_error_mv(battery) < 25 and battery.slow_mah is None


def test_the_whole_discharge_is_found_among_charges_and_time_off(trace):
    part, whole = discharge(until_pct=60), discharge()
    off_s = part[-1][0] + 1
    charge = [(off_s + 900 + k * 60, 3.9 + k / 200, 1.15, "" if k else "on") for k in range(50)]
    later = [(off_s + 7000 + time_s, volts, amps) for time_s, volts, amps in whole]
    rows = [*part, (off_s, "", "", "off"), *charge, (off_s + 3900, 4.19, 0), *later]
    profile = fit([trace(rows, "time_s,voltage_v,current_a,event")])
    assert profile.outline.capacity_mah == pytest.approx(2400, rel=0.02)


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        (discharge(until_pct=50), "stops well before empty"),
        (discharge(soc_pct=55), "does not start full"),
        (discharge((-7000,), step_s=5, resistance_ohm=0.02), "too fast"),
        ([(t, v, -a) for t, v, a in discharge()], "invert-current"),
        ([(t, 2.1 - t / 1e5, a) for t, _, a in discharge()], "like no lithium cell"),
        ([(k, 3.8, 0) for k in range(100)], "no discharge"),
        ([(0, 3.8, -1)], "no discharge"),
    ],
)
def test_it_says_what_is_missing(trace, rows, complaint):
    with pytest.raises(UserError, match=complaint):
        fit([trace(rows)])
