"""Every kind of board file, and the machine's own board."""

import gzip
import zlib
from pathlib import Path

import pytest
from board.trees import BASE, GAUGE, HAT, PLUGIN, battery, dtbo_image, fault, one
from support.boards import board_text

from batteryd.board import files
from batteryd.cli.support.boards import include_folder

CUTOFF = fault("\n  vol_cutoff_normal = <3200>;  // 截止电压 };\n")
UPS = board_text("ups")


def cutoff(result):
    return result.clean().board.settings.fault.vol_cutoff_normal


def unfold(node, folder):
    """As the kernel shows a tree."""
    folder.mkdir()
    (folder / "name").write_bytes(node.name.encode() + b"\0")
    for name, value in node.properties.items():
        (folder / name).write_bytes(value)
    for name, child in node.children.items():
        unfold(child, folder / name)


@pytest.fixture
def live(tmp_path, monkeypatch, load):
    """A machine whose files are in board.d. Calling it gives the machine a devicetree."""
    monkeypatch.setattr(files, "LIVE_TREE", tmp_path / "base")
    monkeypatch.setattr(files, "BOARD_FOLDER", tmp_path / "board.d")

    def boot(source, *, symbols=True):
        tree = load(source).tree
        if not symbols:
            del tree.children["__symbols__"]
        unfold(tree, tmp_path / "base")

    return boot


def test_the_live_tree_alone_is_a_board(live, load):
    live(board_text("handheld"))
    result = load().clean()
    assert result.places == [(3, 0x55)] and result.board.battery.design_mah == 4000


def test_a_machine_with_nothing_is_told_of_init(live, load):
    assert "batteryd init" in one(load().errors)


@pytest.mark.parametrize(
    ("tree", "symbols", "bus_node"),
    [
        (None, False, None),
        (BASE, True, "/soc/i2c@7000"),
        (BASE, False, "/soc/i2c@7000"),
        (BASE.replace("i2c1 = &i2c1;", ""), False, None),
        (f'{BASE} &i2c1 {{ status = "okay"; {GAUGE} }};', False, "/soc/i2c@7000"),
        (f"{BASE.replace('i2c1 = &i2c1;', '')} &unnumbered {{ {GAUGE} }};", False, None),
    ],
)
def test_a_hats_overlay_gives_one_gauge_on_any_machine(live, load, save, tree, symbols, bus_node):
    if tree:
        live(tree, symbols=symbols)
    save("board.d/hat.dtso", HAT)
    result = load().clean()
    assert [(gauge.bus, gauge.bus_node) for gauge in result.gauges] == [(1, bus_node)]
    assert result.board.battery.design_mah == 5000


def test_board_d_is_read_in_order_without_its_leftovers(live, load, save):
    save("board.d/10-hat.dts", HAT)
    save("board.d/20-cutoff", fault("vol_cutoff_normal = <3000>;"))
    save("board.d/30-cutoff.dts", CUTOFF)
    save("board.d/40-notes.dts", "// nothing yet")
    for name in "x.dts~ .x.dts.swp #x.dts# x.dts.dpkg-old x.dts.bak README old/x.dts".split():  # noqa: SIM905
        save(f"board.d/{name}", "not a tree")
    assert cutoff(load()) == 3200


def test_a_numbered_bus_node_does_not_double_the_live_trees_gauge(live, load, save):
    live(f"{BASE} &unnumbered {{ {GAUGE} }};")
    save("board.d/ups.dts", UPS)
    assert load().clean().places == [(1, 0x36)]


def test_an_empty_file_is_warned_of(load, save):
    assert "cell.dts: it is empty" in one(load(UPS, save("cell.dts", "")).warnings)


def test_a_name_in_board_d_can_carry_parameters(live, load, save):
    save("board.d/hat.dtso,addr=0x37", HAT + '/ { __overrides__ { addr = <&gauge>, "reg:0"; }; };')
    assert load().clean().places == [(1, 0x37)]


def test_a_folder_of_board_files_is_not_taken_for_a_tree(load, save):
    folder = str(Path(save("boards/hat.dts", HAT)).parent)
    assert f"{folder}/*" in one(load(folder).errors)


@pytest.mark.parametrize(
    "saved",
    [
        CUTOFF.replace("\n", "\r\n").encode("utf-8-sig"),
        CUTOFF.replace("\n", "\r").encode("utf-16"),
        CUTOFF.encode("gbk"),
        CUTOFF.replace("3200", "\x1b[1;31m3200\x1b[0m").encode(),
        f"```dts\n{CUTOFF}```\n".encode(),
        CUTOFF.replace(" ", "\u00a0").encode(),
        CUTOFF.replace('"huawei,battery_fault"', "\u201chuawei,battery_fault\u201d").encode(),
        f"// no /dts-v1/; here\n/ {{ {CUTOFF} }};".encode(),
        f"/dts-v1/;\n{CUTOFF}".encode(),
        b"&fault { vol_cutoff_normal = <3200>; };",
        b"/dts-v1/;\n/ { };\n&fault { vol_cutoff_normal = <3200>; };",
        b"&battery_fault { vol_cutoff_normal = <3200>; };",
        b"#define CUTOFF (3000 + 200)\n&fault { vol_cutoff_normal = <CUTOFF>; };",
    ],
)
def test_a_pasted_setting_counts_however_it_was_saved(load, save, saved):
    assert cutoff(load(UPS, save("my cutoff.txt", saved))) == 3200


def test_pasted_nodes_may_refer_to_each_other_and_to_the_board(load):
    pasted = f"""
        {battery("charge-full-design-microamp-hours = <900000>;", "cell: lipo")}
        &gauge {{ monitored-battery = <&cell>; batteryd,alert-gpios = <&gpio 4 GPIO_ACTIVE_LOW>; }};
        &cell {{ device-chemistry = "lithium-ion-polymer"; }};
    """
    board = load(UPS, pasted).clean().board
    assert (board.battery.design_mah, board.battery.chemistry) == (900, "lithium-ion-polymer")
    assert board.cells[0].gauges[0].properties["batteryd,alert-gpios"][4:] == b"\0\0\0\4\0\0\0\1"


def test_a_gauge_pasted_without_its_bus_adjusts_the_boards(load):
    [gauge] = load(UPS, GAUGE.replace("max17048", "max17049")).clean().gauges
    assert (gauge.compatible, gauge.bus) == ("maxim,max17049", 1)


def test_a_later_file_can_delete(load):
    assert cutoff(load(UPS, CUTOFF, "&fault { /delete-property/ vol_cutoff_normal; };")) == 3150
    assert cutoff(load(UPS, CUTOFF, "/delete-node/ &fault;")) == 3150
    assert load(UPS, "&bus { /delete-node/ gauge@36; };").gauges == []


def test_includes_are_found_beside_the_file_and_through_the_option(load, save, tmp_path):
    save("include/dt-bindings/cutoff.h", "#define CUTOFF 3200\n")
    save("boards/ups.dtsi", UPS)
    save("boards/inner.dtsi", "vol_cutoff_normal = <CUTOFF>;\n")
    text = (
        '#include "ups.dtsi"\n#include <dt-bindings/cutoff.h>\n&fault {\n#include "inner.dtsi"\n};'
    )
    board = save("boards/board.dts", text)
    folder = Path(include_folder(f"{tmp_path}/include/")).absolute()  # as for a reload
    assert cutoff(load(board, str(folder))) == 3200
    error = one(load(board).errors)
    assert "board.dts: line 2" in error and "dt-bindings/cutoff.h" in error and "-I DIR" in error


def test_dtcs_own_include_may_bring_the_header(load, save):
    save("ups.dtsi", UPS)
    assert cutoff(load('/include/ "ups.dtsi"\n&fault { vol_cutoff_normal = <3200>; };')) == 3200


@pytest.mark.parametrize("before", ["\n", "/dts-v1/; / { };\n", "#define UNUSED\n"])
def test_a_syntax_error_has_its_file_and_line(load, before):
    error = one(load(UPS, f"{before}node {{\n  a = <1>;\n  b = 2;\n}};").errors)
    assert '1.dts: line 4, "b = 2;"' in error


def test_a_pasted_node_that_is_cut_short_is_faulted_at_its_end(load):
    assert 'line 3, "}"' in one(load(UPS, "node {\n  a = <1>;\n}").errors)


def test_an_error_in_an_include_has_that_file_and_line(load, save):
    save("part.dtsi", "/ {\n  a = oops;\n};\n")
    error = one(load('/dts-v1/;\n#include "part.dtsi"\n').errors)
    assert 'part.dtsi: line 2, "a = oops;"' in error


def test_a_missing_compiler_is_named(load, monkeypatch):
    monkeypatch.setenv("PATH", "/nowhere")
    assert "install device-tree-compiler" in one(load(UPS).errors)


@pytest.mark.parametrize(
    "bundle",
    [
        b"".join,
        dtbo_image,
        lambda blobs: dtbo_image(blobs, zlib.compress),
        lambda blobs: dtbo_image(blobs, gzip.compress),
    ],
)
def test_one_entry_of_a_container_is_chosen(load, save, bundle):
    sources = [f"{PLUGIN} &{{/}} {{ a; }};", HAT + '/ { model = "B"; };', HAT.replace("c1", "c2")]
    image = save("dtbo.img", bundle([Path(save("x.dtbo", s)).read_bytes() for s in sources]))
    result = load(image)
    assert result.places == [(1, 0x36)] and 'entry 1 ("B")' in one(result.warnings)
    assert load(f"{image},entry=2").clean().places == [(2, 0x36)]
    assert "give 0 to 2" in one(load(f"{image},entry=3").errors)
