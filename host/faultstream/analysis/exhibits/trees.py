"""The numbers on a fault tree's diagram. Each is had only if cheap."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from faultstream.analysis.answer import answer
from faultstream.analysis.exhibits.brief import at_expected, is_large, solved_briefly
from faultstream.analysis.job import Job
from faultstream.core.errors import FaultstreamError
from faultstream.core.options import Options
from faultstream.model.curves import Curves
from faultstream.model.event_tree import EventTrees, Setting
from faultstream.model.expression import Real
from faultstream.model.tree import Event, FaultTree, Law
from faultstream.results.entry import Entry
from faultstream.results.exhibits import EventValue, TreeExhibits, headline
from faultstream.results.findings import Findings

_MOST_GATES_TO_SOLVE, _MOST_DYNAMIC_GATES_TO_SOLVE = 500, 20
_STATIC_SAMPLES, _DYNAMIC_SAMPLES = 2**24, 2**20
_CURVE_STEPS = 150
_MOST_CURVES = 100


def tree_exhibits(
    result: Findings, tree: FaultTree, time: float | None, known: Mapping[str, Real]
) -> TreeExhibits:
    written = result.written if isinstance(result.written, FaultTree) else tree
    fuzzy = set(tree.variables)
    for name in tree.reach(tree.parameters) if fuzzy else ():
        if name in tree.parameters and tree.parameters[name].names & fuzzy:
            fuzzy.add(name)
    events = {
        name: _event_value(event, known, fuzzy, tree.is_dynamic)
        for name, event in {**written.events, **tree.events}.items()
    }
    frequencies = {}
    for initiator in tree.event_trees.initiators:
        with suppress(KeyError, FaultstreamError):
            if initiator.frequency:
                frequencies[initiator.name] = float(initiator.frequency.value(known))
    main = headline(result)
    if is_large(tree, main):
        return TreeExhibits(time, events, frequencies, (), None)
    gates = _inner_gates(result, _fault_trees(at_expected(tree, time), main))
    return TreeExhibits(time, events, frequencies, *gates)


def mission_curve(tree: FaultTree, main: Entry) -> Sequence[Entry]:
    """Even steps, and a point on either side of each proof test."""
    if main.kind or not main.time or main.time == math.inf or len(tree.events) > _MOST_CURVES:
        return ()
    crisp = replace(at_expected(tree, None), tops=(main.name,), event_trees=EventTrees())
    names = [event.name for event in crisp.events_below(crisp.tops)]
    tests = Curves(crisp, names).breaks(main.time).tolist()
    if len(tests) > _CURVE_STEPS:
        return ()
    step = main.time / _CURVE_STEPS
    times = {step * count for count in range(_CURVE_STEPS)} | {main.time}
    times |= {min(test + step * share, main.time) for test in tests for share in (0, 1e-6, 0.2)}
    return solved_briefly(replace(crisp, times=tuple(sorted(times))))


def _event_value(
    event: Event, known: Mapping[str, Real], fuzzy: set[str], dynamic: bool
) -> EventValue:
    probability, inputs = None, {}
    with suppress(KeyError, FaultstreamError):
        event.require_numbers()
        inputs = {role: float(formula.value(known)) for role, formula in event.inputs.items()}
        if event.law is Law.PROBABILITY or not dynamic:
            probability = event.chances(known)[0]
    return EventValue(probability, inputs, any(f.names & fuzzy for f in event.formulas))


def _fault_trees(tree: FaultTree, main: Entry) -> FaultTree:
    """Without the event trees. A gate has no one value if they change what is below it."""
    tops = tree.tops
    if main.kind:
        fixed = not any(isinstance(step, Setting) for step in tree.event_trees.instructions())
        tops = tuple(name for name in tree.event_trees.used if fixed and name in tree.gates)
    return replace(tree, tops=tops, event_trees=EventTrees())


def _inner_gates(result: Findings, tree: FaultTree) -> tuple[Sequence[Entry], int | None]:
    """The probabilities of all gates if some are missing, and the samples that they took."""
    answered = {entry.name for entry in result.results if entry.measure == "probability"}
    inner = (name for name in tree.below(tree.tops) if name in tree.gates)
    if result.results[0].measure == "mttf" or all(
        n in answered or not tree.gates[n].named for n in inner
    ):
        return (), None
    most = _MOST_DYNAMIC_GATES_TO_SOLVE if tree.is_dynamic else _MOST_GATES_TO_SOLVE
    if len(tree.gates) <= most and (solved := solved_briefly(tree, gates=True)):
        return solved, None
    samples = _DYNAMIC_SAMPLES if tree.is_dynamic else _STATIC_SAMPLES
    options = Options(gates=True, samples=samples, seed=result.seed or 0, threads=result.threads)
    with suppress(FaultstreamError):
        sampled = answer(tree, Job(options, "run"))
        return sampled.results, sampled.samples
    return (), None
