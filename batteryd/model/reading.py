"""A reading on its way from the chip: as read, as believed, and as one pack."""

from collections.abc import Iterable
from enum import Enum, Flag, StrEnum, auto
from typing import NamedTuple


class Reading(NamedTuple):
    """What a gauge says. Current is positive into the battery, and unknown is None."""

    voltage_mv: float | None = None  # across all series cells
    current_ma: float | None = None
    temp_dc: float | None = None
    soc_pct: float | None = None
    charge_mah: float | None = None
    full_mah: float | None = None
    design_mah: float | None = None
    cycles: int | None = None
    present: bool | None = None
    full: bool | None = None  # the gauge's own end-of-charge signal
    series_cells: int | None = None
    technology: str | None = None  # one of the kernel's strings, such as "Li-ion"
    model_name: str | None = None
    serial: str | None = None
    online: bool | None = None  # a controller's flag for external power
    lowest_cell_mv: float | None = None  # of those in series, where each is measured


class Status(StrEnum):
    UNKNOWN = "Unknown"
    CHARGING = "Charging"
    DISCHARGING = "Discharging"
    NOT_CHARGING = "Not charging"
    FULL = "Full"


# Where the shown percentage may only fall. Whether there is an outage is `Flow.on_battery`.
NOT_GAINING = frozenset({Status.DISCHARGING, Status.NOT_CHARGING})


class Contact(Enum):
    """How things stand with one cell's gauge."""

    WAITING = "waiting"  # it has not answered since the start, or since a sleep
    LIVE = "live"
    SILENT = "silent"
    ABSENT = "absent"  # it answers that there is no battery


class Cell(NamedTuple):
    """One of the parallel cells, with only the values that can be believed."""

    contact: Contact
    fresh: bool = False  # False while a failed read is bridged with the one before
    reading: Reading = Reading()
    cell_mv: float | None = None  # per series cell
    series_cells: int = 1


def total_current_ma(cells: Iterable[Cell]) -> float | None:
    total_ma = None
    for cell in cells:
        if cell.reading.current_ma is not None:
            total_ma = (total_ma or 0) + cell.reading.current_ma
    return total_ma


def temperatures_dc(cells: Iterable[Cell]) -> list[float]:
    return [cell.reading.temp_dc for cell in cells if cell.reading.temp_dc is not None]


def live_cells(cells: Iterable[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell.contact is Contact.LIVE]


def fresh_cells(cells: Iterable[Cell]) -> list[Cell]:
    """Those of the live cells whose last read did not fail."""
    return [cell for cell in cells if cell.fresh]


class Break(Flag):
    """What has come since the sample before. `modules/lifetime.py` says what each ends."""

    NONE = 0
    SLEEP = auto()
    SILENCE = auto()  # no gauge answers
    SWAP = auto()  # there is no battery, so the next may be another
    CHARGE = auto()  # external power carries the board, or has charged it unseen
    GAP = SLEEP | SILENCE | SWAP


class Outage(NamedTuple):
    """From when `on_battery` became true until power is seen again, through any spell of doubt."""

    lasted_s: float  # awake, from when it began as far as that is known
    evident: bool  # the evidence for it is present now, so a power-off may rest on it


class Flow(NamedTuple):
    """Which way the charge is going. `modules/sense/flow.py` has the rules."""

    status: Status = Status.UNKNOWN
    draining: bool = False  # charge is leaving now, and that is no pause, peak or sensor's offset
    external: bool | None = None  # what a line, supply or write says of external power
    charger_status: Status | None = None  # and of the charger
    dropped: bool = False  # the last reading speaks against a charge, which the status may lag
    on_battery: bool | None = None
    outage: Outage | None = None
    losing: bool = False  # the pack keeps losing charge on external power
    sensed: bool | None = None  # what a line or a supply says, even while a write overrules it
    wrong_sign: bool = False  # the current contradicts the voltage, and is not used
    resting: bool = False  # full on external power, with no sign of a change

    @property
    def told(self) -> Status | None:
        """The name by which released plug-ins know `charger_status`."""
        return self.charger_status


class Sample(NamedTuple):
    """One tick of the sampler: everything that the modules decide by."""

    time_s: float  # counts sleep: for what happens in the cell
    awake_s: float  # since the daemon started, without sleep: for every other duration
    cells: tuple[Cell, ...]
    flow: Flow = Flow()
    woke: bool = False  # from a sleep up to the first reading after it
    miscounted: bool = False  # the voltage fits another number of series cells better
    breaks: Break = Break.NONE


class Share(NamedTuple):
    """One cell's part in the pack's percentage."""

    percent: float | None
    weight: int
    missing: bool
    estimated: bool  # the percentage is the software gauge's


class PackState(NamedTuple):
    """The cells as one battery."""

    sample: Sample
    shares: tuple[Share, ...] = ()
    present: bool = False
    fresh: bool = False
    voltage_mv: float | None = None
    cell_mv: float | None = None  # per series cell
    max_cell_mv: float = 4200
    current_ma: float | None = None
    temp_dc: float | None = None
    soc_pct: float | None = None
    gauge_pct: float | None = None  # the chips' own, even when they are overruled
    full_mah: float | None = None  # the chips' own
    weighted_full_mah: float | None = None
    design_mah: float | None = None
    cycles: int | None = None
    time_to_empty_s: float | None = None
    time_to_full_s: float | None = None
    usable_pct: float | None = None  # `soc_pct`, less what the load cannot reach
