"""The results of simulations, forecasts, optimisation and whole-plant analysis."""

from dataclasses import dataclass

from virtage.errors import Notice
from virtage.fields import about
from virtage.inputs.histories.data import Data
from virtage.inputs.models.model import Model
from virtage.inputs.plans import Policy
from virtage.results.checks import Comparison, Distribution, Trend
from virtage.results.fit import Fit, RandomResult


@dataclass
class CurvePoint:
    """A value at a time."""

    time: float = about("The time.")
    value: float = about("The value.")


@dataclass
class Summary(Distribution):
    """The number of failures per system."""

    curve: list[CurvePoint] = about("The mean number up to each age.")
    preventive: float = about("The mean number of PM.")


@dataclass(kw_only=True)
class Simulation(RandomResult):
    """Simulated histories."""

    data: Data | None = about("In the input format. Null if only a summary was asked for.")
    summary: Summary = about("Of the failure count.")


@dataclass
class Prediction:
    """A future amount."""

    mean: float = about("Its expected value.")
    lower: float = about("The lower end of its prediction interval.")
    upper: float = about("The upper end.")
    sd: float = about("Its standard deviation.")
    monte_carlo_error: float = about("The standard error of the mean, from simulation.")


@dataclass(kw_only=True)
class Period:
    """The whole fleet over a stretch of time, counted from now."""

    start: float = about("Where it begins.")
    end: float = about("Where it ends.")
    failures: Prediction = about("Failures within it.")
    preventive: Prediction = about("PM within it.")
    cost: Prediction | None = about("The present value of both. Null without costs.")
    cumulative_failures: Prediction = about("Failures from now to its end.")


@dataclass(kw_only=True)
class SystemForecast:
    """One system's outlook. Up to `reliability`: at the fitted parameters, with no further PM."""

    id: str = about("The system.")
    age: float = about("Its age now, at the end of its history.")
    virtual_age: float | None = about("Its virtual age now.")
    intensity: float | None = about("Its failure intensity now.")
    mttf: float | None = about("The mean time to its next failure. Null if it may never fail.")
    quantiles: dict[str, float | None] = about("Of the time to its next failure.")
    failure_probability: float = about("That it fails within the horizon.")
    reliability: list[CurvePoint] = about("The chance of no failure up to each time from now.")
    expected_failures: float = about("Within the horizon, under the PM policy.")
    lower: float = about("The lower end of the prediction interval of that count.")
    upper: float = about("The upper end.")
    failure_probability_with_pm: float = about("The share of simulated futures with a failure.")


@dataclass(kw_only=True)
class Forecast(RandomResult):
    """What fails next, and what it will cost."""

    model: Model = about("The model that was used.")
    fit: Fit | None = about("Null if the model was fully given.")
    horizon: float = about("How far it looks.")
    unit: str | None = about("The data's unit of time, if it is known.")
    confidence: float = about("Of the prediction intervals.")
    paths: int = about("How many futures were simulated.")
    systems: list[SystemForecast] = about("Ranked by failure probability, then expected failures.")
    periods: list[Period] = about("The fleet, period by period.")
    total: Period = about("The fleet over the whole horizon.")


@dataclass(kw_only=True)
class Choice:
    """A way to maintain, and what it costs."""

    pm_policy: Policy | None = about("Null for no PM of the kind that is tuned.")
    cost_rate: float | None = about("Per system and unit of time. Null if it has no bound.")
    monte_carlo_error: float | None = about("The standard error of that rate.")


@dataclass
class CostPoint:
    """The cost at one setting."""

    setting: float = about("The interval or threshold.")
    cost_rate: float = about("Per system and unit of time.")
    monte_carlo_error: float = about("The standard error of that rate.")


@dataclass(kw_only=True)
class Optimum(RandomResult):
    """The cheapest setting of a PM policy."""

    model: Model = about("The model that was used.")
    fit: Fit | None = about("Null if the model was fully given.")
    horizon: float | None = about("Null for the long run.")
    unit: str | None = about("The data's unit of time, if it is known.")
    best: Choice | None = about("Null if the long-run cost has no bound.")
    no_pm: Choice = about("Without this kind of PM.")
    present: Choice | None = about("At the observed mean interval. Null without one.")
    saving_against_no_pm: float | None = about("The share of the cost saved, from 0 to 1.")
    saving_against_present: float | None = about("The same against the present rhythm.")
    within_5_percent: tuple[float, float] | None = about("The settings that cost at most 5% more.")
    curve: list[CostPoint] = about("The cost at each setting that was tried.")
    verdict: str = about("In a sentence.")


@dataclass(kw_only=True)
class GroupAnalysis:
    """One system, one group, or the pooled fleet."""

    name: str = about("Its name.")
    systems: list[str] = about("Its members.")
    failures: int = about("The failures observed.")
    preventive: int = about("The PM recorded.")
    status: str = about("`analysed`, `simple_model`, `too_few_events` or `not_fitted`.")
    summary: list[str] = about("Wearing out or not, what repairs achieve, how far to trust it.")
    model: str | None = about("The model behind the forecast.", None)
    model_rejected: bool = about("Whether that model failed its test.", False)
    trend: Trend | None = about("Its trend tests.", None)
    comparison: Comparison | None = about("Its models.", None)
    forecast: Forecast | None = about("Its forecast.", None)
    advice: Optimum | None = about("The best PM interval, given costs and PM to learn from.", None)
    warnings: list[Notice] = about("What was left out, and why.", list)


@dataclass(kw_only=True)
class RankedSystem:
    """A system's risk. The figures are null where there were too few events."""

    id: str = about("The system.")
    group: str = about("The analysis that it belongs to.")
    expected_failures: float | None = about("Within the horizon.", None)
    lower: float | None = about("The lower end of the prediction interval.", None)
    upper: float | None = about("The upper end.", None)
    failure_probability: float | None = about("Within the horizon, with no further PM.", None)
    mttf: float | None = about("The mean time to its next failure.", None)
    model_rejected: bool = about("Whether these come from a model that failed its test.", False)


@dataclass(kw_only=True)
class PlantTotal:
    """The sum of the forecasts, taken as independent."""

    systems: int = about("How many systems have a forecast.")
    failures: Prediction = about("Within the horizon.")
    preventive: Prediction = about("Within the horizon.")
    cost: Prediction | None = about("The present value. Null without costs.")


@dataclass(kw_only=True)
class Analysis(RandomResult):
    """A whole plant."""

    horizon: float = about("How far the forecasts look.")
    unit: str | None = about("The data's unit of time, if it is known.")
    confidence: float = about("Of the intervals.")
    groups: list[GroupAnalysis] = about("Each separate analysis.")
    ranking: list[RankedSystem] = about("The systems, by expected failures.")
    total: PlantTotal = about("The plant.")
