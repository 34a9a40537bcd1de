"""SMBus's packet error code: a CRC-8 over every byte on the wire, addresses included."""


def _remainder(byte: int) -> int:
    for _ in range(8):
        byte = byte << 1 ^ (0x107 if byte & 0x80 else 0)
    return byte


_TABLE = bytes(map(_remainder, range(256)))


def _crc(*wire: int) -> int:
    crc = 0
    for byte in wire:
        crc = _TABLE[crc ^ byte]
    return crc


def read_pec(address: int, register: int, data: bytes) -> int:
    return _crc(address << 1, register, address << 1 | 1, *data)


def write_pec(address: int, register: int, data: bytes) -> int:
    return _crc(address << 1, register, *data)
