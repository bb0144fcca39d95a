"""The options of the analyses that simulate ahead. See `options` for `check`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from virtage import limits
from virtage.errors import InputError, pointer
from virtage.fields import about
from virtage.inputs.histories.fleet import Fleet
from virtage.inputs.models.model import Model
from virtage.inputs.models.setup import Setup
from virtage.inputs.options import Comparing, Estimated, Seeded, Test, estimator_cost
from virtage.inputs.plans import (
    TIME_LIMITS,
    Costs,
    Policies,
    Stop,
    TunableKind,
    check_action,
    check_policies,
    listed,
    planned_count,
)
from virtage.inputs.rhythm import observed_rhythms
from virtage.steps import THRIFTY_WORK

PARAMETER_DRAWS = 200
SIMULATION_COST = 0.3
_DEFAULT_PERIODS = 12
_UNKNOWN_FAILURES = 100
_NOT_IN_DATA = "the data hold no such maintenance from which to learn its effect, so state it"


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(Seeded):
    """A fleet to simulate."""

    model: Model = about("The model, with all its parameters.")
    stop: Stop = about("When each system stops.")
    systems: int = about("How many systems.", 1, ge=1, le=limits.SYSTEMS)
    pm_policy: Policies = about("A policy, or several that run together.", None)
    covariates: dict[str, float | str | list[float | str]] = about(
        "Each covariate's value, or values that the systems take in turn.",
        dict,
        max_length=limits.COVARIATES,
    )
    start: float = about("The age at which counting begins.", 0.0, ge=0, le=limits.LONGEST_TIME)
    output: Literal["histories", "summary"] = about("`summary` leaves out the events.", "histories")

    def setup(self, path: Sequence[object] = ()) -> Setup:
        cycles = {k: v if isinstance(v, list) else [v] for k, v in self.covariates.items()}
        for name in (name for name, cycle in cycles.items() if not cycle):
            raise InputError(pointer(*path, "covariates", name), "give at least one value")
        own = [{k: v[index % len(v)] for k, v in cycles.items()} for index in range(self.systems)]
        return Setup(Fleet.unused(own), self.model, (*path, "model"))

    @property
    def expected_events(self) -> float:
        each = planned_count(self.pm_policy, self.stop.time or 0.0)
        return self.systems * (each + (self.stop.failures or _UNKNOWN_FAILURES) + 1)

    def check(self, fleet: Fleet, path: Sequence[object] = ()) -> float:
        time, failures = self.stop.time, self.stop.failures
        if time is None and failures is None:
            raise InputError(pointer(*path, "stop"), 'give "time" or "failures"')
        if self.start and (failures or self.start >= (time or 0)):
            detail = 'a late start needs a later stop by "time" alone'
            raise InputError(pointer(*path, "start"), detail)
        setup = self.setup(path)
        setup.require_all(check_policies(setup, self.pm_policy, time or 0.0, (*path, "pm_policy")))
        certain = planned_count(self.pm_policy, time) if time and not failures else 0
        certain += failures if failures and not time else 0
        if certain * self.systems > limits.EVENTS and (path or self.output == "histories"):
            detail = f'the limit is {limits.EVENTS:,} events; simulate less, or ask for a "summary"'
            raise InputError(pointer(*path, "systems"), detail)
        return self.expected_events * SIMULATION_COST


@dataclass(frozen=True, kw_only=True)
class StudyOptions(Estimated, Seeded):
    truth: SimulateOptions = about("What each data set is simulated from.")
    model: Model = about("The model to fit to each.")
    datasets: int = about("How many data sets.", 200, ge=1, le=limits.DATASETS)
    test: Test | None = about("A test to run on each.", None)

    def seeded(self) -> "StudyOptions":
        if self.seed is None and self.truth.seed is not None:
            return StudyOptions(**{**vars(self), "seed": self.truth.seed})
        return super().seeded()

    def dataset_work(self, events: float) -> float:
        setup = Setup(self.truth.setup().fleet, self.model)
        setup.longest, setup.unlearnable = int(events / self.truth.systems) + 2, []
        refits = 2 + (self.test.replicates if self.test else 0)
        slower = estimator_cost(self.estimator)
        return (events + 5) * setup.cost_per_event * refits * slower + 5_000

    def check(self, fleet: Fleet) -> float:
        self.truth.check(fleet, ("truth",))
        setup = Setup(self.truth.setup().fleet, self.model)
        self.fit_work(setup)
        known, planned = self.model.actions, listed(self.truth.pm_policy)
        if self.model.pm is None and any(each.action not in known for each in planned):
            raise InputError("/model/pm", 'the truth has PM; set "pm", to "abao" for no effect')
        if self.test:
            self.test.check_method(setup, self.truth.stop.failures is not None, "/test/method")
        return self.datasets * self.dataset_work(self.truth.expected_events)


def _check_ahead(setup: Setup, actions: Sequence[int]) -> None:
    if not setup.fleet.ends.any():
        setup.require_all(actions)
    elif setup.free:
        setup.check_fit()
    setup.require(setup.unlearnable, actions, _NOT_IN_DATA)


def future_events(fleet: Fleet, horizon: float) -> float:
    """A rough count of the events in one future of the whole fleet."""
    watched = float((fleet.ends - fleet.starts).sum())
    rate = len(fleet.times) / watched if watched else 0.0
    return len(fleet) * (min(rate * horizon, limits.EVENTS) if rate else _UNKNOWN_FAILURES)


@dataclass(frozen=True, kw_only=True)
class Looking:
    horizon: float = about("How far ahead to look, from each system's end.", **TIME_LIMITS)
    costs: Costs | None = about("What maintenance costs.", None)


@dataclass(frozen=True, kw_only=True)
class ForecastOptions(Looking, Estimated, Seeded):
    model: Model = about("Parameters that it does not give are fitted to the data first.")
    period: float | None = about("Absent: a twelfth of the horizon.", None, **TIME_LIMITS)
    pm_policy: Policies = about("Absent: the observed rhythm goes on. `[]`: no PM.", None)
    uncertainty: Literal["bootstrap", "none"] = about(
        "Whether the futures allow for error in the fitted parameters.", "bootstrap"
    )
    paths: int = about("How many futures to simulate.", 2_000, ge=20, le=100_000)

    @property
    def periods(self) -> int:
        return (
            max(math.ceil(self.horizon / self.period - 1e-9), 1)
            if self.period
            else _DEFAULT_PERIODS
        )

    def futures_work(self, fleet: Fleet) -> float:
        marks = self.periods + planned_count(self.pm_policy, self.horizon)
        return (
            self.paths * (future_events(fleet, self.horizon) + len(fleet) * marks) * SIMULATION_COST
        )

    def check(self, fleet: Fleet) -> float:
        setup = Setup(fleet, self.model)
        if self.periods > limits.PERIODS:
            raise InputError("/period", f"the limit is {limits.PERIODS:,} periods; lengthen them")
        if self.periods * self.paths > limits.PATH_PERIODS:
            detail = (
                f"the limit on paths times periods is {limits.PATH_PERIODS:,}; use fewer of either"
            )
            raise InputError("/paths", detail)
        actions = check_policies(setup, self.pm_policy, self.horizon, ["pm_policy"])
        if self.pm_policy is None:
            actions = [rhythm.action for rhythm in observed_rhythms(setup)]
        _check_ahead(setup, actions)
        if self.costs:
            self.costs.check(list(self.model.actions), self.horizon)
        refits = 1 + PARAMETER_DRAWS * (self.uncertainty == "bootstrap")
        return self.fit_work(setup) * refits + self.futures_work(fleet)


OPTIMISER_SETTINGS = 70
EVENTS_PER_SETTING = 300_000


@dataclass(frozen=True, kw_only=True)
class OptimizeOptions(Estimated, Seeded):
    model: Model = about("Parameters that it does not give are fitted to the data first.")
    costs: Costs = about("What maintenance costs.")
    policy: TunableKind = about("The kind of policy to tune.", "periodic")
    action: str | None = about("The kind of PM to tune. Absent: the model's `pm`.", None)
    horizon: float | None = about("Absent: the long run.", None, **TIME_LIMITS)

    def check(self, fleet: Fleet) -> float:
        setup = Setup(fleet, self.model)
        actions = [rhythm.action for rhythm in observed_rhythms(setup)]
        _check_ahead(setup, [check_action(setup, self.action), *actions])
        self.costs.check(list(self.model.actions), self.horizon or 0.0)
        if not self.costs.actions.get(self.action or "", self.costs.pm):
            raise InputError("/costs/pm", "free PM has no best interval; give its cost")
        events = 50 * future_events(fleet, self.horizon) if self.horizon else 0
        futures = OPTIMISER_SETTINGS * max(events, EVENTS_PER_SETTING) * SIMULATION_COST
        return self.fit_work(setup) + futures


@dataclass(frozen=True, kw_only=True)
class AnalyzeOptions(Looking, Comparing):
    by: Literal["system", "group", "fleet"] = about("What gets a model of its own.", "system")
    replicates: int = about("For each bootstrap test.", 199, ge=19, le=limits.REPLICATES)

    def groups(self, fleet: Fleet) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for index, (name, group) in enumerate(zip(fleet.ids, fleet.groups, strict=True)):
            label = {"system": name, "group": group or "(no group)", "fleet": "fleet"}[self.by]
            groups.setdefault(label, []).append(index)
        return groups

    def group_work(self, fleet: Fleet) -> float:
        advice = OPTIMISER_SETTINGS * EVENTS_PER_SETTING if self.costs and fleet.preventive else 0
        futures = 1_000 * (future_events(fleet, self.horizon) + _DEFAULT_PERIODS * len(fleet))
        return (
            self.comparison_work(fleet, self.replicates, THRIFTY_WORK)
            + (advice + futures) * SIMULATION_COST
        )

    def check(self, fleet: Fleet) -> float:
        groups = len(self.groups(fleet))
        if groups > limits.GROUPS:
            detail = f'the limit is {limits.GROUPS:,} separate analyses; use "group" or "fleet"'
            raise InputError("/by", detail)
        if self.costs:
            self.costs.check(fleet.action_names, self.horizon)
        return self.group_work(fleet) + 200_000 * groups
