"""What the commands that run an analysis share: how it is run, and what is written."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from virtage import InputError
from virtage.errors import AnalysisError
from virtage.histories.fleet import Fleet
from virtage.importing.schemas import ImportOptions
from virtage.jobs.kinds import KINDS
from virtage.options import Options
from virtage.reporting.progress import showing_progress
from virtage.reporting.result import Result, named_table, tables_of
from virtage.reporting.tables import as_csv, as_workbook
from virtage.steps import run_steps
from virtage_service.commands.terminal import fail

Seed = Annotated[int | None, typer.Option(help="Makes the result repeatable.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Csv = Annotated[Path | None, typer.Option(dir_okay=False, help="Also write one table.")]
Workbook = Annotated[
    Path | None, typer.Option(dir_okay=False, help="Also write every table, as .xlsx.")
]
TableName = Annotated[str, typer.Option(help="The table for --csv: a sheet of the workbook.")]


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        flag = error.pointer.lstrip("/")
        is_flag = flag in vars(ImportOptions()) or flag in (
            "horizon",
            "period",
            "budget",
            "by",
            "seed",
            "table",
            "previous",
            "lead_time",
            "service_level",
        )
        fail(f"--{flag.replace('_', '-')}: {error.detail}" if is_flag else str(error).lstrip("/"))
    except (AnalysisError, OSError) as error:
        fail(str(error))


def check_apart(inputs: list[Any], outputs: list[Any]) -> None:
    """Refuse outputs that would overwrite an input or each other. Only paths are looked at."""
    read, written = (
        [x for x in own if isinstance(x, Path) and x.exists()] for own in (inputs, outputs)
    )
    if any(path.samefile(each) for path in written for each in read):
        fail("that would overwrite an export or another input; choose another name for the output.")
    paths = [each.resolve() for each in outputs if isinstance(each, Path)]
    if twice := [each for each in paths if paths.count(each) > 1 and not each.is_char_device()]:
        fail(f"two outputs would go to {twice[0].name}; give each its own name.")


def run(name: str, fleet: Fleet, options: Options, outputs: list[Path | None]) -> Any:
    kind = KINDS[name]
    work = kind.check(fleet, options)
    # Fail now, not after the work, if a file cannot be written.
    for path in filter(None, outputs):
        path.touch()
    with showing_progress("Working (a first run also compiles)", work, None) as advance:
        return run_steps(kind.steps(fleet, options.seeded()), None, advance)


def write(
    result: Result, report: Path | None, table: str, csv: Path | None, workbook: Path | None
) -> None:
    if report:
        result.report(report)
    if workbook:
        workbook.write_bytes(as_workbook(tables_of(result)))
    if csv:
        csv.write_bytes(as_csv(named_table(result, table)))
