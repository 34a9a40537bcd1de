"""State of charge from the voltage alone: an extended Kalman filter that also estimates the load.

    state        x = (percent, ln gain, curve_mv, mean, burst, lag2, lag3)
    load         u = mean + burst, as the C-rate that would cause this drop in the model's cell
    prediction   percent' = percent + 100 · gain · u · dt
    measurement  v = rest voltage + (r0 + r1) · u + r2 · lag2 + b·asinh(r3 · lag3 / b)

gauge.py has the rest voltage, and circuit.py the resistances. What makes the percentage known is
that a board's mean load changes slowly. So a jump in the voltage is put down to a burst, and a
steady fall to lost charge.
"""

from collections.abc import Sequence
from math import exp, hypot, log, sqrt

from batteryd.model.battery import RELAXATION_S
from batteryd.model.numbers import clamp
from batteryd.modules.estimator.circuit import Circuit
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
    LN_GAIN,  # the gain is the true load over u, and is large in a cell of low resistance
    CURVE_MV,
    MEAN,
    BURST,
    LAG2,  # u, as the second RC pair has seen it,
    LAG3,  # and as the third has
) = range(7)
_LAGS = ((LAG2, RELAXATION_S[1]), (LAG3, RELAXATION_S[2]))

# P, at first.
_GAIN, _KNOWN_GAIN = 0.6, 0.15  # of ln gain, before and after a profile or a discharge. Tuned.
_USUAL_LOAD_C = 0.3  # the mean and the σ: most boards last from two hours to a day
_SMALL_C = 0.05
_RESTING_C = 0.03  # what a few mV of noise look like
_WRONG_WAY_C = 0.1  # the σ of a load that goes against the charger's state
_WRONG_LULL_C = 0.3  # the same for each later reading. Tuned.

# Q, as a σ for each point of charge moved, where no time is named. All are tuned.
_COUNT_POINTS = 0.3
_GAIN_WANDER, _MEAN_WANDER = 0.01, 0.02  # shares of themselves
_MEAN_C_PER_HOUR = 0.02
_BURST_LASTS_S = 60
_BURST_BECOMES_MEAN_S = 3600  # one that lasts is a new load
_UNREST_LASTS_S = 300  # after a burst, others are expected

_NOISE_MV = 4  # R: an INA219's step (data sheet, "Bus Voltage Register")


class VoltageGauge(Gauge):
    RANGES = ((0, 100), (-2, 2), CURVE_RANGE_MV)
    CURVE_MV = CURVE_MV

    def __init__(self, circuit: Circuit, priors: PriorSigmas, learned: Learned) -> None:
        gain = _KNOWN_GAIN if circuit.battery.resistances else _GAIN
        sigmas = UNKNOWN_POINTS, gain, priors.curve_mv, 0, 0, 0, 0
        super().__init__(circuit, priors, Kalman((50, 0, 0, 0, 0, 0, 0), sigmas), learned)
        self._unrest = 0.0  # the mean square of the recent jumps in u

    @property
    def capacity_mah(self) -> float:
        return self.circuit.capacity_mah

    @property
    def currents_ma(self) -> Sequence[float]:
        x = self._filter.x
        u = x[MEAN] + x[BURST]
        return [rate * self._gain * self.capacity_mah for rate in (u, u, x[LAG2], x[LAG3])]

    def drop_mv(self, percent: float, currents_ma: Sequence[float]) -> float:
        gain = self._gain
        return sum(self.circuit.drops_mv(percent, [ma / gain for ma in currents_ma]))

    def begin(self, m: Measurement, unrelaxed_mv: float | None) -> float:
        kalman, way = self._filter, 1 if m.charging else -1
        usual = _USUAL_LOAD_C / self._gain
        kalman.reset(MEAN, way * usual, usual)
        kalman.reset(BURST, 0, _SMALL_C)
        for k, _ in _LAGS:
            if unrelaxed_mv is None:  # it has settled at the mean
                kalman.x[k] = kalman.x[MEAN]
                kalman.propagate(k, {MEAN: 1})
                kalman.add_noise(k, _SMALL_C**2)
            else:
                left = unrelaxed_mv / (sum(self.circuit.ohm_at(50)[1:]) * self.capacity_mah)
                kalman.reset(k, left / 2, abs(left) / 2)
        self._unrest = 0
        likelihood = self._update(m.cell_mv)
        return likelihood - (min(way * kalman.x[MEAN], 0) / _WRONG_WAY_C) ** 2 / 2

    def step(self, m: Measurement, seconds: float) -> float:
        kalman = self._filter
        x, points_per_c = kalman.x, self._gain * seconds / 36
        kalman.decay(BURST, exp(-seconds / _BURST_LASTS_S), 0)
        u = x[MEAN] + x[BURST]
        points = u * points_per_c
        lags = [(k, 1 - exp(-seconds / time_s)) for k, time_s in _LAGS]

        # Q follows the innovation: what the prediction will miss, beyond noise, is a jump in u.
        expected_mv, H = self._expect()
        expected_mv += H[PERCENT] * points + sum(H[k] * (u - x[k]) * share for k, share in lags)
        jump = max((m.cell_mv - expected_mv) ** 2 - (2 * _NOISE_MV) ** 2, 0) / H[BURST] ** 2
        self._unrest += (jump - self._unrest) * min(1, seconds / _UNREST_LASTS_S)
        kalman.add_noise(BURST, max(jump, self._unrest))
        kalman.add_noise(MEAN, self._mean_wander(abs(points), seconds))

        for k, share in lags:
            x[k] += (u - x[k]) * share
            kalman.propagate(k, {k: 1 - share, MEAN: share, BURST: share})
        if 0 <= x[PERCENT] + points <= 100:
            # Only a discharge teaches the gain. At rest, noise would wear it away.
            by_gain = points if u * self._gain < -_RESTING_C else 0
            F = {PERCENT: 1, LN_GAIN: by_gain, MEAN: points_per_c, BURST: points_per_c}
            kalman.propagate(PERCENT, F)
        x[PERCENT] = clamp(x[PERCENT] + points, 0, 100)
        kalman.add_noise(PERCENT, _COUNT_POINTS**2 * abs(points))
        kalman.add_noise(LN_GAIN, _GAIN_WANDER**2 * abs(points))
        self._move_along_curve(abs(points))
        likelihood = self._update(m.cell_mv)
        # On battery even the lulls are a drain, so a load that swings widely has a large mean.
        lull = 0 if m.charging else max(kalman.x[MEAN] + sqrt(self._unrest), 0)
        return likelihood - (lull / _WRONG_LULL_C) ** 2 / 2

    def take_rate(self, points_per_s: float, current_ma: float) -> None:
        gain = self._gain * points_per_s * 36 * self.capacity_mah / current_ma
        self._filter.reset(LN_GAIN, log(gain), _KNOWN_GAIN)
        self._keep_in_range()

    @property
    def _gain(self) -> float:
        return exp(self._filter.x[LN_GAIN])

    def _mean_wander(self, points: float, seconds: float) -> float:
        x = self._filter.x
        shifting = hypot(x[BURST], max(x[MEAN], 0))  # a charger's current tapers, too
        return (
            (_MEAN_WANDER * x[MEAN]) ** 2 * points
            + _MEAN_C_PER_HOUR**2 * seconds / 3600
            + shifting**2 * seconds / _BURST_BECOMES_MEAN_S
        )

    def _expect(self) -> tuple[float, list[float]]:
        """The voltage, and H."""
        circuit, x, percent = self.circuit, self._filter.x, self.percent
        r0, r1, r2, r3 = (ohm * self.capacity_mah for ohm in circuit.ohm_at(percent))  # mV per C
        slow_mv = r3 * x[LAG3]
        drop_mv = (r0 + r1) * (x[MEAN] + x[BURST]) + r2 * x[LAG2] + circuit.bent(slow_mv)
        by_lag3 = r3 * (circuit.bent(slow_mv + 0.5) - circuit.bent(slow_mv - 0.5))
        H = [self._slope_mv(), 0, 1, r0 + r1, r0 + r1, r2, by_lag3]
        return self.rest_mv(percent) + drop_mv + x[CURVE_MV], H

    def _update(self, cell_mv: float) -> float:
        expected_mv, H = self._expect()
        return self._measure(H, cell_mv - expected_mv, _NOISE_MV**2)
