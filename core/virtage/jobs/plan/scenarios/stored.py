"""What a plan keeps of its model, so that scenarios need no new fit."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from virtage.arrays import Array, ranges
from virtage.jobs.plan.advice.advising import Advised
from virtage.jobs.plan.advice.choices import Situation
from virtage.jobs.plan.advice.options import hidden_chance, stretch_so_far
from virtage.jobs.plan.findings import WORST_R_HAT, Findings, Judged
from virtage.jobs.plan.options import PlanOptions
from virtage.jobs.plan.result import Advice
from virtage.jobs.plan.scenarios.request import ScenarioChange
from virtage.jobs.plan.scenarios.roster import KeptPlan, Roster
from virtage.models.costs import Costs
from virtage.plant.differences import Footing
from virtage.plant.doubts import draw_doubts, hidden_shapes, minor_shares
from virtage.plant.effects import DRAWS
from virtage.plant.fit import PlantModel
from virtage.plant.programme import CALENDAR, USE
from virtage.plant.rhythm import gaps_of
from virtage.plant.wear.response import Response, kept_state

_UNKNOWN = 0.5
"""The chance that a PM holds a wear in check, where no law can say."""
_COVERED, _COVERED_USE = (0.1, 0.9), (0.02, 0.98)
_PROBABLY_THERE = 0.02


@dataclass
class StoredModel:
    model: PlantModel
    footing: Footing
    edges: Array
    costs: Costs
    year: float  # that costs are counted in
    confidence: float
    seed: int


class _Responses:
    def __init__(self, at: Situation, advised: Advised) -> None:
        self.at, self.advised, self.priors = at, advised, at.model.priors
        self.doubts = draw_doubts(DRAWS, self.priors)
        self.intervals = at.model.preventive.schedule(True).intervals
        self.gaps = [gaps_of(at.record, at.record.actions == each) for each in at.all_kinds]

    def _chance(self, members: Array, judged: Judged | None, kind: int) -> float:
        """Return the chance of a wear that this PM holds in check, unseen by the law."""
        programme = self.at.model.preventive.programmes[kind]
        serviced = members[np.isfinite(programme.last[members])]
        timed = np.count_nonzero(np.isfinite(self.intervals[serviced, kind]))
        if not judged or kind >= self.at.kinds_judged or 2 * timed <= len(serviced):
            return _UNKNOWN
        if self.advised.disbelieved[members].any():
            return _UNKNOWN
        blurred = (programme.basis[members] == USE) | programme.murky[members]
        return hidden_chance(judged.wear) * bool(blurred.any() or judged.found.unexplained)

    def _covered(self, members: Array, kind: int) -> Array:
        """Only on the calendar does a long gap show a long interval, and not a quiet spell."""
        gaps, owners, _ = self.gaps[kind]
        firsts, lasts = (np.searchsorted(owners, members, side) for side in ("left", "right"))
        own = ranges(firsts, lasts)
        own = own[self.at.model.preventive.programmes[kind].basis[owners[own]] == CALENDAR]
        shares = gaps[own] / self.intervals[owners[own], kind]
        found = np.quantile(shares[shares > 0], _COVERED) if shares.any() else np.ones(2)
        tried = self.advised.tried.get((int(members[0]), kind))
        return (
            np.array([min(found[0], tried.factor), max(found[1], tried.factor)]) if tried else found
        )

    def of(self, members: Array, judged: Judged | None) -> Response:
        kinds, use, state = range(len(self.at.all_kinds)), self.at.model.use, None
        if judged and (judged.wear.law.shapes > self.priors.least_wear).any():
            state = kept_state(judged.wear, np.searchsorted(judged.wear.cohort.members, members))
        chances = [self._chance(members, judged, kind) for kind in kinds]
        hidden = [
            hidden_shapes(
                self.doubts, chance, self.advised.tried.get((int(members[0]), kind)), self.priors
            )
            for kind, chance in enumerate(chances)
        ]
        found = judged.found if judged else Findings.nothing()
        known = [
            not chance
            and (found.wear.verdict == "no_wear" or found.of_pm(kind).verdict != "cannot_tell")
            for kind, chance in enumerate(chances)
        ]
        failures = judged.wear.cohort.failures.sum() if judged else 0
        minor = [
            minor_shares(self.doubts, failures, stretch_so_far(self.at, members, kind), self.priors)
            for kind in kinds
        ]
        paces = np.ones(2)
        if use and np.isfinite(use.typical[members[0]]):
            paces = np.quantile(use.paces[members] / use.typical[members], _COVERED_USE)
        return Response(
            members=members,
            state=state,
            found_by_pm=judged.wear.cohort.found_by_pm if judged else 0.0,
            hidden=np.reshape(hidden, (-1, DRAWS)).astype(np.float32),
            minor=np.reshape(minor, (-1, DRAWS)).astype(np.float32),
            known=np.array(known, bool),
            covered=np.reshape([self._covered(members, kind) for kind in kinds], (-1, 2)),
            covered_use=paces,
        )

    def all(self, laws: list[Judged]) -> list[Response]:
        """Assets that have surely gone get no law, which spares the store."""
        at, found, left = self.at, [], np.ones(len(self.at.record), bool)
        for judged in (each for each in laws if each.wear.law.r_hat <= WORST_R_HAT):
            members = judged.wear.cohort.members
            if len(members := members[at.model.staying[members] >= _PROBABLY_THERE]):
                found.append(self.of(members, judged))
                left[members] = False
        return [*found, self.of(np.flatnonzero(left), None)] if left.any() else found


def _followed(item: Advice) -> tuple[ScenarioChange, bool] | None:
    """Return what following an item changes, and whether that is only a trial."""
    if item.decision == "replace":
        return ScenarioChange(kind="replace", systems=item.systems), False
    if not item.trial and item.decision not in ("shorten", "lengthen"):
        return None
    asked = item.trial or item
    change = ScenarioChange(
        kind="pm_interval", systems=asked.systems, action=item.action, factor=asked.factor
    )
    return change, bool(item.trial)


def kept_plan(
    at: Situation, laws: list[Judged], advised: Advised, roster: Roster, options: PlanOptions
) -> KeptPlan:
    model, ahead, nothing = at.model, at.year_ahead, np.zeros(0)
    if model.use:
        use = dataclasses.replace(model.use, past=nothing, meters=nothing, readings=[])
        model = dataclasses.replace(model, use=use)
    stored = StoredModel(
        model=model,
        footing=Footing(
            responses=_Responses(at, advised).all(laws),
            rates=ahead.failures.means[:, 0] / ahead.plain.sum(1).clip(1e-300),
            group_variances=ahead.failures.group_variances,
        ),
        edges=options.edges(at.record),
        costs=at.costs.without_defaults(),
        year=at.year,
        confidence=at.confidence,
        seed=options.seed or 0,
    )
    advice = {each.id or "": _followed(each) for each in advised.items}
    return KeptPlan(dataclasses.replace(roster, advice=advice), stored)
