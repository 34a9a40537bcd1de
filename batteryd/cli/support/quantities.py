"""A shipped board's parameters, as people type them and as they are printed on the parts."""

import re
from decimal import Decimal

from batteryd.board.battery import LEAST_USUAL_CAPACITY_MAH
from batteryd.model.errors import UserError
from batteryd.model.text import integer, quoted

_LEAST_SHUNT_UOHM = 50
_QUANTITY = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,9})?|\.[0-9]{1,9})\s*([^\s0-9.]*)")
_MARKING = re.compile(r"([0-9]{0,3})([rm])([0-9]{1,6})")  # the letter is the point: R010, 2m5
_CAPACITY_UNITS = {"ah": 10**6, "mah": 1000, "uah": 1}
_SHUNT_UNITS = {
    prefix + name: micro_ohms
    for prefix, micro_ohms in {"": 10**6, "m": 1000, "u": 1}.items()
    for name in ("", "r", "ω", "ohm", "ohms")
}
_MICRO = str.maketrans("\u00b5\u03bc", "uu")  # the micro sign, and the Greek letter


def split_at_commas(text: str) -> list[str]:
    """A board's name and its parameters. A comma within a value's number parts nothing."""
    return [
        word for word in re.findall(r"[^,=]*=[^,]*(?:,[0-9][^,]*)*|[^,]+", text) if word.strip()
    ]


def parse_parameter(word: str) -> tuple[str, int]:
    """The name, and the value in the devicetree's unit, which is also that of a bare number."""
    name, _, text = (part.strip() for part in word.lower().translate(_MICRO).partition("="))
    if "," in text:
        remedy = "write a fraction with a point and thousands with no mark, like 3.5Ah or 12000mAh"
        raise UserError(f"{quoted(word)} has a comma in its number", remedy)
    if name.endswith("capacity"):
        value = _capacity_uah(word, name, text)
    elif name == "shunt":
        value = _shunt_uohm(word, text)
    else:
        value = integer(text)
    if value is None or not 0 <= value < 2**31:
        remedy = "write it like capacity=3000mAh, bus=1, addr=0x36 or shunt=R010"
        raise UserError(f"{quoted(word)} does not give a whole number that fits", remedy)
    return name, value


def _capacity_uah(word: str, name: str, text: str) -> int | None:
    bare = integer(text)
    if bare is not None and 0 <= bare < LEAST_USUAL_CAPACITY_MAH * 1000:
        problem = f"{quoted(word)} is only {bare / 1000:g} mAh: the unit is microamp-hours"
        raise UserError(problem, f"for {bare} mAh write {name}={bare}mAh")
    if text.endswith("wh"):
        remedy = f"divide it by the pack's nominal voltage: 11.1 Wh at 3.7 V is {name}=3Ah"
        raise UserError(f"{quoted(word)} is an energy, and not a charge", remedy)
    if "." in text and text.endswith("mah"):
        problem = f"{quoted(word)} may mean thousands by its point, or a fraction"
        raise UserError(problem, f"write it like {name}=12000mAh")
    return _in_units(text, _CAPACITY_UNITS) if bare is None else bare


def _shunt_uohm(word: str, text: str) -> int | None:
    if marking := _MARKING.fullmatch(text):
        text = marking.expand(r"\1.\3\2")
    elif re.fullmatch(r"[1-9][0-9]*\.[0-9]*", text):
        remedy = f"add the unit, like shunt={text[:20]}mohm"
        raise UserError(f"{quoted(word)} may be in ohms or in milliohms", remedy)
    bare = integer(text)
    value = _in_units(text, _SHUNT_UNITS) if bare is None else bare
    if value is not None and 0 <= value < _LEAST_SHUNT_UOHM:
        remedy = "a bare number is in micro-ohms; for 0.01 ohm write shunt=10mohm or shunt=10000"
        raise UserError(f"{quoted(word)} is too small for a shunt", remedy)
    return value


def _in_units(text: str, units: dict[str, int]) -> int | None:
    found = _QUANTITY.fullmatch(text)
    return round(Decimal(found[1]) * units[found[2]]) if found and found[2] in units else None
