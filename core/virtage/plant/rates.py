"""The frequency of one kind of order: exposure * exp(x b) * z * level, fitted to counts by bin."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from virtage.arrays import Array
from virtage.plant.attributes import Attribute, Factors, fit_factors
from virtage.plant.grids import gamma_rates
from virtage.plant.level import fit_level
from virtage.plant.levels import Levels, fit_levels
from virtage.plant.priors import Priors
from virtage.plant.record import Record
from virtage.plant.risk import Memory, fit_memory, risks_at, smoothed_risks


@dataclass
class Rates:
    levels: Levels
    factors: Factors
    memory: Memory
    risks: Array  # by system: z now, given that it is in service
    variances: Array  # of z over a stretch ahead, beside its square


class RateFit(NamedTuple):
    """All but the assets' own risks."""

    levels: Levels
    factors: Factors
    shares: Array  # by system and bin: its attributes and its group's level
    usual: Array  # by system and bin: the rate of an average asset of its kind
    dispersion: float  # of the counts in a bin


def _rough_level(counts: Array, exposure: Array, priors: Priors) -> Array:
    """Return a smoothed rate by bin, which allows for who was there."""
    totals, level = counts.sum(1), np.ones(counts.shape[1])
    for _ in range(3):
        shape, mean = gamma_rates(totals, exposure @ level, priors.risk_shapes)
        watched = (shape + totals) / (shape / mean + exposure @ level) @ exposure
        near = [ndimage.gaussian_filter1d(each, 2.0) for each in (counts.sum(0), watched)]
        level = (near[0] + 0.5) / (near[1] + 0.5)
    return np.asarray(level)


def fit_usual_rates(
    record: Record, counts: Array, exposure: Array, attributes: list[Attribute], priors: Priors
) -> RateFit:
    """Fit the attributes and the levels. The arrays are by system and bin."""
    rough, totals = _rough_level(counts, exposure, priors), counts.sum(1)
    factors = fit_factors(record, totals, exposure @ rough, attributes, priors)
    base = factors.by_system[:, None]
    steady = (factors.shape + totals) / (factors.shape + (base * exposure) @ rough)
    expected = steady[:, None] * base * exposure
    # Repeat repairs make counts vary more than chance, and so tell less.
    surprise = ((counts - expected * rough) ** 2).sum()
    dispersion = float(np.clip((surprise + 40) / (counts.sum() + 40), 1, 4))

    years, motions = record.in_years(record.edges), (priors.plant_rate, priors.group_rate)
    seen, due = (record.by_group(each) / dispersion for each in (counts, expected))
    levels = fit_levels(seen, due, years, motions, priors)
    shares = base * levels.group_factors(len(seen))[record.groups]
    actual = (counts.sum(0) + 1) / (steady @ (shares * exposure) + 1 / levels.plant.fitted)
    usual = shares * np.sqrt(levels.plant.fitted * actual)
    return RateFit(levels, factors, shares, usual, dispersion)


def with_risks(
    record: Record, counts: Array, exposure: Array, if_staying: Array, fit: RateFit, priors: Priors
) -> Rates:
    """Fit the assets' risks, and then the plant's level again, given those.

    `if_staying` is the exposure of a system that is still in service.
    """
    levels, factors, shares, usual, dispersion = fit
    memory = fit_memory(record, counts, usual * exposure, dispersion, priors)
    risks, variances = risks_at(record, memory, counts, usual * if_staying, np.zeros(1))
    carried = (smoothed_risks(record, memory, counts, usual * exposure) * shares * exposure).sum(0)
    years, totals = record.in_years(record.edges), counts.sum(0) / dispersion
    plant = fit_level(totals, carried / dispersion, years, priors.plant_rate, priors, levels.plant)
    return Rates(
        Levels(plant, levels.groups), factors, memory, risks[:, 0], variances[:, 0] + memory.drift
    )
