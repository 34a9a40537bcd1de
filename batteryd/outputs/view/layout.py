"""`struct stat` for the processors on which mfusepy has it wrong.

mfusepy goes by the kernel's name for the machine, though 32-bit Raspberry Pi OS runs on a 64-bit
kernel. It also knows neither Debian 13's 64-bit time on 32-bit ARM, nor RISC-V.
"""

import ctypes
import os
import struct
import time
from typing import Any

_OWNER = ("st_mode", "st_nlink", "st_uid", "st_gid")
_TIMES = ("st_atime", "st_mtime", "st_ctime")
# Those four, the size, and the whole seconds of those three. By the bytes in a long and a time_t.
_LAYOUTS = {
    (4, 4): "=16x 4I 16x q 16x i4x i4x i4x",
    (4, 8): "=16x 4I 8x q 16x q8x q8x q8x",
    (8, 8): "=16x 4I 16x q 16x q8x q8x q8x",
}


def layout_for(machine: str, long_bytes: int, time_bytes: int) -> str | None:
    """None where mfusepy is left to it."""
    known = machine.startswith(("arm", "aarch64", "riscv64"))
    return _LAYOUTS[long_bytes, time_bytes] if known else None


def native_layout() -> str | None:
    try:
        time.gmtime(2**31)
        time_bytes = 8
    except OverflowError:
        time_bytes = 4
    return layout_for(os.uname().machine, ctypes.sizeof(ctypes.c_long), time_bytes)


def with_layout(fuse: Any, layout: str | None) -> Any:
    """`mfusepy.FUSE`, or a class like it that answers in that layout."""
    if layout is None:
        return fuse

    def fgetattr(self: Any, path: bytes, buffer: Any, _info: Any) -> None:
        values = self.operations.getattr(path.decode(self.encoding, self.errors))
        owner = [values[name] for name in _OWNER]
        seconds = [values[name] // 10**9 for name in _TIMES]
        packed = struct.pack(layout, *owner, values.get("st_size", 0), *seconds)
        ctypes.memmove(buffer, packed, len(packed))

    return type(fuse.__name__, (fuse,), {"fgetattr": fgetattr})
