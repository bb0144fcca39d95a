"""Numbers and names as a planner would say them."""

import calendar
import math
from collections.abc import Sequence
from datetime import date

from virtage.histories.calendar import UNITS_PER_DAY
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.result import Advice

# Each has its days, and the fewest and the most of it that are said so.
_PLAIN_UNITS = ("year", 365, 2, 99), ("month", 30, 2, 24), ("week", 7, 2, 12)


def rounded(value: float, digits: int = 2) -> str:
    if not value:
        return "0"
    if not 1e-3 <= abs(value) < 1e15:
        return f"{value:.1e}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, places):,.{max(places, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def signed(value: float) -> str:
    size = rounded(abs(value), 1 + (abs(value) >= 1)) if abs(value) >= 0.05 else "0"
    return size if size == "0" else ("+" if value > 0 else "\N{MINUS SIGN}") + size


def years(length: float) -> str:
    return count(max(12 * length, 1), "month") if length < 1.96 else f"{rounded(length)} years"


def figures(value: Amount) -> tuple[str, str, str]:
    """The lower end, the mean and the upper end, with no more digits than the range leaves."""
    digits = 2 + (value.upper - value.lower < 0.2 * abs(value.mean) and abs(value.mean) >= 100)
    mean = value.mean if abs(value.mean) >= 0.05 else 0.0
    return (
        rounded(value.lower, digits),
        rounded(mean, digits - (abs(mean) < 1)),
        rounded(value.upper, digits),
    )


def amount(value: Amount) -> str:
    lower, mean, upper = figures(value)
    return mean if lower == upper else f"{mean} ({lower} to {upper})"


def count(number: float, noun: str, plural: str | None = None) -> str:
    return f"{number:,.0f} {noun if round(number) == 1 else plural or noun + 's'}"


def span(length: float, unit: str | None) -> str:
    figure = f"{length:,.0f}" if 10 <= length < 1e15 else rounded(length)
    if unit is None:
        return f"{figure} {'unit' if figure == '1' else 'units'} of time"
    return f"{figure} {unit.removesuffix('s') if figure == '1' else unit}"


def interval(item: Advice, factor: float, unit: str | None, meter_unit: str | None) -> str:
    """Return so many times an item's present interval, as it would be scheduled."""
    if item.present_every_meter:
        return f"{rounded(factor * item.present_every_meter, 3)} {meter_unit or 'on the meter'}"
    length = factor * (item.present_every or 0)
    days = round(length / UNITS_PER_DAY[unit], 6) if unit in UNITS_PER_DAY else math.nan
    for name, size, fewest, most in _PLAIN_UNITS:
        if not days % size and fewest <= days / size <= most:
            return count(days / size, name)
    if days == 365:
        return "12 months"
    return span(length, unit)


def clock_unit(clock: str, unit: str | None, meter_unit: str | None) -> str:
    """Return the words that follow an age on this clock."""
    return meter_unit or "on the meter" if clock == "meter" else unit or "units of time"


def shape(value: Amount) -> str:
    return f"{value.mean:.1f} ({value.lower:.1f} to {value.upper:.1f})"


def chance(probability: float) -> str:
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if 0 < probability < 0.01 else f"{probability:.0%}"


def day(iso_date: str) -> str:
    when = date.fromisoformat(iso_date)
    return f"{when.day} {month(when.month)[:3]} {when.year}"


def month(number: int) -> str:
    return calendar.month_name[number]


def listing(names: Sequence[str], most: int = 3) -> str:
    parts = [*names[:most], *([f"{len(names) - most:,} more"] if len(names) > most else [])]
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)
