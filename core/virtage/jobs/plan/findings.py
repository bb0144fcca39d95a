"""What a wear law's posterior allows to be said. Every sentence on wear derives from here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.figures import Wear
from virtage.jobs.plan.modes import is_rarer_after_pm
from virtage.jobs.plan.ranges import as_amount
from virtage.jobs.plan.result import Achievement, ModeShare
from virtage.kernels.plant.wear import FIRST_KEPT
from virtage.plant.fit import Fit
from virtage.plant.priors import PRIORS
from virtage.plant.programme import USE
from virtage.plant.record import Record
from virtage.plant.wear.laws import WearFit

_SURE = 0.95
_SLIGHT_WEAR, _SOME_EFFECT, _SLIGHT_EFFECT = 1.25, 0.01, 0.25
WORST_R_HAT = 1.1

_TOO_WIDE = 0.7


@dataclass
class Findings:
    wear: Wear
    repairs: Achievement
    pm: list[Achievement]  # by kind
    rarer_after_pm: bool = False  # whether its group's failures are, or those of some mode
    unexplained: bool = False  # whether that is so, although under the law no PM is likely to work

    @classmethod
    def nothing(cls, verdict: str = "cannot_tell") -> "Findings":
        wear = Wear(verdict="differs" if verdict == "differs" else "cannot_tell", shape=None)
        return cls(wear, _unknown(), [])

    def of_pm(self, kind: int) -> Achievement:
        return self.pm[kind] if kind < len(self.pm) else _unknown()


def _unknown() -> Achievement:
    return Achievement(verdict="cannot_tell", wear_removed=None)


def _achievement(removed: Array, done: bool, confidence: float) -> Achievement:
    share = as_amount(removed.mean(), removed, confidence)
    if done and np.mean(removed > _SOME_EFFECT) >= _SURE:
        return Achievement(verdict="helps", wear_removed=share)
    if done and np.mean(removed < _SLIGHT_EFFECT) >= _SURE:
        return Achievement(verdict="little_effect", wear_removed=share)
    return _unknown()


def _of_the_law(wear: WearFit, confidence: float) -> Findings:
    shapes, found = wear.law.shapes, Findings.nothing()
    shape = as_amount(shapes.mean(), shapes, confidence)
    if wear.law.r_hat > WORST_R_HAT:
        return found
    if np.mean(wearing := shapes > PRIORS.least_wear) >= _SURE:
        done, kept = wear.lives.paces.sum(0) > 0, wear.law.laws[FIRST_KEPT:, wearing]
        repairs, *pm = (
            _achievement(1 - x, bool(n), confidence) for x, n in zip(kept, done, strict=True)
        )
        return Findings(Wear(verdict="wears", shape=shape), repairs, pm)
    if np.mean(shapes < _SLIGHT_WEAR) >= _SURE:
        found.wear = Wear(verdict="no_wear", shape=shape)
    return found


class Judged(NamedTuple):
    wear: WearFit
    found: Findings


def _judged(wear: WearFit, rarer_after_pm: bool, blurred: bool, confidence: float) -> Judged:
    """Finding no wear proves nothing on a `blurred` clock, or where PM is plainly seen to help."""
    whole, wear = _of_the_law(wear, confidence), wear.for_pm(PRIORS)
    found = _of_the_law(wear, confidence)
    if wear.rival:
        rival = _of_the_law(wear.rival, confidence)
        for kind, own in enumerate(found.pm if rival.wear.verdict != "no_wear" else ()):
            if own.verdict == "little_effect" != rival.of_pm(kind).verdict:
                found.pm[kind] = _unknown()
    if found.wear.verdict == "no_wear" and (rarer_after_pm or blurred):
        found = Findings.nothing()
    # Assets that only age do wear, though no maintenance is seen to help.
    if found.wear.verdict != "wears" and whole.wear.verdict != "no_wear":
        found = whole if found.wear.verdict == "no_wear" else Findings(whole.wear, _unknown(), [])
    works = (wear.law.laws[FIRST_KEPT + 1 :] < 1).any(0) & (wear.law.shapes > PRIORS.least_wear)
    found.rarer_after_pm, found.unexplained = rarer_after_pm, rarer_after_pm and works.mean() < 0.5
    return Judged(wear, found)


def all_judged(
    record: Record, fitted: Fit, modes: list[list[ModeShare]], confidence: float
) -> list[Judged]:
    """Return the findings on each wear law. The advice and the groups both speak from them."""
    rarer = [
        any(each.pm == "helps" for each in own) or is_rarer_after_pm(record, group, confidence)
        for group, own in enumerate(modes)
    ]
    blurred = np.zeros(len(record), bool)
    for each in fitted.model.preventive.programmes[: PRIORS.pm_kinds]:
        blurred |= (each.basis == USE) | each.murky
    return [
        _judged(wear, rarer[record.groups[own[0]]], bool(blurred[own].any()), confidence)
        for wear in fitted.wear
        for own in [wear.cohort.members]
    ]


def group_findings(units: Sequence[Judged]) -> Findings:
    """Return those of its largest part, unless another that matters says the opposite."""
    if not units:
        return Findings.nothing()
    found = [x.found for x in sorted(units, key=lambda each: -each.wear.cohort.failures.sum())]
    if {"wears", "no_wear"} <= {each.wear.verdict for each in found}:
        return Findings.nothing("differs")
    return next((each for each in found if each.wear.verdict != "cannot_tell"), found[0])


def _effect(work: str, achieved: Achievement) -> str:
    if achieved.wear_removed is None:
        return f"The records cannot tell what {work} achieves."
    if achieved.verdict == "little_effect":
        return f"{work[0].upper()}{work[1:]} removes little or none of the wear."
    share = achieved.wear_removed
    if share.upper - share.lower > _TOO_WIDE:
        return (
            f"{work[0].upper()}{work[1:]} removes some of the wear, but the records cannot tell "
            "how much."
        )
    ends = f"{max(round(20 * share.lower) * 5, 1)}% to {max(round(20 * share.upper) * 5, 5)}%"
    return f"{work[0].upper()}{work[1:]} removes {ends} of the wear."


def in_words(found: Findings, failures: int, kinds: dict[int, str]) -> str:
    """`kinds` hold the words for each kind of PM that these assets get, by its place."""
    if found.wear.verdict == "wears":
        parts = [
            "These assets wear: their risk rises as they run.",
            _effect("a repair", found.repairs),
        ]
        return " ".join(parts + [_effect(name, found.of_pm(at)) for at, name in kinds.items()])
    return {
        "no_wear": (
            "They show no wear: failures come no more often as time passes since the last work."
        ),
        "differs": (
            "Some of these assets wear and others do not, so they are not one kind of equipment."
        ),
        "cannot_tell": "Too few failures to tell whether they wear."
        if failures < 30
        else "The records cannot tell whether they wear.",
    }[found.wear.verdict]
