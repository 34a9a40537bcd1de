"""What the board file says of lines and of kernel gauges."""

import pytest
from support.hardware import board_of

from batteryd.model.errors import UserError
from batteryd.model.wiring import ChargerSpec, LineSpec

GAUGE = 'gauge { compatible = "batteryd,power-supply"; batteryd,supply-name = "cell"; };'
ADC = 'gauge { compatible = "batteryd,iio-voltage"; %s };'
DEVICE, CHANNEL = 'batteryd,iio-device = "adc";', "batteryd,iio-channel = <0>;"


def charger(properties, compatible="acme,gpio", cells=2):
    return f"""{GAUGE} g: pins {{ compatible = "{compatible}"; #gpio-cells = <{cells}>; }};
        charger {{ compatible = "gpio-charger"; {properties} }};"""


@pytest.mark.parametrize(
    ("nodes", "line"),
    [
        (charger("gpios = <&g 6 33>;"), LineSpec(6, "/pins", active_low=True, bias="pull-down")),
        (charger("gpios = <&g 6>;", cells=1), LineSpec(6, "/pins")),
        (charger("gpios = <&g 2 5 0>;", "allwinner,sun50i-a64-pinctrl", 3), LineSpec(69, "/pins")),
    ],
)
def test_a_specifier_is_read_as_its_controller_means_it(nodes, line):
    assert board_of(nodes).wiring.chargers == (ChargerSpec("/charger", online=line),)


def test_a_specifier_of_an_unknown_kind_is_left_to_the_kernel():
    board = board_of(charger("gpios = <&g 1 2 0>;", cells=3))
    assert board.wiring.chargers == (ChargerSpec("/charger"),)
    assert any("cannot tell which line" in warning for warning in board.warnings)


@pytest.mark.parametrize(
    "properties",
    [
        'gpios = <&g 6 0>; status = "disabled";',
        'gpios = <&g 6 0>; charger-type = "battery";',
        "charge-current-limit-gpios = <&g 6 0>;",
    ],
)
def test_a_charger_that_tells_nothing_of_external_power_is_left_out(properties):
    assert board_of(charger(properties)).wiring.chargers == ()


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        (charger("gpios = <6>;"), "gpios = <6>: that is not one GPIO line"),
        (charger("gpios = <&g 6>;"), "that is not one GPIO line"),
        (charger('gpios = "GPIO6";'), "that is not one GPIO line"),
        (charger("gpios;"), "that is not one GPIO line"),
        (charger("gpios = <&g 6 48>;"), "more than one bias"),
        (GAUGE + 'm { compatible = "batteryd,mains-supply"; };', "supply-name: it is missing"),
        (GAUGE.replace('"cell"', '"/sys/class/power_supply/BAT0"'), "not a device's name"),
        (GAUGE.replace('"cell"', "<1>"), "not a device's name"),
        (ADC % CHANNEL, "iio-device: it is missing"),
        (ADC % DEVICE, "iio-channel: it is missing"),
        (ADC % (DEVICE + 'batteryd,iio-channel = "voltage0/../x";'), "not a voltage channel"),
        (ADC % (DEVICE + CHANNEL + "batteryd,divider = <100 200>;"), "not a voltage divider"),
        (ADC % (DEVICE + CHANNEL + "batteryd,divider = <2 0>;"), "not a voltage divider"),
        (ADC % (DEVICE + CHANNEL + "batteryd,divider = <2>;"), "not a voltage divider"),
    ],
)
def test_a_mistake_is_refused_by_name(nodes, words):
    with pytest.raises(UserError, match=words):
        board_of(nodes)
