"""Which nodes are gauges, and which cell each of them measures."""

import re
from collections.abc import Container
from dataclasses import replace

from batteryd.board.battery import read_battery
from batteryd.board.findings import Findings
from batteryd.board.tree import Node
from batteryd.model.battery import Battery
from batteryd.model.board import KERNEL_GAUGES, CellSpec, GaugeSpec
from batteryd.model.settings import PackSettings

_ADDRESS_MASK = 0x3FFF_FFFF  # the top two bits of `reg` are flags


def read_cells(root: Node, compatibles: Container[str], findings: Findings) -> tuple[CellSpec, ...]:
    gauges: dict[Node, GaugeSpec] = {}
    for node in root.devices():
        compatible = next((c for c in node.strings("compatible") if c in compatibles), None)
        if compatible is not None:
            gauges[node] = _gauge(node, compatible, findings)
    if not gauges:
        remedy = "add an enabled node with a gauge's compatible and reg under an I2C bus"
        findings.add(root, "", "there is no gauge that batteryd has a driver for", remedy)
        return ()

    groups = _group(root, list(gauges), findings)
    described = [_battery_node(root, group, findings) for group in groups]
    cells = []
    for group, source in zip(groups, described, strict=True):
        battery = Battery() if source is None else read_battery(source, findings)
        if battery.design_mah and described.count(source) > 1:  # one node for the whole pack
            battery = replace(battery, design_mah=battery.design_mah / len(groups))
        cells.append(CellSpec(tuple(gauges[member] for member in group), battery))
    return tuple(cells)


def _gauge(node: Node, compatible: str, findings: Findings) -> GaugeSpec:
    if compatible in KERNEL_GAUGES:
        return GaugeSpec(compatible, 0, node.path, None, node.properties)
    address = next(iter(node.cells("reg")), 0) & _ADDRESS_MASK
    if not 0x03 <= address <= 0x77:
        findings.add(node, "reg", "that is not an I2C address", "give a 7-bit one, like <0x36>")
    bus, bus_node = _bus_number(node, findings), (node.parent or node).path
    return GaugeSpec(compatible, address, node.path, bus, node.properties, bus_node)


def _bus_number(gauge: Node, findings: Findings) -> int | None:
    bus = gauge.parent or gauge
    if aliases := gauge.find("/aliases"):
        for alias in aliases.properties:
            number = re.fullmatch(r"i2c(\d+)", alias)
            if number and aliases.strings(alias) == [bus.path]:
                return int(number[1])
    return findings.number(bus, "batteryd,bus-number", 0, 2**20 - 1)


def _group(root: Node, gauges: list[Node], findings: Findings) -> list[list[Node]]:
    """Each cell's gauges: by `batteryd,gauges`, else by `ic_role`, else in tree order."""
    pack = next(root.compatible_with(PackSettings.compatible), None)
    if pack is not None and "batteryd,gauges" in pack.properties:
        named = [root.by_phandle(phandle) for phandle in pack.cells("batteryd,gauges")]
        found = [node for node in gauges if node in named]
        if len(named) == len(found) == 2:
            return [[node] for node in sorted(found, key=named.index)]
        remedy = "name two enabled gauges, like <&main &aux>"
        findings.add(pack, "batteryd,gauges", "these are not two gauges", remedy)
    if any("ic_role" in node.properties for node in gauges):
        roles = {node: findings.number(node, "ic_role", 0, 1) or 0 for node in gauges}
        return [[n for n in gauges if roles[n] == role] for role in sorted(set(roles.values()))]
    if len(gauges) > 2:
        remedy = "disable the others, or name two with batteryd,gauges on the battery_1s2p node"
        findings.add(gauges[2], "", "a third gauge, and a battery has two cells at most", remedy)
    return [[node] for node in gauges[:2]]


def _battery_node(root: Node, group: list[Node], findings: Findings) -> Node | None:
    """The one that a gauge points at, else the tree's only one."""
    for gauge in group:
        for phandle in gauge.cells("monitored-battery")[:1]:
            node = root.by_phandle(phandle)
            if node is None:
                remedy = "point it at a simple-battery node, like <&battery>"
                findings.add(gauge, "monitored-battery", "there is no such node", remedy)
            return node
    batteries = list(root.compatible_with("simple-battery"))
    return batteries[0] if len(batteries) == 1 else None
