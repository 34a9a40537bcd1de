"""Raspberry Pi overlay parameters, as in config.txt: `i2c-sensor.dtbo,max17040,i2c3`.

Each property of `__overrides__` is one parameter: a run of phandles, each followed by a string
that says what to change in that node.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from batteryd.board.tree import Node, as_string
from batteryd.model.errors import UserError, did_you_mean
from batteryd.model.text import integer, one_line, quoted

_TRUTH = dict.fromkeys(("on", "true", "yes", "y", "okay", "up"), 1)
_TRUTH |= dict.fromkeys(("off", "false", "no", "n", "disabled", "down"), 0)
_WIDTHS = {".": 1, ";": 2, ":": 4, "#": 8}
_CHANGE = re.compile(
    r"(?P<name>#?[^.;:#?!\[={]+)(?:(?P<width>[.;:#])(?P<offset>\d{1,4})|(?P<kind>[?!\[]))?"
    r"(?P<tail>[={].*)?",
    re.DOTALL,
)
_CELL = "\0"  # in a declaration, before the eight hex digits of a cell that was embedded in it


class _DamagedError(Exception):
    """The overlay's declaration is at fault, not the user's value."""


def apply_parameters(top: Node, parameters: Sequence[str], nodes: Mapping[int, Node]) -> None:
    """`nodes` are by phandle."""
    declared = top.children.get("__overrides__", Node("", top.file))
    for parameter in parameters:
        name, equals, value = (part.strip() for part in parameter.partition("="))
        place = f"{top.file}: parameter {quoted(parameter)}"
        if name not in declared.properties:
            raise UserError(f"{place}: there is no such parameter", _offer(name, declared))
        try:
            for phandle, change in _declarations(declared.properties[name]):
                if phandle == 0:
                    _switch_fragments(top, change, value if equals else "on")
                elif phandle in nodes:
                    _change(nodes[phandle], change, value if equals else "on", top.file)
                else:
                    raise _DamagedError
        except _DamagedError:
            problem = f"{place}: its declaration in /__overrides__ is damaged"
            raise UserError(problem, "correct the overlay, or compile it again") from None
        except ValueError as error:
            raise UserError(f"{place}: that value does not fit", f"give {error}") from None


def _offer(name: str, declared: Node) -> str:
    known = sorted(declared.properties)
    if meant := did_you_mean(name, known):
        return f"did you mean {one_line(meant)}?"
    return f"it takes: {one_line(', '.join(known), 300)}" if known else "this file takes none"


def _declarations(data: bytes) -> Iterator[tuple[int, str]]:
    at = 0

    def text() -> str:
        nonlocal at
        start, at = at, data.find(b"\0", at) + 1
        if not at:
            raise _DamagedError
        return data[start : at - 1].decode(errors="replace")

    def cell() -> bytes:
        nonlocal at
        if (at := at + 4) > len(data):
            raise _DamagedError
        return data[at - 4 : at]

    while at < len(data):
        phandle, parts = int.from_bytes(cell(), "big"), [text()]
        in_table = "{" in parts[0]
        while in_table and not parts[-1].endswith("}"):  # cells break a table into pieces
            embedded = _CELL + cell().hex() if parts[-1].endswith("=") else ""
            piece = text()
            parts += [embedded, piece if piece == "}" else f",{piece.removeprefix(',')}"]
        if phandle and parts[-1].endswith("=") and at < len(data):
            parts.append(_CELL + cell().hex())
        yield phandle, "".join(parts)


def _switch_fragments(top: Node, switches: str, value: str) -> None:
    for how, number in re.findall(r"([-+=!])(\d+)", switches):
        fragment = top.children.get(f"fragment@{number}") or top.children.get(f"fragment-{number}")
        if fragment is None:
            raise _DamagedError
        awake = how == "+" or (how != "-" and _is_on(value) == (how == "="))
        old, new = ("__dormant__", "__overlay__") if awake else ("__overlay__", "__dormant__")
        if old in fragment.children:
            _rename(fragment.children[old], new)


def _change(node: Node, declaration: str, value: str, file: str) -> None:
    change = _CHANGE.fullmatch(declaration)
    if change is None:
        raise _DamagedError
    name, kind, tail = change["name"], change["kind"], change["tail"] or ""
    if tail:
        value = tail[1:] if tail[0] == "=" else _look_up(tail[1:-1], value)
    if value.startswith(_CELL):
        value = f"0x{value[1:]}"
    if change["width"]:
        _write_number(node, name, int(change["offset"]), _WIDTHS[change["width"]], value, file)
    elif kind == "[":
        digits = value.replace(":", "").replace(" ", "")
        if not re.fullmatch(r"([0-9a-fA-F]{2})*", digits):
            raise ValueError("bytes in hexadecimal, like 01:ab")
        node.put(name, bytes.fromhex(digits), file)
    elif kind:
        node.properties.pop(name, None)
        if _is_on(value) == (kind == "?"):
            node.put(name, b"", file)
    elif name == "status":
        node.put(name, as_string("okay" if _is_on(value) else "disabled"), file)
    elif name == "name":
        _rename(node, value)
    else:
        node.put(name, as_string(value), file)


def _look_up(table: str, value: str) -> str:
    """`key=result` pairs. A key alone lets the value through, and an empty key fits all."""
    rows = [row.partition("=") for row in re.findall(r"((?:'[^']*'|[^,])*),", f"{table},")]
    results = {key.strip("'"): to.strip("'") if equals else value for key, equals, to in rows}
    for key in (value, ""):
        if key in results:
            return results[key]
    raise ValueError(f"one of: {one_line(', '.join(results), 300)}")


def _write_number(node: Node, name: str, offset: int, width: int, value: str, file: str) -> None:
    number = _number(value)
    if number is None or not -(256**width) // 2 <= number < 256**width:
        raise ValueError(f"a whole number that fits {8 * width} bits, in decimal or with 0x")
    number %= 256**width
    old = node.properties.get(name, b"").ljust(offset + width, b"\0")
    node.put(name, old[:offset] + number.to_bytes(width, "big") + old[offset + width :], file)
    if name == "reg" and offset == 0:
        _rename(node, f"{node.name.partition('@')[0]}@{number:x}")


def _rename(node: Node, name: str) -> None:
    parent = node.parent
    if parent is not None and name not in parent.children:
        node.name = name
        parent.children = {child.name: child for child in parent.children.values()}


def _number(value: str) -> int | None:
    return _TRUTH.get(value.lower(), integer(value))


def _is_on(value: str) -> bool:
    number = _number(value)
    if number is None:
        raise ValueError("on or off")
    return number != 0
