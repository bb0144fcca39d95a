"""A plan's model as bytes: a mark, the format, its names, and the model itself.

The names come apart, so that the API can check a scenario without loading numba.
"""

import importlib
import struct
import zlib

from virtage import InputError
from virtage.jobs.plan.scenarios.roster import KeptPlan
from virtage_worker.store import FORMAT
from virtage_worker.store.codec import decode, encode

_MARK = b"Virtage model\n"
_HEAD = struct.Struct(f"<{len(_MARK)}sIQI")


def pack_plan(kept: KeptPlan) -> bytes:
    names, model = map(encode, kept)
    return b"".join(
        [_HEAD.pack(_MARK, FORMAT, len(names), zlib.crc32(model, zlib.crc32(names))), names, model]
    )


def unpack_plan(packed: bytes, names_only: bool = False) -> KeptPlan:
    mark, version, size, checksum = _HEAD.unpack_from(packed.ljust(_HEAD.size))
    if mark == _MARK and version > FORMAT:
        raise InputError("/plan", "a later release of Virtage kept this model; upgrade to use it")
    if mark != _MARK or zlib.crc32(memoryview(packed)[_HEAD.size :]) != checksum:
        raise InputError("/plan", "this is no whole model of a plan; write one with `plan --keep`")
    roster = decode(packed[_HEAD.size : _HEAD.size + size])
    if names_only:
        return KeptPlan(roster, None)
    # Only classes that are loaded can be decoded.
    importlib.import_module("virtage.jobs.plan.scenarios.stored")
    return KeptPlan(roster, decode(packed[_HEAD.size + size :]))
