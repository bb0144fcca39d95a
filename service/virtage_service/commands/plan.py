"""`virtage plan`: from files to a forecast and advice, in this process."""

from pathlib import Path
from typing import Annotated

import typer

from virtage import InputError, Plan
from virtage.importing.schemas import Dataset, ImportOptions
from virtage.jobs.plan import summary, words
from virtage.jobs.plan.due.soon import due_soon
from virtage.jobs.plan.options import PlanOptions
from virtage.jobs.plan.report.assets import expected
from virtage.jobs.plan.result import kept_of
from virtage.jobs.plan.review.baseline import baseline_of
from virtage.jobs.plan.view import TABLES
from virtage.reporting.result import as_json
from virtage.validation import from_plain
from virtage_service.commands.asking import read_files
from virtage_service.commands.files import (
    Discount,
    FailureCost,
    Files,
    Horizon,
    Inflation,
    PmCost,
    Report,
    reading_files,
)
from virtage_service.commands.output import Csv, Json, Seed, TableName, Workbook, run, write
from virtage_service.commands.scenarios import read_json, read_scenarios, show_scenarios
from virtage_service.commands.terminal import echo, say, show_table

_ACTIONS_SHOWN, _ASSETS_SHOWN, _NEWS_SHOWN = 5, 5, 10


def _period(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _show_plan(result: Plan, dataset: Dataset, report: Path) -> None:
    say(dataset.summary)
    say()
    for sentence in result.summary:
        say(sentence)
    if changes := [each for each in result.advice if each.decision in summary.CHANGES][
        :_ACTIONS_SHOWN
    ]:
        say()
    for number, item in enumerate(changes, 1):
        say(summary.headline(item, result), f"{number}. ")
        say(
            f"Saves {words.amount(item.saving)} a year; chance "
            f"{words.chance(item.probability_of_saving or 0)}.",
            "   ",
        )
    if caution := summary.caution(changes):
        say(caution, "Note: ")
    say()
    running = [each for each in result.systems if each.status == "in_service"][:_ASSETS_SHOWN]
    show_table(
        ["Asset", "Failures", "Chance of one"],
        [[s.id, expected(s), words.chance(s.failure_probability)] for s in running],
    )
    say()
    if names := [each.system for each in result.replacements[:_ASSETS_SHOWN] if each.is_clear]:
        say(f"First in line for replacement: {', '.join(names)}.")
    for sentence in filter(None, (summary.capital(result), summary.change_outs(result))):
        if sentence not in result.summary:
            say(sentence)
    if result.due:
        say(due_soon(result).counts)
    if review := result.review:
        say()
        say(" ".join(review.summary))
        news = [each.summary for each in review.advice if each.status != "unchanged"]
        for text in [each.message for each in review.alerts][:_NEWS_SHOWN] + news[:_NEWS_SHOWN]:
            say(text, "- ")
    show_scenarios(result.scenarios)
    say()
    notes = (
        f", with {words.count(len(result.warnings), 'note')} on the records"
        if result.warnings
        else ""
    )
    say(f"The report is in {report}{notes}.")


@reading_files
def plan(
    files: Files,
    *,
    importing: ImportOptions,
    output: Report = Path("report.html"),
    horizon: Horizon = None,
    period: Annotated[
        str | None, typer.Option(help="The length of each period ahead; or month, quarter or year.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(help="The attribute that the budget is by (default: the group).")
    ] = None,
    scenarios: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="A JSON file of scenarios.")
    ] = None,
    previous: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="An earlier plan's --json, to review."),
    ] = None,
    cm_cost: FailureCost = None,
    pm_cost: PmCost = None,
    downtime_cost: Annotated[
        float | None, typer.Option(help="The cost of an hour of downtime.")
    ] = None,
    replacement_cost: Annotated[
        float | None, typer.Option(help="The price of a new asset.")
    ] = None,
    salvage: Annotated[float | None, typer.Option(help="What a replaced asset sells for.")] = None,
    costs: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="A JSON file of costs, such as by group."),
    ] = None,
    budget: Annotated[
        float | None, typer.Option(help="A year's most for replacements and added PM.")
    ] = None,
    lead_time: Annotated[
        float | None, typer.Option(help="How long a spare part takes to come (default 30 days).")
    ] = None,
    service_level: Annotated[
        float, typer.Option(help="The chance that the stock lasts that long.")
    ] = PlanOptions.service_level,
    inflation: Inflation = None,
    discount: Discount = 0.0,
    seed: Seed = None,
    json: Json = False,
    csv: Csv = None,
    table: TableName = "main",
    workbook: Workbook = None,
    keep: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write the model, for `what-if`.")
    ] = None,
) -> None:
    """Turn work-order exports into a forecast and advice, with no server."""
    flags = {"cm": cm_cost, "pm": pm_cost, "downtime": downtime_cost, "salvage": salvage}
    flags |= {"replacement": replacement_cost, "inflation": inflation, "discount": discount or None}
    prices = read_json(costs, dict, '{"cm": 1000}') if costs else {}
    given = {
        "period": _period(period),
        "by": by,
        "scenarios": read_scenarios(scenarios) if scenarios else [],
        "costs": prices | {name: value for name, value in flags.items() if value is not None},
        "budget": budget,
        "previous": previous and baseline_of(read_json(previous, dict, "that of `plan --json`")),
        "lead_time": lead_time,
        "service_level": service_level,
        "seed": seed,
    }
    if table not in TABLES:
        raise InputError("/table", f"a plan has the tables {', '.join(TABLES)}")
    fleet, dataset, *_ = read_files(files, importing, json)
    if (grouping := dataset.choices.get("group")) and by == grouping.column:
        given["by"] = None
    horizon = dataset.suggested_horizon if horizon is None else horizon
    options = from_plain(PlanOptions, {"horizon": horizon, **given})
    result = run("plan", fleet, options, [output, csv, workbook, keep])
    if keep and (kept := kept_of(result)):
        from virtage_worker.store.models import pack_plan

        keep.write_bytes(pack_plan(kept))
    write(result, output, table, csv, workbook)
    if json:
        echo(as_json(result))
    else:
        _show_plan(result, dataset, output)
