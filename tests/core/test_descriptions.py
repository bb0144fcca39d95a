"""From descriptions to components: the rules, and how they are learned."""

import json
import random
from collections import Counter

import pytest

import virtage
from tests import machines
from tests.components import assignments, names_found
from virtage import InputError
from virtage.descriptions.rules import Matcher, parse_rules
from virtage.descriptions.words import words_of
from virtage.histories.reading import read_fleet
from virtage.importing.tidy import tidy_form
from virtage.reporting.tables import Table, as_csv

RULES = [
    "Hose=hose,hyd line",
    "Boom cylinder=boom cyl",
    "Cylinder=cyl",
    "Pumpe=ölpumpe,泵,पंप,ปั๊ม",
    "Nut=nut & bolt",
    "@left=lh,left",
    "@right=rh",
    "!kept=check",
    "!replaced=replace",
]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Replace L/H boom cyl HOSE", ("Hose", "left", False)),
        ("check hyd. line", ("", "", True)),
        ("check & replace hyd line", ("Hose", "", False)),
        ("boom cyl lh+rh", ("Boom cylinder", "left+right", None)),
        ("cyl no 2 at 1500 hours", ("Cylinder", "2", None)),
        ("OLPUMPE defekt", ("Pumpe", "", None)),
        ("更换泵", ("Pumpe", "", None)),
        ("replace 2 hose, 3 hrs", ("Hose", "", False)),
        ("hose 2 hrs", ("Hose", "", None)),
        ("no. 3 cyl", ("Cylinder", "3", None)),
        ("nut & bolt", ("Nut", "", None)),
        ("पीपा", ("", "", None)),
        ("เปลี่ยนปั๊มน้ำ", ("Pumpe", "", None)),
        ("chosen", ("", "", None)),
    ],
)
def test_the_first_rule_that_fits_counts(text, said):
    assert Matcher(parse_rules(RULES)).read(words_of(text)) == said


@pytest.mark.parametrize("rule", ["hose", "=hose", "Hose=", "Hose= , -", "x" * 300 + "=a"])
def test_a_bad_rule_is_refused(rule):
    with pytest.raises(InputError, match="Hose=hose") as error:
        virtage.read(b"Asset,Date\nA,2024-01-01\n", component=rule)
    assert error.value.pointer == "/component"


@pytest.mark.parametrize("language", machines.LANGUAGES)
def test_the_simulator_s_parts_are_found_in_any_language(language):
    data = machines.record(machines.Site(language=language), 7)
    counts, names = assignments(data), names_found(data)
    assert len(set(names.values())) == len(machines.PARTS)
    assert sum(counts[each] for each in names.items()) > 0.95 * counts.total()
    assert len([x for x in read_fleet(data).component_rules if x.startswith("@")]) == 2


@pytest.fixture(scope="module")
def export():
    return machines.export(machines.Site(), 1)


def test_the_rules_do_not_depend_on_the_order_of_the_rows(export):
    header, *rows = export.splitlines(keepends=True)
    random.Random(1).shuffle(rows)
    first, second = (
        virtage.read(x).summary.components for x in (export, b"".join([header, *rows]))
    )
    assert first == second


def test_the_rules_that_are_shown_give_the_same_data_and_can_be_corrected(export):
    data = virtage.read(export)
    found = data.summary.components
    assert virtage.read(export, component=found.rules) == data
    assert sum(x.share_of_cost for x in found.found) + found.unassigned_cost == pytest.approx(1)
    assert "machine stopped" in [each.casefold() for each in found.unassigned_examples]
    joined = virtage.read(export, component="Drive=belt,belts,motor")
    assert {e.get("component") for x in joined["systems"] for e in x["events"]} == {"Drive", None}
    assert virtage.read(export, component="").summary.components is None


def test_no_description_is_kept(export):
    assert b"Virtanen" in export
    for data in (virtage.read(export), read_fleet(machines.record(machines.Site(), 1)).to_data()):
        assert "virtanen" not in json.dumps(data).casefold()


def test_a_name_within_the_text_is_no_component_and_no_sample():
    data = machines.record(machines.Site(), 1)
    rows = [
        f"{x['id']},{e['time']},{e['description'].lower().partition(' - ')[0].replace(',', '')}"
        + (" Hans Okafor\n" if n % 4 == 0 else "\n")
        for x in data["systems"]
        for n, e in enumerate(x["events"])
    ]
    found = virtage.read("".join(["Asset,Date,Description\n", *rows]).encode()).summary.components
    assert "okafor" not in repr(found).casefold()


def test_rules_are_not_applied_again_to_what_they_gave():
    events = [{"time": 1, "component": "Pump motor"}, {"time": 2, "description": "pump"}]
    data = read_fleet({"systems": [{"events": events}], "component_rules": ["Pump=pump"]}).to_data()
    assert read_fleet(data).names["component"] == ["Pump", "Pump motor"]


def test_the_tidy_form_keeps_components_positions_and_the_work():
    rows = "".join(
        f"A,2024-{month:02}-{day},{kind},{text}\n"
        for month in range(1, 13)
        for day, kind, text in (("03", "PM", "Inspect LH brake"), (17, "CM", "Replace right brake"))
    )
    data = virtage.read(f"Asset,Date,Type,Description\n{rows}".encode())

    def seen(own):
        fields = "component", "position", "part_kept"
        return Counter(tuple(map(e.get, fields)) for e in own["systems"][0]["events"])

    assert seen(data) == {("Brake", "left", True): 12, ("Brake", "right", False): 12}
    assert seen(virtage.read(as_csv(Table(*tidy_form(data))))) == seen(data)


def test_a_column_of_components_stands_and_the_text_gives_their_side():
    rows = "".join(
        f"A,2024-{month:02}-11,Undercarriage,replace {side} roller after it failed\n"
        for month, side in enumerate(["left", "right"] * 6, 1)
    )
    events = virtage.read(f"Asset,Date,Component,Description\n{rows}".encode())["systems"][0][
        "events"
    ]
    assert {(e["component"], e["position"]) for e in events} == {
        ("Undercarriage", "left"),
        ("Undercarriage", "right"),
    }
