"""Flattened devicetrees, read through libfdt."""

import struct

import libfdt

from batteryd.board.tree import Node
from batteryd.model.errors import UserError

MAGIC = b"\xd0\x0d\xfe\xed"
MAX_BLOB_BYTES = 4 * 2**20  # twice what an arm64 kernel boots with
_HEADER_BYTES = 40
_TOKEN = struct.Struct(">2I")
_BEGIN_NODE, _PROPERTY, _END = 1, 3, 9
_NOT_FOUND = -libfdt.NOTFOUND


def parse_blob(data: bytes, file: str) -> Node:
    def damaged(how: str) -> UserError:
        return UserError(f"{file}: the blob is damaged ({how})", "copy or compile it again")

    size = int.from_bytes(data[4:8], "big")
    if size > MAX_BLOB_BYTES:
        problem = f"{file}: the blob is over {MAX_BLOB_BYTES // 2**20} MiB, by its header"
        raise UserError(problem, "copy or compile it again, with only what the board needs")
    if len(data) < max(size, _HEADER_BYTES):  # libfdt trusts the header about this
        raise damaged(f"it ends after {len(data)} bytes of {max(size, _HEADER_BYTES)}")
    if not data.startswith(MAGIC) or int.from_bytes(data[20:24], "big") < 16:
        raise damaged("its header is not that of a devicetree")
    fdt = bytearray(data)
    try:
        _check_lengths(data[:size])
        libfdt.check_err(libfdt.fdt_check_full(fdt, len(fdt)))
        return _read_node(fdt, 0, Node("", file))
    except SystemError:  # how the binding reports a name that is not text
        raise damaged("a name is unreadable") from None
    except (libfdt.FdtException, ValueError, TypeError) as error:
        raise damaged(str(error).removeprefix("pylibfdt ")) from None


def _check_lengths(data: bytes) -> None:
    """libfdt 1.6, as in Debian 12, loops for ever on a property whose length wraps round."""
    at = int.from_bytes(data[8:12], "big")
    while at + _TOKEN.size <= len(data):
        tag, length = _TOKEN.unpack_from(data, at)
        if tag == _PROPERTY:
            if length > len(data):
                raise ValueError("a property is longer than the blob")
            at += 12 + ((length + 3) & ~3)
        elif tag == _BEGIN_NODE:
            at += (data.index(0, at + 4) - at + 4) & ~3
        elif tag == _END:
            return
        else:
            at += 4


def _read_node(fdt: bytearray, offset: int, node: Node) -> Node:
    """With the plain functions, because the wrappers of `libfdt.Fdt` are slow on a phone's tree."""
    at = libfdt.fdt_first_property_offset(fdt, offset)
    while at >= 0:
        name, value, *_ = libfdt.fdt_get_property_by_offset(fdt, at)
        node.properties[name] = bytes(value)
        at = libfdt.fdt_next_property_offset(fdt, at)
    if at == _NOT_FOUND:
        at = libfdt.fdt_first_subnode(fdt, offset)
    while at >= 0:
        _read_node(fdt, at, node.child(libfdt.fdt_get_name(fdt, at)[0], node.file))
        at = libfdt.fdt_next_subnode(fdt, at)
    libfdt.check_err(at, libfdt.QUIET_NOTFOUND)
    return node
