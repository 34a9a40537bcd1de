"""From devicetree files to a frozen, validated `Board`. Internal."""

from collections.abc import Collection, Sequence

from batteryd.board.cells import read_cells
from batteryd.board.files import load_tree
from batteryd.board.findings import Findings
from batteryd.board.health import read_health
from batteryd.board.modules import read_settings
from batteryd.board.wiring import read_wiring
from batteryd.model.board import Board


def load_board(files: Sequence[str], compatibles: Collection[str]) -> Board:
    """Each file is an overlay on those before it. `compatibles` are those that have a driver."""
    root = load_tree(files)
    findings = Findings()
    cells = read_cells(root, compatibles, findings)
    findings.refuse_errors()
    settings = read_settings(root, cells, findings)
    health = read_health(root, findings)
    wiring = read_wiring(root, cells, findings)
    findings.refuse_errors()
    return Board(cells, settings, health, tuple(findings.warnings), wiring)
