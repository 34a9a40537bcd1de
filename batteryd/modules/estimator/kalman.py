"""A Kalman filter on plain lists, for a handful of states and one measurement at a time.

The names are the literature's:

    x   the state                 F   how one step changes it    Q   the variance that a step adds
    P   its covariance            H   the measurement's slope by each state
    y   the innovation: the measurement less what was expected   R   the measurement's variance
    S   the innovation's variance K   the gain

F and Q are sparse, so a prediction is made one state at a time. The caller of an extended filter
moves `x` itself, and passes the slopes.
"""

from collections.abc import Mapping, Sequence
from operator import mul


class Kalman:
    def __init__(self, means: Sequence[float], sigmas: Sequence[float]) -> None:
        self.x = list(means)
        self.P = [[0.0] * len(means) for _ in means]
        for k, sigma in enumerate(sigmas):
            self.P[k][k] = sigma * sigma

    def copy(self) -> "Kalman":
        twin = Kalman((), ())
        twin.x, twin.P = list(self.x), [list(row) for row in self.P]
        return twin

    def sigma(self, k: int) -> float:
        return float(max(self.P[k][k], 0) ** 0.5)

    def add_noise(self, k: int, variance: float) -> None:
        """P = P + Q"""
        self.P[k][k] += variance

    def propagate(self, k: int, slopes: Mapping[int, float]) -> None:
        """P = F P Fᵀ, where F is the identity but for row `k`, which holds these slopes."""
        row = [0.0] * len(self.x)
        for j, slope in slopes.items():
            row = [value + slope * other for value, other in zip(row, self.P[j], strict=True)]
        row[k] = sum(slope * row[j] for j, slope in slopes.items())
        self._set_row(k, row)

    def decay(self, k: int, keep: float, sigma: float) -> None:
        """Step a Gauss-Markov process: x = keep · x + noise, with a lasting spread of `sigma`."""
        self.x[k] *= keep
        row = [value * keep for value in self.P[k]]
        row[k] = row[k] * keep + sigma * sigma * (1 - keep * keep)
        self._set_row(k, row)

    def reset(self, k: int, mean: float, sigma: float) -> None:
        """Forget all that was known of one state."""
        self.decay(k, 0, sigma)
        self.x[k] = mean

    def update(self, H: Sequence[float], y: float, R: float) -> float:
        """Take a measurement. The answer is S."""
        # S = H P Hᵀ + R
        PH = [sum(map(mul, row, H)) for row in self.P]
        S = max(sum(map(mul, PH, H)), 0) + R
        # K = P Hᵀ / S, and x = x + K y
        self.x = [value + each * y / S for value, each in zip(self.x, PH, strict=True)]
        # P = P − K S Kᵀ, as the product of a vector with itself, which keeps P symmetric
        root = [each * S**-0.5 for each in PH]
        self.P = [
            [value - own * other for value, other in zip(row, root, strict=False)] if own else row
            for row, own in zip(self.P, root, strict=True)
        ]
        return S

    def observe(self, k: int, value: float, sigma: float) -> None:
        """Take a measurement of one state itself."""
        self.update([float(j == k) for j in range(len(self.x))], value - self.x[k], sigma * sigma)

    def project(self, k: int, value: float) -> None:
        """Move one state to a bound, and the others as far as they go with it."""
        # x = x + P[k] (value − x[k]) / P[k][k]
        if (row := self.P[k])[k] > 0:
            share = (value - self.x[k]) / row[k]
            self.x = [mean + each * share for mean, each in zip(self.x, row, strict=True)]
        self.x[k] = value

    def dump(self, count: int) -> list[list[float]]:
        """The first states: each one's mean, then its row of the covariance's Cholesky factor.

        Unlike the covariance itself, that factor stays sound however it is rounded or damaged.
        """
        rows: list[list[float]] = []
        for k in range(count):
            row: list[float] = []
            for j, above in enumerate(rows):
                rest = self.P[k][j] - sum(map(mul, row, above))
                row.append(rest / above[j] if above[j] > 1e-9 else 0)
            rows.append([*row, max(self.P[k][k] - sum(map(mul, row, row)), 0) ** 0.5])
        return [[float(f"{v:.4g}") for v in (self.x[k], *row)] for k, row in enumerate(rows)]

    def load(self, dumped: Sequence[Sequence[float]]) -> None:
        for k, (mean, *row) in enumerate(dumped):
            self.x[k] = mean
            for j, (_, *other) in enumerate(dumped):
                self.P[k][j] = sum(map(mul, row, other))

    def _set_row(self, k: int, row: list[float]) -> None:
        self.P[k] = row
        for other, value in zip(self.P, row, strict=True):
            other[k] = value
