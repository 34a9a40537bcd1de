"""The equivalent circuit of one series cell: a Thévenin model with three RC pairs.

    v   = ocv(p) + r0·i + r1·i1 + r2·i2 + b·asinh(r3·i3 / b)
    ik' = i + (ik − i)·exp(−dt / τk)              τ = 10, 100 and 1000 s

p is the percentage, i the current into the cell, and ik the current through the resistor of pair
k. The slowest pair also stands for hysteresis, which more load deepens only a little: hence the
bend b. Each resistance depends on the percentage and the temperature.
"""

from bisect import bisect
from collections.abc import Sequence
from math import asinh, exp

from batteryd.model.battery import RELAXATION_S, Battery
from batteryd.model.curve import OcvCurve, interpolate
from batteryd.modules.estimator.curves import (
    COBALT,
    NICKEL,
    ROOM_CELSIUS,
    blend,
    cobalt_share,
    ocv_curve,
)

# r0 to r3 of a cell of 1 Ah, with its holder. Tuned, and near what `fit` finds for an 18650.
_TYPICAL_OHM = (0.10, 0.04, 0.045, 0.18)
_POUCH_R3 = 1 / 3  # tuned
TYPICAL_BEND_MV = 40  # tuned
_ACTIVATION_K = 3000  # Arrhenius: resistance is 2.5 times as high at 0 °C, as on the recordings
_EMPTY_PCT = 8  # over about so many last points,
_EMPTY_R0, _EMPTY_R = 0.6, 4  # r0 and the others rise by these shares of themselves. Tuned.
_RELAXED_MV = 20  # a full cell rests this far under its charger's voltage
_SHORT_MV = 45  # a curve's top may be this much too high by its own error
_LEAST_FILLED = 0.6  # with less, the stated maximum is taken for a slip


def by_temperature(celsius: float) -> float:
    """A typical cell's resistance, as a multiple of that at room temperature."""
    return exp(_ACTIVATION_K * (1 / (celsius + 273.15) - 1 / (ROOM_CELSIUS + 273.15)))


def typical_ohm(
    capacity_mah: float, percent: float, celsius: float, *, cylinder: bool
) -> list[float]:
    """r0 to r3 of a typical cell."""
    cold = by_temperature(celsius)
    factor = 1000 / capacity_mah * cold
    near_empty = exp(-max(percent, 0) / (_EMPTY_PCT * cold))  # a cold cell gives way sooner
    instant, *slower = (ohm * factor for ohm in _TYPICAL_OHM)
    slower[-1] *= 1 if cylinder else _POUCH_R3
    instant *= 1 + _EMPTY_R0 * near_empty
    return [instant, *(ohm * (1 + _EMPTY_R * near_empty) for ohm in slower)]


def typical_quick_ohm(capacity_mah: float) -> float:
    """What a step shows within seconds. A board's factory resistance is taken to mean this."""
    return sum(typical_ohm(capacity_mah, 50, ROOM_CELSIUS, cylinder=True)[:2])


def _is_cylinder(battery: Battery, series_cells: int) -> bool:
    """Or likely to be. Its thick, nickel-rich electrodes relax further than other cells' do.

    A table that `batteryd fit` did not make is most often a phone's or a tablet's.
    """
    from_a_vendor = bool(battery.ocv) and not battery.slow_mah
    other = battery.lifepo4 or battery.polymer or battery.max_cell_mv(series_cells) >= 4300
    return not (from_a_vendor or other)


def lag(lagging_ma: Sequence[float], current_ma: float, seconds: float) -> list[float]:
    """i1 to i3, after this current has flowed for so long."""
    return [
        current_ma + (lagging - current_ma) * exp(-seconds / time_s)
        for lagging, time_s in zip(lagging_ma, RELAXATION_S, strict=True)
    ]


class Circuit:
    """What the board says of the cell, filled out with what is typical and what was learned.

    `correction` is what `own_curve.py` has learned: mV to add to the curve, by percentage. Where
    the charger stops short, at 4.1 V say, 100% is the share `filled` of the whole curve.
    """

    def __init__(
        self,
        battery: Battery,
        series_cells: int,
        capacity_mah: float,
        correction: Sequence[tuple[float, float]] = (),
    ) -> None:
        self.battery, self.series_cells, self.capacity_mah = battery, series_cells, capacity_mah
        self.corrected = bool(correction)
        self._correction = OcvCurve(correction or [(0, 0)])
        self._cobalt_share = cobalt_share(battery, series_cells)
        self.shape_unknown = self._cobalt_share is not None and not self.corrected
        self._cylinder = _is_cylinder(battery, series_cells)
        self._bend_mv = battery.bend_mv or TYPICAL_BEND_MV
        self._celsius: float = ROOM_CELSIUS
        self._ohm: dict[float, list[float]] = {}
        self.filled = self._filled_share()
        self._draw_curves()

    @property
    def celsius(self) -> float:
        return self._celsius

    @celsius.setter
    def celsius(self, celsius: float) -> None:
        if abs(celsius - self._celsius) >= 0.25:
            self._celsius, self._ohm = celsius, {}
            if len(self.battery.ocv) > 1:
                self._draw_curves()

    def rest_mv(self, percent: float) -> float:
        return self._curve.voltage_mv(percent)

    def cobalt_mv(self, percent: float) -> float:
        """How far a cobalt cell's curve lies above a nickel one's."""
        return self._cobalt.voltage_mv(percent) if self.shape_unknown else 0

    def correction_mv(self, percent: float) -> float:
        return self._correction.voltage_mv(percent)

    def bent(self, drop_mv: float) -> float:
        return self._bend_mv * asinh(drop_mv / self._bend_mv)

    def drops_mv(self, percent: float, currents_ma: Sequence[float]) -> tuple[float, float, float]:
        """What r0, the two quicker pairs and the slowest add to the voltage, given i to i3."""
        (r0, r1, r2, r3), (i0, i1, i2, i3) = self.ohm_at(percent), currents_ma
        return r0 * i0, r1 * i1 + r2 * i2, self.bent(r3 * i3)

    def ohm_at(self, percent: float) -> list[float]:
        """r0 to r3. They are kept for each quarter of a point."""
        percent = round(percent * self.filled * 4) / 4
        if percent not in self._ohm:
            measured = self.battery.resistances
            self._ohm[percent] = (self._measured_ohm if measured else self._stated_ohm)(percent)
        return self._ohm[percent]

    def _described(self) -> OcvCurve:
        if self._cobalt_share is not None:
            return blend(NICKEL, COBALT, self._cobalt_share)
        return ocv_curve(self.battery, self.series_cells, self._celsius * 10)

    def _filled_share(self) -> float:
        battery, curve = self.battery, self._described()
        full_mv = battery.max_cell_mv(self.series_cells) - _RELAXED_MV
        if not battery.max_mv or battery.lifepo4 or curve.voltage_mv(100) < full_mv + _SHORT_MV:
            return 1
        share = curve.percent(full_mv) / 100
        return share if share >= _LEAST_FILLED else 1

    def _draw_curves(self) -> None:
        described, filled = self._described(), self.filled
        percents = {100, *(p / filled for p in described.percents if p < 100 * filled)}
        self._curve = OcvCurve(
            (p, described.voltage_mv(p * filled) + self.correction_mv(p))
            for p in {*percents, *self._correction.percents}
        )
        self._cobalt = OcvCurve(
            (p, (COBALT.voltage_mv(p * filled) - NICKEL.voltage_mv(p * filled)) * (p < 100))
            for p in percents
        )

    def _stated_ohm(self, percent: float) -> list[float]:
        battery, factor = self.battery, 1.0
        if battery.factory_ohm:
            factor = battery.factory_ohm / self.series_cells / typical_quick_ohm(self.capacity_mah)
        if battery.resistance_pct:
            degrees, percents = zip(*battery.resistance_pct, strict=True)
            factor *= interpolate(self.celsius, degrees, percents) / 100
            factor /= by_temperature(min(max(self.celsius, degrees[0]), degrees[-1]))
        typical = typical_ohm(self.capacity_mah, percent, self.celsius, cylinder=self._cylinder)
        return [ohm * factor for ohm in typical]

    def _measured_ohm(self, percent: float) -> list[float]:
        tables = self.battery.resistances
        above = bisect(tables, self.celsius, key=lambda table: table.celsius)
        cold, warm = tables[max(above - 1, 0)], tables[min(above, len(tables) - 1)]
        cold_ohm = [interpolate(percent, cold.percents, part) for part in cold.parts_ohm]
        if cold is warm:
            factor = by_temperature(self.celsius) / by_temperature(cold.celsius)
            return [ohm * factor for ohm in cold_ohm]
        share = (self.celsius - cold.celsius) / (warm.celsius - cold.celsius)
        return [
            ohm * (interpolate(percent, warm.percents, part) / ohm) ** share
            for ohm, part in zip(cold_ohm, warm.parts_ohm, strict=True)
        ]
