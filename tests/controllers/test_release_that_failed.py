"""A charger that could not be turned back on is not forgotten when the daemon is replaced."""

import pytest

ADDRESSES = {"pijuice": 0x14, "pisugar-3": 0x57}
NO_CONTROL = '/ { f { compatible = "huawei,battery_fault"; batteryd,power-control = <0>; }; };'


def held_through_a_reload(make_bench, name, patch, platform=None):
    """The bench and its chip, on a bus that is still dead."""
    bench = make_bench(name, "", None, platform, volts=4.0, soc=85, online=True)
    chip = bench.cells[0].bus.chips[ADDRESSES[name]]
    bench.tune("charger/end_threshold", 80)
    bench.run(40)
    bench.run(1, "bus-error")
    bench.reload(patch)
    bench.run(60)
    assert not chip.charging
    return bench, chip


@pytest.mark.parametrize("name", ADDRESSES)
def test_a_hold_that_outlived_a_reload_on_a_dead_bus_ends_at_the_stop(make_bench, name):
    limited = []
    platform = {"leave_plan": lambda _plan, may_be_held: limited.append(may_be_held)}
    bench, chip = held_through_a_reload(make_bench, name, "", platform)
    assert limited[-1]  # for `batteryd finish`, after a crash and at the last moment

    bench.run(0, "bus-ok")
    bench.run(0, "off")
    assert chip.charging


@pytest.mark.parametrize("name", ADDRESSES)
def test_such_a_hold_ends_even_if_the_reload_turned_the_control_off(make_bench, name):
    bench, chip = held_through_a_reload(make_bench, name, NO_CONTROL)
    bench.run(60, "bus-ok")
    assert chip.charging
