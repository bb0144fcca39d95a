"""A program written against a release keeps working. Never edit a record in `released`; add one."""

import copy
import dataclasses
import inspect
import json
from pathlib import Path

import pytest
import typer.main

import virtage
from virtage.jobs.kinds import KINDS
from virtage_service.cli import app
from virtage_worker.settings import Settings

HERE = Path(__file__).parent
SPEC = json.loads((HERE.parents[1] / "openapi" / "virtage.json").read_text())
RELEASES = {path.stem: json.loads(path.read_text()) for path in (HERE / "released").glob("*.json")}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)
LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")

# Wald intervals held the truth too seldom to stay the default. They are still there by name.
CORRECTED = {"a9007c0": {"post /v1/fit /intervals has another default"}}


class Comparison:
    """A request may come to accept more. An answer may gain fields, but not lose or retype one."""

    def __init__(self, old, new):
        self.specs = old, new

    def forms(self, schema, side):
        if "$ref" in schema:
            return self.forms(
                self.specs[side]["components"]["schemas"][schema["$ref"].split("/")[-1]], side
            )
        parts = "properties" not in schema and (schema.get("anyOf") or schema.get("oneOf"))
        return [form for part in parts for form in self.forms(part, side)] if parts else [schema]

    def breaks(self, old, new, place, sent):
        was, now = self.forms(old, 0), self.forms(new, 1)
        if not sent and {"type": "null"} in now and {"type": "null"} not in was:
            yield f"{place} may now be null"
        if sent and "default" in old and old["default"] != new.get("default", new.get("x-default")):
            yield f"{place} has another default"
        for form in was:
            tries = [list(self.form_breaks(form, each, place, sent)) for each in now]
            yield from min(
                tries, key=lambda found: (f"{place} has another type" in found, len(found))
            )

    def form_breaks(self, old, new, place, sent):
        if old.get("type") != new.get("type"):
            yield f"{place} has another type"
            return
        if "enum" in new and not set(old.get("enum", [old.get("const")])) <= set(new["enum"]):
            yield f"{place} lost a value"
        for name in (*LOWER, *UPPER) * sent:
            sign = 1 if name in LOWER else -1
            if name in new and (name not in old or sign * new[name] > sign * old[name]):
                yield f"{place} has a narrower {name}"
        needed = [set(each.get("required", ())) for each in (old, new)]
        for name in needed[1] - needed[0] if sent else needed[0] - needed[1]:
            yield f"{place}/{name} {'became required' if sent else 'may be missing'}"
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.breaks(field, new["properties"][name], f"{place}/{name}", sent)
            else:
                yield f"{place}/{name} is gone"
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from self.breaks(old[part], new[part], f"{place}/*", sent)

    def body_breaks(self, old, new, place, sent):
        for media, body in old.get("content", {}).items():
            if media in new.get("content", {}):
                yield from self.breaks(body["schema"], new["content"][media]["schema"], place, sent)
            else:
                yield f"{place} lost {media}"

    def all_breaks(self):
        for path, methods in self.specs[0]["paths"].items():
            for method, old in methods.items():
                place, new = f"{method} {path} ", self.specs[1]["paths"].get(path, {}).get(method)
                if new is None:
                    yield f"{place}is gone"
                    continue
                parameters = [
                    {
                        "properties": {each["name"]: each["schema"] for each in given},
                        "required": [each["name"] for each in given if each.get("required")],
                    }
                    for given in (old.get("parameters", []), new.get("parameters", []))
                ]
                yield from self.breaks(*parameters, place, True)
                yield from self.body_breaks(
                    old.get("requestBody", {}), new.get("requestBody", {}), place, True
                )
                for status, answer in old["responses"].items():
                    yield from self.body_breaks(
                        answer, new["responses"].get(status, {}), place + status, False
                    )


@each_release
def test_no_route_or_field_is_removed_or_narrowed(released):
    breaks = set(Comparison(released["spec"], SPEC).all_breaks())
    # Requests and answers share one schema of a reading. A request may now leave out its
    # covariates; the tests of the import hold that an answer never does.
    breaks = {x for x in breaks if not x.endswith("/readings/*/covariates may be missing")}
    assert breaks <= CORRECTED.get(released["commit"], set())


@each_release
def test_no_schema_is_renamed(released):
    # A generated client takes its classes' names from them.
    assert set(released["spec"]["components"]["schemas"]) <= set(SPEC["components"]["schemas"])


@pytest.mark.parametrize(
    "damage",
    [
        lambda spec, schemas: spec["paths"].pop("/v1/trend"),
        lambda spec, schemas: schemas["Prediction"]["properties"].pop("sd"),
        lambda spec, schemas: schemas["FitRequest"]["required"].append("seed"),
        lambda spec, schemas: schemas["ForecastRequest"]["properties"]["paths"].update(maximum=99),
        lambda spec, schemas: schemas["AnalyzeRequest"]["properties"]["by"]["enum"].remove("fleet"),
    ],
)
def test_the_comparison_notices_a_break(damage):
    spec = copy.deepcopy(SPEC)
    damage(spec, spec["components"]["schemas"])
    assert list(Comparison(SPEC, spec).all_breaks())


@each_release
def test_python_names_keep_their_arguments(released):
    assert set(released["positional"]) <= set(virtage.__all__)
    for name, positional in released["positional"].items():
        if positional:
            now = inspect.signature(getattr(virtage, name)).parameters.values()
            assert [each.name for each in now if each.kind == each.POSITIONAL_OR_KEYWORD][
                : len(positional)
            ] == positional
    for name, keywords in released.get("keywords", {}).items():
        assert set(keywords) <= set(inspect.signature(getattr(virtage, name)).parameters)
    for name, fields in released["fields"].items():
        assert set(fields) <= {each.name for each in dataclasses.fields(getattr(virtage, name))}
    for name in set(KINDS) & set(released["positional"]):
        options = set(
            released["spec"]["components"]["schemas"][f"{name.title()}Request"]["properties"]
        )
        assert options - {"webhook"} <= set(inspect.signature(getattr(virtage, name)).parameters)


@each_release
def test_flags_and_settings_remain(released):
    commands = typer.main.get_command(app).commands
    for name, flags in released["flags"].items():
        assert set(flags) <= {flag for each in commands[name].params for flag in each.opts}
    assert set(released["settings"]) <= set(Settings.model_fields)
