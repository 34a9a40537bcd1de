"""Trees in the shapes that Huawei ships: a processor's base, and a product's overlay."""

import pytest
from board.trees import PLUGIN, chip, fault, one

SOC = """/dts-v1/;
/ {
    battery_core: battery_core { compatible = "huawei,battery_core"; status = "disabled"; };
    battery_fault: battery_fault { compatible = "huawei,battery_fault"; status = "disabled"; };
    battery_1s2p: battery_1s2p { compatible = "huawei,battery_1s2p"; status = "disabled"; };
    battery_ui_capacity: battery_ui_capacity {
        compatible = "huawei,battery_ui_capacity"; soc_at_term = <97>; status = "disabled";
    };
    huawei_batt_soh: huawei_batt_soh { compatible = "huawei,battery-soh"; basp = <0>; };
    balance { compatible = "huawei,battery_1s2p_bal"; };
    soc { tlmm: pins { }; se0_i2c: i2c@980000 { }; se13_i2c: i2c@a94000 { }; };
};
"""
COMMON = f"""{PLUGIN}
/ {{ model = "A product"; extras {{ }}; }};
&tlmm {{ irq_pins: irq_pins {{ }}; }};
&battery_core {{ status = "ok"; work_interval_para = "0", "10", "5000"; }};
&battery_ui_capacity {{ status = "ok"; filter_len = <5>; }};
&battery_fault {{ status = "ok"; vol_cutoff_normal = <2900>; vol_cutoff_sleep = "3100"; }};
"""
TABLES = [f"weight_factor_{way}_{cell}" for way in ("chg", "dischg") for cell in (0, 1)]
CUTOFF = "vol_cutoff_normal = <3200>;"
LIMITS = "volt_th_chg = <3400 3700 4200>; volt_th_dischg = <3500 3800 4100>;"


def pair(bus, role, mah, micro_ohms):
    """Both of the chips that the factory may have fitted."""
    role = "" if role is None else f"ic_role = <{role}>;"
    richtek = f"""{role} rt,bat_name = "gauge"; pinctrl-0 = <&irq_pins>; intb = <&tlmm 9 0>;
        battery0 {{
            batt_name = "A"; rt,design_capacity = <{mah * micro_ohms // 5000}>; rt,fcc = <1>;
            rt,rs_ic_setting = <500>; rt,rs_schematic = <{micro_ohms // 10}>; rt,rs_high_side = <0>;
            rt,battery_type = <4400>; rt,fg_ocv_table = <0x13 0x4a40>;
        }};"""
    cellwise = f"""{role} cw,bat_name = "gauge";
        battery0 {{ cw,resistance = <{micro_ohms}>; cw,rated_capacity = <{mah}>; }};
        battery1 {{ batt_name = "B"; cw,resistance = <1000>; cw,rated_capacity = <4200>; }};"""
    chips = chip("richtek,rt9426", 0x55, richtek) + chip("cellwise,cw2217", 0x64, cellwise)
    return f'&{bus} {{ status = "ok"; {chips} {chip("ti,bq25970", 0x65, "ic_role = <2>;")} }};\n'


def folding(pack=None):
    node = "" if pack is None else f'&battery_1s2p {{ status = "ok"; {pack} }};'
    return COMMON + pair("se0_i2c", 1, 885, 5000) + pair("se13_i2c", 0, 3015, 2000) + node


def weights(values, names=TABLES):
    return "".join(f"{name} = <{values}>;" for name in names)


@pytest.mark.parametrize("role", [0, None])
def test_two_chips_are_alternatives_for_one_cell(load, role):
    board = load(SOC, COMMON + pair("se13_i2c", role, 3015, 2000)).clean().board
    [cell] = board.cells
    richtek, cellwise = cell.gauges
    assert (richtek.number("rt,rs_schematic", 0), cellwise.number("cw,resistance", 0)) == (
        200,
        2000,
    )
    assert cell.battery.design_mah == 3015
    settings = board.settings
    assert (settings.fault.vol_cutoff_sleep, settings.capacity.soc_at_term) == (3100, 97)


def test_batt_name_picks_another_make_of_cell(load):
    pick = '&se13_i2c { rt9426@55 { status = "disabled"; }; cw2217@64 { batt_name = "B"; }; };'
    result = load(SOC, COMMON + pair("se13_i2c", 0, 3015, 2000), pick).clean()
    assert result.board.battery.design_mah == 4200


def test_four_chips_and_four_weights(load):
    pack = f"cap_ratio_0 = <770>; cap_ratio_1 = <230>; {LIMITS} {weights('1000 ' * 4)}"
    board = load(SOC, folding(pack)).clean().board
    assert [(len(c.gauges), c.battery.design_mah) for c in board.cells] == [(2, 3015), (2, 885)]
    assert board.cells[0].gauges[0].bus_node == "/soc/i2c@a94000"
    assert board.settings.pack.four_bands and board.settings.pack.cap_ratio_0 == 770


def test_three_weights_and_their_band_edges(load):
    node = f"volt_low = <3300>; volt_low_1 = <3400>; {weights('30 50 70')}"
    pack = load(SOC, folding(node)).clean().board.settings.pack
    assert (pack.weight_factor_chg_1, pack.volt_low_0, pack.volt_low_1) == (
        (30, 50, 70),
        3300,
        3400,
    )


def test_two_roles_and_a_disabled_pack_node_are_two_equal_cells(load):
    board = load(SOC + "&battery_1s2p { cap_ratio_0 = <0>; };", folding()).clean().board
    assert len(board.cells) == 2 and not board.settings.pack.stated


@pytest.mark.parametrize("node", ["", weights("0 0 0 0") + LIMITS, weights("9 9 9", TABLES[:1])])
def test_a_pack_node_without_usable_weights_runs_with_equal_ones(load, node):
    result = load(SOC, folding(f"cap_ratio_0 = <770>; {node}"))
    pack = result.board.settings.pack
    assert not result.errors and "weigh the same" in one(result.warnings)
    assert {getattr(pack, name) for name in TABLES} == {(1, 1, 1)} and pack.cap_ratio_0 == 770


def test_a_value_that_is_not_used_is_only_a_warning(load):
    result = load(SOC, folding(f"volt_low = <0>; {LIMITS} {weights('1 1 1 1')}"))
    assert not result.errors and "volt_low = <0>" in one(result.warnings)


def test_the_products_overlay_is_usable_without_its_base(load, save):
    result = load(save("product.dtbo", folding(f"{LIMITS} {weights('1 2 3 4')}")))
    assert not result.errors and len(result.cells) == 2 and "&tlmm" in str(result.warnings)
    assert result.board.settings.fault.vol_cutoff_normal == 2900
    assert result.board.settings.pack.weight_factor_chg_0 == (1, 2, 3, 4)


@pytest.mark.parametrize("pasted", [fault(CUTOFF), f"&battery_fault {{ {CUTOFF} }};"])
def test_a_setting_for_a_disabled_node_is_not_lost_in_silence(load, pasted):
    gauge = f"&se0_i2c {{ {chip('ti,bq27541', 0x55)} }};"
    assert 'add status = "okay"' in one(load(SOC + gauge, pasted).warnings)
