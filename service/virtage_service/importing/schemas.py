"""An import's options and its account."""

from typing import Literal

from pydantic import BaseModel, Field

from virtage.errors import Notice
from virtage.inputs.histories.data import Data
from virtage_worker.schemas import CONFIG

Unit = Literal["hours", "days", "weeks", "months", "years"]


class ImportOptions(BaseModel):
    """A column option names a header. Left empty, it means that there is no such column."""

    model_config = CONFIG

    asset_column: str | None = Field(None, description="The column that names the equipment.")
    time_column: str | None = Field(
        None, description="The column of dates, ages or meter readings."
    )
    type_column: str | None = Field(None, description="The column that tells repairs from PM.")
    group_column: str | None = Field(None, description="A label that `analyze` can group by.")
    status_column: str | None = Field(None, description="The column that tells finished work.")
    in_service_column: str | None = Field(None, description="The date at which an asset was new.")
    covariate_column: list[str] = Field([], max_length=30, description="A covariate; repeatable.")
    cm: list[str] = Field([], description="A code that means a repair; repeatable.")
    pm: list[str] = Field([], description="A code that means preventive work; repeatable.")
    done: list[str] = Field([], description="A status that means finished; repeatable.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="For dates such as 03/04/24."
    )
    unit: Unit = Field("days", description="The unit that dates become ages in.")
    since: str | None = Field(None, description="Restart the record at this ISO date, or this age.")
    until: str | None = Field(None, description="End the record at this ISO date, or this age.")
    sheet: str | None = Field(None, description="A workbook's sheet. Absent: the first that fits.")
    encoding: str | None = Field(None, description="A text file's encoding, such as `cp1250`.")


class Skipped(BaseModel):
    """Rows that gave no event of their own, for one reason."""

    reason: str = Field(description="A stable name; `merged` for repeats.")
    message: str = Field(description="The reason in words.")
    count: int = Field(description="How many rows.")
    rows: list[int] = Field(description="Their numbers, as a spreadsheet shows them.")


class RowCounts(BaseModel):
    """The last three add up to the first. Blank rows, titles and the header are not counted."""

    total: int
    used: int
    merged: int
    skipped: int


class Code(BaseModel):
    """One value of the type column."""

    code: str = Field(description="As the file spells it.")
    count: int = Field(description="How many rows have it.")
    meaning: Literal["CM", "PM", "end", "start", "other"] | None = Field(
        description="Null if unknown."
    )


class Dataset(BaseModel):
    """What an import gave."""

    model_config = CONFIG

    id: str = Field("", description="For a request's `data.dataset`.")
    systems: int = Field(description="How many systems.")
    failures: int = Field(description="How many failures.")
    preventive: int = Field(description="How many PM.")
    unit: Unit | None = Field(description="The unit of the ages. Null if the file held numbers.")
    suggested_horizon: float = Field(description="90 days, or a tenth of a typical history.")
    headers: list[str] = Field(description="All the file's columns.")
    columns: dict[str, str | None] = Field(description="The column used for each purpose.")
    codes: list[Code] = Field(description="The commonest values of the type column.")
    rows: RowCounts = Field(description="What became of the rows.")
    skipped: list[Skipped] = Field(description="The rows that were merged or skipped.")
    warnings: list[Notice] = Field(description="What was assumed.")
    data: Data | None = Field(None, description="The histories; only from `GET`.")
