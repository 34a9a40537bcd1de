"""A simulated INA219, INA220 or INA226."""

from batteryd.gauges.ina2xx import BUS, CONFIG, DEFAULT_SHUNT_UOHM, SHUNT, VARIANTS
from batteryd.sim.chips.base import Chip, signed, unsigned


class SimIna2xx(Chip):
    compatibles = tuple(VARIANTS)
    byte_order = "big"

    def reset(self) -> None:
        shunt_uv, bus_mv, shift = VARIANTS[self.spec.compatible]
        shunt_uohm = self.spec.number("shunt-resistor", 0) or DEFAULT_SHUNT_UOHM
        counts_per_ma = shunt_uohm / 1000 / shunt_uv
        bits = 13 if shift else 15
        self.measured = {
            SHUNT: lambda: signed(self.current_ma * counts_per_ma),
            BUS: lambda: unsigned(self.voltage_mv / bus_mv, bits) << shift,
        }
        self.stored = {CONFIG: 0x399F} if shift else {CONFIG: 0x4127, 0xFE: 0x5449, 0xFF: 0x2260}
