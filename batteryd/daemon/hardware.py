"""The board's gauges on their real buses."""

from batteryd.gauges.reader import CellReader
from batteryd.model.board import Board
from batteryd.system.drivers import find_drivers
from batteryd.system.i2c import I2cDevice
from batteryd.system.thermometer import read_temperature_dc


def open_readers(board: Board) -> list[CellReader]:
    """Nothing is opened before it is read, so this cannot fail or block."""
    return [
        CellReader(
            [find_drivers()[spec.compatible](spec, I2cDevice(spec)) for spec in cell.gauges],
            read_temperature_dc,
        )
        for cell in board.cells
    ]
