"""The flags that read files, and `virtage analyze` and `import`, which run in this process."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import typer

from virtage import Costs, Model
from virtage.errors import OPEN_QUESTION, quoted, some_of
from virtage.histories.calendar import DAYS_PER_YEAR, UNITS_PER_DAY
from virtage.histories.counting import recount
from virtage.importing.schemas import ComponentsFound, Holds, ImportOptions, Unused
from virtage.importing.tidy import tidy_form
from virtage.jobs.analyze.options import MANY_SYSTEMS, USE_PLAN, AnalyzeOptions
from virtage.models.candidates import FAMILIES, named_models
from virtage.reporting.numbers import shown
from virtage.reporting.result import as_json, table_of, tables_of
from virtage.reporting.tables import Table, as_csv
from virtage_service.commands.asking import read_files, show
from virtage_service.commands.output import (
    Json,
    Seed,
    Workbook,
    check_apart,
    plain_errors,
    run,
    write,
)
from virtage_service.commands.terminal import echo, fail, say, show_table

_ROWS_SHOWN = 30
_INPUTS = "scenarios", "costs", "previous"
_HOLDS: dict[Holds | None, str] = {
    "orders": "orders",
    "failures": "failures",
    "pm": "PM",
    "readings": "meter readings",
    "register": "a register",
}

Files = Annotated[
    list[Path],
    typer.Argument(
        exists=True, dir_okay=False, help="Exports: CSV, workbooks, or a zip or gzip of them."
    ),
]
Report = Annotated[Path, typer.Option(dir_okay=False, help="Where to write the report.")]
Horizon = Annotated[float | None, typer.Option(help="How far to forecast (default 90 days).")]
Period = Annotated[float | None, typer.Option(help="The length of each period ahead.")]
FailureCost = Annotated[float | None, typer.Option(help="The cost of a failure.")]
PmCost = Annotated[float | None, typer.Option(help="The cost of one PM.")]
Inflation = Annotated[float | None, typer.Option(help="The yearly rise in prices: 0.05 is 5%.")]
Discount = Annotated[float, typer.Option(help="The yearly discount rate.")]


def _flag(field: dataclasses.Field[Any]) -> inspect.Parameter:
    kind: Any = list[str] | None if field.type == list[str] else field.type
    choices = [x for part in (kind, *get_args(kind)) for x in get_args(part) if isinstance(x, str)]
    text = field.metadata["description"].replace("`", "") + (
        f" One of {', '.join(choices)}." if choices else ""
    )
    option = typer.Option(help=text, rich_help_panel="Reading the files", show_default=False)
    default = None if field.default is dataclasses.MISSING else field.default
    annotation: Any = Annotated[str | None if choices else kind, option]
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def reading_files(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command a flag for every import option, which it gets back as `importing`."""
    fields, own = dataclasses.fields(ImportOptions), inspect.signature(command)

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        chosen = {field.name: given.pop(field.name) for field in fields}
        read = [*given["files"], *map(given.get, _INPUTS)]
        check_apart(read, [x for name, x in given.items() if name not in _INPUTS])
        with plain_errors():
            chosen["component"] = _with_rule_files(chosen["component"] or [])
            command(
                importing=ImportOptions(**{k: v for k, v in chosen.items() if v is not None}),
                **given,
            )

    parameters = [each for each in own.parameters.values() if each.name != "importing"]
    parameters += map(_flag, fields)
    with_flags.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


@reading_files
def analyze(
    files: Files,
    *,
    importing: ImportOptions,
    output: Report = Path("report.html"),
    horizon: Horizon = None,
    period: Annotated[
        float | None, typer.Option(help="Project every model by periods of this length.")
    ] = None,
    by: Annotated[
        str, typer.Option(help="A model for each system, each group, or the fleet.")
    ] = "system",
    count: Annotated[
        Literal["failures", "all", "preventive"], typer.Option(help="Which events to model.")
    ] = "failures",
    model: Annotated[
        list[str] | None, typer.Option(help=f"One of {', '.join(FAMILIES)}; repeatable.")
    ] = None,
    min_events: Annotated[
        int, typer.Option(help="The fewest events that get a forecast.")
    ] = AnalyzeOptions.min_events,
    cm_cost: FailureCost = None,
    pm_cost: PmCost = None,
    inflation: Inflation = None,
    discount: Discount = 0.0,
    seed: Seed = None,
    json: Json = False,
    csv: Annotated[
        Path | None,
        typer.Option(dir_okay=False, help="Also write the periods, or else the ranking."),
    ] = None,
    workbook: Workbook = None,
) -> None:
    """Study which models fit each system, and write a report, with no server."""
    if cm_cost is None and (pm_cost is not None or inflation or discount):
        fail("--pm-cost, --inflation and --discount need --cm-cost beside them.")
    fleet, dataset, *_ = read_files(files, importing, json)
    if (inflation or discount) and not dataset.unit:
        fail(
            "--inflation and --discount need dates, for the length of a year in these ages is "
            "unknown."
        )
    fleet, year = recount(fleet, count), DAYS_PER_YEAR * UNITS_PER_DAY[dataset.unit or "days"]
    models: list[Model] | None = named_models(fleet, model) if model else None
    costs = (
        None
        if cm_cost is None
        else Costs(cm=cm_cost, pm=pm_cost or 0.0, inflation=inflation, discount=discount, year=year)
    )
    horizon = dataset.suggested_horizon if horizon is None else horizon
    given: dict[str, Any] = {"by": by, "models": models, "min_events": min_events, "period": period}
    options = AnalyzeOptions(horizon=horizon, costs=costs, seed=seed, **given)
    if not json:
        say(dataset.summary)
        for warning in dataset.warnings:
            say(warning.message, "Note: ")
    if len(fleet) >= MANY_SYSTEMS and by != "system":
        say(USE_PLAN, "Note: ", error=True)
    result = run("analyze", fleet, options, [output, csv, workbook])
    write(result, output, "periods" if "periods" in tables_of(result) else "main", csv, workbook)
    if json:
        echo(as_json(result))
        return
    say(f"The next {shown(horizon)} {dataset.unit or 'time units'}")
    rows = [
        [
            name,
            "" if mean is None else f"{shown(mean)} ({shown(lower)} to {shown(upper)})",
            used + " (rejected)" * rejected,
        ]
        for name, mean, lower, upper, _, _, used, rejected in table_of(result).rows[:_ROWS_SHOWN]
    ]
    show_table(["System", "Expected", "Model"], rows)
    say(f"The report is in {output}")


def _grouped(unused: list[Unused]) -> dict[tuple[str, str], dict[str, None]]:
    groups: dict[tuple[str, str], dict[str, None]] = {}
    for each in unused:
        groups.setdefault((each.kind, each.reason), {})[each.name] = None
    return groups


def _show_components(components: ComponentsFound) -> None:
    say()
    say(f"{components.in_words()} --rules writes them, to correct and keep.")
    show_table(
        ["Component", "Orders", "Cost", "Such as"],
        [
            [
                x.name,
                f"{x.orders:,}",
                "" if x.share_of_cost is None else f"{x.share_of_cost:.1%}",
                "".join(x.examples[:1])[:40],
            ]
            for x in components.found[:_ROWS_SHOWN]
        ],
    )
    if components.unassigned_examples:
        say(f"Left over: {some_of(components.unassigned_examples)}.")


def _with_rule_files(rules: list[str]) -> list[str]:
    """A value without "=" names a file, with a rule on each line."""
    found = []
    for each in rules:
        is_file = each and "=" not in each
        lines = Path(each).read_text("utf-8-sig", "replace").splitlines() if is_file else [each]
        found += [x.strip() for x in lines if not x.startswith("#")] or [""]
    return found


@reading_files
def import_files(
    files: Files,
    *,
    importing: ImportOptions,
    output: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Write the tidy form here.")
    ] = None,
    skipped: Annotated[
        Path | None, typer.Option(dir_okay=False, help="List every row left out here.")
    ] = None,
    rules: Annotated[
        Path | None,
        typer.Option(dir_okay=False, help="Write the components' rules here, for --component."),
    ] = None,
    json: Json = False,
) -> None:
    """Show how exports are read."""
    fleet, dataset, left_out, _ = read_files(files, importing, json)
    if output:
        output.write_bytes(as_csv(Table(*tidy_form(fleet.to_data()))))
    if rules:
        rules.write_text("".join(f"{each}\n" for each in fleet.component_rules), "utf-8")
    if skipped:
        skipped.write_bytes(as_csv(Table(*left_out())))
    if json:
        echo(as_json(dataset))
        return
    say(dataset.summary)
    for source in dataset.sources * (len(dataset.sources) > 1):
        dates = f", from {source.first_date} to {source.last_date}" * bool(source.first_date)
        say(f"{quoted(source.name)}: {source.rows:,} rows of {_HOLDS[source.holds]}{dates}.")
    for question in dataset.questions:
        say()
        show(question)
    say()
    rows = [
        [each.column, purpose, each.confidence, (each.runner_up or "")[:24]]
        for purpose, each in dataset.choices.items()
    ]
    show_table(["Column", "Read as", "How sure", "Runner-up"], rows)
    if dataset.codes:
        say()
        show_table(
            ["Code", "Rows", "Meaning"],
            [
                [each.code, f"{each.count:,}", each.meaning or "left out"]
                for each in dataset.codes[:_ROWS_SHOWN]
            ],
        )
    if dataset.components and dataset.components.found:
        _show_components(dataset.components)
    say()
    for each in dataset.skipped:
        say(f"{each.message}.", "- ")
    for (kind, reason), names in _grouped(dataset.unused).items():
        say(f"Not read: {kind} {', '.join(map(quoted, names))}. {reason}", "- ")
    for warning in dataset.warnings:
        if not warning.code.startswith(("skipped_", OPEN_QUESTION, "assumed_sheet")):
            say(warning.message, "Note: ")
