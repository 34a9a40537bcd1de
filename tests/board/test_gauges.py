"""What counts as a gauge, where it is, and which cell it measures."""

import pytest
from board.trees import BASE, GAUGE, battery, chip, one
from support.boards import board_text


def on_bus(nodes, more=""):
    return f'{BASE} &i2c1 {{ status = "okay"; {nodes} }}; {more}'


@pytest.mark.parametrize(
    ("status", "counts"), [("okay", True), ("ok", True), ("disabled", False), ("fail", False)]
)
def test_only_an_enabled_node_is_a_gauge(load, status, counts):
    assert bool(load(on_bus(chip("ti,bq27441", 0x55, f'status = "{status}";'))).gauges) == counts


def test_the_first_compatible_with_a_driver_is_used(load):
    node = 'g@55 { compatible = "acme,pack", "ti,bq27541", "ti,bq27441"; reg = <0x40000055>; };'
    [gauge] = load(on_bus(node)).clean().gauges
    assert (gauge.compatible, gauge.address) == ("ti,bq27541", 0x55)


def test_a_current_monitor_is_a_gauge_only_with_a_battery(load):
    rail = chip("ti,ina226", 0x41)
    assert "monitored-battery" in one(load(on_bus(rail)).errors)
    tied = chip("ti,ina219", 0x40, "monitored-battery = <&b>;")
    assert load(on_bus(rail + tied, battery("", "b: b"))).clean().places == [(1, 0x40)]


def test_the_disabled_bus_is_named_when_it_costs_the_only_gauge(load):
    assert '/soc/i2c@7000: status = "disabled"' in one(load(f"{BASE} &i2c1 {{ {GAUGE} }};").errors)


@pytest.mark.parametrize(
    ("nodes", "bus", "bus_node"),
    [
        (f"i2c-bus {{ {GAUGE} }};", 1, ""),
        (f"mux@70 {{ i2c@2 {{ reg = <2>; {GAUGE} }}; }};", None, "/mux@70/i2c@2"),
        (f"mux@70 {{ i2c-mux {{ i2c@0 {{ {GAUGE} }}; }}; }};", None, "/mux@70/i2c-mux/i2c@0"),
        (f"tuner@60 {{ i2c-gate {{ {GAUGE} }}; }};", None, "/tuner@60/i2c-gate"),
        (f"mux@70 {{ i2c@0 {{ batteryd,bus-number = <9>; {GAUGE} }}; }};", 9, "/mux@70/i2c@0"),
    ],
)
def test_the_bus_is_the_node_that_the_kernel_gives_the_adapter(load, nodes, bus, bus_node):
    [gauge] = load(on_bus(nodes)).clean().gauges
    assert (gauge.bus, gauge.bus_node) == (bus, f"/soc/i2c@7000{bus_node}")


@pytest.mark.parametrize(("parent", "places"), [("spare", [(104, 0x36)]), ("i2c1", [])])
def test_a_mux_at_the_root_needs_the_bus_that_it_names(load, parent, places):
    mux = f"arbiter {{ i2c-parent = <&{parent}>; arb: i2c-arb {{ {GAUGE} }}; }};"
    assert load(f"{BASE} / {{ aliases {{ i2c104 = &arb; }}; {mux} }};").places == places


def test_an_alias_wins_over_a_stated_number(load):
    assert load(on_bus(f"batteryd,bus-number = <5>; {GAUGE}")).clean().places == [(1, 0x36)]


@pytest.mark.parametrize(
    ("private", "driver"),
    [
        ("acme,max17048-battery", "maxim,max17048"),
        ("ti,bq27z561_master", "ti,bq27z561"),
        ("x,BQ27441", "ti,bq27441"),
        ("maxim,max1748", "maxim,max17048"),
    ],
)
def test_a_private_name_for_a_stock_chip_names_the_driver(load, private, driver):
    result = load(on_bus(f'gauge@36 {{ compatible = "{private}"; reg = <0x36>; }};'))
    assert not result.gauges and f'"{driver}"' in one(result.warnings)


def test_other_chips_are_not_mistaken_for_gauges(load):
    others = chip("ti,bq25890", 0x6B) + chip("acme,ina226", 0x40) + chip("maxim,max170480", 0x20)
    load(on_bus(GAUGE + others)).clean()


@pytest.mark.parametrize(
    ("patch", "named"),
    [
        ("reg = <0xaa>;", "reg = <170>"),
        ("/delete-property/ reg;", "reg: it is missing"),
        ("monitored-battery = <99>;", "no such node"),
        ("batteryd,invert-current = <0>;", "whatever its value"),
        ('batteryd,temperature-file = "temp1_input";', "whole path"),
        ('compatible = "ti,ina219"; shunt-resistor = <10>;', "micro-ohms"),
    ],
)
def test_a_gauges_mistake_is_refused(load, patch, named):
    assert named in one(load(board_text("handheld", f"&gauge {{ {patch} }};")).errors)


def test_cells_follow_batteryd_gauges_before_tree_order(load):
    assert load(board_text("twin")).clean().places == [(4, 0x55), (5, 0x55)]
    swapped = board_text("twin", "&pack { batteryd,gauges = <&right &left>; };")
    assert load(swapped).clean().places == [(5, 0x55), (4, 0x55)]
    twice = board_text("twin", "&pack { batteryd,gauges = <&left &left>; };")
    assert "not two gauges" in one(load(twice).errors)


def test_a_third_cell_is_refused(load):
    nodes = GAUGE + chip("ti,bq27441", 0x55) + chip("ti,bq27541", 0x56)
    assert "bq27541@56: a third gauge" in one(load(on_bus(nodes)).errors)


def test_two_chips_at_one_address_are_alternatives(load):
    [cell] = load(on_bus(chip("ti,bq27441", 0x55) + chip("ti,bq27541", 0x55))).clean().cells
    assert len(cell.gauges) == 2


def test_one_battery_node_for_two_cells_is_the_whole_pack(load):
    pack = battery("charge-full-design-microamp-hours = <5000000>;")
    cells = load(board_text("twin", pack)).clean().cells
    assert [cell.battery.design_mah for cell in cells] == [2500, 2500]


def test_a_gauge_may_carry_the_design_capacity(load):
    patch = "&gauge { charge-full-design-microamp-hours = <5000000>; };"
    assert load(board_text("ups", patch)).clean().board.battery.design_mah == 5000
    assert load(board_text("handheld", patch)).clean().board.battery.design_mah == 4000


def test_a_choice_of_batteries_is_not_guessed(load):
    two = battery("charge-full-design-microamp-hours = <900000>;", "a") + battery("", "b")
    result = load(board_text("ups", two))
    assert result.board.battery.design_mah is None and "which of 2" in one(result.warnings)
