"""What is left to sample once some modules are solved: a tree in which each is one event."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from faultstream.model.event import Event
from faultstream.model.expression import Formula, Real
from faultstream.results.entry import Question
from faultstream.results.importance import Importance
from faultstream.results.scenario import Scenario
from faultstream.static.chances import chances_at
from faultstream.static.exact.diagram import Diagram
from faultstream.static.importance import completed, within
from faultstream.transforms.modules import modules
from faultstream.transforms.writing import GateWriter

_Known = Mapping[str, Real]


@dataclass(frozen=True, slots=True, kw_only=True)
class _SolvedModule(Event):
    solution: Callable[[_Known], Mapping[str, tuple[float, float]]]
    needs: list[Formula]

    @property
    def formulas(self) -> list[Formula]:
        return self.needs

    def chances(self, known: _Known) -> tuple[float, float]:
        return self.solution(known)[self.name]


class Remainder:
    """`tree` has the names as its tops. Of a module's numbers, only `chances` can be asked."""

    def __init__(self, diagram: Diagram, names: Sequence[str]) -> None:
        whole, logic = diagram.tree, diagram.logic
        self._diagram = diagram
        wanted = {name: diagram.roots[name] for name in names}
        solved = modules(logic, list(wanted.values())) & diagram.rows.keys()
        rest = logic.at_rest()
        self._modules = {}
        for node in sorted(solved):
            name = f"(module {node})"
            while name in whole.events or name in whole.gates:
                name += "'"
            self._modules[name] = 2 * node | rest[node]
        leaves = {2 * node: event for node, event in enumerate(diagram.events, start=1)}
        leaves |= {bit: name for name, bit in self._modules.items()}
        gates = GateWriter(whole, logic, leaves).gates(wanted)
        used = {name for gate in gates.values() for name in gate.inputs}
        self._modules = {name: bit for name, bit in self._modules.items() if name in used}

        self._laws = [whole.events[name] for name in diagram.events]
        self._last: tuple[_Known, dict[str, tuple[float, float]]] | None = None
        needs = list({frozenset(f.names): f for law in self._laws for f in law.formulas}.values())
        events = {name: event for name, event in whole.events.items() if name in used}
        for name in self._modules:
            blank = Event.without_numbers(name, whole.at)
            common = {field.name: getattr(blank, field.name) for field in fields(Event)}
            events[name] = _SolvedModule(**common, solution=self._solution, needs=needs)
        self.tree = replace(whole, events=events, gates=gates, tops=tuple(wanted))

    def importance(
        self, sampled: Sequence[Importance], scenario: Scenario, question: Question
    ) -> tuple[Importance, ...]:
        """Of the user's events, from that of the events of `tree`."""
        diagram = self._diagram
        occurs, stays = chances_at(diagram.tree, diagram.events, scenario, question.time).T
        found = [each for each in sampled if each.event not in self._modules]
        outer = {self._modules[each.event]: each for each in sampled if each.event in self._modules}
        # The modules share no event, so one pass gives each event's effect on its own.
        case = occurs[:, None], stays[:, None]
        slopes = diagram.slopes([(bit, 1.0) for bit in outer], *case)[:, 0].tolist()
        chances = diagram.values(list(outer), *case)[:, 0].tolist()
        for (bit, module), chance in zip(outer.items(), chances, strict=True):
            for place in (leaf - 1 for leaf in diagram.logic.leaves_under(bit >> 1)):
                own = float(occurs[place]), float(stays[place])
                found.append(within(module, chance, diagram.events[place], *own, slopes[place]))
        return completed(found, diagram.tree, scenario, question)

    def _solution(self, known: _Known) -> Mapping[str, tuple[float, float]]:
        if self._last is None or self._last[0] is not known:
            occurs, stays = np.array([law.chances(known) for law in self._laws]).T[:, :, None]
            bits = [bit ^ side for bit in self._modules.values() for side in (0, 1)]
            pairs = self._diagram.values(bits, occurs, stays).reshape(-1, 2).tolist()
            self._last = (
                known,
                {name: (p, q) for name, (p, q) in zip(self._modules, pairs, strict=True)},
            )
        return self._last[1]
