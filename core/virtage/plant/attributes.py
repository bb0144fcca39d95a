"""The group and the register's attributes as factors of the rate: exp(x b).

A category has an effect for each of its values. A number has a slope on the normal score of its
rank, so that no unit or outlier matters, and a gentle curve beside it.
"""

from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.grids import normal_scores
from virtage.plant.priors import Priors
from virtage.plant.record import Record
from virtage.plant.regression import Block, regress


class Attribute(NamedTuple):
    name: str
    values: list[float | str | None]  # by system
    blocks: list[Block]


@dataclass
class AttributeEffect:
    name: str
    chance: float  # that it matters
    logs: Array  # its effect on each system's log rate


@dataclass
class Factors:
    by_system: Array
    group_variances: Array  # of the log of each group's factor
    shape: float  # of the systems' own gamma factors
    effects: list[AttributeEffect]

    def logs(self, names: Container[str] | None = None) -> Array:
        """Return what these attributes, or else all, add to each system's log rate."""
        chosen = [each.logs for each in self.effects if names is None or each.name in names]
        return np.asarray(sum(chosen, np.zeros(len(self.by_system))))


def _numeric_blocks(numbers: Array, priors: Priors) -> list[Block]:
    known = ~np.isnan(numbers)
    slope, curve = np.zeros((len(numbers), 1)), np.zeros((len(numbers), 3))
    slope[known, 0] = normal_scores(numbers[known])
    bounded = np.tanh(slope[:, 0] / 2)
    curve[:, 0], curve[:, 1], curve[:, 2] = 3 * bounded**2, 4 * bounded**3 - slope[:, 0], ~known
    return [Block(slope, priors.attribute_sizes), Block(curve, priors.curve_sizes)]


def attributes_of(record: Record, priors: Priors) -> list[Attribute]:
    """Return the attributes that vary, the simplest first, whatever their names."""
    rows, found = [record.fleet.covariates[each] for each in record.systems], []
    for name in {name for row in rows for name in row}:
        values = [row.get(name) for row in rows]
        places = {value: place for place, value in enumerate(dict.fromkeys(values))}
        levels = np.array([places[value] for value in values])
        if len(places) > 2 and not any(isinstance(value, str) for value in places):
            blocks = _numeric_blocks(np.array(values, float), priors)
        else:
            blocks = [Block(levels, priors.attribute_sizes)]
        if len(places) > 1:
            size = 2 if len(blocks) > 1 else len(places)
            found.append(
                ((size, float(record.keys @ levels), name), Attribute(name, values, blocks))
            )
    return [attribute for _, attribute in sorted(found, key=lambda pair: pair[0])]


def fit_factors(
    record: Record, counts: Array, expected: Array, attributes: list[Attribute], priors: Priors
) -> Factors:
    """Regress each system's count on its group and its attributes."""
    blocks = [Block(record.groups, priors.group_sizes)]
    blocks += [block for each in attributes for block in each.blocks]
    found = regress(counts, expected, blocks, priors.risk_shapes)
    group, *rest = found.effects
    logs, effects = found.constant + group.of(record.groups), []
    for attribute in attributes:
        pairs = [(rest.pop(0), block.design) for block in attribute.blocks]
        own = np.sum([effect.of(design) for effect, design in pairs], 0)
        chance = 1 - np.prod([1 - effect.chance for effect, _ in pairs])
        effects.append(AttributeEffect(attribute.name, float(chance), own))
        logs += own
    variances = group.variances * (len(group.variances) > 1)
    return Factors(np.exp(logs), variances, found.shape, effects)
