"""A tree in the form of /proc/device-tree: folders are nodes and files are properties."""

import os
from collections.abc import Iterator, MutableMapping

from batteryd.board.blob import MAX_BLOB_BYTES
from batteryd.board.tree import Node
from batteryd.model.errors import UserError, reason

MAX_ENTRIES = 200_000


class _Files(MutableMapping[str, bytes]):
    """Reads each property when it is first asked for. A phone has 50,000 and few matter."""

    def __init__(self, folder: str, names: list[str]) -> None:
        self._folder = folder
        self._values: dict[str, bytes | None] = dict.fromkeys(names)

    def __getitem__(self, name: str) -> bytes:
        value = self._values[name]
        if value is None:
            try:
                value = self._values[name] = _read(f"{self._folder}/{name}")
            except OSError as error:
                raise _unreadable(error) from None
        return value

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __setitem__(self, name: str, value: bytes) -> None:
        self._values[name] = value

    def __delitem__(self, name: str) -> None:
        del self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def read_directory(folder: str) -> Node:
    root = Node("", folder)
    waiting, count = [(root, folder)], 0
    while waiting:
        node, path = waiting.pop()
        try:
            with os.scandir(path) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            raise _unreadable(error) from None
        if (count := count + len(entries)) > MAX_ENTRIES:
            problem = f"{folder}: it holds over {MAX_ENTRIES} files"
            raise UserError(problem, "name a folder like /proc/device-tree")
        names = []
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                waiting.append((node.child(entry.name, folder), entry.path))
            elif entry.name != "name" and entry.is_file():  # the kernel adds `name` to every node
                names.append(entry.name)
        if node is root and any(
            name.endswith((".dts", ".dtso", ".dtb", ".dtbo")) for name in names
        ):
            problem = f"{folder}: it is a folder of board files, not a tree like /proc/device-tree"
            raise UserError(problem, f"name the files in it: {folder.rstrip('/')}/*")
        node.properties = _Files(path, names)
    return root


def _read(path: str) -> bytes:
    """Without a file object, which would cost more than the reading."""
    descriptor, data = os.open(path, os.O_RDONLY), b""
    try:
        while len(data) < MAX_BLOB_BYTES and (more := os.read(descriptor, 2**16)):
            data += more
    finally:
        os.close(descriptor)
    return data


def _unreadable(error: OSError) -> UserError:
    return UserError(f"{error.filename}: {reason(error)}", "run it as a user who may read that")
