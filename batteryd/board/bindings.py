"""dtschema's opinion of the nodes that batteryd has bindings for. Only `check` asks for it."""

from contextlib import redirect_stderr
from functools import cache
from io import StringIO
from pathlib import Path
from typing import Any

import libfdt

from batteryd.board.findings import Findings, numbers
from batteryd.board.tree import Node, as_cell
from batteryd.board.vocabulary import NODES, OWN_PREFIX, home_of
from batteryd.model.board import MODULE_COMPATIBLES
from batteryd.model.errors import reason
from batteryd.model.text import one_line

BINDINGS = Path(__file__).parents[1] / "dts/bindings"
# A node is judged by itself, and the loader has followed these already.
_REFERENCES = ("batteryd,gauges", "batteryd,alert-gpios")


def check_bindings(root: Node, findings: Findings) -> None:
    """Adds warnings about what the loader let pass, mostly values that this board leaves unused."""
    subjects = [(node, found) for node in root.devices() if (found := _subject(node, findings))]
    try:
        with redirect_stderr(StringIO()):  # dtschema prints what it also returns
            for node, properties in subjects:
                for name, message in _complaints(node, properties).items():
                    problem = f"dtschema: {one_line(message, 120)}"
                    findings.add(node, name, problem, "see its binding", fatal=False)
    except ImportError:
        pass  # it is optional
    except Exception as error:  # another version of it must not fail a sound board
        findings.warnings.append(f"dtschema could not run: {one_line(reason(error), 200)}")


def _subject(node: Node, findings: Findings) -> dict[str, bytes]:
    """The properties of batteryd's that nothing has been said about. Vendors' own are left out."""
    compatibles = node.strings("compatible")
    module = next((name for name in compatibles if name in MODULE_COMPATIBLES), None)
    found = {}
    for name in node.properties:
        ours = name in NODES[module] if module else name.startswith(OWN_PREFIX)
        if ours and home_of(name) and name not in _REFERENCES:
            cells = numbers(node, name) if module else None  # Huawei writes numbers as strings
            found[name] = node.properties[name] if cells is None else b"".join(map(as_cell, cells))
    found.pop("batteryd,bus-number", None)  # alone it is not worth the second that dtschema takes
    return {name: v for name, v in found.items() if (node, name) not in findings.faulted}


def _complaints(node: Node, properties: dict[str, bytes]) -> dict[str, str]:
    writer = libfdt.FdtSw()
    writer.finish_reservemap()
    with writer.add_node(""), writer.add_node("subject"):
        compatible = next((name for name in node.strings("compatible") if name in NODES), None)
        if compatible:
            writer.property_string("compatible", compatible)
        for name, value in properties.items():
            writer.property(name, value)
    subject = validator().decode_dtb(bytes(writer.as_fdt().as_bytearray()))[0]["subject"]
    subject["$nodename"] = [node.name]
    errors = validator().iter_errors(subject, filter=["batteryd,", "huawei,"])
    return {error.path[0]: error.message for error in errors if error.path}


@cache
def validator() -> Any:
    import dtschema

    return dtschema.DTValidator([str(BINDINGS)])
