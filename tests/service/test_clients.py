"""Clients that are generated from the spec."""

import importlib
import shlex
import subprocess
import venv

import pytest

from tests.reference import EXAMPLES

SPEC = EXAMPLES.parent / "openapi" / "virtage.json"
pytestmark = pytest.mark.slow

TYPESCRIPT = """
import type { components, paths, webhooks } from "./api";

type Job = paths["/v1/jobs/{id}"]["get"]["responses"][200]["content"]["application/json"];
type Request = NonNullable<paths["/v1/plan"]["post"]["requestBody"]>["content"]["application/json"];

export const request: Request = { data: { dataset: "plant" }, horizon: 90 };
export type Hooks = keyof webhooks;
export type Asset = components["schemas"]["AssetPlan"];

export function expected(job: Job): number | undefined {
  // @ts-expect-error: only a plan has a review.
  job.result?.review;
  return job.kind === "plan" ? job.result?.total.failures.mean : undefined;
}
"""


def test_typescript_narrows_a_job_and_takes_a_minimal_request(tmp_path):
    (tmp_path / "use.ts").write_text(TYPESCRIPT)
    for command in (
        "npm install --prefix . --ignore-scripts openapi-typescript@7 typescript@5",
        f"node_modules/.bin/openapi-typescript {shlex.quote(str(SPEC))} -o api.ts",
        "node_modules/.bin/tsc --strict --noEmit --skipLibCheck use.ts",
    ):
        done = subprocess.run(shlex.split(command), cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def test_python_plans_and_fetches_the_workbook(client, tmp_path, monkeypatch):
    # The generator needs older libraries than the product has, so it gets an environment of its
    # own.
    venv.create(tmp_path / "tools", with_pip=True)
    programs = tmp_path / "tools" / "bin"
    subprocess.run([programs / "pip", "install", "-q", "openapi-python-client==0.29.1"], check=True)
    command = [programs / "openapi-python-client", "generate", "--path", SPEC, "--meta", "none"]
    command += ["--output-path", tmp_path / "made"]
    done = subprocess.run(command, capture_output=True, text=True, env={"PATH": str(programs)})
    assert done.returncode == 0, done.stdout + done.stderr
    # It has no way to send a body as text, and sends the same bytes as a file.
    said = done.stdout + done.stderr
    assert said.count("WARNING") == said.count("Unsupported content type text/csv")
    monkeypatch.syspath_prepend(tmp_path)
    own = importlib.import_module("made").Client(
        str(client.base_url), httpx_args={"trust_env": False}
    )

    def call(operation, *arguments, **more):
        (path,) = tmp_path.glob(f"made/api/*/{operation}.py")
        module = importlib.import_module(f"made.api.{path.parent.name}.{operation}")
        return module.sync(*arguments, client=own, **more)

    dataset = client.post("/v1/datasets", content=(EXAMPLES / "work_orders.csv").read_bytes())
    request = {"data": {"dataset": dataset.json()["id"]}, "horizon": 90}
    body = importlib.import_module("made.models").PlanRequest.from_dict(request)
    job = call("plan", body=body, prefer="wait=60")
    assert (
        job.result.total.failures.mean == client.job(job.id)["result"]["total"]["failures"]["mean"]
    )
    assert call("get_workbook", job.id).payload.read(2) == b"PK"
