"""What a simulated chip is: registers that show the truth about a cell."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

from batteryd.model.board import GaugeSpec


@dataclass(slots=True)
class Truth:
    """One cell as a trace has described it so far. The names are `Reading`'s."""

    voltage_mv: float | None = None
    current_ma: float | None = None
    temp_dc: float | None = None
    soc_pct: float | None = None
    full_mah: float | None = None
    cycles: float | None = None
    removed: bool = False


def unsigned(value: float, bits: int = 16) -> int:
    """A measurement saturates, as in a real converter."""
    return min(max(int(value + 0.5), 0), (1 << bits) - 1)


def signed(value: float) -> int:
    return min(max(round(value), -0x8000), 0x7FFF) & 0xFFFF


class Chip:
    """Words are `measured` when they are read, or else `stored`."""

    compatibles: ClassVar[tuple[str, ...]]
    byte_order: ClassVar[Literal["little", "big"]] = "little"

    def __init__(self, spec: GaugeSpec, truth: Truth) -> None:
        self.spec, self.truth = spec, truth
        self.measured: dict[int, Callable[[], int]] = {}
        self.stored: dict[int, int] = {}
        self.writes: list[tuple[int, bytes]] = []  # the last hundred
        self._sign = -1 if "batteryd,invert-current" in spec.properties else 1
        self.reset()

    def reset(self) -> None:
        """Set the registers as they are at power-on."""

    @property
    def voltage_mv(self) -> float:
        return 0 if self.truth.removed else self.truth.voltage_mv or 0

    @property
    def current_ma(self) -> float:
        """As this board's shunt is wired."""
        return 0 if self.truth.removed else (self.truth.current_ma or 0) * self._sign

    def read(self, register: int, length: int) -> bytes:
        measure = self.measured.get(register)
        word = measure() if measure else self.stored.get(register, 0xFFFF)
        return word.to_bytes(2, self.byte_order)[:length]

    def write(self, register: int, data: bytes) -> None:
        self.writes = [*self.writes[-99:], (register, data)]
        self.stored[register] = int.from_bytes(data, self.byte_order)
