"""What `plan` returns."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

from virtage.errors import InputError
from virtage.fields import about
from virtage.jobs.plan.budget.result import Budget, BudgetLine
from virtage.jobs.plan.components.result import Branch, Component
from virtage.jobs.plan.due.result import Due
from virtage.jobs.plan.figures import Amount, Basis, Outlook, PlanPeriod, Wear, When
from virtage.jobs.plan.replacing.result import CapitalYear, Replacement
from virtage.jobs.plan.review.result import Alert, Review
from virtage.jobs.plan.scenarios.result import ScenarioOutlook, WhatIf
from virtage.jobs.plan.scenarios.roster import KeptPlan
from virtage.reporting.result import RandomResult


@dataclass(kw_only=True)
class PastPeriod:
    """The plant over a stretch of the record."""

    start: When = about("Its first date; for data in ages, the time from now.")
    end: When = about("Its last.")
    failures: int = about("Those recorded.")
    preventive: int = about("The PM recorded.")
    observed: float = about("The share of it in which failures were being recorded.", 1.0)


@dataclass(kw_only=True)
class SystemRecord:
    """What one asset has done. Times count back from now, in the data's unit."""

    watched_from: float = about("Where its record begins.")
    watched_to: float = about("Where it ends, or the asset probably left.")
    failures: list[float] = about("When it failed.")
    preventive: list[float] = about("When it had PM.")
    cost: float | None = about("The sum recorded.")
    downtime: float | None = about("The hours recorded.")
    mtbf: float | None = about("The time watched for each failure.")
    repair_hours: float | None = about("The mean downtime of a failure.")
    availability: float | None = about("The share of the calendar time that it was not down.")


@dataclass(kw_only=True)
class SystemPlan:
    """One asset's outlook over the horizon. It allows for the chance that the asset has gone."""

    id: str = about("The system.")
    group: str | None = about("Its group.")
    status: Literal["in_service", "probably_gone", "retired"] = about(
        "Only the data say `retired`."
    )
    in_service_probability: float = about("That it is in service now.")
    expected_failures: float = about("Within the horizon.")
    lower: float = about("The lower end of the interval of that count.")
    upper: float = about("The upper end.")
    failure_probability: float = about("That it fails at least once.")
    expected_cost: float | None = about("Of its failures and PM, in present value.")
    expected_downtime: float | None = about("In hours.")
    expected_use: float | None = about("On its meter. Null if its group has none.", None)
    relative_risk: float | None = about(
        "While in service, beside its group's mean. Null if retired."
    )
    replace_in_years: float | None = about(
        "When it will cost more to keep than to renew. It is 0 only where the advice is to replace "
        "it, so 1 also holds those that probably do already. Null without `costs.replacement`, or "
        "if that is not in sight."
    )
    reasons: list[str] = about("Why, in plain sentences.")
    record: SystemRecord = about("Its past.")
    parent: str | None = about("The asset that it belongs to.", None)
    likely: str | None = about("Its likeliest component to fail, or else failure mode.", None)
    likely_share: float | None = about("The chance that its next failure is of that.", None)


@dataclass(kw_only=True)
class Achievement:
    """What a kind of maintenance does to wear. Without clear wear, it cannot be told."""

    verdict: Literal["helps", "little_effect", "cannot_tell"] = about("In a word.")
    wear_removed: Amount | None = about("The share of the age that it takes away.")


@dataclass(kw_only=True)
class SeasonalRates:
    """How the failure rate follows the year."""

    factors: list[float] = about("Beside the year's mean, from January to December.")
    worst_month: int = about("From 1.")
    best_month: int = about("From 1.")


Decision = Literal["keep", "shorten", "lengthen", "replace", "cannot_tell"]


PmVerdict = Literal["helps", "little_effect", "cannot_tell"]


@dataclass(kw_only=True)
class ModeShare:
    """One failure mode's part in a group's record."""

    mode: str = about("Its name.")
    share_of_failures: float = about("From 0 to 1.")
    share_of_cost: float | None = about("Of the failures' recorded cost. Null if there is none.")
    pm: PmVerdict = about("Whether it comes less often after a PM than before.", "cannot_tell")
    rate_after_pm: Amount | None = about(
        "Its rate in the stretch after a PM, over that in an equal one before. Null if too few.",
        None,
    )


@dataclass(kw_only=True)
class PerUse:
    """The horizon's outlook for each unit on the meter, for the groups that have meters."""

    use: float = about("The use expected in all, in the meter's unit.")
    failures: float = about("For each unit.")
    cost: float | None = about("Of repairs and PM, for each unit.")


FactorVerdict = Literal["matters", "little_effect", "cannot_tell"]


@dataclass(kw_only=True)
class FactorEffect:
    """The failure rate at one value of a factor."""

    value: float | str | None = about("Null is a blank. For use, a multiple of the group's mean.")
    factor: float = about("The rate there over that of an average asset, all else being equal.")


@dataclass(kw_only=True)
class Factor:
    """What use, or one of the assets' attributes, goes with. It need not be the cause."""

    name: str = about("`use`, or the covariate's name.")
    kind: Literal["use", "attribute"] = about("Which of the two.")
    verdict: FactorVerdict = about("In a word.")
    probability: float = about("That it has any effect.")
    effects: list[FactorEffect] = about(
        "Empty unless it matters. For a number, at its 10th, 50th and 90th percentiles; for a "
        "category, the worst values first, and of more than twelve the six at each end."
    )
    summary: str = about("The same in plain words.")


@dataclass(kw_only=True)
class GroupPlan(Outlook):
    """One group's outlook over the horizon, and what its records show."""

    name: str | None = about("Null for the systems without a group.")
    systems: int = about("How many it holds.")
    in_service: int = about("How many of them are.")
    recorded_failures: int = about("In the whole record.")
    wear: Wear = about("Whether it wears.")
    repairs: Achievement = about("What repairs achieve.")
    pm: Achievement = about("What its commonest PM achieves.")
    summary: str = about("The same in plain words.")
    season: SeasonalRates | None = about("Null unless it clearly differs from the plant's.", None)
    modes: list[ModeShare] = about(
        "The five commonest and the dearest, where they are named.", list
    )
    per_use: PerUse | None = about("Null without meters.", None)
    economic_life_years: Amount | None = about(
        "The age at which to replace an average asset for the least yearly cost. Null without "
        "prices, or if it lies beyond the ages in the records.",
        None,
    )


@dataclass(kw_only=True)
class Change:
    """A lasting shift in the failure rate, or its season."""

    kind: Literal["shift", "season"] = about("Which.")
    date: str | None = about("About when it shifted. Null for the season.")
    group: str | None = about("Null for the whole plant.")
    factor: float = about("The rate after over that before; or the worst month's over the best's.")


@dataclass(kw_only=True)
class Trial:
    """Another interval for a random part of the assets. A later plan reads the result."""

    systems: list[str] = about("Those to try it on.")
    factor: float = about("Their interval over the present one.")
    months: int = about("About how long it will take to know.")
    could_save: float = about("A year, for all the item's assets, in the best case of ten.")
    could_cost: float = about("A year of the trial, in the worst case of ten.")


@dataclass(kw_only=True)
class TrialResult:
    """What a trial has shown. Each arm is compared with its own record at other times."""

    since: When = about("About when it began.")
    running: bool = about("Whether the two arms still have different intervals.")
    systems: int = about("How many assets had the other interval.")
    factor: float = about("Their interval over the other arm's, as it was kept.")
    failures: Amount = about("Their failure rate over the other arm's.")


@dataclass(kw_only=True)
class Advice:
    """One decision, for some assets of one group."""

    id: str | None = about("The same for the same assets and action in every plan.", None)
    group: str | None = about("Their group.")
    systems: list[str] = about("The assets that it holds for.")
    action: str = about("`pm`, the name of a kind of PM, or `replacement`.")
    decision: Decision = about("What to do.")
    present_every: float | None = about(
        "The interval of that PM now, in time. Null unless the assets share one.", None
    )
    every: float | None = about("The advised interval, in time. Null where there is none.", None)
    basis: Basis | None = about(
        "What the PM falls due by; `use` is use that no meter records. Except for `calendar`, the "
        "intervals in time are only those of a median asset.",
        None,
    )
    factor: float | None = about("The advised interval over the present one.", None)
    present_every_meter: float | None = about("The present interval, for the basis `meter`.", None)
    every_meter: float | None = about("The advised one.", None)
    trial: Trial | None = about("Only on a `cannot_tell`, where one is worth making.", None)
    trial_result: TrialResult | None = about("Where the records show one of this PM.", None)
    saving: Amount = about("A year, for all these assets. It is 0 where nothing changes.")
    probability_of_saving: float | None = about("Null where nothing changes.", None)
    outlay: float = about("What it takes from the budget: a price, or a year's added PM.", 0.0)
    break_even_ratio: float | None = about(
        "The cost of a failure over that of a PM at which the present interval is best. Above it, "
        "more PM pays. Null if PM prevents no failures that the records show.",
        None,
    )
    reason: str = about("Why, in a planner's words.")


Source = Literal["request", "records", "both"]


@dataclass(kw_only=True)
class CostsUsed:
    """One group's mean prices, with those of downtime added."""

    group: str | None = about("The group.")
    cm: float | None = about("A failure with its repair. Null if nothing tells it.")
    cm_source: Source | None = about("Where that comes from.")
    pm: float | None = about("One PM.")
    pm_source: Source | None = about("Where that comes from.")
    cm_recorded: float | None = about(
        "The plain mean of its own recorded failures. `cm` is the price expected now, and leans on "
        "the plant's where those are few.",
        None,
    )
    pm_recorded: float | None = about("The same of its PM.", None)


@dataclass(kw_only=True)
class BacktestOrigin:
    """A forecast made from the record as it stood then."""

    origin: When = about("The date; for data in ages, the time from now.")
    systems: int = about("How many were scored.")
    forecast: Amount = about("Their failures, as forecast.")
    outcome: int = about("And as they came.")
    coverage: float = about("The share of the assets' counts that lay in their intervals.")
    deviance: float = about("The mean Poisson deviance of the assets' counts; lower is better.")


@dataclass(kw_only=True)
class AmountOrigin:
    """A forecast of cost or downtime, made from the record as it stood then."""

    origin: When = about("The date; for data in ages, the time from now.")
    forecast: Amount = about("For the assets known then.")
    outcome: float = about("What they had. A blank counts as the mean of the rest.")
    last_year: float = about("What they had in the year before, scaled to the horizon.")


@dataclass(kw_only=True)
class AmountBacktest:
    """How the forecast of cost, or of downtime, did on the plant's own past."""

    origins: list[AmountOrigin] = about("Oldest first.")
    total_coverage: float = about("The share of the totals that lay in their intervals.")
    bias: float = about("The sum of the forecasts over that of the outcomes; 1 is right.")
    error_ratio: float | None = about(
        'The absolute error by group, over that of "the same as last year"; below 1 is better. '
        "Null if that made no error."
    )


@dataclass(kw_only=True)
class Backtest:
    """How this method did on the plant's own past. No forecast here knew anything later."""

    horizon: float = about("How far each looked.")
    origins: list[BacktestOrigin] = about("Oldest first.")
    coverage: float = about("The share of all assets' counts that lay in their intervals.")
    total_coverage: float = about("The share of the totals that did.")
    deviance: float = about("The mean over the origins.")
    rules: dict[str, float] = about(
        "That of each rule of thumb: `own_mean`, `own_last_year`, `fleet_mean`, `fleet_last_year`."
    )
    best_rule: str = about("The one that did best, in hindsight.")
    deviance_ratio: float = about("This method's deviance over that rule's; below 1 is better.")
    cost: AmountBacktest | None = about(
        "Null unless the plan's cost comes from the records alone. The fields above test failures.",
        None,
    )
    downtime: AmountBacktest | None = about("Null if the records hold too little of it.", None)


@dataclass(kw_only=True)
class Plan(RandomResult, job="plan"):
    """What will fail, what it will cost, and what to change."""

    as_of: str | None = about("The date that it looks from. Null for data in ages.")
    horizon: float = about("How far it looks.")
    unit: str | None = about("The data's unit of time, if it is known.")
    confidence: float = about("Of the intervals.")
    summary: list[str] = about("At most five plain sentences, after any doubt about the file.")
    total: Outlook = about("The plant over the horizon. Retired assets are outside it.")
    periods: list[PlanPeriod] = about("The same, period by period.")
    history: list[PastPeriod] = about("What was recorded.")
    systems: list[SystemPlan] = about("Every system, riskiest first.")
    groups: list[GroupPlan] = about("By expected failures.")
    changes: list[Change] = about("Oldest first, and then any seasons.")
    season: SeasonalRates | None = about("Null unless the records clearly show one.")
    advice: list[Advice] = about("Largest saving first.")
    costs: list[CostsUsed] = about("The prices that were used.")
    reading: list[str] = about("How the files were read, where the data came from an import.")
    backtest: Backtest | None = about("Null for a short record.")
    no_backtest_reason: str | None = about("Why `backtest` is null.")
    factors: list[Factor] = about("Use, and each attribute that varies.", list)
    per_use: PerUse | None = about("Null without meters.", None)
    discount: float = about("The yearly rate by which its costs are discounted.", 0.0)
    meter_unit: str | None = about("What the meters count, if that is known.", None)
    breakdown: list[BudgetLine] = about(
        "For each group, or value of `by`, and each period. The means add up to `total`'s.", list
    )
    budget: Budget | None = about("The same over the whole horizon, in figures and words.", None)
    replacements: list[Replacement] = about(
        "The 500 assets in service that gain most from being replaced, the first place first.", list
    )
    capital: list[CapitalYear] = about(
        "The replacements that pay, for five years. Empty without `costs.replacement`.", list
    )
    replacing: list[str] = about("How to read those two, in plain sentences.", list)
    due: list[Due] = about(
        "Each asset in service and each kind of its PM, by date. Lapsed PM comes after the rest.",
        list,
    )
    scenarios: list[ScenarioOutlook] = about("Those that were asked for.", list)
    components: list[Component] = about(
        "Each group's, by recorded cost or else by failures. Orders that name none come last.", list
    )
    about_components: list[str] = about("How to read them, in plain sentences.", list)
    review: Review | None = about("Null without `previous`.", None)
    hierarchy: list[Branch] = about("Every parent, each before those that belong to it.", list)

    def what_if(self, scenarios: Sequence[Mapping[str, Any]], *, seed: int | None = None) -> WhatIf:
        """Project these scenarios from this plan's model, without fitting it again."""
        if (kept := kept_of(self)) is None:
            raise InputError("/plan", "this plan has no model; use one that `virtage.plan` gave")
        kind = importlib.import_module("virtage.jobs.what_if").KIND
        return cast(WhatIf, kind.run_on(kept, {"scenarios": scenarios, "seed": seed}, None))


@dataclass(kw_only=True)
class AssetPlan(SystemPlan):
    """One asset, with all that its plan says of it."""

    advice: list[Advice] = about("Each item names only this asset, but its saving is the whole's.")
    due: list[Due] = about("Its next PM of each kind.")
    replacement: Replacement | None = about("Null if it is not among those listed.")
    alerts: list[Alert] = about("Those of the review that stand.")


def keep_with(plan: Plan, kept: KeptPlan) -> None:
    """Attach the model. It is no field, so it stays out of the JSON."""
    vars(plan)["_kept"] = kept


def kept_of(plan: Plan) -> KeptPlan | None:
    return vars(plan).get("_kept")
