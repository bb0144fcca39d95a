"""What is kept beside a job's result."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import orjson

from virtage import Fit, Plan
from virtage.jobs.plan.result import kept_of
from virtage.jobs.plan.review.baseline import in_brief
from virtage.jobs.plan.review.trail import brief_of
from virtage.reporting.result import as_json
from virtage_worker.store.assets import index_of
from virtage_worker.store.jobs import Record
from virtage_worker.store.models import pack_plan


def beside(result: Any, content: bytes, job: Record) -> Iterator[tuple[str, str, str | bytes]]:
    """Yield the place, the name and the content of each, as `conclude.lua` takes them."""
    # A report needs curves even where the caller did not ask for them.
    if isinstance(result, Fit) and not result.curves:
        yield "part", "curves", as_json(result.curves_to_plot())
    if not isinstance(result, Plan):
        return
    plain = orjson.loads(content)
    if kept := kept_of(result):
        yield "part", "model", pack_plan(kept)
    yield from (("assets", name, own) for name, own in index_of(plain).items())
    if result.review:
        yield "job", "alerts", str(len(result.review.alerts))
    if "name_key" in job and result.as_of:
        day, baseline = date.fromisoformat(result.as_of).toordinal(), in_brief(plain)
        yield (
            "dataset",
            "trail",
            b"%d %b" % (day, as_json(brief_of(result, job["id"], job.get("label")))),
        )
        yield "dataset", "last_plan", orjson.dumps(baseline)
        # A plan on the side must not make the nightly ones forget what they have raised.
        if "previous" in job:
            yield "dataset", "memory", orjson.dumps(baseline["memory"])
