"""A maintenance system that calls every night."""

import http.server
import json
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from tests.harness import PROGRAM, WAIT, Client, Stack, environment, until
from tests.reference import EXAMPLES

EXPORT, NIGHT = ((EXAMPLES / f"{each}_orders.csv").read_text() for each in ("work", "night"))
HEADER = EXPORT.splitlines(keepends=True)[0]
pytestmark = pytest.mark.xdist_group("nights")


@pytest.fixture(scope="module")
def receiver():
    bodies = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(204)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}", bodies
        server.shutdown()


@pytest.fixture(scope="module")
def stack(receiver):
    with Stack(workers=1, webhook_hosts=receiver[0], webhook_secret="whsec_" + "A" * 44) as running:
        yield running.serve()


@pytest.fixture
def client(stack):
    with Client(stack.port) as own:
        yield own


def send(client, path, content="", key=None, **query):
    headers = {"Idempotency-Key": key} if key else {}
    return client.post(f"/v1/datasets{path}", content=content, params=query, headers=headers)


def order(number, day, asset="P-101", code="Corrective"):
    return f"{number},{day},{asset},Pump,{code},Completed,Seal leak; repaired,Seal leak,2,900\n"


def planned(client, name, **more):
    body = {"data": {"dataset": name}, "horizon": 900, **more}
    job = client.post("/v1/plan", json=body, headers=WAIT).json()
    assert job["status"] == "succeeded", job
    return job


def test_the_manual_s_recipe_runs_as_printed_and_again(stack, tmp_path):
    page = (EXAMPLES.parent / "docs" / "nightly.md").read_text()
    first, night = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    script = first.replace(":8000", f":{stack.port}") + night * 2 + night.replace("12-18", "12-19")
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True, env={"PATH": "/usr/bin:/bin"})
    dataset, job, trail = (
        json.loads((tmp_path / f"{each}.json").read_text()) for each in ("dataset", "plan", "trail")
    )
    assert dataset["questions"] == []
    assert job["result"]["review"]["since"] == "2025-12-18"
    assert [each["as_of"] for each in trail["plans"]] == ["2025-12-19", "2025-12-18"]


def test_nights_give_the_data_of_one_export(client):
    first = send(client, "", EXPORT, name="grown").json()
    assert send(client, "/grown/orders", NIGHT).json()["id"] == first["id"]
    kept = [each for each in EXPORT.splitlines(keepends=True) if not each.startswith("11790,")]
    send(client, "", "".join(kept) + NIGHT.split("\n", 1)[1], name="whole")
    grown, whole = (client.get(f"/v1/datasets/{x}").json()["data"] for x in ("grown", "whole"))
    assert grown == whole


def test_an_old_key_rolls_nothing_back(client):
    count = send(client, "", EXPORT, "export", name="keys").json()["failures"]
    nights = [HEADER + order(20_000 + at, f"2025-12-2{at}") for at in range(2)]
    for at, night in enumerate(nights):
        send(client, "/keys/orders", night, f"night {at}")
    repeats = (
        send(client, "", EXPORT, "export", name="keys"),
        send(client, "/keys/orders", nights[0], "night 0"),
    )
    assert [each.headers["idempotent-replayed"] for each in repeats] == ["true"] * 2
    assert send(client, "/keys/orders", nights[1], "night 0").status_code == 422
    assert client.get("/v1/datasets/keys").json()["failures"] == count + 2


def test_racing_updates_lose_nothing_and_hide_nothing(client):
    count = send(client, "", EXPORT, name="race").json()["failures"]

    def add_and_read(at):
        night = HEADER + order(30_000 + at, f"2025-12-{18 + at}")
        return send(client, "/race/orders", night), client.get("/v1/datasets/race")

    with ThreadPoolExecutor(4) as pool:
        assert {x.status_code for own in pool.map(add_and_read, range(8)) for x in own} == {200}
    assert client.get("/v1/datasets/race").json()["failures"] == count + 8


def test_a_shrinking_upload_warns_can_be_refused_and_can_be_undone(client):
    whole = send(client, "", EXPORT, name="shrinks").json()
    assert send(client, "", NIGHT, name="shrinks", if_smaller="refuse").status_code == 409
    for _ in range(2):
        small = send(client, "", NIGHT, name="shrinks").json()
        assert small["systems"] == 3
    send(client, "/shrinks/orders", NIGHT, "astray")
    restored = send(client, "/shrinks/restore").json()
    assert restored["failures"] == whole["failures"]
    assert send(client, "/shrinks/orders", NIGHT, "astray").status_code == 409
    assert send(client, "/shrinks/orders", NIGHT).json()["failures"] == whole["failures"] + 1
    assert send(client, "", NIGHT, name="shrinks").json()["warnings"][0]["code"] == "shrunk"


def test_a_new_code_is_asked_about_and_its_orders_wait(client):
    count = send(client, "", EXPORT, name="codes").json()["failures"]
    asked = send(client, "/codes/orders", HEADER + order(40_000, "2025-12-18", code="ZX9")).json()
    assert (asked["failures"], asked["questions"][0]["choices"][0]["value"]) == (count, "ZX9")
    answered = send(client, "/codes/orders", cm="ZX9").json()
    assert (answered["failures"], answered["questions"]) == (count + 1, [])


@pytest.mark.parametrize("name", ["a/b", "x/orders", "50%2F ?#é"])
def test_any_name_can_be_read_grown_and_deleted(client, name):
    path, made = f"/{quote(name, safe='')}", send(client, "", EXPORT, name=name).json()
    assert client.get(f"/v1/datasets{path}").json()["id"] == made["id"]
    assert send(client, f"{path}/orders", until="2025-12-24").status_code == 200
    assert client.delete(f"/v1/datasets{path}").status_code == 204
    assert client.get(f"/v1/datasets{path}").status_code == 404


def test_the_last_plan_is_reviewed_after_its_job_has_gone(client, receiver, tmp_path):
    send(client, "", EXPORT, name="trail")
    first = planned(client, "trail", previous="latest")
    assert first["result"]["review"] is None
    storm = "".join(order(50_000 + at, f"2025-12-{18 + at}") for at in range(9))
    send(client, "/trail/orders", HEADER + storm)
    by_id = planned(client, "trail", previous=first["id"], label="by id")
    review = by_id["result"]["review"]
    assert [each["system"] for each in review["alerts"]] == ["P-101"]
    assert client.get(f"/v1/jobs/{by_id['id']}/systems/P-101").json()["alerts"] == review["alerts"]
    listed = client.get("/v1/jobs", params={"dataset": "trail", "label": "by id"}).json()["jobs"]
    assert [(each["id"], each["alerts"]) for each in listed] == [(by_id["id"], 1)]

    for job in (first, by_id):
        client.delete(f"/v1/jobs/{job['id']}")
    send(client, "/trail/orders", until="2025-12-27")
    last = planned(client, "trail", previous="latest", webhook=f"http://{receiver[0]}/")
    # The plan on the side has not used up the chain's alert.
    assert until(lambda: receiver[1])[0]["data"]["alerts"] == 1
    standing = planned(client, "trail", previous="latest")["result"]["review"]["standing"]
    assert standing == last["result"]["review"]["alerts"]
    assert len(client.get("/v1/datasets/trail/plans").json()["plans"]) == 4

    (tmp_path / "first.json").write_text(json.dumps(first))
    (tmp_path / "all.csv").write_text(EXPORT + storm)
    command = [
        *PROGRAM,
        "plan",
        "all.csv",
        "--horizon",
        "900",
        "--previous",
        "first.json",
        "--json",
    ]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment())
    own = json.loads(printed)["review"]
    assert (own["summary"], own["alerts"]) == (review["summary"], review["alerts"])
    assert [x["summary"] for x in own["advice"]] == [x["summary"] for x in review["advice"]]


def test_assets_come_by_id_cursor_and_filter(client):
    odd = "P/1 %2F?é"
    send(client, "", EXPORT.replace("P-101", odd), name="parts")
    job = planned(client, "parts")
    address, systems = f"/v1/jobs/{job['id']}/systems", job["result"]["systems"]
    found, query = [], {"group": "Pump", "limit": 3}
    while query.get("cursor", True):
        page = client.get(address, params=query).json()
        found, query["cursor"] = found + page["systems"], page["next_cursor"]
    pumps = [each for each in systems if each["group"] == "Pump"]
    assert all(x.items() <= y.items() for x, y in zip(pumps, found, strict=True))
    assert client.get(f"{address}/{quote(odd, safe='')}").json()["id"] == odd
    assert client.get(f"{address}/none").status_code == 404
    assert client.get(address, params={"colour": "red"}).status_code == 422
    whole = client.get(f"/v1/jobs/{job['id']}", params={"limit": 3})
    assert (whole.headers["content-encoding"], whole.headers["virtage-ignored"]) == (
        "gzip",
        "limit",
    )
