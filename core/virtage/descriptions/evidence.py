"""How much a word tells about an order: its other words, its asset's group, and its cost.

A part's name tells much. A word for the work, or for a side, goes with all parts and tells little.
Each measure is a log Bayes factor: of the orders with that word having a law of their own, against
their following that of all orders.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from virtage.arrays import Array

_CONCENTRATION = 20.0
"""How many observations the law of all orders counts for, in a word's own."""
_MEAN_ORDERS, _SPREAD_ORDERS = 1.0, 6.0


class Sample(NamedTuple):
    """Some orders. The arrays are by order."""

    texts: Sequence[Iterable[str]]
    groups: Array  # numbers from 0
    costs: Array  # the log of each, less the mean of its type of work; NaN where unknown


def incidence(texts: Sequence[Iterable[str]]) -> tuple[dict[str, int], sparse.csr_array]:
    """Return each word's column, and which words each text has."""
    columns: dict[str, int] = {}
    rows = [sorted({columns.setdefault(word, len(columns)) for word in text}) for text in texts]
    starts = np.cumsum([0, *map(len, rows)])
    cells = np.ones(starts[-1]), np.array([at for row in rows for at in row], int), starts
    return columns, sparse.csr_array(cells, shape=(len(rows), len(columns)))


def companions(has: sparse.csr_array) -> sparse.csr_array:
    """Count the texts that each two different words share."""
    shared = (has.T @ has).tocsr()
    shared.setdiag(0)
    shared.eliminate_zeros()
    return shared


def _of_counts(table: sparse.csr_array, usual: Array, outside: Array | float = 0.0) -> Array:
    """Each row is Dirichlet-multinomial about the `usual` shares, of which it can lack some."""
    cells = table.tocoo()
    shares = usual[cells.col] / (1 - np.broadcast_to(outside, table.shape[0])[cells.row]).clip(1e-9)
    weights = _CONCENTRATION * shares
    gains = (
        special.gammaln(cells.data + weights)
        - special.gammaln(weights)
        - cells.data * np.log(shares)
    )
    totals = special.gammaln(_CONCENTRATION) - special.gammaln(_CONCENTRATION + table.sum(1))
    return np.asarray(np.bincount(cells.row, gains, table.shape[0]) + totals)


def of_costs(has: sparse.csr_array, costs: Array) -> Array:
    """The costs' logs are normal, with a normal-inverse-gamma prior."""
    known = np.isfinite(costs)
    if known.sum() < 2 or not (spread := costs[known].std()):
        return np.zeros(has.shape[1])
    values = np.where(known, costs, 0.0) / spread
    count, total, squares = (has.T @ each for each in (1.0 * known, values, values**2))
    shape = _SPREAD_ORDERS / 2
    rate = shape / 2 + (squares - total**2 / (count + _MEAN_ORDERS)) / 2
    own = special.gammaln(shape + count / 2) - special.gammaln(shape) + shape * math.log(shape / 2)
    own -= (shape + count / 2) * np.log(rate) + np.log1p(count / _MEAN_ORDERS) / 2
    return np.asarray(own + squares / 2)


def telling(sample: Sample) -> dict[str, float]:
    """Return what each word tells, in nats for each order that has it."""
    columns, has = incidence(sample.texts)
    if not columns:
        return {}
    counts, shared = has.sum(0), companions(has)
    usual = shared.sum(0) / max(shared.sum(), 1) + 1e-12
    groups = sparse.csr_array(
        (np.ones(len(sample.groups)), (np.arange(len(sample.groups)), sample.groups))
    )
    measures = (
        # A text's words come together, so they count as one observation.
        _of_counts(shared, usual, usual) / np.maximum(shared.sum(1) / counts, 1),
        _of_counts((has.T @ groups).tocsr(), groups.sum(0) / len(sample.groups) + 1e-12),
        of_costs(has, sample.costs),
    )
    return dict(zip(columns, (np.maximum(measures, 0).sum(0) / counts).tolist(), strict=True))


class Likeness:
    """How alike two words are used, up to 1, by their companions.

    It is a little below 0 if their costs differ, and -1 if they often meet in one text.
    """

    def __init__(self, sample: Sample) -> None:
        self.columns, has = incidence(sample.texts)
        self.counts, self.shared = has.sum(0), companions(has)
        # A rare companion says more than one that goes with everything.
        weighted = self.shared.sqrt() * np.log(has.shape[0] / self.counts + 1)
        self.rows = sparse.csr_array(weighted / np.sqrt(weighted.power(2).sum(1) + 1e-12)[:, None])
        known, values = np.isfinite(sample.costs), np.nan_to_num(sample.costs)
        self.priced = has.T @ (1.0 * known)
        self.means = has.T @ values / self.priced.clip(1)
        self.spreads = (has.T @ values**2 - self.priced * self.means**2 + values.var()) / (
            self.priced + 1
        )

    def _row(self, table: sparse.csr_array, at: int) -> dict[int, float]:
        own = slice(table.indptr[at], table.indptr[at + 1])
        return dict(zip(table.indices[own].tolist(), table.data[own].tolist(), strict=True))

    def __call__(self, word: str, other: str) -> float:
        pair = [self.columns[word], self.columns[other]]
        if self._row(self.shared, pair[0]).get(pair[1], 0) > 0.1 * self.counts[pair].min():
            return -1.0
        error = math.sqrt((self.spreads[pair] / self.priced[pair].clip(1e-9)).sum()) + 1e-9
        if np.ptp(self.means[pair]) > max(4 * error, math.log(2)):
            return -0.1
        first, second = (self._row(self.rows, at) for at in pair)
        cosine = sum(x * second.get(at, 0.0) for at, x in first.items())
        # A few orders can show only a few of a word's companions.
        return float(min(cosine * math.sqrt(1 + 8 / self.counts[pair].min()), 1.0))
