"""Fits the plant model to a record. Nothing here depends on a horizon, a price or a seed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.ages import AgeCurves, fit_age_curves, tempered
from virtage.plant.amounts import Severity, fit_severity, usable
from virtage.plant.attributes import attributes_of
from virtage.plant.history import history_factors
from virtage.plant.presence import fit_presence, with_arrivals
from virtage.plant.preventive import Preventive, fit_preventive
from virtage.plant.priors import PRIORS, Priors
from virtage.plant.programme import fit_programme
from virtage.plant.rates import RateFit, Rates, fit_usual_rates, with_risks
from virtage.plant.record import Record
from virtage.plant.rhythm import pm_kinds
from virtage.plant.use import Use, fit_use
from virtage.plant.wear.ahead import Ageing, ageing_of
from virtage.plant.wear.laws import WearFit, fit_wear, with_laws_beside_age, with_meter_share

AMOUNTS = ("cost", "downtime")


@dataclass
class PlantModel:
    """All that a projection needs, as plain arrays that can be stored. They are by system."""

    priors: Priors
    now: float  # in years, on the calendar if there is one
    year: float  # in the data's unit of time
    span: float  # of the record
    step: float  # the resolution of its times: a system has at most one failure in each
    groups: Array
    staying: Array  # the chance of being in service now
    hazard: float  # of leaving
    first: Array  # the median times of arrival and departure
    last: Array
    use: Use | None
    failures: Rates
    history: Array  # the factor that recent orders put on the rate
    ageing: list[Ageing]
    preventive: Preventive
    amounts: dict[str, list[Severity | None]]  # by field: a failure's, and then each kind of PM's
    curves: AgeCurves | None = None  # a forecast needs none

    @property
    def speeds(self) -> Array:
        """Of each system's clock from now on."""
        return self.use.speeds_ahead() if self.use else np.ones(len(self.groups))


class Fit(NamedTuple):
    """The model, with what explains it but plays no part in a projection."""

    model: PlantModel
    wear: list[WearFit]
    exposure: Array  # by system and bin, on the clock of use and wear
    worn: Array  # by system and bin: the wear's factor, as the age curves take it
    rates: RateFit


def _with_history(
    staying: Array, factors: Array, free: Array, priors: Priors
) -> tuple[Array, Array]:
    """Split the factors on the expected failures between the odds of being there and the rate."""
    staying = np.where(free, staying.clip(priors.least_chance), staying)
    revised = np.where(free, staying * factors / (1 - staying + staying * factors), staying)
    return revised, factors * np.where(free, staying / revised.clip(1e-300), 1.0)


def fit(record: Record, priors: Priors = PRIORS, with_ages: bool = True) -> Fit:
    """Fit each part in turn. The rate is fitted again whenever its exposure has changed.

    A forecast alone needs no age curves.
    """
    record = with_arrivals(record, priors)
    presence, use = fit_presence(record, priors), fit_use(record, priors)
    programmes = [fit_programme(record, use, action, priors) for action in pm_kinds(record)]
    prompting = tuple(each.prompting for each in programmes[: priors.pm_kinds])
    record = replace(record, prompting=prompting)
    counts, attributes = record.counts(record.failed), attributes_of(record, priors)

    speeds = np.ones_like(counts)
    if use:
        use = with_meter_share(record, presence, use, priors)
        speeds = use.speeds()
    found = fit_usual_rates(record, counts, presence.exposure * speeds, attributes, priors)
    wear, ageing = fit_wear(record, presence, use, found, np.exp(found.factors.logs()), priors), []
    curves = None
    if with_ages:
        curves = fit_age_curves(record, use, presence.exposure * speeds, found, priors)
        aged = curves.of_own(record.groups, record.middles / record.year)
        wear = with_laws_beside_age(wear, record, found, aged, priors)
    worn, clock = np.ones_like(speeds), presence.exposure * speeds
    for own in wear:
        members = own.cohort.members
        lived = record.watched(record.starts[members], presence.last[members]) * speeds[members]
        if believed := ageing_of(own, record, lived, priors):
            ageing.append(believed[0])
            worn[members] = believed[1]
    speeds *= worn
    exposure = presence.exposure * speeds
    if ageing:
        found = fit_usual_rates(record, counts, exposure, attributes, priors)
    if ageing and with_ages:
        curves = fit_age_curves(record, use, clock * tempered(worn, priors), found, priors)
    rates = with_risks(record, counts, exposure, presence.if_staying * speeds, found, priors)

    factors = history_factors(record, presence, use, found.usual * speeds, rates, priors)
    free = np.isnan(record.retired) & (record.ends == 0) & (factors != 1) & ~record.families[1]
    staying, history = _with_history(presence.staying, factors, free, priors)
    preventive = fit_preventive(record, presence, programmes, priors)
    works = [record.failed, *(record.actions == kind for kind in preventive.kinds)]
    amounts = {field: usable(record, field, priors) for field in AMOUNTS}
    model = PlantModel(
        priors=priors,
        now=float(record.in_years(np.zeros(1))[0]),
        year=record.year,
        span=record.span,
        step=record.fleet.resolution,
        groups=record.groups,
        staying=staying,
        hazard=presence.hazard,
        first=record.starts,
        last=presence.last,
        use=use,
        failures=rates,
        history=history,
        ageing=ageing,
        preventive=preventive,
        amounts={
            field: [fit_severity(record, values, chosen, priors) for chosen in works]
            for field, values in amounts.items()
        },
        curves=curves,
    )
    return Fit(model, wear, exposure, tempered(worn, priors), found)
