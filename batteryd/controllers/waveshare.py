"""The controllers of Waveshare's UPS HAT (D) and (E). Each has one command, which cannot be undone.

On the (E) it cuts the output in about 30 s, and starts the board when there is power. On the (D)
it is thought only to wake a halted Pi. So a board that is to stay off is sent nothing.

Source: Waveshare's page "UPS HAT (E) Register", and owners' copies of its demonstration code.
"""

from dataclasses import replace

from batteryd.controllers.base import ChipController
from batteryd.gauges import ina2xx
from batteryd.gauges.base import BadReadingError
from batteryd.gauges.bytewise import agreed, number
from batteryd.gauges.waveshare_e import COMMAND, COMMAND_CUT, WaveshareE

_D_MONITOR = 0x43


class WaveshareEControl(ChipController):
    driver = WaveshareE

    def is_cutting(self) -> bool:
        return number(self.device, COMMAND) == COMMAND_CUT

    def shut_down(self, wake_percent: int | None) -> None:
        if wake_percent is not None:
            self.identify()
            self.device.write(COMMAND, bytes([COMMAND_CUT]))


class WaveshareDControl(WaveshareEControl):
    def identify(self) -> None:
        """It has no name that is known. The INA219 beside it tells it from other boards."""
        monitor = self.ports.chip(replace(self.chip, address=_D_MONITOR))
        config = int.from_bytes(agreed(lambda: monitor.read(ina2xx.CONFIG, 2)))
        if config >> 14 or not config & ina2xx.CONFIG_CONTINUOUS:
            raise BadReadingError("there is no INA219 beside it")
        self.device.read(0, 1)

    def online(self) -> None:
        return None

    def is_cutting(self) -> bool:
        return False
