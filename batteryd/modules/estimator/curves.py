"""Rest-voltage curves: the board's own, else a typical one for the chemistry."""

from batteryd.model.battery import Battery
from batteryd.model.curve import OcvCurve

_PERCENTS = (0, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100)


def _typical(*voltages_mv: int) -> OcvCurve:
    return OcvCurve(zip(_PERCENTS, voltages_mv, strict=True))


LITHIUM_ION = _typical(3000, 3230, 3380, 3480, 3580, 3650, 3700, 3760, 3840, 3920, 4000, 4080, 4180)
HIGH_VOLTAGE = _typical(
    3000, 3450, 3640, 3690, 3740, 3770, 3800, 3850, 3920, 4010, 4110, 4220, 4340
)
LIFEPO4 = _typical(2500, 2900, 3090, 3200, 3240, 3275, 3290, 3295, 3300, 3320, 3332, 3336, 3450)


def ocv_curve(battery: Battery, series_cells: int, temp_dc: float | None = None) -> OcvCurve:
    """The curve of one series cell."""
    if battery.ocv:
        celsius = 25 if temp_dc is None else temp_dc / 10
        return min(battery.ocv, key=lambda table: abs(table[0] - celsius))[1]
    if battery.lifepo4:
        return LIFEPO4
    return HIGH_VOLTAGE if battery.max_cell_mv(series_cells) >= 4300 else LITHIUM_ION
