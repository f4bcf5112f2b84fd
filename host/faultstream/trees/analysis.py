"""Takes a fault tree's questions to the methods that answer them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Protocol

from faultstream.budget import Budget
from faultstream.errors import InputError
from faultstream.model.tree import CONSTRAINTS, FaultTree
from faultstream.options import Options, Rare
from faultstream.results import Entry, Question
from faultstream.sampling.combine import side_by_side
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.stopping import seconds_per_sample
from faultstream.trees import static
from faultstream.trees.scenario import Answers, Scenario, Solver
from faultstream.trees.static import Reading

_PROBE_SAMPLES = 1 << 18
_PROBE_SECONDS = 0.01


class _Plan(Protocol):
    @property
    def scenarios(self) -> Sequence[Scenario]: ...

    def entries(self, answers: Answers) -> list[Entry]: ...


class _CrispPlan:
    def __init__(self, asked: Sequence[Question]) -> None:
        self.scenarios = [Scenario("the model", {}, tuple(asked))]

    def entries(self, answers: Answers) -> list[Entry]:
        return [Entry.of(q, answers[0][q]) for q in self.scenarios[0].questions]


def questions(tree: FaultTree, options: Options) -> list[Question]:
    """In the order of a result's entries."""
    inner = [g.name for g in tree.gates.values() if g.named and g.kind not in CONSTRAINTS]
    names = list(dict.fromkeys([*tree.tops, *(inner if options.gates else ())]))
    if options.importance and tree.is_dynamic:
        raise InputError(
            "--importance is defined for static trees only, and this one is dynamic", tree.at
        )
    times: Sequence[float | None] = tree.times
    if not times and not (tree.is_dynamic or tree.needs_time(tree.events_below(names))):
        times = [None]
    if not times and (options.importance or not options.mttf):
        raise InputError(
            "the probabilities depend on time, and no time is given",
            tree.at,
            "Give the mission time with --time, or with `time:` in a YAML model.",
        )
    asked = []
    for name in names:
        asked += [Question(name, "probability", time) for time in times]
        asked += [Question(name, "mttf", None)] * options.mttf
    return asked


def solve(tree: FaultTree, options: Options, budget: Budget) -> list[Entry]:
    from faultstream.trees.exact import StaticSolver

    asked = questions(tree, options)
    names = list(dict.fromkeys(question.name for question in asked))
    static_solver = cache(lambda: StaticSolver(tree, names, budget))

    @cache
    def timed_solver() -> Solver:
        from faultstream.dynamic.exact import solver

        return solver(tree, budget)

    def answer(scenarios: Sequence[Scenario]) -> Answers:
        bit_wide, timed = _split(tree, scenarios)
        parts = [
            static_solver()(bit_wide) if bit_wide else [],
            timed_solver()(timed) if timed else [],
        ]
        return _merge([part for part in parts if part])

    plan = _plan(tree, asked, options, answer, exact=True)
    importances = {
        question: static_solver().importance(plan.scenarios[0], question)
        for question in asked
        if options.importance and question.name in tree.tops and question.measure == "probability"
    }
    return _entries(plan, Reading(answer(plan.scenarios), importances))


def experiment(tree: FaultTree, pilot: Pilot) -> Experiment[list[Entry]]:
    options = pilot.options
    asked = questions(tree, options)
    if options.experts == "stochastic":
        from faultstream.fuzzy import experts

        return experts.experiment(tree, asked, pilot)

    # A search inside a cut is the same whatever the back end and the requested error.
    rare: Rare = "auto" if options.may_tilt else "off"
    searcher = Pilot(Options(seed=options.seed, threads=options.threads, rare=rare), pilot.stream)

    def probe(scenarios: Sequence[Scenario]) -> Answers:
        lowered = _lower(tree, scenarios, searcher)
        # The search compares answers across calls, so all get the same samples.
        samples = min(_PROBE_SAMPLES, _PROBE_SECONDS / seconds_per_sample(lowered.netlist))
        return searcher.run(lowered, samples).answers

    plan = _plan(tree, asked, options, probe, exact=False)
    lowered = _lower(tree, plan.scenarios, pilot, tree.tops if options.importance else ())
    return lowered.then(lambda reading: _entries(plan, reading))


def _plan(
    tree: FaultTree, asked: Sequence[Question], options: Options, probe: Solver, exact: bool
) -> _Plan:
    if not tree.variables:
        return _CrispPlan(asked)
    from faultstream.fuzzy.plan import CutPlan

    return CutPlan(tree, asked, options, probe, exact=exact)


def _lower(
    tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot, importance_of: Sequence[str] = ()
) -> Experiment[Reading]:
    bit_wide, timed = _split(tree, scenarios)
    if not timed:
        return static.experiment(tree, bit_wide, pilot, importance_of)
    from faultstream.dynamic.lowering import experiment as timed_experiment

    if not bit_wide:
        return timed_experiment(tree, timed, pilot).then(lambda answers: Reading(answers, {}))
    return side_by_side(
        lambda part: static.experiment(tree, bit_wide, part, importance_of),
        lambda part: timed_experiment(tree, timed, part),
        lambda reading, answers: Reading(_merge([reading.answers, answers]), reading.importances),
        pilot,
    )


def _split(tree: FaultTree, scenarios: Sequence[Scenario]) -> tuple[list[Scenario], list[Scenario]]:
    """The questions that one bit an event answers, and those that need failure times."""

    def part(keep: Callable[[Question], bool]) -> list[Scenario]:
        kept = [s._replace(questions=tuple(filter(keep, s.questions))) for s in scenarios]
        return kept if any(scenario.questions for scenario in kept) else []

    def timed(question: Question) -> bool:
        return tree.is_dynamic or question.measure == "mttf"

    return part(lambda question: not timed(question)), part(timed)


def _merge(parts: Sequence[Answers]) -> Answers:
    return [{q: e for part in each for q, e in part.items()} for each in zip(*parts, strict=True)]


def _entries(plan: _Plan, reading: Reading) -> list[Entry]:
    return [
        replace(entry, importance=reading.importances.get(entry.question))
        for entry in plan.entries(reading.answers)
    ]
