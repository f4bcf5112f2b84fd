"""Prepares a tree that is too hard as a whole for sampling: each solved module becomes an event."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from faultstream.core.budget import Budget
from faultstream.core.errors import NoExactMethodError, TooLargeError
from faultstream.dynamic.check import require_failure_times
from faultstream.dynamic.clusters import MARK, Cluster, Split
from faultstream.dynamic.exact.curves import Clusters
from faultstream.dynamic.numbers import NumberReader
from faultstream.dynamic.structure import Structure
from faultstream.model.base import Values
from faultstream.model.expression import Formula, Name
from faultstream.model.tree import CONSTRAINTS, Event, FaultTree, Kind, Law
from faultstream.results.scenario import Scenario


def with_sources(
    tree: FaultTree, scenarios: Sequence[Scenario], budget: Budget
) -> tuple[FaultTree, Sequence[Scenario]]:
    """A tree and scenarios with the same answers. A source holds for one time, so there may be
    no more."""
    questions = [question for scenario in scenarios for question in scenario.questions]
    names, structure = list(dict.fromkeys(q.name for q in questions)), Structure(tree)
    (measure, time), *others = dict.fromkeys((q.measure, q.time) for q in questions)
    if others or measure != "probability" or time is None or structure.transients:
        return tree, scenarios
    require_failure_times(structure, names)
    solver, solved = Clusters(structure, budget), []
    values = [dict(scenario.values) for scenario in scenarios]
    for cluster in sorted(Split(structure, names).clusters, key=lambda c: len(c.events)):
        with suppress(TooLargeError, NoExactMethodError):
            if len(cluster.outputs) == 1:
                for own in values:
                    own[MARK + cluster.outputs[0]] = _chance(solver, cluster, own, time)
                solved.append(cluster)
    smaller = _replaced(tree, solved)
    if not solved or not _keeps_rules(structure, Structure(smaller), names):
        return tree, scenarios
    return smaller, [s._replace(values=own) for s, own in zip(scenarios, values, strict=True)]


def _chance(solver: Clusters, cluster: Cluster, values: Values, time: float) -> Fraction:
    """As a fraction, which keeps the digits of its complement too."""
    numbers = NumberReader(solver.structure, cluster.events).read(values)
    patterns, process = solver.solve(cluster, numbers, numbers.support)
    shown = process.at(np.array([time]))[:, 0]
    failed, working = (Fraction(shown[side].sum()) for side in (patterns[0], ~patterns[0]))
    return failed / (failed + working)


def _replaced(tree: FaultTree, clusters: Sequence[Cluster]) -> FaultTree:
    gone = {name for cluster in clusters for name in (*cluster.events, *cluster.gates)}
    events = {name: event for name, event in tree.events.items() if name not in gone}
    gates = {name: gate for name, gate in tree.gates.items() if name not in gone}
    for cluster in clusters:
        (output,) = cluster.outputs
        name = output.replace(MARK, ", from ")
        events[name] = Event(name, Law.PROBABILITY, Formula(Name(MARK + output), tree.at), tree.at)
        if name != output:  # It stands for several inputs of one gate.
            parent, parts = gates[output.partition(MARK)[0]], cluster.gates[output].inputs
            others = (node for node in parent.inputs if node not in parts)
            gates[parent.name] = replace(parent, inputs=(*others, name))
    # What still reads the inside of a module has no bearing on the answer.
    lost = gone - events.keys()
    for name in tree.below(name for name, gate in gates.items() if gate.kind not in CONSTRAINTS):
        if name in gates and not lost.isdisjoint(gates[name].inputs):
            lost.add(gates.pop(name).name)
    for gate in tree.constraints:
        if gate.kind in (Kind.FDEP, Kind.PDEP):
            dependents = [name for name in gate.inputs[1:] if name not in gone]
            gates[gate.name] = replace(gate, inputs=(gate.inputs[0], *dependents))
            if gate.inputs[0] in lost or not dependents:
                del gates[gate.name]
        elif not (lost | gone).isdisjoint(gate.inputs):
            del gates[gate.name]
    tops = tuple(name for name in tree.tops if name not in lost)
    return replace(tree, events=events, gates=gates, tops=tops)


def _keeps_rules(before: Structure, after: Structure, names: Sequence[str]) -> bool:
    """What is dormant, and who wins a tie, follow from the whole tree. They must not change."""
    nodes = {name for name in after.relevant(names) if name in before.rank}
    nodes -= {name for name in nodes if after.tree.events.get(name) != before.tree.events.get(name)}

    def rules(structure: Structure) -> list[object]:
        homes = {name: structure.standby.homes.get(name) for name in nodes}
        users = {name: structure.users.get(name) for name in nodes}
        spares = [g.name for g in structure.gates.values() if g.kind is Kind.SPARE]
        restrainers = {name: structure.restrainers(name) for name in nodes}
        orders = [[name for name in order if name in nodes] for order in (structure.turns, spares)]
        return [homes, users, restrainers, orders]

    return rules(before) == rules(after)
