"""How well a column would serve each purpose. A score above 0 makes it a candidate.

A name that a common system uses scores from `KNOWN` up, unless the cells belie it. Any other column
is judged by the words in its header, and by what it holds.
"""

import math

import numpy as np

from virtage.importing.cells.codes import SITE_CODE, mentions, order_status, work_type
from virtage.importing.cells.text import Concept, plain, text_of, tokens
from virtage.importing.columns import headers as h
from virtage.importing.columns.column import Column

KNOWN = 8.0
NAMED = 3.5
"""A column of assets that scores less was chosen by its cells alone."""
FALLBACK = 3.0
"""A column of dates that scores less does not date a row that the best one leaves blank."""
_BEFORE_OTHER_DATES = KNOWN + 1 - (h.DATES.index(h.OTHER_DATES[0]) - 0.5) / len(h.HEADERS["time"])
_STEADY = 0.8
_MOST_MODES = 300
SHORT_CODE = 4
_SHORT_HEADER, _SHORTEST_IDENTIFIER = 4, 2.5
_VAGUE_METERS = {"hours", "hrs", "km", "kms", "miles", "cycles"}
_SURE_METERS = Concept("odomet meter running operating engine", "smu odo")
_POSITIONS = ("position", "posicion", "posicao", "side", "seite", "lado", "cote")
_MOST_POSITIONS = 50
_QUANTITIES = ("qty", "qtd", "cantidad", "quantidade", "jumlah", "anzahl", "количество", "n")


def _known(column: Column, purpose: str) -> float:
    names = h.HEADERS[purpose]
    return KNOWN + 1 - names.index(column.name) / len(names) if column.name in names else 0.0


def is_steady(column: Column, assets: Column | None) -> bool:
    """Whether it describes the asset, and not the order."""
    share = column.steadiness(assets)
    return share is None or share >= _STEADY


def varies(column: Column, assets: Column | None) -> bool:
    share = column.steadiness(assets)
    return share is None or share < _STEADY


def is_work_types(column: Column) -> bool:
    return column.text_share(lambda text: work_type(text) or SITE_CODE.fullmatch(plain(text))) > 0.5


def kinds_of_work(column: Column) -> set[str]:
    """Return the meanings that its values plainly have."""
    texts = set(map(text_of, column.filled))
    return {meaning for text in list(texts)[:_MOST_MODES] if (meaning := work_type(text))}


def unit_of(text: str) -> str | None:
    """Return the unit of time that a header or a cell names."""
    return next((unit for unit, concept in h.TIME_UNITS.items() if text in concept), None)


def is_time_units(column: Column) -> bool:
    return column.text_share(lambda text: text.isalpha() and unit_of(text)) > 0.9


def is_statuses(column: Column) -> bool:
    return column.text_share(order_status) > 0.6 and not is_work_types(column)


def is_a_tag(column: Column) -> bool:
    """Tell whether its first value is a code with letters and digits."""
    text = text_of(column.filled[0])
    return not column.is_numbers and " " not in text and any(map(str.isdigit, text))


def is_a_quantity(column: Column) -> bool:
    """Tell whether it says how many there were. Those are small numbers, unlike identifiers."""
    small = column.is_numbers and column.length < _SHORTEST_IDENTIFIER
    return column.header in h.HOW_MANY or (column.header in h.NUMBER_OF and small)


def asset(column: Column) -> float:
    header, rows = column.header, len(column.filled)
    if score := _known(column, "asset"):
        if (column.name == "tag" and column.is_dates) or is_time_units(column):
            return 0.0
        # One value throughout may name the source system, or a unit of measure.
        return max(
            score
            - 4.5 * (column.name in h.LOCATIONS)
            - 4.6 * (column.distinct == 1 < rows and not is_a_tag(column))
            # A tag is often a position, which many orders leave out.
            - 0.9 * (column.name == "tag"),
            2.0,
        )
    if (
        column.is_dates
        or column.is_durations
        or column.length > 60
        or is_work_types(column)
        or is_statuses(column)
    ):
        return 0.0
    named = header in h.ASSET
    others = h.NOT_AN_ASSET, h.PERSON, h.SHIFT_OR_RANK, h.ORDER, h.DESCRIPTION, h.KIND, h.MODE
    if is_a_quantity(column) or any(
        header in each for each in (*others, h.COST, h.DOWNTIME, h.COMPONENT, h.METER)
    ):
        return 1.0 * (named and header in h.DESCRIPTION)
    identifies = header in h.IDENTIFIER or header in h.NAME or "№" in header
    # In a short extract of a large fleet, few assets come twice.
    most = 0.98 if identifies else 0.75
    repeats = 1 < column.distinct <= most * rows and 2 * rows > len(column.sample)
    score = NAMED * named + 1.2 * identifies
    if column.has_fractions:
        return 0.0
    if column.is_numbers and not score:
        # Counts and ratings are small numbers; identifiers are long, and all about as long.
        sizes = {len(str(cell).removesuffix(".0")) for cell in column.filled}
        repeats = repeats and min(sizes) >= max(max(sizes) - 1, 3) and 3 * column.distinct <= rows
    if not (repeats or named) or (column.is_flags and not (named and column.is_numbers)):
        return 0.0
    return (
        score
        + 1.0 * repeats
        + 1.0 * column.is_codes
        - 1.5 * column.is_prose
        - 2.5 * (named and 2 * rows < len(column.sample))
        + 0.15 * math.log(column.distinct)
    )


def holds_dates(column: Column) -> bool:
    """Under a date's header, serial numbers and 20240331 are dates too."""
    named = column.name in h.DATES or "date" in column.name
    return (
        column.is_dates
        or (
            (named or column.header in h.DATE)
            and bool(
                np.isfinite(column.sample_days).any()
                and np.isfinite(column.sample_days).sum() > len(column.filled) / 2
            )
        )
        or column.name in h.DATES
    )


def _day_count(column: Column) -> int:
    return len(np.unique(column.sample_days[np.isfinite(column.sample_days)]))


def _is_a_start(column: Column) -> bool:
    """A further word in the header, such as "previous" or "end", makes it another date."""
    bare = sum(len(word) > 2 for word in tokens(column.header)) <= 2
    return bare and len(column.filled) > _STEADY * len(column.sample)


def event_date(column: Column, dates: list[Column], assets: Column | None) -> float:
    header = column.header
    # The time at which rows were loaded takes few values, and an asset's own date one for each.
    if (
        5 * _day_count(column) <= max(map(_day_count, dates))
        and len(column.filled) >= 5 * _day_count(column) > 0
    ):
        return 0.5
    if column.name in h.CREATION_DATES:
        return 3.2
    if score := _known(column, "time"):
        return score
    # The failure's own time beats a bare "Date" or "Timestamp", which may be that of the entry.
    if mentions(header) == "CM" and header in h.FAILED and header in h.DATE and _is_a_start(column):
        return _BEFORE_OTHER_DATES
    if column.name in h.HEADERS["in_service"] + h.HEADERS["retired"] or any(
        header in each for each in (h.INSTALLED, h.RETIRED, h.RESTARTED, h.BUILT)
    ):
        if is_steady(column, assets):
            return 0.0
        # An asset that goes out of service again and again is failing, and not retiring.
        return 6.5 if header in h.FAILED else 2.0
    if header in h.NOT_WHEN or not varies(column, assets):
        return 1.0
    tiers = {6.5: h.FAILED, 6.0: h.BEGUN, 5.5: h.ENDED, 3.1: h.CREATED, 5.0: h.DATE}
    score = next((score for score, concept in tiers.items() if header in concept), 4.0)
    # A date that few orders have, such as that of reopening one, only stands in for a better.
    return score if 3 * len(column.filled) > len(column.sample) else FALLBACK


def age(column: Column) -> float:
    """A meter counts only where there are no dates, for "Hours" is as often the labour."""
    header = column.header
    if not column.is_numbers or header in h.COST or header in h.DOWNTIME:
        return 0.0
    if column.name in h.AGES:
        return 0.9 if column.is_durations else 7.5 - 0.1 * h.AGES.index(column.name)
    if column.name in h.METERS:
        return 2.9 - 0.01 * h.METERS.index(column.name)
    if column.is_flags or any(header in x for x in (h.IDENTIFIER, h.NAME, h.FROM, h.ORDER)):
        return 0.0
    if header in h.GAP or header in h.TO or header in h.AGE:
        return 1.9 if header in h.GAP else 2.2
    return 0.3 * (2 * column.distinct > len(column.filled))


def work_type_column(column: Column, assets: Column | None, asked: set[str]) -> float:
    header, understood = column.header, is_work_types(column)
    holds_asked = bool(asked) and column.text_share(lambda text: (plain(text) or text) in asked) > 0
    if (
        not holds_asked
        and column.text_share(lambda text: plain(text) in h.NO_VALUE) > 0.6
        and not column.is_flags
    ):
        return 0.0
    if score := _known(column, "type"):
        flag = column.name in h.BREAKDOWN_FLAGS + h.PLANNED_FLAGS
        if not (understood or holds_asked) and (
            not column.is_flags
            if flag
            else (
                assets
                and column.steadiness(assets) == 1
                and column.distinct > 1
                and header not in h.WORK
            )
        ):
            return 0.0
        return score
    named = header in h.KIND and header not in h.MODE and header not in h.ASSET
    if column.is_dates or (header in h.DESCRIPTION and not (named or holds_asked)):
        return 0.0
    # One word throughout, such as "Service", says nothing unless the header says that it is a type.
    understood &= named or column.distinct > 1 or header in h.WORK
    # A cause such as "bearing failure" is no type, unless others beside it are not repairs.
    if (
        understood
        and header not in h.STATUS
        and (header not in h.MODE or len(kinds_of_work(column)) > 1)
    ):
        return 5.0 + named - (header in h.MODE)
    if holds_asked:
        return 3.0 + named + column.text_share(lambda text: (plain(text) or text) in asked)
    return 2.0 * (named and header in h.WORK and column.distinct <= 50 and varies(column, assets))


def status(column: Column) -> float:
    understood = is_statuses(column)
    if score := _known(column, "status"):
        return score - 5 * (not column.text_share(order_status))
    if column.header in h.STATUS and not column.is_dates:
        return 6.0 if understood else 1.0 * (column.header not in h.ASSET and column.distinct <= 30)
    if column.header in h.DONE and column.is_flags:
        return 3.0
    return 4.0 * (
        understood
        and column.header not in h.MODE
        and column.header not in h.PERSON
        and column.header not in h.ACTION
        and column.distinct <= 30
        and column.length < 25
        and column.header not in h.DESCRIPTION
    )


def group(column: Column, assets: Column | None, dated: bool) -> float:
    """Beside ages, any other steady column is a covariate."""
    if score := _known(column, "group"):
        return score
    header = column.header
    if (
        not (dated and assets and header in h.GROUP and is_steady(column, assets))
        or column.is_dates
        or header in h.WORK
        or header in h.MODE
    ):
        return 0.0
    return 3.0 + (header in h.ASSET) + (header in h.KIND) - ("depart" in column.name)


def plant(column: Column) -> float:
    return 3.0 * (
        column.header in h.PLANT
        and column.header not in h.KIND
        and column.distinct > 1
        and not column.is_dates
    )


def asset_date(column: Column, assets: Column | None, purpose: str) -> float:
    """An "In Service Date" that differs on every row is the return from the workshop."""
    concept = {"in_service": h.INSTALLED, "retired": h.RETIRED, "restart": h.RESTARTED}[purpose]
    if not is_steady(column, assets):
        return 0.0
    known = _known(column, purpose) if purpose in h.HEADERS else 0.0
    return known or 3.0 * (column.header in concept and holds_dates(column))


def cost(column: Column) -> float:
    header = column.header
    if header not in h.COST or header in h.NOT_A_COST or not column.is_numbers:
        return 0.0
    return 4.0 + 2 * (header in h.TOTAL) + (len(tokens(header)) == 1) + 0.5 * ("act" in column.name)


def downtime(column: Column, of_stoppages: bool) -> float:
    """A mere duration is downtime only in a log of stoppages; elsewhere it is the labour."""
    header = column.header
    if (
        any(header in x for x in (h.COST, h.COUNT, h.LIFE, h.OTHER_UNITS))
        or not column.is_numbers
        or column.is_flags
    ):
        return 0.0
    # "Output after the outage" only mentions one.
    if len(tokens(header)) > _SHORT_HEADER and not unit_of(header) and header not in h.AGE:
        return 0.0
    stopped = header in h.DOWNTIME or (header in h.DURATION and header in h.FAILED)
    return 4.0 if stopped else 2.0 * (of_stoppages and header in h.DURATION)


def order(column: Column) -> float:
    """An order's number seldom repeats, and holds a digit."""
    header = column.header
    if header not in h.ORDER or header in h.KIND or column.is_dates or not column.is_codes:
        return 0.0
    if 5 * column.distinct < len(column.filled) or header in h.COST or header in h.METER:
        return 0.0
    digits = column.text_share(lambda text: len(text) > 1 and any(map(str.isdigit, text))) > 0.5
    whole = column.is_whole_numbers or not column.is_numbers
    return (digits and whole and header not in h.DURATION) * (
        2.0 + (header in h.WORK) + len(column.filled) / len(column.sample)
    )


def meter(column: Column, rising: float | None) -> float:
    """`rising` is the share of its changes within an asset that are rises, if it has enough."""
    header = column.header
    if header not in h.METER or header in h.COST or header in h.DOWNTIME:
        return 0.0
    # "Hours" is as often the labour, and "km" a trip.
    if not _VAGUE_METERS.isdisjoint(tokens(header)) and header not in _SURE_METERS:
        return 2.0 * (rising is not None and rising >= 0.85)
    return 4.0 + (rising or 0) if rising is None or rising >= 0.6 else 0.0


def count(column: Column) -> float:
    header = column.header
    if header not in h.COUNT or not column.is_whole_numbers or header in h.ORDER:
        return 0.0
    of_failures = header in h.FAILED or header in h.DOWNTIME
    alone = (
        len(tokens(header)) == 1 and header not in h.IDENTIFIER and column.name not in _QUANTITIES
    )
    # Numbers that never repeat are a running number, such as "Failure no".
    repeats = 2 * column.distinct <= len(column.filled) + 1
    return repeats * (4.0 if of_failures else 2.0 * alone)


def labels(column: Column, concept: Concept) -> float:
    """Score a column of names whose header says what they are."""
    if column.header not in concept or column.is_dates or column.is_flags:
        return 0.0
    return 3.0 - column.is_numbers - (column.header in h.DESCRIPTION)


def component(column: Column) -> float:
    counted = column.is_numbers or column.header in h.COST or column.header in h.IDENTIFIER
    return labels(column, h.COMPONENT) * (not counted and column.distinct <= _MOST_MODES)


def position(column: Column) -> float:
    """A position is often an asset's place, so only a bare header over a few values will do."""
    return 3.0 * (column.name in _POSITIONS and column.distinct <= _MOST_POSITIONS)


def description(column: Column) -> float:
    """Without such a header, free text is known by its length and variety."""
    if column.is_dates or column.is_numbers or column.header in h.PERSON:
        return 0.0
    variety = column.distinct / len(column.sample)
    if column.header in h.DESCRIPTION and column.header not in h.ASSET:
        return (3.0 + variety) * (column.length > SHORT_CODE)
    return variety * (column.is_prose and variety > 0.3)


def mode(column: Column) -> float:
    header = column.header
    few = column.distinct <= min(_MOST_MODES, max(len(column.filled) / 2, 5))
    if (
        header not in h.MODE
        or column.is_dates
        or column.is_flags
        or not few
        or header in h.DESCRIPTION
        or header in h.AGE
    ):
        return 0.0
    return 3.0 + 2 * ("mod" in column.name) + ("fail" in column.name)
