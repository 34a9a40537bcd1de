"""What a controller is, and what it may reach. Any call may block, and fails with `OSError`."""

from collections.abc import Callable
from typing import ClassVar, Protocol

from batteryd.gauges.base import BadReadingError, Device
from batteryd.gauges.family import Family
from batteryd.model.board import GaugeSpec
from batteryd.model.control import KINDS, Ability, Charging
from batteryd.model.wiring import ControllerSpec, LineSpec

_TRIES = 4


class Ports(Protocol):
    """The board's devices, real or simulated."""

    def chip(self, spec: GaugeSpec) -> Device: ...

    def drive(self, line: LineSpec, *, active: bool) -> None:
        """The line stays so until it is driven again, as far as the kernel allows."""

    def is_active(self, line: LineSpec) -> bool: ...

    def read_supply(self, name: str, attribute: str) -> float | None: ...

    def write_supply(self, name: str, attribute: str, value: int) -> None: ...

    def pause(self, seconds: float) -> None: ...

    def close(self) -> None: ...


class Controller:
    def __init__(self, spec: ControllerSpec, ports: Ports) -> None:
        self.spec, self.ports = spec, ports

    def can_limit(self) -> bool:
        return Ability.CHARGING in KINDS[self.spec.compatible].abilities

    def start(self) -> None:
        """Say that the host is running, and take back what could reset it."""

    def set_charging(self, order: Charging) -> None:
        """It writes only what differs."""

    def online(self) -> bool | None:
        return None

    def is_cutting(self) -> bool:
        """Whether a button or another program has begun a cut, which a reboot would run into."""
        return False

    def shut_down(self, wake_percent: int | None) -> None:
        """Cut the output, and start again on power from that percentage. None is to stay off."""


class ChipController(Controller):
    driver: ClassVar[type[Family]]

    def __init__(self, spec: ControllerSpec, ports: Ports) -> None:
        super().__init__(spec, ports)
        self.chip = chip_of(spec)
        self.device = ports.chip(self.chip)

    def identify(self) -> None:
        self.driver(self.chip, self.device).identify()

    def online(self) -> bool | None:
        return self.driver(self.chip, self.device).read().online

    @staticmethod
    def ensure(holds: Callable[[], bool], write: Callable[[], None]) -> None:
        """Write until a read shows that it was taken, and not at all if that is so already."""
        failure: OSError = BadReadingError("it does not take the write")
        for _ in range(_TRIES):
            try:
                if holds():
                    return
                write()
            except OSError as error:
                failure = error
        if not holds():
            raise failure


def chip_of(spec: ControllerSpec) -> GaugeSpec:
    return GaugeSpec(spec.compatible, spec.address, spec.node, spec.bus, {}, spec.bus_node)
