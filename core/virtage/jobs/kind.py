"""What a job's folder declares, and how it is run in this process."""

import importlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from virtage.errors import InputError, Notice
from virtage.histories.fleet import Fleet
from virtage.importing.sources import as_fleet
from virtage.kernels.ahead import compiling_ahead
from virtage.options import Options
from virtage.reporting.progress import showing_progress
from virtage.reporting.result import Result
from virtage.steps import Steps, run_steps
from virtage.validation import check_fields, from_plain

_COUNTS_HOLES = Notice(
    "unobserved_time",
    "Only `plan` allows for the time in which failures went unrecorded. Here it counts as time "
    "without failures, so rates are too low; end the data before it, or start them after it.",
)


class Kind(NamedTuple):
    name: str  # also that of its folder, whose `steps.py` holds `<name>_steps`
    summary: str
    data: Literal["required", "optional", "none", "plan"]  # the last is a stored plan's model
    options: type[Options]
    example: dict[str, Any]  # a working request
    result: type[Result]
    kernels: Literal["models", "plant"] | None = "models"  # the family that it computes with

    @property
    def title(self) -> str:
        return self.name.title().replace("_", "")

    def check(self, subject: Any, chosen: Options) -> float:
        """Refuse a bad request, or return the work that it is expected to take."""
        check_fields(chosen)
        return chosen.check(subject)

    def load(self) -> Any:
        """Its code, and numba, are imported only when it is run."""
        module = importlib.import_module(f"virtage.jobs.{self.name}.steps")
        return getattr(module, f"{self.name}_steps")

    def steps(self, subject: Any, chosen: Options) -> Steps[Any]:
        """The kernels are checked last, when the job has compiled them, and once in a process."""
        result = yield from self.load()(subject, chosen)
        if isinstance(subject, Fleet) and subject.unobserved and self.name != "plan":
            result.warnings.append(_COUNTS_HOLES)
        if self.kernels:
            importlib.import_module("virtage.inference.self_check").check_kernels(self.kernels)
        return result

    def run(self, arguments: Mapping[str, Any]) -> Any:
        """`arguments` are a public function's: the options, `data` and `progress`."""
        given = dict(arguments)
        data, progress = given.pop("data", None), given.pop("progress", None)
        try:
            fleet = new_system() if data is None else as_fleet(data)
        except OverflowError:
            raise InputError("/data", "a number is too large; no number may pass 1e30") from None
        return self.run_on(fleet, given, progress)

    def run_on(self, subject: Any, options: Mapping[str, Any], progress: bool | None) -> Any:
        """Dicts may stand for objects anywhere in the options."""
        chosen = from_plain(self.options, options)
        work = self.check(subject, chosen)
        with compiling_ahead(self.name), showing_progress(self.name, work, progress) as advance:
            return run_steps(self.steps(subject, chosen.seeded()), None, advance)


def new_system() -> Fleet:
    """What a job starts from when it is given no data."""
    return Fleet.unused([{}])
