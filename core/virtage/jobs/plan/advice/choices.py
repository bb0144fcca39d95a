"""What the advice works from, and the changes that it weighs."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.costing import Costing, Quote, net_prices
from virtage.jobs.plan.result import Decision
from virtage.jobs.plan.scenarios.roster import Roster
from virtage.jobs.plan.systems import catch_alls
from virtage.models.costs import Costs
from virtage.plant.batches import Batch
from virtage.plant.fit import PlantModel
from virtage.plant.grids import gamma_factors
from virtage.plant.programme import Programme
from virtage.plant.project import Projection, project
from virtage.plant.record import Record
from virtage.plant.rhythm import Schedule

DRAWS = 200
_WEEKLY = 52
"""An asset that stands out may be a bad one. If it also fails weekly, an account is likelier."""
_SLIVER = 5e-4
"""A change that saves less than this share of the plant's repairs is not worth making."""


class Situation(NamedTuple):
    """The arrays are by system. The lists are by kind, for the kinds of PM in the wear law."""

    record: Record
    model: PlantModel
    year_ahead: Projection  # in which no asset leaves
    costs: Costs
    failure_price: Quote  # times the asset's criticality
    pm_prices: list[Quote]  # of all kinds
    criticality: Array
    replacement_prices: Array  # less salvage
    kinds: list[int]
    all_kinds: list[int]
    programmes: list[Programme]
    schedule: Schedule
    active: Array  # whether it is in service
    catch_alls: Array  # whether it may be an account, and no asset
    rates: Array  # by system and draw: its failures in the coming year
    year: float
    confidence: float
    least_saving: float  # a year, for a change to be worth making

    @property
    def is_real(self) -> Array:
        """By system: whether it is an asset in service."""
        return np.asarray(self.active & ~self.catch_alls)

    @property
    def kinds_judged(self) -> int:
        """Where rarer kinds act as the last one in the wear law, that one cannot be judged."""
        return len(self.kinds) - (len(self.all_kinds) > len(self.kinds))


def situation(
    record: Record, roster: Roster, model: PlantModel, costs: Costs, year: float, confidence: float
) -> Situation:
    """Start the advice from the model's own forecast of a year, whatever the horizon and seed."""
    edges, rng, kinds = np.array([0.0, model.year]), np.random.default_rng(0), model.priors.pm_kinds
    ahead = project(dataclasses.replace(model, hazard=0.0), edges, 0)
    stream = ahead.failures
    own = gamma_factors(np.repeat(stream.variances[:, None], DRAWS, 1), rng)
    failure, *pm = Costing(roster, model, costs, edges, year, 0).quotes()
    weights = np.array(record.fleet.traits.get("criticality", [None] * len(record.fleet)), float)
    weights = np.nan_to_num(weights, nan=1.0)[record.systems]
    rates = stream.means * year / model.year
    return Situation(
        record=record,
        model=model,
        year_ahead=ahead,
        costs=costs,
        failure_price=failure._replace(mean=failure.mean * weights, error=failure.error * weights),
        pm_prices=pm,
        criticality=weights,
        replacement_prices=net_prices(roster, costs),
        kinds=model.preventive.kinds[:kinds],
        all_kinds=model.preventive.kinds,
        programmes=model.preventive.programmes,
        schedule=model.preventive.schedule(),
        active=model.staying >= 0.5,
        catch_alls=catch_alls(record, model) & (stream.means[:, 0] > _WEEKLY),
        rates=rates * own * stream.paths[:DRAWS, 0],
        year=year,
        confidence=confidence,
        least_saving=_SLIVER * float(np.nansum(model.staying * rates[:, 0] * failure.mean)),
    )


@dataclass(kw_only=True)
class Change:
    """For some systems of one group. Its arrays are by system."""

    decision: Decision
    systems: Array
    savings: Array  # a year, by system and draw
    outlays: Array
    failures: Array  # by system: its failures a year now, and after the change
    batch: Batch | None = None  # None for a replacement
    every: float | None = None  # on the batch's own clock
    is_fallback: bool = False  # a milder one, for a budget that the best would pass
