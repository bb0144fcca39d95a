"""The `compare` analysis: rank models, test them, and recommend one."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from virtage.checks.goodness import residuals, test_fit
from virtage.checks.ratio_tests import ratio_tests
from virtage.errors import AnalysisError, InputError, Notice
from virtage.inference.curves import fitted_curves
from virtage.inference.estimators.estimator import Estimator, Point
from virtage.inference.summary import estimator_for, fit_once, point_of
from virtage.inputs.histories.fleet import Fleet
from virtage.inputs.models.candidates import default_models
from virtage.inputs.models.model import Model
from virtage.inputs.models.setup import Setup
from virtage.inputs.options import CompareOptions, Test
from virtage.kernels.records import Array
from virtage.results.checks import ComparedModel, Comparison
from virtage.steps import THRIFTY_WORK, Piece, Steps, child_seed, together

_CLOSE = 2.0
# In fits of ara_inf; bp and random factors cost more.
_COSTLY = 30.0
_AMPLE = 199


def _prepare(fleet: Fleet, model: Model) -> Estimator | str:
    try:
        setup = Setup(fleet, model)
        setup.check_fit()
    except InputError as error:
        return error.detail
    return estimator_for(setup)


def _try_fit(estimator: Estimator | str, confidence: float) -> Any:
    try:
        return estimator if isinstance(estimator, str) else fit_once(estimator, confidence)
    except AnalysisError as error:
        return str(error)


def _distances(estimator: Estimator, point: Point) -> tuple[float, float]:
    """The two descriptive figures. A fleet's marks are those of its superposed process."""
    trace = estimator.trace(point)
    gaps, marks = residuals(estimator, trace)
    count, steps = len(gaps), np.arange(1, len(gaps) + 1) / len(gaps)
    ends = np.sort(np.add.reduceat(trace[:, 0], estimator.setup.histories.offsets[:-1]))
    passed = np.searchsorted(ends, marks)
    shares = np.sort(np.append(0.0, np.cumsum(ends))[passed] + (len(ends) - passed) * marks) / count
    both: Array = np.concatenate([steps, shares]) + 1e-9
    distance = np.abs(np.searchsorted(steps, both) - np.searchsorted(shares, both)).max() / count
    squared = float(np.mean((np.sort(np.exp(-gaps)) - steps) ** 2))
    return squared, float(special.kolmogorov(distance * math.sqrt(count / 2)))


def _assess(
    entry: ComparedModel, estimator: Estimator, point: Point, test: Test, seed: int
) -> Steps[None]:
    assert entry.fit
    result = yield from test_fit(estimator, entry.fit, point, test, seed)
    entry.tests, entry.rejected = result.tests, result.rejected
    entry.fit.warnings += result.warnings
    entry.mean_squared_distance, entry.ks_two_sample_p_value = _distances(estimator, point)


def score(entry: ComparedModel) -> float:
    """AICc, or infinity for a model that cannot be ranked."""
    fit = entry.fit
    return fit.aicc if fit and fit.converged and fit.aicc is not None else math.inf


def _recommend(ranked: list[ComparedModel]) -> tuple[ComparedModel | None, str]:
    sound = [entry for entry in ranked if score(entry) < math.inf]
    passed = [entry for entry in sound if entry.rejected is False]
    if not sound:
        return (
            None,
            "No model could be ranked: there are too few failures, or no fit has a maximum.",
        )
    if not passed:
        return None, (
            "Every model tested is rejected for goodness of fit, so none is recommended; look for "
            "changes in use or in reporting, or for systems that differ."
        )
    close = [entry for entry in passed if score(entry) <= score(passed[0]) + _CLOSE]
    choice = min(close, key=lambda entry: entry.fit.free_parameters if entry.fit else 0)
    if choice is passed[0]:
        return (
            choice,
            f"Use {choice.name}: it has the lowest AICc of the models that pass their test.",
        )
    return choice, (
        f"Use {choice.name}: it passes its test, and fits almost as well as {passed[0].name} with "
        "fewer parameters."
    )


def compare_steps(
    fleet: Fleet, options: CompareOptions, thrifty: bool = False
) -> Steps[Comparison]:
    """If `thrifty`, a costly model gets fewer replicates, and none unless it ranks near the top."""
    models = options.models or default_models(fleet)
    estimators = [_prepare(fleet, model) for model in models]
    outcomes = yield [
        Piece(
            partial(_try_fit, each, options.confidence),
            0 if isinstance(each, str) else 2 * each.setup.fit_work,
        )
        for each in estimators
    ]
    entries, points, fits, assessments = [], {}, [], {}
    for number, (model, estimator, outcome) in enumerate(
        zip(models, estimators, outcomes, strict=True)
    ):
        entry = ComparedModel(name=model.label)
        entries.append(entry)
        if isinstance(outcome, str) or isinstance(estimator, str):
            entry.error = outcome
            continue
        entry.fit, point = outcome[0], point_of(*outcome)
        points[id(entry)] = estimator, point
        fits.append((estimator.setup, outcome[0]))
        affordable = max(
            int(THRIFTY_WORK / estimator.setup.fit_work), math.ceil(2 / options.level) - 1
        )
        test = Test(
            replicates=min(affordable, options.replicates) if thrifty else options.replicates,
            level=options.level,
        )
        seed = child_seed(options.seed, 0, number)
        costly = thrifty and affordable < _AMPLE and estimator.setup.cost_per_event > _COSTLY
        assessments[number] = costly, _assess(entry, estimator, point, test, seed)
    ranked = sorted(entries, key=lambda entry: (score(entry), entry.fit is None))
    worthwhile = [
        steps
        for number, (costly, steps) in assessments.items()
        if not costly or score(entries[number]) <= score(ranked[0]) + _CLOSE
    ]
    tests, *_ = yield from together([ratio_tests(fits, options), *worthwhile])

    sound = [entry for entry in ranked if score(entry) < math.inf]
    total = sum(math.exp((score(sound[0]) - score(entry)) / 2) for entry in sound)
    for entry in sound:
        entry.delta_aicc = score(entry) - score(sound[0])
        entry.weight = math.exp(-entry.delta_aicc / 2) / total
    recommended, reason = _recommend(ranked)
    if (shown := recommended or ranked[0]).fit:
        shown.fit.curves = fitted_curves(*points[id(shown)])
    warnings = list(fleet.warnings)
    if unranked := [entry.name for entry in ranked[len(sound) :]]:
        message = (
            f"No rank or weight, for want of a finite fit or of failures: {'; '.join(unranked)}."
        )
        warnings.append(Notice("unranked_models", message))
    if untested := [entry.name for entry in sound if not entry.tests]:
        message = f"Not tested, being costly and far from the best AICc: {'; '.join(untested)}."
        warnings.append(Notice("untested_models", message))
    if recommended is None:
        warnings.append(Notice("no_recommendation", reason))
    return Comparison(
        models=ranked,
        likelihood_ratio_tests=tests,
        recommended=recommended,
        reason=reason,
        seed=options.seed,
        warnings=warnings,
    )
