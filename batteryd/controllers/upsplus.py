"""The UPS Plus's countdowns. They run on after a halt, and cut without asking.

Source: the maker's demonstration code, and its owners' reports.
"""

from batteryd.controllers.base import ChipController
from batteryd.gauges.bytewise import number
from batteryd.gauges.upsplus import Upsplus

CUT = 0x18  # s. 0 cancels, and 1 to 9 are ignored.
RESTART = 0x19  # 1: when power returns. It is kept in flash.
CUT_AND_START = 0x1A  # s

_DELAY_S = 15  # short, since one firmware skips the cut if power returns meanwhile


class UpsplusControl(ChipController):
    driver = Upsplus

    def is_cutting(self) -> bool:
        return number(self.device, CUT) != 0

    def shut_down(self, wake_percent: int | None) -> None:
        self.identify()
        try:
            self._set(RESTART, int(wake_percent is not None))
            if wake_percent is None:
                self._set(CUT_AND_START, 0)
        finally:
            self._set(CUT, 0)  # a running countdown takes no new value
            self.ensure(self.is_cutting, lambda: self._write(CUT, _DELAY_S))

    def _set(self, register: int, value: int) -> None:
        self.ensure(
            lambda: number(self.device, register) == value, lambda: self._write(register, value)
        )

    def _write(self, register: int, value: int) -> None:
        self.device.write(register, bytes([value]))
