"""The PiSugar 3's switches. All of them are in one byte, of which one bit cuts the power at once.

Source: the maker's I2C manual for the PiSugar 3.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from batteryd.controllers.base import ChipController
from batteryd.gauges.base import BadReadingError
from batteryd.gauges.bytewise import number
from batteryd.gauges.pisugar3 import CONTROL, Pisugar3
from batteryd.model.control import Charging

DELAY = 0x09  # s, for the delayed cut. It is 0 after each start.
LOCK = 0x0B

CONTROL_CHARGING = 1 << 6
CONTROL_NO_DELAYED_CUT = 1 << 5
CONTROL_RESTART = 1 << 4
CONTROL_OUTPUT = 1 << 2  # 0 cuts at once
UNLOCKED = 0x29
_DELAY_S = 10  # for the kernel's last sync


class Pisugar3Control(ChipController):
    driver = Pisugar3

    def set_charging(self, order: Charging) -> None:
        self.identify()
        self._set(CONTROL_CHARGING, 0 if order.held else CONTROL_CHARGING)

    def is_cutting(self) -> bool:
        return not self._switches() & CONTROL_NO_DELAYED_CUT

    def shut_down(self, wake_percent: int | None) -> None:
        """The delay goes first: without it the cut is immediate."""
        self.identify()
        self.ensure(
            lambda: number(self.device, DELAY) == _DELAY_S, lambda: self._write(DELAY, _DELAY_S)
        )
        restart = 0 if wake_percent is None else CONTROL_RESTART
        self._set(
            CONTROL_CHARGING | CONTROL_RESTART | CONTROL_NO_DELAYED_CUT, CONTROL_CHARGING | restart
        )

    def _set(self, mask: int, bits: int) -> None:
        def write() -> None:
            kept_on = self._switches() | CONTROL_OUTPUT | CONTROL_NO_DELAYED_CUT
            self._write(CONTROL, kept_on & ~mask | bits)

        self.ensure(lambda: self._switches() & mask == bits, write)

    def _switches(self) -> int:
        """A bus that sticks gives two reads that agree. While this runs, the output is on."""
        value = number(self.device, CONTROL)
        if value == 0xFF or not value & CONTROL_OUTPUT:
            raise BadReadingError(f"its switches read {value:#04x}")
        return value

    def _write(self, register: int, value: int) -> None:
        with self._unlocked():
            self.device.write(register, bytes([value]))

    @contextmanager
    def _unlocked(self) -> Iterator[None]:
        try:
            self.device.write(LOCK, bytes([UNLOCKED]))
            yield
        finally:
            with suppress(OSError):
                self.device.write(LOCK, b"\0")
