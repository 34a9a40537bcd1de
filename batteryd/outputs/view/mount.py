"""Serves a set of files at a mount point, from a thread of its own."""

import ctypes
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from batteryd.outputs.view.filesystem import Filesystem
from batteryd.outputs.view.layout import native_layout, with_layout
from batteryd.outputs.view.tree import Files
from batteryd.system.mounts import FS_NAME, is_batteryd_mount, unmount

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

        self.serve = with_layout(mfusepy.FUSE, native_layout())
        self._context = mfusepy.fuse_get_context

    def caller_uid(self) -> int:
        return int(self._context()[0])

    def notify_poll(self, poller: int) -> None:
        self._library.fuse_notify_poll(ctypes.c_void_p(poller))

    def destroy_poller(self, poller: int) -> None:
        self._library.fuse_pollhandle_destroy(ctypes.c_void_p(poller))


class Mount:
    def __init__(self, path: Path, files: Callable[[], Files]) -> None:
        """Blocks until the files are there, and raises `OSError` if they cannot be."""
        self._path = path
        self._libfuse = _Libfuse()
        self.filesystem = Filesystem(files, self._libfuse)
        os.close(os.open("/dev/fuse", os.O_RDWR))  # for its errno, which libfuse only prints
        thread = threading.Thread(target=self._serve, name="fuse", daemon=True)
        thread.start()
        deadline = time.monotonic() + _PATIENCE_S
        while not self.filesystem.mounted.wait(0.05):
            if not thread.is_alive() or time.monotonic() > deadline:
                raise OSError("the mount was refused")

    def close(self) -> None:
        if is_batteryd_mount(self._path):  # else it would be whatever was underneath
            # Held until the process ends, or libfuse would print an error: it expects to be the
            # only session. O_PATH asks the filesystem nothing.
            with suppress(OSError):
                os.open(self._path, os.O_PATH)
            unmount(self._path)

    def _serve(self) -> None:
        with suppress(RuntimeError):  # libfuse has said why
            self._libfuse.serve(
                self.filesystem,
                str(self._path),
                raw_fi=True,
                foreground=True,
                nothreads=True,
                fsname=FS_NAME,
                default_permissions=True,  # or FUSE enforces no modes at all
                allow_other=os.geteuid() == 0,
                attr_timeout=0,
                entry_timeout=0,
            )
