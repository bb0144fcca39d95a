"""Event histories as callers write them."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict


class Event(TypedDict):
    """A failure with its repair, or a piece of preventive work. Those of one type at one time count
    as one, and each keeps its own details.
    """

    time: float | str
    """The system's age, in any one unit; or an ISO date, which becomes an age in days."""
    type: NotRequired[str]
    """`CM` (a failure and its repair; the default) or `PM`, in any letter case."""
    action: NotRequired[str | None]
    """The name of a kind of PM, such as `overhaul`."""
    degree: NotRequired[float | None]
    """The recorded repair degree: 0 as new, 1 as old."""
    cost: NotRequired[float | None]
    """What it cost, in any one currency."""
    downtime: NotRequired[float | None]
    """How many hours the system stood still."""
    mode: NotRequired[str | None]
    """How it failed, or what the work was for."""
    id: NotRequired[str | int | None]
    """The work order's number."""
    meter: NotRequired[float | None]
    """What the odometer or the hour meter read then."""
    component: NotRequired[str | None]
    """The part that the work was on."""
    position: NotRequired[str | None]
    """Which one of several such parts: `left`, or `2`. Each has a life of its own."""
    part_kept: NotRequired[bool | None]
    """Whether the part stayed in place, as in an inspection. Absent: it was probably renewed."""
    description: NotRequired[str | None]
    """What the order says. It gives the component and the position, and is not kept."""


class Reading(TypedDict):
    """A meter's reading, new values of covariates that change over time, or both."""

    time: float | str
    """The age or date from which they hold, up to the next reading."""
    covariates: NotRequired[dict[str, float | str]]
    """Such as the load. Those that it leaves out stay as they were. Answers always have it."""
    meter: NotRequired[float | None]
    """What the odometer or the hour meter read then."""


class Stretch(TypedDict):
    """Some days on the calendar."""

    start: str
    """The first, as an ISO date."""
    end: str
    """The last."""


class System(TypedDict, total=False):
    """One piece of equipment and what happened to it."""

    id: str | int
    """Its name. Absent: its position, from 1."""
    events: list[Event]
    """In any order. There may be none."""
    start: float | str | None
    """The age or date at which observation began. Absent: age 0."""
    end: float | str | None
    """The age or date at which observation stopped. Absent: at the last event."""
    in_service: str | None
    """The date of age 0. With dates and without it: `start`, or else the earliest event. With ages
    it gives them a calendar, if `unit` is hours, days, weeks, months or years."""
    new: bool | None
    """Whether age 0 is a real installation, not just where the record begins. Absent: unknown."""
    retired: bool | None
    """Whether it left service at its `end`. Absent: unknown."""
    retired_by_silence: bool | None
    """Whether `retired` is only the import's guess from a long silence. `plan` then weighs that
    silence itself."""
    covariates: dict[str, float | str]
    """Named numbers or categories, such as a register's attributes: make, size, department."""
    readings: list[Reading]
    """Later values of the covariates, in any order. The last hold in a forecast. A covariate that
    only they give has its first value from the start."""
    group: str | None
    """A label for systems of one kind, which `plan` pools and `analyze` can group by."""
    parent: str | int | None
    """The id of the asset that it belongs to, which need not be among the systems."""
    criticality: float | None
    """A weight on the cost of its failures; 1 is ordinary. It counts in `plan`'s advice."""


class Data(TypedDict, total=False):
    """The histories of one or more systems."""

    systems: list[System]
    """The systems, which the model treats as alike but for their covariates."""
    count: Literal["failures", "all", "preventive"]
    """Which events form the process. Absent: `failures`."""
    modes: list[str] | None
    """Only failures of these modes count. The others are left out, and their repairs with them."""
    resolution: float | None
    """The step that times were rounded to, such as 1 for days. The likelihood allows for it."""
    unit: str | None
    """The name of the unit of time, for sentences and reports."""
    meter_unit: str | None
    """What the meters count, such as `km` or `hours`."""
    component_rules: list[str] | None
    """Keyword rules for the descriptions, such as `Hose=hose,hyd line`. Absent: they are learned.
    """
    unobserved: list[Stretch]
    """When failures went unrecorded in the whole plant. `plan` counts no exposure then; the other
    jobs warn that they do. It needs dates."""
