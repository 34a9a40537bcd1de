"""Each cell's own values, for the view and for `status`."""

from batteryd.model.snapshot import Figures, Snapshot


def _micro(milli: float | None) -> int | None:
    return None if milli is None else round(milli * 1000)


def cell_figures(snapshot: Snapshot, index: int) -> Figures:
    """With the names and units of the state properties."""
    cell = snapshot.pack.sample.cells[index]
    reading = cell.reading
    share = snapshot.pack.shares[index] if snapshot.pack.shares else None
    percent = share.percent if share else None
    return {
        "gauge": str(snapshot.board.cells[index]),
        "contact": cell.contact.value,
        "voltage_now": _micro(reading.voltage_mv),
        "current_now": _micro(reading.current_ma),
        "temp": None if reading.temp_dc is None else round(reading.temp_dc),
        "capacity": None if percent is None else round(percent),
        "charge_full": _micro(reading.full_mah),
        "cycle_count": reading.cycles,
        "series_cells": cell.series_cells,
        "weight": share.weight if share else None,
        "missing": int(share.missing) if share else None,
    }
