"""What `plan` takes."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from virtage import limits
from virtage.arrays import Array
from virtage.errors import InputError, pointer, quoted, some_of
from virtage.fields import about
from virtage.histories.calendar import DAYS_PER_YEAR, LAST_DAY
from virtage.histories.fleet import Fleet
from virtage.histories.tree import grouped_by_parts
from virtage.jobs.plan.due.result import SOON_DAYS
from virtage.jobs.plan.review.baseline import Baseline
from virtage.jobs.plan.scenarios.checking import placed_changes
from virtage.jobs.plan.scenarios.request import MOST_SCENARIOS, Scenario
from virtage.jobs.plan.scenarios.roster import Roster
from virtage.models.costs import Costs, GroupCosts
from virtage.options import Confident, Seeded
from virtage.plant.record import Record

CalendarPeriod = Literal["month", "quarter", "year"]
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
MOST_LINES = 20_000
_MOST_DEFAULT_PERIODS = 12
_MOST_CELLS = 5_000_000
_FURTHEST = 1_000
"""The longest horizon, in lengths of the record."""


def fit_work(fleet: Fleet) -> float:
    """Return the work of the forecast from one origin."""
    return 1e6 + 60 * len(fleet.times) + 1_000 * len(fleet)


def scenario_work(scenarios: list[Scenario], roster: Roster) -> float:
    """Check the scenarios. Their work grows with the assets changed, and the starts and periods."""
    return sum(
        2e5
        + 300 * sum(len(x.systems) for x in own)
        + (200 * len({x.start for x in own}) + 30 * roster.periods)
        * max(len(x.systems) for x in own)
        for own in placed_changes(scenarios, roster)
        if own
    )


def unfit(before: Baseline, record: Record) -> str | None:
    """Say why these records cannot review that plan, if they cannot."""
    if (today := record.date(0.0)) is None:
        return "the data hold no dates, so they cannot show what happened since"
    if before.days(today) < 0:
        return f"that plan is from {before.as_of}, after these records end; give an earlier one"
    if before.days(today) * record.day > record.span + record.day:
        return f"these records begin after that plan's date of {before.as_of}; give a later one"
    if 2 * len(before.systems.keys() & set(record.ids)) < len(before.systems):
        return "that plan is mostly of other assets; give one of this plant"
    return None


def parts_by(record: Record, by: str | None) -> dict[str | None, Array]:
    """Return the systems of each group, or of each value of this covariate."""
    if by is None:
        return dict(zip(record.group_names, record.members, strict=True))
    parts: dict[str | None, list[int]] = {}
    for place, system in enumerate(record.systems):
        value = record.fleet.covariates[system].get(by)
        name = value if isinstance(value, str | None) else f"{value:.15g}"
        parts.setdefault(name, []).append(place)
    return {name: np.array(own) for name, own in parts.items()}


@dataclass(frozen=True, kw_only=True)
class PlanOptions(Confident, Seeded):
    seed: int | None = about(
        "Of the draws behind the ranges; no mean or decision depends on it. Absent: 0.",
        None,
        ge=0,
        le=limits.SEED,
    )
    horizon: float = about(
        "How far ahead to look, in the data's unit of time.", **limits.TIME_LIMITS
    )
    period: float | CalendarPeriod | None = about(
        "A length of time, or the calendar's months, quarters or years. Absent: about a month, or "
        "a twelfth of the horizon if that is longer.",
        None,
    )
    by: str | None = about(
        "The covariate that `breakdown` is by. Absent: the group.",
        None,
        max_length=limits.NAME_LENGTH,
    )
    scenarios: list[Scenario] = about(
        "Changes to project beside the forecast.", list, max_length=MOST_SCENARIOS
    )
    costs: Costs | None = about("Absent: those in the records.", None)
    budget: float | None = about(
        "The most to spend in a year on replacements, less salvage, and on added PM.",
        None,
        ge=0,
        le=1e30,
    )
    lead_time: float | None = about(
        "How long a spare part takes to come. Absent: 30 days, or without a unit the first period.",
        None,
        **limits.TIME_LIMITS,
    )
    service_level: float = about(
        "The chance that a component's `stock` lasts for the lead time.", 0.95, ge=0.5, le=0.9999
    )
    previous: str | Baseline | None = about(
        "The plan to review: its job id, or `latest` for this named dataset's last one.",
        None,
    )

    def seeded(self) -> Self:
        """The same records give the same plan, so no seed is drawn."""
        return replace(self, seed=self.seed or 0)

    def _calendar_ends(self, record: Record, period: str) -> Array:
        """Return the last days of the calendar's periods that lie inside the horizon."""
        assert record.today is not None
        today, step = np.datetime64(record.date(0.0)), _MONTHS[period]
        months = today.astype("datetime64[M]").astype(int) // step * step
        months += step * np.arange(1, 12 * self.horizon / record.year / step + 3, dtype=int)
        days = months.astype("datetime64[M]").astype(today.dtype) - today
        times = (days.astype(int) - 1) * record.day
        return np.asarray(times[(times > 0) & (times < self.horizon - record.day / 2)])

    def _periods(self, record: Record) -> int:
        if isinstance(self.period, str):
            return len(self._calendar_ends(record, self.period)) + 1
        if self.period:
            return max(math.ceil(self.horizon / self.period - 1e-9), 1)
        months = round(12 * self.horizon / record.year) if record.has_unit else math.inf
        return int(np.clip(months, 1, _MOST_DEFAULT_PERIODS))

    def edges(self, record: Record) -> Array:
        """Return the edges of the periods, from 0."""
        if isinstance(self.period, str):
            return np.asarray(np.r_[0.0, self._calendar_ends(record, self.period), self.horizon])
        count = self._periods(record)
        edges = np.arange(count + 1) * float(self.period or self.horizon / count)
        if record.today is not None and not self.period:
            edges = np.round(edges / record.day) * record.day
        edges[-1] = self.horizon
        return edges

    def soon(self, record: Record) -> float:
        """Return the time that the due list looks ahead."""
        return SOON_DAYS * record.day if record.has_unit else float(self.edges(record)[1])

    def lead(self, record: Record) -> float:
        return self.lead_time or self.soon(record)

    def roster(self, record: Record) -> Roster:
        return Roster.of(record, self.horizon, self._periods(record))

    def year(self, record: Record) -> float:
        """Return the year that costs and savings are counted in."""
        return record.year if record.has_unit else (self.costs or Costs()).year

    def _check_costs(self, costs: Costs, record: Record) -> None:
        costs.check_amounts(self.horizon / self.year(record))
        for field, known in (
            ("actions", record.fleet.action_names),
            ("groups", record.group_names),
            ("components", [*record.fleet.names.get("component", ()), *record.tree.parts.values()]),
        ):
            for name in sorted(set(getattr(costs, field)) - set(known)):
                names = (
                    ", ".join(quoted(each) for each in sorted(set(filter(None, known)))[:10])
                    or "none"
                )
                detail = f"the data hold no {quoted(name)}; their {field} are {names}"
                raise InputError(pointer("costs", field, name), detail)
        for path, own in [
            ((), GroupCosts()),
            *((("groups", x), y) for x, y in costs.groups.items()),
        ]:
            price = costs.replacement if own.replacement is None else own.replacement
            salvage = costs.salvage if own.salvage is None else own.salvage
            if price is not None and (salvage or 0) > price:
                detail = f"this is more than a new asset's price of {price:g}; lower it"
                raise InputError(pointer("costs", *path, "salvage"), detail)

    def _check_periods(self, record: Record) -> None:
        if isinstance(self.period, str) and record.today is None:
            raise InputError("/period", "the data hold no dates; give a length of time")
        if not isinstance(self.period, str | None) and not (
            limits.SHORTEST_TIME <= self.period <= limits.LONGEST_TIME
        ):
            raise InputError("/period", 'give a length above 0, or "month", "quarter" or "year"')
        most = min(limits.PERIODS, _MOST_CELLS // len(record))
        if (periods := self._periods(record)) > most:
            raise InputError(
                "/period", f"the limit for these data is {most:,} periods; lengthen them"
            )
        if self.by is None:
            return
        if self.by not in (names := sorted({x for own in record.fleet.covariates for x in own})):
            detail = (
                f"the assets have no attribute {quoted(self.by)}; they have "
                f"{some_of(names) or 'none'}. Import its column with covariate_column, or leave "
                "this out to go by the group"
            )
            raise InputError("/by", detail)
        if (parts := len(parts_by(record, self.by))) * periods > MOST_LINES:
            detail = (
                f"its {parts:,} values in {periods:,} periods pass the limit of {MOST_LINES:,} "
                "lines; lengthen the periods, or choose a coarser attribute"
            )
            raise InputError("/by", detail)

    def check(self, fleet: Fleet) -> float:
        record = Record.of(grouped_by_parts(fleet))
        if not (record.ends > record.starts).any():
            detail = 'no system was watched for any time; give each an "end" after its start'
            raise InputError("/data/systems", detail)
        if record.failed.any() and record.in_hole(record.times[record.failed]).all():
            detail = "every failure lies in unobserved time; shorten those stretches"
            raise InputError("/data/unobserved", detail)
        if not 1e-6 <= self.horizon / record.span <= _FURTHEST or (
            record.today and record.today + self.horizon / record.year * DAYS_PER_YEAR > LAST_DAY
        ):
            detail = (
                f"this is {self.horizon / record.span:.2g} times the length of the record; give it "
                f"in the data's unit of time ({fleet.unit or 'that of the ages'})"
            )
            raise InputError("/horizon", detail)
        if self.lead_time and self.lead_time > _FURTHEST * record.span:
            raise InputError("/lead_time", "this is far longer than the record; check its unit")
        if isinstance(self.previous, Baseline) and (fault := unfit(self.previous, record)):
            raise InputError("/previous", fault)
        self._check_periods(record)
        if self.costs:
            self._check_costs(self.costs, record)
        work = scenario_work(self.scenarios, self.roster(record)) if self.scenarios else 0.0
        return 8 * fit_work(fleet) + work
