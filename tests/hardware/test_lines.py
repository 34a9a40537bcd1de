"""External power, charge status and alerts, from GPIO lines and from the kernel's supplies."""

import asyncio
import logging
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import gpiod, kernel
from support.hardware import watching
from support.kernel import on_a_fake_kernel, until

from batteryd.cli.support.boards import board_from
from batteryd.cli.support.starters import FOLDER
from batteryd.daemon.live import lines
from batteryd.hardware import chargers, sysfs
from batteryd.modules.sense.signals import ChargerSignals

ON, OFF, UNKNOWN = ChargerSignals(True), ChargerSignals(False), ChargerSignals()
PI_NAMES = [f"GPIO{n}" for n in range(28)]


def board(charger="gpios = <&g 6 0>;", gauge="", controller="", more=""):
    charger = charger and f'dc: charger {{ compatible = "gpio-charger"; {charger} }};'
    return f"""
        g: gpio@1000 {{ compatible = "acme,gpio"; #gpio-cells = <2>; {controller} }};
        gauge {{ compatible = "batteryd,power-supply"; batteryd,supply-name = "cell"; {gauge} }};
        {charger} {more}"""


@pytest.fixture
def chips(monkeypatch):
    chips = gpiod.Chips()
    monkeypatch.setitem(sys.modules, "gpiod", gpiod.version_2(chips))
    monkeypatch.setattr(lines, "SETTLE_S", 0.005)
    return chips


@pytest.fixture(params=[gpiod.version_1, gpiod.version_2])
def either_gpiod(request, chips, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", request.param(chips))


@pytest.mark.parametrize(
    ("flags", "on_mains", "on_battery"), [(0, True, False), (1, False, True), (16, None, False)]
)
@on_a_fake_kernel
async def test_the_mains_line_is_followed_by_its_edges(
    chips, either_gpiod, flags, on_mains, on_battery
):
    pin = chips.add(0, node="/gpio@1000")[6]
    pin.drive(on_mains)
    with watching(board(f"gpios = <&g 6 {flags}>;")) as seen:
        await until(lambda: seen.mains == ON)
        pin.drive(on_battery)
        await until(lambda: seen.mains == OFF)
        pin.drive(on_mains)
        await until(lambda: seen.mains == ON)
        assert pin.consumer == "batteryd"
    assert pin.consumer is None


@on_a_fake_kernel
async def test_a_line_that_stands_still_is_not_polled(chips):
    kernel.add_supply("cell")
    pin = chips.add(0, node="/gpio@1000")[6]
    with watching(board()) as seen:
        await until(lambda: seen.mains == OFF)
        seen.read()
        await asyncio.sleep(0.1)
        assert pin.reads == 1


@on_a_fake_kernel
async def test_an_edge_that_was_lost_in_sleep_is_made_up_for(chips, monkeypatch):
    kernel.add_supply("cell")
    pin = chips.add(0, node="/gpio@1000")[6]
    with watching(board()) as seen:
        await until(lambda: seen.mains == OFF)
        pin.driven, an_hour_later = True, lines._now() + 3600
        monkeypatch.setattr(lines, "_now", lambda: an_hour_later)
        seen.read()
        await until(lambda: seen.mains == ON)


@on_a_fake_kernel
async def test_a_line_with_no_interrupt_is_read_with_the_gauge(chips, either_gpiod):
    kernel.add_supply("cell")
    pin = chips.add(0, node="/gpio@1000")[6]
    pin.interrupts = False
    with watching(board()) as seen:
        await until(lambda: seen.mains == OFF)
        pin.drive(True)
        seen.read()
        await until(lambda: seen.mains == ON)


@on_a_fake_kernel
async def test_the_status_line_tells_charging_from_idle(chips):
    pins = chips.add(0, node="/gpio@1000")
    pins[6].drive(True), pins[7].drive(False)
    with watching(board("gpios = <&g 6 0>; charge-status-gpios = <&g 7 1>;")) as seen:
        await until(lambda: seen.mains == ChargerSignals(True, True))
        pins[7].drive(True)
        await until(lambda: seen.mains == ChargerSignals(True, False))


@pytest.mark.parametrize("interrupts", [True, "on both edges"])
@on_a_fake_kernel
async def test_an_alert_asks_for_a_reading_even_if_it_is_only_a_pulse(
    chips, either_gpiod, interrupts
):
    pin = chips.add(0, node="/gpio@1000")[3]
    pin.interrupts = interrupts
    with watching(board("", "batteryd,alert-gpios = <&g 3 17>;")) as seen:
        await until(lambda: seen.mains == UNKNOWN)
        assert seen.readings_asked == 0
        pin.drive(False), pin.drive(None)
        await until(lambda: seen.readings_asked)


@pytest.mark.parametrize(
    ("controller", "offset"),
    [('label = "ft260";', 6), ('gpio-line-names = "", "", "", "", "", "", "PLD";', 1)],
)
@on_a_fake_kernel
async def test_a_line_is_found_by_its_chips_label_or_by_its_name(chips, controller, offset):
    chips.add(0, node="/another")
    chips.add(1, "ft260", names=[None, "PLD", *[None] * 6])[offset].drive(True)
    with watching(board(controller=controller)) as seen:
        await until(lambda: seen.mains == ON)


@pytest.mark.parametrize("by", ["label", "name"])
@on_a_fake_kernel
async def test_a_hats_overlay_finds_the_pis_header_whatever_its_number(chips, by):
    chips.add(0, "gpio-brcmstb", "/soc/gpio@7d508500")[6].drive(False)
    chips.add(4, "pinctrl-rp1", "/rp1/gpio", PI_NAMES if by == "name" else [None] * 28)
    if by == "label":
        (sysfs.LIVE_TREE / "__symbols__").mkdir()
        (sysfs.LIVE_TREE / "__symbols__/gpio").write_text("/rp1/gpio\0")
    with watching(board_from([str(FOLDER / "geekworm-x1200.dtso")])) as seen:
        await until(lambda: seen.mains == ON)


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ("no chip", "there is no such line"),
        ("two chips", "several lines fit"),
        ("held", "it is held by x728-script"),
        ("no gpiod", "install python3-libgpiod"),
    ],
)
@on_a_fake_kernel
async def test_a_line_that_cannot_be_read_is_logged_once_and_is_no_loss_of_power(
    chips, monkeypatch, caplog, trouble, words
):
    if trouble != "no chip":
        pins = chips.add(0, "hat")
        pins[6].consumer = "x728-script" if trouble == "held" else None
    if trouble == "two chips":
        chips.add(1, "hat")
    if trouble == "no gpiod":
        monkeypatch.setitem(sys.modules, "gpiod", None)
    with watching(board(controller='label = "hat";')) as seen:
        await until(lambda: seen.mains == UNKNOWN)
        seen.mains = None
        kernel.add_supply("mouse")
        await until(lambda: seen.mains == UNKNOWN)
    [line] = [record.message for record in caplog.records if record.levelno >= logging.WARNING]
    assert "the power-sense line, line 6 of hat," in line and words in line


@on_a_fake_kernel
async def test_a_chip_may_come_late_and_go_and_come_back(chips, either_gpiod):
    with watching(board()) as seen:
        await until(lambda: seen.mains == UNKNOWN)
        pin = chips.add(0, node="/gpio@1000")[6]
        await until(lambda: seen.mains == OFF)
        kernel.remove(sysfs.DEVICES / "platform/pinctrl0/gpiochip0")
        pin.vanish()
        await until(lambda: seen.mains == UNKNOWN)
        chips.add(1, node="/gpio@1000")[6].drive(True)
        await until(lambda: seen.mains == ON)


@pytest.mark.parametrize("node", ["/charger", "/named-otherwise"])
@on_a_fake_kernel
async def test_the_kernels_gpio_charger_is_read_when_it_holds_the_line(chips, caplog, node):
    chips.add(0, node="/gpio@1000")[6].consumer = "dc-in"
    device = kernel.add("platform", "platform/dc-in", node)
    supply = kernel.add_supply("dc", device, type="Mains", online=1, status="Not charging")
    with watching(board()) as seen:
        await until(lambda: seen.mains == ChargerSignals(True, False))
        kernel.change(supply, online=0)
        await until(lambda: seen.mains == OFF)
    assert not caplog.records


NAMED = 'mains { compatible = "batteryd,mains-supply"; batteryd,supply-name = "AC"; };'


@on_a_fake_kernel
async def test_a_named_mains_supply_may_come_late_and_is_unknown_when_it_goes(chips):
    with watching(board("", more=NAMED)) as seen:
        await until(lambda: seen.mains == UNKNOWN)
        supply = kernel.add_supply("AC", type="USB", online=2)
        await until(lambda: seen.mains == ON)
        kernel.change(supply, online=0)
        await until(lambda: seen.mains == OFF)
        kernel.remove(supply)
        await until(lambda: seen.mains == UNKNOWN)


@on_a_fake_kernel
async def test_a_supply_that_hangs_is_unknown_and_does_not_hold_the_loop(chips, monkeypatch):
    supply, free = kernel.add_supply("AC", type="Mains", online=0), threading.Event()
    monkeypatch.setattr(lines, "PATIENCE_S", 0.05)
    with watching(board("", more=NAMED)) as seen:
        await until(lambda: seen.mains == OFF)
        monkeypatch.setattr(chargers, "_read_supply", lambda _: free.wait(10) and ON)
        kernel.change(supply)
        await until(lambda: seen.mains == UNKNOWN)
        free.set()
        await until(lambda: seen.mains == ON)


@on_a_fake_kernel
async def test_an_empty_dc_jack_is_no_loss_of_power_beside_a_usb_port(chips):
    chips.add(0, node="/gpio@1000")
    port = 'usb: typec { compatible = "fcs,fusb302"; };'
    with watching(board(gauge="power-supplies = <&dc &usb>;", more=port)) as seen:
        await until(lambda: seen.mains == UNKNOWN)
        device = kernel.add("platform", "platform/typec", "/typec")
        supply = kernel.add_supply("tcpm-source-psy", device, type="USB", online=1)
        await until(lambda: seen.mains == ON)
        kernel.change(supply, online=0)
        await until(lambda: seen.mains == OFF)


_LEVELS = st.sampled_from([True, False, None])


@given(st.lists(st.builds(ChargerSignals, _LEVELS, _LEVELS), max_size=4))
def test_power_is_lost_only_when_every_way_in_says_so(states):
    online = chargers.combine(states).online
    assert (online is False) == ({state.online for state in states} == {False})
    assert (online is True) == any(state.online for state in states)
