"""The `huawei,battery-soh` node."""

from batteryd.board.findings import Findings, numbers
from batteryd.board.tree import Node
from batteryd.model.board import BUILT_IN_PLUGINS, HealthSettings

_POLICY = "basp_policy"
_COLUMNS = {
    "level": 100,
    "cycles × 100": 10_000_000,
    "capacity %": 200,
    "direct-charge cut in mV": 1000,
    "cut in mV": 1000,
    "current %": 100,
    "mode": 1,
    "report number": 2**31 - 1,
}
_MAX_ROWS = 32


def read_health(root: Node, findings: Findings) -> HealthSettings:
    node = next(root.compatible_with(HealthSettings.compatible), None)
    if node is None:
        return HealthSettings()
    # Any other name may be that of a plug-in from another package.
    enabled = {name: numbers(node, name) != (0,) for name in node.properties}
    enabled.update({name: findings.number(node, name, 0, 1) == 1 for name in BUILT_IN_PLUGINS})
    return HealthSettings(enabled, _policy(node, findings, used=enabled["basp"]))


def _policy(node: Node, findings: Findings, *, used: bool) -> tuple[tuple[int, ...], ...]:
    if _POLICY not in node.properties:
        return ()
    values, width = numbers(node, _POLICY) or (), len(_COLUMNS)
    rows = tuple(values[k : k + width] for k in range(0, len(values), width))
    problem = _problem(rows)
    if problem is None:
        return rows
    remedy = f"give each row {width} numbers: {', '.join(_COLUMNS)}"
    findings.add(node, _POLICY, problem, remedy, fatal=used)
    return ()


def _problem(rows: tuple[tuple[int, ...], ...]) -> str | None:
    if not 0 < len(rows) <= _MAX_ROWS or len(rows[-1]) != len(_COLUMNS):
        return f"that is not 1 to {_MAX_ROWS} whole rows of numbers"
    for number, row in enumerate(rows, 1):
        for (column, highest), value in zip(_COLUMNS.items(), row, strict=True):
            if not 0 <= value <= highest:
                return f"row {number}: the {column} is {value}, which is not from 0 to {highest}"
    return None
