"""A devicetree in memory, which remembers the file that each property came from."""

import struct
from collections.abc import Iterator

_PHANDLE_NAMES = ("phandle", "linux,phandle")


class Node:
    def __init__(self, name: str, file: str, parent: "Node | None" = None) -> None:
        self.name, self.file, self.parent = name, file, parent
        self.properties: dict[str, bytes] = {}
        self.files: dict[str, str] = {}  # of the properties that a later file set
        self.children: dict[str, Node] = {}
        self.other_phandles: set[int] = set()  # what overlays that were merged into it called it

    @property
    def path(self) -> str:
        return "/" if self.parent is None else f"{self.parent.path.rstrip('/')}/{self.name}"

    @property
    def root(self) -> "Node":
        return self if self.parent is None else self.parent.root

    @property
    def enabled(self) -> bool:
        own = self.strings("status")[:1] in ([], ["okay"], ["ok"])
        return own and (self.parent is None or self.parent.enabled)

    @property
    def phandle(self) -> int | None:
        return next((cell for name in _PHANDLE_NAMES for cell in self.cells(name)), None)

    def child(self, name: str, file: str) -> "Node":
        """The child of that name, which is made if there is none."""
        if name not in self.children:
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
        yield self
        for child in list(self.children.values()):
            yield from child.walk()

    def devices(self) -> Iterator["Node"]:
        """The same, without what is disabled and without bookkeeping such as `__symbols__`."""
        if self.enabled and not self.name.startswith("__"):
            yield self
            for child in self.children.values():
                yield from child.devices()

    def compatible_with(self, compatible: str) -> Iterator["Node"]:
        return (node for node in self.devices() if compatible in node.strings("compatible"))

    def by_phandle(self, phandle: int) -> "Node | None":
        nodes = self.root.walk()
        return next((n for n in nodes if phandle == n.phandle or phandle in n.other_phandles), None)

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
