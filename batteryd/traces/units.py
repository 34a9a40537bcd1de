"""The units that logs use, and which one a column is in when nothing says."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from batteryd.model.numbers import median
from batteryd.traces.row import CHARGE_FULL, CURRENT, SOC, TEMPERATURE, TIME, VOLTAGE


class Unit(NamedTuple):
    """A value in this unit is `value * factor + offset` in the role's own."""

    role: str
    spellings: str  # the first is the one for `--column`
    symbol: str
    factor: float = 1
    offset: float = 0

    @property
    def key(self) -> str:
        return self.spellings.split()[0]


_UNITS = (
    Unit(TIME, "s sec secs second seconds", "s"),
    Unit(TIME, "ms msec millis milliseconds", "ms", 1e-3),
    Unit(TIME, "us usec micros microseconds", "µs", 1e-6),
    Unit(TIME, "ns nanoseconds", "ns", 1e-9),
    Unit(TIME, "min mins minute minutes", "minutes", 60),
    Unit(TIME, "h hr hrs hour hours", "hours", 3600),
    Unit(TIME, "d day days", "days", 86_400),
    # Spreadsheets count from 1899-12-30, which is 25,569 days before Unix does.
    Unit(TIME, "serial", "spreadsheet dates", 86_400, -25_569 * 86_400),
    Unit(TIME, "dmy", "day first"),
    Unit(TIME, "mdy", "month first"),
    Unit(TIME, "ymd", "year first"),
    Unit(VOLTAGE, "v volt volts vdc", "V"),
    Unit(VOLTAGE, "mv millivolt millivolts", "mV", 1e-3),
    Unit(VOLTAGE, "uv microvolt microvolts", "µV", 1e-6),
    Unit(CURRENT, "a amp amps ampere amperes", "A"),
    Unit(CURRENT, "ma milliamp milliamps milliamperes", "mA", 1e-3),
    Unit(CURRENT, "ua microamp microamps microamperes", "µA", 1e-6),
    Unit(TEMPERATURE, "c degc oc celsius", "°C"),
    Unit(TEMPERATURE, "f degf fahrenheit", "°F", 5 / 9, -32 * 5 / 9),
    Unit(TEMPERATURE, "k kelvin", "K", 1, -273.15),
    Unit(TEMPERATURE, "dc", "tenths of °C", 0.1),
    Unit(TEMPERATURE, "mc", "thousandths of °C", 1e-3),
    Unit(SOC, "percent pct perc percentage", "%"),
    Unit(SOC, "fraction", "fractions of 1", 100),
    Unit(CHARGE_FULL, "ah", "Ah"),
    Unit(CHARGE_FULL, "mah", "mAh", 1e-3),
    Unit(CHARGE_FULL, "uah", "µAh", 1e-6),
)
UNITS = {spelling: unit for unit in _UNITS for spelling in unit.spellings.split()}

# In a legacy code page, the micro sign is decoded as the replacement character.
_MICRO = re.compile(r"[µμ]|(?<![^(\[ _/\d])\ufffd+(?=(?:A|Ah|V|s)\b(?!\ufffd))")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")  # two letters, to keep mV and SoC whole


def plain_name(text: str) -> str:
    """In lower case, with underscores: "Current (µA)" is current_ua."""
    return re.sub(r"[^a-z0-9]+", "_", _MICRO.sub("u", text).lower()).strip("_")


def words_of(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).replace("%", " percent ")
    words = plain_name(_CAMEL_HUMP.sub(" ", text)).split("_")
    return [word for word in words if word not in ("", "deg", "degrees")]


def unit_of(text: str) -> Unit | None:
    """The unit that `text` is, with or without brackets."""
    return UNITS.get(" ".join(words_of(text)))


def units_for(role: str) -> list[Unit]:
    return [unit for unit in _UNITS if unit.role == role]


def likely_unit(role: str, values: Sequence[float]) -> Unit | None:
    """The one unit in which `values` suit a small battery. None if there is none, or several."""
    sizes = [abs(value) for value in values if value] or [0.0]
    usual, most = median(sizes), max(sizes)
    whole = all(size.is_integer() for size in sizes)
    suits = {
        # From a flat NiMH cell to a full 48 V pack.
        VOLTAGE: {"v": usual <= 60, "mv": 900 <= usual <= 60e3, "uv": 900e3 <= usual <= 60e6},
        # A board draws under 10 A, and at some time over 30 mA.
        CURRENT: {
            "a": most <= 10 and not (whole and most),
            "ma": 30 <= most <= 20e3,
            "ua": most >= 30e3 and usual >= 1000,
        },
        # The kernel gives a battery's in tenths, and a thermal zone's in thousandths.
        TEMPERATURE: {
            "c": usual <= 100,
            "dc": 100 < usual <= 800 and whole,
            "k": 230 <= usual <= 350 and not whole,
            "mc": 1000 <= usual <= 100e3,
        },
        SOC: {"fraction": most <= 1 and not whole, "percent": usual <= 110 and (most > 5 or whole)},
        CHARGE_FULL: {"ah": usual < 100, "mah": 100 <= usual < 100e3, "uah": usual >= 100e3},
    }
    return next((UNITS[key] for key, suited in suits[role].items() if suited), None)
