"""TI bq27xxx, bq28z610 and bq34z100: everything, in little-endian words of mV, mA and mAh.

Nothing is ever written to these, not even the subcommand that asks for the part number.

Neighbouring words are read in one transfer, which the data sheets call an incremental read. It
never crosses a word that is not needed: past a reserved one, a bq2750x has given 0xFFFF (TI's E2E
forum, thread 23512).

Source: TI's technical reference manuals for the bq27441-G1 and the BQ28Z610. The other chips'
register numbers are those that Linux uses.
"""

import errno
from functools import cache
from typing import NamedTuple

from batteryd.gauges import rt9426
from batteryd.gauges.base import Device, NotInDumpError
from batteryd.gauges.family import Family
from batteryd.model.board import GaugeSpec
from batteryd.model.reading import Reading

_BUS_FREE_S = 66e-6  # between transactions
_SAME_MV = 50  # two readings of the voltage, a moment apart
ZERO_CELSIUS_DK = 2731

# Flags of the bq274xx alone.
DETECTED = 1 << 3
BEING_CONFIGURED = 1 << 4
ITPOR = 1 << 5

_WITHOUT_SHUNT = "ti,bq27621"  # it works from the voltage, and counts no charge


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
    is_bq274xx: bool = False
    soc_mask: int = 0xFFFF


_BQ274XX = Map(0x02, 0x04, 0x06, 0x10, 0x0C, 0x0E, 0x1C, None, 0x3C, is_bq274xx=True)
_BQ275XX = Map(0x06, 0x08, 0x0A, 0x14, 0x10, 0x12, 0x2C, 0x2A, 0x3C)
_FAMILIES = {
    "bq27441 bq27411 bq27421 bq27425 bq27621": _BQ274XX,
    "bq27426": _BQ274XX._replace(design=None),
    "bq27541 bq27542 bq27546 bq27742": _BQ275XX,
    "bq27500 bq27500-1 bq27510g1 bq27510g2 bq27520g2 bq27520g3": _BQ275XX,
    "bq27510g3 bq27510 bq27520": _BQ275XX._replace(soc=0x20, cycles=0x1E, design=0x2E),
    "bq27520g1": _BQ275XX._replace(cycles=None),
    "bq27520g4": _BQ275XX._replace(soc=0x20, cycles=0x1E, design=None),
    "bq27530 bq27531 bq27545": _BQ275XX._replace(design=None),
    "bq27z561 bq28z610 bq78z100": _BQ275XX._replace(current=0x0C, full_flag=1 << 5),
    "bq34z100": Map(0x0C, 0x08, 0x0E, 0x10, 0x04, 0x06, 0x02, 0x2C, 0x3C, soc_mask=0xFF),
}
MAPS = {f"ti,{name}": layout for names, layout in _FAMILIES.items() for name in names.split()}


@cache
def _runs(at: Map) -> list[range]:
    """A reading's registers, in runs of neighbours. The flags come last, as `vet` needs."""
    used = at.temp, at.voltage, at.flags, at.current, at.remaining, at.full, at.soc, at.cycles
    runs: list[range] = []
    for register in sorted(each for each in used if each is not None):
        first = runs.pop().start if runs and runs[-1].stop == register else register
        runs.append(range(first, register + 2, 2))
    return sorted(runs, key=lambda run: at.flags in run)


class Bq27xxx(Family):
    compatibles = tuple(MAPS)
    addresses = (0x55,)

    def __init__(self, spec: GaugeSpec, device: Device) -> None:
        super().__init__(spec, device)
        self._fetched: dict[int, bytes] = {}  # words of this reading that are yet to be decoded
        self._reads_runs: bool | None = None  # until it has been tried

    def is_foreign(self) -> bool:
        """Asked only where the register is one that a reading leaves alone."""
        in_use = rt9426.DEVICE_ID in MAPS[self.spec.compatible]
        return not in_use and self.peek(rt9426.DEVICE_ID) == rt9426.RT9426A

    def decode(self) -> Reading:
        at = MAPS[self.spec.compatible]
        self._fetched = {}
        if self._reads_runs is not False:
            self._fetched = self._fetch(at)
        voltage_mv, soc = self.voltage(at.voltage), self.count(at.soc)
        return Reading(
            voltage_mv=voltage_mv,
            current_ma=self.signed(at.current),
            temp_dc=self.unsigned(at.temp, zero=ZERO_CELSIUS_DK),
            soc_pct=None if soc is None else soc & at.soc_mask,
            charge_mah=self.count(at.remaining),
            full_mah=self.count(at.full) or None,
            design_mah=self.remember(self._design_mah),
            cycles=None if at.cycles is None else self.count(at.cycles),
        )

    def vet(self, reading: Reading) -> Reading:
        at = MAPS[self.spec.compatible]
        flags = self.status(at.flags, usual=DETECTED)
        if at.is_bq274xx and flags & (DETECTED | BEING_CONFIGURED | ITPOR) != DETECTED:
            self.forget()  # whoever configures it will change the design capacity
            if not flags & DETECTED:
                self.warn("it has not detected the battery, so it gives no percentage: see BIN")
            if flags & (DETECTED | BEING_CONFIGURED) != DETECTED:
                return Reading(reading.voltage_mv, reading.current_ma, reading.temp_dc)
            counts = self.spec.compatible != _WITHOUT_SHUNT
            reading = self.unconfigured(reading, "ITPOR", counts=counts)
        return reading._replace(full=bool(flags & at.full_flag))

    def word(self, register: int, *, signed: bool = False) -> int:
        data = self._fetched.pop(register, None) or self._read(register, 2)
        return int.from_bytes(data, "little", signed=signed)

    def _read(self, register: int, length: int) -> bytes:
        self.device.pause(_BUS_FREE_S)
        return self.device.read(register, length)

    def _fetch(self, at: Map) -> dict[int, bytes]:
        """Runs are used if the adapter offers them, and they give the voltage that a word does."""
        words: dict[int, bytes] = {}
        try:
            for run in _runs(at):
                data = self._read(run.start, 2 * len(run))
                words |= {register: data[2 * k : 2 * k + 2] for k, register in enumerate(run)}
        except OSError as error:
            if not (isinstance(error, NotInDumpError) or error.errno == errno.EOPNOTSUPP):
                raise
            self._reads_runs = False
        if self._reads_runs is None:
            apart_mv = int.from_bytes(words[at.voltage], "little") - self.word(at.voltage)
            self._reads_runs = abs(apart_mv) <= _SAME_MV
        return words if self._reads_runs else {}

    def _design_mah(self) -> int | None:
        register = MAPS[self.spec.compatible].design
        return None if register is None else self.count(register) or None
