"""The outlook of each machine, line and site."""

from collections import defaultdict

import numpy as np

from virtage.jobs.plan.components.result import Branch
from virtage.jobs.plan.outlook import Outlooks
from virtage.jobs.plan.result import SystemPlan
from virtage.plant.record import Record


def hierarchy(record: Record, outlooks: Outlooks, systems: list[SystemPlan]) -> list[Branch]:
    """Return every parent. Each comes before its own, and those expecting most failures first."""
    tree, below = record.tree, defaultdict(list)
    lines, parents = {each.id: each for each in systems}, set(tree.parents.values())
    for place, name in enumerate(record.ids if parents else ()):
        for each in parents.intersection((name, *tree.above(name))):
            below[each].append(place)
    found = {}
    for name, members in below.items():
        own = [lines[record.ids[each]] for each in members]
        costs = [each.record.cost for each in own if each.record.cost is not None]
        found[name] = Branch(
            **vars(outlooks.drawn(np.array(members)).total(outlooks.confidence)),
            id=name,
            parent=tree.parents.get(name),
            depth=len(list(tree.above(name))),
            systems=len(own),
            in_service=sum(each.status == "in_service" for each in own),
            recorded_failures=sum(len(each.record.failures) for each in own),
            recorded_cost=sum(costs) if costs else None,
        )

    def path(branch: Branch) -> list[tuple[float, str]]:
        names = [x for x in (branch.id, *tree.above(branch.id)) if x in found]
        return [(-found[each].failures.mean, each) for each in reversed(names)]

    return sorted(found.values(), key=path)
