"""State of charge from a current: coulomb counting, corrected by an extended Kalman filter.

    state        x = (percent, gain, offset, instant, quick, slow, shape, curve_mv, drop_mv)
    prediction   percent' = percent + 100 · gain · (i / capacity − offset) · dt
    measurement  v = rest voltage + shape · (cobalt − nickel) + instant · r0·i
                     + quick · (r1·i1 + r2·i2) + slow · b·asinh(r3·i3 / b) + drop_mv

gauge.py has the rest voltage, and circuit.py the resistances. A voltage that the model did not
expect has many causes besides a wrong percentage. Each is a state, so that the filter can tell
them apart by how they behave: a wrong resistance follows the load, a wrong capacity grows with the
charge moved, and a wrong curve stays put while the cell rests.
"""

from collections.abc import Sequence
from math import exp

from batteryd.model.battery import RELAXATION_S
from batteryd.model.numbers import clamp
from batteryd.modules.estimator.circuit import Circuit, lag
from batteryd.modules.estimator.gauge import (
    CURVE_RANGE_MV,
    UNKNOWN_POINTS,
    Gauge,
    Learned,
    Measurement,
)
from batteryd.modules.estimator.kalman import Kalman
from batteryd.modules.estimator.priors import PriorSigmas

(
    PERCENT,
    GAIN,  # the model's capacity over the true one, with the sensor's gain error
    OFFSET,  # what the sensor reads at no current, as a C-rate
    INSTANT,  # the true resistance over the model's: r0,
    QUICK,  # r1 and r2,
    SLOW,  # and r3
    SHAPE,  # moves an undescribed cell's curve this share of the way from nickel to cobalt
    CURVE_MV,
    DROP_MV,  # what else is wrong with the drop under load, in these minutes
) = range(9)

# P, at first.
_OFFSET_C = 0.005  # 15 mA at 3 Ah. An INA219 may be 10 mA off across 10 mΩ (data sheet, "Vos").
_QUICK_SHARE, _SLOW_SHARE = 0.5, 0.4  # of the doubt in r0, which has the wiring in it too. Tuned.
_CORRELATION = 0.3  # cold and wear raise the resistances together

# Q, as a σ for each point of charge moved, where no time is named. All are tuned.
_COUNT_POINTS = 0.05
_GAIN_WANDER, _RESISTANCE_WANDER = 0.001, 0.01  # shares of themselves
_OFFSET_LASTS_S = 10 * 86_400
_DROP_SHARE, _DROP_LASTS_S = 0.18, 250  # drop_mv, as a share of the modelled drop
_CHARGE_SHARE = 0.3  # more of r3's while charging, since the curves are of discharges
_KNEE_POINTS, _KNEE_MV_PER_POINT = 2, 15  # where the curve is steeper, it may be so far displaced
_USUAL_DRIFT, _MOST_DRIFT, _DRIFT_LASTS_POINTS = 0.07, 0.3, 30

# R. All but the first are tuned.
_NOISE_MV = 5  # an INA219's step is 4 mV (data sheet, "Bus Voltage Register")
_INSTANT_NOISE = 0.25  # r0 is not quite linear in the current
_SCATTER, _SCATTER_READINGS = 1.5, 5  # the recent innovations' mean square counts this much
# R grows with the resistance. Without this beside it, the rival with the least would always win.
_MODEL_MV = 15

_LEAST_STEP_C, _LEVEL_READINGS = 0.03, 20
_SETTLING_S, _SEARCH_MV_PER_POINT = 60, 100
_MOST_EARLIER_C = 0.5  # a first reading above this is a burst
_MEASURED_CAPACITY = 0.02  # the σ of one that a whole discharge gave
_BELIED_GAIN = 0.2
_RESTED_S = 3 * RELAXATION_S[-1]  # by when a rest has shown all that it can of the cell


class CountingGauge(Gauge):
    RANGES = ((0, 100), (0.02, 30), (-0.05, 0.05), *[(0.1, 50)] * 3, (-1, 1.1), CURVE_RANGE_MV)
    CURVE_MV = CURVE_MV

    def __init__(self, circuit: Circuit, priors: PriorSigmas, learned: Learned) -> None:
        ohm = priors.resistance
        sigmas = [UNKNOWN_POINTS, priors.capacity, _OFFSET_C]
        sigmas += [ohm, ohm * _QUICK_SHARE, ohm * _SLOW_SHARE, priors.shape, priors.curve_mv, 0]
        kalman = Kalman((50, 1 / circuit.filled, 0, 1, 1, 1, 0, 0, 0), sigmas)
        for a, b in (INSTANT, QUICK), (QUICK, SLOW):
            kalman.P[a][b] = kalman.P[b][a] = _CORRELATION * sigmas[a] * sigmas[b]
        super().__init__(circuit, priors, kalman, learned)
        self._current_ma, self._lagging_ma = 0.0, [0.0] * len(RELAXATION_S)
        self._since_s = 0.0  # since the first reading
        self._earlier_ma: float | None = None  # the load before that, if there was one
        self._level_ma = 0.0  # the current, without the sensor's noise
        self._scatter = self._gain_drift = self._idle_s = 0.0

    @property
    def capacity_mah(self) -> float:
        return self.circuit.capacity_mah / self._filter.x[GAIN]

    @property
    def currents_ma(self) -> Sequence[float]:
        offset_ma = self._filter.x[OFFSET] * self.circuit.capacity_mah
        return [ma - offset_ma for ma in self._read_ma()]

    @property
    def unrelaxed_mv(self) -> float:
        return super().unrelaxed_mv + self._filter.x[DROP_MV]

    def is_belied(self, known_mah: float) -> bool:
        """The voltage does not go where the current says, as with a shunt that is reversed."""
        return self.capacity_mah * _BELIED_GAIN > max(known_mah, self.circuit.capacity_mah)

    def rest_mv(self, percent: float) -> float:
        return super().rest_mv(percent) + self._filter.x[SHAPE] * self.circuit.cobalt_mv(percent)

    def drop_mv(self, percent: float, currents_ma: Sequence[float]) -> float:
        x = self._filter.x
        instant, quick, slow = self.circuit.drops_mv(percent, currents_ma)
        return x[INSTANT] * instant + x[QUICK] * quick + x[SLOW] * slow

    def begin(self, m: Measurement, unrelaxed_mv: float | None) -> float:
        self._current_ma = self._level_ma = m.current_ma
        self._idle_s = 0
        self._lagging_ma, self._since_s, self._scatter = [0.0] * len(RELAXATION_S), 0, 0
        if unrelaxed_mv is None:
            most_ma = _MOST_EARLIER_C * self.circuit.capacity_mah
            self._earlier_ma = clamp(m.current_ma, -most_ma, most_ma)
            self._filter.reset(DROP_MV, 0, _DROP_SHARE * self._lasting_drop_mv())
        else:
            self._earlier_ma = None
            self._filter.reset(DROP_MV, unrelaxed_mv / 2, abs(unrelaxed_mv) / 2)
        return self._update(m.cell_mv, 0, self._slope_mv())

    def step(self, m: Measurement, seconds: float) -> float:
        step_ma, self._current_ma = m.current_ma - self._current_ma, m.current_ma
        self._idle_s = self._idle_s + seconds if m.idle else 0
        moved_points = self._predict(m.current_ma - step_ma / 2, seconds)
        slope_mv = self._slope_mv()
        self._add_process_noise(moved_points, seconds, slope_mv)
        return self._update(m.cell_mv, step_ma, slope_mv)

    def adopt(self, circuit: Circuit, priors: PriorSigmas) -> None:
        super().adopt(circuit, priors)
        self._filter.reset(SHAPE, 0, 0)

    def take_rate(self, points_per_s: float, current_ma: float) -> None:
        gain = points_per_s * 36 * self.circuit.capacity_mah / current_ma
        self._filter.reset(GAIN, gain, gain * _MEASURED_CAPACITY)
        self._gain_drift = 0
        self._keep_in_range()

    def take_capacity(self, capacity_mah: float, share: float) -> None:
        """Take another's word for the capacity, which may be off by that share."""
        kalman, gain, percent = self._filter, self.circuit.capacity_mah / capacity_mah, self.percent
        if abs(gain / kalman.x[GAIN] - 1) > 3 * share:
            kalman.reset(GAIN, gain, gain * share)
        else:
            kalman.observe(GAIN, gain, gain * share)
        kalman.x[PERCENT] = percent
        self._keep_in_range()

    @property
    def _error_mv(self) -> float:
        return self._filter.x[CURVE_MV] + self._filter.x[DROP_MV]

    def _keep_in_range(self) -> None:
        """If the gain alone were held back, the others would go on as if it had not been."""
        gain = self._filter.x[GAIN]
        if (bound := clamp(gain, *self.RANGES[GAIN])) != gain:
            self._filter.project(GAIN, bound)
        super()._keep_in_range()

    def _read_ma(self) -> list[float]:
        """i to i3, as the sensor reads them, and with what is left of the earlier load."""
        if self._earlier_ma is None:
            return [self._current_ma, *self._lagging_ma]
        left_ma = lag([self._earlier_ma] * len(RELAXATION_S), 0, self._since_s)
        return [self._current_ma, *map(sum, zip(self._lagging_ma, left_ma, strict=True))]

    def _lasting_drop_mv(self) -> float:
        """The size of the drop, leaving out bursts. The model's error grows with it."""
        x, (_, i1, i2, i3) = self._filter.x, self._read_ma()
        instant, quick, slow = self.circuit.drops_mv(x[PERCENT], (i2, i1, i2, i3))
        return abs(x[INSTANT] * instant) / 2 + abs(x[QUICK] * quick + x[SLOW] * slow)

    def _predict(self, current_ma: float, seconds: float) -> float:
        """Count the charge. The answer is how many points it moved."""
        x, points_per_c = self._filter.x, seconds / 36
        counted = (current_ma / self.circuit.capacity_mah - x[OFFSET]) * points_per_c
        percent = x[PERCENT] + x[GAIN] * counted
        if 0 <= percent <= 100:
            # At rest, an offset that the voltage does not follow would wear the gain away.
            F = {PERCENT: 1, GAIN: 0 if self._idle_s else counted, OFFSET: -x[GAIN] * points_per_c}
            self._filter.propagate(PERCENT, F)
        x[PERCENT] = clamp(percent, 0, 100)
        self._lagging_ma = lag(self._lagging_ma, current_ma, seconds)
        self._since_s += seconds
        if self._earlier_ma is not None:  # it is taken to have been like the load since
            memory_s = min(self._since_s + _SETTLING_S, RELAXATION_S[-1])
            self._earlier_ma += (current_ma - self._earlier_ma) * min(1, seconds / memory_s)
        return abs(x[GAIN] * counted)

    def _add_process_noise(self, points: float, seconds: float, slope_mv: float) -> None:
        kalman, x, lasting_mv = self._filter, self._filter.x, self._lasting_drop_mv()
        kalman.add_noise(PERCENT, _COUNT_POINTS**2 * points)
        if self._earlier_ma is not None:  # the guess at that still changes with every reading
            unsettled_s = seconds * exp(-self._since_s / _SETTLING_S)
            kalman.add_noise(PERCENT, (lasting_mv / _SEARCH_MV_PER_POINT) ** 2 * unsettled_s)
        kalman.add_noise(OFFSET, _OFFSET_C**2 * seconds / _OFFSET_LASTS_S)
        for k in INSTANT, QUICK, SLOW:
            kalman.add_noise(k, (_RESISTANCE_WANDER * x[k]) ** 2 * points)

        # A capacity that keeps being corrected one way was not worn but falsely labelled.
        self._gain_drift *= exp(-points / _DRIFT_LASTS_POINTS)
        excess = clamp(abs(self._gain_drift), _USUAL_DRIFT, _MOST_DRIFT) - _USUAL_DRIFT
        wander = _GAIN_WANDER**2 + 5 * excess**2 / _DRIFT_LASTS_POINTS
        kalman.add_noise(GAIN, wander * x[GAIN] ** 2 * points)

        self._move_along_curve(points)
        _, _, charging_mv = self.circuit.drops_mv(x[PERCENT], (0, 0, 0, self._lagging_ma[-1]))
        sigma_mv = _DROP_SHARE * lasting_mv + _CHARGE_SHARE * max(charging_mv, 0)
        sigma_mv += _KNEE_POINTS * max(slope_mv - _KNEE_MV_PER_POINT, 0)
        kalman.decay(DROP_MV, exp(-seconds / _DROP_LASTS_S), sigma_mv)

    def _update(self, cell_mv: float, step_ma: float, slope_mv: float) -> float:
        circuit, x, percent = self.circuit, self._filter.x, self.percent
        instant, quick, slow = circuit.drops_mv(percent, self._read_ma())
        drop_mv = x[INSTANT] * instant + x[QUICK] * quick + x[SLOW] * slow
        y = cell_mv - (self.rest_mv(percent) + drop_mv + self._error_mv)

        r0 = circuit.ohm_at(percent)[0]
        if self._since_s:  # where the model has just been doing badly, the voltage counts for less
            self._scatter += (y * y - self._scatter) / _SCATTER_READINGS
        skew_mv = step_ma * r0  # voltage and current are not of one instant
        R = _NOISE_MV**2 + skew_mv**2 + (_INSTANT_NOISE * instant) ** 2 + _SCATTER * self._scatter

        # A sensor's noise is a step that the voltage does not follow, and would teach zero ohms.
        if abs(self._current_ma - self._level_ma) > _LEAST_STEP_C * circuit.capacity_mah:
            self._level_ma = self._current_ma
        H = [slope_mv, 0, 0, r0 * self._level_ma, quick, slow, circuit.cobalt_mv(percent), 1, 1]
        if self._idle_s > _RESTED_S:  # days of an offset would teach zero ohms, and any shape
            H[INSTANT] = H[QUICK] = H[SLOW] = H[SHAPE] = 0
        self._level_ma += (self._current_ma - self._level_ma) / _LEVEL_READINGS

        gain, likelihood = x[GAIN], self._measure(H, y, R, _MODEL_MV)
        self._gain_drift += self._filter.x[GAIN] / gain - 1
        return likelihood
