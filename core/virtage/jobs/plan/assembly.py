"""Fits the plant model, asks it the plan's questions, and puts the answers together."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from virtage.errors import Notice, quoted
from virtage.jobs.plan import changes, words
from virtage.jobs.plan.advice.advising import advise
from virtage.jobs.plan.advice.choices import situation
from virtage.jobs.plan.budget.lines import budget
from virtage.jobs.plan.budget.result import BudgetLine
from virtage.jobs.plan.components.hierarchy import hierarchy
from virtage.jobs.plan.components.listing import components
from virtage.jobs.plan.costing import Costing
from virtage.jobs.plan.costs_used import PriceAccount
from virtage.jobs.plan.due.listing import due_list, likely_modes
from virtage.jobs.plan.factors import factors
from virtage.jobs.plan.figures import Outlook
from virtage.jobs.plan.findings import WORST_R_HAT, Judged, all_judged, group_findings, in_words
from virtage.jobs.plan.modes import mode_shares
from virtage.jobs.plan.options import PlanOptions
from virtage.jobs.plan.outlook import Outlooks, spans
from virtage.jobs.plan.replacing.capital import capital_plan, replace_in_years
from virtage.jobs.plan.replacing.lives import Lives
from virtage.jobs.plan.replacing.ranking import ranking, ranking_in_words
from virtage.jobs.plan.result import Change, GroupPlan, ModeShare, PastPeriod, Plan
from virtage.jobs.plan.review.baseline import Baseline
from virtage.jobs.plan.review.reviewing import review
from virtage.jobs.plan.scenarios.answers import Answers
from virtage.jobs.plan.scenarios.roster import KeptPlan
from virtage.jobs.plan.scenarios.stored import kept_plan
from virtage.jobs.plan.systems import system_plans
from virtage.models.costs import Costs
from virtage.plant.components.jobs import jobs_of
from virtage.plant.fit import Fit, fit
from virtage.plant.priors import PRIORS
from virtage.plant.project import project
from virtage.plant.record import Record

_FEW_FAILURES = 10


def _history(record: Record) -> list[PastPeriod]:
    counts = [
        np.bincount(record.bin_of(record.times[x]), minlength=len(record.edges) - 1).tolist()
        for x in (record.failed, ~record.failed)
    ]
    edges = np.maximum(record.edges, -record.span)
    shares = (record.seen(edges[:-1], edges[1:]) / np.diff(edges)).round(4).tolist()
    return [
        PastPeriod(start=start, end=end, failures=failures, preventive=pm, observed=share)
        for (start, end), failures, pm, share in zip(
            spans(record, edges), *counts, shares, strict=True
        )
    ]


def _kind_in_words(record: Record, kinds: list[int], place: int) -> str:
    if len(kinds) == 1:
        return "a PM"
    if place == PRIORS.pm_kinds - 1 < len(kinds) - 1:
        return "a PM of the rarer kinds"
    name = record.fleet.action_name(kinds[place])
    return f"the PM {quoted(name)}" if name else "a PM of no named kind"


def _groups(
    record: Record,
    fitted: Fit,
    verdicts: list[Judged],
    modes: list[list[ModeShare]],
    outlooks: Outlooks,
    lines: list[BudgetLine],
    lives: Lives,
) -> list[GroupPlan]:
    """`lines` are the budget's for the groups, if it is by group."""
    known = {each.by: each for each in lines}
    failures, kinds, groups = record.totals(record.failed), fitted.model.preventive.kinds, []
    done = [record.totals(record.actions == kind) for kind in kinds[: fitted.model.priors.pm_kinds]]
    names = {at: _kind_in_words(record, kinds, at) for at in range(len(done))}
    laws: list[list[Judged]] = [[] for _ in record.members]
    for each in verdicts:
        laws[record.groups[each.wear.cohort.members[0]]].append(each)
    for place, members in enumerate(record.members):
        found = group_findings(laws[place])
        recorded = int(failures[members].sum())
        outlook = known.get(record.group_names[place]) or outlooks.drawn(members).total(
            outlooks.confidence
        )
        groups.append(
            GroupPlan(
                **{each.name: getattr(outlook, each.name) for each in dataclasses.fields(Outlook)},
                name=record.group_names[place],
                systems=len(members),
                in_service=int(np.count_nonzero(fitted.model.staying[members] >= 0.5)),
                recorded_failures=recorded,
                wear=found.wear,
                repairs=found.repairs,
                pm=found.of_pm(0),
                summary=in_words(
                    found, recorded, {at: x for at, x in names.items() if done[at][members].any()}
                ),
                season=changes.own_season(fitted.model.failures.levels, place),
                modes=modes[place],
                per_use=outlooks.per_use(members),
                economic_life_years=lives.economic_life(place),
            )
        )
    return sorted(groups, key=lambda each: -each.failures.mean)


def _cautions(record: Record, fitted: Fit, plan: Plan) -> Iterator[Notice]:
    if unsettled := sum(len(x.cohort.members) for x in fitted.wear if x.law.r_hat > WORST_R_HAT):
        message = (
            f"The sampler did not settle on how {unsettled:,} asset(s) wear, so nothing is said "
            "or advised of that."
        )
        yield Notice("not_converged", message)
    if any(each.get("covariates") for own in record.fleet.readings for each in own):
        message = "The plan uses each asset's first covariates, and not those of later readings."
        yield Notice("unused_readings", message)
    failures = int(np.count_nonzero(record.failed))
    if failures < _FEW_FAILURES:
        yield Notice(
            "few_failures",
            (
                f"The record holds {words.count(failures, 'failure')}, so the forecast is little "
                "more than a bound."
            ),
        )
    if plan.horizon > record.span / 2:
        lengths = [words.span(each, plan.unit) for each in (plan.horizon, record.span)]
        yield Notice(
            "beyond_the_data",
            (
                f"The horizon of {lengths[0]} is long beside the record of {lengths[1]}, so the "
                "ranges are widened for what it cannot show."
            ),
        )
    if record.today is None:
        yield Notice(
            "no_calendar",
            (
                "The data hold no dates, so each asset's last age is taken as now, and no "
                "season is sought and no shift is dated."
            ),
        )
    if not record.has_unit and any(each.saving.mean for each in plan.advice):
        yield Notice(
            "assumed_year",
            'The unit of time is unknown, so "a year" is `costs.year` of them, by default 365.',
        )
    closed = np.isnan(record.retired) & (record.ends < 0)
    if gone := [each.id for each in plan.systems if each.status == "probably_gone"] * bool(
        closed.any()
    ):
        names = {record.ids[each] for each in np.flatnonzero(closed)}
        if early := [name for name in gone if name in names]:
            yield Notice(
                "ended_early",
                (
                    f"The records of {words.listing(early)} end well before the others', so "
                    "they are taken as gone. For any that still run, move the end to the last "
                    'date, or in JSON set "retired" to false.'
                ),
            )


def assemble(record: Record, options: PlanOptions) -> tuple[Plan, KeptPlan]:
    """Return the plan, without its backtest and its summary; and what it keeps for scenarios."""
    edges, year, confidence = options.edges(record), options.year(record), options.confidence
    fitted, seed, everyone = fit(record), options.seed or 0, np.arange(len(record))
    model, costs = fitted.model, options.costs or Costs()
    ahead, roster = project(model, edges, seed), options.roster(record)
    costing = Costing(roster, model, costs, edges, year, seed)
    outlooks = Outlooks(ahead, costing, confidence, seed)
    periods, total = outlooks.whole.periods(spans(record, edges), confidence)
    modes = [mode_shares(record, group, confidence) for group in range(len(record.members))]
    verdicts = all_judged(record, fitted, modes, confidence)
    lives = Lives(situation(record, roster, model, costs, year, confidence))
    advised, ranked = advise(lives, verdicts, options.budget), ranking(lives)
    capital = capital_plan(lives, advised.items, options.budget)
    whole, breakdown, notices = budget(record, fitted, outlooks, options.by)
    groups = _groups(
        record, fitted, verdicts, modes, outlooks, whole.parts * (not options.by), lives
    )
    jobs = jobs_of(record)
    parts = components(lives.at, jobs, outlooks, advised.items, options) if jobs else None
    likely = parts.likely if parts else likely_modes(record, model)
    kept = kept_plan(lives.at, verdicts, advised, roster, options)
    account = PriceAccount(record, costing, ahead)
    season = changes.season(model.failures.levels)
    seasons = [
        Change(kind="season", date=None, group=name, factor=max(own.factors) / min(own.factors))
        for name, own in [(None, season), *((each.name, each.season) for each in groups)]
        if own
    ]
    own_wear: dict[int, str] = {
        int(wear.cohort.members[0]): found.wear.verdict for wear, found in verdicts if wear.alone
    }
    years = replace_in_years(lives, advised.items)
    systems = system_plans(record, model, outlooks, own_wear, years, likely)
    plan = Plan(
        as_of=record.date(0.0),
        horizon=options.horizon,
        unit=record.fleet.unit,
        confidence=confidence,
        summary=[],
        total=total,
        periods=periods,
        history=_history(record),
        systems=systems,
        groups=groups,
        changes=changes.shifts(record, fitted) + seasons,
        season=season,
        advice=sorted(advised.items, key=lambda each: not each.saving.mean),
        costs=account.used(),
        reading=record.fleet.reading,
        backtest=None,
        no_backtest_reason=None,
        factors=factors(record, model, outlooks.per_use(everyone)),
        per_use=outlooks.per_use(everyone),
        meter_unit=record.fleet.meter_unit,
        discount=costs.discount,
        breakdown=breakdown,
        budget=whole,
        replacements=ranked.lines,
        capital=capital,
        replacing=ranking_in_words(ranked, capital, lives),
        due=due_list(record, model, options.soon(record), likely),
        components=parts.lines if parts else [],
        about_components=parts.sentences if parts else [],
        hierarchy=hierarchy(record, outlooks, systems),
        scenarios=Answers(kept, outlooks, costing).to(options.scenarios)
        if options.scenarios
        else [],
        seed=seed,
    )
    # With dates, the plan weighs a silence for itself, and gives each asset's status.
    read = [x for x in record.fleet.warnings if x.code != "left_early" or record.today is None]
    plan.warnings = [*read, *account.cautions(), *_cautions(record, fitted, plan), *notices]
    if isinstance(options.previous, Baseline):
        plan.review = review(record, fitted, plan, options.previous)
    elif options.previous:
        message = "The dataset has no earlier plan that these records can review."
        plan.warnings.append(Notice("no_previous_plan", message))
    return plan, kept
