"""Android's containers: `dtb` files of blobs end to end, and `dtbo.img` tables."""

import struct
import zlib

from batteryd.board.blob import MAGIC, MAX_BLOB_BYTES
from batteryd.model.errors import UserError

TABLE_MAGIC = b"\xd7\xb7\xab\x1e"
MAX_ENTRIES = 1024
_MAX_UNPACKED_BYTES = 64 * 2**20
_TABLE_HEADER = struct.Struct(">8I")
_TABLE_ENTRY = struct.Struct(">2I8xI12x")  # size, offset and, from version 1, flags
_COMPRESSION = 0xF  # in the flags: none, zlib or gzip
_ZLIB_OR_GZIP = 32 + zlib.MAX_WBITS


def entries(data: bytes, file: str) -> list[memoryview]:
    """The blobs in a file. They are alternatives, each for another board or revision."""
    return _table(data, file) if data.startswith(TABLE_MAGIC) else _end_to_end(data, file)


def _end_to_end(data: bytes, file: str) -> list[memoryview]:
    blobs: list[memoryview] = []
    start = 0
    while start >= 0:
        _limit(len(blobs) + 1, file)
        end = start + max(int.from_bytes(data[start + 4 : start + 8], "big"), 8)
        blobs.append(memoryview(data)[start:end])
        start = data.find(MAGIC, end)
    return blobs


def _table(data: bytes, file: str) -> list[memoryview]:
    def damaged(how: str) -> UserError:
        return UserError(f"{file}: the image is damaged ({how})", "copy or build it again")

    if len(data) < _TABLE_HEADER.size:
        raise damaged("it ends inside its header")
    _, _, _, stride, count, first, _, version = _TABLE_HEADER.unpack_from(data)
    _limit(count, file)
    if not count or stride < _TABLE_ENTRY.size or first + count * stride > len(data):
        raise damaged("its table of entries is empty or cut short")
    blobs, total = [], 0
    for index in range(count):
        size, start, flags = _TABLE_ENTRY.unpack_from(data, first + index * stride)
        blob = memoryview(data)[start : start + size]
        if version >= 1 and flags & _COMPRESSION:
            try:
                unpacked = zlib.decompressobj(_ZLIB_OR_GZIP).decompress(blob, MAX_BLOB_BYTES)
            except zlib.error:
                raise damaged(f"entry {index} cannot be unpacked") from None
            blob = memoryview(unpacked)
        if (total := total + max(size, len(blob))) > _MAX_UNPACKED_BYTES:
            raise damaged(f"its entries add up to over {_MAX_UNPACKED_BYTES // 2**20} MiB")
        blobs.append(blob)
    return blobs


def _limit(count: int, file: str) -> None:
    if count > MAX_ENTRIES:
        raise UserError(f"{file}: it has over {MAX_ENTRIES} entries", "give the one blob you need")
