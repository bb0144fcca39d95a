"""Scenarios on the command line: their file, the kept model, and `virtage what-if`."""

from pathlib import Path
from typing import Annotated, Any

import orjson
import typer

from virtage.jobs.kinds import KINDS
from virtage.jobs.plan.scenarios.result import ScenarioOutlook
from virtage.reporting.result import as_json
from virtage_service.commands.output import (
    Csv,
    Json,
    Seed,
    TableName,
    Workbook,
    check_apart,
    plain_errors,
    write,
)
from virtage_service.commands.terminal import echo, fail, say


def read_json(path: Path, kind: type, example: str) -> Any:
    try:
        found = orjson.loads(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError as error:
        fail(f"{path} is not JSON: {error}")
    if not isinstance(found, kind):
        fail(f"{path} must hold JSON such as {example}")
    return found


def read_scenarios(path: Path) -> Any:
    return read_json(
        path, list, '[{"name": "Busier", "changes": [{"kind": "usage", "factor": 1.5}]}]'
    )


def show_scenarios(scenarios: list[ScenarioOutlook]) -> None:
    for each in scenarios:
        say()
        say(f"{each.name}:")
        for text in filter(None, (each.summary, each.caution)):
            say(text, "   ")


def what_if(
    model: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="What `plan --keep` wrote.")
    ],
    scenarios: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A JSON file of them.")
    ],
    *,
    output: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write a report.")
    ] = None,
    seed: Seed = None,
    json: Json = False,
    csv: Csv = None,
    table: TableName = "main",
    workbook: Workbook = None,
) -> None:
    """Project scenarios from a kept plan, without reading or fitting anything again."""
    from virtage_worker.store.models import unpack_plan

    check_apart([model, scenarios], [output, csv, workbook])
    with plain_errors():
        options = {"scenarios": read_scenarios(scenarios), "seed": seed}
        result = KINDS["what_if"].run_on(unpack_plan(model.read_bytes()), options, None)
        write(result, output, table, csv, workbook)
    if json:
        echo(as_json(result))
    else:
        say("Beside the forecast, with ranges in brackets:")
        show_scenarios(result.scenarios)
