"""Gathers the decisions: for each group and kind of PM, and for each asset worth replacing."""

import functools
import hashlib
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import orjson
from scipy import special

from virtage.arrays import Array
from virtage.jobs.plan.advice import reasons
from virtage.jobs.plan.advice.budget import funded
from virtage.jobs.plan.advice.choices import DRAWS, Change, Situation
from virtage.jobs.plan.advice.intervals import Scales
from virtage.jobs.plan.advice.options import (
    break_even,
    options_for,
    other_arm,
)
from virtage.jobs.plan.advice.replacement import replacements
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.findings import WORST_R_HAT, Judged
from virtage.jobs.plan.ranges import as_amount
from virtage.jobs.plan.replacing.lives import Lives
from virtage.jobs.plan.result import Advice, Decision, Trial, TrialResult
from virtage.jobs.plan.summary import CATCH_ALL, OVER_BUDGET
from virtage.plant.batches import Batch, batch_of
from virtage.plant.draws import tails
from virtage.plant.priors import PRIORS
from virtage.plant.programme import BASES, METER, USE
from virtage.plant.trials import TrialFound, TrialReader
from virtage.plant.wear.ahead import wary_state
from virtage.plant.wear.check import holds_later

_MOST_CERTAIN = 0.99
REPLACEMENT = -1
"""It stands where a kind of PM would."""


@dataclass
class Advised:
    items: list[Advice]
    weighed: list[Scales]  # for each batch whose intervals were priced
    tried: dict[tuple[int, int], TrialFound]  # by system and kind
    disbelieved: Array  # by system: whether its law failed on the later records


class _Left(NamedTuple):
    """Why some systems get no change. Those of one group with the same reason make one item."""

    group: int
    kind: int | None
    decision: Decision
    reason: str


def _trial_result(tried: TrialFound, at: Situation) -> TrialResult:
    errors = special.ndtri(tails(at.confidence)) * math.sqrt(tried.variance)
    return TrialResult(
        since=at.record.date(tried.start) or tried.start,
        running=tried.running,
        systems=len(tried.systems),
        factor=tried.factor,
        failures=Amount(math.exp(tried.log_ratio), *np.exp(tried.log_ratio + errors).tolist()),
    )


class _Adviser:
    def __init__(self, at: Situation, budget: float | None) -> None:
        self.at, self.record, self.budget = at, at.record, budget
        self.changes: list[tuple[Change, str]] = []  # each with why a longer interval would pay
        self.left: dict[_Left, list[int]] = defaultdict(list)
        self.trials: list[tuple[_Left, Array, Batch, Trial]] = []
        self.readers = [TrialReader(at.record, each, at.model.last, PRIORS) for each in at.kinds]
        self.tried: dict[tuple[int, int], TrialFound] = {}  # by system and kind
        self.weighed: list[Scales] = []
        self.disbelieved = np.zeros(len(at.record), bool)
        self.ratios = np.full((len(at.record), len(at.all_kinds)), np.nan)
        self.judged, self.helped = np.zeros((2, *self.ratios.shape), bool)

    def _key(self, systems: Array, kind: int | None, decision: Decision, reason: str) -> _Left:
        return _Left(int(self.record.groups[systems[0]]), kind, decision, reason)

    def leave(self, systems: Array, kind: int | None, decision: Decision, reason: str) -> None:
        if len(systems):
            self.left[self._key(systems, kind, decision, reason)] += systems.tolist()

    def _batches(self, members: Array, kind: int, tried: TrialFound | None) -> list[Batch]:
        """Return them by size. Where PM goes by use, only a trial's arms are known to differ."""
        programme = self.at.programmes[kind]
        numbers = 2 * programme.batches[members]
        if tried and tried.running:
            numbers += np.isin(members, tried.systems) & (programme.basis[members] == USE)
        distinct, sizes = np.unique(numbers, return_counts=True)
        return [
            batch_of(self.record, programme, kind, members[numbers == number])
            for number in distinct[np.argsort(-sizes, kind="stable")]
        ]

    def judge_pm(self, judged: Judged, kind: int) -> None:
        at, (wear, found), programme = self.at, judged, self.at.programmes[kind]
        members = wear.cohort.members
        self.helped[members, kind] = found.of_pm(kind).verdict == "helps"
        # An asset on trial may seem to have lapsed, and still belongs to its arm.
        serviced = members[at.active[members] & np.isfinite(programme.last[members])]
        members = serviced[programme.batches[serviced] >= 0]
        if not len(members) or wear.law.r_hat > WORST_R_HAT:
            return
        self.judged[members, kind] = True
        state, helps = (
            wary_state(wear, slice(kind, kind + 1), DRAWS),
            found.of_pm(kind).verdict == "helps",
        )
        prices = {"a failure": at.failure_price, "this PM": at.pm_prices[kind]}
        missing = [name for name, price in prices.items() if not price.sound[members].all()]
        tried = self.readers[kind].of(serviced)
        self.tried |= {(each, kind): tried for each in members.tolist() if tried}
        batches = self._batches(members, kind, tried)
        holds = functools.cache(lambda: holds_later(wear, PRIORS))
        # Without prices the commonest interval speaks for all, as none of them is to be changed.
        for batch in batches[: 1 if missing else None]:
            blur = reasons.blur(batch.basis == USE, bool(programme.murky[members].any()), found)
            if blur and missing and not helps:
                self.leave(members, kind, "cannot_tell", blur)
                continue
            options = options_for(at, wear, state, batch, bool(blur), tried)
            ratio = None if found.wear.verdict == "no_wear" else break_even(options, batch.present)
            self.ratios[members if missing else batch.systems, kind] = ratio or np.nan
            if missing:
                reason = reasons.without_costs(" and of ".join(missing), ratio, found, helps)
                self.leave(members, kind, "cannot_tell", reason)
                continue
            running = tried if tried and tried.running else None
            if running and batch.basis == USE:
                options = options._replace(others=[other_arm(options.others, batch, running)])
            self.weighed.append(scales := Scales(at, batch, options))
            if running and (back := scales.way_back(running)):
                self.changes.append((back, reasons.TRIAL_OVER))
                continue
            changes = scales.changes(helps or bool(blur and tried), self.budget is not None)
            # Two doubts on one side are too many: hidden wear, and a failure's unpriced losses.
            if blur and not at.failure_price.whole[batch.systems].all():
                changes = [each for each in changes if each.decision == "shorten"]
            # On blurred records, neither a longer interval nor a tried one rests on the law.
            by_law = [x for x in changes if not blur or (x.decision == "shorten" and not tried)]
            if by_law and not holds():
                self.leave(batch.systems, kind, "cannot_tell", reasons.LAW_FAILED)
                self.disbelieved[members] = True
                continue
            cause = reasons.cause(bool(blur), bool(tried), helps, found)
            self.changes += [(change, cause) for change in changes]
            taken = [each.present for each in batches if each is not batch]
            self._judge_the_rest(scales, changes, helps, blur, None if running else taken)

    def _judge_the_rest(
        self,
        scales: Scales,
        changes: list[Change],
        helps: bool,
        blur: str,
        taken: list[float] | None,
    ) -> None:
        """`taken` are the group's other intervals. It is None while a trial runs."""
        batch = scales.batch
        among = ~np.isin(batch.systems, [each for own in changes for each in own.systems])
        if not len(systems := batch.systems[among]):
            return
        # A costly PM that is not known to help has not been shown to be worth keeping.
        if not blur and scales.is_settled(among) and (helps or scales.is_small(among)):
            self.leave(systems, batch.kind, "keep", reasons.for_keeping(helps))
        elif scales.is_trifling(among):
            self.leave(systems, batch.kind, "keep", reasons.TRIFLING)
        elif taken is None:
            self.leave(
                systems, batch.kind, "cannot_tell", f"{blur} {reasons.TRIAL_GOES_ON}".strip()
            )
        elif not changes and (trial := scales.trial(among, taken, bool(blur))):
            key = self._key(systems, batch.kind, "cannot_tell", blur)
            self.trials.append((key, systems, batch, trial))
        else:
            self.leave(systems, batch.kind, "cannot_tell", blur or reasons.IN_DOUBT)

    def explain_the_rest(self, is_mixed: Array) -> None:
        at, record = self.at, self.record
        done = np.array([record.totals(record.actions == each) > 0 for each in at.all_kinds])
        for group in np.unique(record.groups[at.active]):
            members = record.members[group][at.active[record.members[group]]]
            priced = np.isfinite(at.replacement_prices[members]).any()
            if priced and is_mixed[group]:
                self.leave(members, REPLACEMENT, "cannot_tell", reasons.MIXED)
            elif priced:
                self.leave(members[at.catch_alls[members]], REPLACEMENT, "cannot_tell", CATCH_ALL)
            if not len(done) or not done[:, members].any():
                self.leave(members, None, "cannot_tell", reasons.NO_PM)
            for kind, had in enumerate(done):
                rest = members[had[members] & ~self.judged[members, kind]]
                if kind >= at.kinds_judged:
                    self.leave(rest, kind, "cannot_tell", reasons.RARE_KIND)
                    continue
                own = at.programmes[kind]
                timed, lapsed = own.batches[rest] >= 0, own.lapsed[rest]
                self.leave(rest[timed], kind, "cannot_tell", reasons.TOO_FEW)
                helped = self.helped[rest, kind]
                self.leave(rest[lapsed & helped], kind, "cannot_tell", reasons.LAPSED_BUT_HELPED)
                self.leave(rest[lapsed & ~helped], kind, "cannot_tell", reasons.LAPSED)
                self.leave(rest[~timed & ~lapsed], kind, "cannot_tell", reasons.IRREGULAR)

    def item(self, systems: Array, key: _Left, batch: Batch | None = None) -> Advice:
        """Return an item that changes nothing. It names an interval if the systems share one."""
        record, kind, action = self.record, key.kind, "pm"
        if kind == REPLACEMENT:
            action = "replacement"
        elif kind is not None:
            action = record.fleet.action_name(self.at.all_kinds[kind]) or action
        names = sorted(record.ids[each] for each in systems)
        item = Advice(
            id=hashlib.sha256(orjson.dumps([action, names])).hexdigest()[:12],
            group=record.group_names[key.group],
            systems=names,
            action=action,
            decision=key.decision,
            saving=Amount(0.0, 0.0, 0.0),
            reason=key.reason,
        )
        if kind is None or not 0 <= kind < len(self.at.programmes):
            return item
        programme, ratios = self.at.programmes[kind], self.ratios[systems, kind]
        if tried := self.tried.get((int(systems[0]), kind)):
            item.trial_result = _trial_result(tried, self.at)
        if np.isfinite(ratios).any():
            item.break_even_ratio = float(np.nanmedian(ratios))
        numbers, bases = (np.unique(x[systems]) for x in (programme.batches, programme.basis))
        if len(bases) == 1 and numbers[0] >= 0:
            item.basis = BASES[bases[0]]
        if len(numbers) == 1 and numbers[0] >= 0:
            batch = batch or batch_of(record, programme, kind, systems)
            item.present_every = batch.in_time(batch.present, record.fleet)
            item.present_every_meter = batch.present if batch.basis == METER else None
            if key.decision == "keep":
                item.every, item.every_meter = item.present_every, item.present_every_meter
                item.factor = 1.0
        return item

    def adopted(self, change: Change, cause: str, chosen: Array) -> Advice:
        systems, total, batch = change.systems[chosen], change.savings[chosen].sum(0), change.batch
        key = self._key(systems, batch.kind if batch else REPLACEMENT, change.decision, "")
        item = replace(
            self.item(systems, key, batch),
            saving=as_amount(total.mean(), total, self.at.confidence),
            # The law itself may be wrong, so no saving is certain.
            probability_of_saving=min(float(np.mean(total > 0)), _MOST_CERTAIN),
            outlay=float(change.outlays[chosen].sum()),
        )
        failures = change.failures[chosen].sum(0)
        if batch is None or change.every is None:
            item.reason = reasons.for_replacing(failures)
            return item
        item.factor = change.every / batch.present
        item.every = batch.in_time(change.every, self.record.fleet)
        item.every_meter = change.every if batch.basis == METER else None
        item.reason = reasons.for_change(item, failures, self.record.fleet, cause, batch)
        if item.decision == "lengthen" and not self.at.failure_price.whole[systems].all():
            item.reason += f" {reasons.REPAIR_ALONE}"
        return item

    def _pass_over(self, pairs: list[tuple[Change, Array]]) -> set[int]:
        """Explain the changes that were not chosen. Return the systems that are to be replaced."""
        kinds = [change.batch.kind if change.batch else REPLACEMENT for change, _ in pairs]
        taken = {
            each: kind
            for (change, chosen), kind in zip(pairs, kinds, strict=True)
            for each in change.systems[chosen].tolist()
        }
        passed = {
            (each, kind)
            for (change, chosen), kind in zip(pairs, kinds, strict=True)
            for each in change.systems[~chosen].tolist()
            if taken.get(each) != kind
        }
        for each, kind in sorted(passed):
            reason = reasons.ONE_AT_A_TIME if each in taken else OVER_BUDGET
            self.leave(np.array([each]), kind, "keep", reason)
        return {each for each, kind in taken.items() if kind == REPLACEMENT}

    def items(self) -> list[Advice]:
        changes = [change for change, _ in self.changes]
        chosen = funded(changes, self.budget)
        changed = [
            self.adopted(*pair, own)
            for pair, own in zip(self.changes, chosen, strict=True)
            if own.any()
        ]
        replaced, unchanged = self._pass_over(list(zip(changes, chosen, strict=True))), []
        for key, systems, batch, trial in self.trials:
            unchanged.append(item := replace(self.item(systems, key, batch), trial=trial))
            item.reason = reasons.for_trial(item, self.record.fleet, batch)
        for key, members in self.left.items():
            if staying := sorted(set(members) - replaced):
                unchanged.append(self.item(np.array(staying), key))
        for item in (*changed, *unchanged):
            item.reason += f" {reasons.of_trial(item.trial_result)}" if item.trial_result else ""
        changed.sort(key=lambda item: -item.saving.mean)
        unchanged.sort(key=lambda x: (x.trial is None, x.decision != "keep", -len(x.systems)))
        return changed + unchanged


def advise(lives: Lives, laws: list[Judged], budget: float | None) -> Advised:
    """Return the decisions, the largest saving first."""
    adviser = _Adviser(lives.at, budget)
    for judged in laws:
        for kind in range(lives.at.kinds_judged):
            adviser.judge_pm(judged, kind)
    adviser.changes += [(change, "") for change in replacements(lives)]
    adviser.explain_the_rest(lives.renewal.is_mixed)
    return Advised(adviser.items(), adviser.weighed, adviser.tried, adviser.disbelieved)
