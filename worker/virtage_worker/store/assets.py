"""A plan's assets, stored a few together, so that reading one takes no longer in a large plant."""

import zlib
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import orjson

COUNT, LIST = "count", "list"
"""The fields that hold the number of buckets, and what a list is filtered by."""
FILTERS = "id", "group", "status", "parent", "decision"
_IN_A_BUCKET = 24


def bucket_of(system: str, count: int) -> str:
    return str(zlib.crc32(system.encode(errors="surrogatepass")) % count)


def _packed(value: Any) -> bytes:
    return zlib.compress(orjson.dumps(value), 1)


def unpacked(content: bytes) -> Any:
    return orjson.loads(zlib.decompress(content))


def _with_their_own(plan: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return each asset with its advice and the rest. A plan of release 0.3 lacks some of it."""
    assets = {
        x["id"]: x | {"advice": [], "due": [], "alerts": [], "replacement": None}
        for x in plan["systems"]
    }
    for item in plan["advice"]:
        tried = set((trial := item.get("trial") or {}).get("systems", ()))
        for name in item["systems"]:
            own = {
                "systems": [name],
                "trial": trial | {"systems": [name]} if name in tried else None,
            }
            assets[name]["advice"].append(item | own)
    for line in plan.get("due", ()):
        assets[line["system"]]["due"].append(line)
    for line in plan.get("replacements", ()):
        assets[line["system"]]["replacement"] = line
    review = plan.get("review") or {"alerts": [], "standing": []}
    for alert in (x for x in review["alerts"] + review["standing"] if x["system"] in assets):
        assets[alert["system"]]["alerts"].append(alert)
    return assets


def index_of(plan: Mapping[str, Any]) -> dict[str, bytes]:
    """Return the fields of the hash that holds this plan's assets."""
    assets, buckets = _with_their_own(plan), defaultdict[str, dict[str, Any]](dict)
    count = len(assets) // _IN_A_BUCKET + 1
    for name, own in assets.items():
        buckets[bucket_of(name, count)][name] = own
    rows = [
        [*map(own.get, FILTERS[:-1]), [each["decision"] for each in own["advice"]]]
        for own in assets.values()
    ]
    return {
        COUNT: b"%d" % count,
        LIST: _packed(rows),
        **{x: _packed(own) for x, own in buckets.items()},
    }


def page_of(
    listed: bytes, wanted: Mapping[str, str], first: int, limit: int
) -> tuple[list[str], int | None]:
    """Return the ids that pass the filters from this place on, and the place to go on from."""
    found, text = list[str](), wanted.get("search", "").casefold()
    for place, row in enumerate(unpacked(listed)[first:], first):
        own = dict(zip(FILTERS, row, strict=True))
        passes = (
            x in own[name] if name == "decision" else x == own[name]
            for name, x in wanted.items()
            if name in own
        )
        if text in own["id"].casefold() and all(passes):
            if len(found) == limit:
                return found, place
            found.append(own["id"])
    return found, None
