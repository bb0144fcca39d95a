"""How a result of `what_if` is shown."""

from virtage.jobs.plan import words
from virtage.jobs.plan.report.chart import scenario_chart
from virtage.jobs.plan.tables import MEASURES, scenario_tables
from virtage.jobs.what_if.result import WhatIf
from virtage.reporting.page import Section
from virtage.reporting.tables import Table

_TITLES = "Failures", "PM", "Cost", "Hours down"


def table(result: WhatIf) -> Table:
    return scenario_tables(result.total, result.scenarios)["scenarios"]


def other_tables(result: WhatIf) -> dict[str, Table]:
    return scenario_tables(result.total, result.scenarios)


def sections(result: WhatIf) -> list[Section]:
    shown = {
        name: title
        for name, title in zip(MEASURES, _TITLES, strict=True)
        if getattr(result.total, name)
    }
    totals = [("Forecast", result.total), *((each.name, each.total) for each in result.scenarios)]
    rows = [[name, *(words.amount(getattr(own, x)) for x in shown)] for name, own in totals]
    when = f"after {words.day(result.as_of)}" if result.as_of else "from now"
    lead = (
        f"Each scenario stands beside the forecast for the "
        f"{words.span(result.horizon, result.unit)} {when}. "
        f"The figures in brackets are {result.confidence:.0%} ranges."
    )
    chart = scenario_chart(result.scenarios, result.confidence)
    return [
        Section("What if", [lead], [chart], [Table(["Scenario", *shown.values()], rows)]),
        *(Section(x.name, list(filter(None, (x.summary, x.caution)))) for x in result.scenarios),
    ]
