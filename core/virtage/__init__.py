"""Imperfect-maintenance statistics for repair histories.

Each function takes the options of the HTTP request of the same name, and returns its result.
`data` is a dict in the request's format, or simply one system's failure times.

    >>> import virtage
    >>> fit = virtage.fit([50, 93, 109, 141, 163, 164, 195], virtage.Model(cm="ara_inf"))
"""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, cast

from virtage import analyses as _analyses
from virtage.errors import AnalysisError, InputError
from virtage.inputs.histories.data import Data
from virtage.inputs.histories.reading import read_fleet as _read_fleet
from virtage.inputs.models.model import Effect, Model
from virtage.inputs.options import Test
from virtage.inputs.planning_options import SimulateOptions as Truth
from virtage.inputs.plans import Costs, Policy, Stop, UncertainCost
from virtage.results.checks import Comparison, GoodnessOfFit, Study, Trend
from virtage.results.fit import Fit
from virtage.results.planning import Analysis, Forecast, Optimum, Simulation
from virtage.steps import run_steps as _run_steps

__version__ = "0.2.0"
__all__ = [
    "AnalysisError",
    "Costs",
    "Effect",
    "InputError",
    "Model",
    "Policy",
    "Stop",
    "Test",
    "Truth",
    "UncertainCost",
    "analyze",
    "compare",
    "fit",
    "forecast",
    "gof",
    "optimize",
    "simulate",
    "study",
    "trend",
]

_Histories: TypeAlias = Data | Iterable[float]


def _run(name: str, data: _Histories | None, **options: Any) -> Any:
    if data is not None and not isinstance(data, Mapping):
        data = {"systems": [{"events": [{"time": time} for time in data]}]}
    fleet = _analyses.new_system() if data is None else _read_fleet(cast(Data, data))
    kind = _analyses.KINDS[name]
    chosen = kind.options(**options)
    kind.check(fleet, chosen)
    return _run_steps(kind.steps(fleet, chosen.seeded()), threads=None)


def fit(data: _Histories, model: Model, **options: Any) -> Fit:
    """Estimate. Options: confidence, intervals, replicates, region, curves, estimator, seed."""
    return cast(Fit, _run("fit", data, model=model, **options))


def simulate(model: Model, stop: Stop, **options: Any) -> Simulation:
    """Simulate histories. Options: systems, pm_policy, covariates, start, output, seed."""
    return cast(Simulation, _run("simulate", None, model=model, stop=stop, **options))


def gof(data: _Histories, model: Model, **options: Any) -> GoodnessOfFit:
    """Test a model. Options: method, replicates, level, confidence, estimator, seed."""
    return cast(GoodnessOfFit, _run("gof", data, model=model, **options))


def compare(data: _Histories, **options: Any) -> Comparison:
    """Rank models and recommend one. Options: models, replicates, level, confidence, seed."""
    return cast(Comparison, _run("compare", data, **options))


def trend(data: _Histories, **options: Any) -> Trend:
    """Test for trend without a model. Options: times, confidence."""
    return cast(Trend, _run("trend", data, **options))


def study(truth: Truth, model: Model, **options: Any) -> Study:
    """Fit many simulated data sets. Options: datasets, test, confidence, estimator, seed."""
    return cast(Study, _run("study", None, truth=truth, model=model, **options))


def forecast(data: _Histories | None, model: Model, horizon: float, **options: Any) -> Forecast:
    """Predict failures. Options: period, pm_policy, costs, uncertainty, paths, confidence, seed."""
    return cast(Forecast, _run("forecast", data, model=model, horizon=horizon, **options))


def optimize(data: _Histories | None, model: Model, costs: Costs, **options: Any) -> Optimum:
    """Find the cheapest PM. Options: policy, action, horizon, estimator, seed."""
    return cast(Optimum, _run("optimize", data, model=model, costs=costs, **options))


def analyze(data: _Histories, horizon: float, **options: Any) -> Analysis:
    """Analyse a plant. Options: by, models, costs, replicates, level, confidence, seed."""
    return cast(Analysis, _run("analyze", data, horizon=horizon, **options))
