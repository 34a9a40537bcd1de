"""Applies one tree on top of another.

libfdt's `fdt_overlay_apply` needs a base with every label that the overlay names. A HAT's overlay
has to work with no base at all, so the merge is done here.
"""

import re

from batteryd.board.tree import Node
from batteryd.model.errors import UserError

_BOOKKEEPING = ("__symbols__", "__fixups__", "__local_fixups__")


def apply_overlay(base: Node, top: Node) -> None:
    """`top` is an overlay with fragments, or a whole tree, which is laid on the root."""
    shift = max(max(node.other_phandles | {node.phandle or 0}) for node in base.walk())
    _shift_phandles(top, shift)
    _resolve_labels(base, top)
    labels = top.children.get("__symbols__", Node("", top.file))
    labelled = {label: top.find(labels.strings(label)[0]) for label in labels.properties}
    landed: dict[Node, Node] = {}
    fragments = [node for node in top.children.values() if "__overlay__" in node.children]
    for name in (*_BOOKKEEPING, *(fragment.name for fragment in fragments)):
        top.children.pop(name, None)
    _merge(base, top, landed)
    for fragment in fragments:
        _merge(_target(base, fragment), fragment.children["__overlay__"], landed)
    for label, node in labelled.items():
        if node in landed:
            path = landed[node].path.encode() + b"\0"
            base.child("__symbols__", top.file).put(label, path, top.file)


def _merge(into: Node, body: Node, landed: dict[Node, Node]) -> None:
    landed[body] = into
    for name, value in body.properties.items():
        if name == "phandle" and into.phandle is not None:
            into.other_phandles.add(body.phandle or 0)
        else:
            into.put(name, value, body.file)
    for name, child in body.children.items():
        _merge(into.child(name, body.file), child, landed)


def _target(base: Node, fragment: Node) -> Node:
    found = None
    if phandles := fragment.cells("target"):
        found = base.by_phandle(phandles[0])
    elif paths := fragment.strings("target-path"):
        found = base.find(paths[0])
    if found is None:
        problem = f"{fragment.file}: {fragment.path}: its target is not in the tree"
        raise UserError(problem, "give the tree that it is meant for as an earlier board file")
    return found


def _shift_phandles(top: Node, shift: int) -> None:
    for node in top.walk():
        if node.phandle is not None and not node.path.startswith("/__"):
            node.properties["phandle"] = ((node.phandle + shift) % 2**32).to_bytes(4, "big")
    if mirror := top.children.get("__local_fixups__"):
        for entry in mirror.walk():
            for name in entry.properties:
                for offset in entry.cells(name):
                    path = entry.path.removeprefix("/__local_fixups__")
                    _patch(top, path, name, offset, shift, relative=True)


def _resolve_labels(base: Node, top: Node) -> None:
    fixups = top.children.get("__fixups__", Node("", top.file))
    for label in fixups.properties:
        node = _labelled(base, label, top.file)
        if node.phandle is None:
            taken = (other.phandle or 0 for tree in (base, top) for other in tree.walk())
            node.properties["phandle"] = (max(taken) + 1).to_bytes(4, "big")
        for place in fixups.strings(label):
            path, name, offset = place.rsplit(":", 2)
            _patch(top, path, name, int(offset), node.phandle or 0, relative=False)


def _labelled(base: Node, label: str, file: str) -> Node:
    symbols = base.children.get("__symbols__")
    if symbols and (paths := symbols.strings(label)) and (node := base.find(paths[0])):
        return node
    if bus := re.fullmatch(r"i2c(\d+)", label):
        node = base.child(label, file)
        node.put("batteryd,bus-number", int(bus[1]).to_bytes(4, "big"), file)
        return node
    remedy = "give the tree that defines it, compiled with -@, as an earlier board file"
    raise UserError(f"{file}: the label &{label} is not defined", remedy)


def _patch(top: Node, path: str, name: str, offset: int, value: int, *, relative: bool) -> None:
    node = top.find(path)
    old = node.properties.get(name, b"") if node else b""
    if node is None or not 0 <= offset <= len(old) - 4:
        problem = f"{top.file}: the overlay is damaged (a fixup for {path}:{name} points nowhere)"
        raise UserError(problem, "compile it again")
    if relative:
        value += int.from_bytes(old[offset : offset + 4], "big")
    node.properties[name] = old[:offset] + (value % 2**32).to_bytes(4, "big") + old[offset + 4 :]
