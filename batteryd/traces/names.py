"""What a column's name says that it holds.

A name is read as `[device] stem [unit]`, with words like "battery" anywhere in it:
"x728_battery_voltage_mv" is the device x728, the stem "voltage" and the unit mV.
"""

from shlex import quote
from typing import NamedTuple

from batteryd.model.errors import UserError, did_you_mean
from batteryd.model.text import one_line, quoted
from batteryd.traces.cells import MAX_CELL_CHARS
from batteryd.traces.row import (
    CHARGE_FULL,
    CURRENT,
    CYCLES,
    ONLINE,
    ROLES,
    SOC,
    TEMPERATURE,
    TIME,
    VOLTAGE,
)
from batteryd.traces.units import UNITS, Unit, plain_name, units_for, words_of

# Each role's stems. Where a log has several, an earlier line beats a later one.
_STEMS = {
    TIME: (
        "test time, total time, prog time, elapsed, elapsed time, time elapsed, relative time",
        "timestamp, time stamp, datetime, date time, time, t, ts, epoch, epoch time, unix, "
        "unix time, unixtime, unix timestamp, last changed, last updated, created at, zeit",
        "uptime, duration, date, datum",
    ),
    VOLTAGE: ("vbat, vbatt, ubat, ubatt, vpack, vcell, ecell, battv", "voltage, volts, volt, u"),
    CURRENT: ("ibat, ibatt", "current, curr, amps, amperage, i"),
    TEMPERATURE: ("tbat, tbatt", "temperature, temp, t"),
    SOC: (
        "soc, rsoc, state of charge, percent, percentage",
        "capacity, level, charge, charge level, remaining, remaining capacity, bcharge",
    ),
    CHARGE_FULL: ("charge full, full capacity, full charge capacity, fcc",),
    CYCLES: ("cycle count, cycles",),
    ONLINE: (
        "online, mains, on mains, mains power, mains present, mains ok, mains status, ac, on ac, "
        "ac online, ac power, ac present, ac ok, ac status, ac connected, external power, "
        "line power, grid, plugged, plugged in, power plugged, power good, power ok, power source",
    ),
}
_RANKS = {
    role: {stem: rank for rank, line in enumerate(lines) for stem in line.split(", ")}
    for role, lines in _STEMS.items()
}
_OFFLINE = ("on battery", "onbattery", "power loss", "power lost", "power fail", "outage")
_UNITS_ALONE = ("seconds", "secs", "millis", "v", "mv", "millivolts", "ma", "milliamps")
_PACK = {"battery", "batt", "bat", "pack"}
_FILLERS = {
    *_PACK,
    *("cell", "ups", "now", "measured", "terminal", "sensor", "binary", "is"),
    *("utc", "local", "iso", "yyyy", "dd", "hh", "mm"),
}
_NOT_THE_BATTERY = {
    *("shunt", "input", "in", "vin", "output", "out", "vout", "supply", "psu", "usb", "vbus"),
    *("solar", "pv", "panel", "charger", "charge", "charging", "grid", "mains", "ac", "line"),
    *("cpu", "core", "rtc", "max", "min", "low", "high", "nominal", "design", "cutoff", "limit"),
    *("open", "ocv", "ref", "reference", "target", "set", "delta"),
}
LABELS = {
    role: role.rpartition("_")[0] if units_for(role) else role for role in ROLES
}  # voltage_v is "voltage"


class Meaning(NamedTuple):
    role: str
    unit: Unit | None
    rank: tuple[int, ...]  # the lowest wins
    device: frozenset[str] = frozenset()
    reverse: bool = False


OWN_NAME = (-1,)  # the rank of batteryd's own name for a role


def meaning_of(name: str, unit: Unit | None = None) -> Meaning | None:
    """`unit` is what a row of units or the cells say. It beats the one in the name."""
    if (role := plain_name(name)) in ROLES:
        fits = unit is not None and unit.role == role
        return Meaning(role, unit if fits else next(iter(units_for(role)), None), OWN_NAME)
    if len(name) > MAX_CELL_CHARS:
        return None
    words = words_of(name)
    if any(f" {' '.join(words)}".endswith(f" {stem}") for stem in _OFFLINE):
        return Meaning(ONLINE, None, (2, 0, 1), reverse=True)
    subject = 0 if _PACK.intersection(words) else 1 if "cell" in words else 2
    words = [word for word in words if word not in _FILLERS]
    if words[:1] == ["percent"]:  # "% remaining"
        words.append(words.pop(0))
    named = UNITS["s"] if words[-1:] == ["ss"] else UNITS.get(words[-1]) if words else None
    if named and (len(words) > 1 or not any(words[0] in stems for stems in _RANKS.values())):
        alone = words.pop() in _UNITS_ALONE or named.role == SOC
    else:
        alone = False
    unit = unit or named
    for split in range(len(words) + 1):
        device, stem = frozenset(words[:split]), " ".join(words[split:])
        if device & _NOT_THE_BATTERY:
            return None
        if found := _role(stem, unit, of_battery=subject < 2, unit_will_do=alone):
            role, rank = found
            whose = 0 if not device else 1 if device == {"bus"} else 2
            return Meaning(role, unit, (subject, whose, rank), device)
    return None


def _role(
    stem: str, unit: Unit | None, *, of_battery: bool, unit_will_do: bool
) -> tuple[str, int] | None:
    if not stem and unit:  # "Battery (V)" or "millis", but not "Battery (h)" or "Battery (mAh)"
        enough = unit.role not in (TIME, CHARGE_FULL) if of_battery else unit_will_do
        return (unit.role, 3) if enough else None
    if not stem:
        return (SOC, 3) if of_battery else None
    for role, stems in _RANKS.items():
        suits = unit.role == role if unit else not (role == TIME and of_battery)
        if suits and stem in stems:
            return role, stems[stem]
    return None


class Choice(NamedTuple):
    """One `--column ROLE=NAME`."""

    role: str
    unit: Unit | None
    name: str  # empty if no column is to have the role
    reverse: bool = False


def parse_choice(text: str) -> Choice:
    known: dict[str, tuple[str, Unit | None]] = {label: (r, None) for r, label in LABELS.items()}
    known |= {f"{LABELS[r]}_{unit.key}": (r, unit) for r in ROLES for unit in units_for(r)}
    key, equals, name = (part.strip() for part in text.partition("="))
    if not equals:
        raise UserError(f"{quoted(text)} is not ROLE=NAME", "write it like voltage_mv=ch0")
    if (key := plain_name(key)) not in known:
        meant = did_you_mean(key, list(known))
        remedy = f"use {', '.join(LABELS.values())}, with a unit if need be, like current_ma"
        raise UserError(
            f"there is no role {quoted(key)}", f"did you mean {meant}?" if meant else remedy
        )
    role, unit = known[key]
    reverse = name.startswith("-")
    if reverse and role not in (CURRENT, ONLINE):
        raise UserError(f"{key} cannot be reversed", "only current and online take a minus sign")
    return Choice(role, unit, name.removeprefix("-"), reverse)


def option(role: str, name: str, unit: str = "") -> str:
    """The `--column` that gives the column `name` this role, fit to paste into a shell."""
    shown = one_line(name)
    return f"--column {LABELS[role]}{unit and '_'}{unit}={quote(shown) if shown else ''}"
