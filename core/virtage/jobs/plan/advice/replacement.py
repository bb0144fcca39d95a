"""Replacement as a decision: an asset must very probably cost more to keep than to renew."""

import numpy as np

from virtage.futures.prudence import SURE, is_safe
from virtage.jobs.plan.advice.choices import Change
from virtage.jobs.plan.replacing.lives import Lives


def replacements(lives: Lives) -> list[Change]:
    """Return a change for each asset to replace now. None is of a group of unlike equipment."""
    at = lives.at
    weighed = at.is_real & at.failure_price.sound & ~lives.renewal.is_mixed[at.model.groups]
    systems = np.flatnonzero(weighed & (lives.keeping[:, 0] * lives.lasting > lives.renewing))
    (kept, fresh), doubts = lives.first_year(systems, True), lives.price_doubts(systems)
    keeping = kept * (lives.prices * lives.lasting)[systems, None] * doubts
    capital = at.replacement_prices[systems] / np.cumsum(lives.worth)[lives.life[systems]]
    running = fresh / lives.fresh[systems, :1].clip(1e-300) * doubts
    savings = keeping - capital[:, None] - (lives.renewing[systems] - capital)[:, None] * running
    return [
        Change(
            decision="replace",
            systems=systems[[place]],
            savings=savings[[place]],
            outlays=at.replacement_prices[systems[[place]]],
            failures=np.array([[kept[place].mean(), fresh[place].mean()]]),
        )
        for place in np.flatnonzero(is_safe(savings, keeping) & (np.mean(savings > 0, 1) >= SURE))
    ]
