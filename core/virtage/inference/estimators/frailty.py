"""What a history says of each system's gamma risk factor."""

from collections.abc import Callable

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.inference.estimates import RiskFactor
from virtage.inference.estimators.estimator import Estimator, Point
from virtage.kernels import records as r
from virtage.kernels.records import Histories, Mixture

# The trapezoid rule in normal scores, which keeps the tails that forecasts need.
_SCORES = np.linspace(-4.8, 4.8, 65)
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_LEAST_VARIANCE = 1e-12
_BISECTIONS, _MOST_CELLS = 30, 200_000


def _turning_points(data: Histories) -> Histories:
    """Only the rows at which a history or its observation ends, or its covariates change."""
    observed = data.rows["observed"]
    kept = (data.rows["action"] == r.READING) | np.append(observed[1:] != observed[:-1], True)
    kept[data.offsets[1:] - 1] = True
    places = np.flatnonzero(kept)
    return Histories(data.rows[places], np.searchsorted(places, data.offsets), data.covariates)


class FrailtyEstimator(Estimator):
    def _laws(self, theta: Array, data: Histories) -> tuple[Array, Array]:
        """Each factor is Gamma(k + failures, k + compensator), where k is 1 / variance."""
        alike = theta.copy()
        alike[self.layout.frailty] = 0.0
        failed = (data.rows["action"] == r.CM) & (data.rows["observed"] != 0)
        prior = 1 / max(theta[self.layout.frailty], _LEAST_VARIANCE)
        turns = _turning_points(data) if self._work_changes_nothing else data
        exposures = self.trace(Point(alike, 0.0, True), turns)[:, r.EXPOSURE]
        return (
            prior + np.add.reduceat(1.0 * failed, data.offsets[:-1]),
            prior + np.add.reduceat(exposures, turns.offsets[:-1]),
        )

    @property
    def _work_changes_nothing(self) -> bool:
        return not self.layout.step and bool((self.layout.effects["kind"] == r.ABAO).all())

    def presenter(self, data: Histories) -> Callable[..., Mixture]:
        alike = super().presenter(data)
        return lambda theta: self._with_factors(alike(theta), *self._laws(theta, data))

    @staticmethod
    def _with_factors(known: Mixture, shapes: Array, rates: Array) -> Mixture:
        distinct, places = np.unique(shapes, return_inverse=True)
        factors = special.gammaincinv(distinct[:, None], special.ndtr(_SCORES))[places]
        return Mixture(
            states=np.repeat(known.states[: len(shapes)], len(_SCORES), 0),
            chances=np.tile(_CHANCES, len(shapes)),
            offsets=np.arange(len(shapes) + 1) * len(_SCORES),
            risks=np.log(np.maximum(factors / rates[:, None], 1e-200)).ravel(),
        )

    def risk_factors(self, thetas: Array, confidence: float) -> dict[str, RiskFactor]:
        """Posterior means and intervals, averaged over the parameter vectors given."""
        thetas = thetas[: max(_MOST_CELLS // len(self.setup.fleet), 1)]
        laws = np.array([self._laws(theta, self.setup.histories) for theta in thetas])
        shapes, rates = laws[:, 0], laws[:, 1]
        columns = [(shapes / rates).mean(0)]
        distinct, places = np.unique(shapes, return_inverse=True)
        for share in ((1 - confidence) / 2, (1 + confidence) / 2):
            own = special.gammaincinv(distinct, share)[places].reshape(shapes.shape) / rates
            low, high = own.min(0), own.max(0)
            for _ in range(_BISECTIONS * (len(thetas) > 1)):
                middle = (low + high) / 2
                below = special.gammainc(shapes, rates * middle).mean(0) < share
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            columns.append(high)
        factors = map(RiskFactor, *(column.tolist() for column in columns))
        return dict(zip(self.setup.fleet.ids, factors, strict=True))
