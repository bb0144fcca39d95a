"""`virtage analyze`: from a file to a report, in this process."""

from pathlib import Path
from typing import Any

import orjson
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from virtage.analyses import KINDS
from virtage.inputs.planning_options import AnalyzeOptions
from virtage.steps import run_steps
from virtage_service.importing.importer import import_file
from virtage_service.importing.schemas import ImportOptions
from virtage_service.reports import render
from virtage_service.reports.formats import shown
from virtage_service.reports.tables import ranking
from virtage_worker.store.codec import result_json

_ROWS_SHOWN = 30


def _plain(text: str) -> Text:
    """Names from the file must not become markup or terminal codes."""
    return Text("".join(character if character.isprintable() else " " for character in text))


def analyze_file(
    file: Path, output: Path, importing: ImportOptions, horizon: float | None, **chosen: Any
) -> None:
    console, kind = Console(), KINDS["analyze"]
    fleet, summary = import_file(file.read_bytes(), importing)
    options = AnalyzeOptions(
        horizon=summary.suggested_horizon if horizon is None else horizon, **chosen
    )
    work = kind.check(fleet, options)
    # Fail now, not after the analysis, if the report cannot be written.
    output.touch()
    rows = summary.rows
    console.print(
        f"{rows.total:,} rows: {rows.used:,} used, {rows.merged:,} merged, {rows.skipped:,} "
        f"skipped. {summary.systems:,} system(s), {summary.failures:,} failures, "
        f"{summary.preventive:,} PM.",
        highlight=False,
    )
    for warning in summary.warnings:
        console.print(_plain(f"Note: {warning.message}"))
    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Analysing (a first run also compiles)", total=work)
        result = run_steps(
            kind.steps(fleet, options.seeded()), None, lambda done: progress.advance(task, done)
        )
    content = result_json(result)
    output.write_text(render.html(kind.name, content), encoding="utf-8")
    ranked = ranking(orjson.loads(content))
    table = Table(
        *(header.replace("_", " ") for header in ranked.headers),
        box=None,
        title=f"The next {shown(options.horizon)} {summary.unit or 'time units'}",
    )
    for row in ranked.rows[:_ROWS_SHOWN]:
        table.add_row(*(_plain(shown(cell)) for cell in row))
    console.print(table)
    console.print(_plain(f"The report is in {output}"))
