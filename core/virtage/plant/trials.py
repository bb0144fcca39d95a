"""Trials of another PM interval: who takes part, and what the records show of one that was made.

The assets on trial are drawn by their keys, which their first orders decide. So a later plan knows
the two arms without being told. It looks for a stretch in which one arm's PM parted from the
other's, and compares their failures then with their own at other times. That needs no wear law.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.plant.priors import Priors
from virtage.plant.ratios import rate_ratio
from virtage.plant.record import Record
from virtage.plant.rhythm import visits


class TrialFound(NamedTuple):
    systems: Array  # those on trial
    start: float
    running: bool
    factor: float  # their interval over the others', beside what it was before
    log_ratio: float  # the same of their failure rate
    variance: float


def drawn_for_trial(record: Record, systems: Array) -> Array:
    """Return half of these systems, as good as at random."""
    return np.sort(systems[np.argsort(record.keys[systems], kind="stable")[: len(systems) // 2]])


def _parted(done: Array, due: Array, allowed: Array) -> tuple[int, int]:
    """Return the bins between which the first arm's share of the PM differs most from the rest's.

    `done` and `due` are by arm and bin, and `allowed` is by first and last edge.
    """
    gains = np.zeros(allowed.shape)
    sums = np.cumsum(np.pad([done, due], ((0, 0), (0, 0), (1, 0))), 2)
    inside = (sums[..., None, :] - sums[..., None]).clip(0)
    for counts, expected in (inside, (sums[..., -1:, None] - inside).clip(0)):
        expected = expected + 1e-100
        gains += special.xlogy(counts, counts / expected).sum(0)
        gains -= special.xlogy(counts.sum(0), counts.sum(0) / expected.sum(0))
    first, last = np.unravel_index(np.argmax(np.where(allowed, gains, -np.inf)), gains.shape)
    return int(first), int(last)


class TrialReader:
    """Reads trials of one kind of PM. `lasts` are the systems' times of departure."""

    def __init__(self, record: Record, action: int, lasts: Array, priors: Priors) -> None:
        self.record, self.priors = record, priors
        self.pm = record.counts(visits(record, record.actions == action, priors))
        self.failures = record.counts(record.failed)
        self.watched = record.watched(record.starts, lasts)

    def _agreement(self, arms: tuple[Array, Array], sides: Array, longer: float) -> float:
        """Return the share of the pairs from the two arms whose PM parted as the arms' did."""
        moves = []
        for arm in arms:
            done, watched = self.pm[arm] @ sides, self.watched[arm] @ sides
            seen = (watched > self.record.width).all(1)
            moves.append(
                np.sign(longer) * np.diff(np.log((done + 0.5)[seen] / watched[seen]))[:, 0]
            )
        pairs = np.searchsorted(np.sort(moves[0]), moves[1]).sum()
        return float(pairs / max(len(moves[0]) * len(moves[1]), 1))

    def of(self, systems: Array) -> TrialFound | None:
        """Return the clearest trial among these systems, if there was one."""
        record, priors, edges = self.record, self.priors, self.record.edges
        shortest = priors.shortest_trial * record.year
        allowed = (edges - edges[:, None] >= shortest) & (edges - edges[0] >= shortest)[:, None]
        if len(systems) < priors.fewest_for_a_trial or not allowed.any():
            return None
        drawn = drawn_for_trial(record, systems)
        arms = drawn, np.setdiff1d(systems, drawn)
        usual = [self.pm[x].sum(1) / self.watched[x].sum(1).clip(record.slack) for x in arms]
        first, last = _parted(
            np.array([self.pm[arm].sum(0) for arm in arms]),
            np.array([own @ self.watched[arm] for own, arm in zip(usual, arms, strict=True)]),
            allowed,
        )
        running = edges[last] > -shortest
        during = (record.middles > edges[first]) & (running | (record.middles < edges[last]))
        sides = np.column_stack([~during, during])
        pm, failures = (
            [rate_ratio(*(counts[x] @ sides).T, *(self.watched[x] @ sides).T) for x in arms]
            for counts in (self.pm, self.failures)
        )
        # PM is far more regular than chance, but a few assets may agree by luck.
        noise = math.sqrt(sum(max(each.scatter, each.chance / 4) for each in pm))
        longer = pm[1].log - pm[0].log
        least = max(math.log(priors.mildest_trial), priors.clear_trial * noise)
        if not least <= abs(longer) <= math.log(priors.boldest_trial):
            return None
        # Another change to some of the assets can favour one arm by luck, but parts no two arms.
        if self._agreement(arms, sides, longer) < priors.parted_arms:
            return None
        return TrialFound(
            systems=drawn,
            start=float(edges[first]),
            running=bool(running),
            factor=math.exp(longer),
            log_ratio=failures[0].log - failures[1].log,
            variance=sum(each.variance for each in failures),
        )
