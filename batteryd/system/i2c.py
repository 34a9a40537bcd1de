"""One chip on /dev/i2c-N, through smbus2."""

import errno
import time
from collections.abc import Callable
from typing import Protocol

from batteryd.model.board import GaugeSpec

_REMEDIES = {
    errno.ENOENT: "enable I2C, and load i2c-dev",
    errno.EACCES: "run as root, or join the group i2c",
}


class Adapter(Protocol):
    """The part of `smbus2.SMBus` that is used, which the fake bus has too."""

    def read_word_data(self, address: int, register: int, /) -> int: ...

    def write_word_data(self, address: int, register: int, value: int, /) -> None: ...

    def close(self) -> None: ...


def open_adapter(spec: GaugeSpec) -> Adapter:
    from smbus2 import SMBus

    if spec.bus is None:
        raise OSError(errno.ENODEV, "its bus has no number: add batteryd,bus-number to the bus")
    try:
        return SMBus(spec.bus)
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "check the adapter")
        raise OSError(error.errno, f"/dev/i2c-{spec.bus}: {error.strerror}: {remedy}") from None


class I2cDevice:
    """The adapter is opened on first use and again after a failure, so it may come and go."""

    def __init__(
        self,
        spec: GaugeSpec,
        connect: Callable[[GaugeSpec], Adapter] = open_adapter,
        pause: Callable[[float], None] = time.sleep,
    ) -> None:
        self._spec = spec
        self._connect = connect
        self._adapter: Adapter | None = None
        self._pause = pause

    def read(self, register: int, length: int) -> bytes:
        adapter = self._adapter or self._open()
        try:
            return adapter.read_word_data(self._spec.address, register).to_bytes(2, "little")[
                :length
            ]
        except OSError:
            self.close()
            raise

    def write(self, register: int, data: bytes) -> None:
        adapter = self._adapter or self._open()
        try:
            adapter.write_word_data(self._spec.address, register, int.from_bytes(data, "little"))
        except OSError:
            self.close()
            raise

    def pause(self, seconds: float) -> None:
        self._pause(seconds)

    def close(self) -> None:
        adapter, self._adapter = self._adapter, None
        if adapter is not None:
            adapter.close()

    def _open(self) -> Adapter:
        self._adapter = self._connect(self._spec)
        return self._adapter
