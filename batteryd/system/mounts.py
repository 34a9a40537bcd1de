"""Finding and removing FUSE mounts, without ever reading through one."""

import ctypes
import errno
import os
import subprocess
from contextlib import suppress
from pathlib import Path

POWER_SUPPLY = Path("/sys/class/power_supply")
_MNT_DETACH = 2


def clear_dead_mounts(path: Path) -> None:
    while _is_dead(path):
        if not unmount(path) and _is_dead(path):
            raise OSError("a dead mount is in the way")


def _is_dead(path: Path) -> bool:
    """After a crash, a FUSE mount stays and answers ENOTCONN to everyone."""
    try:
        os.statvfs(path)
    except OSError as error:
        return error.errno in (errno.ENOTCONN, errno.ECONNABORTED)
    return False


def unmount(path: Path) -> bool:
    """Lazily, so that a client that never closes its file cannot prevent it."""
    if ctypes.CDLL(None).umount2(os.fsencode(path), _MNT_DETACH) == 0:
        return True
    with suppress(OSError, subprocess.TimeoutExpired):  # an ordinary user's way
        command = ["fusermount3", "-uzq", str(path)]
        return subprocess.run(command, capture_output=True, timeout=2, check=False).returncode == 0
    return False
