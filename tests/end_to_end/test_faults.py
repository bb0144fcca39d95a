import shutil
import signal
import subprocess
import time

import psutil
import pytest

from benchmarks.faults import fault_run, update_run
from tests import jobs
from tests.harness import PROGRAM, Stack, alive, environment, free_port, self_signed, until

pytestmark = pytest.mark.slow


@pytest.fixture
def stack():
    with Stack(lease_seconds=2) as running:
        yield running.serve()


def test_no_job_is_lost_or_changed_by_any_kind_of_kill():
    outcome = fault_run(jobs=40, kills=5, lease_seconds=2)
    assert outcome == {"accepted": 40, "lost": 0, "changed": 0, "ended": 40, "stray_datasets": 0}


@pytest.mark.parametrize("pause", [0, 3.2])
def test_a_chunk_that_keeps_killing_its_worker_fails_only_its_own_job(stack, pause):
    client, killed = stack.client, set()
    poison, other = (
        client.start("fit", jobs.one_long_kernel_call()),
        client.start("study", jobs.study(200)),
    )
    # A pause of Redis pardons the deaths that follow it, so those are told apart by the record.
    counted = []
    while True:
        holders = until(lambda: stack.holders(poison) - killed or client.job(poison)["error"])
        if not isinstance(holders, set):
            break
        counted.append(int(stack.redis().hget(f"virtage:job:{poison}", "deaths:advance") or 0))
        psutil.Process(*holders).kill()
        killed.update(holders)
        if len(killed) == 1 and pause:
            stack.role("redis").suspend()
            time.sleep(pause)
            stack.role("redis").resume()
        assert len(killed) < 12
    assert sorted(counted) == counted
    assert set(counted) == {0, 1, 2}
    assert counted[:2] == [0, 0] or not pause
    assert "3 times" in client.ended(poison)["error"]["detail"]
    assert client.ended(other)["status"] == "succeeded"

    # Cancelling, too, must reach inside a kernel.
    job = client.start("fit", jobs.one_long_kernel_call())
    busy = stack.deep_in(job)
    client.post(f"/v1/jobs/{job}/cancel")
    until(lambda: not alive(busy))
    assert client.result("fit", jobs.FIT)["converged"]


def test_redis_frozen_or_full_gives_503_and_recovers(stack):
    client, server = stack.client, stack.role("redis")
    job = client.start("study", jobs.study(200))
    server.suspend()
    try:
        frozen = [client.post("/v1/fit", json=jobs.FIT), client.get(f"/v1/jobs/{job}")]
        assert client.get("/healthz").status_code == 200
    finally:
        server.resume()
    stack.redis().config_set("maxmemory", 1)
    full = [client.post("/v1/fit", json=jobs.FIT), client.get("/readyz")]
    stack.redis().config_set("maxmemory", 0)
    assert {(each.status_code, each.headers["retry-after"]) for each in frozen + full} == {
        (503, "2")
    }
    assert client.ended(job)["status"] == "succeeded"


def test_a_folder_is_served_once_and_a_stop_leaves_nothing_behind(stack):
    env = environment(data_dir=stack.folder, port=free_port())
    second = subprocess.run(
        [*PROGRAM, "serve"], env=env, capture_output=True, text=True, timeout=60
    )
    assert second.returncode == 2
    assert "Another `virtage serve`" in second.stderr
    assert "curl http://127.0.0.1" in until(
        lambda: "ready at" in (text := stack.log.read_text()) and text
    )

    dataset = stack.client.post("/v1/datasets", content="time\n4\n9\n").headers["location"]
    job = stack.client.start("study", jobs.study(400))
    for stop in (signal.SIGTERM, signal.SIGINT):
        until(lambda: stack.holders(job) or stack.client.job(job)["status"] == "succeeded")
        family = stack.supervisor.children(recursive=True)
        stack.supervisor.send_signal(stop)
        assert stack.supervisor.wait(60) == 0
        assert [process for process in family if alive(process)] == []
        if stop == signal.SIGTERM:
            stack.serve()
            assert stack.client.ended(job)["status"] == "succeeded"
            assert stack.client.get(dataset).status_code == 200


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server, built with TLS")
def test_roles_run_apart_over_tls_and_workers_come_and_go():
    with Stack(lease_seconds=2, workers=1) as stack:
        certificate, key = self_signed(stack.folder)
        tls = [
            "--port",
            0,
            "--tls-port",
            "{port}",
            "--tls-cert-file",
            certificate,
            "--tls-key-file",
            key,
            "--tls-auth-clients",
            "no",
        ]
        stack.external_redis(*tls, "--requirepass", "p@ss word", binary="redis-server")
        address = stack.settings["redis_url"].removeprefix("redis://")
        stack.settings["redis_url"] = (
            f"rediss://:p%40ss%20word@{address}/2?ssl_ca_certs={certificate}"
        )
        client = stack.client
        stack.run("api")
        until(lambda: client.get("/v1/jobs").status_code == 200)
        assert client.get("/readyz").status_code == 503
        first = stack.run("worker")
        alone = client.result("study", jobs.study(400))

        stack.run("worker")
        until(lambda: "virtage_worker_processes 2" in client.get("/metrics").text)
        job = client.start("study", jobs.study(400))
        until(lambda: len(stack.holders(job)) == 2)
        first.terminate()
        assert client.ended(job)["result"] == alone
        assert first.wait(60) == 0
        assert "p%40ss" not in stack.log.read_text()


def test_racing_and_repeated_updates_lose_and_double_nothing():
    found = update_run(updates=45, kills=3, workers=1)
    assert found.pop("reads") > 0
    assert not any(found.values())
