"""What an overlay's labels and paths mean, also where the tree that defines them is missing."""

import re

from batteryd.board.tree import Node, as_cell, as_string

BUS_NUMBER = "batteryd,bus-number"
BATTERY = "simple-battery"

_PI_BUSES = {"i2c_arm": "i2c1", "i2c_vc": "i2c0"}
# Huawei's product overlays adjust these by label, and only the processor's tree declares them.
_DECLARED_ELSEWHERE = {
    "battery_fault": "huawei,battery_fault",
    "battery_1s2p": "huawei,battery_1s2p",
    "battery_ui_capacity": "huawei,battery_ui_capacity",
    "battery_fake_cap": "huawei,battery_fake_cap",
    "battery_soh": "huawei,battery-soh",
    "huawei_batt_soh": "huawei,battery-soh",
    "battery": BATTERY,
}
WELL_KNOWN_LABELS = ("gpio", *_PI_BUSES, *_DECLARED_ELSEWHERE)


def labelled(base: Node, label: str, file: str) -> Node:
    """The node of that label, or the one that it must mean, or else a new placeholder."""
    if node := base.named_in("__symbols__", label):
        return node
    if label in _PI_BUSES:
        return labelled(base, _PI_BUSES[label], file)
    if number := bus_named(label):
        return _bus(base, int(number), file)
    if compatible := _DECLARED_ELSEWHERE.get(label):
        found = list(base.compatible_with(compatible, disabled_too=True))
        if len(found) == 1:
            return found[0]
        if not found and label not in base.children:
            return _placeholder(base, label, file, {"compatible": as_string(compatible)})
    if node := base.children.get(label):
        return node
    if label == "gpio":
        return _placeholder(base, label, file, {"gpio-controller": b"", "#gpio-cells": as_cell(2)})
    node = _placeholder(base, label, file)
    node.unresolved = f"&{label}"
    return node


def at_path(base: Node, path: str) -> Node | None:
    """A `target-path`, which may begin with an alias."""
    alias, _, rest = path.partition("/")
    start = base.named_in("aliases", alias) if alias else base
    return start and base.find(f"{start.path}/{rest}")


def stand_in_for_path(base: Node, path: str, file: str) -> Node:
    if bus_named(_PI_BUSES.get(path, path)):
        return labelled(base, path, file)
    node = base
    for name in filter(None, path.split("/")):
        node = node.children.get(name) or _placeholder(node, name, file)
    if path not in ("/aliases", "/chosen"):
        node.unresolved = path
    return node


def bus_named(name: str) -> str | None:
    """The N of `i2cN`."""
    found = re.fullmatch(r"i2c([0-9]{1,6})", name)
    return found[1] if found else None


def _bus(base: Node, number: int, file: str) -> Node:
    """/dev/i2c-N: the tree's own node for it, if it has one."""
    cell = as_cell(number)
    stated = (node for node in base.devices() if node.properties.get(BUS_NUMBER) == cell)
    return (
        base.named_in("aliases", f"i2c{number}")
        or next(stated, None)
        or _placeholder(base, f"i2c{number}", file, {BUS_NUMBER: cell})
    )


def _placeholder(parent: Node, name: str, file: str, properties: dict[str, bytes] = {}) -> Node:
    node = parent.child(name, file)
    node.placeholder = True
    node.properties.update(properties)
    return node
