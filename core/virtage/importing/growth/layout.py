"""How one table was read, so that later rows, which show too little, are read alike."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from virtage.errors import quoted, some_of
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import Column
from virtage.importing.columns.scores import FALLBACK
from virtage.importing.columns.table import Table
from virtage.importing.evidence.tables import said_to_hold
from virtage.importing.ledger import Ledger
from virtage.importing.meanings.filters import conditions
from virtage.importing.schemas import BY_SHEET, Holds, ImportOptions
from virtage.refusals import refusal

# Without one of these, rows would be counted wrongly. Any other column only goes unrecorded.
_NEEDED = "asset", "plant", "time", "type", "status", "order", "count"
# Their options stop the search for a better column.
_BY_OPTION = "asset", "plant", "type", "count"


@dataclass
class Layout:
    name: str  # of its file or sheet
    holds: Holds
    headers: list[str]
    columns: dict[str, list[str]]  # by purpose: the header that served, and those that stood in
    covariates: list[str]
    is_worded: bool  # whether its types were free text
    by_name: bool = False  # whether the table's own name was its asset's

    @classmethod
    def of(cls, roles: Roles, covariates: set[str], by_name: bool) -> "Layout":
        columns = {x: [column.header] for x in roles.ranked if (column := roles[x])}
        for purpose, own in (
            ("asset", roles.all("asset")),
            ("time", roles.all("time", FALLBACK)),
            ("cost", roles.added_costs),
        ):
            columns |= {purpose: [each.header for each in own]} if own else {}
        # A finish date that stands for a status is found again by its name.
        if roles["status"] in roles.dates:
            del columns["status"]
        headers = roles.table.headers
        own_covariates = [each for each in headers if each in covariates]
        name, is_worded = roles.table.sheet.name or roles.table.sheet.label, bool(roles.is_worded)
        return cls(name, roles.holds, headers, columns, own_covariates, is_worded, by_name)

    def _lacking(self, table: Table, options: ImportOptions) -> list[str]:
        needed = [own[0] for purpose, own in self.columns.items() if purpose in _NEEDED]
        needed += [header for header, _ in conditions(options)]
        return [x for x in needed if x in self.headers and not table.named(x)]

    def roles(self, table: Table, options: ImportOptions, ledger: Ledger) -> Roles:
        """Give the table's columns the purposes that they had."""
        asked = {f"{x}_column": self.columns.get(x, [""])[0] for x in _BY_OPTION}
        asked = {name: x for name, x in asked.items() if getattr(options, name) != BY_SHEET}
        covariates = [each for each in self.covariates if table.named(each)]
        # An empty list of covariates would let them be guessed.
        pinned = dataclasses.replace(options, **asked, covariate_column=covariates or [""])  # type: ignore[arg-type]
        roles = Roles(table, pinned)

        def found(header: str) -> list[Column]:
            return (table.named(header) or [x for x in roles.columns if x.header == header])[:1]

        for purpose in roles.ranked:
            own = [x for header in self.columns.get(purpose, ()) for x in found(header)]
            roles.ranked[purpose] = [(FALLBACK if at else np.inf, x) for at, x in enumerate(own)]
        roles.holds, roles.is_worded = self.holds, self.is_worded
        roles.added_costs = roles.all("cost")
        if self.holds != "register":
            if not roles.all("time"):
                raise refusal("/file", f"no column holds the dates; {table.listing()}")
            roles.dates = list(dict.fromkeys([*roles.dates, *roles.all("time")]))
        if missing := [own[0] for own in self.columns.values() if not found(own[0])]:
            message = f"These orders lack the column(s) {some_of(missing)}, so that is unknown."
            ledger.warn("missing_column", message)
        return roles


def layout_of(table: Table, layouts: list[Layout], options: ImportOptions) -> int:
    """Return the place of the layout that the table follows, or refuse it."""

    def likeness(at: int) -> tuple[bool, int, bool]:
        own = layouts[at]
        unlike = len(set(own.headers) ^ set(table.headers))
        return (
            not own._lacking(table, options),
            -unlike,
            own.name == (table.sheet.name or table.sheet.label),
        )

    best = max(range(len(layouts)), key=likeness)
    if lacking := layouts[best]._lacking(table, options):
        detail = f"the dataset was read by the column(s) {some_of(lacking)}, and {table.listing()}"
        raise refusal("/file", f"{detail}; send the same columns, with their header")
    rivals = {layouts[at].holds: at for at in range(len(layouts)) if likeness(at) == likeness(best)}
    if len(rivals) == 1:
        return best
    if (holds := said_to_hold(Roles(table, ImportOptions()))) in rivals:
        return rivals[holds]
    names = some_of([layouts[at].name for at in rivals.values()])
    detail = f"{quoted(table.sheet.label)} could follow any of {names}; give it one of those names"
    raise refusal("/file", detail)
