"""What a gauge driver is. Public, through `batteryd.api`."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal, Protocol

from batteryd.model.board import GaugeSpec
from batteryd.model.reading import Reading


class Device(Protocol):
    """One chip on a bus. Bytes are in wire order, and a failed transfer is an `OSError`.

    With `pec`, a word is followed on the wire by its SMBus checksum, which the device looks after.
    """

    def read(self, register: int, length: int, *, pec: bool = False) -> bytes: ...

    def read_block(self, register: int) -> bytes:
        """An SMBus block, without its length byte."""

    def write(self, register: int, data: bytes, *, pec: bool = False) -> None: ...

    def pause(self, seconds: float) -> None: ...


class BadReadingError(OSError):
    """The chip answered, with something that is no reading."""


class NotInDumpError(OSError):
    """The device is a dump of registers, and it lacks this one."""


class Gauge(ABC):
    """A driver. It runs on a thread of its own, so it may wait for its chip."""

    compatibles: ClassVar[tuple[str, ...]]
    addresses: ClassVar[tuple[int, ...]] = ()  # where the chip can be, the usual one first
    byte_order: ClassVar[Literal["little", "big"]] = "little"
    word_addressed: ClassVar[bool] = False  # each register number holds a word, not a byte

    def __init__(self, spec: GaugeSpec, device: Device) -> None:
        self.spec = spec
        self.device = device

    @abstractmethod
    def read(self) -> Reading:
        """What the chip says now, converted and not judged."""

    def maintain(self, cutoff_mv: int) -> None:  # noqa: B027
        """Before each reading: wake the chip if it sleeps, and keep its low-voltage alert set.

        This is the only place where a driver may write. `cutoff_mv` is per series cell, or 0 to
        leave the alert as it is.
        """

    def word(self, register: int, *, signed: bool = False) -> int:
        return int.from_bytes(self.device.read(register, 2), self.byte_order, signed=signed)

    def write_word(self, register: int, value: int) -> None:
        self.device.write(register, value.to_bytes(2, self.byte_order))
