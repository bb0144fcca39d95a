"""The hierarchy of assets: which belongs to which, and which of them are parts of a machine."""

import dataclasses
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from virtage import limits
from virtage.histories.fleet import Fleet

_PATH = re.compile(r"(.*\S)\s*[/\\>|]\s*(\S.*)")
_JOINTS = " -_./\\>|:"
_MOST_DEPTH = 20


def _of_paths(ids: list[str]) -> dict[str, str]:
    """Read ids such as `machine/part`, where most of the parts' names recur under other machines.

    That tells a path from a plate such as `12/345`.
    """
    splits = {name: found.groups() for name in ids if (found := _PATH.fullmatch(name))}
    heads, tails = (Counter(each[at].casefold() for each in splits.values()) for at in (0, 1))
    alike = sum(
        heads[head.casefold()] > 1 and (tails[tail.casefold()] > 1 or len(heads) == 1)
        for head, tail in splits.values()
        if not tail.isdecimal()
    )
    parents = {}
    for name in splits if 2 * alike > len(splits) else ():
        below = name
        while found := _PATH.fullmatch(below):
            parents[below], below = found[1], found[1]
    return parents


class Tree(NamedTuple):
    """A parent need not be among the systems."""

    parents: dict[str, str]
    parts: dict[str, str]  # by asset with none below it: what it is to its parent
    bound: set[str]  # the parts whose id says so, which come and go with their machine

    @classmethod
    def of(cls, fleet: Fleet) -> "Tree":
        """Where no system names a parent, the ids may be paths."""
        ids, groups = fleet.ids, fleet.groups
        pairs = zip(ids, fleet.traits.get("parent", ()), strict=False)
        parents = {name: own for name, own in pairs if own and own != name} or _of_paths(ids)
        tree, above = cls(parents, {}, set()), set(parents.values())
        leaves = [
            (x, own) for x, own in zip(ids, groups, strict=True) if x in parents and x not in above
        ]
        kinds, suffixes = defaultdict(set), defaultdict(set)
        for name, group in leaves:
            kinds[parents[name]].add(group)
            suffixes[parents[name]].add(tree._suffix(name))
        # What all of a parent's own share, as a depot's trucks do, names no part of it.
        for name, group in leaves:
            if len(suffixes[parents[name]]) > 1 and (suffix := tree._suffix(name)):
                tree.parts[name] = suffix
                tree.bound.add(name)
            elif group and len(kinds[parents[name]]) > 1:
                tree.parts[name] = group
        return tree

    def _suffix(self, name: str) -> str | None:
        """Return the words that an id adds to its parent's, as `pump` in `EX1/pump 2`."""
        parent = self.parents.get(name)
        if not parent or not name.startswith(parent) or name[len(parent)] not in _JOINTS:
            return None
        return name[len(parent) :].strip(_JOINTS).rstrip(f"0123456789#{_JOINTS}") or None

    def above(self, name: str) -> Iterator[str]:
        """Yield the asset's parent, then that one's, and so on. A loop is cut where it closes."""
        seen = {name}
        while (name := self.parents.get(name, name)) not in seen and len(seen) <= _MOST_DEPTH:
            seen.add(name)
            yield name


def grouped_by_parts(fleet: Fleet) -> Fleet:
    """Give each part that has no group that of its name, since a hose is not like a pump."""
    tree = Tree.of(fleet)
    counts = Counter(tree.parts[each] for each in tree.bound)
    names = {x: tree.parts[x] for x in tree.bound if counts[tree.parts[x]] > 1}
    if not names or len(counts) > limits.GROUPS:
        return fleet
    groups = [own or names.get(x) for x, own in zip(fleet.ids, fleet.groups, strict=True)]
    return dataclasses.replace(fleet, groups=groups)
