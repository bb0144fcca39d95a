"""The changes that save most within a budget, with at most one for each asset."""

import numpy as np
from scipy import optimize, sparse

from virtage.arrays import Array
from virtage.jobs.plan.advice.choices import Change

_NODES = 2_000


def funded(changes: list[Change], budget: float | None) -> list[Array]:
    """For each change, which of its systems get it.

    Two changes to one asset were each weighed with the other left alone, so they cannot be added.
    """
    if not changes:
        return []
    systems, outlays = (
        np.concatenate([getattr(each, name) for each in changes]) for name in ("systems", "outlays")
    )
    savings = np.concatenate([each.savings.mean(1) for each in changes])
    fallbacks = np.concatenate([[each.is_fallback] * len(each.systems) for each in changes])
    order = np.lexsort((-savings, fallbacks, systems))
    chosen = np.zeros(len(systems), bool)
    chosen[order[np.unique(systems[order], return_index=True)[1]]] = True
    chosen &= ~fallbacks
    if budget is not None and outlays[chosen].sum() > budget:
        affordable = outlays <= budget
        once = sparse.csr_array(
            (
                np.ones(len(systems)),
                (np.unique(systems, return_inverse=True)[1], np.arange(len(systems))),
            )
        )
        # The solver's tolerance must not take the total past the budget.
        spending = affordable * outlays / max(budget, 1e-300) * 1e6
        best = optimize.milp(
            -savings / savings.max(),
            integrality=np.ones(len(systems)),
            bounds=optimize.Bounds(0, 1.0 * affordable),
            constraints=[
                optimize.LinearConstraint(once, ub=1),
                optimize.LinearConstraint(spending, ub=1e6 + 1e-6),
            ],
            options={"node_limit": _NODES},
        )
        chosen = chosen & (outlays == 0) if best.x is None else best.x > 0.5
    return np.split(chosen, np.cumsum([len(each.systems) for each in changes])[:-1])
