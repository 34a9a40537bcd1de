"""The FUSE operations: sysfs's manners over a dictionary of files, answered from memory."""

import errno
import os
import select
import stat
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

from batteryd.model.errors import UserError
from batteryd.model.trouble import log
from batteryd.outputs.view.tree import File, Files

PAGE_BYTES = 4096
MAX_OPEN_PER_USER = 1024


def _error(code: int) -> OSError:
    return OSError(code, os.strerror(code))


@dataclass
class _Handle:
    path: str
    uid: int
    content: bytes = b""  # as of the last read from the start, so that reads in pieces agree
    notified: bool = False
    poller: int | None = None  # libfuse's handle of a waiting poll()


class Filesystem:
    """`files` is called for every operation, and returns the same object until a change."""

    use_ns = True

    def __init__(self, files: Callable[[], Files], libfuse: Any) -> None:
        self._files = files
        self._libfuse = libfuse
        self._listed: tuple[Files, dict[str, dict[str, None]]] = {}, {}
        self._handles: dict[int, _Handle] = {}
        self._numbers = count(1)
        self._polling = threading.Lock()
        self._times = dict.fromkeys(("st_atime", "st_mtime", "st_ctime"), time.time_ns())
        self.mounted = threading.Event()

    def init(self, _path: str) -> None:
        self.mounted.set()

    def destroy(self, _path: str) -> None:
        """Files may be left unreleased, and their pollers point into what libfuse now frees."""
        with self._polling:
            while self._handles:
                self._set_poller(self._handles.popitem()[1], None)

    def getattr(self, path: str, _info: Any = None) -> dict[str, int]:
        if path in self._folders():
            shape = {"st_mode": stat.S_IFDIR | 0o755, "st_nlink": 2}
        else:
            shape = {"st_mode": self._file(path).mode, "st_nlink": 1, "st_size": PAGE_BYTES}
        return {**shape, "st_uid": os.geteuid(), "st_gid": os.getegid(), **self._times}

    def readdir(self, path: str, _info: Any) -> list[str]:
        return [".", "..", *self._folders().get(path, ())]

    def readlink(self, path: str) -> str:
        return self._file(path).text or ""

    def open(self, path: str, info: Any) -> None:
        file, access = self._file(path), info.flags & os.O_ACCMODE
        if (access != os.O_RDONLY and not file.write) or (
            access != os.O_WRONLY and file.text is None
        ):
            raise _error(errno.EACCES)  # even to root, as in sysfs
        uid = self._libfuse.caller_uid()
        crowded = len(self._handles) >= MAX_OPEN_PER_USER
        if crowded and sum(h.uid == uid for h in self._handles.values()) >= MAX_OPEN_PER_USER:
            raise _error(errno.EMFILE)
        info.fh, info.direct_io = next(self._numbers), 1
        self._handles[info.fh] = _Handle(path, uid, (file.text or "").encode())

    def create(self, _path: str, _mode: int, _info: Any) -> None:
        """A shell's `>` to a misspelt name."""
        raise _error(errno.EACCES)

    def read(self, path: str, size: int, offset: int, info: Any) -> bytes:
        handle = self._handles[info.fh]
        if offset == 0:
            handle.notified = False
            if file := self._files().get(path):
                handle.content = (file.text or "").encode()
            else:  # it has become unknown since it was opened
                raise _error(errno.ENODEV)
        return handle.content[offset : offset + size]

    def write(self, path: str, data: bytes, _offset: int, _info: Any) -> int:
        write = self._file(path).write
        if write is None or len(data) > PAGE_BYTES:
            raise _error(errno.EINVAL)
        try:
            write(data.decode(errors="replace").strip(" \t\r\n\0"))
        except UserError as error:  # the writer sees only EINVAL
            log.info(f"refused a write to the view: {error.problem}; {error.remedy}")
            raise _error(errno.EINVAL) from None
        return len(data)

    def truncate(self, path: str, _length: int, _info: Any = None) -> None:
        """A shell's `>` asks for this first."""
        if not self._file(path).write:
            raise _error(errno.EACCES)

    def release(self, _path: str, info: Any) -> None:
        with self._polling:
            self._set_poller(self._handles.pop(info.fh), None)

    def poll(self, _path: str, info: Any, poller: int | None, events: Any) -> None:
        """As in sysfs: always readable, and POLLPRI from a change until the next read."""
        handle = self._handles[info.fh]
        with self._polling:
            if poller:
                self._set_poller(handle, poller)
            events[0] = select.POLLIN | select.POLLOUT
            if handle.notified or self._outdated(handle):
                events[0] |= select.POLLPRI | select.POLLERR

    def wake(self, path: str | None = None) -> None:
        """From any thread: wake those who poll `path`, or with none, any file that has changed."""
        with self._polling:
            for handle in list(self._handles.values()):
                handle.notified |= handle.path == path
                if handle.poller and (handle.notified or self._outdated(handle)):
                    self._libfuse.notify_poll(handle.poller)
                    self._set_poller(handle, None)

    def _outdated(self, handle: _Handle) -> bool:
        file = self._files().get(handle.path)
        return file is None or (file.text or "").encode() != handle.content

    def _set_poller(self, handle: _Handle, poller: int | None) -> None:
        if handle.poller:
            self._libfuse.destroy_poller(handle.poller)
        handle.poller = poller

    def _file(self, path: str) -> File:
        file = self._files().get(path)
        if file is None:
            raise _error(errno.ENOENT)
        return file

    def _folders(self) -> dict[str, dict[str, None]]:
        """Each folder's entries, in order."""
        files = self._files()
        if self._listed[0] is not files:
            folders: dict[str, dict[str, None]] = {"/": {}}
            for path in files:
                below = path
                while below:
                    below, _, name = below.rpartition("/")
                    folders.setdefault(below or "/", {})[name] = None
            self._listed = files, folders
        return self._listed[1]
