"""A static tree's probability or frequency in many cases: each a time, and values of the inputs."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from faultstream.analysis.measures.flips import Change, picks, with_one_change
from faultstream.analysis.measures.measure import Drawn, Floats
from faultstream.core.budget import Budget
from faultstream.core.errors import InputError
from faultstream.model.curves import Curves
from faultstream.model.tree import FaultTree
from faultstream.static.chances import certain_events
from faultstream.static.exact.diagram import Diagram
from faultstream.static.gates import Operators, gates_below, propagate
from faultstream.static.polarity import polarities


class Cases(NamedTuple):
    times: Floats
    drawn: Drawn
    settled: bool = False
    """Whether the times lie in one period of the proof tests, long after the start."""


Integrand = Callable[[Cases], Floats]
"""It gives [name, case]."""


class Chances(NamedTuple):
    """[event, case]. The answer in each case is a gate's probability times `factor`."""

    down: Floats
    up: Floats
    factor: Floats


class Probability:
    """`tree`, `names` and `events` are the static problem that `chances` has the numbers of."""

    def __init__(
        self, tree: FaultTree, names: Sequence[str], curves: Curves, built: Diagram | None
    ) -> None:
        self.tree, self.names, self.curves = tree, names, curves
        fits = built and not built.unsolved and built.roots.keys() == set(names)
        self._diagram = built if fits else None
        self.events = [event.name for event in tree.events_below(names)]
        self.fixed = certain_events(tree)

    def chances(self, cases: Cases) -> Chances:
        return Chances(*self.curves.at(*cases), np.ones(len(cases.times)))

    def diagram(self, budget: Budget) -> Diagram:
        self._diagram = self._diagram or Diagram(self.tree, self.names, budget, self.fixed)
        return self._diagram

    def exact(self, budget: Budget) -> Integrand:
        diagram = self.diagram(budget)
        rows = _rows(self.events, diagram.events)

        def integrand(cases: Cases) -> Floats:
            down, up, factor = self.chances(cases)
            return diagram.probabilities(self.names, down[rows], up[rows]) * factor

        return integrand

    def rough(self, cases: Cases) -> Floats:
        """As if no event were shared. That has the curve's shape, and needs no diagram."""
        down, _, factor = self.chances(cases)
        algebra = _Independent(np.zeros_like(factor), np.ones_like(factor))
        leaves = dict(zip(self.events, down, strict=True))
        values = propagate(algebra, gates_below(self.tree, self.names), leaves)
        return np.array([values[name] * factor for name in self.names])


class _OneChange(Probability):
    """The part of the frequency that some of the changes cause."""

    def __init__(self, of: Probability, changes: Sequence[Change]) -> None:
        self.tree, self.names, coins = with_one_change(of.tree, of.names, changes)
        self.curves, self.events, self.fixed = of.curves, [*of.events, *coins], of.fixed
        self._diagram = None
        self._kinds = [int(not change.fails) for change in changes]
        self._rows = _rows(of.events, [change.event for change in changes])

    def chances(self, cases: Cases) -> Chances:
        intensities = np.array(self.curves.flows(*cases))[self._kinds, self._rows]
        own, picked = self.curves.at(*cases), picks(intensities)
        down, up = (np.vstack(pair) for pair in zip(own, picked, strict=True))
        return Chances(down, up, intensities.sum(axis=0))


class Frequency(_OneChange):
    """How often each gate goes from false to true. Under a negation a repair can do that too."""

    def __init__(
        self, tree: FaultTree, names: Sequence[str], curves: Curves, built: Diagram | None
    ) -> None:
        self._of = of = Probability(tree, names, curves, built)
        self._signs = [polarities(tree, name) for name in names]
        seen = {e: {signs[e] for signs in self._signs if e in signs} for e in of.events}
        timed = [event for event in of.events if tree.needs_time([tree.events[event]])]
        if not timed:
            remedy = "Give the events that start an accident a `rate`."
            raise InputError(
                "--frequency needs an event with a rate, and has none", tree.at, remedy
            )
        self.restorable = [event for event in timed if seen[event] != {1}]
        """The events whose restoration can make a gate occur."""
        self._mixed = [event for event in timed if 0 in seen[event]]
        failures = [Change(event, True) for event in timed if seen[event] != {-1}]
        super().__init__(of, [*failures, *(Change(event, False) for event in self.restorable)])

    def exact(self, budget: Budget) -> Integrand:
        """Birnbaum's importance weighs a monotone event, and needs no second diagram."""
        of, mixed = self._of, set(self._mixed)
        diagram = of.diagram(budget)
        rows = _rows(of.events, diagram.events)
        signs = np.array(
            [[0 if e in mixed else each.get(e, 0) for e in diagram.events] for each in self._signs]
        )
        changes = [Change(event, fails) for event in self._mixed for fails in (True, False)]
        rest = _OneChange(of, changes).exact(budget) if changes else None

        def integrand(cases: Cases) -> Floats:
            down, up = (part[rows] for part in self.curves.at(*cases))
            failing, restoring = (part[rows] for part in self.curves.flows(*cases))
            found = []
            for name, sign in zip(of.names, signs[:, :, None], strict=True):
                intensities = failing * (sign > 0) + restoring * (sign < 0)
                found.append((abs(diagram.birnbaum(name, down, up)) * intensities).sum(axis=0))
            return np.array(found) + rest(cases) if rest else np.array(found)

        return integrand


class _Independent(Operators):
    def not_(self, bit: Any) -> Any:
        return 1 - bit

    def and_(self, bits: Iterable[Any]) -> Any:
        return np.prod([self.true, *bits], axis=0)

    def or_(self, bits: Iterable[Any]) -> Any:
        return self._fold(bits, overlap=1)

    def xor(self, bits: Iterable[Any]) -> Any:
        return self._fold(bits, overlap=2)

    def _fold(self, bits: Iterable[Any], overlap: int) -> Any:
        total = self.false
        for bit in bits:
            total = total + bit - overlap * total * bit
        return total


def _rows(events: Sequence[str], wanted: Iterable[str]) -> list[int]:
    places = {event: row for row, event in enumerate(events)}
    return [places[event] for event in wanted]
