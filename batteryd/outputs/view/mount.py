"""Serves a set of files at a mount point, from a thread of its own."""

import ctypes
import os
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from batteryd.outputs.view.filesystem import Filesystem
from batteryd.outputs.view.tree import Files
from batteryd.system.mounts import clear_dead_mounts, unmount

_LIBRARIES = ("libfuse3.so.4", "libfuse3.so.3", "libfuse.so.2")
_PATIENCE_S = 5


class _Libfuse:
    """mfusepy, and the two calls for poll() that it leaves out."""

    def __init__(self) -> None:
        # Left to itself, mfusepy looks for the library by running ldconfig and gcc.
        for name in filter(None, (os.environ.get("FUSE_LIBRARY_PATH"), *_LIBRARIES)):
            with suppress(OSError):
                self._library = ctypes.CDLL(name)
                os.environ["FUSE_LIBRARY_PATH"] = name
                break
        else:
            raise OSError("libfuse is not installed")
        import mfusepy

        self.serve = mfusepy.FUSE
        self._context = mfusepy.fuse_get_context

    def caller_uid(self) -> int:
        return int(self._context()[0])

    def notify_poll(self, poller: int) -> None:
        self._library.fuse_notify_poll(ctypes.c_void_p(poller))

    def destroy_poller(self, poller: int) -> None:
        self._library.fuse_pollhandle_destroy(ctypes.c_void_p(poller))


class Mount:
    def __init__(
        self, path: Path, files: Callable[[], Files], *, auto_unmount: bool = False
    ) -> None:
        """Blocks until the files are there, and raises `OSError` if they cannot be.

        `auto_unmount` leaves a small process behind, which unmounts if this one is killed.
        """
        self._path = path
        self._auto_unmount = auto_unmount and shutil.which("fusermount3") is not None
        self._libfuse = _Libfuse()
        self.filesystem = Filesystem(files, self._libfuse)
        clear_dead_mounts(path)
        path.mkdir(parents=True, exist_ok=True)
        if os.path.ismount(path):
            raise OSError("something is mounted there already")
        os.close(os.open("/dev/fuse", os.O_RDWR))  # for its errno, which libfuse only prints
        thread = threading.Thread(target=self._serve, name="fuse", daemon=True)
        thread.start()
        deadline = time.monotonic() + _PATIENCE_S
        while not self.filesystem.mounted.wait(0.05):
            if not thread.is_alive() or time.monotonic() > deadline:
                raise OSError("the mount was refused")

    def close(self) -> None:
        unmount(self._path)

    def _serve(self) -> None:
        with suppress(RuntimeError):  # libfuse has said why
            self._libfuse.serve(
                self.filesystem,
                str(self._path),
                raw_fi=True,
                foreground=True,
                nothreads=True,
                fsname="batteryd",
                default_permissions=True,  # or FUSE enforces no modes at all
                allow_other=os.geteuid() == 0,
                auto_unmount=self._auto_unmount,
                attr_timeout=0,
                entry_timeout=0,
            )
