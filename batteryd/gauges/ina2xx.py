"""TI INA219, INA220 and INA226: voltage and current only, in big-endian words."""

from typing import NamedTuple

from batteryd.gauges.base import BadReadingError, Gauge
from batteryd.model.reading import Reading

CONFIG = 0x00
SHUNT = 0x01
BUS = 0x02

CONFIG_CONTINUOUS = 0b111
DEFAULT_SHUNT_UOHM = 10_000


class Variant(NamedTuple):
    shunt_uv: float  # per count
    bus_mv: float  # per count, after the shift
    bus_shift: int


VARIANTS = {
    "ti,ina219": Variant(10, 4, 3),
    "ti,ina220": Variant(10, 4, 3),
    "ti,ina226": Variant(2.5, 1.25, 0),
}


class Ina2xx(Gauge):
    compatibles = tuple(VARIANTS)
    byte_order = "big"
    _stopped: int | None = None  # the configuration, if it was not converting at the last reading

    def read(self) -> Reading:
        variant = VARIANTS[self.spec.compatible]
        shunt_uohm = self.spec.number("shunt-resistor", 0) or DEFAULT_SHUNT_UOHM
        config, shunt, bus = self.peek(CONFIG), self.peek(SHUNT, signed=True), self.peek(BUS)
        if 0xFFFF in (config, bus):
            raise BadReadingError("it answers 0xFFFF")
        if config is not None and config & CONFIG_CONTINUOUS != CONFIG_CONTINUOUS:
            self._stopped = config
            raise BadReadingError("it is asleep")
        return Reading(
            voltage_mv=None if bus is None else (bus >> variant.bus_shift) * variant.bus_mv,
            current_ma=None if shunt is None else shunt * variant.shunt_uv * 1000 / shunt_uohm,
        )

    def maintain(self, cutoff_mv: int) -> None:
        config, self._stopped = self._stopped, None
        if config is not None:
            self.write_word(CONFIG, config | CONFIG_CONTINUOUS)
            self.device.pause(0.15)
