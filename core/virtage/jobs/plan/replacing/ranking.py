"""The ranked list of what to replace, with how sure each place is."""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.fields import finite
from virtage.jobs.plan import words
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.ranges import as_amounts
from virtage.jobs.plan.replacing.capital import YEARS
from virtage.jobs.plan.replacing.lives import Lives
from virtage.jobs.plan.replacing.result import CapitalYear, Replacement
from virtage.plant.draws import tails
from virtage.plant.use import Meters

LISTED, _RIVALS, _PAST_YEARS = 500, 3_000, 3
_FIRST_FEW = 40


class Ranking(NamedTuple):
    lines: list[Replacement]
    in_money: bool
    by_price: bool  # whether new assets differ in price
    running: int  # how many assets were ranked


def _past(lives: Lives) -> tuple[Array, Array, Array | None]:
    """Return each system's whole years on record, and its failures and their cost in each."""
    record, year = lives.at.record, lives.at.year
    back = np.floor((-record.times + record.slack) / year)
    chosen = [record.failed & (back == each) for each in range(_PAST_YEARS)][::-1]
    whole = np.floor(-lives.at.model.first / year + 0.01).clip(0, _PAST_YEARS).astype(int)
    counts = np.transpose([record.totals(each) for each in chosen]).astype(int)
    if record.fleet.costs is None:
        return whole, counts, None
    costs = np.nan_to_num(record.fleet.costs[record.events])
    return whole, counts, np.transpose([record.totals(each, costs[each]) for each in chosen])


def _figure(value: float) -> str:
    return words.rounded(value, 1 + (value >= 1)) if value >= 0.01 else "under 0.01"


def _kept_and_new(kept: Amount, excess: Amount) -> list[str]:
    return [_figure(kept.mean), _figure(kept.mean - excess.mean)]


def _reason(line: Replacement, lives: Lives, system: int) -> str:
    at, group = lives.at, lives.at.model.groups[system]
    facts = [] if line.age_years is None else [f"is {words.years(line.age_years)} old"]
    if line.meter is not None:
        facts.append(
            f"has run {words.rounded(line.meter, 3)} {at.record.fleet.meter_unit or 'on its meter'}"
        )
    if past := line.past_failures:
        when = "the last year" if len(past) == 1 else f"the last {len(past)} years"
        noun = "failure" if past == [1] else "failures"
        facts.append(f"had {words.listing([f'{x:,}' for x in past])} {noun} in {when}")
    found = [f"It {words.listing(facts)}."] if facts else []
    now, new = _kept_and_new(line.failures_ahead, line.excess_failures)
    text = f"Next year expect {now} failures, against {new} for an average new one"
    if line.cost_ahead and line.excess_cost:
        text += "; they cost {} and {}".format(*_kept_and_new(line.cost_ahead, line.excess_cost))
    found.append(f"{text}.")
    if (
        lives.renewal.is_mixed[group]
        and (like_it := lives.fresh[system, 0]) > lives.average[system, 0]
    ):
        found.append(
            f"Its group holds unlike equipment, and a new one like it may have {_figure(like_it)}."
        )
    if at.criticality[system] != 1:
        found.append(f"Its failures count {words.rounded(at.criticality[system])} times.")
    if line.payback_years is not None:
        found.append(f"A new one would pay for itself in about {words.years(line.payback_years)}.")
    elif line.cost_ahead and np.isfinite(at.replacement_prices[system]):
        found.append(f"A new one would not pay for itself within {lives.limits[group]} years.")
    return " ".join(found)


def ranking(lives: Lives) -> Ranking:
    """Rank the assets in service by money, if most failures have a price, and else by failures."""
    at, record, model = lives.at, lives.at.record, lives.at.model
    real, curves = np.flatnonzero(at.is_real), lives.renewal.curves
    priced = at.failure_price.sound & np.isfinite(lives.prices)
    in_money = bool(2 * (lives.kept[real, 0] @ priced[real]) > lives.kept[real, 0].sum())
    old, new = at.criticality, at.criticality
    if in_money:
        # An asset with no price of its own is ranked at the plant's.
        usual = np.average(lives.prices[priced], weights=lives.kept[priced, 0] + 1e-300)
        old, new = (
            np.where(priced, x, usual * at.criticality) for x in (lives.prices, lives.new_prices)
        )
    per = at.replacement_prices if (at.replacement_prices[real] > 0).all() else np.ones(len(record))
    scores = (lives.kept[:, 0] * old - lives.average[:, 0] * new) / per
    rivals = real[np.argsort(-scores[real], kind="stable")[:_RIVALS]]
    if not len(rivals):
        return Ranking([], in_money, False, 0)
    (kept, fresh), doubts = lives.first_year(rivals, False), lives.price_doubts(rivals) ** in_money
    keeping = kept * old[rivals, None] * doubts
    excess = keeping - fresh * new[rivals, None] * doubts
    places = np.argsort(np.argsort(-excess / per[rivals, None], 0), 0)[:LISTED] + 1
    # Beyond the rivals' last place, an asset could be anywhere.
    places[places > 0.9 * _RIVALS] = len(real)
    bounds = np.quantile(places, tails(at.confidence), 1, method="inverted_cdf").T.tolist()
    figures = [
        as_amounts(each[:LISTED].mean(1), each[:LISTED].T, at.confidence)
        for each in (kept, kept - fresh, keeping, excess)
    ]
    meters, (whole, counts, costs) = Meters(record, model.use), _past(lives)
    readings, lines = meters.at(np.zeros(len(record))), []
    for place, system in enumerate(rivals[:LISTED].tolist()):
        shown, years = in_money and priced[system], slice(_PAST_YEARS - whole[system], None)
        line = Replacement(
            system=record.ids[system],
            group=record.group_names[model.groups[system]],
            rank=place + 1,
            rank_lower=min(bounds[place][0], place + 1),
            rank_upper=max(bounds[place][1], place + 1),
            age_years=round(curves.ages[system] * model.year / at.year, 1)
            if curves.known[system]
            else None,
            meter=finite(readings[system].round()),
            yearly_use=finite((meters.paces[system] * at.year).round()),
            past_failures=counts[system, years].tolist(),
            past_costs=None if costs is None else costs[system, years].tolist(),
            failures_ahead=figures[0][place],
            excess_failures=figures[1][place],
            cost_ahead=figures[2][place] if shown else None,
            excess_cost=figures[3][place] if shown else None,
            payback_years=lives.payback(system) if shown else None,
            reason="",
        )
        line.reason = _reason(line, lives, system)
        lines.append(line)
    return Ranking(lines, in_money, bool(np.ptp(per[real])), len(real))


def _of_capital(capital: list[CapitalYear]) -> str:
    if not (count := sum(len(each.systems) for each in capital)):
        if any(each.waiting for each in capital):
            return "Some replacements would pay, but the yearly budget covers none of them."
        return (
            f"At these prices, repairs alone pay for no replacement within {YEARS} years. If money "
            "is set aside for other reasons, spend it from the top of the list."
        )
    text = (
        f"Over {YEARS} years, {words.count(count, 'replacement')} should pay, for "
        f"{words.rounded(sum(each.outlay for each in capital), 3)} in all: "
        f"{len(capital[0].systems):,} in the first year"
    )
    waiting = f", when the budget keeps {capital[0].waiting:,} more waiting" * bool(
        capital[0].waiting
    )
    return f"{text}{waiting}. That is by expected cost; the actions name only the sure ones."


def ranking_in_words(found: Ranking, capital: list[CapitalYear], lives: Lives) -> list[str]:
    """Say how the list is ordered, how sure it is, and what the capital plan holds."""
    if not found.lines:
        return []
    at, what = lives.at, "repair cost" if found.in_money else "failures"
    sentences = [
        f"Assets are ranked by their {what} in the next year, beyond an average new one's."
    ]
    sentences[0] += " That is divided by the new one's price." * found.by_price
    if found.running > LISTED:
        sentences[0] += f" The first {LISTED} of {found.running:,} are listed."
    few = min(_FIRST_FEW, found.running // 4)
    if few > 1:
        sure = sum(each.rank_upper <= 2 * few for each in found.lines[:few])
        sentences.append(
            f"Of the first {few}, {sure or 'none'} surely belong among the first {2 * few}."
        )
    if accounts := sorted(at.record.ids[x] for x in np.flatnonzero(at.active & at.catch_alls)):
        sentences.append(f"Left out, as perhaps no single asset: {words.listing(accounts)}.")
    if capital:
        return [*sentences, _of_capital(capital)]
    missing = ["the price of a new asset"] * bool(np.isnan(at.replacement_prices).all())
    missing += ["the cost of a failure"] * (not found.in_money)
    needed = " and ".join(missing or ["both prices for one group"])
    return [*sentences, f"Paybacks and a capital plan need {needed}."]
