"""A simulated CW2015, and a simulated CW2215, CW2217 or CW2218."""

from batteryd.gauges import cw2015, cw2217
from batteryd.gauges.cellwise import CHIP_ID, CW2217_ID, SOC, VCELL
from batteryd.sim.chips.base import Chip, signed, unsigned


class _SimCellWise(Chip):
    """What is `stored` are bytes."""

    byte_order = "big"

    def read(self, register: int, length: int) -> bytes:
        if register in self.measured:
            return super().read(register, length)
        return bytes(self.stored.get(register + k, 0) for k in range(length))

    def store(self, register: int, data: bytes) -> None:
        self.stored.update(enumerate(data, register))


class SimCw2015(_SimCellWise):
    compatibles = cw2015.Cw2015.compatibles

    def reset(self) -> None:
        self.measured = {
            VCELL: lambda: unsigned(self.voltage_mv / cw2015.STEP_MV, 14),
            SOC: lambda: unsigned((self.truth.soc_pct or 0) * 256),
        }
        self.stored = {CHIP_ID: 0x73, cw2015.CONFIG: 0x18, cw2015.MODE: cw2015.MODE_SLEEP}

    @property
    def asleep(self) -> bool:
        return self.stored[cw2015.MODE] != cw2015.MODE_RUN


class SimCw2217(_SimCellWise):
    compatibles = cw2217.Cw2217.compatibles

    def reset(self) -> None:
        truth, count_ma = self.truth, cw2217.step_ma(self.spec)
        rated_mah = self.spec.number("cw,rated_capacity", 0) or 1
        self.measured = {
            VCELL: lambda: unsigned(self.voltage_mv / cw2217.STEP_MV, 14),
            SOC: lambda: unsigned((truth.soc_pct or 0) * 256),
            cw2217.TEMP: lambda: unsigned(((truth.temp_dc or 0) + 400) / 5, 8) << 8,
            cw2217.CURRENT: lambda: signed(self.current_ma / count_ma),
            cw2217.CYCLES: lambda: unsigned((truth.cycles or 0) * 16),
            cw2217.HEALTH: lambda: unsigned((truth.full_mah or 0) * 100 / rated_mah, 8) << 8,
            cw2217.STATE: lambda: cw2217.STATE_READY << 8,
            cw2217.FIRMWARE: lambda: _FIRMWARE.get(self.spec.compatible, 0x41) << 8,
        }
        self.stored = {CHIP_ID: CW2217_ID, cw2217.CONFIG: cw2217.CONFIG_SHUT_DOWN}

    @property
    def asleep(self) -> bool:
        return self.stored[cw2217.CONFIG] != cw2217.CONFIG_RUN


_FIRMWARE = {"cellwise,cw2215": 0x81, "cellwise,cw2218": 0x01}
