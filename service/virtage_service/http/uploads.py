"""From a request's files or orders to a dataset to store. Large ones run in another process."""

import dataclasses
import email.message
import functools
import hashlib
import zlib
from collections.abc import Callable, Container
from typing import Any, cast

import orjson
from fastapi import Request
from pydantic import TypeAdapter, with_config
from starlette.datastructures import UploadFile
from typing_extensions import TypedDict

from virtage.errors import Notice
from virtage.histories.fleet import Fleet
from virtage.importing.containers.sheet import MOST_FILES, File
from virtage.importing.growth import codes as new_codes
from virtage.importing.growth.adding import add_orders
from virtage.importing.growth.book import Book
from virtage.importing.growth.request import NewOrders, UpdateOptions
from virtage.importing.importer import import_files
from virtage.importing.schemas import Code, Dataset, ImportOptions
from virtage.importing.tidy import Rows
from virtage.refusals import refusal
from virtage.reporting.tables import Table, as_csv
from virtage_service.http.validating import checked_json, fast_validator
from virtage_worker.schemas import CONFIG
from virtage_worker.store.books import pack_book, unpack_book
from virtage_worker.store.codec import pack_fleet
from virtage_worker.store.datasets import Counts, Upload
from virtage_worker.store.jobs import hashed, new_id

SHRUNK = "shrunk"
_SMALLER = 0.9
"""An export of a moving window is now and then a little smaller than the last."""


@with_config(CONFIG)
class Orders(NewOrders, TypedDict, total=False):
    """Orders to add to a dataset, or to correct in it."""


def is_smaller(new: Counts, old: Counts) -> bool:
    return new[0] < _SMALLER * old[0] or sum(new[1:]) < _SMALLER * sum(old[1:])


def shrinking(new: Counts, old: Counts) -> str:
    sizes = [f"{each[0]:,} asset(s) and {sum(each[1:]):,} events" for each in (new, old)]
    return f"This upload has {sizes[0]}, and the dataset of that name had {sizes[1]}."


def _packed(
    dataset: Dataset,
    fleet: Fleet,
    left_out: Callable[[], tuple[list[str], Rows]],
    book: Book | None,
) -> Upload:
    fields = {name: value for name, value in vars(dataset).items() if name not in ("data", "id")}
    counts = dataset.systems, dataset.failures, dataset.preventive
    skipped = zlib.compress(as_csv(Table(*left_out())), 1)
    kept = pack_book(book) if book else b""
    return Upload(new_id(), orjson.dumps(fields), pack_fleet(fleet), skipped, kept, counts)


def imported(
    files: list[File], options: ImportOptions, named: bool, replaced: bytes | None
) -> Upload:
    """`replaced` is the summary of the dataset that has its name now."""
    fleet, dataset, left_out, make_book = import_files(files, options)
    book = make_book() if named else None
    if replaced:
        before, counts = (
            orjson.loads(replaced),
            (dataset.systems, dataset.failures, dataset.preventive),
        )
        # Codes that were asked about and never answered are no better known than new ones.
        open_ = {
            x["value"]
            for own in before.get("questions", ())
            if own["question"].startswith(new_codes.NEW_CODE)
            for x in own["choices"]
        }
        known = [
            Code(**each) for each in before["codes"] if each["code"] not in open_ or not options.cm
        ]
        is_asked = any(each.option == "cm" for each in dataset.questions)
        fresh = (
            []
            if is_asked
            else new_codes.unexplained(
                dataset.codes,
                [*known, *(Code(code=x, count=0, meaning=None) for x in options.ignore)],
            )
        )
        questions, notices = new_codes.asking(fresh, dataset.codes, "list it in cm, pm or ignore")
        if is_smaller(counts, old := (before["systems"], before["failures"], before["preventive"])):
            mend = "To add orders, post them to its /orders. To undo this, post to its /restore."
            notices.append(Notice(SHRUNK, f"{shrinking(counts, old)} {mend}"))
        dataset.questions += questions
        dataset.warnings = [*notices, *dataset.warnings]
        fleet = dataclasses.replace(fleet, warnings=dataset.warnings)
        if book:
            book.open_codes = fresh
            book.warnings[:0] = [each for each in notices if each.code == SHRUNK]
    return _packed(dataset, fleet, left_out, book)


@functools.cache
def _datasets() -> TypeAdapter[Dataset]:
    return TypeAdapter(Dataset)


def grown(summary: bytes, book: bytes, sent: list[File] | bytes, options: UpdateOptions) -> Upload:
    """`sent` are files, or the JSON of orders."""
    orders = sent if isinstance(sent, list) else checked_json(fast_validator(Orders), sent)
    found = add_orders(unpack_book(book), _datasets().validate_json(summary), orders, options)
    return _packed(found.dataset, found.fleet, found.left_out, found.book)


def fingerprint(files: list[File], query: dict[str, Any]) -> str:
    """The same for the same files and options, whatever a form's boundary."""
    parts = [
        (hashlib.sha256(cast(bytes, each.content)).hexdigest(), each.charset) for each in files
    ]
    return hashed(repr((parts, [pair for pair in query.items() if pair[1] not in (None, [])])))


def _charset(content_type: str | None) -> str | None:
    header = email.message.Message()
    header["content-type"] = content_type or ""
    return header.get_content_charset()


async def files_of(request: Request, options: Container[str]) -> list[File]:
    """Return the body as a file, or the files of its form. `options` belong in the query."""
    content_type = request.headers.get("content-type", "")
    if not content_type.lower().startswith("multipart/"):
        return [File(await request.body(), charset=_charset(content_type))]
    async with request.form(max_files=MOST_FILES, max_fields=20) as form:
        parts = [each for each in form.getlist("file") if isinstance(each, UploadFile)]
        if others := [name for name in form if name in options]:
            raise refusal(f"/{others[0]}", "options go in the query string, not in the form")
        files = sum(isinstance(each, UploadFile) for _, each in form.multi_items())
        if not parts or len(parts) < max(files, len(form.getlist("file"))):
            raise refusal("/file", 'send each export as a file in a form field named "file"')
        return [
            File(await each.read(), each.filename or "", _charset(each.content_type))
            for each in parts
        ]
