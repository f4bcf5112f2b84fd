"""What is asked of a tree, and the crisp scenarios that the questions come down to."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.model.tree import CONSTRAINTS, FaultTree
from faultstream.results.entry import Entry, Measure, Question
from faultstream.results.scenario import Answers, Scenario, Solver


class Plan(Protocol):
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
    if options.cut_sets is not None and tree.is_dynamic:
        cause = "--cut-sets is for static trees: in a dynamic one the order of failures matters too"
        raise InputError(cause, tree.at, "Use --importance to see which events matter most.")
    inner = [g.name for g in tree.gates.values() if g.named and g.kind not in CONSTRAINTS]
    names = list(dict.fromkeys([*tree.tops, *(inner if options.gates else ())]))
    wanted: dict[Measure, bool] = {
        "probability": True,
        "pfd_avg": options.pfd,
        "frequency": options.frequency,
        "unreliability": options.first_failure,
    }
    times: Sequence[float | None] = tree.times
    timed = tree.is_dynamic or options.first_failure or tree.needs_time(tree.events_below(names))
    if not times and not timed:
        times = [None]
    at_a_time = options.importance or options.cut_sets is not None or sum(wanted.values()) > 1
    if not times and (at_a_time or not options.mttf):
        raise InputError(
            "the probabilities depend on time, and no time is given",
            tree.at,
            "Give the mission time with --time, or with `time:` in a YAML model.",
        )
    asked = []
    for name in names:
        asked += [Question(name, kind, time) for kind in wanted if wanted[kind] for time in times]
        asked += [Question(name, "mttf", None)] * options.mttf
    return asked


def names_of(asked: Iterable[Question]) -> list[str]:
    return list(dict.fromkeys(question.name for question in asked))


def needs_failure_times(tree: FaultTree, question: Question) -> bool:
    """Else one bit for each event answers it."""
    return tree.is_dynamic or question.measure in ("mttf", "unreliability")


def sums(tree: FaultTree, asked: Sequence[Question]) -> list[Question]:
    """The questions that no method answers at once, but `analysis.measures` as a sum of cases."""
    if tree.is_dynamic:
        return [question for question in asked if question.measure == "pfd_avg"]
    periodic = False
    if math.inf in tree.times:
        from faultstream.model.curves import Curves

        events = (event.name for event in tree.events_below(names_of(asked)))
        periodic = Curves(tree, events).period is not None
    return [
        question
        for question in asked
        if question.measure in ("pfd_avg", "frequency")
        or (periodic and (question.measure, question.time) == ("probability", math.inf))
    ]


def plan_of(
    tree: FaultTree, asked: Sequence[Question], options: Options, probe: Solver, exact: bool
) -> Plan:
    if not tree.variables:
        return _CrispPlan(asked)
    from faultstream.analysis.fuzzy.plan import CutPlan

    return CutPlan(tree, asked, options, probe, exact=exact)


def split(tree: FaultTree, scenarios: Sequence[Scenario]) -> tuple[list[Scenario], list[Scenario]]:
    """With the questions that one bit an event answers, and with those that need failure times."""

    def part(keep: Callable[[Question], bool]) -> list[Scenario]:
        kept = [s._replace(questions=tuple(filter(keep, s.questions))) for s in scenarios]
        return kept if any(scenario.questions for scenario in kept) else []

    return (
        part(lambda question: not needs_failure_times(tree, question)),
        part(lambda question: needs_failure_times(tree, question)),
    )


def merged(parts: Sequence[Answers]) -> Answers:
    return [{q: e for part in each for q, e in part.items()} for each in zip(*parts, strict=True)]


def has_importance(tree: FaultTree, question: Question, options: Options) -> bool:
    return options.importance and question.name in tree.tops and question.measure == "probability"
