"""Priors on coordinates without bounds, and the weak ones that stand in where none is given."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.errors import InputError, pointer
from virtage.inference.coordinates import is_share
from virtage.kernels import records as r
from virtage.kernels.packing.catalogue import Parameter
from virtage.kernels.packing.setup import Setup
from virtage.models.priors import Prior

Function = Callable[[Array], Array]


def weak_prior(setup: Setup, parameter: Parameter) -> Prior:
    """Only the data's unit of time and its rough pace enter, never its shape."""
    fleet, name = setup.fleet, parameter.name
    gap = fleet.time_watched / fleet.failures
    sizes = np.maximum(np.abs(setup.covariates).max(0, initial=0), 1e-30)
    # The scale is that at covariates of 0, which may lie far from the data.
    reach = 0.0 if setup.centres is None else float(np.abs(setup.centres / sizes).sum())
    if is_share(parameter):
        return Prior("uniform", *parameter.bounds)
    if name in ("scale", "shift"):
        return Prior("lognormal", mu=math.log(gap), sigma=min(2.5 + 2 * reach, 50))
    if name == "shape":
        # A gamma shape is about the square of the Weibull shape with the same spread.
        times = 2 if setup.layout.lifetime else 1
        return Prior("lognormal", mu=0.3 * times, sigma=0.8 * times)
    if name == "sigma":
        return Prior("lognormal", mu=-0.3, sigma=0.8)
    if name == "mu":
        return Prior("normal", mean=math.log(gap), sd=2.5)
    if name == "intercept":
        return Prior("normal", mean=-math.log(gap), sd=3 + 2 * reach)
    if name == "slope":
        return Prior("normal", mean=0.0, sd=3 * max(1 / gap, 1 / float(fleet.ends.max())))
    if parameter.role == r.COVARIATE_AXIS:
        size = float(sizes[parameter.slot - setup.layout.first_covariate])
        return Prior("normal", mean=0.0, sd=2 / size)
    if parameter.role == r.FRAILTY_AXIS:
        return Prior("gamma", shape=1.0, rate=1.0)
    sigma = 0.3 if parameter.role == r.PACE_AXIS else 1.0
    return Prior("lognormal", mu=math.log(parameter.neutral), sigma=sigma)


class _Family(NamedTuple):
    log_density: Function  # up to a constant
    distribution: Function
    quantile: Function


def _family(prior: Prior) -> _Family:
    if prior.law in ("uniform", "beta"):
        (low, high), a, b = prior.support, prior.a or 1.0, prior.b or 1.0
        return _Family(
            lambda x: special.xlogy(a - 1, x - low) + special.xlogy(b - 1, high - x),
            lambda x: special.betainc(a, b, (x - low) / (high - low)),
            lambda share: low + (high - low) * special.betaincinv(a, b, share),
        )
    if prior.law == "gamma":
        shape, rate = prior.shape or 1.0, prior.rate or 1.0
        return _Family(
            lambda x: special.xlogy(shape - 1, x) - rate * x,
            lambda x: special.gammainc(shape, rate * x),
            lambda share: special.gammaincinv(shape, share) / rate,
        )
    centre, spread = prior.mean or prior.mu or 0.0, prior.sd or prior.sigma or 1.0
    if prior.law == "normal":
        return _Family(
            lambda x: -(((x - centre) / spread) ** 2) / 2,
            lambda x: special.ndtr((x - centre) / spread),
            lambda share: centre + spread * special.ndtri(share),
        )
    return _Family(
        lambda x: -(((np.log(x) - centre) / spread) ** 2) / 2 - np.log(x),
        lambda x: special.ndtr((np.log(x) - centre) / spread),
        lambda share: np.exp(centre + spread * special.ndtri(share)),
    )


class Law:
    """One parameter's prior, on the logit or log scale that its bounds call for."""

    def __init__(self, parameter: Parameter, prior: Prior) -> None:
        self.name, self.family = parameter.name, _family(prior)
        self.low = max(prior.support[0], parameter.bounds[0])
        self.high = min(prior.support[1], parameter.bounds[1])
        ends = [end if math.isfinite(end) else None for end in (self.low, self.high)]
        stretched = prior.law == "beta"
        self.prior = (
            prior if stretched else dataclasses.replace(prior, lower=ends[0], upper=ends[1])
        )
        self.has_low, self.has_high = (end is not None for end in ends)

    def values(self, points: Array) -> Array:
        if self.has_low and self.has_high:
            return np.asarray(self.low + (self.high - self.low) * special.expit(points))
        if self.has_low or self.has_high:
            return np.asarray(
                self.low + np.exp(points) if self.has_low else self.high - np.exp(points)
            )
        return points

    def _log_gaps(self, values: Array) -> tuple[Array | float, Array | float]:
        return (
            np.log(values - self.low) if self.has_low else 0.0,
            np.log(self.high - values) if self.has_high else 0.0,
        )

    def log_prior(self, points: Array) -> Array:
        values = self.values(points)
        above, below = self._log_gaps(values)
        return np.asarray(self.family.log_density(values) + (above + below))

    @np.errstate(all="ignore")
    def draw(self, count: int, rng: np.random.Generator) -> Array:
        first, last = self.family.distribution(np.array([self.low, self.high]))
        if not last - first > 1e-12:
            detail = (
                "this prior lies almost wholly outside the parameter's bounds; move one of them"
            )
            raise InputError(pointer("priors", self.name), detail)
        values = self.family.quantile(rng.uniform(first, last, count))
        above, below = self._log_gaps(np.clip(values, self.low, self.high))
        if not (self.has_low or self.has_high):
            return values
        return np.asarray(np.clip(above - below if self.has_low else below, -230, 230))
