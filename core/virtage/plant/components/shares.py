"""Each component's share of an asset's coming orders.

    share of component c in asset i = (n_ic + k * s_c) / (n_i + k)

n_ic are the asset's jobs on it, and n_i the times at which it had any. s_c is the same share in its
group. Old jobs fade. The half-life is that which best forecast each half-year's mix, and k that of
the highest Dirichlet-multinomial likelihood. One time can have several jobs, so the shares can add
up to more than 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from virtage.arrays import Array
from virtage.plant.components.jobs import Jobs
from virtage.plant.grids import cells, posterior
from virtage.plant.priors import Priors
from virtage.plant.record import Record

_MOST_STRETCHES, _CELLS_AT_ONCE = 40, 1_000_000


class Shares(NamedTuple):
    own: sparse.csr_array  # by system and row: the first term
    leaning: Array  # by system: k / (n_i + k)
    usual: Array  # by row: s_c
    weights: Array  # by job: how far it still counts
    evidence: Array  # by row: how many jobs its share rests on

    def of(self, orders: Array, record: Record, jobs: Jobs) -> Array:
        """Return each row's jobs, given each system's orders."""
        leaned = record.by_group(orders * self.leaning)[jobs.groups]
        return np.asarray(orders @ self.own + leaned * self.usual)


class Likely(NamedTuple):
    """By system: what its next failure is likeliest to be of, and the chance of that."""

    names: list[str | None]
    shares: Array


def likeliest(
    record: Record, jobs: Jobs, shares: Shares, factors: dict[int, dict[int, float]]
) -> Likely:
    """`factors` are by row and system: what the ages of its parts, if known, do to its rate."""
    found = Likely([None] * len(record), np.full(len(record), np.nan))
    for group in np.unique(jobs.groups).tolist():
        rows, everyone = np.flatnonzero(jobs.groups == group), record.members[group]
        named = np.array([jobs.names[each] is not None for each in rows])
        for members in np.array_split(everyone, len(everyone) * len(rows) // _CELLS_AT_ONCE + 1):
            rates = shares.own[members][:, rows[0] : rows[-1] + 1].toarray()
            rates += np.outer(shares.leaning[members], shares.usual[rows])
            before = rates.sum(1)
            for row in factors.keys() & set(rows.tolist()):
                rates[:, row - rows[0]] *= [factors[row].get(x, 1.0) for x in members.tolist()]
            rates *= named * (before / rates.sum(1).clip(1e-300))[:, None]
            for system, best, share in zip(members, rates.argmax(1), rates.max(1), strict=True):
                if share > 0:
                    found.names[system], found.shares[system] = (
                        jobs.names[rows[best]],
                        min(share, 1),
                    )
    return found


def _half_life(record: Record, jobs: Jobs, chosen: Array, priors: Priors) -> float:
    """Return it in the data's unit of time."""
    width = max(priors.stretch_years * record.year, record.span / _MOST_STRETCHES)
    back = np.floor(-jobs.times[chosen] / width).astype(int)
    counts = np.zeros((back.max(initial=0) + 1, len(jobs.names)))
    np.add.at(counts, (back, jobs.rows[chosen]), 1)
    ages = np.subtract.outer(np.arange(len(counts)), np.arange(len(counts))).T
    values, log_prior = cells(priors.mix_half_lives)
    scores = []
    for years in values[:, 0]:
        before = (0.5 ** (ages.clip(0) * width / record.year / years) * (ages > 0)) @ counts + 0.5
        totals = np.array([np.bincount(jobs.groups, each) for each in before])[:, jobs.groups]
        scores.append((counts * np.log(before / totals)).sum())
    return float(
        record.year * np.exp(posterior(np.array(scores) + log_prior) @ np.log(values[:, 0]))
    )


def _weight_of_the_group(counts: sparse.coo_array, usual: Array, priors: Priors) -> float:
    """`counts` are by system and row, and `usual` add up to 1 in each group."""
    values, log_prior = cells(priors.mix_weights)
    expected, totals = values * usual[counts.col].clip(1e-12), counts.sum(1)
    scores = (special.gammaln(expected + counts.data) - special.gammaln(expected)).sum(1)
    scores -= (special.gammaln(values + totals) - special.gammaln(values)).sum(1)
    return float(np.exp(posterior(scores + log_prior) @ np.log(values[:, 0])))


def fit_shares(record: Record, jobs: Jobs, of_failures: bool, priors: Priors) -> Shares:
    """Fit the shares of the failures, or of the PM. An asset that is a part has only its own."""
    wanted = jobs.failed == of_failures
    chosen, size = wanted & (jobs.fixed[jobs.owners] < 0), (len(record), len(jobs.names))
    weights = 0.5 ** (-jobs.times / _half_life(record, jobs, chosen, priors)) * wanted
    owners, faded = jobs.owners[chosen], weights[chosen]
    counts = sparse.csr_array((faded, (owners, jobs.rows[chosen])), size)
    times = np.unique(owners + 1j * jobs.times[chosen], return_index=True)[1]
    totals, by_row = np.bincount(owners[times], faded[times], len(record)), counts.sum(0)
    mix = by_row / np.bincount(jobs.groups, by_row)[jobs.groups].clip(1e-300)
    weight = _weight_of_the_group(counts.tocoo(), mix, priors)
    parts, usual = np.flatnonzero(jobs.fixed >= 0), record.by_group(totals)[jobs.groups]
    unnamed = [each is None for each in jobs.names]
    own = sparse.csr_array(counts / (totals + weight)[:, None])
    return Shares(
        own=own + sparse.csr_array((np.ones(len(parts)), (parts, jobs.fixed[parts])), size),
        leaning=weight / (totals + weight) * (jobs.fixed < 0),
        usual=np.where(usual > 0, by_row / usual.clip(1e-300), unnamed),
        weights=weights,
        evidence=jobs.by_row(weights) ** 2 / jobs.by_row(weights**2).clip(1e-300),
    )
