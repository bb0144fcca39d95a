"""Which of a batch's other intervals pays, if any; and which is worth a trial."""

import dataclasses
import math

import numpy as np

from virtage.arrays import Array
from virtage.futures.prudence import SURE, WORTHWHILE, is_unlikely_to_pay, safe_part
from virtage.jobs.plan.advice.choices import DRAWS, Change, Situation
from virtage.jobs.plan.advice.options import Option, Options, is_on_trial, other_arm
from virtage.jobs.plan.costing import Quote
from virtage.jobs.plan.result import Trial
from virtage.plant.batches import Batch
from virtage.plant.grids import gamma_factors
from virtage.plant.priors import PRIORS
from virtage.plant.trials import TrialFound, drawn_for_trial

_SMALL_PART, _MOST_ITEMS = 0.2, 2
_LONGEST_TRIAL, _GOING_BADLY = 36, 0.7
_YEARS_OF_GAIN, _WORTH_A_TRIAL = 5, 0.04
"""The second is what a trial must be expected to save, as a share of the assets' cost."""


def _drawn(price: Quote, systems: Array, rng: np.random.Generator) -> Array:
    error = float(np.mean(price.error[systems] / np.maximum(price.mean[systems], 1e-300)))
    return np.asarray(price.mean[systems, None] * gamma_factors(np.full(DRAWS, error**2), rng))


class Scales:
    """Weighs one batch's options in money. The arrays are a year's, by system and draw."""

    def __init__(self, at: Situation, batch: Batch, options: Options) -> None:
        self.at, self.batch, self.options = at, batch, options.others
        rng, self.rates = np.random.default_rng(1), at.rates[batch.systems]
        self.failure, self.pm = (
            _drawn(x, batch.systems, rng) for x in (at.failure_price, at.pm_prices[batch.kind])
        )
        self.upkeep = self.pm * options.pm
        self.present = self.failure * self.rates + self.upkeep
        self.savings, self.never = list(map(self.saving, self.options)), options.never
        # A change must save a PM's price within some years, and more than a sliver of the plant's.
        self.least = max(float(self.pm.mean()) / _YEARS_OF_GAIN, at.least_saving)

    def saving(self, option: Option) -> Array:
        """Return what the option saves a year, by system and draw."""
        return np.asarray(-(self.failure * option.added_failures + self.pm * option.added_pm))

    def _change(self, option: Option, saving: Array, among: Array) -> Change | None:
        """Return the change for those of these systems that it suits, if it is sure to pay."""
        suits = safe_part(saving, self.present, among)
        total, cost = saving[suits].sum(0), self.present.mean(1).sum()
        if np.mean(total > 0) < SURE or total.mean() < max(WORTHWHILE * cost, self.least):
            return None
        return self._made(option, saving, suits)

    def _made(self, option: Option, saving: Array, suits: Array) -> Change:
        after = np.maximum((self.rates + option.added_failures).mean(1), 0)
        return Change(
            decision="lengthen" if option.every > self.batch.present else "shorten",
            systems=self.batch.systems[suits],
            savings=saving[suits],
            outlays=np.maximum((self.pm * option.added_pm).mean(1), 0)[suits],
            failures=np.column_stack([self.rates.mean(1), after])[suits],
            batch=self.batch,
            every=option.every,
        )

    def changes(self, may_shorten: bool, every_option: bool) -> list[Change]:
        """Return the best change, and then the best for the assets that it does not suit.

        With `every_option`, milder and cheaper shortenings come too, for a budget to choose from.
        """
        left, changes = np.ones(len(self.rates), bool), []
        for _ in range(_MOST_ITEMS):
            found = [
                change
                for option, saving in zip(self.options, self.savings, strict=True)
                if (may_shorten or option.every > self.batch.present)
                and (change := self._change(option, saving, left))
            ]
            if not found:
                break
            best = max(found, key=lambda each: each.savings.sum())
            milder = every_option and best.decision == "shorten"
            changes.append(best)
            taken = np.isin(self.batch.systems, best.systems)
            for option, saving in zip(self.options, self.savings, strict=True):
                is_milder = milder and (best.every or 0) < option.every < self.batch.present
                if is_milder and (change := self._change(option, saving, taken)):
                    changes.append(dataclasses.replace(change, is_fallback=True))
            left &= ~taken
        return changes

    def way_back(self, trial: TrialFound) -> Change | None:
        """Return the change that ends a trial of this batch which is going badly, or has run out.

        To go back to what the others have is no new risk, so it need not be sure to pay.
        """
        if not self.options or not is_on_trial(self.batch, trial):
            return None
        saving = self.saving(option := other_arm(self.options, self.batch, trial))
        has_run_out = -12 * trial.start / self.at.year >= _LONGEST_TRIAL
        if saving.sum() <= 0 or np.mean(saving.sum(0) > 0) < (0.5 if has_run_out else _GOING_BADLY):
            return None
        return self._made(option, saving, np.ones(len(saving), bool))

    def is_small(self, among: Array) -> bool:
        """Tell whether this PM is a small part of these systems' cost."""
        return bool(self.upkeep[among].sum() < _SMALL_PART * self.present[among].sum())

    def is_settled(self, among: Array) -> bool:
        """Tell whether no other interval is likely to cost these systems clearly less."""
        cost = self.present[among].sum(0)
        return all(is_unlikely_to_pay(each[among].sum(0), cost) for each in self.savings)

    def is_trifling(self, among: Array) -> bool:
        """Tell whether neither halving their PM nor their failures would be worth a change."""
        costs = self.upkeep[among].sum(0), (self.failure * self.rates)[among].sum(0)
        return all(each.mean() / 2 < self.least for each in costs)

    def trial(self, among: Array, taken: list[float], blurred: bool) -> Trial | None:
        """Return the trial that is expected to teach most, unless such an interval is `taken`.

        It lasts until the failures would show, at two standard errors, the rise or fall that just
        cancels the change in the cost of PM. On `blurred` records, less PM is not tried unless the
        price of a failure is whole.
        """
        at, systems, best = self.at, self.batch.systems[among], None
        worth = max(_WORTH_A_TRIAL * self.present[among].mean(1).sum(), self.least)
        drawn = drawn_for_trial(at.record, systems)
        may_lengthen = not blurred or at.failure_price.whole[systems].all()
        for option in (x for x in self.options if may_lengthen or x.every < self.batch.present):
            saving = self.saving(option._replace(added_failures=option.likely_failures))
            total, failures = saving[among].sum(0), self.rates[among].mean(1).sum() / 2
            shift = (self.pm * option.added_pm)[among].sum() / max(
                (self.failure * self.rates)[among].sum(), 1e-300
            )
            needed = 4 / max(math.log(max(1 - shift, 0.1)) ** 2, 1e-9)
            factor = option.every / self.batch.present
            cycles = 2 * factor * np.median(at.schedule.intervals[systems, self.batch.kind])
            months = 12 * max(needed / max(failures, 1e-300), cycles / at.year)
            # Half the assets bear any loss while it lasts, and all keep a gain for some years.
            gain = total.clip(0).mean() + total.clip(max=0).mean() * months / 24 / _YEARS_OF_GAIN
            if (
                gain > worth
                and months <= _LONGEST_TRIAL
                and max(factor, 1 / factor) > PRIORS.mildest_trial
                and len(systems) >= PRIORS.fewest_for_a_trial
                and not any(abs(math.log(option.every / each)) < 0.2 for each in taken)
            ):
                lowest, highest = np.quantile(total, [1 - SURE, SURE]).tolist()
                worth = gain
                best = Trial(
                    systems=sorted(at.record.ids[each] for each in drawn),
                    factor=factor,
                    months=3 * math.ceil(max(months, 12 * PRIORS.shortest_trial) / 3),
                    could_save=highest,
                    could_cost=max(-lowest, 0.0) * len(drawn) / len(systems),
                )
        return best
