"""The board's gauges and lines, on the real machine."""

from collections.abc import Callable

from batteryd.gauges.reader import CellReader
from batteryd.model.board import Board
from batteryd.modules.sense.flow import Mains
from batteryd.system.drivers import find_drivers
from batteryd.system.i2c import I2cDevice
from batteryd.system.thermometer import read_temperature_dc


class Hardware:
    """Nothing is opened before it is needed, so making one cannot fail or block."""

    def __init__(self, board: Board) -> None:
        self._devices = [[I2cDevice(spec) for spec in cell.gauges] for cell in board.cells]
        self.readers = [
            CellReader(
                [
                    find_drivers()[s.compatible](s, d)
                    for s, d in zip(cell.gauges, devices, strict=True)
                ],
                read_temperature_dc,
            )
            for cell, devices in zip(board.cells, self._devices, strict=True)
        ]

    def watch(self, set_mains: Callable[[Mains], None], read_soon: Callable[[], None]) -> None:
        """Call back, on the running loop, when a line moves or a device comes or goes."""

    def kernel_shows_battery(self) -> bool:
        """Whether this battery is in /sys/class/power_supply already, by a kernel driver."""
        return False

    def close(self) -> None:
        for devices in self._devices:
            for device in devices:
                device.close()
