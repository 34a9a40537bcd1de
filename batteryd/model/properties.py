"""The table of state properties, behind the view, uevents, D-Bus, JSON and the manual."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from batteryd.model.battery import ASSUMED_CAPACITY_MAH, TECHNOLOGIES
from batteryd.model.reading import Contact, Status, live_cells, temperatures_dc
from batteryd.model.text import one_line

if TYPE_CHECKING:  # clients read the table too, and start sooner without the settings
    from batteryd.model.snapshot import Snapshot

Value = int | float | str | None
State = dict[str, Value]

OVERHEAT_DC = 600
COLD_DC = -200
_LEVELS = ((5, "Critical"), (20, "Low"), (79, "Normal"), (99, "High"), (100, "Full"))
_INT32 = 2**31 - 1  # the kernel's attributes are 32-bit, and so are their readers


class Property(NamedTuple):
    name: str
    signature: str  # its D-Bus type
    unit: str
    doc: str
    get: Callable[[Snapshot], Any]
    scale: int = 0  # if set, the value is multiplied by this and made a whole number
    in_uevent: bool = True
    drift: float = 0  # a smaller change is not worth waking a D-Bus client for at once

    @property
    def dbus_name(self) -> str:
        return self.name.title().replace("_", "")


def _health(s: Snapshot) -> str | None:
    cells = s.pack.sample.cells
    temps = temperatures_dc(cells)
    if temps and max(temps) >= OVERHEAT_DC:
        return "Overheat"
    if temps and min(temps) <= COLD_DC:
        return "Cold"
    if s.fault.under_voltage:
        return "Under voltage"
    if live_cells(cells):
        return "Unspecified failure" if s.health.wear.failing else "Good"
    contacts = [cell.contact for cell in cells]
    if Contact.SILENT in contacts:
        return "Unspecified failure"
    return "No battery" if Contact.ABSENT in contacts else None


def _level(s: Snapshot) -> str | None:
    if s.shown.capacity is not None:
        for top, level in _LEVELS:
            if s.shown.capacity <= top:
                return level
    return None


def _full_mah(s: Snapshot) -> int | None:
    """Never unknown beside a percentage, for the panels that divide charge_now by this."""
    known = s.pack.full_mah or s.health.wear.full_mah or s.pack.design_mah
    if known:
        return max(1, round(known)) if s.pack.present else None
    return None if s.shown.capacity is None else ASSUMED_CAPACITY_MAH


def _charge_now(s: Snapshot) -> int | None:
    """In hundredths of a mAh."""
    full_mah, capacity = _full_mah(s), s.shown.capacity
    return None if full_mah is None or capacity is None else full_mah * capacity


def _cycles(s: Snapshot) -> int | None:
    return s.health.wear.cycles if s.pack.cycles is None else s.pack.cycles


def _time_to_empty(s: Snapshot) -> float | None:
    if s.shown.capacity == 0 and s.shown.status is Status.DISCHARGING and s.pack.cell_mv:
        return 0
    return s.pack.time_to_empty_s


def _time_to_full(s: Snapshot) -> float | None:
    return None if s.shown.status is Status.FULL else s.pack.time_to_full_s


def _technology(s: Snapshot) -> str | None:
    stated = TECHNOLOGIES.get(s.board.battery.chemistry or "")
    return stated or s.pack.sample.cells[0].reading.technology


def _model_name(s: Snapshot) -> str:
    name = s.pack.sample.cells[0].reading.model_name
    return one_line(name or s.board.cells[0].gauges[0].compatible.rpartition(",")[2], 64)


def _soc(s: Snapshot) -> float | None:
    return None if s.pack.soc_pct is None else round(s.pack.soc_pct * 100) / 100


# In the kernel's order, which i3status relies on. It also takes time_to_empty_now in a uevent for
# minutes, so that one is left out there.
# fmt: off
PROPERTIES = (
    Property("status", "s", "", "Charging, Discharging, Not charging, Full or Unknown.",
             attrgetter("shown.status.value")),
    Property("health", "s", "",
             "Good, Overheat, Cold, Under voltage, Unspecified failure or No battery.", _health),
    Property("present", "i", "", "1 once a gauge has found a battery.",
             attrgetter("pack.present"), scale=1),
    Property("technology", "s", "", "The chemistry, such as Li-ion.", _technology),
    Property("cycle_count", "i", "", "The gauge's count, else batteryd's.", _cycles),
    Property("voltage_max_design", "i", "µV", "From the board file.",
             attrgetter("board.battery.max_mv"), scale=1000),
    Property("voltage_min_design", "i", "µV", "From the board file.",
             attrgetter("board.battery.min_mv"), scale=1000),
    Property("voltage_now", "i", "µV", "Across all series cells.",
             attrgetter("pack.voltage_mv"), scale=1000, drift=100_000),
    Property("current_now", "i", "µA", "Positive into the battery.",
             attrgetter("pack.current_ma"), scale=1000, drift=300_000),
    Property("charge_full_design", "i", "µAh", "The board file's, else the gauge's.",
             attrgetter("pack.design_mah"), scale=1000),
    Property("charge_full", "i", "µAh",
             "The gauge's, else learned, else the design capacity, else a nominal 3000 mAh.",
             _full_mah, scale=1000),
    Property("charge_now", "i", "µAh", "The shown percentage of charge_full.", _charge_now,
             scale=10),
    Property("capacity", "i", "%", "The shown percentage.", attrgetter("shown.capacity")),
    Property("capacity_level", "s", "", "Critical (to 5%), Low (to 20%), Normal, High or Full.",
             _level),
    Property("temp", "i", "0.1 °C", "The battery's temperature.",
             attrgetter("pack.temp_dc"), scale=1, drift=10),
    Property("time_to_empty_now", "i", "s", "Until the cutoff, at the recent load.",
             _time_to_empty, scale=1, in_uevent=False, drift=1800),
    Property("time_to_full_now", "i", "s", "Until the charge ends.", _time_to_full,
             scale=1, drift=1800),
    Property("internal_resistance", "i", "µΩ", "Measured from load steps.",
             attrgetter("health.wear.resistance_mohm"), scale=1000),
    Property("state_of_health", "i", "%", "Full charge over design capacity.",
             attrgetter("health.wear.state_of_health")),
    Property("model_name", "s", "", "The battery's own name, else its gauge's.", _model_name),
    Property("soc", "d", "%", "The pack's percentage, unsmoothed.", _soc, in_uevent=False, drift=1),
    Property("raw_capacity", "i", "%", "That, to the nearest point.",
             attrgetter("shown.raw_capacity"), in_uevent=False),
    Property("vol_cutoff_used", "i", "mV", "The cutoff in use, per series cell.",
             attrgetter("fault.cutoff_mv"), in_uevent=False),
    Property("leakage_current", "i", "µA", "Charge lost inside the cell.",
             attrgetter("health.wear.leakage_ma"), scale=1000, in_uevent=False),
    Property("cycles_left", "i", "", "Until 80% of the design capacity.",
             attrgetter("health.wear.cycles_left"), in_uevent=False),
    Property("on_battery", "i", "", "1 in an outage, and 0 on external power.",
             attrgetter("pack.sample.flow.on_battery"), scale=1, in_uevent=False),
)
# fmt: on
_GETTERS = tuple((row.name, row.get, row.scale) for row in PROPERTIES)


def state_of(snapshot: Snapshot) -> State:
    """Every property by name, with None for what is unknown."""
    state: State = {}
    for name, get, scale in _GETTERS:
        value = get(snapshot)
        if scale and value is not None:
            value = round(value * scale) if abs(value * scale) <= _INT32 else None
        state[name] = value
    return state


def mains_online(snapshot: Snapshot) -> bool:
    """False only in a known outage: programs skip work, or power off, on battery."""
    return snapshot.pack.sample.flow.on_battery is not True


def whole_state(known: Mapping[str, Value]) -> State:
    """With None for every property that `known` leaves out."""
    return {row.name: known.get(row.name) for row in PROPERTIES}
