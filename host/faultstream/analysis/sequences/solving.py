"""The exact figures of one accident."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from faultstream.analysis.sequences.figures import add_cut_sets, figures_of
from faultstream.analysis.sequences.plant import Case, Figures, Sum, Time
from faultstream.analysis.trees.exact import ExactTree
from faultstream.analysis.trees.questions import questions
from faultstream.core.budget import DEFAULT_SECONDS, Budget
from faultstream.core.errors import FaultstreamError, NoExactMethodError, TooLargeError
from faultstream.core.options import Options
from faultstream.results.scenario import Scenario
from faultstream.static.chances import chances_at
from faultstream.static.exact.diagram import Diagram
from faultstream.static.importance import exact_importances

_MOST_TO_UNFOLD = 10_000
"""Sums times gates."""
_AS_HOUSE_EVENTS = "where an event's probability is 0 or 1, it is a house event without importance"


class Solved(NamedTuple):
    figures: Figures
    obstacle: FaultstreamError | None = None
    """Why some sums are not among them."""


def solve(case: Case, options: Options, by_work: bool) -> Solved:
    try:
        return _solve(case, options, by_work)
    except (TooLargeError, NoExactMethodError) as error:
        return Solved({}, error.with_traceback(None))  # whose frames would keep the diagram alive


def _solve(case: Case, options: Options, by_work: bool) -> Solved:
    tree = replace(case.accident.tree, tops=case.gates)
    # Sampling an accident takes far longer than sampling a gate, so more exact work is worth it.
    caps = replace(options, max_seconds=options.max_seconds or DEFAULT_SECONDS)
    budget = Budget(caps, case.accident.initiator.at, by_work)
    # The importance of a weighted sum takes one pass, unless copies of an event must be joined.
    in_one_pass = options.importance and not (tree.is_dynamic or case.accident.origins)
    by_term = replace(options, cut_sets=None, importance=options.importance and not in_one_pass)
    asked = questions(tree, by_term)
    exact = ExactTree(tree, asked, by_term, budget)
    if obstacles := exact.obstacles():
        hard = {question.name for question in obstacles}
        asked = [question for question in asked if question.name not in hard]
        easy = (one for one in case.sums if hard.isdisjoint(t.gate for t in case.terms_of(one)))
        case = replace(case, sums={one: case.sums[one] for one in easy})
    summands = {one: [(term.gate, term) for term in case.terms_of(one)] for one in case.sums}
    figures = figures_of(case, summands, entries := exact.entries(asked) if case.sums else [])
    for time in case.times if in_one_pass else ():
        _add_importance(figures, case, exact.static.diagram, time)
    add_cut_sets(figures, case, summands, entries, options)
    return Solved(figures, next(iter(obstacles.values()), None))


def _add_importance(figures: Figures, case: Case, diagram: Diagram, time: Time) -> None:
    tree = case.accident.tree
    weights: dict[Sum, dict[str, float]] = {one: defaultdict(float) for one in case.detailed}
    for one, own in weights.items():
        for term in case.terms_of(one):
            own[term.gate] += case.weight(term, time)
    expected = Scenario("the model", tree.expected, ())
    occurs, stays = chances_at(tree, diagram.events, expected, time).T

    # The events that were folded in as 0 or 1 need far larger diagrams of their own.
    affordable = len(weights) * len(tree.gates) <= _MOST_TO_UNFOLD or len(weights) == 1
    unfolded = [one for one in weights if case.in_small_plant and (affordable or one.is_end_state)]
    complete = {}
    if sums := [weights[one] for one in unfolded]:
        with suppress(TooLargeError):
            found = diagram.conditionals_of_sums(sums, occurs, stays)
            complete = dict(zip(unfolded, found, strict=True))

    for one, own in weights.items():
        entry, relevant = figures[one, time], set(tree.below(own))
        if (columns := complete.get(one)) is None:
            terms = [(diagram.roots[gate], weight) for gate, weight in own.items()]
            columns = diagram.conditionals_of(terms, occurs, stays)
            if not relevant.isdisjoint(diagram.fixed):
                entry = replace(entry, notes=(*(entry.notes or ()), _AS_HOUSE_EVENTS))
            relevant -= diagram.fixed.keys()
        every = exact_importances(diagram.events, occurs, stays, *columns)
        ranked = tuple(each for each in every if each.event in relevant)
        figures[one, time] = replace(entry, importance=ranked)
