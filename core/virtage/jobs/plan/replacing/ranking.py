"""The ranked list of what to replace, with how sure each place is."""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.errors import quoted
from virtage.fields import finite
from virtage.jobs.plan import words
from virtage.jobs.plan.budget.past import years_earlier
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.ranges import as_amounts
from virtage.jobs.plan.replacing.lives import Lives
from virtage.jobs.plan.replacing.result import CapitalYear, Replacement
from virtage.jobs.plan.summary import of_capital
from virtage.plant.draws import tails
from virtage.plant.use import Meters

LISTED, _RIVALS, _PAST_YEARS = 500, 3_000, 3
_FIRST_FEW = 40
_BUSY, _MOST_SERVICED = 50, 0.8
"""So many failures and no PM, in a group where this share have had one, hint at an account."""


class Ranking(NamedTuple):
    lines: list[Replacement]
    in_money: bool
    by_price: bool  # whether new assets differ in price
    running: int  # how many assets were ranked


def _past(lives: Lives) -> tuple[Array, Array, Array | None]:
    """Return each system's whole years on record, and its failures and their cost in each."""
    record, year = lives.at.record, lives.at.year
    edges = -year * np.arange(_PAST_YEARS + 1.0)[::-1]
    if record.today is not None:
        edges = np.hstack(
            [years_earlier(record, np.zeros(1), x) for x in range(_PAST_YEARS, -1, -1)]
        )
    places = np.searchsorted(edges, record.times - record.slack) - 1
    chosen = [record.failed & (places == each) for each in range(_PAST_YEARS)]
    whole = np.floor(-lives.at.model.first / year + 0.01).clip(0, _PAST_YEARS).astype(int)
    counts = np.transpose([record.totals(each) for each in chosen]).astype(int)
    if record.fleet.costs is None:
        return whole, counts, None
    costs = np.nan_to_num(record.fleet.costs[record.events])
    return whole, counts, np.transpose([record.totals(each, costs[each]) for each in chosen])


def _unserviced(lives: Lives) -> Array:
    """Tell by system whether it fails often, and lacks the PM that its group gets."""
    record, active = lives.at.record, lives.at.active
    serviced = record.totals(~record.failed) > 0
    shares = record.by_group(1.0 * (active & serviced)) / record.by_group(1.0 * active).clip(1)
    busy = record.totals(record.failed) >= _BUSY
    return np.asarray(busy & ~serviced & (shares[record.groups] >= _MOST_SERVICED))


def _figure(value: float) -> str:
    return words.rounded(value, 1 + (value >= 1)) if value >= 0.01 else "under 0.01"


def _kept_and_new(kept: Amount, excess: Amount) -> list[str]:
    return [_figure(kept.mean), _figure(kept.mean - excess.mean)]


def _reason(line: Replacement, lives: Lives, system: int, is_unserviced: bool) -> str:
    at, group = lives.at, lives.at.model.groups[system]
    facts = []
    if line.age_years is not None:
        facts.append(f"is {words.years(line.age_years)} old" if line.age_years else "is new")
    if line.meter is not None:
        facts.append(
            f"has run {words.rounded(line.meter, 3)} {at.record.fleet.meter_unit or 'on its meter'}"
        )
    if past := line.past_failures:
        when = "the last year" if len(past) == 1 else f"the last {len(past)} years"
        counts = words.listing([f"{x:,}" for x in past]) if any(past) else "no"
        facts.append(f"had {counts} {'failure' if past == [1] else 'failures'} in {when}")
    found = [f"It {words.listing(facts)}."] if facts else []
    now, new = _kept_and_new(line.failures_ahead, line.excess_failures)
    text = (
        f"Next year expect {now} failure{'s' * (now != '1')}, against {new} for an average new one"
    )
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
    if is_unserviced:
        found.append("Unlike its group it has had no PM, so check that it is one asset.")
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
    readings, unserviced = meters.at(np.zeros(len(record))), _unserviced(lives)
    lines = []
    for place, system in enumerate(rivals[:LISTED].tolist()):
        shown, years = in_money and priced[system], slice(_PAST_YEARS - whole[system], None)
        line = Replacement(
            system=record.ids[system],
            group=record.group_names[model.groups[system]],
            rank=place + 1,
            rank_lower=min(bounds[place][0], place + 1),
            rank_upper=max(bounds[place][1], place + 1),
            age_years=round(curves.ages[system] * model.year / at.year, 1)
            if curves.known[system] and record.has_unit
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
        line.reason = _reason(line, lives, system, unserviced[system])
        lines.append(line)
    return Ranking(lines, in_money, bool(np.ptp(per[real])), len(real))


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
            f"Of the first {few}, {words.count(sure, 'is', 'are')} sure to belong among the first "
            f"{2 * few}; each place has its range."
            if sure
            else "The assets differ so little that the order is rough; see each place's range."
        )
    if not any(each.is_clear for each in found.lines):
        sentences.append("No asset clearly fails more than a new one would.")
    if dated := lives.renewal.curves.dated:
        sentences.append(f"Ages are taken from {words.listing(list(map(quoted, dated)))}.")
    if not at.record.has_unit:
        sentences.append(f"A year is taken as {words.span(at.year, None)}.")
    if accounts := sorted(at.record.ids[x] for x in np.flatnonzero(at.active & at.catch_alls)):
        sentences.append(f"Left out, as perhaps no single asset: {words.listing(accounts)}.")
    if capital:
        return [*sentences, of_capital(capital)]
    missing = ["the price of a new asset"] * bool(np.isnan(at.replacement_prices).all())
    missing += ["the cost of a failure"] * (not found.in_money)
    needed = " and ".join(missing or ["both prices for one group"])
    return [*sentences, f"Paybacks and a capital plan need {needed}."]
