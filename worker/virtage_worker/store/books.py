"""A dataset's book as bytes: NumPy's archive of its arrays, with all else as JSON among them."""

import io
from collections import defaultdict
from typing import Any

import numpy as np
import orjson

from virtage.errors import Notice
from virtage.importing.columns.column import factorised
from virtage.importing.growth.book import Book
from virtage.importing.growth.layout import Layout
from virtage.importing.meanings.assets import Facts
from virtage.importing.orders import Orders
from virtage.importing.schemas import ImportOptions

_DETAIL = "detail "


def pack_book(book: Book) -> bytes:
    """A column of texts is stored as places among them, and one that never varies as one value."""
    columns = {name: own for name, own in vars(book.orders).items() if name != "details"}
    columns |= {_DETAIL + name: own for name, own in book.orders.details.items()}
    arrays: dict[str, Any] = {}
    texts = {}
    for name, own in columns.items():
        if own.dtype.kind in "OU":
            texts[name], own = factorised(own.tolist())
        if own.dtype.kind == "i":
            own = own.astype(np.min_scalar_type(-1 - int(np.abs(own).max())))
        is_constant = (own == own[0]).all() or (own != own).all()
        arrays[name] = own[:1] if is_constant else own
    header = {**vars(book), "orders": len(book.orders.rows), "texts": texts}
    packed = io.BytesIO()
    plain = orjson.dumps(header, option=orjson.OPT_SERIALIZE_NUMPY)
    np.savez(packed, header=np.frombuffer(plain, np.uint8), **arrays)
    return packed.getvalue()


def unpack_book(packed: bytes) -> Book:
    arrays = dict(np.load(io.BytesIO(packed)))
    header = orjson.loads(arrays.pop("header").tobytes())
    texts = header.pop("texts")
    for name, own in arrays.items():
        own = np.array(texts[name], object)[own] if name in texts else own
        own = own.astype(int) if own.dtype.kind == "i" else own
        arrays[name] = np.repeat(own, header["orders"]) if len(own) == 1 else own
    details = {
        x.removeprefix(_DETAIL): arrays.pop(x) for x in list(arrays) if x.startswith(_DETAIL)
    }
    facts = Facts(**header["facts"])
    facts.covariates, facts.traits = (
        defaultdict(dict, x) for x in (facts.covariates, facts.traits)
    )
    built = {
        "options": ImportOptions(**header["options"]),
        "layouts": [Layout(**each) for each in header["layouts"]],
        "orders": Orders(**arrays, details=details),
        "facts": facts,
        "warnings": [Notice(**each) for each in header["warnings"]],
    }
    return Book(**header | built)
