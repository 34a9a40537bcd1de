"""The board's gauges and lines, on the real machine."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from batteryd.controllers import CONTROLLERS
from batteryd.controllers.base import chip_of
from batteryd.daemon.live.button import Button
from batteryd.daemon.live.lines import LineWatcher
from batteryd.gauges import FLAG_DRIVERS
from batteryd.gauges.reader import CellReader, Source
from batteryd.hardware import sysfs
from batteryd.hardware.adapters import BusGauge
from batteryd.hardware.drivers import find_drivers
from batteryd.hardware.hotplug import Hotplug, Uevent
from batteryd.hardware.kernel_gauges import IioGauge, KernelGauge, SupplyGauge
from batteryd.hardware.ports import RealPorts
from batteryd.hardware.thermometer import read_temperature_dc
from batteryd.model.board import IIO_VOLTAGE, KERNEL_SUPPLY, Board, GaugeSpec
from batteryd.model.control import X728
from batteryd.model.errors import reason
from batteryd.model.reading import Reading
from batteryd.model.trouble import log
from batteryd.modules.sense.signals import ChargerSignals
from batteryd.outputs.uevent import DEVPATH

_SUBSYSTEMS = ("i2c", "i2c-dev", "power_supply", "hwmon", "iio", "gpio")
_OWN_SUPPLY = Path(f"/sys{DEVPATH}")  # or outside /sys/devices


class Hardware:
    """No device is opened before it is needed, so making one cannot fail or block."""

    def __init__(self, board: Board) -> None:
        sysfs.hold_supplies()  # before the view is mounted over them
        self._wiring = board.wiring
        self._lines: LineWatcher | None = None
        self._unwatched = [spec for spec in self._wiring.controllers if spec.compatible == X728]
        self._cleanup = ExitStack()
        cells = [[_gauge(spec) for spec in cell.gauges] for cell in board.cells]
        self._gauges = [gauge for cell in cells for gauge in cell]
        for gauge in self._gauges:
            self._cleanup.callback(gauge.close)
        self.readers: list[CellReader] = [_Reader(cell, self._recheck) for cell in cells]
        ports, flag_ports = RealPorts(), RealPorts()  # for the control lane, and for the gauge's
        self._cleanup.callback(flag_ports.close)
        self.controllers = [CONTROLLERS[s.compatible](s, ports) for s in self._wiring.controllers]
        for chip in (chip_of(s) for s in self._wiring.controllers if s.compatible in FLAG_DRIVERS):
            self.readers[0].flag = FLAG_DRIVERS[chip.compatible](chip, flag_ports.chip(chip))

    def watch_buttons(self, reboot: Callable[[], None], power_off: Callable[[], None]) -> None:
        while self._unwatched:
            spec = self._unwatched.pop()
            self._cleanup.callback(Button(spec.line("request-gpios"), reboot, power_off).close)

    def watch(
        self, set_signals: Callable[[ChargerSignals], None], read_soon: Callable[[], None]
    ) -> None:
        """Call back, on the running loop, when a line moves or a device comes or goes."""
        if self._wiring.chargers or self._wiring.alerts:
            self._lines = LineWatcher(self._wiring, set_signals, read_soon)
            self._cleanup.callback(self._lines.close)
        try:
            self._cleanup.callback(Hotplug(_SUBSYSTEMS, partial(self._hear, read_soon)).close)
        except OSError as error:
            log.warning(f"no hot-plug events, so changes are seen late: {reason(error)}")

    def kernel_shows_battery(self) -> bool:
        """Whether this battery is in /sys/class/power_supply already, by a kernel driver."""
        return any(gauge.shows_battery() for gauge in self._gauges)

    def close(self) -> None:
        self._cleanup.close()

    def _hear(self, read_soon: Callable[[], None], event: Uevent | None) -> None:
        if event and (
            event.device == _OWN_SUPPLY or not event.device.is_relative_to(sysfs.DEVICES)
        ):
            return  # batteryd's own
        if self._lines and (event is None or event.subsystem in ("power_supply", "gpio")):
            self._lines.look_soon()
        in_use = [gauge.supply for gauge in self._gauges]
        if event is None or event.action != "change" or event.device in in_use:
            read_soon()

    def _recheck(self) -> None:
        if self._lines:
            self._lines.recheck()


class _Reader(CellReader):
    def __init__(self, sources: Sequence[Source], on_read: Callable[[], None]) -> None:
        super().__init__(sources, read_temperature_dc)
        self._on_read = on_read

    def read(self, cutoff_mv: int) -> Reading:
        self._on_read()
        return super().read(cutoff_mv)


def _gauge(spec: GaugeSpec) -> BusGauge | KernelGauge:
    if spec.compatible == KERNEL_SUPPLY:
        return SupplyGauge(spec)
    if spec.compatible == IIO_VOLTAGE:
        return IioGauge(spec)
    return BusGauge(spec, find_drivers()[spec.compatible])
