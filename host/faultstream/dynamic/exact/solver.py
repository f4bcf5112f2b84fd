"""Answers questions about failure times and repairs exactly, module by module."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from faultstream.core.budget import Budget
from faultstream.core.errors import InputError
from faultstream.dynamic.check import require_failure_times
from faultstream.dynamic.exact.curves import Clusters, Curve
from faultstream.dynamic.exact.integral import area
from faultstream.dynamic.importance import event_chances, importance
from faultstream.dynamic.numbers import ABSENT, NumberReader, Numbers
from faultstream.dynamic.prospects import remaining_times, time_to_rest
from faultstream.dynamic.simplify import with_pools, without_idle_dependencies
from faultstream.dynamic.structure import Structure
from faultstream.model.base import Values
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate
from faultstream.results.importance import Importance
from faultstream.results.scenario import Answers, Scenario
from faultstream.sampling.tally import Floats
from faultstream.static.importance import ranked

_NOISE = 1e-12
"""Two chains' answers that differ by less than this share are taken as equal."""
_REPAIRED_TAIL = 1e30


class DynamicSolver:
    """A `Solver`. States and diagrams are built once, and serve every later call."""

    def __init__(self, tree: FaultTree, budget: Budget, simplify: bool = True) -> None:
        self._structure, self._budget, self._simplify = Structure(tree), budget, simplify
        self._plain = Clusters(self._structure, budget, simplify)
        self._shared = self._plain
        if simplify:
            self._shared = Clusters(with_pools(self._structure, tree.gates), budget)
        self._nodes: dict[str, _Node] = {}

    def __call__(self, scenarios: Sequence[Scenario]) -> Answers:
        return [dict(self._answers(scenario)) for scenario in scenarios]

    def importance(self, scenario: Scenario, question: Question) -> tuple[Importance, ...]:
        chances = event_chances(self._structure, scenario.values, question)
        effects = self._node(question.name).effects(scenario.values, question, list(chances))
        return ranked(
            importance(event, pair, Estimate(without), Estimate(drop))
            for (event, pair), (without, drop) in zip(chances.items(), effects, strict=True)
        )

    def _answers(self, scenario: Scenario) -> Iterator[tuple[Question, Estimate]]:
        by_name: dict[str, list[Question]] = {}
        for question in scenario.questions:
            by_name.setdefault(question.name, []).append(question)
        for name, questions in by_name.items():
            for question, value in self._node(name).solve(scenario.values, questions):
                yield question, Estimate(value)

    def _node(self, name: str) -> "_Node":
        if name not in self._nodes:
            structure = self._structure
            require_failure_times(structure, [name])
            clusters = self._shared if name in structure.gates else self._plain
            lean = without_idle_dependencies(structure, [name]) if self._simplify else structure
            if lean is not structure:
                clusters = Clusters(with_pools(lean, [name]), self._budget)
            self._nodes[name] = _Node(clusters, name)
        return self._nodes[name]


class _Node:
    """One gate or event that is asked about."""

    def __init__(self, clusters: Clusters, name: str) -> None:
        self._clusters, self._structure, self._name = clusters, clusters.structure, name
        self._nodes, events = self._structure.relevant([name]), self._structure.tree.events
        self._reader = NumberReader(self._structure, self._nodes)
        self._repaired = [n for n in self._nodes if n in events and events[n].is_restored]

    def solve(
        self, values: Values, questions: Sequence[Question]
    ) -> Iterator[tuple[Question, float]]:
        numbers, curves = self._reader.read(values), dict[bool, Curve]()
        for measure in dict.fromkeys(question.measure for question in questions):
            asked = [question for question in questions if question.measure == measure]
            times = np.array([question.time or 0 for question in asked], dtype=float)
            if measure == "frequency":
                yield from zip(asked, self._frequencies(numbers, times), strict=True)
                continue
            final = measure != "probability" and bool(self._repaired)
            if final not in curves:
                curves[final] = self._curve(numbers, final)
            if measure == "mttf":
                yield asked[0], self._mean(curves[final], numbers)
            else:
                yield from zip(asked, curves[final].at(times)[0].tolist(), strict=True)

    def _curve(self, numbers: Numbers, final: bool) -> Curve:
        """Whether a repair comes in time depends on the rest, unless the event alone is fatal."""
        structure, whole = self._structure, list[str]()
        if final:
            fatal = structure.fatal(self._name)
            others = (
                n
                for n in fatal
                if n not in structure.gates or not structure.is_or(structure.gates[n])
            )
            tied = {n for node in others for n in structure.relevant(structure.influences(node))}
            whole = [name for name in self._repaired if name in tied or structure.influences(name)]
        return Curve(self._clusters, self._clusters.split(self._name, whole), numbers, final)

    def _mean(self, curve: Curve, numbers: Numbers) -> float:
        if (direct := curve.direct_mean()) is not None:
            return direct
        remaining = math.inf
        if not self._repaired:
            remaining = remaining_times(self._structure, self._nodes, numbers)[self._name]
        if remaining == math.inf and curve.may_last():
            return math.inf
        if not curve.at(np.zeros(1))[1][0]:
            return 0.0
        first = 1 / sum(life.rate for life in numbers.lives.values())
        tail = first * _REPAIRED_TAIL if self._repaired else min(remaining, time_to_rest(numbers))
        return area(lambda times: curve.at(times)[1], first, tail, self._clusters.budget)

    def _frequencies(self, numbers: Numbers, times: Floats) -> Iterator[float]:
        """Each independent part fails the node at its own rate, while the rest is critical."""
        clusters = self._clusters
        tangled = [c.events[0] for c in clusters.split(self._name).clusters if c.outputs[1:]]
        curve = Curve(clusters, clusters.split(self._name, tangled), numbers, failures=True)
        leaves = {name: curve.leaf(name, numbers, times) for name in curve.split.leaves}
        shown = [part.process.at(times) for part in curve.solved]
        failing = {
            c.outputs[0]: rows[-1] for c, rows in zip(curve.split.clusters, shown, strict=True)
        }
        for name in leaves.keys() & numbers.lives.keys():
            # The ends of time are as good as reached.
            near = np.where(times > 0, times.clip(max=1e200), 1e-200)
            life = numbers.lives[name]
            failing[name] = leaves[name][1] * (life.intensity(np.log(near)) / near)
            if life.repair:
                failing[name] = leaves[name][1] * life.rate
        for i in range(len(times)):
            critical = curve.conditionals(
                {name: rows[:, i : i + 1] for name, rows in leaves.items()},
                [rows[:, i : i + 1] for rows in shown],
            )
            yield math.fsum(critical[n][2] * failing[n][i] for n in failing if n in critical)

    def effects(
        self, values: Values, question: Question, events: Sequence[str]
    ) -> Iterator[tuple[float, float]]:
        """For each event: the probability if it never failed by itself, and how much less it is."""
        structure, numbers = self._structure, self._reader.read(values)
        curve, times = self._curve(numbers, final=False), np.array([question.time], dtype=float)
        places = {n: i for i, cluster in enumerate(curve.split.clusters) for n in cluster.events}
        for name in (name for name in self._repaired if name in places):
            raise InputError(
                f"importance is not defined for {name!r}, which is repaired under a dynamic gate",
                structure.tree.events[name].at,
                "Leave out --importance, and try its rates with --set.",
            )
        leaves = {name: curve.leaf(name, numbers, times) for name in curve.split.leaves}
        shown = [part.process.at(times) for part in curve.solved]
        top, critical = curve.combine(leaves, shown, 1), curve.conditionals(leaves, shown)
        nodes = (name for name in self._nodes if name in structure.tree.events)
        pools = {member.name: name for name in nodes for member in structure.members(name)}
        for event in events:
            if (unit := pools.get(event)) is None or (unit not in places and unit not in leaves):
                yield float(top[0][0]), 0.0
                continue
            own = NumberReader(structure, [unit]).read({**values, ABSENT + event: 1})
            changed = Numbers(numbers.lives | own.lives, numbers.coins | own.coins)
            if unit in leaves:
                before, after = leaves[unit], curve.leaf(unit, changed, times)
            else:
                place = places[unit]
                cluster = curve.split.clusters[place]
                patterns, process = self._clusters.solve(cluster, changed, numbers.support)
                rows = _as_rows(patterns, process.at(times), curve.solved[place].patterns)
                if cluster.outputs[1:]:
                    other = curve.combine(leaves, [*shown[:place], rows, *shown[place + 1 :]], 1)
                    yield float(other[0][0]), _drop(np.array(top), np.array(other))
                    continue
                failed, unit = curve.solved[place].patterns[0], cluster.outputs[0]
                before, after = (
                    np.stack([r[failed].sum(0), r[~failed].sum(0)]) for r in (shown[place], rows)
                )
            given, without, gap = critical.get(unit, (top[0][0], top[0][0], 0.0))
            yield float(after[0, 0] * given + after[1, 0] * without), gap * _drop(before, after)


def _as_rows(patterns: np.ndarray, shown: Floats, wanted: np.ndarray) -> Floats:
    """The same probabilities, for a list of patterns that may be longer."""
    same = (wanted[:, :, None] == patterns[:, None, :]).all(axis=0)
    return np.asarray(same @ shown)


def _drop(before: Floats, after: Floats) -> float:
    """Each is [failed or not, one case]. The smaller side holds the difference more precisely."""
    side = int(before[0, 0] > 0.5)
    drop = float(before[side, 0] - after[side, 0]) * (-1 if side else 1)
    return drop if abs(drop) > _NOISE * before[side, 0] else 0.0
