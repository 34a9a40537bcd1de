"""The PiJuice's switches. It drops a write whose checksum is wrong without a word.

A setting with its top bit set would be stored in flash, so none is written so. Its wake-up is a
level and not an edge, and would reset a running Pi that stopped talking to it.

Source: the maker's library, and its firmware 1.6.
"""

from contextlib import suppress

from batteryd.controllers.base import ChipController
from batteryd.gauges.pijuice import Pijuice, checksum, command
from batteryd.model.control import Charging

CHARGING = 0x51
WATCHDOG = 0x61  # minutes. It runs on after a halt, and would start the board.
CUT = 0x62  # in 1.024 s. 0 is at once.
WAKE = 0x63  # from this percentage

NO_CUT, NO_WAKE = 0xFF, 0x7F
STORED = 0x80
_DELAY = 20


class PijuiceControl(ChipController):
    driver = Pijuice

    def start(self) -> None:
        """A wake-up is left over if the Pi was started by its own socket."""
        self.identify()
        self.ensure(lambda: self._wakes_at(NO_WAKE), lambda: self._write(WAKE, NO_WAKE))

    def set_charging(self, order: Charging) -> None:
        self.identify()
        on = int(not order.held)
        self.ensure(lambda: self._read(CHARGING) & 1 == on, lambda: self._write(CHARGING, on))

    def is_cutting(self) -> bool:
        return self._read(CUT) != NO_CUT

    def shut_down(self, wake_percent: int | None) -> None:
        self.identify()
        wake = NO_WAKE if wake_percent is None else wake_percent
        try:
            with suppress(OSError):
                if any(command(self.device, WATCHDOG, 2)):
                    self._write(WATCHDOG, 0, 0)
            self._write(WAKE, wake)  # a stored one hides the live value, so it is always written
            self.ensure(lambda: self._wakes_at(wake), lambda: self._write(WAKE, wake))
        finally:  # cells that drain to ruin are worse than a board that stays off
            self.ensure(self.is_cutting, lambda: self._write(CUT, _DELAY))

    def _wakes_at(self, wake: int) -> bool:
        value = self._read(WAKE)
        return value == wake or bool(value & STORED)

    def _read(self, register: int) -> int:
        return command(self.device, register, 1)[0]

    def _write(self, register: int, *data: int) -> None:
        self.device.write(register, bytes([*data, checksum(bytes(data))]))
