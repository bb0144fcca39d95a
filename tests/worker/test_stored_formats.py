"""What a released version stored must open in every later one. Never edit a fixture; add one."""

import base64
import json
from pathlib import Path

import numpy as np
import pytest

from tests.harness import Stack, until
from virtage.inference.estimates import Estimate
from virtage_worker.store.codec import decode, encode, encode_later

FIXTURES = sorted(Path(__file__).parent.glob("format_*.json"))


def restore(server, keys):
    def raw(text):
        return (
            base64.b64decode(text.removeprefix("base64:")) if text.startswith("base64:") else text
        )

    for name, (kind, content) in keys.items():
        if kind == "string":
            server.set(name, raw(content))
        elif kind == "hash":
            server.hset(name, mapping={field: raw(value) for field, value in content.items()})
        elif kind == "zset":
            server.zadd(name, content)
        else:
            server.sadd(name, *content)


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
def test_stored_jobs_and_datasets_open_whole(path):
    fixture = json.loads(path.read_text())
    with Stack(lease_seconds=2) as stack:
        stack.external_redis()
        until(stack.redis().ping)
        restore(stack.redis(), fixture["keys"])
        client = stack.serve().client
        for address, expected in fixture["answers"].items():
            assert expected.items() <= client.get(address).json().items()
        finished, dataset = (address.split("/")[-1] for address in fixture["answers"])
        assert client.get(f"/v1/jobs/{finished}/report").status_code == 200
        assert client.result("trend", {"data": {"dataset": dataset}})["mcf"]
        plan = client.result("plan", {"data": {"dataset": dataset}, "horizon": 30})
        assert plan["total"]["failures"]["mean"] > 0
        for job in fixture["unfinished"]:
            assert client.ended(job)["result"]["fit"]["log_likelihood"] == pytest.approx(-29.476671)

        stack.redis().hset(f"virtage:job:{finished}", "format", 999)
        assert "upgrade" in client.get(f"/v1/jobs/{finished}").json()["detail"]


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("nights_*.json")), ids=lambda path: path.stem
)
def test_a_stored_dataset_grows_and_a_stored_plan_answers(path):
    fixture = json.loads(path.read_text())
    with Stack(workers=1, retention_days=3_650) as stack:
        stack.external_redis()
        until(stack.redis().ping)
        restore(stack.redis(), fixture["keys"])
        client, job = stack.serve().client, fixture["job"]
        asked = client.result("what_if", {"plan": job, "scenarios": fixture["scenarios"]})
        assert asked["scenarios"][0]["total"]["failures"]["mean"] == pytest.approx(
            fixture["total"], rel=0.01
        )
        assert (
            client.get(f"/v1/jobs/{job}/systems/{fixture['asset']}").json()["id"]
            == fixture["asset"]
        )
        assert (
            client.post("/v1/datasets/plant/orders", content=fixture["night"]).json()["update"][
                "added"
            ]
            == 3
        )
        plan = client.result(
            "plan", {"data": {"dataset": "plant"}, "horizon": 90, "previous": "latest"}
        )
        assert plan["review"]["since"] == fixture["as_of"]
        assert len(client.get("/v1/datasets/plant/plans").json()["plans"]) == 3
        assert client.post("/v1/datasets/plant/restore").status_code == 200


def test_partial_results_survive_storage():
    value = [(1, float("inf"), None), {"object": Estimate(0.1 + 0.2), "tuple": "text"}]
    assert decode(encode(value)) == value
    array = np.array([[np.nan, 5e-324], [-np.inf, 1 / 3]])
    np.testing.assert_array_equal(decode(encode(array)), array)


def test_a_stored_part_cannot_name_other_code():
    with pytest.raises(TypeError):
        decode(b'{"object": ["subprocess", "Popen", {"dict": []}]}')


def test_a_part_is_stored_as_it_was_before_the_analysis_went_on():
    estimate = Estimate(0.5)
    stored = encode_later([estimate])
    estimate.value = 0.7
    assert decode(stored()) == [Estimate(0.5)]
