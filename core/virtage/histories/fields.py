"""What an event or an asset may record. Readers, writers and the store are driven by these tables.

To add a field, give it a line here, and its description in `data.py`. To import it too, give it a
column option, and a score in `importing/columns/scores.py`.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from virtage import limits


class Field(NamedTuple):
    """One optional field.

    When events count as one, a `sum` is added up, and of a `level` the highest is kept. A
    `flag` holds if none of them denies it. A `label`
    is one of a limited set of names, and `text` is free; the costliest order's stands for all.
    """

    name: str
    kind: Literal["sum", "level", "flag", "label", "text"]
    purpose: str  # the import reads it from the column in the option `<purpose>_column`
    lowest: float = -limits.LONGEST_TIME

    @property
    def is_number(self) -> bool:
        return self.kind in ("sum", "level", "flag")


METER = Field("meter", "level", "meter", lowest=0.0)
EVENT_FIELDS = (
    Field("cost", "sum", "cost"),
    Field("downtime", "sum", "downtime"),
    Field("mode", "label", "mode"),
    Field("id", "text", "order"),
    METER,
    Field("component", "label", "component"),
    Field("position", "label", "position"),
    Field("part_kept", "flag", "part_kept", lowest=0.0),
    Field("description", "text", "description"),
)
ASSET_FIELDS = (
    Field("parent", "label", "parent"),
    Field("criticality", "level", "criticality", lowest=0.0),
)


def number_fault(field: Field, value: Any) -> str | None:
    """Say what is wrong with a value of a field that holds numbers, if anything is."""
    if isinstance(value, str) or not field.lowest <= value <= limits.LONGEST_TIME:
        sign = "" if field.lowest else "not negative and "
        return f"a {field.name} is a number without quotes, {sign}below {limits.LONGEST_TIME:g}"
    return None


def names_fault(field: Field, names: Sequence[str]) -> str | None:
    """Say which limit a field's distinct texts pass, if any."""
    if field.kind == "label" and (
        len(names) > limits.LABELS or max(map(len, names), default=0) > limits.NAME_LENGTH
    ):
        return (
            f"the limit is {limits.LABELS:,} {field.name}s, named in {limits.NAME_LENGTH} "
            "characters"
        )
    return None
