"""The battery's node: what is used of it, and what is only warned of."""

import pytest
from support.boards import board

from batteryd.model.errors import UserError
from batteryd.modules.estimator.circuit import Circuit
from batteryd.modules.estimator.curves import ocv_curve


def described(properties):
    return board("ups", f'/ {{ battery {{ compatible = "simple-battery"; {properties} }}; }};')


def quick_ohm(battery, celsius, series_cells=1):
    circuit = Circuit(battery, series_cells, 3000)
    circuit.celsius = celsius
    return sum(circuit.ohm_at(50)[:2])


def test_ocv_tables_are_per_series_cell_and_blended_by_temperature():
    battery = described("""
        ocv-capacity-celsius = <20 (-10)>;
        ocv-capacity-table-0 = <8400000 100>, <7600000 50>, <6000000 0>;
        ocv-capacity-table-1 = <8400000 100>, <7480000 50>, <6000000 0>;
    """).battery
    halfway_mv = [ocv_curve(battery, 2, dc).voltage_mv(50) for dc in (-300, 0, 400, None)]
    assert halfway_mv == pytest.approx([3740, 3760, 3800, 3800])


def test_the_factory_resistance_follows_its_table():
    battery = described("""
        factory-internal-resistance-micro-ohms = <200000>;
        resistance-temp-table = <25 100>, <(-5) 160>;
    """).battery
    assert quick_ohm(battery, 25, series_cells=2) == pytest.approx(0.1)
    assert quick_ohm(battery, 10, series_cells=2) == pytest.approx(0.13, rel=0.05)


def test_fitted_resistances_lie_between_their_temperatures_and_go_on_beyond():
    battery = described("""batteryd,resistance-table =
        <20 50 30000 10000 1 1>, <0 100 60000 20000 1 1>, <0 0 180000 60000 1 1>;
    """).battery
    assert [quick_ohm(battery, c) for c in (0, 10, 20)] == pytest.approx([0.16, 0.08, 0.04])
    assert quick_ohm(battery, -10) > 0.2 and quick_ohm(battery, 40) < 0.03


@pytest.mark.parametrize(
    "odd",
    [
        "voltage-min-design-microvolt = <3200>",
        "charge-term-current-microamp = <1 2>",
        'device-chemistry = "LiPo"',
        "factory-internal-resistance-micro-ohms = <0>",
        "resistance-temp-table = <25 100 0>",
        "ocv-capacity-table-0 = <3000000 100>, <4200000 0>",
        "ocv-capacity-table-0 = <4200 100>, <3000 0>",
        "ocv-capacity-table-0 = <4200000 100>",
        "ocv-capacity-table-0",
        "batteryd,slow-capacity-microamp-hours = <3000>",
        "batteryd,resistance-table = <25 50 0 0 0 0>",
        "batteryd,relaxation-bend-microvolt = <0>",
    ],
)
def test_a_value_that_it_can_do_without_is_only_warned_of(odd):
    found = described(f"{odd};")
    [warning] = found.warnings
    assert odd.split()[0] in warning
    assert {**vars(found.battery), "properties": {}} == vars(described("").battery)


@pytest.mark.parametrize(
    "wrong",
    [
        "charge-full-design-microamp-hours = <3000>",
        "voltage-max-design-microvolt = <4200>",
        "batteryd,series-cells = <0>",
        'batteryd,cell-type = "tin"',
    ],
)
def test_a_value_that_protection_rests_on_is_refused(wrong):
    with pytest.raises(UserError, match=wrong.split()[0]):
        described(f"{wrong};")
