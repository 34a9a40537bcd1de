"""Numbers and truths, as loggers and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from batteryd.traces.units import Unit, unit_of

MAX_CELL_CHARS = 100  # no number, date or known name is longer
_ON_MAINS = "true yes on y t online ol mains ac line grid usb plugged connected present ok"
_ON_BATTERY = (
    "false no off n f offline ob onbatt battery bat unplugged disconnected absent lost fail"
)
TRUTHS = {
    **dict.fromkeys(("1", *_ON_MAINS.split(), "plugged in", "on mains"), True),
    **dict.fromkeys(("0", *_ON_BATTERY.split(), "not present", "on battery"), False),
}
# The other words only answer what the column's name asks, so under "outage" they mean the reverse.
_YES_OR_NO = {"true", "yes", "on", "y", "t", "present", "false", "no", "off", "n", "f", "absent"}
_FAILED = re.compile(
    r"[+-]?(nan|inf|infinity)|none|null|nil|n/?a|<na>|nat|undefined|unknown|unavailable"
    r"|err|error|--+|[-\u2013\u2014?]|#n/a|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"([+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][+-]?\d+)?) *([^\d\s.,+-][^\d]*)?")
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 and 1.250
_unit_of = lru_cache(64)(unit_of)


class Amount(NamedTuple):
    value: float
    unit: Unit | None  # if the cell has its own
    doubtful: bool  # its one mark was taken to set off thousands


def is_failed(text: str) -> bool:
    """What stands in a log where a reading could not be taken."""
    return _FAILED.fullmatch(text.strip()) is not None


def _match_amount(text: str) -> re.Match[str] | None:
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return _AMOUNT.fullmatch(text) if len(text) <= MAX_CELL_CHARS else None


def amount(text: str, thousands: str = "") -> Amount | None:
    """`thousands` has the marks that make 1,250 or 1.250 a whole number."""
    found = _match_amount(text)
    if not found:
        return None
    digits, unit = found[1].strip(), found[2] and _unit_of(found[2])
    if found[2] and not unit:
        return None
    doubtful = False
    if grouped := _GROUPED.fullmatch(digits):
        either_way = _EITHER_WAY.fullmatch(digits) is not None
        doubtful = either_way and grouped[1] in thousands
        if doubtful or not either_way:
            digits = digits.replace(grouped[1], "")
    try:
        return Amount(float(digits.replace(",", ".")), unit or None, doubtful)
    except ValueError:
        return None


def decimal_marks(texts: Iterable[str], *, small: bool = False) -> set[str]:
    """The marks that these numbers prove to be decimal. `small` ones are all under 1000."""
    marks: set[str] = set()
    for text in texts:
        if found := _match_amount(text):
            digits = found[1].strip()
            grouped = _GROUPED.fullmatch(digits)
            if not grouped or (small and _EITHER_WAY.fullmatch(digits)):
                marks.update(mark for mark in ".," if mark in digits)
            elif grouped[2]:
                marks.add(grouped[2])
    return marks


@lru_cache(64)
def truth(text: str) -> bool | None:
    """None if `text` says neither."""
    word = text.strip().lower().replace("_", " ")
    if word in TRUTHS:
        return TRUTHS[word]
    if flags := {"ol", "ob"}.intersection(word.split()):  # NUT's status, like "OB DISCHRG"
        return "ob" not in flags
    number = amount(word)
    return number.value == 1 if number and not number.unit and number.value in (0, 1) else None


def names_the_supply(text: str) -> bool:
    """Whether it says by itself where the power comes from, as "mains" and "lost" do."""
    word = text.strip().lower().replace("_", " ").removeprefix("not ")
    return truth(text) is not None and word not in _YES_OR_NO and amount(word) is None
