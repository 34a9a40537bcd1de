"""`batteryd check`, and the bindings that it uses."""

import json
import re
import subprocess
import sys

import pytest
from board.generated import COMMAND, files
from board.trees import HAT, one
from support.boards import ROOT, board_text

from batteryd.board import bindings
from batteryd.board.vocabulary import GAUGE, NODES, OWN_PREFIX
from batteryd.cli import main

BINDINGS = sorted(bindings.BINDINGS.glob("*.yaml"))
SHIPPED = sorted((ROOT / "dts").glob("*.dts*"))
UNUSED = board_text("handheld", "&fault { vol_cutoff_normal_si = <60>; };")


@pytest.fixture
def check(capsys, save):
    def run(*words):
        words = [save(f"{n}.dts", w) if ";" in w else w for n, w in enumerate(words)]
        status = main(["check", *words, "--json"])
        printed = capsys.readouterr()
        result = json.loads(printed.out)
        assert status == bool(result["errors"]) and not printed.err
        return result

    return run


def test_the_json_says_what_the_daemon_would_use(check):
    result = check(HAT, "&battery_fault { vol_cutoff_normal = <3200>; };")
    modules = result.pop("modules")
    assert result == {
        "gauges": [{"compatible": "maxim,max17048", "address": 54, "node": "/i2c1/ups@36"}],
        "battery": {"charge-full-design-microamp-hours": 5000000},
        "warnings": [],
        "errors": [],
    }
    assert list(modules) == ["fault", "pack", "capacity", "health", "charger"]
    assert (modules["fault"]["vol_cutoff_normal"], modules["capacity"]["filter_len"]) == (3200, 10)
    assert modules["health"] == {"basp": 1, "iscd": 1, "cfsd": 1, "icm": 1}


def test_every_error_is_listed(check):
    mistakes = """&gauge { reg = <0>; }; &battery { voltage-max-design-microvolt = <4200>; };
        &fault { vol_cutoff_normal = <1>; vol_cutoff_sleep = <2>; }; &ui { filter_len = <0>; };"""
    assert len(check(board_text("handheld", mistakes))["errors"]) == 5
    assert len(check("missing.dtb", HAT, "broken {;")["errors"]) == 2


def test_files_keep_their_order_among_the_options(check, save, tmp_path):
    save("include/cutoff.h", "#define CUTOFF 3200\n")
    later = "#include <cutoff.h>\n&fault { vol_cutoff_normal = <CUTOFF>; };"
    result = check(f"-I{tmp_path}/include", "--board", board_text("ups"), later)
    assert result["modules"]["fault"]["vol_cutoff_normal"] == 3200


def test_files_may_stand_on_both_sides_of_an_option(check, save, tmp_path):
    save("include/cutoff.h", "#define CUTOFF 3200\n")
    second = "&fault { vol_cutoff_normal = <3300>; vol_cutoff_sleep = <3400>; };"
    third = "#include <cutoff.h>\n&fault { vol_cutoff_normal = <CUTOFF>; };"
    result = check(board_text("ups"), "--board", second, "-I", f"{tmp_path}/include", third)
    fault = result["modules"]["fault"]
    assert (fault["vol_cutoff_normal"], fault["vol_cutoff_sleep"]) == (3200, 3400)


def test_a_kernels_include_folder_brings_its_other_architectures(check, save, tmp_path):
    save("include/dt-bindings/none.h", "")
    save("scripts/dtc/include-prefixes/arm/pack.dtsi", board_text("ups"))
    assert check(f"-I{tmp_path}/include", save("a.dts", "#include <arm/pack.dtsi>\n"))["gauges"]


@pytest.mark.parametrize(
    ("files", "line"),
    [
        (["waveshare-ups-hat"], "Shunt      0.1 ohm (100 milliohm)"),
        (["waveshare-ups-hat", "&gauge { /delete-property/ shunt-resistor; };"], "is assumed"),
        (["waveshare-ups-hat-d"], "wired the other way round"),
        (["waveshare-ups-hat"], "3150 mV per cell (6.3 V for the pack)"),
        (["x728"], "ageing (basp), leaks (iscd)"),
        (["x728", "&battery_ui_capacity { filter_len = <5>; };"], "Updates that the shown"),
    ],
)
def test_the_summary_is_in_plain_words(capsys, save, files, line):
    assert main(["check", *(save("more.dts", f) if ";" in f else f for f in files)]) == 0
    assert line in capsys.readouterr().out


def test_people_get_a_summary_or_the_errors(batteryd, save):
    done = batteryd("check", save("hat.dts", HAT))
    assert (done.returncode, done.stderr) == (0, "")
    assert "maxim,max17048 at 0x36 on i2c-1" in done.stdout and "5000 mAh" in done.stdout
    done = batteryd("check", save("empty.dts", ""))
    assert (done.returncode, done.stdout) == (1, "") and "there is no gauge" in done.stderr


def test_dtschema_warns_of_what_this_board_leaves_unused(check):
    assert "vol_cutoff_normal_si = <60>: dtschema" in one(check(UNUSED)["warnings"])


def test_dtschema_repeats_nothing_and_lets_vendors_be(check):
    patch = '&ui { shutdown_vth = <1>; vendor_knob = <1>; filter_len = "5"; };'
    assert ": dtschema:" not in one(check(board_text("handheld", patch))["warnings"])


def test_dtschema_is_optional(check, monkeypatch):
    monkeypatch.setitem(sys.modules, "dtschema", None)
    monkeypatch.setattr(bindings, "validator", bindings.validator.__wrapped__)
    assert check(UNUSED)["warnings"] == []


def test_the_service_does_not_wait_for_dtschema(check):
    assert check("--before-start", UNUSED)["warnings"] == []


def test_the_bindings_and_the_manual_follow_the_settings():
    stale = [path.name for path, text in files() if not path.exists() or path.read_text() != text]
    assert not stale, f"run `{COMMAND}` and commit what it changes"


def test_the_bindings_are_valid():
    command = [sys.executable, "-c", "from dtschema.doc_validate import main; main()", *BINDINGS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_the_loader_and_the_bindings_know_the_same_properties():
    text = "".join(path.read_text() for path in BINDINGS)
    bound = set(re.findall(rf"(?m)^  ({OWN_PREFIX}[\w-]+):", text))
    known = {name for names in (GAUGE, *NODES.values()) for name in names} | {"batteryd,bus-number"}
    own = {name for name in known if name.startswith(OWN_PREFIX)}
    assert bound == own


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_a_shipped_overlay_is_sound_and_meets_the_bindings(check, path):
    result = check(str(path))
    assert result["gauges"] and result["errors"] + result["warnings"] == []
    compiled = subprocess.run(["dtc", "-q", "-O", "dtb", path], capture_output=True, check=True)
    waiting = bindings.validator().decode_dtb(compiled.stdout)
    while waiting:
        node = waiting.pop()
        waiting += [v for k, v in node.items() if isinstance(v, dict) and "fixups" not in k]
        errors = bindings.validator().iter_errors(node, filter=["batteryd,", "huawei,"])
        assert [error.message for error in errors] == []
