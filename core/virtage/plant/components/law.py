"""The posterior of a component's Weibull life.

    S(t) = exp(-exp(a) * (t / t0)^b)
    log-likelihood = sum over failures of log h(age) - p * sum over lives of (H(age) - H(blind))

A part that was in use as the record began has an unknown age. With G the chance that it has not
been changed out, that age has the stationary density S * G, and so the hazard after a time t is

    h(t) = (integral from t of G dF) / (integral from t of S * G)

Or the parts were all new then; the two accounts are averaged by their evidence. A few lives hide an
order that named no part, so in the likelihood S is mixed with a little of an exponential law. All
is worked out on a grid of ages, and the posterior by adaptive importance sampling.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.plant.components.lives import CHANGED, FAILED, Lives, cumulative_hazard
from virtage.plant.grids import log_sum, posterior
from virtage.plant.priors import Priors

DRAWS = 200
_POINTS, _LAST_POINTS, _ROUNDS, _ENOUGH = 55, 233, 12, 0.3
"""The first two are Fibonacci numbers, which make an even lattice."""
_STEP, _MOST_AGES, _FAR = 0.11, 60, 16
_WIDER, _LEVEL_SPREAD, _TRACE = 1.4, 2.0, 1e-4


class Law(NamedTuple):
    """The draws are equally likely."""

    shapes: Array
    scales: Array
    ages: Array  # the grid, from 0
    kept: Array  # G in each step of it
    rising: float  # the chance that the shape is above 1
    evidence: float  # the log Bayes factor against a constant hazard, up to a constant

    def surviving(self, ages: Array) -> Array:
        """Return S by draw and age."""
        return np.asarray(np.exp(-self.hazards(ages)))

    def hazards(self, ages: Array) -> Array:
        """Return the cumulative hazard by draw and age."""
        logs = self.shapes[:, None] * np.log(ages.clip(1e-300) / self.scales[:, None])
        return np.asarray(np.exp(logs.clip(-600, 6)))

    def quantile(self, share: float) -> Array:
        return np.asarray(self.scales * (-math.log1p(-share)) ** (1 / self.shapes))

    @property
    def means(self) -> Array:
        return np.asarray(self.scales * special.gamma(1 + 1 / self.shapes))


@functools.cache
def _lattice(count: int) -> Array:
    """Return so many evenly spread pairs of normal scores."""
    places = np.arange(count)
    turns = places * round(count * (math.sqrt(5) - 1) / 2) % count
    return np.asarray(special.ndtri((np.column_stack([places, turns]) + 0.5) / count))


def lived(hazards: Array, ages: Array) -> tuple[Array, Array]:
    """Return the integral of S over each step, and the chance of a failure in it."""
    surviving, gains = np.exp(-hazards), np.diff(hazards).clip(1e-200)
    failing = -surviving[..., :-1] * np.expm1(-gains)
    return failing / gains * np.diff(ages), failing


class _Likelihood:
    def __init__(self, lives: Lives, hidden: float, priors: Priors) -> None:
        self.lives, self.hidden, self.priors = lives, hidden, priors
        failed, lengths = lives.endings == FAILED, lives.lengths
        self.rate = failed.sum() / (lengths - lives.blind).sum() / lives.seen
        self.pivot = float(np.exp(np.log(lengths[failed]).mean()))
        top = 1.001 * lengths.max()
        least = max(min(lives.blind, lengths.min()), 1e-5 * top)
        near = np.geomspace(
            least, top, min(math.ceil(math.log(top / least) / _STEP) + 1, _MOST_AGES)
        )
        far = np.geomspace(top, 40 * max(top, 1 / self.rate), _FAR + 1)[1:]
        self.ages, self.near = np.concatenate([[0], near, far]), len(near)
        self.logs = np.log(self.ages.clip(1e-300) / self.pivot)
        ages, changes = cumulative_hazard(lives, CHANGED)
        # One or two change-outs among the few oldest lives are no practice.
        changes = np.append(0, changes) * (len(ages) > 2)
        self.kept = np.exp(-changes[np.searchsorted(ages, (self.ages[1:] + self.ages[:-1]) / 2)])
        # Nelson and Aalen's estimate never reaches 0, even where no part is left to run on.
        is_beyond = (self.ages[:-1] > lengths[lives.known].max(initial=0)) & (self.kept < 0.5)
        self.kept[is_beyond] = _TRACE
        # By sort of life and step: its failures, and how much of the step was lived through.
        edges = self.ages[: self.near + 1]
        self.failures, self.exposures = [], []
        for own in (lives.known, ~lives.known):
            self.failures.append(np.histogram(lengths[own & failed], edges)[0])
            ends = np.sort(lengths[own])
            places = np.searchsorted(ends, edges)
            reached = np.append(0, np.cumsum(ends))[places] + edges * (len(ends) - places)
            reached -= len(ends) * np.minimum(edges, lives.blind)
            self.exposures.append(np.diff(reached) * lives.seen)

    def _of(self, rates: Array, sort: int) -> Array:
        """`rates` are the mean hazards by point and step."""
        return np.asarray(
            np.log(rates + 1e-300) @ self.failures[sort] - rates @ self.exposures[sort]
        )

    def __call__(self, points: Array) -> Array:
        """Return the log-likelihood of each (log b, a), beside that of the best constant hazard."""
        hazards = np.exp((points[:, 1:] + np.exp(points[:, :1]) * self.logs).clip(-600, 6))
        mixed = (1 - self.hidden) * np.exp(-hazards)
        mixed += self.hidden * np.exp(-(self.rate * self.ages).clip(0, 400))
        times, failing = lived(-np.log(mixed), self.ages)
        near = slice(self.near)
        rates = failing[:, near] / times[:, near]
        found = self._of(rates, 0)
        if self.exposures[1].any():
            left = [np.cumsum((each * self.kept)[:, ::-1], 1)[:, ::-1] for each in (failing, times)]
            old = left[0][:, : self.near + 1] / left[1][:, : self.near + 1]
            odds = math.log(self.priors.began_new), math.log1p(-self.priors.began_new)
            accounts = self._of(rates, 1), self._of((old[:, 1:] + old[:, :-1]) / 2, 1)
            found += np.logaddexp(accounts[0] + odds[0], accounts[1] + odds[1])
        return np.asarray(found - self.lives.failures * (math.log(self.rate) - 1))


def fit_law(lives: Lives, unnamed: float, priors: Priors) -> Law:
    """`unnamed` is the share of the group's failures that name no component."""
    likelihood = _Likelihood(lives, float(np.clip(unnamed, *priors.hidden_renewals)), priors)
    usual = np.array([priors.part_shape, math.log(likelihood.rate * likelihood.pivot)])
    spreads = np.array([priors.part_shape_spread, _LEVEL_SPREAD])
    middle, root = usual, np.diag([priors.part_shape_spread, 0.5])

    def weighed(count: int) -> tuple[Array, Array]:
        scores = _lattice(count)
        points = middle + scores @ root.T
        logs = likelihood(points) - (((points - usual) / spreads) ** 2).sum(1) / 2
        return points, logs + (scores**2).sum(1) / 2 + np.log(np.diag(root)).sum() - math.log(count)

    for _ in range(_ROUNDS):
        points, logs = weighed(_POINTS)
        weights = posterior(logs)
        # A few points can carry all the weight, and say little about the spread.
        worth, middle = 1 / (weights @ weights), weights @ points
        spread = (points - middle).T * weights @ (points - middle)
        root = np.linalg.cholesky(_WIDER**2 * spread + root @ root.T / (2 + worth))
        if worth > _ENOUGH * _POINTS:
            break
    points, logs = weighed(_LAST_POINTS)
    # The lattice is in the order of the shapes.
    reached = np.cumsum(weights := posterior(logs))
    drawn = points[np.searchsorted(reached, (np.arange(DRAWS) + 0.5) / DRAWS)]
    shapes = np.exp(drawn[:, 0])
    return Law(
        shapes=shapes,
        scales=likelihood.pivot * np.exp((-drawn[:, 1] / shapes).clip(-50, 50)),
        ages=likelihood.ages,
        kept=likelihood.kept,
        rising=1 - float(np.interp(0, points[:, 0], reached - weights / 2, 0, 1)),
        evidence=float(log_sum(logs)),
    )
