"""Finding and removing FUSE mounts, without ever reading through one."""

import ctypes
import errno
import os
import subprocess
from contextlib import suppress
from pathlib import Path

_MNT_DETACH = 2


def is_dead_mount(path: Path) -> bool:
    """After a crash, a FUSE mount stays and answers ENOTCONN to everyone."""
    try:
        os.statvfs(path)
    except OSError as error:
        return error.errno == errno.ENOTCONN
    return False


def unmount(path: Path) -> None:
    """Lazily, so that a client that never closes its file cannot prevent it."""
    if ctypes.CDLL(None).umount2(os.fsencode(path), _MNT_DETACH):
        with suppress(OSError, subprocess.TimeoutExpired):  # an ordinary user's way
            command = ["fusermount3", "-uzq", str(path)]
            subprocess.run(command, capture_output=True, timeout=2, check=False)
