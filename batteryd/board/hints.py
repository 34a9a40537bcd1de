"""What a tree's author most likely meant: misspelt names, missing labels and near-gauges."""

import re
from collections.abc import Collection, Iterable

from batteryd.board.findings import Findings
from batteryd.board.gauges import LINK, driver_of, switched_off_by, watches_a_rail
from batteryd.board.labels import BATTERY, WELL_KNOWN_LABELS
from batteryd.board.tree import Node
from batteryd.board.vocabulary import GAUGE, NODES, OWN_PREFIX, home_of, plain
from batteryd.model.board import KERNEL_GAUGES, MODULE_COMPATIBLES
from batteryd.model.errors import did_you_mean
from batteryd.model.text import one_line, quoted

_MAX_NAMED = 6
_MAX_GUESSES = 200  # each costs a millisecond
_OWN_NAME = re.compile(r"bat+er+y?d[,_.-]", re.IGNORECASE)
_READ = (*MODULE_COMPATIBLES, BATTERY, "gpio-charger", *NODES)


def explain_no_gauge(root: Node, compatibles: Collection[str], findings: Findings) -> None:
    problem = "there is no gauge that batteryd has a driver for"
    nodes = [(n, c) for n in root.devices(disabled_too=True) if (c := driver_of(n, compatibles))]
    for node, compatible in nodes:
        if not watches_a_rail(node, compatible) and (off := switched_off_by(node)):
            problem = f"there is no gauge, since this disables {one_line(node.path)}"
            findings.add(off, "status", problem, 'set status = "okay"')
            return
    if nodes:
        problem = f"there is no gauge: a current monitor is one only if it has {LINK}"
        remedy = f"if it measures the battery, add {LINK} = <&battery> and that {BATTERY} node"
        findings.add(nodes[0][0], "", problem, remedy)
    else:
        remedy = (
            "add a node with a gauge's compatible and reg under an I2C bus: see `batteryd init`"
        )
        findings.add(root, "", problem, remedy)


def report_unresolved(root: Node, gauges: Collection[Node], findings: Findings) -> None:
    """An overlay that brings a gauge may be written for a base that is not here, and still serve.

    In any other file an unknown label is a mistake. So it is where there is a base, if it costs
    something that batteryd reads.
    """
    unresolved = [node for node in root.walk() if node.unresolved]
    if not unresolved:
        return
    symbols = root.children.get("__symbols__", Node("", ""))
    labels = [*symbols.properties, *WELL_KNOWN_LABELS]
    with_gauge = {gauge.file_of("compatible") for gauge in gauges}
    needed = {node for gauge in gauges for node in (*gauge.lineage(), gauge.linked(LINK))}
    passed_over: dict[str, list[str]] = {}
    for count, node in enumerate(unresolved):
        matters = node in needed or any(map(home_of, node.properties))
        fatal = node.file not in with_gauge or (matters and not root.placeholder)
        name = one_line(node.unresolved, 80)
        if not fatal and not matters:
            passed_over.setdefault(node.file, []).append(name)
            continue
        remedy = "correct it, or give the tree that has it (compiled with -@) as an earlier file"
        if count < _MAX_NAMED and name[0] == "&" and (meant := _nearest(name[1:], labels)):
            remedy = f"did you mean &{one_line(meant)}?"
        findings.add_about(node.file, f"{name} is not defined", remedy, fatal=fatal)
    for file, names in passed_over.items():
        more = f" and {len(names) - _MAX_NAMED} more" * (len(names) > _MAX_NAMED)
        problem = f"not defined, and so without effect: {', '.join(names[:_MAX_NAMED])}{more}"
        remedy = "correct them, or give the base tree as an earlier file"
        findings.add_about(file, problem, remedy, fatal=False)


def report_misspellings(
    root: Node, gauges: Collection[Node], compatibles: Collection[str], findings: Findings
) -> None:
    chips = {name.rpartition(",")[2]: name for name in compatibles if name not in KERNEL_GAUGES}
    chip = re.compile(f"(?:{'|'.join(map(re.escape, sorted(chips, key=len)[::-1]))})(?![0-9])")
    modules = {plain(name): name for name in _READ}
    for node in root.devices():
        names = node.strings("compatible")
        known = [name for c in names for name in NODES.get(c, ())]
        if node in gauges:
            known += GAUGE
        _properties(node, known, findings)
        if not names or any(name in compatibles or name in _READ for name in names):
            continue
        text = " ".join(names).lower()
        if meant := modules.get(plain(names[0])):
            findings.add(node, "compatible", "this is ignored", _meant(meant), fatal=False)
        elif "reg" in node.properties:
            found = chip.search(text)
            likely = chips.get(found[0]) if found else None
            if not gauges and not likely and re.search("gauge|batt", node.name):
                likely = did_you_mean(names[0], list(compatibles))
            if likely and not watches_a_rail(node, likely):
                remedy = f"if the chip is a {likely}, add {quoted(likely)} to the list"
                findings.add(node, "compatible", "no driver has that name", remedy, fatal=False)


def _properties(node: Node, known: list[str], findings: Findings) -> None:
    """Vendors have many properties of their own, so only a near miss is worth a word."""
    strangers = [
        name
        for name in node.properties
        if (known or name[:3].lower() == "bat") and name not in known
    ]
    for name in strangers[:_MAX_GUESSES]:
        own, home = _OWN_NAME.match(name), home_of(name)
        if own and home:
            if not _may_hold(node, name):
                findings.add(node, name, "this is ignored", f"move it to {home}", fatal=False)
        elif meant := _nearest(name, known) or (own and _nearest(name, _own_names())):
            findings.add(node, name, "this is ignored", _meant(meant), fatal=False)
        elif own:
            remedy = "batteryd has no such property: see docs/board-files.md"
            findings.add(node, name, "this is ignored", remedy, fatal=False)


def _may_hold(node: Node, name: str) -> bool:
    """Whether a node that its compatible says nothing about is a fit place for the property."""
    if name == "batteryd,bus-number":
        return "compatible" not in node.properties or bool(node.children) or "i2c" in node.name
    return False


def _own_names() -> list[str]:
    names = (*GAUGE, "batteryd,bus-number", *(name for node in NODES.values() for name in node))
    return [name for name in names if name.startswith(OWN_PREFIX)]


def _nearest(name: str, known: Iterable[str]) -> str | None:
    """Case, hyphens and a forgotten `batteryd,` count for nothing."""
    forms = {plain(word): word for word in known}
    return forms.get(did_you_mean(plain(name[:80]), list(forms)) or "")


def _meant(name: str) -> str:
    return f"did you mean {name}?"
