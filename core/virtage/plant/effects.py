"""What a scenario does to some systems' orders, step by step, with draws of what is in doubt.

    failures = forecast * faster clock + mean rate * what wear adds

A new asset's rate (`renewal.py`) takes the forecast's place from its start on.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.plant.doubts import draw_doubts, hidden_growth
from virtage.plant.fit import PlantModel
from virtage.plant.grids import gamma_factors
from virtage.plant.project import Projection
from virtage.plant.renewal import Renewal
from virtage.plant.rhythm import Schedule
from virtage.plant.scenario import Edit, Segment, pm_clocks, segments
from virtage.plant.wear.response import LAWS, Response, wear_change

DRAWS = 2 * LAWS
_MOST_FOUND = 0.8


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
            whole = hidden_growth(own[:, None], response.hidden[kind, :, None])
            minor = response.minor[kind, :, None] * hidden_growth(
                own[:, None].clip(1), self.model.priors.minor_shape
            )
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
        """Draw the share of failures that is added for reasons that no law holds, like `added`."""
        priors, known = self.model.priors, self.model.use
        paces = np.nan_to_num((known.paces / known.typical)[systems], nan=1) if known else 1.0
        covered = response.covered_use / np.maximum(paces, 1e-3)[..., None]
        beyond = doublings_beyond(longer, response.covered).sum(2) + doublings_beyond(use, covered)
        doublings = np.log2(longer).sum(2) + beyond * priors.unseen_beyond / priors.unseen_effect
        shares = doublings.T[:, None] * self.doubts.unseen[:, None]
        # However little PM is done, it cannot have been the cause of many failures.
        least = np.where(doublings.T[:, None] > 0, -2 * priors.unseen_effect, -np.inf)
        return np.asarray(np.maximum(shares, least))

    def _by_law(
        self,
        systems: Array,
        timelines: tuple[list[Segment], list[Segment]],
        factors: Array,
        response: Response,
    ) -> tuple[Array, Array]:
        """Return what the wear laws add by system, draw and step; and a factor on each PM."""
        model, brought_on = self.model, np.ones((len(systems), self.by_use.shape[1]))
        added = np.zeros((len(systems), LAWS, len(self.edges) - 1))
        if response.state:
            kinds = slice(model.preventive.in_the_law)
            schedule = Schedule(*(each[systems, kinds] for each in self.schedule))
            state = response.state.of(np.searchsorted(response.members, systems))
            speeds = model.speeds[systems], factors
            added, brought_on[:, kinds] = wear_change(
                state, schedule, timelines, self.edges, speeds, model.year
            )
        return added.astype(np.float32)[:, np.arange(DRAWS) % LAWS], brought_on

    def _with_found(
        self, added: Array, systems: Array, pm: Array, paces: Array, response: Response
    ) -> Array:
        """More PM finds more faults. Less may save those repairs, or let the faults grow.

        `pm` is the forecast's, by kind and system. `paces` are by step, system and kind.
        """
        failures = self.ahead.failures.means[systems].sum(1) + 1e-12
        share = (response.found_by_pm * pm.sum(0) / failures).clip(max=_MOST_FOUND)[:, None, None]
        more = np.einsum("tsk,ks->st", paces - 1, pm / pm.sum(0).clip(1e-300))[:, None]
        saved = 2 * self.doubts.places[:, None] - 1
        return np.asarray(added * (1 - share) + share * more * np.where(more > 0, 1.0, saved))

    def changed(self, edits: list[Edit], systems: Array, response: Response) -> Changed:
        """Return what the edits do to these systems, which are among the response's."""
        timeline, places = (
            self._timeline(edits, systems),
            np.searchsorted(self.starts, self.edges[1:]) - 1,
        )
        present, use, kept, longer, paces = (
            np.array([getattr(each, name) for each in timeline])
            for name in ("present", "use", "kept", "longer", "paces")
        )
        before, after = self._pm(systems, self._timeline([], systems)), self._pm(systems, timeline)
        if all((each == 1).all() for each in (use, kept, longer, paces)):
            ones = np.ones((1, 1, 1))
            return Changed(present[places].T, ones, 0 * ones, before, after, ones[0])
        # A replacement starts the cycle of PM afresh, and the rest of it is the renewal's.
        plain = self._timeline([each for each in edits if each.sort == "replace"], systems)
        factors = self._faster(systems, use)
        by_law, brought_on = self._by_law(systems, (plain, timeline), factors, response)
        faster = np.moveaxis(factors[places], 0, 2).astype(np.float32)[:, np.arange(DRAWS) % LAWS]
        added = self._doubted(by_law, longer[places], response)
        added += faster * self._unseen(systems, longer[places], use[places], response)
        pm = before.sum(2)
        if response.found_by_pm:
            added = self._with_found(added, systems, pm, paces[places], response)
        unsteady = (
            (pm.T * self.unsteady[systems]).sum(1) / pm.sum(0).clip(1e-300) * (use != 1).any(0)
        )
        practice = self.doubts.practice * (1 + np.outer(unsteady, 2 * self.doubts.places - 1))
        return Changed(
            present[places].T, faster, added, before, after * brought_on.T[..., None], practice
        )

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
