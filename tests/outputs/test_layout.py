"""The offsets are the compiler's, from Debian's glibc headers for armhf and riscv64."""

import ctypes
import stat
import struct

import pytest

from batteryd.outputs.view.filesystem import Filesystem
from batteryd.outputs.view.layout import layout_for, with_layout
from batteryd.outputs.view.tree import File


class Fuse:
    encoding, errors = "utf-8", "surrogateescape"
    operations = Filesystem(lambda: {"/capacity": File("61\n")}, None)


@pytest.mark.parametrize(
    ("machine", "long_bytes", "time_bytes", "size_at", "mtime_at", "total"),
    [
        ("armv6l", 4, 4, 48, 80, 104),
        ("aarch64", 4, 4, 48, 80, 104),
        ("armv7l", 4, 8, 40, 80, 112),
        ("aarch64", 4, 8, 40, 80, 112),
        ("aarch64", 8, 8, 48, 88, 128),
        ("riscv64", 8, 8, 48, 88, 128),
    ],
)
def test_a_file_has_its_mode_size_and_date_on_each_board(
    machine, long_bytes, time_bytes, size_at, mtime_at, total
):
    buffer = ctypes.create_string_buffer(b"\xff" * 200)
    fuse = with_layout(Fuse, layout_for(machine, long_bytes, time_bytes))()
    fuse.fgetattr(b"/capacity", ctypes.pointer(buffer), None)
    assert struct.unpack_from("=2I", buffer, 16) == (stat.S_IFREG | 0o444, 1)
    assert struct.unpack_from("=q", buffer, size_at) == (4096,)
    mtime = Fuse.operations.getattr("/")["st_mtime"] // 10**9
    assert struct.unpack_from("=i" if time_bytes == 4 else "=q", buffer, mtime_at) == (mtime,)
    assert buffer.raw[total:200] == b"\xff" * (200 - total)
