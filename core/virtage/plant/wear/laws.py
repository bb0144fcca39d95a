"""A wear law for each group, and for each asset that clearly has its own."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.stats import qmc

from virtage.arrays import Array
from virtage.kernels.plant import wear as k
from virtage.kernels.plant.wear import Lives
from virtage.plant.grids import cells, log_sum, posterior
from virtage.plant.level import fit_level
from virtage.plant.presence import Presence
from virtage.plant.priors import Effort, Priors
from virtage.plant.rates import RateFit
from virtage.plant.record import Record
from virtage.plant.use import Use
from virtage.plant.wear.lives import Cohort, cohort, some
from virtage.plant.wear.posterior import WearLaw, affordable, laws_at, likelihoods, wear_law

_FAILURES_TO_SPEAK, _MOST_SPEAKING, _POOLED_LAWS = 25, 60, 24
_TRIED_LAWS, _FEWEST_STRETCHES = 128, 1_500
_AGEING = 0.15
"""A curve whose log varies by less than this would change no law."""
_FLAT = 0.03
"""A level that rose by less than this has taken no wear for the calendar's doing."""


@dataclass
class WearFit:
    """Systems with their law, and with the weights that the level gave each stretch."""

    cohort: Cohort
    lives: Lives
    law: WearLaw
    alone: bool = False  # an asset that does not follow its group
    beside_age: "WearFit | None" = None  # the law beside an age curve, where assets age
    rival: "WearFit | None" = None  # the other of those two, where it may be right too

    def for_pm(self, priors: Priors) -> "WearFit":
        """Return the law that tells best what maintenance does."""
        if (other := self.beside_age) is None:
            return self
        lead = other.law.evidence - priors.beside_age - self.law.evidence
        best, worse = (other, self) if lead > 0 else (self, other)
        return dataclasses.replace(best, rival=worse if abs(lead) < priors.rival_law else None)

    def by_bin(self, law: Array) -> Array:
        """Return what V^shape gained under one law, by member and bin."""
        out = np.zeros_like(self.cohort.edges[:, 1:])
        k.wear_by_bin(
            self.lives, np.ascontiguousarray(law), self.cohort.firsts, self.cohort.edges, out
        )
        return out


def _tried_laws(size: int, priors: Priors) -> Array:
    """Return laws spread evenly over the prior, the same in every plant."""
    points = qmc.Sobol(size, scramble=False).random(_TRIED_LAWS) + 0.5 / _TRIED_LAWS
    return laws_at(special.ndtri(points), priors)


def with_meter_share(record: Record, presence: Presence, use: Use, priors: Priors) -> Use:
    """Return the use with the posterior mean of its share of the clock, whatever the wear law."""
    shares, scores = cells(priors.meter_shares)
    for at, (share,) in enumerate(shares):
        own = dataclasses.replace(use, share=share)
        whole = cohort(record, presence, own, np.arange(len(record)), np.ones(len(record)), priors)
        lives = affordable(whole.lives, priors.effort.stretches)
        laws = _tried_laws(k.FIRST_KEPT + lives.paces.shape[1], priors)
        laws[[k.LEVEL, k.SLOPE]] = 0.0
        # The likelihood is a density on the clock, and must be one on the calendar to be compared.
        failing = lives.stretches["failure"] != k.UNCOUNTED
        scores[at] += np.log(whole.speeds[: len(failing)][failing]).sum()
        scores[at] += log_sum(np.nan_to_num(likelihoods(lives, laws)[0], nan=-1e300))
    weights = posterior(scores)
    mean = float(weights @ shares[:, 0])
    return dataclasses.replace(
        use,
        share=mean,
        chance=float(weights @ (shares[:, 0] > 0)),
        share_variance=float(weights @ (shares[:, 0] - mean) ** 2),
    )


def _effort(effort: Effort, own: Cohort, total: int) -> Effort:
    """Return a cohort's share of the effort for so many stretches in all."""
    share = effort.stretches * len(own.starts) // max(total, 1)
    return effort._replace(stretches=max(share, _FEWEST_STRETCHES))


def _fit(
    cohorts: list[Cohort], record: Record, level: Array, effort: Effort, priors: Priors
) -> list[WearFit]:
    total, fits = sum(len(each.starts) for each in cohorts), []
    for each in cohorts:
        lives = each.weighted(record, level)
        fits.append(WearFit(each, lives, wear_law(lives, _effort(effort, each, total), priors)))
    return fits


def _unlike(fit: WearFit, priors: Priors) -> Array:
    """Return the members whose own failures call for another law than the rest's."""
    failures = fit.cohort.failures
    speaking = np.argsort(-failures, kind="stable")[: _MOST_SPEAKING * (len(failures) > 1)]
    speaking = speaking[failures[speaking] >= _FAILURES_TO_SPEAK]
    laws = np.hstack([fit.law.laws[:, :_POOLED_LAWS], _tried_laws(len(fit.law.laws), priors)])
    # At its own level, so that only the timing of its failures speaks.
    laws[[k.LEVEL, k.VARIANCE, k.SLOPE]] = 0.0
    found = [likelihoods(some(fit.lives, np.array([each])), laws)[0] for each in speaking]
    scores = np.nan_to_num(np.reshape(found, (-1, laws.shape[1])), nan=-1e300).T
    pooled, own = (log_sum(part) - np.log(len(part)) for part in np.split(scores, [_POOLED_LAWS]))
    return np.sort(fit.cohort.members[speaking[own - pooled > priors.own_law]])


def _log_evidence(
    fits: list[WearFit], record: Record, plain: RateFit, level: Array, priors: Priors
) -> float:
    """Return that of the laws, with the level's own doubt in place of the known `level`."""
    counts = record.counts(record.failed)
    totals, expected = np.zeros((2, counts.shape[1]))
    for fit in fits:
        own, wear = counts[fit.cohort.members], fit.by_bin(fit.law.laws[:, 0]) * record.recorded
        totals += own.sum(0) / plain.dispersion
        expected += (own.sum(1) / np.maximum(wear @ level, 1e-300)) @ wear / plain.dispersion
    known = special.xlogy(totals, np.maximum(expected * level, 1e-12)).sum() - expected @ level
    moving = fit_level(totals, expected, record.in_years(record.edges), priors.plant_rate, priors)
    return float(
        sum(fit.law.evidence for fit in fits) + (moving.log_evidence - known) * plain.dispersion
    )


def fit_wear(
    record: Record,
    presence: Presence,
    use: Use | None,
    plain: RateFit,
    factors: Array,
    priors: Priors,
) -> list[WearFit]:
    """Fit every group's law, under the level of the `plain` model, which has no wear.

    `factors` are what the attributes do to each system's rate.
    """
    effort, sizes = (
        priors.effort,
        record.by_group(np.bincount(record.owners, minlength=len(record))),
    )
    cohorts = [
        cohort(record, presence, use, members, factors, priors)
        for members, size in zip(record.members, sizes, strict=True)
        if size >= effort.fewest_events
    ]
    plant = plain.levels.plant
    season, lasting = plant.season(record.in_years(record.edges)), np.log(plant.lasting)
    level = season * np.exp(lasting - lasting.mean())
    # Assets of one age wear together, which the level has taken for the calendar's doing.
    if (
        cohorts
        and np.diff([half.mean() for half in np.array_split(lasting, 2) if len(half)]).sum() > _FLAT
    ):
        steady, moving = (
            _log_evidence(
                _fit(cohorts, record, each, priors.brief_effort, priors),
                record,
                plain,
                each,
                priors,
            )
            for each in (season, level)
        )
        level = season * (level / season) ** special.expit(moving - steady)
    fits, total = [], sum(len(each.starts) for each in cohorts)
    for fit in _fit(cohorts, record, level, effort, priors):
        if not len(unlike := _unlike(fit, priors)):
            fits.append(fit)
            continue
        parts = [*unlike[:, None], np.setdiff1d(fit.cohort.members, unlike)]
        share = effort._replace(stretches=effort.stretches * len(fit.cohort.starts) // total)
        parted = [
            cohort(record, presence, use, each, factors, priors) for each in parts if len(each)
        ]
        for at, again in enumerate(_fit(parted, record, level, share, priors)):
            fits.append(dataclasses.replace(again, alone=at < len(unlike)))
    return fits


def with_laws_beside_age(
    fits: list[WearFit], record: Record, plain: RateFit, aged: Array, priors: Priors
) -> list[WearFit]:
    """Fit each law again beside the age curve, where the assets age and get PM.

    A machine often has a quick wear that PM removes, and a slow ageing that nothing mends. One
    virtual age cannot hold both, and mostly follows the second, so that PM seems to do nothing.
    `aged` is the curve's factor by system and bin.
    """
    plant, total = plain.levels.plant, sum(len(each.cohort.starts) for each in fits)
    level = plant.season(record.in_years(record.edges)) * plant.lasting / plant.lasting.mean()
    watched, found = record.watched(record.starts, record.ends) + record.slack, []
    for fit in fits:
        own, lives = fit.cohort, fit.cohort.weighted(record, level)
        # The level has the cohort's mean age in it already.
        factors = aged[own.members] / np.average(aged[own.members], 0, watched[own.members])
        owners = np.repeat(np.arange(len(own.members)), np.diff(lives.offsets))
        lives.stretches["weight"] *= factors[owners, record.bin_of((own.starts + own.ends) / 2)]
        counted = lives.stretches["failure"] != k.UNCOUNTED
        moves = np.log(lives.stretches["weight"][counted] / fit.lives.stretches["weight"][counted])
        if lives.paces[:, 1:].any() and len(moves) >= _FAILURES_TO_SPEAK and moves.std() > _AGEING:
            law = wear_law(lives, _effort(priors.effort, own, total), priors)
            fit = dataclasses.replace(fit, beside_age=WearFit(own, lives, law, fit.alone))
        found.append(fit)
    return found
