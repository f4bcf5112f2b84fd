"""What every writer keeps while it works: the parts to write, refusals, new names and warnings."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from faultstream.core.errors import InputError, Location
from faultstream.core.lists import some_of
from faultstream.model.event import Event, Law
from faultstream.model.expression import (
    TIME,
    Call,
    Expression,
    Formula,
    Name,
    Number,
    call,
    names_in,
)
from faultstream.model.tree import FaultTree, Gate, Kind

SET_A_NUMBER = "--set NAME=VALUE puts a number in an input's place."
_MOST_NAMED = 5
_DEEPEST_NESTING = 20


class Draft:
    def __init__(self, tree: FaultTree, format_name: str) -> None:
        self.tree, self.format_name = tree, format_name
        self.warnings: list[str] = []
        self._refused: dict[str, dict[str, Location]] = {}
        self._remedies: dict[str, None] = {}
        used = set(tree.below(tree.roots))
        self.common_causes = [g for g in tree.common_causes if not used.isdisjoint(g.members)]
        used.update(member for group in self.common_causes for member in group.members)
        self.gates = {name: gate for name, gate in tree.gates.items() if name in used}
        self.events = {name: event for name, event in tree.events.items() if name in used}
        # Another reader would take a gate that nothing uses for one more top.
        unused = [n for n, gate in tree.gates.items() if n not in used and gate.named]
        if unused := unused + [name for name in tree.events if name not in used]:
            self.warnings.append(f"what no top uses is not written: {listing(unused)}")
        self.reach = tree.reach({name for formula in self.formulas for name in formula.names})
        self._parameters = set(self.reach)
        self.timed = {TIME}
        """The time, and the parameters that depend on it."""
        for name in self.reach:
            if name in tree.parameters and tree.parameters[name].names & self.timed:
                self.timed.add(name)

    @property
    def formulas(self) -> list[Formula]:
        return [
            *(formula for event in self.events.values() for formula in event.formulas),
            *(gate.probability for gate in self.gates.values() if gate.probability),
            *(factor for group in self.common_causes for factor in group.factors),
        ]

    def refuse_fuzzy_inputs(self) -> None:
        for name in self.reach:
            if variable := self.tree.variables.get(name):
                self.refuse("fuzzy inputs", name, variable.at or self.tree.at, SET_A_NUMBER)

    def use_upkeep(self) -> None:
        """Turns Open-PSA's built-ins for repair and proof tests into rates with their upkeep."""
        self.events = {name: self._with_upkeep(event) for name, event in self.events.items()}

    def _with_upkeep(self, event: Event) -> Event:
        formula = event.value.expression
        if event.law is not Law.PROBABILITY or not isinstance(formula, Call):
            return event
        *arguments, time = formula.arguments
        if time != Name(TIME) or any(names_in(part) & self.timed for part in arguments):
            return event
        parts: dict[str, Expression]
        match formula.function, arguments:
            case "GLM", [Number(0), rate, repair] if repair != Number(0):
                parts = {"mttr": call("/", 1, repair)}
            case "periodic-test", [rate, period, first]:
                parts = {"test_interval": period, "first_test": first}
            case "periodic-test", [rate, repair, period, first] if repair != Number(0):
                parts = {"mttr": call("/", 1, repair), "test_interval": period, "first_test": first}
            case _:
                return event
        inputs: dict[str, Any] = {
            role: Formula(part, event.value.at) for role, part in {"value": rate, **parts}.items()
        }
        return replace(event, law=Law.EXPONENTIAL, **inputs)

    def refuse(self, what: str, name: str, at: Location, remedy: str = "") -> None:
        """Notes that the format cannot hold `what`. `finish` reports all such things at once."""
        if name in self.gates and not self.gates[name].named:
            name = name.rpartition(" #")[0] or name  # the gate that it is nested in
        self._refused.setdefault(what, {})[name] = at
        self._remedies[remedy] = None

    def finish(self) -> None:
        if not self._refused:
            return
        causes = [f"{what} ({listing(list(names))})" for what, names in self._refused.items()]
        first = next(at for names in self._refused.values() for at in names.values())
        remedy = " ".join(filter(None, self._remedies)) or "Choose another format."
        raise InputError(f"{self.format_name} cannot hold {', nor '.join(causes)}", first, remedy)

    def legal_names(self, names: Iterable[str], legal: Callable[[str], str]) -> dict[str, str]:
        """A name that is legal stays. The others get legal ones that differ from all the rest."""
        wanted = {name: legal(name) for name in names}
        taken = {name for name, new in wanted.items() if name == new}
        changes, tries = [], Counter[str]()
        for name, stem in wanted.items():
            if name == stem:
                continue
            while wanted[name] in taken:
                tries[stem] += 1
                wanted[name] = f"{stem}_{tries[stem] + 1}"
            taken.add(wanted[name])
            made_up = name in self.gates and not self.gates[name].named
            if not made_up and not (name in self._parameters and " " in name):
                changes.append(f"{name!r} to {wanted[name]!r}")
        if changes:
            shown = listing(changes, str)
            self.warnings.append(
                f"names that {self.format_name} does not allow are changed: {shown}"
            )
        return wanted

    def nested_gates(self) -> set[str]:
        """The gates that had no name of their own, and can be written in place again."""
        uses = Counter(name for gate in self.gates.values() for name in gate.inputs)
        # Where there is no mux, its select is written twice.
        uses.update(gate.inputs[0] for gate in self.gates.values() if gate.kind is Kind.MUX)
        uses.update(2 * self.tree.roots)
        depths: dict[str, int] = {}
        for name in self.tree.below(self.gates):
            gate = self.gates.get(name)
            if gate and not gate.named and uses[name] == 1:
                depth = 1 + max((depths.get(child, 0) for child in gate.inputs), default=0)
                depths |= {name: depth} if depth <= _DEEPEST_NESTING else {}
        return set(depths)


def distinct(gate: Gate) -> list[str]:
    return list(dict.fromkeys(gate.inputs))


def listing(names: Sequence[str], show: Callable[[str], str] = repr) -> str:
    return some_of([*map(show, names)], _MOST_NAMED)
