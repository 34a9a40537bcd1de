"""Applies one tree on top of another.

libfdt's `fdt_overlay_apply` needs a base with every label that the overlay names, and knows no
parameters. A HAT's overlay has to work with no base at all, so the merge is done here.
"""

from collections.abc import Sequence

from batteryd.board.labels import at_path, labelled, stand_in_for_path
from batteryd.board.parameters import apply_parameters
from batteryd.board.restated import Restatements
from batteryd.board.tree import PHANDLE_NAMES, Node, as_cell, as_string
from batteryd.model.errors import UserError
from batteryd.model.text import integer, one_line

# A blob cannot say that something is to go, so `source.py` says it with this before the name.
DELETE = "__delete__"
MAX_FRAGMENTS = 4096  # and as many outside labels
_MAX_PASSES = 16  # how long a chain of fragments may be, each aimed at a later one


def _is_fragment(node: Node) -> bool:
    return "__overlay__" in node.children or "__dormant__" in node.children


def is_overlay(top: Node) -> bool:
    return "__fixups__" in top.children or any(map(_is_fragment, top.children.values()))


def _own_nodes(top: Node) -> list[Node]:
    """The root's children that are neither fragments nor bookkeeping."""
    return [
        node
        for node in top.children.values()
        if not _is_fragment(node) and (node.name.startswith(DELETE) or node.name[:2] != "__")
    ]


def by_phandle(*trees: Node) -> dict[int, Node]:
    return {phandle: node for tree in trees for node in tree.walk() for phandle in node.phandles}


class Overlay:
    """`top` has fragments, or is a whole tree, which is laid on the root. It is used up."""

    def __init__(self, base: Node, top: Node) -> None:
        self._base, self._top, self._file = base, top, top.file
        self._nodes = by_phandle(base)
        self._labels: dict[int, str] = {}  # outside ones, by the phandle that each was given
        self._references: list[tuple[Node, int]] = []  # the node that holds each such phandle
        self._landed: dict[Node, Node] = {}

    def apply(self, parameters: Sequence[str] = ()) -> None:
        self._shift_phandles(max(self._nodes, default=0))
        self._nodes |= by_phandle(self._top)
        self._number_labels(max(self._nodes, default=0) + 1)
        names = self._names()  # now, because parameters rename nodes
        apply_parameters(self._top, parameters, self._nodes)

        self._restatements = Restatements(self._base, self._top)
        fragments = [n for n in self._top.children.values() if "__overlay__" in n.children]
        self._limit(len(fragments), "fragments")
        own = _own_nodes(self._top)
        self._top.children = {node.name: node for node in own}
        if fragments and not own and not self._base.placeholder:
            self._top.properties.clear()  # they say which boards the overlay suits
        self._merge(self._base, self._top)
        self._merge_fragments(fragments)

        for holder, phandle in self._references:
            if holder in self._landed:  # what lies dormant needs no placeholder
                self._node(phandle)
        for table, name, node in names:
            if node in self._landed:
                path = as_string(self._landed[node].path)
                self._base.child(table, self._file).put(name, path, self._file)

    def _names(self) -> list[tuple[str, str, Node]]:
        """The labels and aliases of the overlay's own nodes, whose paths are about to change."""
        tables = [n for n in self._top.walk() if n.name == "__symbols__" or self._is_aliases(n)]
        return [
            ("__symbols__" if table.name == "__symbols__" else "aliases", name, node)
            for table in tables
            for name in table.properties
            for path in table.strings(name)[:1]
            if path.startswith("/") and (node := self._top.find(path))
        ]

    @staticmethod
    def _is_aliases(node: Node) -> bool:
        target = node.parent.strings("target-path") if node.parent else []
        return node.name == "aliases" or target == ["/aliases"]

    def _merge_fragments(self, fragments: list[Node]) -> None:
        waiting = self._merge_ready(fragments)
        for fragment in waiting:
            if "target" not in fragment.properties:
                path = fragment.strings("target-path")[0]
                target = stand_in_for_path(self._base, path, self._file)
                self._merge(target, fragment.children["__overlay__"])
        for fragment in self._merge_ready([f for f in waiting if "target" in f.properties]):
            lineage = self._node(fragment.cells("target")[0]).lineage()
            if all(node.name != "__dormant__" for node in lineage):
                raise self._damaged(f"what {fragment.path} is aimed at never reaches the tree")

    def _merge_ready(self, waiting: list[Node]) -> list[Node]:
        """In order, but one that is aimed at another's nodes waits for those. Returns the rest."""
        for _ in range(_MAX_PASSES):
            waiting = [fragment for fragment in waiting if not self._try(fragment)]
        return waiting

    def _try(self, fragment: Node) -> bool:
        if phandles := fragment.cells("target"):
            node = self._node(phandles[0])
            target = self._landed.get(node) if node.root is self._top else node
        elif "target" not in fragment.properties and (paths := fragment.strings("target-path")):
            target = at_path(self._base, paths[0])
        else:
            raise self._damaged(f"{fragment.path} has no target")
        if target is not None:
            self._merge(target, fragment.children["__overlay__"])
        return target is not None

    def _merge(self, into: Node, body: Node) -> None:
        self._landed[body] = into
        for name, value in body.properties.items():
            if name == DELETE and into.parent:
                into.parent.children.pop(into.name, None)
            elif name.startswith(DELETE):
                into.properties.pop(name.removeprefix(DELETE), None)
            elif name in PHANDLE_NAMES:
                _add_phandle(into, body.phandle or 0)
            else:
                into.put(name, value, self._file)
        for name, child in list(body.children.items()):
            if name.startswith(DELETE):
                into.children.pop(name.removeprefix(DELETE), None)
            else:
                for home in self._restatements.homes(child, into):
                    self._merge(home, child)

    def _node(self, phandle: int) -> Node:
        if phandle in self._labels and phandle not in self._nodes:
            self._nodes[phandle] = labelled(self._base, self._labels[phandle], self._file)
            _add_phandle(self._nodes[phandle], phandle)
        if phandle not in self._nodes:
            raise self._damaged(f"no node has the phandle {phandle:#x} that a fragment is aimed at")
        return self._nodes[phandle]

    def _shift_phandles(self, shift: int) -> None:
        for node in self._top.walk():
            if node.phandle is not None and not node.path.startswith("/__"):
                node.properties["phandle"] = as_cell(node.phandle + shift)
        if mirror := self._top.children.get("__local_fixups__"):
            for entry in mirror.walk():
                for name in entry.properties:
                    path = entry.path.removeprefix(mirror.path)
                    self._patch(path, name, entry.cells(name), shift, relative=True)

    def _number_labels(self, first: int) -> None:
        """Each outside label gets a phandle now, and a node only if it turns out to be used."""
        fixups = self._top.children.get("__fixups__", Node("", self._file))
        self._limit(len(fixups.properties), "outside labels")
        for phandle, label in enumerate(fixups.properties, first):
            self._labels[phandle % 2**32] = label
            for place in fixups.strings(label):
                path, name, digits, *rest = *place.split(":"), "", ""
                offset = integer(digits)
                if offset is None or len(rest) != 2:
                    raise self._damaged(f"a fixup for &{label} names no place")
                holder = self._patch(path, name, [offset], phandle, relative=False)
                self._references.append((holder, phandle % 2**32))

    def _patch(
        self, path: str, name: str, offsets: Sequence[int], value: int, *, relative: bool
    ) -> Node:
        node = self._top.find(path)
        data = bytearray(node.properties.get(name, b"") if node else b"")
        if node is None or not all(0 <= offset <= len(data) - 4 for offset in offsets):
            raise self._damaged(f"a fixup for {path}:{name} points nowhere")
        for offset in offsets:
            old = int.from_bytes(data[offset : offset + 4], "big") if relative else 0
            data[offset : offset + 4] = as_cell(old + value)
        node.properties[name] = bytes(data)
        return node

    def _limit(self, count: int, what: str) -> None:
        if count > MAX_FRAGMENTS:
            raise UserError(f"{self._file}: it has over {MAX_FRAGMENTS} {what}", "split it")

    def _damaged(self, how: str) -> UserError:
        problem = f"{self._file}: the overlay is damaged ({one_line(how, 200)})"
        return UserError(problem, "correct it, or compile it again")


def _add_phandle(node: Node, phandle: int) -> None:
    if node.phandle is None:
        node.properties["phandle"] = as_cell(phandle)
    else:
        node.other_phandles |= {phandle}
