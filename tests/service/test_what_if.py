"""Scenarios on a stored plan, over HTTP."""

import csv
import io

import pytest

from tests.jobs import EXAMPLES

PLAN, SCENARIOS = EXAMPLES["plan"], EXAMPLES["what_if"]["scenarios"]


@pytest.fixture
def plan(client):
    return client.ended(client.start("plan", PLAN | {"scenarios": SCENARIOS, "period": "month"}))


def refusal(client, body):
    answer = client.post("/v1/what_if", json=body)
    assert answer.status_code == 422
    return answer.json()["errors"][0]


def test_a_stored_plan_gives_what_the_plan_itself_gave(client, plan):
    found = client.result("what_if", {"plan": plan["id"], "scenarios": SCENARIOS})
    for name in ("scenarios", "total", "periods"):
        assert found[name] == plan["result"][name]


@pytest.mark.parametrize("name", ["budget", "breakdown", "replacements", "due", "scenarios"])
def test_each_answer_is_a_table(client, plan, name):
    text = client.get(f"/v1/jobs/{plan['id']}/result.csv", params={"table": name}).text
    headers, *rows = csv.reader(io.StringIO(text))
    assert rows
    assert {len(row) for row in rows} == {len(headers)}


def test_a_bad_change_is_refused_before_any_job_is_made(client, plan):
    scenarios = [{"name": "A", "changes": [{"kind": "retire", "systems": ["P-999"]}]}]
    place = "/scenarios/0/changes/0/systems/0"
    assert refusal(client, {"plan": plan["id"], "scenarios": scenarios})["pointer"] == place
    answer = client.post("/v1/plan", json=PLAN | {"scenarios": scenarios})
    assert answer.json()["errors"][0]["pointer"] == place


def test_only_a_plan_that_is_still_there_can_be_asked(client):
    trend, gone = (client.ended(client.start(x, EXAMPLES[x]))["id"] for x in ("trend", "plan"))
    started = client.start("what_if", {"plan": gone, "scenarios": SCENARIOS})
    client.delete(f"/v1/jobs/{gone}")
    assert client.ended(started)["status"] == "succeeded"
    for job, mend in ((trend, "id of a plan"), (gone, "no such job"), ("../x", "no such job")):
        found = refusal(client, {"plan": job, "scenarios": SCENARIOS})
        assert (found["pointer"], mend in found["detail"]) == ("/plan", True)
