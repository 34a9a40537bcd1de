"""Flattened devicetrees, read through libfdt."""

import libfdt

from batteryd.board.tree import Node
from batteryd.model.errors import UserError

MAGIC = b"\xd0\x0d\xfe\xed"
MAX_DEPTH = 64
_HEADER_BYTES = 40


def parse_blob(data: bytes, file: str) -> Node:
    def damaged(how: str) -> UserError:
        return UserError(f"{file}: the blob is damaged ({how})", "copy or compile it again")

    size = int.from_bytes(data[4:8], "big")
    if len(data) < max(size, _HEADER_BYTES):  # libfdt trusts the header about this
        raise damaged(f"it ends after {len(data)} bytes of {size}")
    try:
        return _read_node(libfdt.FdtRo(data), 0, Node("", file), 0)
    except (libfdt.FdtException, ValueError, TypeError) as error:
        raise damaged(str(error)) from None


def _read_node(fdt: libfdt.FdtRo, offset: int, node: Node, depth: int) -> Node:
    if depth > MAX_DEPTH:
        raise ValueError(f"nodes are nested more than {MAX_DEPTH} deep")
    at = fdt.first_property_offset(offset, libfdt.QUIET_NOTFOUND)
    while at >= 0:
        prop = fdt.get_property_by_offset(at)
        node.properties[prop.name] = bytes(prop)
        at = fdt.next_property_offset(at, libfdt.QUIET_NOTFOUND)
    at = fdt.first_subnode(offset, libfdt.QUIET_NOTFOUND)
    while at >= 0:
        _read_node(fdt, at, node.child(fdt.get_name(at), node.file), depth + 1)
        at = fdt.next_subnode(at, libfdt.QUIET_NOTFOUND)
    return node
