import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import orjson
import pytest
from prometheus_client.parser import text_string_to_metric_families

import virtage
from tests import jobs, plants
from tests.harness import WAIT, until
from tests.jobs import EXAMPLES
from tests.reference import EXAMPLES as EXAMPLE_FILES
from tests.reference import public
from virtage.reporting.result import as_json


def test_the_readme_fit(client):
    response = client.post(
        "/v1/fit", content=(EXAMPLE_FILES / "fit.json").read_bytes(), headers=WAIT
    )
    assert response.status_code == 200
    job = response.json()
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    assert response.headers["location"] == f"/v1/jobs/{job['id']}"
    result = job["result"]
    assert result["log_likelihood"] == pytest.approx(-29.4767, abs=5e-5)
    assert result["estimates"]["pm.rho"]["at_bound"]
    assert result["curves"] is None
    again = client.result("fit", {**jobs.FIT, "model": result["model"]})
    assert again["log_likelihood"] == pytest.approx(result["log_likelihood"])


@pytest.mark.parametrize("kind", EXAMPLES)
def test_each_documented_example_runs_and_has_a_report_and_a_table(client, kind):
    operation = client.get("/openapi.json").json()["paths"][f"/v1/{kind}"]["post"]
    example = operation["requestBody"]["content"]["application/json"]["example"]
    if "plan" in example:
        example["plan"] = client.ended(client.start("plan", EXAMPLES["plan"]))["id"]
    job = client.ended(client.start(kind, example))
    assert job["status"] == "succeeded"
    report = client.get(f"/v1/jobs/{job['id']}/report")
    assert 'class="verdict"' in report.text
    assert "data:image/svg+xml" in report.text
    assert "http" not in report.text.replace("http-equiv", "").split("<img")[0]
    assert (
        len(list(csv.reader(io.StringIO(client.get(f"/v1/jobs/{job['id']}/result.csv").text)))) > 1
    )


@pytest.mark.reference
def test_the_off_road_engines_are_fitted_and_tested(client):
    result = client.result(
        "gof", {"data": public("offroad_engines"), "model": {"cm": "ara_inf", "pm": "ara_inf"}}
    )
    assert result["fit"]["log_likelihood"] == pytest.approx(-2112.409089, abs=1e-5)
    assert result["failed_replicates"] == 0
    assert 0 <= result["seed"] < 2**53


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("gof", {"replicates": 60_000}),
        ("compare", {"replicates": 1_500}),
        ("analyze", {"horizon": 50.0}),
        ("analyze", {"horizon": 50.0, "period": 25.0, "replicates": 19}),
        ("plan", {"horizon": 90.0}),
    ],
)
def test_a_job_in_chunks_gives_the_library_its_result(client, kind, options):
    model = {"model": jobs.FIT["model"]} if kind == "gof" else {}
    data = jobs.FIT["data"]
    if kind == "analyze":
        data = {
            "systems": [
                {"events": [{"time": n * (k + 2) + n * n % 3} for n in range(1, 25)]}
                for k in range(5)
            ]
        }
    if kind == "plan":
        data = plants.history(
            plants.Plant(assets=10, days=900, shape=2, scale=40, pm=0.8, every=30), 1
        )[0]
    served = client.result(kind, {"data": data, **model, **options, "seed": 7})
    local = getattr(virtage, kind)(
        data, **{k: virtage.Model(**v) for k, v in model.items()}, **options, seed=7
    )
    assert served == orjson.loads(as_json(local))


def test_simulated_data_can_be_fitted_and_its_table_imported(client):
    job = client.ended(client.start("simulate", EXAMPLES["simulate"]))
    table = client.get(f"/v1/jobs/{job['id']}/result.csv").content
    dataset = client.post("/v1/datasets", content=table).json()["id"]
    direct, imported = (
        client.result("fit", {**jobs.FIT, "data": data})
        for data in (job["result"]["data"], {"dataset": dataset})
    )
    assert direct["log_likelihood"] == imported["log_likelihood"]


def test_a_process_that_explodes_fails_its_job_with_a_reason(client):
    model = {"cm": "qr", "parameters": {"scale": 1, "shape": 2, "cm.q": 0.5}}
    job = client.ended(client.start("simulate", {"model": model, "stop": {"time": 100}}))
    assert (job["status"], job["error"]["status"]) == ("failed", 422)
    assert "explodes" in job["error"]["detail"]
    assert client.get(f"/v1/jobs/{job['id']}/report").status_code == 409


def test_progress_cancel_and_delete(stack, client):
    job = client.start("study", jobs.study(50_000))
    assert until(lambda: client.job(job)["progress"]) < 1
    assert client.post("/v1/fit", json=jobs.FIT, headers=WAIT).json()["status"] == "succeeded"
    assert (
        client.get(f"/v1/jobs/{job}", headers={"Prefer": "wait=0.1"}).json()["status"] == "running"
    )
    first, second = (client.post(f"/v1/jobs/{job}/cancel").json() for _ in range(2))
    assert first == second
    assert first["status"] == "cancelled"
    assert client.delete(f"/v1/jobs/{job}").status_code == 204
    assert client.get(f"/v1/jobs/{job}").status_code == 404
    assert stack.redis().keys(f"*{job}*") == []


def test_cancelling_a_finished_job_keeps_its_result(client):
    job = client.ended(client.start("fit", jobs.FIT))
    assert client.post(f"/v1/jobs/{job['id']}/cancel").json() == job


def test_jobs_are_listed_newest_first_by_cursor(client):
    started = [client.ended(client.start("trend", EXAMPLES["trend"]))["id"] for _ in range(5)]
    client.result("fit", jobs.FIT)
    seen, query = [], {"kind": "trend", "status": "succeeded", "limit": 2}
    while query.get("cursor", "") is not None:
        page = client.get("/v1/jobs", params=query).json()
        assert all(job["result"] is None and job["kind"] == "trend" for job in page["jobs"])
        seen += [job["id"] for job in page["jobs"]]
        query["cursor"] = page["next_cursor"]
    assert seen[:5] == started[::-1]
    assert len(seen) == len(set(seen))


def test_concurrent_repeats_of_an_idempotency_key_make_one_job(client):
    headers = {"Idempotency-Key": "order 17 / *"}
    with ThreadPoolExecutor(12) as pool:
        answers = list(
            pool.map(lambda _: client.post("/v1/fit", json=jobs.FIT, headers=headers), range(24))
        )
    assert len({answer.json()["id"] for answer in answers}) == 1
    respaced = client.post(
        "/v1/fit", content=json.dumps(jobs.FIT, indent=1, sort_keys=True), headers=headers
    )
    assert respaced.json()["id"] == answers[0].json()["id"]
    assert client.post("/v1/gof", json=jobs.FIT, headers=headers).status_code == 422


def with_event(**event):
    return {"data": {"systems": [{"end": 9, "events": [{"time": 1}, event]}]}, "model": {}}


@pytest.mark.parametrize(
    ("kind", "body", "where"),
    [
        ("fit", with_event(time=-1), "/data/systems/0/events/1/time"),
        ("fit", with_event(time=float("nan")), "/data/systems/0/events/1/time"),
        ("fit", with_event(time=10), "/data/systems/0/events/1/time"),
        ("fit", with_event(time=True), "/data/systems/0/events/1/time"),
        ("fit", with_event(time=2, colour="red"), "/data/systems/0/events/1/colour"),
        ("fit", with_event(), "/data/systems/0/events/1/time"),
        ("fit", {**jobs.FIT, "model": {"cm": "magic"}}, "/model/cm"),
        ("fit", {**jobs.FIT, "model": {"cm": {"effect": "ara", "memory": 0}}}, "/model/cm/memory"),
        (
            "fit",
            {**jobs.FIT, "model": {"pm": "abao", "parameters": {"a/b": 1}}},
            "/model/parameters/a~1b",
        ),
        ("fit", {**jobs.FIT, "modle": {}}, "/modle"),
        ("fit", {**jobs.FIT, "data": {"dataset": "gone"}}, "/data/dataset"),
        ("fit", {**jobs.FIT, "webhook": "http://127.0.0.1:9/"}, "/webhook"),
        ("simulate", {"model": {}, "stop": {"time": 1}}, "/model/parameters/scale"),
        (
            "simulate",
            {**EXAMPLES["simulate"], "pm_policy": [{"kind": "periodic", "every": 0}]},
            "/pm_policy/0/every",
        ),
        ("study", {**jobs.study(100_000), "test": {"replicates": 99_999}}, "/datasets"),
    ],
)
def test_a_bad_request_is_a_problem_that_points_at_the_field(client, kind, body, where):
    response = client.post(f"/v1/{kind}", content=json.dumps(body))
    assert (response.status_code, response.headers["content-type"]) == (
        422,
        "application/problem+json",
    )
    assert [error["pointer"] for error in response.json()["errors"]] == [where]


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (b'{"data": ' + b"[" * 5_000, "depth limit"),
        (b'{"data": {"systems": [' + b"{}," * 3_000_000, "1,000,000 events"),
        (json.dumps({**jobs.FIT, "x" * 2_000_000: 1}).encode(), "unknown"),
        (json.dumps(with_event(time=2, type="y" * 2_000_000)).encode(), "unknown"),
        (
            json.dumps({"data": {"systems": [{"events": [1] * 500_000}]}, "model": {}}).encode(),
            "events/0",
        ),
        (b"\xff\xfe", "JSON"),
    ],
    ids=["deep", "many", "long key", "long value", "many faults", "binary"],
)
def test_a_huge_or_broken_body_gets_a_short_answer(client, body, named):
    response = client.post("/v1/fit", content=body)
    assert response.status_code == 422
    assert named in response.text
    assert len(response.content) < 2_000


def test_metrics_count_jobs(client):
    def read():
        families = text_string_to_metric_families(client.get("/metrics").text)
        return {
            (s.name, *sorted(s.labels.values())): s.value
            for family in families
            for s in family.samples
        }

    before = read()
    client.result("fit", jobs.FIT)
    after = read()
    for name in [
        ("virtage_jobs_finished_total", "fit", "succeeded"),
        ("virtage_job_duration_seconds_count", "fit"),
    ]:
        assert after[name] == before[name] + 1
    assert after["virtage_queue_depth", "quick"] == 0
    assert after["virtage_worker_processes",] == 2


def test_logs_are_json_with_the_job_id_and_no_data(stack, client):
    job = client.ended(
        client.start(
            "trend", {"data": {"systems": [{"id": "secret pump", "events": [{"time": 5}]}]}}
        )
    )
    line = until(
        lambda: next(
            (x for x in stack.log.read_text().splitlines() if job["id"] in x and "ended" in x), None
        )
    )
    assert json.loads(line)["status"] == "succeeded"
    assert "secret pump" not in stack.log.read_text()


def test_the_api_process_never_loads_numba(stack, client):
    client.result("optimize", EXAMPLES["optimize"])
    loaded = {
        name: any("llvmlite" in each.path for each in stack.role(name).memory_maps())
        for name in ("api", "worker")
    }
    assert loaded == {"api": False, "worker": True}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "plant.example"}, 403),
        ({"Origin": "https://site.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://localhost:1"}, 403),
        ({"Origin": "https://site.example", "Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "localhost:1"}, 200),
    ],
)
def test_without_keys_other_sites_are_kept_out(client, headers, status):
    assert client.get("/v1/jobs", headers=headers).status_code == status


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/", "/openapi.json", "/web/app.js"])
def test_head_is_get_without_the_body(client, path):
    head, get = client.head(path), client.get(path)
    # A body sent after all would be taken for the answer to the GET, on the same connection.
    assert head.status_code == get.status_code == 200
    assert head.headers["content-length"] == get.headers["content-length"]


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/fit", "POST"),
        ("/v1/datasets", "GET, HEAD, POST"),
        ("/v1/jobs/any", "DELETE, GET, HEAD"),
        ("/web/app.js", "GET, HEAD"),
        ("/docs", "GET, HEAD"),
    ],
)
def test_a_wrong_method_is_told_all_the_right_ones(client, path, allowed):
    answer = client.put(path)
    assert (answer.status_code, answer.headers["allow"]) == (405, allowed)


def test_answers_that_heed_prefer_say_so(client):
    started = client.post("/v1/fit", json=jobs.FIT)
    assert started.headers["vary"] == "Prefer"
    assert client.get(started.headers["location"]).headers["vary"] == "Prefer"
