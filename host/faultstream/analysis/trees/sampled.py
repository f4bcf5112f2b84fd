"""Lowers a tree's questions to one circuit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from faultstream.analysis.trees.questions import merged, plan_of, questions, split, sums
from faultstream.core.errors import InputError
from faultstream.core.options import Options, Rare
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry, Question
from faultstream.results.scenario import Answers, Scenario
from faultstream.sampling.combine import side_by_side
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.stopping import seconds_per_sample
from faultstream.static import lowering as static
from faultstream.static.chances import names_asked
from faultstream.static.exact.remainder import Remainder
from faultstream.static.importance import completed
from faultstream.static.lowering import Reading
from faultstream.transforms.simplify import simplify

Parts = Mapping[str, Sequence[str]]
"""For some gates, other gates that imply them, and are read from their samples."""
Lower = Callable[[Sequence[Scenario], Pilot], Experiment[Reading]]

_PROBE_SAMPLES = 1 << 18
_PROBE_SECONDS = 0.01


def experiment(
    tree: FaultTree, pilot: Pilot, parts: Parts | None = None
) -> Experiment[list[Entry]]:
    asked = questions(tree, pilot.options)
    if sums(tree, asked):
        cause = "the steady state of tested events is a mean over time, which one circuit lacks"
        raise InputError(cause, tree.at, "Give a finite time.")
    return of_questions(tree, asked, pilot, parts)


def of_questions(
    tree: FaultTree, asked: Sequence[Question], pilot: Pilot, parts: Parts | None = None
) -> Experiment[list[Entry]]:
    if pilot.options.experts == "stochastic":
        from faultstream.analysis.fuzzy import experts

        return experts.experiment(tree, asked, pilot)
    return planned(tree, asked, pilot, lambda scenarios, p: lower(tree, scenarios, p, parts))


def of_remainder(
    tree: FaultTree, asked: Sequence[Question], pilot: Pilot, remainder: Remainder
) -> Experiment[list[Entry]]:
    """Each module that a diagram has solved is one source."""

    def lower_remainder(scenarios: Sequence[Scenario], pilot: Pilot) -> Experiment[Reading]:
        def named(reading: Reading) -> Reading:
            found = reading.importances.items()
            own = {q: remainder.importance(each, scenarios[0], q) for q, each in found}
            return reading._replace(importances=own)

        ranked = [name for name in _ranked(tree, pilot) if name in remainder.tree.tops]
        return static.experiment(remainder.tree, scenarios, pilot, ranked).then(named)

    return planned(tree, asked, pilot, lower_remainder)


def planned(
    tree: FaultTree, asked: Sequence[Question], pilot: Pilot, lower: Lower
) -> Experiment[list[Entry]]:
    """With the scenarios that the tree's fuzzy inputs need, if it has any."""
    searcher = scout(pilot, "auto" if pilot.options.may_tilt else "off")

    def probe(scenarios: Sequence[Scenario]) -> Answers:
        lowered = lower(scenarios, searcher)
        # The search compares answers across calls, so all get the same samples.
        samples = min(_PROBE_SAMPLES, _PROBE_SECONDS / seconds_per_sample(lowered.netlist))
        return searcher.run(replace(lowered, independent=False), samples).answers

    def entries(reading: Reading) -> list[Entry]:
        return [
            replace(entry, importance=reading.importances.get(entry.question))
            for entry in plan.entries(reading.answers)
        ]

    plan = plan_of(tree, asked, pilot.options, probe, exact=False)
    return lower(plan.scenarios, pilot).then(entries)


def scout(pilot: Pilot, rare: Rare) -> Pilot:
    """For a search that is the same whatever the back end and the requested error."""
    asked = pilot.options
    options = Options(seed=asked.seed, threads=asked.threads, simplify=asked.simplify, rare=rare)
    return Pilot(options, pilot.stream, released=pilot.released)


def lower(
    tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot, parts: Parts | None = None
) -> Experiment[Reading]:
    names = names_asked(scenarios)
    ranked = [name for name in _ranked(tree, pilot) if name in names]
    simpler = pilot.options.simplify == "on" and not (ranked and tree.is_dynamic)
    bit_wide, timed = split(tree, scenarios)
    simple = simplify(tree, names, bool(timed)) if simpler else tree

    def with_every_event(reading: Reading) -> Reading:
        found = reading.importances.items()
        return reading._replace(
            importances={q: completed(each, tree, scenarios[0], q) for q, each in found}
        )

    def lower_bits(pilot: Pilot) -> Experiment[Reading]:
        return static.experiment(simple, bit_wide, pilot, ranked, parts).then(with_every_event)

    if not timed:
        return lower_bits(pilot)
    from faultstream.dynamic import lowering as dynamic

    if not bit_wide:
        return dynamic.with_importance(simple, timed, pilot, ranked)
    return side_by_side(
        lower_bits,
        lambda part: dynamic.experiment(simple, timed, part),
        lambda reading, answers: reading._replace(answers=merged([reading.answers, answers])),
        pilot,
    )


def _ranked(tree: FaultTree, pilot: Pilot) -> Sequence[str]:
    return tree.tops if pilot.options.importance else ()
