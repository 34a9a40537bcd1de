"""The `huawei,battery-soh` node."""

from batteryd.board.findings import Findings, numbers
from batteryd.board.tree import Node
from batteryd.model.board import BUILT_IN_PLUGINS, HealthSettings


def read_health(root: Node, findings: Findings) -> HealthSettings:
    node = next(root.compatible_with(HealthSettings.compatible), None)
    if node is None:
        return HealthSettings()
    # Any other name may be that of a plug-in from another package.
    enabled = {name: numbers(node, name) != (0,) for name in node.properties}
    enabled.update({name: findings.number(node, name, 0, 1) == 1 for name in BUILT_IN_PLUGINS})
    return HealthSettings(enabled)
