"""Which failure modes drive a group's failures and cost, and which of them PM helps."""

import math
from statistics import NormalDist

import numpy as np

from virtage.arrays import Array, ranges
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.result import ModeShare, PmVerdict
from virtage.plant.record import Record

_MOST_MODES = 5
# Repairs this near a PM were often found by it, or were the reason for doing it then.
_BLIND_DAYS, _BLIND_SHARE = 7, 0.2
_FEWEST_FAILURES, _SLIGHT = 20, 0.75


def _before_and_after(record: Record, events: Array) -> Array:
    """For each PM, the places among `events` that bound two equal windows on its two sides.

    A window reaches at most halfway to the next PM, so no failure counts twice.
    """
    keys = record.owners[events] * 4.0 + record.times[events] / record.span
    pm = events[~record.failed[events]]
    owners, times = record.owners[pm], record.times[pm]
    gaps = np.where(np.diff(owners) == 0, np.diff(times) / 2, np.inf)
    reach = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))[: len(pm)]
    reach = np.minimum(
        reach, np.minimum(times - record.starts[owners], record.ends[owners] - times)
    )
    blind = np.maximum(
        np.minimum(_BLIND_SHARE * reach, _BLIND_DAYS * record.day), record.fleet.resolution
    )
    blind, reach = blind + 10 * record.slack, reach - 10 * record.slack
    usable = (reach > blind) & record.is_recorded(times - reach, 2 * reach)
    marks = np.array([-reach, -blind, blind, reach])[:, usable] + times[usable]
    return np.asarray(np.searchsorted(keys, owners[usable] * 4.0 + marks / record.span))


def _pm_effect(counts: Array, tests: int, confidence: float) -> tuple[PmVerdict, Amount | None]:
    """From a mode's failures before and after each PM. Each asset is its own control, and steady
    wear that PM leaves alone can only count against it. The report's `tests` share one chance of
    a false finding.
    """
    before, after = counts.sum(1)
    if before + after < _FEWEST_FAILURES:
        return "cannot_tell", None
    # Bunched failures make the difference vary more than Poisson counts would.
    share = after / (before + after)
    surplus = counts[1] - share * counts.sum(0)
    bunching = max(float(surplus @ surplus) / max(share * (1 - share) * (before + after), 1), 1)
    ratio = (after + 0.5) / (before + 0.5)
    error = math.sqrt(bunching * (1 / (before + 0.5) + 1 / (after + 0.5)))

    def factor(chance: float) -> float:
        return math.exp(NormalDist().inv_cdf(chance) * error)

    wide, sure = factor((1 + confidence) / 2), factor(1 - 0.025 / tests)
    verdict: PmVerdict = (
        "helps"
        if ratio * sure < 1
        else "little_effect"
        if ratio / sure > _SLIGHT
        else "cannot_tell"
    )
    return verdict, Amount(float(ratio), float(ratio / wide), float(ratio * wide))


def is_rarer_after_pm(record: Record, group: int, confidence: float) -> bool:
    """Tell whether the group's failures, taken together, come less often after a PM than before."""
    own = record.events_of(record.members[group])
    reached = np.append(0, np.cumsum(record.failed[own]))[_before_and_after(record, own)]
    return _pm_effect(reached[1::2] - reached[::2], len(record.members), confidence)[0] == "helps"


def mode_shares(record: Record, group: int, confidence: float) -> list[ModeShare]:
    fleet = record.fleet
    if not fleet.mode_names:
        return []
    members = record.members[group]
    own, orders, size = record.events_of(members), fleet.orders, len(fleet.mode_names)
    failed, events = record.failed[own], record.events[own]
    places = ranges(*orders.offsets[record.systems[members] + [[0], [1]]])
    places = places[np.isin(fleet.event_of_order[places], events[failed])]
    of_order = fleet.event_of_order[places]
    # A day's orders are one failure, but each has its own cost. Those without a mode go last.
    paid = np.zeros(len(places)) if orders.costs is None else np.fmax(orders.costs[places], 0)
    modes = np.nan_to_num(orders.details["mode"][places], nan=size).astype(int)
    costs = np.bincount(modes, paid, size + 1)[:-1]
    counts = fleet.mode_counts(places)
    # The costliest matters even where it is not among the commonest.
    commonest = np.argsort(-counts, kind="stable")[:_MOST_MODES].tolist()
    listed = [at for at in dict.fromkeys([*commonest, int(np.argmax(costs))]) if counts[at]]
    bounds, shares = _before_and_after(record, own), []
    tests = len(listed) * len(record.members)
    for at in listed:
        reached = np.append(0, np.cumsum(np.isin(events, of_order[modes == at])))[bounds]
        verdict, ratio = _pm_effect(reached[1::2] - reached[::2], tests, confidence)
        shares.append(
            ModeShare(
                mode=fleet.mode_names[at],
                share_of_failures=float(counts[at] / failed.sum()),
                share_of_cost=float(costs[at] / paid.sum()) if paid.any() else None,
                pm=verdict,
                rate_after_pm=ratio,
            )
        )
    return shares
