"""Maxim MAX17040 to MAX17059: voltage and percentage, in big-endian words."""

from typing import NamedTuple

from batteryd.gauges.base import BadReadingError, Gauge
from batteryd.model.reading import Reading

VCELL = 0x02  # 78.125 µV per series cell; the older chips leave the low four bits unused
SOC = 0x04  # 1/256 %
CONFIG = 0x0C
VALRT = 0x14  # the low-voltage alert in the high byte, 20 mV per series cell
STATUS = 0x1A

CONFIG_SLEEP = 1 << 7
CONFIG_ALERT = 1 << 5
STATUS_VOLTAGE_LOW = 1 << 10


class Variant(NamedTuple):
    series_cells: int
    vcell_mask: int
    can_sleep: bool = True
    has_voltage_alert: bool = False


VARIANTS = {
    "maxim,max17040": Variant(1, 0xFFF0, can_sleep=False),
    "maxim,max17041": Variant(2, 0xFFF0, can_sleep=False),
    "maxim,max17043": Variant(1, 0xFFF0),
    "maxim,max77836-battery": Variant(1, 0xFFF0),
    "maxim,max17044": Variant(2, 0xFFF0),
    "maxim,max17048": Variant(1, 0xFFFF, has_voltage_alert=True),
    "maxim,max17049": Variant(2, 0xFFFF, has_voltage_alert=True),
    "maxim,max17058": Variant(1, 0xFFFF),
    "maxim,max17059": Variant(2, 0xFFFF),
}


class Max17040(Gauge):
    compatibles = tuple(VARIANTS)
    byte_order = "big"

    def read(self) -> Reading:
        variant = VARIANTS[self.spec.compatible]
        vcell, soc = self.word(VCELL), self.word(SOC)
        if 0xFFFF in (vcell, soc):
            raise BadReadingError("it answers 0xFFFF")
        return Reading(
            voltage_mv=(vcell & variant.vcell_mask) * 0.078125 * variant.series_cells,
            soc_pct=soc / (512 if "maxim,double-soc" in self.spec.properties else 256),
            series_cells=variant.series_cells,
        )

    def maintain(self, cutoff_mv: int) -> None:
        variant = VARIANTS[self.spec.compatible]
        if not variant.can_sleep:
            return
        config = self.word(CONFIG)
        if config == 0xFFFF:
            raise BadReadingError("it answers 0xFFFF")
        if config & CONFIG_SLEEP:
            config &= ~CONFIG_SLEEP
            self.write_word(CONFIG, config)
            self.device.pause(0.5)
        if not variant.has_voltage_alert:
            return
        limits = self.word(VALRT)
        if limits >> 8 != cutoff_mv // 20:
            self.write_word(VALRT, (cutoff_mv // 20) << 8 | limits & 0xFF)
        if config & CONFIG_ALERT:  # the line stays low until both flags are cleared
            self.write_word(STATUS, self.word(STATUS) & ~STATUS_VOLTAGE_LOW)
            self.write_word(CONFIG, config & ~CONFIG_ALERT)
