"""Power that returns is no reason to reboot a board whose UPS is about to cut it."""

import pytest
from support.boards import board

from batteryd.controllers.last_moment import last_moment
from batteryd.model.control import Plan

FLAT = Plan(True, "under-voltage", outage=True, reboot_on_power=True)
CHIPS = {"pisugar-3": 0x57, "pijuice": 0x14, "ups-plus": 0x17, "waveshare-ups-hat-e": 0x2D}


def reboots(bench):
    return last_moment(FLAT, bench.rig.controllers, lambda: True, bench.rig.ports.pause)


def test_an_x728_whose_button_was_held_meanwhile_gets_its_handshake(make_bench):
    bench = make_bench("geekworm-x728", volts=3.8, soc=50, online=True)
    assert reboots(bench)

    bench.rig.ports.levels[5] = True  # a reboot would drop GPIO 12, and be cut 5 s later
    assert not reboots(bench)
    assert bench.writes[-1] == {"line": 12, "level": 0}


@pytest.mark.parametrize("name", CHIPS)
def test_a_cut_that_a_hook_has_asked_for_ends_in_a_restart(make_bench, name):
    bench = make_bench(name, volts=3.8 * board(name).battery.series_cells, soc=50, online=True)
    assert reboots(bench)

    bench.rig.controllers[0].shut_down(5 if name.startswith("waveshare") else None)
    assert not reboots(bench)
    chip = bench.cells[0].bus.chips[CHIPS[name]]
    assert chip.cut_after_s >= 10 and chip.restarts
