"""Builds dataclasses from dicts, and enforces the limits and choices that their fields declare."""

import dataclasses
import functools
import operator
import sys
from collections.abc import Iterator, Mapping
from datetime import date
from numbers import Integral, Real
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

from virtage.errors import InputError, pointer, quoted

_RULES = {
    "gt": (operator.gt, "be above {:g}"),
    "ge": (operator.ge, "be at least {:g}"),
    "lt": (operator.lt, "be below {:g}"),
    "le": (operator.le, "be at most {:g}"),
    "min_length": (lambda value, limit: len(value) >= limit, "have a length of at least {:g}"),
    "max_length": (lambda value, limit: len(value) <= limit, "have a length of at most {:g}"),
}


_PLAIN: dict[Any, Any] = {float: Real, int: Integral, Literal: str, tuple: (tuple, list)}
_NAMES: dict[Any, str] = {
    float: "a number",
    int: "a whole number",
    str: "text",
    Literal: "text",
    bool: "true or false",
    list: "a list",
    tuple: "a list",
}


def _choices(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for part in get_args(annotation):
            yield from _choices(part)


@functools.cache
def _declared(kind: Any) -> list[tuple[str, tuple[str, ...], dict[str, float]]]:
    return [
        (
            field.name,
            tuple(_choices(field.type)),
            {rule: limit for rule, limit in field.metadata.items() if rule in _RULES},
        )
        for field in dataclasses.fields(kind)
    ]


def _forms(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _holds_objects(annotation: Any) -> bool:
    return dataclasses.is_dataclass(annotation) or any(map(_holds_objects, get_args(annotation)))


def _built(kind: Any, given: Mapping[str, Any], path: tuple[object, ...]) -> Any:
    fields = {each.name: each for each in dataclasses.fields(kind)}
    for name in sorted(map(str, set(given) - set(fields))):
        raise InputError(pointer(*path, name), f"this field is unknown; use {', '.join(fields)}")
    for name, field in fields.items():
        if name not in given and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(pointer(*path, name), "this field is required")
    values = {name: from_plain(fields[name].type, x, *path, name) for name, x in given.items()}
    # A function's own plain arguments have Python's checks. What came as a dict has had none.
    for name, value in values.items():
        if path or _holds_objects(fields[name].type):
            _check_type(fields[name].type, value, (*path, name))
    return kind(**values)


def _check_type(annotation: Any, value: Any, path: tuple[object, ...]) -> None:
    for form in _forms(annotation):
        origin = get_origin(form) or form
        if isinstance(value, _PLAIN.get(origin, origin)) and (
            origin is bool or not isinstance(value, bool)
        ):
            inside = value.items() if origin is dict else enumerate(value) if origin is list else ()
            for key, item in inside:
                _check_type(get_args(form)[-1], item, (*path, key))
            return
    names = [
        _NAMES.get(get_origin(x) or x, "an object")
        for x in _forms(annotation)
        if x is not type(None)
    ]
    raise InputError(pointer(*path), f"must be {' or '.join(dict.fromkeys(names))}")


def from_plain(annotation: Any, value: Any, *path: object) -> Any:
    """Return the value with a dataclass in place of each dict that stands for one."""
    for form in _forms(annotation):
        if isinstance(value, Mapping) and dataclasses.is_dataclass(form):
            return _built(form, value, path)
        if isinstance(value, Mapping) and get_origin(form) is dict:
            return {k: from_plain(get_args(form)[1], x, *path, k) for k, x in value.items()}
        if isinstance(value, list | tuple) and get_origin(form) is list:
            return [from_plain(get_args(form)[0], x, *path, at) for at, x in enumerate(value)]
        if isinstance(value, date) and form is str:
            return value.isoformat()
    return value


def check_fields(value: Any, *path: object) -> None:
    """Check a dataclass and all that it holds."""
    if isinstance(value, int | float) and not abs(value) <= sys.float_info.max:
        raise InputError(pointer(*path), "must be a finite number")
    if isinstance(value, dict):
        for key, item in value.items():
            check_fields(item, *path, key)
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            check_fields(item, *path, index)
    elif dataclasses.is_dataclass(value):
        for name, choices, limits in _declared(value.__class__):
            if (item := getattr(value, name)) is None:
                continue
            if choices and isinstance(item, str) and item not in choices:
                detail = f"{quoted(item)} is unknown; use one of {', '.join(choices)}"
                raise InputError(pointer(*path, name), detail)
            check_fields(item, *path, name)
            for rule, limit in limits.items():
                if not _RULES[rule][0](item, limit):
                    raise InputError(pointer(*path, name), "must " + _RULES[rule][1].format(limit))
