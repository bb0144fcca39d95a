"""The pydantic form of requests, jobs and problems. Options and results come from the core."""

import dataclasses
import functools
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar, cast, get_args

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, create_model, with_config
from pydantic.fields import FieldInfo

from virtage import limits
from virtage.fields import about
from virtage.histories.data import Data
from virtage.importing.schemas import Question
from virtage.jobs.kinds import KINDS

CONFIG = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = get_args(Status)[:2]
ResultType = TypeVar("ResultType")


class RequestData(Data, total=False):
    """Histories, or the id or name of an imported dataset."""

    dataset: str
    """In place of `systems`."""


@functools.cache
def request_type(name: str) -> Any:
    """A kind's options, with the data and the webhook beside them.

    It stays a plain dataclass. One of pydantic's own would bring a ready-made validator, which the
    API could not adjust, and would look for its docstrings in source that it does not have.
    """
    kind = KINDS[name]
    fields: list[Any] = [
        ("webhook", str | None, about("A URL to call when the job ends.", None, max_length=2_000)),
        ("label", str | None, about("To know the job by.", None, max_length=limits.NAME_LENGTH)),
    ]
    # The service looks the plan up, and only then do the options hold what it found.
    for field in (x for x in dataclasses.fields(kind.options) if x.name == "previous"):
        fields.append(
            (field.name, str | None, about(field.metadata["description"], None, max_length=64))
        )
    if kind.data == "required":
        fields.append(("data", RequestData, about("The histories.")))
    elif kind.data == "optional":
        fields.append(("data", RequestData | None, about("Absent: one new system.", None)))
    elif kind.data == "plan":
        fields.append(("plan", str, about("The job id of a plan that succeeded.", max_length=64)))
    plain = dataclasses.make_dataclass(
        f"{kind.title}Request",
        fields,
        bases=(kind.options,),
        frozen=True,
        kw_only=True,
        namespace={"__doc__": kind.summary},
    )
    return with_config(CONFIG)(plain)


def strict(kind: Any) -> Any:
    """A core dataclass as a pydantic model with the same name, which refuses unknown fields."""
    fields: Any = {
        field.name: (field.type, FieldInfo.from_annotated_attribute(cast(Any, field.type), field))
        for field in dataclasses.fields(kind)
    }
    for _, info in fields.values():
        if info.default_factory is list:
            info.default, info.default_factory = [], None
    return create_model(kind.__name__, __config__=CONFIG, __doc__=kind.__doc__, **fields)


@functools.cache
def options_adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter(KINDS[name].options)


class FieldError(BaseModel):
    """One fault in a request."""

    pointer: str = Field(description="A JSON pointer into the body, or `/` and a parameter's name.")
    detail: str = Field(description="What is wrong there, and how to mend it.")


class Problem(BaseModel):
    """An RFC 9457 problem."""

    model_config = ConfigDict(extra="allow")

    type: str = Field("about:blank", description="The status code says what kind it is.")
    title: str = Field(description="The status code's name.")
    status: int = Field(description="The HTTP status code.")
    detail: str = Field(description="What went wrong, and what to do.")
    errors: list[FieldError] = Field([], description="For a 422, the faults in the request.")
    questions: list[Question] | None = Field(
        None,
        description="For a refused import, what to answer. Absent from other problems.",
        exclude_if=lambda value: value is None,
    )


class DatasetEntry(BaseModel):
    """One stored dataset."""

    id: str = Field(description="For a request's `data.dataset`.")
    name: str | None = Field(description="The same, if it was given one.")
    created_at: datetime | None = Field(description="Null for one stored before release 0.3.")
    updated_at: datetime | None = Field(None, description="When it last grew or was restored.")
    expires_at: datetime | None = Field(description="Null if it stays until it is deleted.")
    systems: int = Field(description="How many systems.")
    failures: int = Field(description="How many failures.")
    preventive: int = Field(description="How many PM.")


class Delivery(BaseModel):
    """How the call to a job's webhook went."""

    status: Literal["pending", "delivered", "failed"] = Field(description="`failed` is final.")
    tries: int = Field(description="How many calls were begun.")
    error: str | None = Field(description="Why the last one failed, or why none is made.")


class Job(BaseModel, Generic[ResultType]):
    """One analysis, from its submission to its result."""

    id: str = Field(description="Its id, which cannot be guessed.")
    kind: str = Field(description="The analysis.")
    status: Status = Field(description="The last three never change again.")
    progress: float = Field(ge=0, le=1, description="From 0 to 1.")
    created_at: datetime = Field(description="When it was accepted.")
    started_at: datetime | None = Field(None, description="When a worker first took it.")
    finished_at: datetime | None = Field(None, description="When it ended.")
    error: Problem | None = Field(None, description="Why it failed.")
    dataset: str | None = Field(None, description="Its dataset's name, or else id; or null.")
    label: str | None = Field(None, description="That of the request.")
    alerts: int | None = Field(None, description="How many a plan's review raised; else null.")
    webhook_delivery: Delivery | None = Field(None, description="Null without a webhook.")
    result: ResultType | None = Field(None, description="Null until it succeeds, and in lists.")
