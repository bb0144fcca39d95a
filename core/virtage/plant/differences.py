"""A scenario less the forecast, and the scenario's own totals, on the forecast's paths.

Each asset's orders are coupled with those of the forecast: it keeps all that it can of them, and
only gains or loses the rest. What is gained is drawn as a gamma sum with the mean and variance of
so many orders. What is lost is a beta share of the forecast's own path.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.draws import Draws, with_total
from virtage.plant.effects import DRAWS, Changed, Effects, even_factors
from virtage.plant.fit import PlantModel
from virtage.plant.grids import gamma_factors
from virtage.plant.prices import Price
from virtage.plant.project import PATHS, Projection, Stream
from virtage.plant.scenario import Addition, Edit, Scenario
from virtage.plant.wear.response import Response

_CELLS_AT_ONCE, _TRACE, _ROUNDING = 500_000, 1e-9, 1e-5
_DRAW_OF_PATH = np.arange(PATHS) % DRAWS


class Measure(NamedTuple):
    """What is summed over orders: their number, their cost or their hours."""

    means: Array  # by kind of order, with failures first, and then by system and period
    spreads: Array  # by kind and system
    paths: Array  # by stream, path and period: the doubt about the price that the plant shares
    variances: Array  # by stream and group: that of each group, beside its square

    @classmethod
    def of(cls, prices: list[list[Price]]) -> "Measure":
        """Add up the prices of each kind of order. What nothing tells counts as 0."""
        means = np.nan_to_num([[each.means for each in own] for own in prices])
        shares = means.mean(3) / means.mean(3).sum(1, keepdims=True).clip(1e-300)
        spreads = (shares * [[each.spreads for each in own] for own in prices]).sum(1)
        doubted = (means.mean(3) * [[each.recorded for each in own] for own in prices]).sum(2)
        doubted /= means.sum((1, 2)).mean(1).clip(1e-300)[:, None]
        streams = [(prices[kind], doubted[kind]) for kind in (0, min(1, len(prices) - 1))]
        paths = [1 + np.tensordot(x, [each.paths - 1 for each in own], 1) for own, x in streams]
        variances = [x**2 @ [each.group_variances for each in own] for own, x in streams]
        return cls(means.sum(1), spreads, np.array(paths), np.array(variances))

    @classmethod
    def counting(cls, ahead: Projection) -> "Measure":
        kinds, systems, periods = ahead.by_kind.shape
        ones = np.ones((kinds + 1, systems, periods), np.float32)
        groups = len(ahead.failures.group_variances)
        return cls(ones, 0 * ones[..., 0], np.ones((2, 1, periods)), np.zeros((2, groups)))


class Footing(NamedTuple):
    """What scenarios need beside the model. None of it depends on a horizon or a seed."""

    responses: list[Response]  # each system is in one
    rates: Array  # by system: its own factor on its plain rate, over the coming year
    group_variances: Array  # of each group's rate over that year, beside its square


class Shift:
    """What one stream gains and loses in one measure. The last axis is a column of `Draws`."""

    def __init__(self, periods: int, groups: int) -> None:
        self.moved = np.zeros((2, DRAWS, periods + 1))  # gained, and lost
        self.noise = np.zeros((2, periods + 1))  # their variances by chance
        self.luck = np.zeros((DRAWS, periods + 1))  # of the changed systems' own forecast
        self.by_group = np.zeros(groups)

    def add(self, before: Array, after: Array, sizes: Array, groups: Array) -> Array:
        """Enter amounts by system, draw and period, and return each system's mean move by column.

        `sizes` are by system: the variance of a sum by chance, over its mean.
        """
        net = with_total(after - before)
        gained = net.clip(0)
        for side, own in enumerate((gained, gained - net)):
            self.moved[side] += own.sum(0)
            self.noise[side] += sizes @ own.mean(1)
        self.luck += with_total(before.sum(0) - before.sum(0).mean(0))
        self.by_group += np.bincount(groups, gained[..., -1].mean(1), len(self.by_group))
        return np.asarray(net.mean(1))

    def _gains(self, shared: Array, variances: Array, rng: np.random.Generator) -> Array:
        """Draw what is gained. `shared` is the doubt that the plant shares, by path and period."""
        means = self.moved[0].mean(0)
        weights = means[:-1] + 1e-300
        shared = np.column_stack([shared, shared @ weights / weights.sum()])
        of_groups = variances @ (self.by_group / max(self.by_group.sum(), 1e-300)) ** 2
        expected = (
            self.moved[0, _DRAW_OF_PATH]
            * shared
            * gamma_factors(np.full((PATHS, 1), of_groups), rng)
        )
        size = np.maximum(self.noise[0] / means.clip(1e-300), _TRACE * means + 1e-300)
        return np.asarray(rng.gamma(expected / size, size))

    def _lost_shares(self, forecast: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return the share of the forecast's means that is lost, and draws of it."""
        lost, means = self.moved[1, _DRAW_OF_PATH], self.moved[1].mean(0)
        kept = (forecast + self.luck[_DRAW_OF_PATH] - lost).clip(0)
        size = np.maximum(self.noise[1] / means.clip(1e-300), _TRACE * forecast + 1e-300)
        parts, usual = rng.gamma(np.array([lost, kept]) / size), means / forecast.clip(1e-300)
        drawn = np.where(parts.any(0), parts[0] / parts.sum(0).clip(1e-300), usual)
        # Rounding must leave nothing of a forecast that is wholly lost.
        whole = usual > 1 - _ROUNDING
        return np.where(whole, 1.0, usual), np.where(whole, 1.0, drawn)

    def drawn(self, forecast: Draws, shared: Array, variances: Array, seed: int) -> Draws:
        """Return the difference from the forecast."""
        rng, nothing = np.random.default_rng([seed, 4]), (0.0, 0.0)
        gains = self._gains(shared, variances, rng) if self.moved[0].any() else 0.0
        usual, drawn = self._lost_shares(forecast.means, rng) if self.moved[1].any() else nothing
        return Draws(self.moved[0].mean(0) - usual * forecast.means, gains - drawn * forecast.paths)


class Differences:
    """One scenario's. `shifts` are by measure, and then for failures and for PM."""

    def __init__(
        self,
        model: PlantModel,
        ahead: Projection,
        footing: Footing,
        measures: list[Measure],
        scenario: Scenario,
    ) -> None:
        self.model, self.ahead, self.rates, self.measures = model, ahead, footing.rates, measures
        self.responses, edits = footing.responses, list(scenario.edits)
        starts = [x.start for x in edits] + [x.start for x in scenario.additions]
        self.effects = Effects(model, ahead, starts)
        sizes = len(ahead.edges) - 1, len(ahead.failures.group_variances)
        self.shifts = [(Shift(*sizes), Shift(*sizes)) for _ in measures]
        self.rng = np.random.default_rng(0)
        self.group_luck = even_factors(footing.group_variances, self.rng)
        self.new_prices = [
            self.effects.renewal.prices(each.means[0], ahead.staying * ahead.failures.means.sum(1))
            for each in measures
            if any(edit.sort == "replace" for edit in edits)
        ]
        touched = np.concatenate([np.zeros(0, int), *(each.systems for each in edits)])
        for systems, response in self._parts(touched[ahead.staying[touched] > 0]):
            self._edited(edits, systems, response)
        for each in scenario.additions:
            self._added([edit for edit in edits if edit.for_newcomers], each)

    def _parts(self, systems: Array) -> Iterator[tuple[Array, Response]]:
        """Yield the systems of each response, a few at a time."""
        size = max(_CELLS_AT_ONCE // (DRAWS * len(self.effects.edges)), 1)
        wanted = np.bincount(systems, minlength=len(self.rates)) > 0
        for response in self.responses:
            own = response.members[wanted[response.members]]
            yield from ((own[at : at + size], response) for at in range(0, len(own), size))

    def _failures(self, systems: Array, before: Array, old: Array, new: Array | None) -> None:
        """Enter failures by system, draw and step: the forecast's, and the scenario's of the old
        assets and of those that replace them.
        """
        effects, extra = self.effects, max(self.ahead.failures.dispersion, 1)
        before, old = effects.by_period(before), effects.by_period(old)
        new = None if new is None else effects.by_period(new)
        for at, (measure, (shift, _)) in enumerate(zip(self.measures, self.shifts, strict=True)):
            prices = measure.means[0, systems]
            after = old * prices[:, None]
            if new is not None:
                after += new * self.new_prices[at][systems, None]
            sizes = prices.mean(1) * (extra + measure.spreads[0, systems])
            shift.add(before * prices[:, None], after, sizes, self.model.groups[systems])

    def _pm(self, systems: Array, before: Array, after: Array, practice: Array) -> None:
        """Enter PM by kind, system and step. `practice` is a factor on its change, by draw."""
        model, loose, groups = self.model, self.ahead.loose, self.model.groups[systems]
        before, after = self.effects.by_period(before), self.effects.by_period(after)
        irregular = 1 - self.ahead.planned[systems].sum(1) / self.ahead.preventive[systems].sum(
            1
        ).clip(1e-300)
        own = irregular**2 * (loose.variances[systems] if loose else 0)
        own = (1 + own) / model.staying[systems].clip(0.01) - 1 + self.ahead.leaving / 3
        for measure, (_, shift) in zip(self.measures, self.shifts, strict=True):
            prices = measure.means[1:, systems]
            moves = np.abs(after - before).sum(2) * prices.mean(2)
            weights = moves / moves.sum(0).clip(1e-300)
            # Regular PM is in doubt only by where the horizon cuts its cycle.
            chance = irregular + 0.25 / np.abs(after - before).sum(2).clip(1)
            sizes = (weights * prices.mean(2) * (chance + measure.spreads[1:, systems])).sum(0)
            first, second = ((each * prices).sum(0)[:, None] for each in (before, after))
            net = shift.add(first, first + (second - first) * practice[..., None], sizes, groups)
            shift.noise += [own @ net.clip(0) ** 2, own @ net.clip(max=0) ** 2]

    def _new(self, systems: Array, start: float, changed: Changed, variances: Array) -> Array:
        """Return the failures of new assets, whose own risks have these variances."""
        found = self.effects.new(systems, start) * (changed.faster + changed.added).clip(0)
        return np.asarray(found * even_factors(variances, self.rng)[..., None])

    def _overhauled(
        self, edit: Edit, systems: Array, changed: Changed, old: Array, luck: Array
    ) -> Array:
        """In half the draws, an overhaul undoes ageing too. The asset keeps its own risk."""
        if not (own := np.isin(systems, edit.systems)).any():
            return old
        effects, places = self.effects, self.effects.doubts.places
        young = self._new(systems, edit.start, changed, np.zeros(len(systems))) * luck
        young *= effects.renewal.risks[systems, None, None]
        shares = np.where(np.isnan(edit.values), 2 * places - 1, 1 - edit.values) * (places > 0.5)
        moved = own[:, None, None] * shares[:, None] * (effects.edges[1:] > edit.start)
        return np.asarray(old + moved * (young - old) * (young.sum(2) < old.sum(2))[..., None])

    def _edited(self, edits: list[Edit], systems: Array, response: Response) -> None:
        model, effects, failures = self.model, self.effects, self.ahead.failures
        changed, staying = effects.changed(edits, systems, response), model.staying[systems]
        doubts = (1 + failures.variances[systems]) / staying.clip(0.01) - 1 + self.ahead.leaving / 3
        luck = even_factors(doubts, self.rng) * self.group_luck[model.groups[systems]]
        luck = (luck * (staying / luck.mean(1))[:, None])[..., None]
        before = effects.parted(failures.by_step[systems])[:, None]
        mean = effects.parted(self.ahead.plain[systems]) * self.rates[systems, None]
        old = (before * changed.faster + mean[:, None] * changed.added).clip(0) * luck
        present, new = changed.present[:, None], None
        # What an overhaul did to the old asset is nothing to a new one.
        others = [each for each in edits if each.sort != "overhaul"]
        for_new = (
            changed if len(others) == len(edits) else effects.changed(others, systems, response)
        )
        for edit in (each for each in edits if each.sort == "overhaul"):
            old = self._overhauled(edit, systems, for_new, old, luck)
        for edit in sorted((x for x in edits if x.sort == "replace"), key=lambda x: x.start):
            if not (own := np.isin(systems, edit.systems)).any():
                continue
            spread = np.full(len(systems), 1 / model.failures.memory.shape)
            fresh = self._new(systems, edit.start, for_new, spread) * staying[:, None, None]
            fresh *= effects.renewal.of_the_place(systems)[..., None]
            renewed = own[:, None, None] & (effects.edges[1:] > edit.start)
            old, new = old * ~renewed, np.where(renewed, fresh * present, 0 if new is None else new)
        self._failures(systems, before * luck, old * present, new)
        weights = staying[:, None]
        self._pm(
            systems,
            changed.pm_before * weights,
            changed.pm_after * weights * changed.present,
            changed.practice,
        )

    def _added(self, edits: list[Edit], addition: Addition) -> None:
        effects, like = self.effects, addition.like
        edits = [*edits, Edit("replace", like, addition.start)]
        # The new assets do not leave, and their risks are as many as they are.
        weights = (
            (effects.edges[1:] > addition.start) / effects.surviving * addition.assets / len(like)
        )
        spread = 1 / self.model.failures.memory.shape / addition.assets + addition.variance
        luck = even_factors(np.array([spread]), self.rng)[..., None]
        for systems, response in self._parts(like):
            changed = effects.changed(edits, systems, response)
            new = (
                self._new(systems, addition.start, changed, np.zeros(len(systems))) * weights * luck
            )
            new *= addition.factors[np.searchsorted(like, systems), None, None]
            if addition.inherits:
                new *= effects.renewal.of_the_place(systems)[..., None]
            new *= self.group_luck[self.model.groups[systems], :, None]
            self._failures(systems, 0 * new[:, :1], new, None)
            self._pm(
                systems,
                0 * changed.pm_after,
                changed.pm_after * weights,
                effects.doubts.practice[None],
            )

    def drawn(self, measure: int, forecasts: list[Draws | None], seed: int) -> list[Draws | None]:
        """Return a measure's differences for failures and for PM, given the forecast's draws."""
        own, streams = self.measures[measure], (self.ahead.failures, self.ahead.loose)
        found = zip(self.shifts[measure], forecasts, streams, own.paths, own.variances, strict=True)
        return [
            shift.drawn(forecast, _level(stream, self.ahead) * paths, variances, seed + at)
            if forecast
            else None
            for at, (shift, forecast, stream, paths, variances) in enumerate(found)
        ]


def _level(stream: Stream | None, ahead: Projection) -> Array:
    """Return the paths of a stream's level. Regular PM has none."""
    if stream is None:
        return np.ones_like(ahead.failures.paths)
    if stream is ahead.failures:
        return stream.paths
    share = (ahead.staying @ stream.means.sum(1)) / max(
        ahead.staying @ ahead.preventive.sum(1), 1e-300
    )
    return np.asarray(1 + share * (stream.paths - 1))
