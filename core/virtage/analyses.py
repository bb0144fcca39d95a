"""Every analysis, registered once. Its code, and numba, are imported only when it is run."""

import importlib
from typing import Any, Literal, NamedTuple

from virtage.inputs import options, planning_options
from virtage.inputs.histories.fleet import Fleet
from virtage.inputs.options import Options
from virtage.inputs.validation import check_fields
from virtage.results import checks, fit, planning
from virtage.steps import Steps


class Kind(NamedTuple):
    name: str
    summary: str
    data: Literal["required", "optional", "none"]
    options: type[Options]
    result: type[fit.Result]
    module: str  # holds `<name>_steps`

    def check(self, fleet: Fleet, chosen: Options) -> float:
        """Refuse a bad request, or return the work that it is expected to take."""
        check_fields(chosen)
        return chosen.check(fleet)

    def steps(self, fleet: Fleet, chosen: Options) -> Steps[Any]:
        module = importlib.import_module(f"virtage.{self.module}")
        steps: Steps[Any] = getattr(module, f"{self.name}_steps")(fleet, chosen)
        return steps


_ALL = (
    Kind(
        "fit",
        "Estimate a model's parameters.",
        "required",
        options.FitOptions,
        fit.Fit,
        "inference.fitting",
    ),
    Kind(
        "simulate",
        "Simulate histories from a model.",
        "none",
        planning_options.SimulateOptions,
        planning.Simulation,
        "planning.simulation",
    ),
    Kind(
        "gof",
        "Test a model's goodness of fit.",
        "required",
        options.GofOptions,
        checks.GoodnessOfFit,
        "checks.goodness",
    ),
    Kind(
        "compare",
        "Rank models and recommend one.",
        "required",
        options.CompareOptions,
        checks.Comparison,
        "checks.comparison",
    ),
    Kind(
        "trend",
        "Test for trend, without a model.",
        "required",
        options.TrendOptions,
        checks.Trend,
        "checks.trend",
    ),
    Kind(
        "study",
        "Fit and test many simulated data sets.",
        "none",
        planning_options.StudyOptions,
        checks.Study,
        "checks.study",
    ),
    Kind(
        "forecast",
        "Predict failures and costs.",
        "optional",
        planning_options.ForecastOptions,
        planning.Forecast,
        "planning.forecast",
    ),
    Kind(
        "optimize",
        "Find the cheapest PM policy.",
        "optional",
        planning_options.OptimizeOptions,
        planning.Optimum,
        "planning.optimisation",
    ),
    Kind(
        "analyze",
        "Analyse a whole plant.",
        "required",
        planning_options.AnalyzeOptions,
        planning.Analysis,
        "planning.plant",
    ),
)
KINDS = {kind.name: kind for kind in _ALL}


def new_system() -> Fleet:
    """What an analysis starts from when it is given no data."""
    return Fleet.unused([{}])
