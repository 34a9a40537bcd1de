"""The boards in tests/boards, with devicetree text added."""

import tempfile
from functools import cache
from pathlib import Path

from batteryd.cli.support.boards import board_from

ROOT = Path(__file__).parents[2]
BOARDS = ROOT / "tests/boards"


def board_text(name, patch=""):
    return (BOARDS / f"{name}.dts").read_text() + patch + "\n"


@cache
def board(name, patch=""):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.dts")
        path.write_text(board_text(name, patch))
        return board_from([str(path)])
