"""Checks a body of JSON against a type, quickly, and words its faults."""

import functools
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, SchemaValidator

from virtage import InputError, limits
from virtage.errors import pointer
from virtage.refusals import RefusalError

_MOST_ERRORS = 20
MOST_CONTAINERS, _MOST_VALUES = limits.EVENTS + 3 * limits.SYSTEMS + 1_000, 8 * limits.EVENTS
_BRANCH_NAMES = {
    "Effect",
    "Policy",
    "UncertainCost",
    "float",
    "int",
    "str",
    "constrained-float",
    "constrained-str",
}
_MESSAGES = {
    "extra_forbidden": "this field is unknown; check its spelling, or leave it out",
    "unexpected_keyword_argument": "this field is unknown; check its spelling, or leave it out",
    "missing": "this field is required",
    "dataclass_type": "Input should be an object",
}


def _failing_fast(schema: Any) -> Any:
    """The same schema, but a list stops at its first bad item: a million could follow."""
    if isinstance(schema, list):
        return [_failing_fast(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    copy = {name: _failing_fast(item) for name, item in schema.items()}
    return {**copy, "fail_fast": True} if copy.get("type") == "list" else copy


@functools.cache
def fast_validator(kind: Any) -> SchemaValidator:
    return SchemaValidator(_failing_fast(TypeAdapter(kind).core_schema))


def _faults(errors: list[ErrorDetails]) -> list[tuple[str, str]]:
    """A union reports every branch; only the one that the caller meant is kept."""
    found: dict[str, str] = {}
    for error in sorted(
        errors[: 10 * _MOST_ERRORS], key=lambda each: each["type"].endswith("_type")
    ):
        steps = [
            s
            for s in error["loc"]
            if not (isinstance(s, str) and (s in _BRANCH_NAMES or s.endswith("]")))
        ]
        message = _MESSAGES.get(error["type"], error["msg"][:500])
        found.setdefault(
            pointer(*steps),
            message.replace("recursion limit exceeded", "nested past the depth limit of 200"),
        )
    deepest = [
        (where, detail)
        for where, detail in found.items()
        if not any(o.startswith(where + "/") for o in found)
    ]
    return deepest[:_MOST_ERRORS]


def checked_json(validator: SchemaValidator, body: bytes) -> Any:
    if body.count(b"{") + body.count(b"[") > MOST_CONTAINERS or body.count(b",") > _MOST_VALUES:
        raise InputError(
            "",
            f"the limit is {limits.EVENTS:,} events and {limits.SYSTEMS:,} systems; split the "
            "fleet",
        )
    try:
        return validator.validate_json(body, strict=True)
    except ValidationError as error:
        raise RefusalError(_faults(error.errors(include_url=False, include_input=False))) from None
