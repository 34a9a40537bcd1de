"""What the two Kalman filters share: the percentage, and the error of the curve.

    rest voltage = ocv(percent) + curve_mv

`curve_mv` is whatever is wrong with the curve near this percentage. It is a Gauss-Markov process
that runs on the charge moved, and not on time. So a cell that rests for a month does not convince
the filter of a wrong curve.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from math import exp, log
from typing import ClassVar, NamedTuple, Self

from batteryd.model.numbers import clamp
from batteryd.modules.estimator.circuit import Circuit
from batteryd.modules.estimator.kalman import Kalman
from batteryd.modules.estimator.priors import PriorSigmas

PERCENT = 0  # the first state of both filters
UNKNOWN_POINTS = 30  # the σ of a percentage that could be any
CURVE_RANGE_MV = -300, 300
_CURVE_LASTS_POINTS = 40  # tuned
_FULL_CURVE_MV = 12  # all curves meet at the charger's voltage
_FULL_POINTS = 0.2  # the σ of the end of a charge
_LOST_SIGMAS = 4  # no curve is that wrong
_ERROR_REACHES_POINTS = 10  # how far ahead today's error still holds. Tuned.
_LOST_MV, _MISS_READINGS = 80, 30  # nor is a lasting innovation that large
_BISECTIONS = 12  # to 0.03 points

Learned = Sequence[Sequence[float]]


class Measurement(NamedTuple):
    cell_mv: float
    current_ma: float  # 0 where there is none
    charging: bool
    idle: bool  # what current there is may be only the sensor's offset


class Gauge(ABC):
    RANGES: ClassVar[Sequence[tuple[float, float]]]  # of the states that outlast a restart
    CURVE_MV: ClassVar[int]

    def __init__(
        self, circuit: Circuit, priors: PriorSigmas, kalman: Kalman, learned: Learned
    ) -> None:
        """`learned` is what an earlier one's `learned()` gave, or empty."""
        self.circuit, self._priors, self._filter = circuit, priors, kalman
        self._missed_mv = 0.0  # the mean of the recent innovations
        if len(learned) == len(self.RANGES):
            kalman.load(learned)
            self._keep_in_range()

    @abstractmethod
    def begin(self, m: Measurement, unrelaxed_mv: float | None) -> float:
        """Take the first reading after a break. The answer is its log-likelihood.

        `unrelaxed_mv` is the most that is left of the drop from before. None means that the cell
        has been under its load all along.
        """

    @abstractmethod
    def step(self, m: Measurement, seconds: float) -> float:
        """Take a later reading. The answer is its log-likelihood."""

    @abstractmethod
    def drop_mv(self, percent: float, currents_ma: Sequence[float]) -> float:
        """What the circuit's currents i to i3 add to the rest voltage."""

    @abstractmethod
    def take_rate(self, points_per_s: float, current_ma: float) -> None:
        """A whole discharge has shown how fast this current moves the percentage."""

    @property
    @abstractmethod
    def currents_ma(self) -> Sequence[float]:
        """The circuit's i to i3, now."""

    @property
    @abstractmethod
    def capacity_mah(self) -> float:
        """What 100 points are worth, in those currents."""

    @property
    def percent(self) -> float:
        return self._filter.x[PERCENT]

    @property
    def sigma(self) -> float:
        return self._filter.sigma(PERCENT)

    @property
    def unrelaxed_mv(self) -> float:
        """How far the voltage would still be from rest, if the current stopped now."""
        return self.drop_mv(self.percent, (0, *self.currents_ma[1:]))

    @property
    def lost(self) -> bool:
        wrong_curve = abs(self._filter.x[self.CURVE_MV]) > _LOST_SIGMAS * self._priors.curve_mv
        return wrong_curve or abs(self._missed_mv) > _LOST_MV

    def learned(self) -> list[list[float]]:
        return self._filter.dump(len(self.RANGES))

    def fork(self) -> Self:
        twin = copy(self)
        twin._filter = self._filter.copy()
        return twin

    def suppose(self, percent: float, sigma: float) -> None:
        """Start again from this percentage, and keep all that was learned of the cell."""
        curve_mv, self._missed_mv = self._priors.curve_mv, 0
        self._filter.reset(PERCENT, percent, sigma)
        self._filter.reset(
            self.CURVE_MV, 0, curve_mv if percent < 100 else min(curve_mv, _FULL_CURVE_MV)
        )

    def widen(self, percent: float, sigma: float) -> None:
        """Move to this percentage, and add that much to the doubt."""
        self._filter.x[PERCENT] = percent
        self._filter.add_noise(PERCENT, sigma**2)

    def take_full(self) -> None:
        """It is a measurement, so the error that it shows corrects the gain too."""
        self._filter.add_noise(PERCENT, 1)
        self._filter.observe(PERCENT, 100, _FULL_POINTS)
        self._keep_in_range()
        self._filter.x[PERCENT] = 100

    def adopt(self, circuit: Circuit, priors: PriorSigmas) -> None:
        """Go on with a better curve."""
        self.circuit, self._priors = circuit, priors
        self._filter.reset(self.CURVE_MV, 0, priors.curve_mv)

    def rest_mv(self, percent: float) -> float:
        return self.circuit.rest_mv(percent)

    def percent_at(self, cell_mv: float, mean_ma: float, peak_ma: float) -> float:
        """What is left when a lasting load with this mean and these peaks pulls the cell so low."""
        currents_ma, low, high = (peak_ma, (peak_ma + mean_ma) / 2, mean_ma, mean_ma), 0.0, 100.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            error_mv = self._error_mv * exp(-abs(self.percent - middle) / _ERROR_REACHES_POINTS)
            too_low = self.rest_mv(middle) + self.drop_mv(middle, currents_ma) + error_mv < cell_mv
            low, high = (middle, high) if too_low else (low, middle)
        return low

    @property
    def _error_mv(self) -> float:
        """What the filter puts down to errors of the model."""
        return self._filter.x[self.CURVE_MV]

    def _measure(self, H: Sequence[float], y: float, R: float, shared_mv: float = 0) -> float:
        """Update the filter. The answer is the reading's log-likelihood, less a constant.

        `shared_mv` is an error that is allowed to all rival gauges alike.
        """
        variance = self._filter.update(H, y, R) + shared_mv**2
        self._keep_in_range()
        self._missed_mv += (y - self._missed_mv) / _MISS_READINGS
        return -(y * y / variance + log(variance)) / 2

    def _slope_mv(self) -> float:
        """The curve's, across all the percentages that are still likely. A tangent misleads."""
        percent, reach = self.percent, clamp(self.sigma, 1, UNKNOWN_POINTS)
        low, high = max(percent - reach, 0), min(percent + reach, 100)
        return max(self.rest_mv(high) - self.rest_mv(low), 0) / (high - low)

    def _move_along_curve(self, points: float) -> None:
        self._filter.decay(self.CURVE_MV, exp(-points / _CURVE_LASTS_POINTS), self._priors.curve_mv)

    def _keep_in_range(self) -> None:
        x = self._filter.x
        for k, (low, high) in enumerate(self.RANGES):
            if not low <= x[k] <= high:
                x[k] = clamp(x[k], low, high)
