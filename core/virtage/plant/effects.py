"""What a scenario does to some systems' orders, step by step, with draws of what is in doubt.

    failures = forecast * faster clock + mean rate * what wear adds

A new asset's rate (`renewal.py`) takes the forecast's place from its start on.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.plant.doubts import draw_doubts, minor_growth
from virtage.plant.fit import PlantModel
from virtage.plant.grids import gamma_factors
from virtage.plant.project import Projection
from virtage.plant.renewal import Renewal
from virtage.plant.rhythm import Schedule
from virtage.plant.scenario import Edit, Segment, pm_clocks, segments
from virtage.plant.wear.response import LAWS, Response, wear_change

DRAWS = 2 * LAWS


def even_factors(variances: Array, rng: np.random.Generator) -> Array:
    """Draw factors by row and draw, whose mean in each row is exactly 1."""
    factors = gamma_factors(np.repeat(variances[:, None], DRAWS, 1), rng) + 1e-30
    return np.asarray(factors / factors.mean(1, keepdims=True), np.float32)


def doublings_beyond(factors: Array, covered: Array) -> Array:
    """Return by how many doublings each factor lies outside the least and the largest covered."""
    logs, bounds = np.log2(np.maximum(factors, 1 / 16)), np.log2(np.maximum(covered, 1 / 16))
    return np.asarray(
        logs - logs.clip(np.minimum(bounds[..., 0], 0), np.maximum(bounds[..., 1], 0))
    )


class Changed(NamedTuple):
    """Some systems under a scenario. The last axis of each is the step."""

    present: Array  # by system
    faster: Array  # by system and draw: the factor on its clock
    added: Array  # by system and draw: what wear adds, as a share of its mean rate
    pm_before: Array  # by kind and system
    pm_after: Array
    practice: Array  # by system and draw, and not by step: a factor on the change of its PM


class Effects:
    """The forecast on steps that are parted at each start, and what edits do to it."""

    def __init__(self, model: PlantModel, ahead: Projection, starts: list[float]) -> None:
        self.model, self.ahead, self.renewal = model, ahead, Renewal(model, DRAWS)
        self.doubts, self.starts = draw_doubts(DRAWS, model.priors), np.union1d([0.0], starts)
        coarse = ahead.steps.edges
        self.edges = np.union1d(coarse, self.starts)
        self.parents = np.searchsorted(coarse, self.edges[1:]) - 1
        self.shares = np.diff(self.edges) / np.diff(coarse)[self.parents]
        self.surviving = ahead.steps.surviving[self.parents]
        self.schedule, by_use = (
            model.preventive.schedule(True),
            model.preventive.by_use(model.groups),
        )
        # Where PM keeps no interval at all, any share of it may follow use.
        self.by_use, self.unsteady = np.nan_to_num(by_use, nan=0.5), np.isnan(by_use)

    def parted(self, by_step: Array) -> Array:
        """Share the projection's steps out over these finer ones."""
        return np.asarray(by_step[..., self.parents] * self.shares)

    def by_period(self, values: Array) -> Array:
        return np.add.reduceat(values, np.searchsorted(self.edges, self.ahead.edges[:-1]), -1)

    def _timeline(self, edits: list[Edit], systems: Array) -> list[Segment]:
        return segments(
            edits, systems, self.starts, self.schedule.of(systems), self.by_use[systems]
        )

    def _pm(self, systems: Array, timeline: list[Segment]) -> Array:
        pm, clocks = self.model.preventive, pm_clocks(timeline, self.edges)
        counts = pm.planned(clocks, systems)[0] * self.surviving
        if self.ahead.loose:
            loose = pm.mix[:, systems, None] * self.parted(self.ahead.loose.by_step[systems])
            counts += loose * np.diff(clocks) / np.diff(self.edges)
        return np.asarray(counts)

    def _faster(self, systems: Array, use: Array) -> Array:
        """Return the factor on each clock by segment, system and law. `use` is by the first two.

        Without a meter, all failures follow use in half the draws, and any share in the rest.
        """
        places, known = (np.arange(LAWS) * 23 % LAWS + 0.5) / LAWS, self.model.use
        shares, paces = np.minimum(2 * places, 1), np.ones((len(systems), 1))
        if known:
            mean = float(np.clip(known.share, 0.02, 0.98))
            size = max(mean * (1 - mean) / (known.share_variance + 0.01) - 1, 0.1)
            paces = (known.paces / known.typical)[systems, None]
            weighed = special.betaincinv(mean * size, (1 - mean) * size, places)
            shares, paces = np.where(np.isnan(paces), shares, weighed), np.nan_to_num(paces, nan=1)
        by_meter = shares * paces / np.maximum(1 - shares + shares * paces, 1e-9)
        return np.asarray(np.maximum(1 + by_meter * (use[..., None] - 1), 1e-6))

    def _doubted(self, by_law: Array, longer: Array, response: Response) -> Array:
        """Add the wear that the records may hide. `longer` is by step, system and kind."""
        lengths, hidden = np.diff(self.edges), np.zeros_like(by_law)
        for kind in np.flatnonzero((longer != 1).any((0, 1))):
            own = longer[..., kind].T
            whole = own[:, None] ** (response.hidden[kind, :, None] - 1) - 1
            minor = response.minor[kind, :, None] * minor_growth(own[:, None], self.model.priors)
            hidden += np.where(minor > 0, np.maximum(whole, minor), whole)
        larger = np.abs(hidden @ lengths) > np.abs(by_law @ lengths)
        # The further a law is carried beyond the records, the less it is believed.
        priors, beyond = (
            self.model.priors,
            np.abs(doublings_beyond(longer, response.covered)).max(initial=0),
        )
        spread = priors.doubt_of_law + priors.doubt_beyond * beyond
        factors = even_factors(np.array([spread**2]), np.random.default_rng(1))
        return np.asarray(np.where(larger[..., None], hidden, by_law) * factors[..., None])

    def _unseen(self, systems: Array, longer: Array, use: Array, response: Response) -> Array:
        """Return the deviation of what no law here holds, by system and step."""
        priors, known = self.model.priors, self.model.use
        paces = np.nan_to_num((known.paces / known.typical)[systems], nan=1) if known else 1.0
        covered = response.covered_use / np.maximum(paces, 1e-3)[..., None]
        beyond = doublings_beyond(longer, response.covered).sum(2) + doublings_beyond(use, covered)
        return np.asarray(
            np.log2(longer).sum(2) + beyond * priors.unseen_beyond / priors.unseen_effect
        ).T

    def changed(self, edits: list[Edit], systems: Array, response: Response) -> Changed:
        """Return what the edits do to these systems, which are among the response's."""
        model, timeline = self.model, self._timeline(edits, systems)
        # A replacement starts the cycle of PM afresh, and the rest of it is the renewal's.
        plain = self._timeline([each for each in edits if each.sort == "replace"], systems)
        places = np.searchsorted(self.starts, self.edges[1:]) - 1
        present, use, kept, longer, paces = (
            np.array([getattr(each, name) for each in timeline])
            for name in ("present", "use", "kept", "longer", "paces")
        )
        before, after = self._pm(systems, self._timeline([], systems)), self._pm(systems, timeline)
        if (use == 1).all() and (kept == 1).all() and (longer == 1).all() and (paces == 1).all():
            return Changed(
                present[places].T,
                np.ones((1, 1, 1)),
                np.zeros((1, 1, 1)),
                before,
                after,
                np.ones((1, 1)),
            )
        factors, laws = self._faster(systems, use), np.arange(DRAWS) % LAWS
        added = np.zeros((len(systems), LAWS, len(places)))
        if response.state:
            kinds = model.preventive.in_the_law
            schedule = Schedule(*(each[systems, :kinds] for each in self.schedule))
            state = response.state.of(np.searchsorted(response.members, systems))
            speeds = model.speeds[systems], factors
            added, brought_on = wear_change(
                state, schedule, (plain, timeline), self.edges, speeds, model.year
            )
            after[: brought_on.shape[1]] *= brought_on.T[..., None]
        faster = np.moveaxis(factors[places], 0, 2).astype(np.float32)[:, laws]
        added = self._doubted(added.astype(np.float32)[:, laws], longer[places], response)
        unseen = self._unseen(systems, longer[places], use[places], response)
        added += faster * unseen[:, None] * self.doubts.unseen[:, None]
        if response.found_by_pm:
            # More PM finds more faults. Less may save those repairs, or let the faults grow.
            rates = self.parted(self.ahead.failures.by_step[systems]).sum(1) + 1e-12
            found, more = (response.found_by_pm * x.sum((0, 2)) / rates for x in (before, after))
            found, more = found.clip(max=0.8), found.clip(max=0.8) * (more / found.clip(1e-12) - 1)
            shares = np.where(more[:, None] > 0, 1.0, 2 * self.doubts.places - 1)
            added = added * (1 - found[:, None, None]) + (more[:, None] * shares)[..., None]
        unsure = (before.sum(2).T * self.unsteady[systems]).sum(1) / before.sum((0, 2)).clip(1e-300)
        unsure = (unsure * (use != 1).any(0))[:, None] * (2 * self.doubts.places - 1)
        practice = self.doubts.practice * (1 + unsure)
        return Changed(present[places].T, faster, added, before, after, practice)

    def new(self, systems: Array, start: float) -> Array:
        """Return the failures of average new assets in these places, by system, draw and step."""
        model, renewal, coarse = self.model, self.renewal, self.ahead.steps.edges
        ages, wanted = (self.edges - start).clip(0), np.isin(np.arange(len(model.groups)), systems)
        overlaps = np.diff(ages[:, None].clip(coarse[:-1], coarse[1:]), axis=0)
        wear = renewal.wear(coarse, wanted)[systems] @ overlaps.T / np.diff(self.edges)
        groups, places = np.unique(model.groups[systems], return_inverse=True)
        curves = renewal.by_age(groups, (ages[:-1] + ages[1:]) / 2 / model.year)[places]
        plain = self.parted(self.ahead.plain[systems]) * renewal.undated[systems, None]
        worn = wear.clip(1e-30)[:, None] ** renewal.wear_doubt[:, None]
        worn *= wear[:, None] / worn.mean(1, keepdims=True)
        return np.asarray(plain[:, None] * curves * worn, np.float32)
