"""Each decision in a planner's words."""

from virtage.arrays import Array
from virtage.histories.fleet import Fleet
from virtage.jobs.plan import words
from virtage.jobs.plan.findings import Findings
from virtage.jobs.plan.result import Advice, TrialResult
from virtage.jobs.plan.summary import BEYOND_THE_RECORDS
from virtage.plant.batches import Batch

NO_PM = "The records hold no PM to learn from, so they cannot show what PM would do here."
LAPSED = "This PM has not been done lately, so there is no present interval to judge."
LAPSED_BUT_HELPED = (
    "This PM has not been done lately. It removed wear while it was, so expect more failures "
    "without it, and consider taking it up again."
)
IRREGULAR = (
    "This PM follows no steady interval, or was done too few times, so there is none to judge."
)
MIXED = (
    "These assets fail at such unlike rates that they are hardly one kind, so no replacement is "
    "sure to pay. The ranked list has them; for a decision, group them by make or type."
)
TOO_FEW = "These assets have too few orders to show what this PM does."
ONE_AT_A_TIME = "Keep this interval while the other change to these assets is tried."
RARE_KIND = "Only the commonest kinds of PM can be told apart, and this is not one of them."
TRIFLING = "No other interval could save enough to be worth the change."
IN_DOUBT = "Another interval might save money or lose it, and the records cannot yet tell which."
REPAIR_ALONE = (
    "A failure is priced at its recorded repair alone; if it also costs lost work, give that price."
)
TRIAL_GOES_ON = "While the trial runs, leave these assets on the interval that they have now."
TRIAL_OVER = "End the trial, since the others' interval probably costs less."
LAW_FAILED = (
    "What the earlier records show of wear did not hold in the later ones, so no change can rest "
    "on it."
)


def blur(follows_use: bool, murky: bool, found: Findings) -> str:
    """Return why the records may hide what this PM prevents, or nothing."""
    if follows_use:
        return (
            "This PM comes unevenly, as if it fell due by use, so the records can hide what it "
            "prevents. If it does go by use, an odometer or hour meter column would settle it."
        )
    if murky:
        return (
            "This PM is often done early, with a repair. The records cannot tell the failures that "
            "brought it on from the faults that it found, so they can hide what it prevents."
        )
    if found.unexplained:
        return (
            "Some failures are rarer after a PM, but the records cannot tell how long that lasts."
        )
    return ""


def _yearly(failures: float) -> str:
    return words.rounded(failures, 2 if failures >= 1 else 1)


def for_replacing(failures: Array) -> str:
    """`failures` are a year's, now and after the change."""
    before, after = map(_yearly, failures)
    return (
        f"It fails about {before} times a year, against {after} for a new one of its kind. "
        "That pays for the new one, unless the cause is its duty or place and not the asset."
    )


def _move(item: Advice, factor: float, fleet: Fleet) -> str:
    if item.basis == "use":
        return f"at {factor:.0%} of its present interval"
    now, then = (words.interval(item, x, fleet.unit, fleet.meter_unit) for x in (1.0, factor))
    return f"every {then} instead of {now}"


def _notes(factor: float, batch: Batch) -> str:
    both = " If it falls due by time or the meter, whichever comes first, move both alike."
    return both * batch.whichever_first + f" {BEYOND_THE_RECORDS}" * (factor > 1)


def cause(blurred: bool, tried: bool, helps: bool, found: Findings) -> str:
    """Return why less of this PM would pay."""
    if blurred and tried:
        return "This PM costs more than the failures that its trial shows it to prevent."
    if blurred:
        return (
            "The records may hide what this PM prevents. But even if it holds a usual wear in "
            "check, it costs more than the failures that it would prevent."
        )
    if helps or found.rarer_after_pm:
        return "Failures are rarer just after a PM, but this one costs more than it prevents."
    return "This PM costs more than the failures that it seems to prevent."


def for_change(item: Advice, failures: Array, fleet: Fleet, why: str, batch: Batch) -> str:
    """`failures` are a year's, now and after the change."""
    assert item.factor is not None
    (before, after), move = map(_yearly, failures), _move(item, item.factor, fleet)
    notes = _notes(item.factor, batch)
    if item.decision == "shorten":
        why = why if why == TRIAL_OVER else "The risk rises as a PM wears off."
        return (
            f"{why} With PM {move}, failures should fall from about "
            f"{before} a year to {after}, which saves more than the added PM costs.{notes}"
        )
    outcome = (
        f"may rise from about {before} a year to {after}"
        if before != after and failures[1] > failures[0]
        else f"should stay near {before} a year"
    )
    return f"{why} With PM {move}, failures {outcome}.{notes}"


def for_trial(item: Advice, fleet: Fleet, batch: Batch) -> str:
    """The item's own reason, if it has one, says why the records cannot tell."""
    trial = item.trial
    assert trial is not None
    risk = (
        f"The trial could cost {words.rounded(trial.could_cost)} a year"
        if trial.could_cost
        else "The trial is unlikely to cost anything"
    )
    lead = (
        f"{item.reason} A trial can tell."
        if item.reason
        else "The records cannot tell, but a trial can."
    )
    return (
        f"{lead} For {trial.months} months, give "
        f"{len(trial.systems):,} of these assets, drawn at random, their PM "
        f"{_move(item, trial.factor, fleet)}. A later plan will read the result. {risk}, and the "
        f"change could then save {words.rounded(trial.could_save)} a year."
        f"{_notes(trial.factor, batch)}"
    )


def of_trial(result: TrialResult) -> str:
    since = f" from about {words.day(result.since)}" if isinstance(result.since, str) else ""
    lower, mean, upper = map(
        words.rounded, (result.failures.lower, result.failures.mean, result.failures.upper)
    )
    return (
        f"In a trial{since}, {result.systems:,} of this group {'have ' * result.running}had "
        f"{words.rounded(result.factor)} times the others' interval, and {mean} times their "
        f"failures ({lower} to {upper})."
    )


def for_keeping(helps: bool) -> str:
    if helps:
        return (
            "This PM removes wear, and neither a shorter nor a longer interval is likely to "
            "cost clearly less."
        )
    return "No other interval is likely to cost clearly less: this PM is a small part of the cost."


def without_costs(missing: str, ratio: float | None, found: Findings, helps: bool) -> str:
    if helps and ratio:
        evidence = (
            f"This PM removes wear: doing it more often pays if a failure costs over about "
            f"{words.rounded(ratio)} times a PM, and less often if it costs under that."
        )
    elif found.wear.verdict == "no_wear":
        evidence = "The records show no failures that this PM prevents."
    elif found.rarer_after_pm:
        evidence = "Failures are rarer just after a PM, but it is not clear by how much."
    elif ratio:
        evidence = (
            "It is not clear that this PM prevents failures; at a rough guess, it pays only if a "
            f"failure costs over {words.rounded(ratio, 1)} times a PM."
        )
    else:
        evidence = "It is not clear that this PM prevents failures."
    return f"Give the cost of {missing} to get a decision. {evidence}"
