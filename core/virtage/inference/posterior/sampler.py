"""Draws from a posterior whose likelihood takes many points at once, as the kernels do.

A population is tempered from the prior to the posterior, which finds every peak without a search.
It then shapes the proposals of independent Metropolis chains, and is frozen while they run.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.errors import AnalysisError

Density = Callable[[Array], Array]
_TAIL = 5.0
"""The degrees of freedom of the independent proposal."""
_MOST_STAGES = 300
_KEPT_SHARE = 0.5
# Tried a row at a time, from the largest down.
_SHARES_OF_HEAT = (0.7 ** np.arange(120)).reshape(-1, 12)


class Target(NamedTuple):
    """On coordinates without bounds. The prior includes the Jacobian."""

    log_prior: Density
    log_likelihood: Density


class Population(NamedTuple):
    points: Array
    priors: Array
    likelihoods: Array

    def take(self, chosen: Array | slice) -> "Population":
        return Population(*(column[chosen] for column in self))


def evaluate(target: Target, points: Array) -> Population:
    with np.errstate(all="ignore"):
        priors, likelihoods = target.log_prior(points), target.log_likelihood(points)
        possible = np.isfinite(priors + likelihoods)
    return Population(
        points, np.where(possible, priors, 0.0), np.where(possible, likelihoods, -1e300)
    )


class Mover:
    """Metropolis steps of two kinds: to a fresh draw from a Student law fitted to the archive,
    or by a difference between two of its points, which follows ridges and jumps between peaks.
    """

    def __init__(self, target: Target, archive: Array, rng: np.random.Generator) -> None:
        self.target, self.archive, self.rng = target, archive, rng
        self.size, self.centre = archive.shape[1], archive.mean(0)
        gaps = archive - self.centre
        spread = gaps.T @ gaps / (len(archive) - 1)
        self.root = np.linalg.cholesky(spread + np.diag(1e-6 * spread.diagonal() + 1e-18))
        self.inverse = np.linalg.inv(self.root)
        self.constant = (
            math.lgamma((_TAIL + self.size) / 2)
            - math.lgamma(_TAIL / 2)
            - self.size / 2 * math.log(_TAIL * math.pi)
            - np.log(self.root.diagonal()).sum()
        )
        self.log_weights: list[Array] = []

    def _log_proposal(self, points: Array) -> Array:
        scores = self.inverse @ (points - self.centre).T
        distances = np.einsum("in,in->n", scores, scores)
        return np.asarray(self.constant - (_TAIL + self.size) / 2 * np.log1p(distances / _TAIL))

    def step(self, now: Population, heat: float = 1.0) -> Population:
        rng, count = self.rng, len(now.points)
        noise = rng.standard_normal((count, self.size)) @ self.root.T
        chance, stride, accept = rng.random((3, count))
        fresh = chance < 0.6
        drawn = self.centre + noise / np.sqrt(rng.chisquare(_TAIL, (count, 1)) / _TAIL)
        one, other = self.archive[rng.integers(len(self.archive), size=(2, count))]
        lengths = np.where(stride < 0.1, 1.0, 2 * stride / math.sqrt(self.size))[:, None]
        walked = now.points + lengths * (one - other) + 0.02 * noise
        tried = evaluate(self.target, np.where(fresh[:, None], drawn, walked))
        weights = tried.priors + heat * tried.likelihoods - fresh * self._log_proposal(tried.points)
        before = now.priors + heat * now.likelihoods - fresh * self._log_proposal(now.points)
        self.log_weights.append(weights[fresh])
        moved = np.log(accept) < weights - before
        return Population(
            np.where(moved[:, None], tried.points, now.points),
            np.where(moved, tried.priors, now.priors),
            np.where(moved, tried.likelihoods, now.likelihoods),
        )

    def run(self, now: Population, steps: int) -> tuple[Population, Array]:
        """Where the chains end, and their points by step and chain."""
        points = np.empty((steps, *now.points.shape))
        for step in range(steps):
            now = self.step(now)
            points[step] = now.points
        return now, points

    def log_evidence(self) -> float:
        """The fresh draws are also an importance sample of the marginal likelihood."""
        weights = np.concatenate(self.log_weights)
        return float(special.logsumexp(weights) - math.log(len(weights)))


def _warming(likelihoods: Array, most: float) -> tuple[float, Array]:
    """The largest rise in heat that keeps half of the population effective, and its weights."""
    shifted = likelihoods - likelihoods.max()
    faintest = np.exp(most * _SHARES_OF_HEAT[-1, -1] * shifted)
    enough = _KEPT_SHARE * faintest.sum() ** 2 / (faintest @ faintest)
    for rises in most * _SHARES_OF_HEAT:
        weights = np.exp(rises[:, None] * shifted)
        kept = weights.sum(1) ** 2 >= enough * np.einsum("rn,rn->r", weights, weights)
        if kept.any():
            break
    chosen = int(np.argmax(kept))
    return float(rises[chosen]), weights[chosen] / weights[chosen].sum()


def temper(target: Target, from_prior: Array, rng: np.random.Generator, moves: int) -> Population:
    """Carry draws from the prior over to the posterior (sequential Monte Carlo)."""
    now, heat, count = evaluate(target, from_prior), 0.0, len(from_prior)
    if now.likelihoods.max() <= -1e300:
        raise AnalysisError(
            "The priors allow no value that could have given these data; widen them."
        )
    for _ in range(_MOST_STAGES):
        rise, weights = _warming(now.likelihoods, 1 - heat)
        heat = 1.0 if rise == 1 - heat else heat + rise
        marks = (np.arange(count) + rng.random()) / count
        now = now.take(np.minimum(np.searchsorted(np.cumsum(weights), marks), count - 1))
        for _ in range(moves):
            now = Mover(target, now.points, rng).step(now, heat)
        if heat == 1:
            break
    return now.take(rng.permutation(count))
