"""The driver in docs/extending.md, installed as another package would be."""

import json
import os
import re

import pytest
from support.boards import ROOT, board_text

ENTRY_POINTS = """
[batteryd.gauges]
acme = acme_gauge:AcmeGauge
broken = acme_gauge:Missing
impostor = acme_gauge:Impostor
"""
IMPOSTOR = """
class Impostor(AcmeGauge):
    compatibles = ("maxim,max17048",)
"""


@pytest.fixture
def installed(tmp_path, batteryd):
    [driver] = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL
    )
    info = tmp_path / "site/acme_gauge-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-gauge\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    (info.parent / "acme_gauge.py").write_text(driver + IMPOSTOR)
    path = os.pathsep.join((str(info.parent), str(ROOT)))
    return lambda *words: batteryd(*words, PYTHONPATH=path)


def test_it_reads_a_dump_and_cannot_replace_a_built_in_driver(installed, tmp_path):
    (tmp_path / "dump").write_text("0x02: be 00\n0x10: d8 0e 0c fe")
    done = installed("read", "--chip", "acme,fg100", "--dump", "dump", "--json")
    assert json.loads(done.stdout)["current_now"] == -500_000
    assert "acme_gauge:Missing (batteryd.gauges) is left out" in done.stderr
    done = installed("read", "--chip", "maxim,max17048", "--dump", "dump", "--json")
    assert json.loads(done.stdout) == {"voltage_now": 3_800_000}


def test_a_board_with_it_replays(installed, tmp_path):
    board = board_text("handheld", '&gauge { compatible = "acme,fg100"; };')
    (tmp_path / "board.dts").write_text(board)
    (tmp_path / "trace.csv").write_text("time_s,voltage_v,current_a\n0,3.8,-1\n")
    done = installed("replay", "trace.csv", "--board", "board.dts", "--json")
    state = json.loads(done.stdout.splitlines()[-1])
    assert (state["model_name"], state["voltage_now"]) == ("fg100", 3_800_000)
