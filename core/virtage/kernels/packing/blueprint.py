"""A model checked for sense, and laid out for the kernels. `Setup` adds the data's part."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from virtage import limits
from virtage.arrays import Array
from virtage.errors import InputError, pointer, quoted
from virtage.kernels import records as r
from virtage.kernels.packing.catalogue import (
    BASELINES,
    COVARIATE,
    EFFECTS,
    FRAILTY,
    GROWTHS,
    LIFETIMES,
    Parameter,
)
from virtage.kernels.records import Layout
from virtage.models.model import Effect, EffectName, Model

_RESERVED = ("cm", "pm", "covariate")


class Blueprint:
    """`columns` names the covariate coefficients; `path` is where the model sits in its request."""

    def __init__(self, model: Model, columns: Sequence[str], path: Sequence[object]) -> None:
        self.model, self.path = model, tuple(path)
        self.owners = ["cm", "pm", *sorted(model.actions)]
        self.parameters = {each.name: each for each in BASELINES[model.baseline]}
        self.size = r.FIRST_EFFECT
        self._counters = 0
        for name in model.actions:
            if name in _RESERVED or not 0 < len(name) <= limits.NAME_LENGTH:
                self.refuse(f"{quoted(name)} cannot name an action; rename it", "actions", name)
        given = [model.cm, model.pm or "abao", *(model.actions[name] for name in self.owners[2:])]
        rows = [self._add_effect(action, effect) for action, effect in enumerate(given)]
        self.kinds, memories = [row[0] for row in rows], [row[1] for row in rows]
        self._check_pairing(max(memories))
        frailty = self.size if model.frailty else -1
        if model.frailty:
            if {r.BP, r.RANDOM} & set(self.kinds):
                detail = "frailty cannot join bp or random_factor, which hide a state too"
                self.refuse(detail, "frailty")
            self._add_parameter(FRAILTY)
        first_covariate, first_slice = self.size, r.FIRST_COUNTER + self._counters
        for name in columns:
            self._add_parameter(COVARIATE._replace(name=name))
        relieved = self.kinds[r.CM] == r.ARI
        self.random = r.RANDOM in self.kinds
        self.layout = Layout(
            effects=np.array(rows, r.EFFECT),
            power_law=model.baseline not in ("log_linear", *LIFETIMES),
            lifetime=LIFETIMES.get(model.baseline, 0),
            step=0.0,
            only_renewals=False,
            varying=False,
            hidden=r.BP in self.kinds,
            relieved=relieved,
            scaled=bool(columns) or self.random or model.frailty,
            first_slice=first_slice,
            state_size=first_slice + (max(memories) if relieved or max(memories) > 1 else 0),
            first_covariate=first_covariate,
            frailty=frailty,
        )
        self._apply_values()

    def refuse(self, detail: str, *path: object) -> NoReturn:
        raise InputError(pointer(*self.path, *path), detail)

    def _place(self, action: int) -> tuple[str, ...]:
        return ("actions", self.owners[action]) if action > r.PM else (self.owners[action],)

    def _add_parameter(self, parameter: Parameter) -> None:
        if parameter.name in self.parameters:
            self.refuse(f"two parameters would be named {quoted(parameter.name)}; rename one")
        self.parameters[parameter.name] = parameter._replace(slot=self.size)
        self.size += 1

    def _add_effect(self, action: int, given: EffectName | Effect) -> tuple[int, ...]:
        effect = Effect(given) if isinstance(given, str) else given
        if effect.effect not in EFFECTS:
            self.refuse(f"use one of {', '.join(EFFECTS)}", *self._place(action))
        kind, parameters, memory = EFFECTS[effect.effect]
        if memory is None:
            memory = effect.memory or r.UNLIMITED
        elif effect.memory not in (None, memory):
            detail = f"{effect.effect} has no choice of memory; drop it, or use ara or ari"
            self.refuse(detail, *self._place(action), "memory")
        first, pace, counter = self.size, -1, 0
        for parameter in parameters:
            if parameter.role == r.PACE_AXIS:
                pace, counter = self.size, r.FIRST_COUNTER + self._counters
                self._counters += 1
            name = f"{self.owners[action]}.{parameter.name}"
            self._add_parameter(parameter._replace(name=name, action=action))
        if effect.growth and pace < 0:
            self.refuse("only qr and qr_ara have a growth; drop it", *self._place(action), "growth")
        return kind, memory, first, pace, GROWTHS[effect.growth], counter, 0, 0

    def _check_pairing(self, memory: int) -> None:
        for action, kind in enumerate(self.kinds):
            if action and kind == r.ARI:
                detail = (
                    "ari lowers the intensity by its value at failures, so it is for CM; use ara"
                )
            elif action and self.kinds[r.CM] == r.ARI and kind not in (r.ABAO, r.AGAN):
                detail = "ari has no virtual age for PM to reduce; use abao or agan, or ara for CM"
            elif kind == r.BP and r.RANDOM in self.kinds:
                detail = "the data cannot part bp from random_factor; use one of them"
            elif kind == r.BP and memory > limits.MEMORY_WITH_BP:
                detail = (
                    f"beside bp, the limit on another effect's memory is {limits.MEMORY_WITH_BP}"
                )
            else:
                continue
            self.refuse(detail, *self._place(action))

    def _known(self, field: str, name: str) -> Parameter:
        if name not in self.parameters:
            known = ", ".join(list(self.parameters)[:40])
            self.refuse(f"this model has no parameter {quoted(name)}; it has {known}", field, name)
        return self.parameters[name]

    def _check_value(self, field: str, name: str, value: float) -> None:
        parameter = self._known(field, name)
        low, high = parameter.valid
        if field == "bounds" and value == 0 == parameter.bounds[0]:
            return
        if not low <= value <= high:
            self.refuse(f"{name} must lie between {low:g} and {high:g}", field, name)
        if parameter.role == r.RHO_AXIS and value > 1:
            if self.layout.relieved:
                self.refuse("rho above 1 makes the intensity negative; use at most 1", field, name)
            if self.model.baseline != "log_linear":
                detail = "rho above 1 gives negative ages, which only log_linear allows"
                self.refuse(detail, field, name)

    def _apply_values(self) -> None:
        for name, (low, high) in self.model.bounds.items():
            self._check_value("bounds", name, low)
            self._check_value("bounds", name, high)
            if not low < high:
                self.refuse(
                    "give the lower bound first; to fix a value use parameters", "bounds", name
                )
            self.parameters[name] = self.parameters[name]._replace(bounds=(low, high))
        for name, value in self.model.parameters.items():
            self._check_value("parameters", name, value)
            low, high = self.model.bounds.get(name, (-math.inf, math.inf))
            if not low <= value <= high:
                self.refuse(f"{name} lies outside its bounds; change one", "parameters", name)

    def theta(self, values: Mapping[str, float | Array]) -> Array:
        """The kernels' vector, or one for each of several values. The rest are neutral."""
        slots: list[Any] = [0.0] * self.size
        slots[r.GROWTH] = 1.0
        shapes = {value.shape for value in values.values() if isinstance(value, np.ndarray)}
        log: Any = np.log if shapes else math.log
        for name, parameter in self.parameters.items():
            value = values.get(name, parameter.neutral)
            slots[parameter.slot] = log(value) if parameter.logged else value
        if self.layout.power_law:
            slots[r.LEVEL] = log(slots[r.GROWTH]) - slots[r.GROWTH] * log(slots[r.LEVEL])
        thetas = np.empty((*np.broadcast_shapes(*shapes), self.size))
        for index, slot in enumerate(slots):
            thetas[..., index] = slot
        return thetas

    def values(self, thetas: Array) -> dict[str, Array]:
        """The named parameters of one vector, or of each row."""
        columns = list(thetas.T)
        with np.errstate(all="ignore"):
            if self.layout.power_law:
                shape = columns[r.GROWTH]
                columns[r.LEVEL] = np.exp((np.log(shape) - columns[r.LEVEL]) / shape)
            return {
                name: np.exp(columns[each.slot]) if each.logged else columns[each.slot]
                for name, each in self.parameters.items()
            }
