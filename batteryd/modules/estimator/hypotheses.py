"""Several gauges at once while the charge is in doubt: a Gaussian-sum filter.

One extended Kalman filter that starts far from the truth explains the voltage by a wrong
resistance, and stays lost. So after a start or a break there is one for each part of the curve.

    weight' ∝ weight · likelihood of the reading          percent = Σ weight · its percent

One that becomes unlikely is dropped, and two that meet are merged. After half an hour only the
best goes on. If that gets lost later, the search begins again.
"""

from math import exp, log, sqrt

from batteryd.modules.estimator.gauge import Gauge, Measurement

_FULL_WEIGHT, _FULL_POINTS = 0.3, 0.7  # most batteries are first met full and rested
_STARTS, _START_POINTS = (5, 20, 35, 50, 65, 80, 92), 8  # σ is half their spacing
_NEWS_EVERY_S = 10  # errors of the model last, so closer readings tell no more
_UNLIKELY = 0.005  # against the best
_SAME_SIGMAS, _SAME_POINTS = 0.5, 0.5
_LONGEST_S = 1800  # about twice the slowest relaxation
_BELIEF_WHEN_LOST = 0.5


class Hypotheses:
    def __init__(self, gauge: Gauge) -> None:
        self.gauges, self._weights = [gauge], [1.0]  # the best first
        self._age_s = 0.0

    @property
    def best(self) -> Gauge:
        return self.gauges[0]

    @property
    def percent(self) -> float:
        if len(self.gauges) == 1:
            return self.gauges[0].percent
        pairs = zip(self.gauges, self._weights, strict=True)
        return min(sum(weight * gauge.percent for gauge, weight in pairs), 100)

    def search(self, m: Measurement, unrelaxed_mv: float | None, belief: float) -> None:
        """Take a first reading. `belief` is the weight of the percentage from before."""
        known, rivals = self.settle(), []
        starts = [(100, _FULL_POINTS, _FULL_WEIGHT)]
        starts += [(each, _START_POINTS, (1 - _FULL_WEIGHT) / len(_STARTS)) for each in _STARTS]
        for percent, sigma, weight in starts:
            gauge = known.fork()
            gauge.suppose(percent, sigma)
            rested = percent == 100 or unrelaxed_mv is not None
            rivals.append(
                (log(weight * (1 - belief)) + gauge.begin(m, 0 if rested else None), gauge)
            )
        if belief:
            rivals.append((log(belief) + known.begin(m, unrelaxed_mv), known))
        self._age_s = 0
        self._weigh(rivals)

    def step(self, m: Measurement, seconds: float) -> None:
        self._age_s += seconds
        if len(self.gauges) == 1:
            self.best.step(m, seconds)
        else:
            news = min(1, seconds / _NEWS_EVERY_S)
            pairs = zip(self.gauges, self._weights, strict=True)
            self._weigh([(log(w) + news * gauge.step(m, seconds), gauge) for gauge, w in pairs])
        if self._age_s > _LONGEST_S and (best := self.settle()).lost:
            best.suppose(best.percent, best.sigma)
            self.search(m, None, _BELIEF_WHEN_LOST)

    def settle(self) -> Gauge:
        """Keep the best alone, with the mean and the spread of them all."""
        if len(self.gauges) > 1:
            mean, pairs = self.percent, zip(self.gauges, self._weights, strict=True)
            self.best.widen(mean, sqrt(sum(w * (gauge.percent - mean) ** 2 for gauge, w in pairs)))
            self.gauges, self._weights = [self.best], [1.0]
        return self.best

    def _weigh(self, rivals: list[tuple[float, Gauge]]) -> None:
        """Each comes with the logarithm of its weight."""
        rivals.sort(key=lambda rival: -rival[0])
        kept: dict[Gauge, float] = {}
        for score, gauge in rivals:
            weight = exp(score - rivals[0][0])
            if twin := next((other for other in kept if _are_alike(gauge, other)), None):
                kept[twin] += weight
            elif weight > _UNLIKELY:
                kept[gauge] = weight
        total = sum(kept.values())
        self.gauges, self._weights = list(kept), [weight / total for weight in kept.values()]


def _are_alike(a: Gauge, b: Gauge) -> bool:
    return abs(a.percent - b.percent) <= _SAME_SIGMAS * min(a.sigma, b.sigma) + _SAME_POINTS
