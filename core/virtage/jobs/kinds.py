"""Every job. A line here gives a folder its route, schema, runner, report and table."""

import importlib

from virtage.jobs.kind import Kind

_FOLDERS = (
    "plan",
    "what_if",
    "fit",
    "simulate",
    "gof",
    "compare",
    "trend",
    "study",
    "forecast",
    "optimize",
    "analyze",
)
KINDS: dict[str, Kind] = {
    name: importlib.import_module(f"virtage.jobs.{name}").KIND for name in _FOLDERS
}
