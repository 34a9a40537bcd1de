"""The charge limit, and that charging goes back on whenever the level cannot be vouched for."""

import pytest

from batteryd.model.control import Charging
from batteryd.model.errors import UserError

LIMIT = '/ {{ limit {{ compatible = "batteryd,charge-limit"; {} }}; }};'
ABLE = ["pisugar-3", "pijuice", "geekworm-x1200"]


def charges(bench):
    chips = bench.cells[0].bus.chips.values()
    return not bench.rig.ports.levels.get(16) and all(getattr(c, "charging", True) for c in chips)


@pytest.fixture
def held(make_bench):
    def held(name, **values):
        bench = make_bench(name, volts=4.0, soc=85, celsius=25, online=True, **values)
        bench.run(20)
        assert charges(bench)
        bench.tune("charger/end_threshold", 80)
        bench.run(20)
        assert not charges(bench)
        return bench

    return held


@pytest.mark.parametrize("name", ABLE)
def test_it_is_held_down_to_the_start_and_charges_up_to_the_end(held, name):
    bench, switches = held(name), []
    for soc in [*range(85, 60, -1), *range(60, 90)]:
        was = charges(bench)
        bench.run(300, soc=soc, volts=3.2 + soc / 106)
        if charges(bench) != was:
            switches.append((charges(bench), bench["capacity"]))
    assert switches == [(True, 75), (False, 80)]


@pytest.mark.parametrize("name", ABLE)
def test_a_pack_at_the_limit_is_not_charging_and_never_full_or_in_an_outage(held, name):
    bench = held(name)
    since, shown = bench.now, bench["capacity"]
    bench.ramp(6 * 3600, step=600, volts=(4.0, 3.97))
    assert bench.history("status", since) == ["Not charging"]
    assert bench.history("on_battery") == [0] and bench["capacity"] == shown
    assert bench.reports(1005) == []


@pytest.mark.parametrize("name", ABLE)
@pytest.mark.parametrize("event", ["off", "suspend"])
def test_a_stop_or_a_sleep_turns_charging_on(held, name, event):
    bench = held(name)
    bench.run(5, event)
    assert charges(bench)


def test_a_held_pack_that_sinks_is_not_blamed_on_the_supply(held):
    bench = held("pisugar-3")
    bench.tune("charger/start_threshold", 50)
    since = bench.now
    bench.ramp(2 * 3600, step=60, volts=(4.0, 3.8), soc=(85, 60))
    assert not charges(bench) and bench.reports(1005) == []
    assert bench.history("status", since) == ["Not charging"]


@pytest.mark.parametrize("gap", [(), ("suspend", "resume"), ("bus-error", "bus-ok")])
def test_a_gauge_that_calls_the_limit_full_does_not_make_it_100_percent(held, gap):
    bench = held("geekworm-x1200")
    reader = bench.cells[0].reader
    read = reader.read
    reader.read = lambda cutoff_mv: read(cutoff_mv)._replace(full=True)
    bench.run(600)
    for event in gap:
        bench.run(60, event)
    bench.run(10, "off")
    reader.read = read
    bench.run(10, "on", volts=3.7, soc=45, online=False)
    assert bench["capacity"] == 45


def test_a_silent_gauge_turns_charging_on_until_it_answers(held):
    bench = held("geekworm-x1200")
    bench.run(120, "bus-error")
    assert charges(bench)
    bench.run(120, "bus-ok")
    assert not charges(bench)


@pytest.mark.parametrize("name", ABLE)
def test_a_percentage_that_sticks_does_not_let_the_cell_run_down(held, name):
    bench = held(name)
    bench.ramp(20 * 3600, step=600, volts=(4.0, 3.8))
    assert charges(bench)
    bench.ramp(3600, step=600, volts=(3.8, 4.1))
    assert charges(bench)
    bench.run(600, soc=90)
    assert not charges(bench)


def test_a_gauge_that_is_overruled_turns_charging_on(held):
    bench = held("geekworm-x1200")
    bench.run(0, online=False)
    bench.ramp(300, step=10, volts=(4.1, 4.07), soc=(3, 3))
    assert bench.reports(1001) and bench["capacity"] > 75
    assert charges(bench)


def test_where_nothing_tells_of_external_power_the_charge_is_never_stopped(make_bench):
    bench = make_bench("geekworm-x1200", volts=4.05, soc=85)
    bench.tune("charger/end_threshold", 80)
    bench.run(600)
    assert charges(bench)


def test_a_reload_keeps_the_hold_between_the_thresholds(make_bench):
    patch = LIMIT.format("batteryd,end-threshold = <80>; batteryd,start-threshold = <50>;")
    bench = make_bench("pijuice", patch, volts=4.0, soc=82, online=True)
    bench.ramp(7200, step=300, soc=(82, 70), volts=(4.0, 3.9))
    bench.reload(patch)
    bench.run(60)
    assert bench["capacity"] < 80 and not charges(bench)


def test_a_reload_that_takes_the_controller_away_ends_the_hold(make_bench):
    pins = "pins: pins { gpio-controller; #gpio-cells = <2>; };"
    inhibit = 'inhibit { compatible = "batteryd,charge-inhibit"; gpios = <&pins 16 0>; };'
    limit = LIMIT.format("batteryd,end-threshold = <80>;")
    bench = make_bench("ups", f"/ {{ {pins} {inhibit} }}; {limit}", volts=4.0, soc=85, online=True)
    bench.run(60)
    assert bench["status"] == "Not charging"
    bench.rig.controllers.clear()  # as the service's are made anew from the board files
    bench.reload(limit)
    bench.run(60)
    assert bench["status"] == "Charging"


def test_a_bus_that_sticks_high_is_not_taken_for_a_pisugars_switches(held):
    bench = held("pisugar-3")
    chip = bench.cells[0].bus.chips[0x57]
    read, before = chip.read, chip.stored[0x02]
    chip.read = lambda register, length: b"\xff" if register == 0x02 else read(register, length)
    bench.tune("charger/end_threshold", 100)
    bench.run(30)
    chip.read = read
    bench.run(30)
    assert chip.stored[0x02] & 0x7F == before & 0x7F | 0x40


@pytest.mark.parametrize("name", ["pisugar-3", "pijuice"])
def test_a_start_undoes_what_a_crash_left(held, name):
    bench = held(name)
    bench.run(0, "off")
    bench.rig.controllers[0].set_charging(Charging(held=True))
    bench.run(20, "on")
    assert charges(bench)


def test_a_controller_that_resets_is_told_again(held):
    bench = held("pisugar-3")
    bench.cells[0].bus.chips[0x57].reset()
    bench.run(400)
    assert not charges(bench)


def test_a_write_that_was_dropped_is_made_again(held):
    bench = held("pijuice")
    chip = bench.cells[0].bus.chips[0x14]
    store, chip.store = chip.store, lambda _register, _data: None
    bench.tune("charger/end_threshold", 100)
    bench.run(30)
    assert not charges(bench)
    chip.store = store
    bench.run(30)
    assert charges(bench)


@pytest.mark.parametrize(
    ("end", "start", "thresholds"),
    [(80, 0, (75, 80)), (80, 60, (60, 80)), (80, 80, (75, 80)), (100, 60, None)],
)
def test_a_board_file_sets_it(make_bench, end, start, thresholds):
    patch = LIMIT.format(f"batteryd,end-threshold = <{end}>; batteryd,start-threshold = <{start}>;")
    assert make_bench("pijuice", patch, volts=4).board.settings.charger.thresholds == thresholds


@pytest.mark.parametrize(
    ("name", "end", "why"), [("pijuice", 49, "50"), ("waveshare-ups-hat", 80, "no way")]
)
def test_a_refusal_gives_the_reason(make_bench, name, end, why):
    with pytest.raises(UserError, match=why):
        make_bench(name, volts=4).tune("charger/end_threshold", end)


def test_a_kernels_thresholds_are_left_alone_until_asked_for_and_undone_at_a_stop(make_bench):
    bench = make_bench("kernel", volts=4.0, amps=0.5, soc=60)
    bench.run(20)
    assert bench.writes == []
    bench.tune("charger/end_threshold", 80)
    bench.run(20)
    assert list(bench.rig.ports.supply.values()) == [75, 80]
    bench.run(5, "off")
    assert list(bench.rig.ports.supply.values()) == [0, 100]
