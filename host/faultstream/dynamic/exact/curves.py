"""One node's probabilities over time: a process for each cluster, and a diagram above them."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from faultstream.core.budget import Budget
from faultstream.core.errors import NoExactMethodError
from faultstream.dynamic.clusters import Cluster, Split
from faultstream.dynamic.exact.chain import Chain
from faultstream.dynamic.exact.joint import Joint
from faultstream.dynamic.exact.modules import apart, is_worn, relay, worn_late
from faultstream.dynamic.exact.repair import RepairMachine
from faultstream.dynamic.exact.symmetry import find_swaps
from faultstream.dynamic.exact.transient import Process
from faultstream.dynamic.lives import Hazard, Life, log_hazard_of
from faultstream.dynamic.machine import Bits, Machine
from faultstream.dynamic.numbers import Numbers, Support
from faultstream.dynamic.structure import Structure
from faultstream.model.tree import Event, Law
from faultstream.sampling.tally import Floats
from faultstream.static.exact.diagram import Diagram

if TYPE_CHECKING:
    from faultstream.dynamic.exact.ageing import AgeingProcess

_MODULE = Life(1.0, 1.0, 1.0)
"""Stands for a module among the numbers of a chain. Its table says when it fails."""


class Solved(NamedTuple):
    patterns: Bits
    """[output, pattern]."""
    process: "Process | AgeingProcess"


class Clusters:
    """Solves the clusters of one structure. Chains and diagrams serve every later call."""

    def __init__(self, structure: Structure, budget: Budget, symmetry: bool = True) -> None:
        self.structure, self.budget, self._symmetry = structure, budget, symmetry
        self._chains: dict[object, Chain] = {}
        self._splits: dict[object, Split] = {}
        self._uppers: dict[object, Upper] = {}

    def split(self, name: str, whole: Collection[str] = ()) -> Split:
        key = name, frozenset(whole)
        if key not in self._splits:
            self._splits[key] = Split(self.structure, [name], whole)
        return self._splits[key]

    def upper(self, split: Split, solved: list[Solved]) -> "Upper":
        key = split, tuple((part.patterns.shape, part.patterns.tobytes()) for part in solved)
        if key not in self._uppers:
            self._uppers[key] = Upper(self, split, [part.patterns for part in solved])
        return self._uppers[key]

    def solve(
        self,
        cluster: Cluster,
        numbers: Numbers,
        support: Support,
        final: bool = False,
        failures: bool = False,
    ) -> Solved:
        """If `final`, nothing is repaired once the output has failed.

        With `failures`, the process has one more row: the rate at which the output fails.
        """
        structure, modules = self.structure, dict[str, list[str]]()
        repaired = any(numbers.lives[n].repair for n in structure.timed(cluster.events))
        if not repaired and not failures:
            cluster, modules = apart(structure, cluster, numbers)
        tables = {name: self._table(name, inside, numbers) for name, inside in modules.items()}
        running = {name for name, table in tables.items() if table}
        support = support._replace(
            fail_active=support.fail_active - set(modules) | running,
            phases=frozenset(pair for pair in support.phases if pair[0] not in modules),
        )
        worn = [name for name in cluster.events if is_worn(numbers, name) and name not in modules]
        late = worn if failures else worn_late(structure, worn, numbers)
        if late and not repaired:
            raise _no_method(structure.tree.events[late[0]], failures)
        # Each module has a colour of its own, so that no two count as alike.
        own = {name: _MODULE._replace(rate=-1.0 - i) for i, name in enumerate(modules)}
        numbers = numbers._replace(lives=numbers.lives | own)
        chain = self._chain(cluster, numbers, support, final if repaired else None)
        if worn or modules:
            from faultstream.dynamic.exact.ageing import AgeingProcess

            hazards = [
                hazard
                for name in chain.timed
                for hazard in (
                    (tables[name], None, None) if name in tables else _clocks(numbers.lives[name])
                )
            ]
            start = chain.start(numbers)
            return Solved(chain.patterns, AgeingProcess(chain, start, hazards, self.budget))
        kind, rates = Process, chain.rates(numbers)
        if repaired:
            from faultstream.dynamic.exact.recurrent import RecurrentProcess

            kind = RecurrentProcess
        shown = chain.shown_with_failures(rates) if failures else chain.shown
        return Solved(
            chain.patterns, kind(chain.start(numbers), chain.flow(rates), shown, self.budget)
        )

    def _chain(
        self, cluster: Cluster, numbers: Numbers, support: Support, final: bool | None
    ) -> Chain:
        """`final` is None if nothing is repaired."""
        structure = self.structure
        support = support.within({*cluster.events, *structure.coins(cluster.events)})
        swaps = find_swaps(structure, cluster, numbers) if self._symmetry else ()
        key = (
            (*cluster.events,),
            (*cluster.gates.values(),),
            *cluster.outputs,
            support,
            swaps,
            final,
        )
        if key not in self._chains:
            machine: Machine | RepairMachine = (
                Machine(structure, cluster, dict(sorted(support.phases)))
                if final is None
                else RepairMachine(structure, cluster, final)
            )
            self._chains[key] = Chain(machine, support, swaps, self.budget)
        return self._chains[key]

    def _table(self, name: str, inside: list[str], numbers: Numbers) -> Hazard | None:
        """The law of a module's failure time. None if it never fails."""
        from faultstream.dynamic.exact.tabulated import Tabulated, followed_by

        structure = self.structure
        row = relay(structure, name, inside)
        if row and worn_late(structure, inside, numbers):
            law: Hazard | None = None
            if row.first in structure.gates or structure.influences(row.first):
                law = self._table(row.first, structure.relevant([row.first]), numbers)
            elif numbers.lives[row.first].rate:
                law = numbers.lives[row.first]
            for spare in map(numbers.lives.__getitem__, row.spares):
                if law is None or not spare.rate:
                    return None
                dormancy = 0.0 if row.cold else spare.dormancy
                law = Tabulated(followed_by(law, spare, dormancy, self.budget), [law, spare])
            return law
        curve = Curve(self, self.split(name), numbers)
        if not curve.at(np.array([math.inf]))[0][0]:
            return None

        def log_hazards(logs: Floats) -> Floats:
            with np.errstate(divide="ignore", over="ignore"):
                failed, working = np.log(curve.at(np.exp(logs)))
            return log_hazard_of(failed, working)

        lives = (numbers.lives[node] for node in structure.timed(inside))
        speeds = dict.fromkeys(x._replace(rate=x.rate * d) for x in lives for d in (1, x.dormancy))
        return Tabulated(log_hazards, [life for life in speeds if life.rate])


def _clocks(life: Life) -> list[Hazard | None]:
    """An Erlang life passes through its phases in the chain, so each is an exponential one."""
    life = life._replace(shape=1.0, law=Law.EXPONENTIAL) if life.law is Law.ERLANG else life
    rates = life.rate, life.rate * life.dormancy, 0.0
    return [life._replace(rate=rate) if rate else None for rate in rates]


def _no_method(event: Event, failures: bool) -> NoExactMethodError:
    what = f"{event.name!r} has a {event.law.replace('weibull', 'Weibull')} life"
    if failures:
        cause = f"{what} and a bearing on a dynamic gate, so the frequency is not implemented"
        return NoExactMethodError(cause, event.at, "Ask for the probability at nearby times.")
    return NoExactMethodError(
        f"{what} that starts late or pauses, in a part that is no Markov chain and no simple row "
        "of spares",
        event.at,
        "Use `faultstream solve` or `faultstream run`, which sample it instead.",
    )


class Upper:
    """The static tree, with independent events in place of each cluster."""

    def __init__(self, clusters: Clusters, split: Split, patterns: list[Bits]) -> None:
        self._tree, self._split, self._budget = clusters.structure.tree, split, clusters.budget
        (self.top,) = split.tops.values()
        self.joints = [
            Joint(cluster.outputs, own, self._tree.at)
            for cluster, own in zip(split.clusters, patterns, strict=True)
        ]

    @cached_property
    def diagram(self) -> Diagram:
        gates, names = dict(self._split.gates), list(self._split.leaves)
        for joint in self.joints:
            names += joint.events
            gates |= joint.gates
        at = self._tree.at
        zero = Event.without_numbers("", at).value
        events = {name: Event(name, Law.PROBABILITY, zero, at) for name in names}
        tree = replace(self._tree, events=events, gates=gates, tops=(self.top,))
        return Diagram(tree, [self.top], self._budget)


class Curve:
    """One node under one scenario's numbers. If `final`, its first failure is for good."""

    def __init__(
        self,
        clusters: Clusters,
        split: Split,
        numbers: Numbers,
        final: bool = False,
        failures: bool = False,
    ) -> None:
        self.split, self._numbers, self._final = split, numbers, final
        support = numbers.support
        self.solved = [
            clusters.solve(cluster, numbers, support, final, failures) for cluster in split.clusters
        ]
        self.upper = clusters.upper(split, self.solved)
        self._is_one_chain = not split.gates and not split.leaves

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The probabilities that it is failed at each time, and that it is not."""
        leaves = {name: self.leaf(name, self._numbers, times) for name in self.split.leaves}
        return self.combine(leaves, [part.process.at(times) for part in self.solved], len(times))

    def leaf(self, name: str, numbers: Numbers, times: Floats) -> Floats:
        """[failed or not, time]."""
        if (life := numbers.lives.get(name)) is None:
            return np.outer(numbers.coins[name], np.ones(len(times)))
        with np.errstate(divide="ignore", over="ignore"):
            if life.repair and not self._final:
                total = life.rate + life.repair
                down, memory = -np.expm1(-total * times), np.exp(-total * times)
                return np.stack([life.rate * down, life.repair + life.rate * memory]) / total
            hazard = np.exp(life.log_hazard(np.log(times).clip(-1e4, 1e4)))
        hazard = np.where(times > 0, np.where(np.isinf(times) & (life.rate > 0), np.inf, hazard), 0)
        return np.stack([-np.expm1(-hazard), np.exp(-hazard)])

    def may_last(self) -> bool:
        """Whether it can be working when all is over."""
        # The tree is coherent. So each leaf that can last is made to, and nothing underflows.
        support, chances = self._numbers.support, {}
        doomed = support.fail_active | (support.may_come_up - support.may_stay_down)
        for name in self.split.leaves:
            chances[name] = np.array([[name in doomed], [name not in doomed]], dtype=float)
        ends = [part.process.final_patterns() for part in self.solved]
        for possible, part in zip(ends, self.solved, strict=True):
            if possible[0] and not part.patterns[:, 0].any():
                possible[1:] = False
        return bool(self.combine(chances, [end[:, None] / end.sum() for end in ends], 1)[1][0])

    def direct_mean(self) -> float | None:
        """The mean time, if one chain gives it without an integral."""
        times = self.solved[0].process.mean_times() if self._is_one_chain else None
        return None if times is None else float(times[~self.solved[0].patterns[0]].sum())

    def combine(
        self, leaves: dict[str, Floats], shown: list[Floats], cases: int
    ) -> tuple[Floats, Floats]:
        if self._is_one_chain:
            failed = self.solved[0].patterns[0]
            rows = shown[0][: len(failed)]
            return np.minimum(rows[failed].sum(0), 1), np.minimum(rows[~failed].sum(0), 1)
        return self.upper.diagram.chances(self.upper.top, *self._rows(leaves, shown, cases))

    def conditionals(self, leaves: dict[str, Floats], shown: list[Floats]) -> dict[str, Floats]:
        """In one case, for each leaf and only output: the node's probability if that is failed,
        if it is not, and their difference. What cannot change the node is left out."""
        if self._is_one_chain:
            return {self.upper.top: np.array([1.0, 0.0, 1.0])}
        occurs, stays = self._rows(leaves, shown, 1)
        columns = self.upper.diagram.conditionals(self.upper.top, occurs[:, 0], stays[:, 0])
        found = dict(zip(self.upper.diagram.events, np.array(columns).T, strict=True))
        for cluster, joint in zip(self.split.clusters, self.upper.joints, strict=True):
            if len(cluster.outputs) == 1 and joint.events and joint.events[0] in found:
                found[cluster.outputs[0]] = found[joint.events[0]]
        return found

    def _rows(
        self, leaves: dict[str, Floats], shown: list[Floats], cases: int
    ) -> tuple[Floats, Floats]:
        chances = dict(leaves)
        for joint, patterns in zip(self.upper.joints, shown, strict=True):
            chances |= joint.chances(patterns)
        rows = np.array([chances[name] for name in self.upper.diagram.events]).reshape(-1, 2, cases)
        return rows[:, 0], rows[:, 1]
