"""TI bq27xxx, bq28z610 and bq34z100: everything, in little-endian words of mV, mA and mAh."""

from typing import NamedTuple

from batteryd.gauges.base import BadReadingError, Gauge
from batteryd.model.reading import Reading

_BUS_FREE_S = 66e-6  # between transactions
ZERO_CELSIUS_DK = 2731


class Map(NamedTuple):
    temp: int
    voltage: int
    flags: int
    current: int
    remaining: int
    full: int
    soc: int
    cycles: int | None
    design: int | None
    full_flag: int = 1 << 9
    detected_flag: int = 0
    soc_mask: int = 0xFFFF


_BQ274XX = Map(0x02, 0x04, 0x06, 0x10, 0x0C, 0x0E, 0x1C, None, 0x3C, detected_flag=1 << 3)
_BQ275XX = Map(0x06, 0x08, 0x0A, 0x14, 0x10, 0x12, 0x2C, 0x2A, 0x3C)
_FAMILIES = {
    "bq27411 bq27421 bq27425 bq27441 bq27621": _BQ274XX,
    "bq27426": _BQ274XX._replace(design=None),
    "bq27500 bq27500-1 bq27510g1 bq27510g2 bq27520g2 bq27520g3": _BQ275XX,
    "bq27541 bq27542 bq27546 bq27742": _BQ275XX,
    "bq27510 bq27510g3 bq27520": _BQ275XX._replace(soc=0x20, cycles=0x1E, design=0x2E),
    "bq27520g1": _BQ275XX._replace(cycles=None),
    "bq27520g4": _BQ275XX._replace(soc=0x20, cycles=0x1E, design=None),
    "bq27530 bq27531 bq27545": _BQ275XX._replace(design=None),
    "bq27z561 bq28z610 bq78z100": _BQ275XX._replace(full_flag=1 << 5),
    "bq34z100": Map(0x0C, 0x08, 0x0E, 0x10, 0x04, 0x06, 0x02, 0x2C, 0x3C, soc_mask=0xFF),
}
MAPS = {f"ti,{name}": layout for names, layout in _FAMILIES.items() for name in names.split()}


class Bq27xxx(Gauge):
    compatibles = tuple(MAPS)

    def read(self) -> Reading:
        at = MAPS[self.spec.compatible]
        voltage = self.word(at.voltage)
        if voltage == 0xFFFF:
            raise BadReadingError("it answers 0xFFFF")
        flags = self.word(at.flags)
        # Until it has detected the battery, a bq274xx measures but predicts nothing.
        predicts = flags & at.detected_flag == at.detected_flag
        return Reading(
            voltage_mv=voltage,
            current_ma=self.word(at.current, signed=True),
            temp_dc=self.word(at.temp) - ZERO_CELSIUS_DK,
            soc_pct=self.word(at.soc) & at.soc_mask if predicts else None,
            charge_mah=self.word(at.remaining) if predicts else None,
            full_mah=self.word(at.full) or None if predicts else None,
            design_mah=None if at.design is None else self.word(at.design) or None,
            cycles=None if at.cycles is None else self.word(at.cycles),
            full=bool(flags & at.full_flag),
        )

    def word(self, register: int, *, signed: bool = False) -> int:
        self.device.pause(_BUS_FREE_S)
        return super().word(register, signed=signed)
