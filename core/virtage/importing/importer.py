"""Takes files to a fleet, gives an account of how, and asks what the files leave in doubt."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from virtage.descriptions.rules import parse_rules
from virtage.errors import InputError, quoted
from virtage.garbage import uncollected
from virtage.histories.components import with_components
from virtage.histories.fleet import Fleet
from virtage.importing.account import account, described, left_out
from virtage.importing.columns.table import Table
from virtage.importing.components import components_found, warn_of_rules
from virtage.importing.containers.files import read_sheets
from virtage.importing.containers.sheet import File
from virtage.importing.growth.book import Book, book_of
from virtage.importing.ledger import Ledger
from virtage.importing.meanings.codes import code_key
from virtage.importing.questions import Trial, as_notices, questions_of
from virtage.importing.reading import read_tables
from virtage.importing.schemas import Dataset, ImportOptions, Question
from virtage.importing.tables import find_tables, sort_out
from virtage.importing.tidy import Rows
from virtage.refusals import RefusalError, refusal


class Imported(NamedTuple):
    fleet: Fleet
    dataset: Dataset
    left_out: Callable[[], tuple[list[str], Rows]]  # the headers and rows of `skipped.csv`
    book: Callable[[], Book | None]  # what later orders are added to


def _trial(found: list[Table], options: ImportOptions) -> Trial:
    ledger = Ledger(options)
    try:
        return Trial(read_tables(sort_out(found, ledger), ledger).fleet, ledger)
    except InputError:
        return Trial(None, ledger)


def _refusal(
    error: RefusalError | None, table: dict[str, Any], questions: list[Question], ledger: Ledger
) -> RefusalError:
    """An open question explains whatever failed after it, and so comes first."""
    open_ = [each for each in ledger.doubts.values() if each.refusal]
    errors = [(f"/{each.option}", each.refusal) for each in open_ if each.option != "pm"]
    members = table | (error.members if error else {})
    for each in open_:
        members |= each.members or {}
    members["choices"] = {name: vars(each) for name, each in members["choices"].items()}
    members["questions"] = [dataclasses.asdict(each) for each in questions]
    members["unused"] = [vars(each) for each in ledger.unused]
    return RefusalError(errors or (error.errors if error else []), members)


@uncollected()
def import_files(files: list[File], options: ImportOptions) -> Imported:
    """Read the files. Refuse, with the questions, if one of those has no likeliest answer."""
    if both := set(map(code_key, options.cm)) & set(map(code_key, options.pm)):
        raise refusal("/pm", f"{quoted(min(both))} is given as both cm and pm; choose one")
    parse_rules(options.component)
    ledger = Ledger(options)
    found = find_tables(read_sheets(files, ledger), ledger)
    tables, read = sort_out(found, ledger), partial(_trial, found)
    try:
        outcome = read_tables(tables, ledger)
    except RefusalError as error:
        questions = questions_of(Trial(None, ledger), read)
        raise _refusal(error, described(tables.main), questions, ledger) from None
    questions = questions_of(Trial(outcome.fleet, ledger), read)
    if any(each.refusal for each in ledger.doubts.values()):
        raise _refusal(None, described(tables.main), questions, ledger)
    ledger.warnings[:0] = as_notices(questions)
    assigned = with_components(outcome.fleet, options.component or None, True)
    warn_of_rules(assigned, ledger)
    dataset = dataclasses.replace(
        account(tables, outcome, ledger),
        questions=questions,
        components=components_found(outcome.fleet, assigned),
    )
    fleet = dataclasses.replace(
        assigned.fleet, warnings=ledger.warnings, reading=dataset.in_words()
    )
    skipped = partial(left_out, tables, dataset.skipped)
    return Imported(fleet, dataset, skipped, partial(book_of, tables, outcome, fleet, ledger))


def import_file(content: bytes, options: ImportOptions) -> tuple[Fleet, Dataset]:
    return import_files([File(content)], options)[:2]
