"""The public Python interface: what health plug-ins and gauge drivers are written against.

These names keep working from release to release. The modules that they come from are internal.
"""

from batteryd.gauges.base import BadReadingError, Device, Gauge
from batteryd.model.battery import Battery
from batteryd.model.board import Board, GaugeSpec
from batteryd.model.reading import Cell, PackState, Reading, Sample, Status
from batteryd.model.snapshot import Figures, Wear
from batteryd.modules.health.plugin import Context, Happening, Plugin

__all__ = [
    "BadReadingError",
    "Battery",
    "Board",
    "Cell",
    "Context",
    "Device",
    "Figures",
    "Gauge",
    "GaugeSpec",
    "Happening",
    "PackState",
    "Plugin",
    "Reading",
    "Sample",
    "Status",
    "Wear",
]
