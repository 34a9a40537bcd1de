"""The fake I2C bus. It stands where smbus2 does, and holds chips, not results."""

import errno
import os

from batteryd.sim.chips.base import Chip


class FakeBus:
    def __init__(self) -> None:
        self.chips: dict[int, Chip] = {}
        self.errno: int | None = None  # every transfer fails with this
        self.stuck_high = False  # every byte reads 0xFF
        self.transfers = 0

    def read_word_data(self, address: int, register: int, /) -> int:
        return int.from_bytes(self._read(address, register, 2), "little")

    def write_word_data(self, address: int, register: int, value: int, /) -> None:
        self._write(address, register, value.to_bytes(2, "little"))

    def close(self) -> None:
        """There is nothing to release."""

    def _read(self, address: int, register: int, length: int) -> bytes:
        chip = self._select(address)
        return b"\xff" * length if self.stuck_high else chip.read(register, length)

    def _write(self, address: int, register: int, data: bytes) -> None:
        chip = self._select(address)
        if not self.stuck_high:
            chip.write(register, data)

    def _select(self, address: int) -> Chip:
        self.transfers += 1
        if self.errno is not None or address not in self.chips:
            code = self.errno or errno.EREMOTEIO
            raise OSError(code, os.strerror(code))
        return self.chips[address]
