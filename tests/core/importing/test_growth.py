"""Orders that are added night by night give the data of one whole export."""

import copy

import pandas as pd
import pytest

from tests.reference import EXAMPLES
from virtage import InputError
from virtage.importing.containers.sheet import File
from virtage.importing.growth.adding import add_orders
from virtage.importing.growth.request import UpdateOptions
from virtage.importing.importer import import_files
from virtage.importing.schemas import ImportOptions
from virtage_worker.store.books import pack_book, unpack_book


def as_files(*contents):
    return [
        each
        if isinstance(each, File)
        else File((each if isinstance(each, str) else each.to_csv(index=False)).encode())
        for each in contents
    ]


class Plant:
    """A dataset whose book is stored between its nights."""

    def __init__(self, *contents, **options):
        self.fleet, self.dataset, _, book = import_files(
            as_files(*contents), ImportOptions(**options)
        )
        self.packed = pack_book(book())

    def add(self, *contents, **options):
        sent = contents[0] if contents and isinstance(contents[0], dict) else as_files(*contents)
        grown = add_orders(unpack_book(self.packed), self.dataset, sent, UpdateOptions(**options))
        self.packed, self.fleet, self.dataset = pack_book(grown.book), grown.fleet, grown.dataset
        self.skipped = grown.left_out()[1]
        return grown.dataset

    @property
    def data(self):
        return self.fleet.to_data()

    def orders(self):
        return {
            e.get("id"): (x["id"], e["type"], e.get("cost"))
            for x in self.data["systems"]
            for e in x["events"]
        }


def table(name):
    return pd.read_csv(EXAMPLES / name, dtype=str, keep_default_na=False)


@pytest.mark.parametrize("name", ["work_orders.csv", "fleet_orders.csv", "loader_orders.csv"])
def test_many_nights_give_the_data_of_one_export(name):
    rows, others = table(name), [table("fleet_register.csv")] * name.startswith("fleet")
    days = sorted(set(rows.Date))[-25:]
    plant = Plant(rows[rows.Date < days[0]], *others)
    for day in days:
        plant.add(rows[rows.Date == day])
    plant.add(rows[rows.Date >= days[-3]])
    whole = Plant(rows, *others, component=plant.fleet.component_rules)
    assert plant.data == whole.data
    assert plant.dataset.update.added == 0


HEADER = "Order,Asset,Date,Type,Status,Labour cost,Parts cost\n"
FIRST = HEADER + "".join(
    f"W{n},{'AB'[n % 2]},{n % 28 + 1:02}/{n // 5 + 1:02}/2024,{'ZP' if n % 3 else 'ZR'},Closed,"
    f"{n},{n * n % 17}\n"
    for n in range(1, 58)
)


@pytest.fixture
def plant():
    return Plant(FIRST, cm=["ZR"], pm=["ZP"])


def test_one_row_is_read_as_the_first_file_was(plant):
    found = plant.add(HEADER + "W99,a,02/01/2025,ZR,Closed,5,5\n")
    assert (found.last_date, plant.orders()["W99"]) == ("2025-01-02", ("A", "CM", 10))
    assert (found.update.added, found.rows.used, found.systems) == (1, 1, 2)


def test_an_order_is_corrected_cancelled_and_finished_by_its_number(plant):
    rows = "W3,A,20/12/2024,ZP,Closed,1,0\nW6,A,07/02/2024,ZR,Cancelled,0,0\n"
    rows += "W99,B,21/12/2024,ZR,Open,,\n"
    assert plant.add(HEADER + rows).update.corrected == 2
    assert [plant.orders().get(x) for x in ("W3", "W6", "W99")] == [("A", "PM", 1), None, None]
    assert [row[2] for row in plant.skipped] == ["cancelled", "unfinished"]
    plant.add(HEADER + "W99,B,21/12/2024,ZR,Closed,7,0\n")
    assert plant.orders()["W99"] == ("B", "CM", 7)


@pytest.mark.parametrize("sent", [(), ("",), (HEADER,), ({},)])
def test_a_night_without_orders_moves_the_end_and_never_back(plant, sent):
    before = plant.orders()
    assert plant.add(*sent, until="2025-01-10").last_date == "2025-01-10"
    assert plant.add(*sent, until="2025-01-05").last_date == "2025-01-10"
    assert plant.orders() == before


def test_a_new_code_is_a_question_until_it_is_answered_and_its_orders_wait(plant):
    plant.add(HEADER + "W98,A,30/12/2024,ZX,Closed,1,1\nW99,B,30/12/2024,ZY,Closed,1,1\n")
    found = plant.add(until="2024-12-31")
    assert [x.value for x in found.questions[0].choices] == ["ZX", "ZY"]
    assert "ZX" in plant.fleet.warnings[0].message
    assert plant.add(cm=["zx"], ignore=["ZY"]).questions == []
    assert ("W98" in plant.orders(), "W99" in plant.orders()) == (True, False)
    assert plant.add(HEADER + "W97,B,31/12/2024,ZX,Closed,1,1\n").rows.used == 1


def test_json_adds_corrects_and_cancels(plant):
    events = [
        {"time": "2025-01-03", "id": "W3", "cost": 9},
        {"time": "2025-01-04", "type": "ZP", "id": 7},
    ]
    sent = {
        "systems": [{"id": "C", "events": events, "in_service": "2025-01-01", "group": "New"}],
        "cancelled": ["W6"],
    }
    assert plant.add(copy.deepcopy(sent)).update.removed == 1
    assert [plant.orders().get(x) for x in ("W3", "7", "W6")] == [
        ("C", "CM", 9),
        ("C", "PM", None),
        None,
    ]
    assert (plant.data["systems"][2]["group"], plant.data["systems"][2]["new"]) == ("New", True)
    with pytest.raises(InputError) as error:
        plant.add({"systems": [{"id": "C", "events": [{"time": 5}]}]})
    assert error.value.pointer == "/systems/0/events/0/time"


def test_other_columns_are_refused(plant):
    with pytest.raises(InputError, match='"Type"'):
        plant.add("Order,Asset,Date,Status\nW99,A,30/12/2024,Closed\n")


def test_files_of_failures_and_of_pm_keep_their_roles_and_their_own_numbers():
    def file(name, days):
        rows = "".join(f"W{n},A,2024-{n % 12 + 1:02}-{day}\n" for n, day in days)
        return File(f"Work Order,Asset,Date\n{rows}".encode(), name)

    plant = Plant(
        *(
            file(x, [(n, day) for n in range(1, 11)])
            for x, day in (("failures.csv", 11), ("pm.csv", 20))
        )
    )
    found = plant.add(file("pm.csv", [(3, 21), (11, 20)]))
    assert (found.failures, found.preventive) == (10, 11)
    with pytest.raises(InputError, match="one of those names"):
        plant.add(file("night.csv", [(12, 20)]))


def test_end_rows_move_with_the_record():
    rows = "".join(
        f"{x},2024-0{n}-01,{kind}\n"
        for x in "AB"
        for n, kind in ((1, "start"), (3, "CM"), (5, "end"))
    )
    plant = Plant(f"asset,date,type\n{rows}")
    assert plant.add("asset,date,type\nA,2024-06-01,CM\n").failures == 3
    assert {each["end"] for each in plant.data["systems"]} == {152}


@pytest.mark.parametrize("row", ["W3,A,n/a", "W3,,20/12/2024", "W3,A,21/01/2025"])
def test_a_row_that_cannot_count_replaces_nothing(plant, row):
    before = plant.orders()
    found = plant.add(f"{HEADER}{row},ZR,Closed,1,0\n", until="2025-01-05")
    assert (plant.orders(), vars(found.update)) == (before, dict.fromkeys(vars(found.update), 0))
    assert found.rows.skipped == 1
    assert found.warnings


def test_orders_before_a_repeated_header_are_read(plant):
    assert plant.add(f"{HEADER}W99,A,30/12/2024,ZR,Closed,1,0\n{HEADER}").update.added == 1


def test_an_asset_is_retired_without_an_order(plant):
    before = plant.orders()
    for _ in range(2):
        found = plant.add({"systems": [{"id": "A", "retired_on": "2024-12-01"}]})
        assert (found.questions, found.update.added, found.update.corrected) == ([], 0, 0)
    assert plant.data["systems"][0]["retired"]
    assert {x for x, own in before.items() if own[0] == "B"} <= set(plant.orders())


def test_a_slip_in_the_end_is_refused_or_mended_by_the_next_orders(plant):
    for until in ("2025-12-30", "2124-12-30"):
        with pytest.raises(InputError) as error:
            plant.add(until=until)
        assert error.value.pointer == "/until"
    plant.add(until="2025-01-30")
    found = plant.add(f"{HEADER}W99,A,31/12/2024,ZR,Closed,1,0\n", until="2024-12-31")
    assert found.last_date == "2024-12-31"


def test_a_resent_order_counts_once_in_its_code(plant):
    for _ in range(3):
        found = plant.add(f"{HEADER}W99,A,30/12/2024,ZX,Closed,1,0\n")
    assert [x.count for x in found.codes if x.code == "ZX"] == [1]
    assert plant.add({"cancelled": ["W99"]}).questions == []


def test_a_number_holds_within_its_plant():
    header = "Order,Site,Asset,Date\n"
    rows = "".join(
        f"{n},{'NS'[n > 20]},{'AB'[n % 2]},2024-{n % 12 + 1:02}-{n % 27 + 1:02}\n"
        for n in range(1, 41)
    )
    plant = Plant(header + rows, plant_column="Site")
    assert plant.add(f"{header}7,S,A,2024-12-30\n").failures == 41
    with pytest.raises(InputError, match="several orders"):
        plant.add({"cancelled": [7]})


def test_a_number_that_seems_reused_draws_a_warning(plant):
    found = plant.add(f"{HEADER}W3,C,30/12/2024,ZR,Closed,1,0\n")
    assert {"numbers_reused", "new_assets"} <= {each.code for each in found.warnings}


@pytest.mark.parametrize("number", ["11790.0", '"11,790"', "11.790", "11 790", '"11,790.00"'])
def test_a_number_that_a_spreadsheet_has_formatted_is_the_same_order(number):
    plant = Plant(table("work_orders.csv"))
    night = (EXAMPLES / "night_orders.csv").read_text().replace("11790", number)
    assert plant.add(night).update.corrected == 1
