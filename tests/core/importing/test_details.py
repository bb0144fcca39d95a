"""What the plant recorded beside the dates is kept, and comes back whole."""

from datetime import timedelta

import numpy as np
import openpyxl
import pandas
import pytest

import virtage
from tests.core.importing.files import (
    ORDERS,
    RIGHT,
    START,
    asked,
    codes,
    counts,
    kind,
    plain,
    saved,
    table,
    workbook,
)
from tests.reference import reference_file
from virtage.histories.reading import read_fleet
from virtage.importing.meanings.meters import mend
from virtage.importing.tidy import tidy_form
from virtage_worker.store.codec import pack_fleet, unpack_fleet

HEADER = [
    "WO No",
    "Vehicle",
    "Date",
    "Type",
    "Odometer (km)",
    "Task",
    "Component",
    "Description",
    "Cost",
]
ROWS = [
    [
        f"W{n}",
        f"V{a}",
        day,
        kind(pm),
        40 * (day - START).days + 900,
        "AB"[n % 2] * pm,
        f"part {n % 3}",
        f"Text {n}",
        n,
    ]
    for n, (a, day, pm) in enumerate(ORDERS)
]
REGISTER = table(
    ["Vehicle", "Parent", "Criticality", "Make", "Length", "Serial No"],
    [
        (f"V{a}", f"Depot {a % 2}", ["High", "Low"][a % 2], "XY"[a % 2], 4.5 + a, f"S{a}")
        for a in range(8)
    ],
)


def events_of(data):
    return [event for system in data["systems"] for event in system["events"]]


def test_orders_and_the_register_are_recognised_unaided():
    data = virtage.read([table(HEADER, ROWS), REGISTER])
    assert (counts(data), asked(data), data["meter_unit"]) == (RIGHT, {}, "km")
    found = {each.pop("id"): each for each in events_of(data)}
    for number, _, day, work, meter, task, part, _, cost in ROWS:
        assert found[number] == {
            "time": (day - ORDERS[0][1]).days,
            "type": "PM" if work == "Preventive" else "CM",
            "meter": meter,
            "component": part,
            "mode": part,
            "cost": cost,
        } | ({"action": task} if task else {})
    system = data["systems"][1]
    assert (system["parent"], system["criticality"]) == ("Depot 1", 0.5)
    assert system["covariates"] == {"Make": "Y", "Length": 5.5}
    assert [each.name for each in data.summary.unused] == ["Serial No"]


def test_json_the_store_a_frame_and_the_tidy_form_keep_them_all():
    twin = ["W-twin", *ROWS[7][1:6], "other part", "Another", 5]
    data = virtage.read(
        [table(HEADER, [*ROWS, twin]), REGISTER], unobserved="2022-01-01/2022-01-09"
    )
    assert len(events_of(data)) == len(ROWS) + 1
    assert unpack_fleet(pack_fleet(read_fleet(data))).to_data() == data
    assert read_fleet(data).warnings == []
    frame = pandas.DataFrame([*ROWS, twin], columns=HEADER)
    assert events_of(virtage.read(frame)) == events_of(data)
    again = virtage.read(table(*tidy_form(data)))
    assert events_of(again) == events_of(data)
    for name in ("parent", "criticality", "covariates"):
        assert [x[name] for x in again["systems"]] == [x[name] for x in data["systems"]]


def test_a_cheap_order_does_not_inherit_the_cost_of_a_dear_one_on_its_day():
    days = [START + timedelta(20 * n) for n in range(30)]
    rows = [
        ("A", day, mode, cost) for day in days for mode, cost in (("Axle oil", 0), ("Boom", 900))
    ]
    data = virtage.read(table(["Asset", "Date", "Failure Mode", "Cost"], rows))
    assert data.summary.failures == 30
    modes = virtage.plan(data, 90, seed=1).groups[0].modes
    assert {x.mode: (x.share_of_failures, x.share_of_cost) for x in modes} == {
        "Axle oil": (1, 0),
        "Boom": (1, 1),
    }
    assert read_fleet({**data, "modes": ["Axle oil"]}).costs.sum() == 0


def test_the_order_that_opens_a_record_stays_in_it_and_changes_no_estimate():
    rows = [(f"M{a}", day, 10) for a, day, _ in ORDERS]
    data = virtage.read(table(["Asset", "Date", "Cost"], rows))
    assert data.summary.failures == data.summary.rows.used == len(rows)
    plan = virtage.plan(data, 90, seed=1)
    assert sum(len(each.record.failures) for each in plan.systems) == len(rows)
    assert sum(each.record.cost for each in plan.systems) == 10 * len(rows)
    without = [{**x, "events": [e for e in x["events"] if e["time"]]} for x in data["systems"]]
    assert virtage.plan({**data, "systems": without}, 90, seed=1).total == plan.total


@pytest.mark.parametrize("month", ["2023-{:02}-01", "2023-{:02}", "{:02}/2023"])
def test_counts_for_a_month_are_so_many_failures_in_it(month):
    numbers = {(a, m): (a * m) % 5 + 40 * (m == 6) for a in range(3) for m in range(1, 13)}
    rows = [(f"M{a}", month.format(m), count, 6.0 * count) for (a, m), count in numbers.items()]
    data = virtage.read(table(["Asset", "Month", "No. of breakdowns", "Downtime"], rows))
    assert (data.summary.first_date, data.summary.last_date) == ("2023-01-01", "2023-12-31")
    assert data.summary.failures == sum(numbers.values())
    for a, system in enumerate(data["systems"]):
        days = pandas.Timestamp("2023-01-01") + pandas.to_timedelta(
            [x["time"] for x in system["events"]], "D"
        )
        assert np.bincount(days.month, minlength=13)[1:].tolist() == [
            numbers[a, m] for m in range(1, 13)
        ]
    assert {each["downtime"] for each in events_of(data)} == {6}


def test_a_row_for_each_day_of_an_outage_is_one_failure():
    rows = [
        (f"M{a}", START + timedelta(70 * n + 3 * a + day), 8)
        for a in range(4)
        for n in range(10)
        for day in range(2 + n % 4)
    ]
    export = table(["Asset", "Date", "Downtime"], rows)
    data = virtage.read(export)
    assert (counts(data), asked(data)) == ((4, 40, 0), {})
    assert sum(each["downtime"] for each in events_of(data)) == 8 * len(rows)
    assert virtage.read(export, outages="apart").summary.failures == len(rows)


NAN = float("nan")


@pytest.mark.parametrize(
    ("given", "mended"),
    [
        ([100, 200, 300, 400], [100, 200, 300, 400]),
        ([1000, 2000, 30000, 4000, 5000], [1000, 2000, 3000, 4000, 5000]),
        ([1000, 2000, 300, 4000, 5000], [1000, 2000, 3000, 4000, 5000]),
        ([1000, 2000, 7, 4000, 5000], [1000, 2000, NAN, 4000, 5000]),
        ([1000, 2000, 3000, 4000, 500000], [1000, 2000, 3000, 4000, NAN]),
        ([1000, 2000, 3000, 100, 1100, 2100], [1000, 2000, 3000, 3100, 4100, 5100]),
        ([1000, 2000, 3000, 100], [1000, 2000, 3000, NAN]),
    ],
    ids=["sound", "digit more", "digit less", "nonsense", "last too high", "reset", "last too low"],
)
def test_a_meter_is_mended_where_that_is_plain(given, mended):
    found = mend(30.0 * np.arange(len(given)), np.array(given, float)).readings
    np.testing.assert_array_equal(found, mended)


def test_readings_may_come_in_a_file_of_their_own():
    rows = [
        (f"M{a}", START + timedelta(30 * n), 700 * n + 50) for a in range(8) for n in range(1, 30)
    ]
    rows[3] = (*rows[3][:2], 1)
    data = virtage.read([plain(), table(["Asset", "Date", "Hour meter"], rows)])
    assert (counts(data), asked(data), data["meter_unit"]) == (RIGHT, {}, "hours")
    assert [len(each["readings"]) for each in data["systems"]] == [28] + [29] * 7
    assert "meter_ignored" in codes(data)
    assert data["systems"][0]["readings"][0].keys() == {"time", "meter", "covariates"}


@pytest.mark.parametrize("spell", ["{:,} km".format, lambda km: f"{km:,}".replace(",", ".")])
def test_a_meter_may_have_its_unit_and_grouped_thousands(spell):
    rows = [("A", START + timedelta(40 * n), spell(1_060 + 2_500 * n)) for n in range(12)]
    data = virtage.read(table(["Asset", "Date", "Odometer"], rows))
    assert [each["meter"] for each in events_of(data)] == [1_060 + 2_500 * n for n in range(12)]


@pytest.mark.reference
def test_the_buses_readings_are_all_kept():
    path = reference_file("data/fleets/madison_buses.csv.gz")
    data, frame = virtage.read(path), pandas.read_csv(path)
    assert counts(data) == (162, 124, 0)
    kept = {x["id"]: max(each["meter"] for each in x["readings"]) for x in data["systems"]}
    assert kept == frame.groupby("asset")["meter"].max().to_dict()


def test_a_part_s_number_is_no_status():
    rows = [(f"M{a}", day, f"comp{n % 4}") for n, (a, day, _) in enumerate(ORDERS)]
    columns = virtage.read(table(["Asset", "Date", "mode"], rows)).summary.columns
    assert (columns["status"], columns["mode"]) == (None, "mode")


def test_durations_of_a_day_or_more_in_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Asset", "Date", "Downtime"])
    for number, hours in enumerate([2.5, 24, 30.5, 100, 2_000]):
        book.active.append(["A", START + timedelta(200 * number), hours / 24])
        book.active.cell(number + 2, 3).number_format = "h:mm"
    found = [each["downtime"] for each in events_of(virtage.read(saved(book)))]
    assert found == pytest.approx([2.5, 24, 30.5, 100, 2_000])


def test_an_xml_workbook_of_excel_2003():
    def cell(text, extra=""):
        return f'<ss:Cell><ss:Data ss:Type="String">{text}</ss:Data>{extra}</ss:Cell>'

    note = "<ss:Comment><ss:Data>Ask the night shift</ss:Data></ss:Comment>"
    rows = [
        cell("Asset") + cell("Date"),
        cell("<![CDATA[Fan <1> & co]]>", note) + cell("2023-01-02T00:00:00.000"),
        cell("R&D rig") + cell("2023-02-02T00:00:00.000"),
    ]
    book = (
        '<?xml version="1.0"?><ss:Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
        f'<ss:Worksheet ss:Name="Log"><ss:Table><ss:Row>{"</ss:Row><ss:Row>".join(rows)}</ss:Row>'
        "</ss:Table></ss:Worksheet></ss:Workbook>"
    )
    assert [each["id"] for each in virtage.read(book.encode())["systems"]] == [
        "Fan <1> & co",
        "R&D rig",
    ]
    with pytest.raises(virtage.InputError, match="entities"):
        virtage.read(book.replace("?>", '?><!DOCTYPE x [<!ENTITY a "b">]>').encode())


def test_odd_cells_of_a_pandas_frame():
    frame = pandas.DataFrame(
        {
            "Asset": ["A", "A", "B"],
            "Date": pandas.to_datetime(["2023-01-02", "2023-02-02", "2023-03-02"]),
            "Downtime": pandas.to_timedelta([90, 2_000, None], "min"),
            "Cost": pandas.Series([np.float64(1.5), np.float32(2), np.int64(3)], dtype=object),
            "Tags": [np.arange(3), np.arange(2), {"a": 1}],
        }
    ).set_index("Asset", drop=False)
    found = [(each["cost"], each.get("downtime")) for each in events_of(virtage.read(frame))]
    assert found == [(1.5, 1.5), (2, pytest.approx(2_000 / 60)), (3, None)]


def test_dates_that_a_spreadsheet_took_in_the_wrong_order_are_put_back():
    def as_opened(day):
        return day.replace(month=day.day, day=day.month) if day.day <= 12 else f"{day:%m/%d/%Y}"

    rows = [(f"M{a}", as_opened(day), kind(pm)) for a, day, pm in ORDERS]
    data = virtage.read(workbook(("Log", [("Asset", "Date", "Work Type"), *rows])))
    assert data == virtage.read(plain())
    assert "swapped_dates" in codes(data)


def test_a_workbook_with_pointed_thousands_as_text_and_two_forms_of_an_accent():
    cells = [("Fraisé", 950), ("Fraise\u0301", "8.989"), ("Fraisé", 120), ("Fraisé", "1.050")]
    rows = [(name, f"2024-03-0{at + 1}", cost) for at, (name, cost) in enumerate(cells)]
    (system,) = virtage.read(workbook(("Log", [["Asset", "Date", "Cost"], *rows])))["systems"]
    assert [each["cost"] for each in system["events"]] == [950, 8_989, 120, 1_050]
