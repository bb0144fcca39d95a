"""An import's options and its account."""

from dataclasses import dataclass
from typing import Literal

from virtage.errors import Notice, quoted, some_of
from virtage.fields import about
from virtage.histories.data import Data

Unit = Literal["hours", "days", "weeks", "months", "years"]
Holds = Literal["orders", "failures", "pm", "readings", "register"]
BY_SHEET, BLANK = "(sheet)", "(blank)"
"""How an option names a table's own name in place of a column, and an empty cell."""


@dataclass(kw_only=True)
class ImportOptions:
    """A column option names a header. Left empty, it means that there is no such column."""

    asset_column: str | None = about(
        "The column that names the equipment; or `(sheet)`, for each sheet's or file's name.", None
    )
    time_column: str | None = about("The column of dates, ages or meter readings.", None)
    type_column: str | None = about("The column that tells repairs from PM.", None)
    group_column: str | None = about("A label for assets of one kind.", None)
    status_column: str | None = about("The column that tells finished work.", None)
    in_service_column: str | None = about("The date at which an asset was new.", None)
    retired_column: str | None = about("The date at which an asset left service.", None)
    restart_column: str | None = about("The date from which an asset's record counts.", None)
    plant_column: str | None = about(
        "Keeps apart like-named assets of different plants; or `(sheet)`, for each sheet's "
        "or file's name.",
        None,
    )
    cost_column: str | None = about("What each order cost.", None)
    downtime_column: str | None = about("How long each order stopped the asset.", None)
    mode_column: str | None = about("How the asset failed.", None)
    order_column: str | None = about("The work order's number.", None)
    meter_column: str | None = about("The odometer or hour meter, beside dates.", None)
    action_column: str | None = about("Tells kinds of PM apart.", None)
    component_column: str | None = about("The part that the work was on.", None)
    position_column: str | None = about("Which one of several such parts.", None)
    description_column: str | None = about("What each order says.", None)
    parent_column: str | None = about("The asset that an asset belongs to.", None)
    count_column: str | None = about("How many failures a row stands for.", None)
    criticality_column: str | None = about("A weight on an asset's failures.", None)
    covariate_column: list[str] = about("A covariate; repeatable.", list, max_length=30)
    component: list[str] = about(
        "A keyword rule for the descriptions, such as `Hose=hose,hyd line`; repeatable. Absent: "
        "the rules are learned. Empty: none.",
        list,
    )
    cm: list[str] = about("A code that means a repair, or `(blank)`; repeatable.", list)
    pm: list[str] = about("A code that means preventive work; repeatable.", list)
    ignore: list[str] = about("A code that is known to mean neither; repeatable.", list)
    failures_from: list[str] = about("A file or sheet of failures; repeatable.", list)
    pm_from: list[str] = about("A file or sheet of preventive work; repeatable.", list)
    register_from: list[str] = about("A file or sheet that lists the assets; repeatable.", list)
    done: list[str] = about("A status that means finished; repeatable.", list)
    unfinished: Literal["none", "failures", "all"] | None = about(
        "Which unfinished orders count. Absent: none.", None
    )
    where: list[str] = about(
        "Column=value or Column!=value, where * stands for any text; repeatable.",
        list,
        max_length=100,
    )
    restart: list[str] = about("Asset=date: its record counts from then; repeatable.", list)
    merge_days: int = about(
        "Orders up to this many days after a job's first are that job.", 0, ge=0, le=365
    )
    outages: Literal["joined", "apart"] | None = about(
        "Whether failures of an asset on days in a row are one outage.", None
    )
    like_names: Literal["joined", "apart"] | None = about(
        "Whether names that differ only in punctuation or leading zeros are one asset.", None
    )
    downtime_unit: Literal["seconds", "minutes", "hours", "days"] | None = about(
        "The unit of the downtime column.", None
    )
    unobserved: list[str] = about(
        "First/last date of a time when failures went unrecorded; repeatable. Empty: none.",
        list,
        max_length=1_000,
    )
    times: Literal["ages", "gaps"] | None = about(
        "Whether numbers are ages, or times between events.", None
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = about("For dates such as 03/04/24.", None)
    unit: Unit = about("The unit that dates become ages in.", "days")
    since: str | None = about("Restart the record at this ISO date, or this age.", None)
    until: str | None = about("End the record at this ISO date, or this age.", None)
    sheet: str | None = about("A workbook's sheet. Absent: all that fit together.", None)
    encoding: str | None = about("A text file's encoding, such as `cp1250`.", None)


@dataclass(kw_only=True)
class Skipped:
    """Rows of one file or sheet that gave no event of their own, for one reason."""

    reason: str = about("A stable name; `merged` for repeats.")
    message: str = about("The reason in words.")
    count: int = about("How many rows.")
    source: str | None = about("The file or sheet, where there are several.", None)
    rows: list[int] = about("Their numbers, as a spreadsheet shows them.")


@dataclass(kw_only=True)
class RowCounts:
    """The last three add up to the first. Blank rows, titles and the header are not counted."""

    total: int
    used: int
    merged: int
    skipped: int


@dataclass(kw_only=True)
class Code:
    """One value of the type column."""

    code: str = about("As the file spells it.")
    count: int = about("How many rows have it.")
    meaning: Literal["CM", "PM", "end", "start", "other"] | None = about("Null if unknown.")
    examples: list[str] = about("What a few of its orders say.", list)


@dataclass(kw_only=True)
class ColumnChoice:
    """The column taken for one purpose."""

    column: str = about("Its header.")
    confidence: Literal["given", "sure", "likely", "unsure"] = about("`given` is by an option.")
    runner_up: str | None = about("The next likeliest, if another could serve.")


@dataclass(kw_only=True)
class SourceRead:
    """One file or sheet."""

    name: str = about("Its name, if it has one.")
    role: Literal["orders", "register"] = about("What it was read as.")
    rows: int = about("Its data rows.")
    columns: dict[str, str | None] = about("The column used for each purpose.")
    holds: Holds | None = about("More closely; `orders` have a type each.", None)
    first_date: str | None = about("Its first order. Null for ages, and for a register.", None)
    last_date: str | None = about("Its last.", None)


@dataclass(kw_only=True)
class Unused:
    """Something that was sent, and not read."""

    kind: Literal["file", "sheet", "column", "rows"] = about("What it is.")
    name: str = about("Its name or header; for rows above a header, their numbers.")
    source: str | None = about("The file or sheet that it is in, if that has a name.", None)
    reason: str = about("Why it was not read.")


@dataclass(kw_only=True)
class Answer:
    """One answer to a question."""

    value: str = about("What to set the option to.")
    effect: str = about("What that would give, such as `337 assets`.")
    taken: bool = about("Whether the import went on with it.", False)


@dataclass(kw_only=True)
class Question:
    """A doubt about the reading, which would change the answer. Setting the option ends it."""

    option: str = about("The import option that answers it.")
    question: str = about("In words.")
    choices: list[Answer] = about("The plausible answers; the likeliest is first.")
    several: bool = about("Whether the answer lists every value that applies.", False)


@dataclass(kw_only=True)
class ComponentRule:
    """What the rules of one component took."""

    name: str = about("The component.")
    orders: int = about("How many orders.")
    share_of_cost: float | None = about("Of all that is recorded. Null if nothing is.")
    examples: list[str] = about("Its commonest descriptions.")


@dataclass(kw_only=True)
class ComponentsFound:
    """The components in the descriptions."""

    rules: list[str] = about("As the option `component` takes them. The first that fits counts.")
    found: list[ComponentRule] = about("The dearest first.")
    unassigned: float = about("The share of the orders that were left without one.")
    unassigned_cost: float | None = about("Their share of the cost.")
    unassigned_examples: list[str] = about("Their commonest descriptions.")

    def in_words(self) -> str:
        cost = (
            ""
            if self.unassigned_cost is None
            else f", with {self.unassigned_cost:.0%} of the cost,"
        )
        return (
            f"Keyword rules found {len(self.found):,} component(s) in the descriptions; "
            f"{self.unassigned:.0%} of the orders{cost} fit none."
        )


@dataclass(kw_only=True)
class Update:
    """What later orders did to a dataset, in rows."""

    added: int = about("Those that were new to it, even if cancelled or unfinished.")
    corrected: int = about("Those that took the place of earlier ones, changed or not.")
    removed: int = about("Earlier ones that went with nothing in their place.")


@dataclass(kw_only=True)
class Dataset:
    """What an import gave. What matters comes first, and the row numbers last."""

    id: str = about("For a request's `data.dataset`.", "")
    summary: str = about("In a sentence or two.", "")
    systems: int = about("How many systems.")
    failures: int = about("How many failures.")
    preventive: int = about("How many PM.")
    first_date: str | None = about("Where the record begins. Null for ages.", None)
    last_date: str | None = about("Where it ends.", None)
    questions: list[Question] = about("The doubts. It went on with the likeliest answers.", list)
    warnings: list[Notice] = about("What was assumed.")
    rows: RowCounts = about("What became of the rows.")
    unit: Unit | None = about("The unit of the ages. Null if the file held plain numbers.")
    suggested_horizon: float = about("90 days, or a tenth of a typical history.")
    columns: dict[str, str | None] = about("The column used for each purpose, in the main table.")
    choices: dict[str, ColumnChoice] = about("The same, with how sure each is.", dict)
    codes: list[Code] = about("The commonest values of the type column.")
    components: ComponentsFound | None = about("Null unless keyword rules were used.", None)
    headers: list[str] = about("All the main table's columns.")
    sample: list[list[str]] = about("Its first rows.", list)
    sources: list[SourceRead] = about("Every file or sheet that was read.", list)
    unused: list[Unused] = about("Every file, sheet and column that was not.", list)
    skipped: list[Skipped] = about("The rows that were merged or skipped.")
    update: Update | None = about(
        "Null until orders are added. The rows above are then those.", None
    )
    data: Data | None = about("The histories; only from `GET`.", None)

    def in_words(self) -> list[str]:
        """For the reports of the jobs that use it."""
        columns = [
            f"{quoted(name)} for the {purpose.replace('_', '-')}"
            for purpose, name in self.columns.items()
            if name
        ]
        meanings = {"CM": "Repairs", "PM": "PM"}
        codes = {
            said: [quoted(each.code) for each in self.codes if each.meaning == key][:10]
            for key, said in meanings.items()
        }
        unread = {
            kind: [
                # One file may leave blank a column that another fills.
                each.name + f" in {each.source}" * (kind == "column" and len(self.sources) > 1)
                for each in self.unused
                if each.kind == kind
            ]
            for kind in ("file", "sheet", "column")
        }
        return [
            self.summary,
            f"Columns: {', '.join(columns)}.",
            *(f"{said}: orders of type {', '.join(own)}." for said, own in codes.items() if own),
            *([self.components.in_words()] if self.components and self.components.found else []),
            *(
                f"{kind.title()}s not read: {some_of(list(dict.fromkeys(names)))}."
                for kind, names in unread.items()
                if names
            ),
            *(
                f"{each.message}."
                for each in self.skipped
                if f"skipped_{each.reason}" not in {w.code for w in self.warnings}
            ),
        ]
