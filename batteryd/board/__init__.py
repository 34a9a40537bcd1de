"""From devicetree files to a frozen, validated `Board`. Internal."""

from collections.abc import Container, Sequence

from batteryd.board.cells import read_cells
from batteryd.board.files import load_tree
from batteryd.board.findings import Findings
from batteryd.board.health import read_health
from batteryd.board.modules import read_settings
from batteryd.model.board import Board


def load_board(files: Sequence[str], compatibles: Container[str]) -> Board:
    """Each file is an overlay on those before it. `compatibles` are those that have a driver."""
    root = load_tree(files)
    findings = Findings()
    cells = read_cells(root, compatibles, findings)
    findings.refuse_errors()
    settings = read_settings(root, cells, findings)
    health = read_health(root, findings)
    findings.refuse_errors()
    return Board(cells, settings, health, tuple(findings.warnings))
