"""The options of each statistical analysis.

`check` refuses what can be known beforehand, and returns the work expected: events times refits,
weighted by the cost of the model.
"""

import dataclasses
import math
import secrets
from dataclasses import dataclass
from typing import Literal, Self

from virtage import limits
from virtage.errors import InputError, quoted
from virtage.fields import about
from virtage.inputs.histories.fleet import Fleet
from virtage.inputs.models.candidates import default_models
from virtage.inputs.models.model import Model
from virtage.inputs.models.setup import Setup
from virtage.kernels import records as r

EstimatorName = Literal["qmi", "spacing"]
PROFILE_FITS = 24
REGION_GRID = 41
_SPACING_COST = 3


def estimator_cost(name: str | None) -> int:
    """Of one fit, beside the default estimator's."""
    return _SPACING_COST if name == "spacing" else 1


@dataclass(frozen=True, kw_only=True)
class Options:
    def check(self, fleet: Fleet) -> float:
        raise NotImplementedError

    def seeded(self) -> Self:
        return self


@dataclass(frozen=True, kw_only=True)
class Seeded(Options):
    seed: int | None = about(
        "The same request and seed give the same result. Absent: drawn.", None, ge=0, le=limits.SEED
    )

    def seeded(self) -> Self:
        if self.seed is not None:
            return self
        return dataclasses.replace(self, seed=secrets.randbelow(limits.SEED))


@dataclass(frozen=True, kw_only=True)
class Confident:
    confidence: float = about("The confidence of intervals.", 0.95, ge=0.01, le=0.9999)


@dataclass(frozen=True, kw_only=True)
class Rejecting:
    level: float = about("Reject at p-values up to this.", 0.05, gt=0, lt=1)


@dataclass(frozen=True, kw_only=True)
class Estimated(Confident):
    estimator: EstimatorName | None = about("For `random_factor`. Absent: `qmi`.", None)

    def fit_work(self, setup: Setup) -> float:
        if self.estimator and not setup.blueprint.random:
            detail = "only random_factor has a choice of estimator; leave it out"
            raise InputError("/estimator", detail)
        return setup.fit_work * estimator_cost(self.estimator)


@dataclass(frozen=True, kw_only=True)
class FitOptions(Estimated, Seeded):
    model: Model = about("The model to fit.")
    intervals: Literal["wald", "profile", "bootstrap"] = about("How to find intervals.", "wald")
    replicates: int = about("For bootstrap intervals.", 999, ge=19, le=limits.REPLICATES)
    region: tuple[str, str] | None = about("Two parameters to give the joint region of.", None)
    curves: bool = about("Whether to return curves for plotting.", False)

    def seeded(self) -> Self:
        return super().seeded() if self.intervals == "bootstrap" else self

    def check(self, fleet: Fleet) -> float:
        setup = Setup(fleet, self.model)
        setup.check_fit()
        free = [each.name for each in setup.free]
        for index, name in enumerate(self.region or ()):
            if name not in free or (index and self.region and name == self.region[0]):
                detail = (
                    f"{quoted(name)} will not do; name two of the free parameters: "
                    f"{', '.join(free)}"
                )
                raise InputError(f"/region/{index}", detail)
        if self.estimator == "spacing" and (self.region or self.intervals == "profile"):
            raise InputError("/estimator", 'profiles need a likelihood; use the estimator "qmi"')
        fits = {"wald": 0, "profile": PROFILE_FITS * len(free), "bootstrap": self.replicates}
        return self.fit_work(setup) * (
            2 + fits[self.intervals] + REGION_GRID**2 * bool(self.region)
        )


@dataclass(frozen=True, kw_only=True)
class Test(Rejecting):
    """How to test goodness of fit."""

    method: Literal["bootstrap", "exact"] = about(
        "`exact` is for log_linear with minimal repair, and ara1 PM or none.", "bootstrap"
    )
    replicates: int = about("How many data sets to simulate.", 999, ge=1, le=limits.REPLICATES)

    def check_method(self, setup: Setup, ended_by_failure: bool, where: str) -> None:
        if self.method != "exact":
            return
        effects = setup.layout.effects
        suits = all(
            effect["kind"] == r.ABAO
            or (action and effect["kind"] == r.ARA and effect["memory"] == 1 and effect["pace"] < 0)
            for action, effect in enumerate(effects)
        )
        if not suits or setup.layout.power_law or setup.model.covariates:
            need = 'the baseline log_linear, "cm": "abao", ara1 PM or none, and no covariates'
        elif ended_by_failure:
            need = 'observation to a fixed time: an "end" after the last failure'
        else:
            return
        raise InputError(
            where, f'the exact test needs {need}; otherwise use the method "bootstrap"'
        )


@dataclass(frozen=True, kw_only=True)
class GofOptions(Test, Estimated, Seeded):
    model: Model = about("The model to fit and test.")

    def check(self, fleet: Fleet) -> float:
        setup = Setup(fleet, self.model)
        check_failures(fleet)
        setup.check_fit()
        self.check_method(setup, bool(fleet.ended_by_failure.any()), "/method")
        return self.fit_work(setup) * (1 + self.replicates)


@dataclass(frozen=True, kw_only=True)
class TrendOptions(Confident, Options):
    times: list[float] | None = about(
        "Ages at which to give the mean cumulative function. Absent: at the failures.",
        None,
        max_length=10_000,
    )

    def check(self, fleet: Fleet) -> float:
        check_failures(fleet)
        if any(time < 0 for time in self.times or ()):
            raise InputError("/times", "ages cannot be negative")
        return 3.0 * len(fleet.times) + 30.0 * len(fleet)


@dataclass(frozen=True, kw_only=True)
class Comparing(Rejecting, Confident, Seeded):
    models: list[Model] | None = about(
        "Absent: the Poisson and renewal processes, ara1, ara_inf, qr and bp.",
        None,
        min_length=1,
        max_length=30,
    )

    def comparison_work(self, fleet: Fleet, replicates: int, costliest: float = math.inf) -> float:
        """The likelihood-ratio tests add about as much as eight fits of a simple model."""
        costs = []
        for index, model in enumerate(self.models or default_models(fleet)):
            try:
                costs.append(Setup(fleet, model, ("models", index)).fit_work)
            except InputError:
                if self.models:
                    raise
        tests = sum(min(cost * replicates, costliest) + 2 * cost for cost in costs)
        return tests + 8 * sorted(costs)[len(costs) // 2] * replicates


@dataclass(frozen=True, kw_only=True)
class CompareOptions(Comparing):
    replicates: int = about("For each bootstrap test.", 499, ge=19, le=limits.REPLICATES)

    def check(self, fleet: Fleet) -> float:
        check_failures(fleet)
        return self.comparison_work(fleet, self.replicates)


def check_failures(fleet: Fleet) -> None:
    if not fleet.failures:
        detail = 'there is nothing to fit or test: no failure was observed; add events of type "CM"'
        raise InputError("/data/systems", detail)
