"""Expands a common-cause group: an event for each set of members that can fail together."""

import math
from collections.abc import Container
from itertools import combinations

from faultstream.errors import InputError
from faultstream.formats import limits
from faultstream.formats.expressions import check_size
from faultstream.formats.literals import parse_number
from faultstream.formats.openpsa.definitions import Definition
from faultstream.formats.openpsa.elements import Element
from faultstream.formats.openpsa.stochastic import Stochastic, call
from faultstream.model.base import Model
from faultstream.model.expression import Expression, Formula, Number
from faultstream.model.tree import Event, Gate, Kind, Law

_MODELS = ("beta-factor", "mgl", "alpha-factor", "phi-factor")
_PARTS = ("members", "distribution", "factors", "factor")
_PHI_TOLERANCE = 1e-4


class Group:
    def __init__(self, definition: Definition, stochastic: Stochastic) -> None:
        self.name, self.at = definition.name, definition.element.at
        self.members = definition.members
        self.model = definition.element.choice("model", _MODELS)
        self.what = f"the common-cause group {self.name!r}"
        parts = self._parts(definition.element)
        if len(self.members) < 2:
            raise InputError(f"{self.what} has only one member", self.at, "Give it two or more.")
        self.total = stochastic.formula(parts["distribution"].allow(), definition.container)
        listed = parts["factor"]
        factors = listed.allow().expect() if listed.tag == "factors" else [listed]
        self.factors = {
            level: stochastic.formula(factor, definition.container)
            for level, factor in self._levels(factors).items()
        }

    @property
    def levels(self) -> list[int]:
        """The numbers of members that can fail together."""
        if self.model == "beta-factor":
            return [1, len(self.members)]
        return list(range(1, max(self.factors) + 1))

    def check(self, model: Model, time: float) -> None:
        formulas = [self.total, *self.factors.values()]
        known = model.environment(model.reach(n for f in formulas for n in f.names), {}, time)
        values = [float(formula.value(known)) for formula in formulas]
        for formula, value in zip(formulas, values, strict=True):
            if not 0 <= value <= 1:
                what = "distribution" if formula is self.total else "factor"
                cause = f"a {what} of {self.what} is {value:g}, but must be in [0, 1]"
                raise InputError(cause, formula.at)
        total = sum(values[1:])
        if self.model == "phi-factor" and abs(total - 1) > _PHI_TOLERANCE:
            raise InputError(f"the factors of {self.what} sum to {total:g}, not 1", self.at)

    def expand(self, used: Container[str], room: int) -> tuple[list[Event], list[Gate]]:
        """Each member that is used becomes an OR gate. `room` is for the events."""
        count = 0
        for level in self.levels:
            count += math.comb(len(self.members), level)
            limits.within(
                limits.COMMON_CAUSE_EVENTS - room + count,
                limits.COMMON_CAUSE_EVENTS,
                "common-cause events",
                self.at,
                "Give fewer levels, or use the beta-factor model.",
            )
        causes: dict[str, list[str]] = {m.name: [] for m in self.members if m.name in used}
        events = []
        for level in self.levels:
            value = Formula(call("*", self._share(level), self.total.expression), self.total.at)
            check_size(value)
            for names in combinations((member.name for member in self.members), level):
                if struck := [name for name in names if name in causes]:
                    event = f"[{' '.join(names)}]" if level <= 16 else f"[all of {self.name}]"
                    events.append(Event(event, Law.PROBABILITY, value, self.at))
                    for name in struck:
                        causes[name].append(event)
        members = (member for member in self.members if member.name in causes)
        return events, [Gate(m.name, Kind.OR, tuple(causes[m.name]), m.element.at) for m in members]

    def _share(self, level: int) -> Expression:
        """Of the total probability, for one set of `level` members."""
        factor = {k: formula.expression for k, formula in self.factors.items()}
        if self.model == "beta-factor":
            (beta,) = factor.values()
            return beta if level > 1 else call("-", 1, beta)
        if self.model == "phi-factor":
            return factor[level]
        sets = math.comb(len(self.members) - 1, level - 1)
        if self.model == "alpha-factor":
            weight = call("+", *(call("*", k, alpha) for k, alpha in factor.items()))
            return call("/", call("*", level, factor[level]), weight, sets)
        stops = call("-", 1, factor.get(level + 1, Number(0.0)))
        return call("/", call("*", stops, *(factor[k] for k in range(2, level + 1))), sets)

    def _parts(self, element: Element) -> dict[str, Element]:
        parts: dict[str, Element] = {}
        for child in element.children:
            if child.tag not in _PARTS:
                raise child.unsupported("in a common-cause group", _PARTS)
            if (
                parts.setdefault("factor" if child.tag == "factors" else child.tag, child)
                is not child
            ):
                raise InputError(f"{self.what} repeats <{child.tag}>", child.at, "Keep one.")
        for part in ("members", "distribution", "factor"):
            if part not in parts:
                raise InputError(f"{self.what} has no <{part}>", self.at, "Add it.")
        return parts

    def _levels(self, factors: list[Element]) -> dict[int, Element]:
        size = len(self.members)
        first = {"beta-factor": size, "mgl": 2}.get(self.model, 1)
        given, level = {}, first - 1
        for factor in factors:
            if factor.tag != "factor":
                raise factor.unsupported("in <factors>", ("factor",))
            written = factor.allow("level").attributes.get("level")
            number = level + 1 if written is None else parse_number(written, factor.at)
            level = int(number)
            if level != number or level in given or not first <= level <= size:
                raise InputError(
                    f"{self.what} cannot have this factor, for level {float(number):g}",
                    factor.at,
                    f"Give one factor for each level from {first} up to at most {size}.",
                )
            given[level] = factor
        for level in sorted(set(range(first, max(given))) - given.keys()):
            raise InputError(f"{self.what} has no factor for level {level}", self.at, "Add it.")
        return given
