"""From a scenario's changes to the model's edits, with what to know about each."""

import numpy as np

from virtage.arrays import Array
from virtage.errors import quoted
from virtage.jobs.plan import words
from virtage.jobs.plan.costing import by_system, net_prices
from virtage.jobs.plan.scenarios.checking import Placed
from virtage.jobs.plan.scenarios.request import LARGEST_FACTOR
from virtage.jobs.plan.scenarios.roster import Roster
from virtage.jobs.plan.scenarios.stored import StoredModel
from virtage.jobs.plan.summary import BEYOND_THE_RECORDS
from virtage.plant.effects import doublings_beyond
from virtage.plant.project import Projection
from virtage.plant.renewal import Renewal
from virtage.plant.scenario import Addition, Edit, Scenario
from virtage.plant.wear.response import Response

_SLIGHT, _NOTABLE_SHARE, _YOUNG_YEARS = 0.1, 0.2, 1.0
_ROUGH_SHARE = 0.15
"""The standard deviation from which the meter's share of the clock is called rough."""
# The standard deviation of what given attributes do to the log rate; and if no asset has them.
_OF_AN_ATTRIBUTE, _OF_AN_UNSEEN_ONE = 0.15, 0.4

_NEW_INTERVAL = (
    "These assets have seldom or never run at that PM interval, so the range is widened."
)
_UNKNOWN_PM = "The records cannot tell what this PM prevents, so go by the range of failures."
_NO_METER = (
    "No meter is recorded, so the records cannot show how far failures follow use; the range runs "
    "from not at all to wholly."
)
_UNSURE_USE = "The records show only roughly how far failures follow use."
_NEW_USE = "Such use lies beyond what the records show, so the range is widened."
_NONE_NEW = (
    "The records show no asset of this group while it was new, so its start is a guess, and the "
    "range is wide."
)
_MIXED = "This group holds unlike equipment, so what a new asset does is rough."
_NEW_ATTRIBUTE = "No asset on record has such attributes, so the range is widened."
_OVERHAUL = (
    "The records cannot show what this overhaul does. The range runs from what the best PM does to "
    "undoing {} ageing. Its own cost is left out."
)


class Translation:
    """One scenario in the model's terms."""

    def __init__(
        self, roster: Roster, stored: StoredModel, ahead: Projection, changes: list[Placed]
    ) -> None:
        self.roster, self.stored, self.model, self.ahead = roster, stored, stored.model, ahead
        self.changes = changes
        self.edits: list[Edit] = []
        self.additions: list[Addition] = []
        self.cautions: dict[str, None] = {}
        self.outlay, self.active = 0.0, stored.model.staying >= 0.5
        ways = {"pm_interval": self._interval, "usage": self._usage, "add": self._add}
        for placed in changes:
            if placed.change.kind == "follow_advice":
                self._warn("The plan advises no change for these assets, so none is followed.")
                continue
            ways.get(placed.change.kind, self._event)(placed)
            gone = placed.systems[~self.active[placed.systems]]
            if placed.is_named and placed.change.kind != "add" and len(gone):
                names = words.listing(sorted(roster.ids[each] for each in gone))
                self._warn(f"The forecast takes {names} as probably gone, so little changes there.")

    @property
    def scenario(self) -> Scenario:
        return Scenario(tuple(self.edits), tuple(self.additions))

    def _warn(self, text: str, wanted: bool = True) -> None:
        self.cautions |= {text: None} if wanted else {}

    def _responses(self, systems: Array) -> list[tuple[Response, Array]]:
        """Return each response with which of these systems it holds."""
        pairs = ((each, np.isin(systems, each.members)) for each in self.stored.footing.responses)
        return [(response, own) for response, own in pairs if own.any()]

    def _is_notable(self, systems: Array, marked: Array) -> bool:
        """Tell whether the marked ones have a notable share of these systems' failures."""
        failures = (self.ahead.staying * self.ahead.failures.means.sum(1))[systems] + 1e-300
        return bool(failures[marked].sum() > _NOTABLE_SHARE * failures.sum())

    @np.errstate(divide="ignore", invalid="ignore")
    def _factors(self, placed: Placed) -> Array:
        """Return the new interval over the present one, which is NaN without such PM to come."""
        change, systems, model = placed.change, placed.systems, self.model
        expected = self.ahead.by_kind[placed.kind, systems].sum(1) / self.ahead.steps.lengths.sum()
        present = model.preventive.schedule(True).intervals[systems, placed.kind]
        present = np.where(np.isfinite(present), present, 1 / expected)
        factors = np.full(len(systems), change.factor or 1.0)
        if change.every:
            factors = change.every / present
        elif change.every_meter:
            paces = model.use.paces[systems] if model.use else np.nan
            factors = change.every_meter / paces / present
        had = self.roster.had[placed.kind]
        has_peers = np.isin(model.groups[systems], model.groups[had])
        return np.where(np.isfinite(present) & has_peers, factors, np.nan)

    def _interval(self, placed: Placed) -> None:
        change, wanted = placed.change, self._factors(placed)
        if not (changed := np.isfinite(wanted))[self.active[placed.systems]].any():
            return self._warn(
                "These assets have no such PM to come, so its interval changes nothing."
            )
        systems, factors = (
            placed.systems[changed],
            wanted[changed].clip(1 / LARGEST_FACTOR, LARGEST_FACTOR),
        )
        by_use = None if change.factor else bool(change.every_meter)
        self.edits.append(
            Edit("interval", systems, placed.start, factors, placed.kind, by_use, placed.is_for_all)
        )
        beyond, unknown = np.zeros((2, len(systems)), bool)
        for response, own in self._responses(systems):
            beyond[own] = (
                np.abs(doublings_beyond(factors[own], response.covered[placed.kind])) > _SLIGHT
            )
            unknown[own] = ~response.known[placed.kind] & (np.abs(np.log2(factors[own])) > _SLIGHT)
        self._warn(_UNKNOWN_PM, self._is_notable(systems, unknown))
        self._warn(_NEW_INTERVAL, self._is_notable(systems, beyond))
        self._warn(
            f"Some intervals were held to a factor of {LARGEST_FACTOR:g}, which is the most.",
            self._is_notable(systems, factors != wanted[changed]),
        )
        self._warn(
            BEYOND_THE_RECORDS, bool((np.log2(factors[self.active[systems]]) > _SLIGHT / 2).any())
        )

    def _usage(self, placed: Placed) -> None:
        systems, factor, use = placed.systems, placed.change.factor or 0.0, self.model.use
        self.edits.append(
            Edit("use", systems, placed.start, factor, for_newcomers=placed.is_for_all)
        )
        paces = (use.paces / use.typical)[systems] if use else np.full(len(systems), np.nan)
        beyond = np.zeros(len(systems), bool)
        for response, own in self._responses(systems):
            covered = response.covered_use / paces[own, None].clip(1e-3)
            beyond[own] = np.abs(doublings_beyond(np.array(factor), covered)) > _SLIGHT
        self._warn(_NO_METER, factor != 1 and self._is_notable(systems, np.isnan(paces)))
        is_rough = use is not None and use.share_variance > _ROUGH_SHARE**2
        self._warn(_UNSURE_USE, factor != 1 and is_rough and _NO_METER not in self.cautions)
        self._warn(_NEW_USE, self._is_notable(systems, beyond))

    def _of_new_assets(self, systems: Array) -> None:
        assert self.model.curves is not None
        youngest = self.model.curves.seen[self.model.groups[systems], 0]
        self._warn(_NONE_NEW, self._is_notable(systems, youngest > _YOUNG_YEARS))
        mixed = Renewal(self.model, 2).is_mixed[self.model.groups[systems]]
        self._warn(_MIXED, self._is_notable(systems, mixed))

    def _running(self, systems: Array, time: float) -> Array:
        """Return those that are in service, and that no change retires by this time."""
        retired = [x.systems for x in self.changes if x.change.kind == "retire" and x.start <= time]
        return np.setdiff1d(systems[self.active[systems]], np.concatenate([systems[:0], *retired]))

    def _event(self, placed: Placed) -> None:
        kind, systems, removed = placed.change.kind, placed.systems, placed.change.wear_removed
        if kind == "retire":
            self.edits.append(Edit("retire", systems, placed.start))
        elif kind == "overhaul":
            self.edits.append(
                Edit("overhaul", systems, placed.start, np.nan if removed is None else 1 - removed)
            )
            self._warn(_OVERHAUL.format("all the" if removed is None else f"{removed:.0%} of the"))
        elif len(systems := systems if placed.is_named else self._running(systems, placed.start)):
            self.edits.append(Edit("replace", systems, placed.start))
            self.outlay += float(net_prices(self.roster, self.stored.costs)[systems].sum())
            self._of_new_assets(systems)
        else:
            self._warn("None of these assets seems to be in service, so none is replaced.")

    def _add(self, placed: Placed) -> None:
        """The new assets are like those that share their attributes, as far as any do."""
        like, given, is_unseen = placed.systems, placed.change.covariates or {}, False
        like = like[self.active[like]] if self.active[like].any() else like
        dated = self.model.curves.dated if self.model.curves else []
        for name in sorted(set(given) & set(dated)):
            self._warn(f"Added assets are new, whatever {quoted(name)} says.")
        given = {name: value for name, value in given.items() if name not in dated}
        for name, value in given.items():
            same = like[[self.roster.attributes[name][each] == value for each in like]]
            like = same if len(same) and isinstance(value, str) else like
        logs = np.zeros(len(like))
        for effect in (each for each in self.model.failures.factors.effects if each.name in given):
            by_value = dict(
                zip(self.roster.attributes[effect.name], effect.logs.tolist(), strict=True)
            )
            if (log := by_value.get(value := given[effect.name])) is None:
                numbers = sorted(each for each in by_value if isinstance(each, int | float))
                log = float(np.interp(float(value), numbers, [by_value[each] for each in numbers]))
                is_unseen |= not numbers[0] <= float(value) <= numbers[-1]
            logs += log - effect.logs[like]
        doubt = _OF_AN_UNSEEN_ONE if is_unseen else _OF_AN_ATTRIBUTE * bool(given)
        count = placed.change.count or 0
        self.additions.append(
            Addition(like, placed.start, count, np.exp(logs), doubt**2, placed.is_named)
        )
        self.outlay += count * float(
            by_system(self.roster, self.stored.costs, "replacement")[like].mean()
        )
        self._warn(_NEW_ATTRIBUTE, is_unseen)
        self._of_new_assets(like)
