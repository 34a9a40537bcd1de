"""A devicetree in memory, which remembers the file that each property came from."""

import struct
from collections.abc import Iterator, MutableMapping

from batteryd.model.errors import UserError
from batteryd.model.text import one_line

MAX_DEPTH = 64
PHANDLE_NAMES = ("phandle", "linux,phandle")


class Node:
    # A placeholder stands for a node of a base tree that was not given, so its path is made up.
    # The root is one if there is no base at all.
    placeholder = False
    # The label or path that a placeholder stands for, if batteryd does not know what that means.
    unresolved = ""
    # What the overlays that were merged into it called it.
    other_phandles: frozenset[int] = frozenset()

    def __init__(self, name: str, file: str, parent: "Node | None" = None) -> None:
        self.name, self.file, self.parent = name, file, parent
        self.depth: int = 0 if parent is None else parent.depth + 1
        self.properties: MutableMapping[str, bytes] = {}
        self.files: dict[str, str] = {}  # of the properties that a later file set
        self.children: dict[str, Node] = {}

    @property
    def path(self) -> str:
        return "/" if self.parent is None else f"{self.parent.path.rstrip('/')}/{self.name}"

    @property
    def root(self) -> "Node":
        return self if self.parent is None else self.parent.root

    @property
    def okay(self) -> bool:
        """By its own status, whatever its ancestors say."""
        return "status" not in self.properties or self.strings("status")[:1] in (["okay"], ["ok"])

    @property
    def enabled(self) -> bool:
        return all(node.okay for node in self.lineage())

    @property
    def phandle(self) -> int | None:
        for name in PHANDLE_NAMES:
            if name in self.properties:
                return int.from_bytes(self.properties[name][:4], "big")
        return None

    @property
    def phandles(self) -> frozenset[int]:
        """Every number that a reference to this node may hold."""
        own = self.phandle
        return self.other_phandles if own is None else self.other_phandles | {own}

    def lineage(self) -> Iterator["Node"]:
        """This node, its parent, and so on to the root."""
        node: Node | None = self
        while node is not None:
            yield node
            node = node.parent

    def child(self, name: str, file: str) -> "Node":
        """The child of that name, which is made if there is none."""
        if name not in self.children:
            if self.depth >= MAX_DEPTH:
                problem = f"{file}: {one_line(self.path, 40)}...: nodes nest over {MAX_DEPTH} deep"
                raise UserError(problem, "flatten the tree")
            self.children[name] = Node(name, file, self)
        return self.children[name]

    def find(self, path: str) -> "Node | None":
        """By absolute path. As in the kernel, a name may leave out its unit address."""
        node: Node | None = self.root
        for name in filter(None, path.split("/")):
            if node is not None:
                like = (c for c in node.children.values() if c.name.partition("@")[0] == name)
                node = node.children.get(name) or next(like, None)
        return node

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, in tree order."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.children.values())

    def devices(self, *, disabled_too: bool = False) -> Iterator["Node"]:
        """The same, without what is disabled and without bookkeeping such as `__symbols__`."""
        waiting = [self] if disabled_too or self.enabled else []
        while waiting:
            node = waiting.pop()
            if not node.name.startswith("__") and (disabled_too or node.okay):
                yield node
                if node.children:
                    waiting += reversed(node.children.values())

    def compatible_with(self, compatible: str, *, disabled_too: bool = False) -> Iterator["Node"]:
        wanted = compatible.encode()
        for node in self.devices(disabled_too=True):
            if (
                wanted in node.properties.get("compatible", b"")  # quick, and nearly always false
                and compatible in node.strings("compatible")
                and (disabled_too or node.enabled)
            ):
                yield node

    def by_phandle(self, phandle: int) -> "Node | None":
        return next((node for node in self.root.walk() if phandle in node.phandles), None)

    def linked(self, name: str) -> "Node | None":
        """The node that a property such as `monitored-battery` points at."""
        phandles = self.cells(name)
        return self.by_phandle(phandles[0]) if phandles else None

    def named_in(self, table: str, name: str) -> "Node | None":
        """By a name in `aliases` or `__symbols__`."""
        names = self.root.children.get(table)
        paths = names.strings(name) if names else []
        return self.find(paths[0]) if paths and paths[0].startswith("/") else None

    def strings(self, name: str) -> list[str]:
        value = self.properties.get(name)
        return value.rstrip(b"\0").decode(errors="replace").split("\0") if value else []

    def cells(self, name: str, *, signed: bool = False) -> tuple[int, ...]:
        value = self.properties.get(name, b"")
        return struct.unpack_from(f">{len(value) // 4}{'i' if signed else 'I'}", value)

    def put(self, name: str, value: bytes, file: str) -> None:
        self.properties[name] = value
        self.files[name] = file

    def file_of(self, name: str) -> str:
        return self.files.get(name, self.file)


def as_cell(number: int) -> bytes:
    return (number % 2**32).to_bytes(4, "big")


def as_string(text: str) -> bytes:
    return text.encode(errors="replace") + b"\0"
