"""`batteryd fit`: a cell's profile from recordings of it. Internal, and never in the service."""

from collections.abc import Sequence
from pathlib import Path

from batteryd.fit.discharges import read_discharges
from batteryd.fit.outline import RECORD_ONE, SIGN, outline
from batteryd.fit.profile import Profile
from batteryd.fit.solve import solve
from batteryd.model.errors import UserError

MAX_DISCHARGES = 40
_LEAST_SHARE = 0.1


def fit(traces: Sequence[Path], series_cells: int | None = None) -> Profile:
    discharges = [discharge for path in traces for discharge in read_discharges(path)]
    discharges = [d for d in discharges if d.measured] or discharges
    if not discharges:
        names = ", ".join(map(str, traces))
        raise UserError(f"{names}: there is no discharge of 20 rows or more ({SIGN})", RECORD_ONE)
    first = outline(discharges, series_cells)
    if not first.discharge.measured:
        used = [first.discharge]
    else:
        others = [d for d in discharges if d.total_mah >= first.capacity_mah * _LEAST_SHARE]
        others = [d for d in others if d is not first.discharge]
        used = [first.discharge, *others[1 - MAX_DISCHARGES :]]
    return Profile(
        first, used, solve(used, first), [p for p in traces if all(d.path != p for d in used)]
    )
