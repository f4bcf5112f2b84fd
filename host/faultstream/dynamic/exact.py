"""Exact failure times: a Markov chain for each cluster, and a decision diagram above them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from faultstream.budget import Budget
from faultstream.dynamic.chain import Chain
from faultstream.dynamic.check import require_failure_times
from faultstream.dynamic.clusters import Cluster, Split
from faultstream.dynamic.fate import remaining_times, time_to_rest
from faultstream.dynamic.integral import area
from faultstream.dynamic.joint import Joint
from faultstream.dynamic.machine import Machine
from faultstream.dynamic.numbers import NumberReader, Numbers, Support
from faultstream.dynamic.structure import Structure
from faultstream.errors import InputError
from faultstream.estimate import Estimate
from faultstream.model.base import Values
from faultstream.model.expression import Formula, Number, exact_decimal
from faultstream.model.tree import Event, FaultTree, Law
from faultstream.results import Question
from faultstream.sampling.tally import Floats
from faultstream.trees.diagram import Diagram
from faultstream.trees.scenario import Answers, Scenario, Solver

_Chains = Callable[[Cluster, Support], Chain]


def solver(tree: FaultTree, budget: Budget) -> Solver:
    """States and diagrams are built once, and serve every later call."""
    structure, built = Structure(tree), dict[object, Chain]()

    def chains(cluster: Cluster, support: Support) -> Chain:
        own = {*cluster.events, *structure.coins(cluster.events)}
        key = tuple(cluster.outputs), tuple(part & own for part in support)
        if key not in built:
            built[key] = Chain(Machine(structure, cluster), support, budget)
        return built[key]

    @cache
    def node(name: str) -> _Node:
        return _Node(structure, name, chains, budget)

    def answer(scenario: Scenario) -> dict[Question, Estimate]:
        by_name: dict[str, list[Question]] = {}
        for question in scenario.questions:
            by_name.setdefault(question.name, []).append(question)
        return {
            question: Estimate(value)
            for name, questions in by_name.items()
            for question, value in node(name).solve(scenario.values, questions).items()
        }

    def solve(scenarios: Sequence[Scenario]) -> Answers:
        return [answer(scenario) for scenario in scenarios]

    return solve


class _Node:
    """One gate or event that is asked about."""

    def __init__(self, structure: Structure, name: str, chains: _Chains, budget: Budget) -> None:
        require_failure_times(structure, [name])
        self._structure, self._name, self._chains, self._budget = structure, name, chains, budget
        self._nodes, self._split = structure.relevant([name]), Split(structure, [name])
        self._reader = NumberReader(structure, self._nodes)
        self._uppers: dict[Support, _Upper] = {}
        for event in (structure.tree.events[n] for c in self._split.clusters for n in c.events):
            if event.law is Law.WEIBULL:
                raise InputError(
                    f"{event.name!r} has a Weibull lifetime and a bearing on a dynamic gate, "
                    "so the tree is no Markov chain",
                    event.at,
                    "Use `faultstream run`, which samples it instead.",
                )

    def solve(self, values: Values, questions: Sequence[Question]) -> dict[Question, float]:
        numbers = self._reader.read(values)
        support = numbers.support
        if support not in self._uppers:
            chains = [self._chains(cluster, support) for cluster in self._split.clusters]
            self._uppers[support] = _Upper(
                self._structure.tree, self._split, self._name, chains, self._budget
            )
        curve = _Curve(self._uppers[support], numbers)
        timed = [question for question in questions if question.time is not None]
        failed = curve.at(np.array([q.time for q in timed], dtype=float))[0] if timed else ()
        answers = {question: float(value) for question, value in zip(timed, failed, strict=True)}
        return answers | {q: self._mean(curve, numbers) for q in questions if q.time is None}

    def _mean(self, curve: "_Curve", numbers: Numbers) -> float:
        if (direct := curve.direct_mean()) is not None:
            return direct
        remaining = remaining_times(self._structure, self._nodes, numbers)[self._name]
        if remaining == math.inf and curve.may_last():
            return math.inf
        if not curve.at(np.zeros(1))[1][0]:
            return 0.0
        first = 1 / sum(life.rate for life in numbers.lives.values())
        tail = min(remaining, time_to_rest(numbers))
        return area(lambda times: curve.at(times)[1], first, tail, self._budget)


class _Upper:
    """The static tree, with independent events in place of each cluster."""

    def __init__(
        self, tree: FaultTree, split: Split, name: str, chains: list[Chain], budget: Budget
    ) -> None:
        self._tree, self._split, self._budget = tree, split, budget
        self.top, self.leaves, self.chains = split.tops[name], split.leaves, chains
        self.joints = [
            Joint(cluster.outputs, chain.patterns, tree.at)
            for cluster, chain in zip(split.clusters, chains, strict=True)
        ]
        self.is_one_chain = not split.gates and not split.leaves

    @cached_property
    def diagram(self) -> Diagram:
        at, gates = self._tree.at, dict(self._split.gates)
        names = list(self.leaves)
        for joint in self.joints:
            names += joint.events
            gates |= joint.gates
        unused = Formula(Number(exact_decimal(0.0)), at)
        events = {name: Event(name, Law.PROBABILITY, unused, at) for name in names}
        tree = replace(self._tree, events=events, gates=gates, tops=(self.top,))
        return Diagram(tree, [self.top], self._budget)


class _Curve:
    """One node's failure time, under one scenario's numbers."""

    def __init__(self, upper: _Upper, numbers: Numbers) -> None:
        self._upper, self._numbers = upper, numbers
        self._processes = [chain.process(numbers) for chain in upper.chains]

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The probabilities that it has failed by each time, and that it has not."""
        chances = {}
        for name in self._upper.leaves:
            if life := self._numbers.lives.get(name):
                with np.errstate(over="ignore"):
                    hazard = (life.rate * times) ** life.shape
                chances[name] = np.stack([-np.expm1(-hazard), np.exp(-hazard)])
            else:
                chances[name] = np.outer(self._numbers.coins[name], np.ones(len(times)))
        shown = [process.at(times) for process in self._processes]
        return self._combine(chances, shown, len(times))

    def may_last(self) -> bool:
        """Whether it can be working when all is over."""
        # The tree is coherent. So each leaf that can last is made to, and nothing underflows.
        support, chances = self._numbers.support, {}
        doomed = support.fail_active | (support.may_come_up - support.may_stay_down)
        for name in self._upper.leaves:
            chances[name] = np.array([[name in doomed], [name not in doomed]], dtype=float)
        ends = [process.final_patterns() for process in self._processes]
        for possible, chain in zip(ends, self._upper.chains, strict=True):
            if possible[0] and not chain.patterns[:, 0].any():
                possible[1:] = False
        return bool(self._combine(chances, [end[:, None] / end.sum() for end in ends], 1)[1][0])

    def direct_mean(self) -> float | None:
        """The mean time, if one chain gives it without an integral."""
        if not self._upper.is_one_chain:
            return None
        return float(self._processes[0].mean_times()[~self._upper.chains[0].patterns[0]].sum())

    def _combine(
        self, chances: dict[str, Floats], shown: list[Floats], cases: int
    ) -> tuple[Floats, Floats]:
        upper = self._upper
        if upper.is_one_chain:
            failed = upper.chains[0].patterns[0]
            return np.minimum(shown[0][failed].sum(0), 1), np.minimum(shown[0][~failed].sum(0), 1)
        for joint, patterns in zip(upper.joints, shown, strict=True):
            chances |= joint.chances(patterns)
        rows = np.array([chances[name] for name in upper.diagram.events]).reshape(-1, 2, cases)
        return upper.diagram.chances(upper.top, rows[:, 0], rows[:, 1])
