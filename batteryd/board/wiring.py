"""`gpio-charger` nodes and the gauges' alert lines."""

from collections.abc import Sequence

from batteryd.board.findings import Findings
from batteryd.board.tree import Node
from batteryd.model.board import CellSpec
from batteryd.model.wiring import Wiring


def read_wiring(root: Node, cells: Sequence[CellSpec], findings: Findings) -> Wiring:
    return Wiring()
