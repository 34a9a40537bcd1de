"""Overlays with and without their base, and Raspberry Pi parameters."""

import pytest
from board.trees import BASE, GAUGE, HAT, PLUGIN, chip, one
from support.boards import board_text

SENSORS = f"""{PLUGIN}
/ {{
    compatible = "brcm,bcm2835";
    fragment@0 {{ target = <&bus>; __dormant__ {{ chip: {GAUGE} }}; }};
    fragment@1 {{ target = <&chip>; __overlay__ {{ maxim,double-soc; }}; }};
    choice: fragment@100 {{ target = <&i2c_arm>; bus: __overlay__ {{ status = "okay"; }}; }};
    fragment@101 {{ target = <&i2c0mux>; __dormant__ {{ status = "okay"; }}; }};
    __overrides__ {{
        gauge = <0>, "+0";
        maybe = <0>, "=0!1";
        addr = <&chip>, "reg:0";
        i2c3 = <&choice>, "target?=0", <&choice>, "target-path=i2c3";
        other = <&choice>, "target:0=", <&unnumbered>;
        on = <&chip>, "status";
        text = <&chip>, "x";
        byte = <&chip>, "x.1";
        half = <&chip>, "x;0";
        wide = <&chip>, "x#0";
        flag = <&chip>, "x?";
        unflag = <&chip>, "x!";
        bytes = <&chip>, "x[";
        fixed = <&chip>, "x:0=7";
        word = <&chip>, "x{{a=alpha,b,c='one, two',=else}}";
        strict = <&chip>, "x.0{{low=1,high=2}}";
        loose = <&chip>, "x.0{{low=1,}}";
        cells = <&chip>, "x:0{{a=", <10>, "b=", <11>, "}}";
    }};
}};
"""


@pytest.mark.parametrize("names", [("base.dts", "hat.dtso"), ("base.dtb", "hat.dtbo")])
def test_an_overlay_lands_on_its_base(load, save, names):
    result = load(save(names[0], BASE), save(names[1], HAT)).clean()
    [gauge] = result.gauges
    assert (gauge.node, gauge.bus, gauge.bus_node) == ("/soc/i2c@7000/ups@36", 1, "/soc/i2c@7000")
    assert result.board.battery.design_mah == 5000


@pytest.mark.parametrize(("label", "bus"), [("i2c1", 1), ("i2c22", 22), ("i2c_arm", 1)])
def test_without_a_base_a_bus_label_is_a_bus_number(load, label, bus):
    [gauge] = load(HAT.replace("&i2c1", f"&{label}")).clean().gauges
    assert (gauge.bus, gauge.bus_node) == (bus, None)


def test_without_a_base_gpio_is_a_placeholder(load):
    charger = '&{/} { mains { compatible = "gpio-charger"; gpios = <&gpio 6 0>; }; };'
    controller = load(HAT + charger).clean().tree.find("/mains").linked("gpios")
    assert (controller.path, controller.cells("#gpio-cells")) == ("/gpio", (2,))


def test_a_later_overlay_can_use_an_earlier_ones_labels(load):
    result = load(BASE, HAT, "&cell { charge-full-design-microamp-hours = <1200000>; };")
    assert result.clean().board.battery.design_mah == 1200


def test_an_overlays_alias_follows_its_node(load):
    overlay = f"&{{/}} {{ aliases {{ i2c7 = &soft; }}; soft: i2c-soft {{ {GAUGE} }}; }};"
    assert load(BASE, PLUGIN + overlay).clean().places == [(7, 0x36)]


def test_a_path_that_only_the_missing_base_has_costs_no_gauge(load):
    result = load(HAT + "&{/soc/sound} { volume = <11>; };")
    assert result.places == [(1, 0x36)] and not result.errors
    assert "/soc/sound" in one(result.warnings)


def test_labels_of_a_missing_base_are_one_warning(load):
    result = load(HAT + "".join(f'&part{n} {{ status = "okay"; }};' for n in range(50)))
    assert result.places == [(1, 0x36)] and not result.errors
    assert "&part0" in one(result.warnings) and "44 more" in result.warnings[0]


@pytest.mark.parametrize(
    ("files", "meant"),
    [
        ([board_text("handheld"), "&fautl { vol_cutoff_normal = <3300>; };"], "&fault"),
        ([board_text("handheld", "&fautl { vol_cutoff_normal = <3300>; };")], "&fault"),
        ([HAT, '&gaugee { status = "disabled"; };'], "&gauge"),
        ([BASE, HAT.replace("&i2c1", "&i2c_arn")], "&i2c_arm"),
        ([BASE, HAT.replace("<&cell>", "<&celll>")], "&cell"),
    ],
)
def test_a_mistyped_label_is_an_error(load, files, meant):
    assert f"did you mean {meant}?" in one(load(*files).errors)


def test_a_gauge_on_a_bus_that_nothing_numbers_is_warned_of(load):
    result = load(HAT.replace("&i2c1", "&qup_i2c"))
    assert result.places == [(None, 0x36)] and not result.errors
    assert "which bus" in result.warnings[0] and "&qup_i2c" in result.warnings[1]


@pytest.mark.parametrize(
    ("parameters", "places"),
    [
        ("", []),
        (",gauge", [(1, 0x36)]),
        (",gauge=off", [(1, 0x36)]),
        (",maybe=off", []),
        (",maybe", [(1, 0x36)]),
        (",gauge,on=no", []),
        (",addr=0x37,gauge", [(1, 0x37)]),
        (",gauge,i2c3", [(3, 0x36)]),
        (",gauge,other", [(None, 0x36)]),
    ],
)
@pytest.mark.parametrize("with_base", [True, False])
def test_parameters_wake_and_move_a_gauge(load, save, parameters, places, with_base):
    result = load(*[BASE] * with_base, save("sensors.dtbo", SENSORS) + parameters)
    assert result.places == places and bool(result.errors) == (not places)
    assert "i2c0mux" not in str(result.warnings)


def test_a_fragment_reaches_into_another_and_reg_renames_the_node(load, save):
    file = save("sensors.dtbo", SENSORS)
    [gauge] = load(f"{file},gauge,addr=55").clean().gauges
    assert gauge.node == "/i2c1/gauge@37" and "maxim,double-soc" in gauge.properties
    assert "maxim,double-soc" not in load(f"{file},maybe").gauges[0].properties


@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        ("text=a b", b"a b\0"),
        ("byte=0x97", b"\0\x97"),
        ("half=-2", b"\xff\xfe"),
        ("wide=1", bytes(7) + b"\1"),
        ("flag", b""),
        ("flag,flag=off", None),
        ("unflag=0", b""),
        ("bytes=01:ab", b"\1\xab"),
        ("fixed=3", b"\0\0\0\7"),
        ("word=a", b"alpha\0"),
        ("word=b", b"b\0"),
        ("word=c", b"one, two\0"),
        ("word=z", b"else\0"),
        ("strict=high", b"\2"),
        ("loose=9", b"\x09"),
        ("cells=b", b"\0\0\0\x0b"),
    ],
)
def test_each_kind_of_parameter_writes_its_value(load, save, parameter, value):
    [gauge] = load(f"{save('sensors.dtbo', SENSORS)},gauge,{parameter}").clean().gauges
    assert gauge.properties.get("x") == value


@pytest.mark.parametrize(
    ("parameter", "remedy"),
    [
        ("gauges", "did you mean gauge?"),
        ("zzz", "it takes: addr, byte"),
        ("addr=x36", "a whole number"),
        ("byte=256", "fits 8 bits"),
        ("flag=perhaps", "on or off"),
        ("cells=c", "one of: a, b"),
    ],
)
def test_a_bad_parameter_is_named(load, save, parameter, remedy):
    error = one(load(f"{save('sensors.dtbo', SENSORS)},{parameter}").errors)
    assert f'sensors.dtbo: parameter "{parameter}"' in error and remedy in error


def test_a_base_trees_own_parameters_work(load, save):
    more = f'&i2c1 {{ {GAUGE} }}; / {{ __overrides__ {{ i2c_arm = <&i2c1>, "status"; }}; }};'
    assert load(save("a,b/pi.dtb", BASE + more) + ",i2c_arm=on").clean().places == [(1, 0x36)]


def test_a_fragment_that_is_aimed_at_itself_is_refused(load):
    loop = "/ { fragment@0 { target = <&me>; me: __overlay__ { }; }; };"
    assert "/fragment@0" in one(load(PLUGIN + loop).errors)


def test_the_same_chip_in_a_later_file_is_the_same_gauge(load):
    first = chip("maxim,max17040", 0x36, "maxim,double-soc;")
    [gauge] = load(f"{BASE} &i2c1 {{ {first} }};", HAT).clean().gauges
    assert gauge.compatible == "maxim,max17048" and "maxim,double-soc" in gauge.properties


def test_the_same_address_on_another_bus_is_another_gauge(load):
    assert load(f"{BASE} &spare {{ {GAUGE} }};", HAT).clean().places == [(1, 0x36), (3, 0x36)]
