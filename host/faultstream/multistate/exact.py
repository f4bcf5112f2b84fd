"""Solves a multi-state system exactly, by universal generating functions."""

from dataclasses import replace

import numpy as np

from faultstream.budget import Budget
from faultstream.estimate import Estimate
from faultstream.model.system import System
from faultstream.multistate.adequacy import Adequacy, is_hybrid, question
from faultstream.multistate.bins import Classes, round_edges
from faultstream.multistate.check import ready
from faultstream.multistate.circuit import MAX_LISTED
from faultstream.multistate.hazards import refuse_attainable
from faultstream.multistate.levels import Levels
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.solution import Solution, Solver
from faultstream.multistate.spans import Span, Spans
from faultstream.options import Options
from faultstream.results import Entry, Quantity

_WHAT = "the generating function"
_FRACTION_BYTES = 400
_FRACTION_SECONDS = 1e-5


def solve(system: System, options: Options, budget: Budget) -> list[Entry]:
    def spend(rows: int, columns: int, slow: bool) -> None:
        budget.check(_WHAT, rows * (16 * (columns + 5) + slow * _FRACTION_BYTES))
        if slow and rows * _FRACTION_SECONDS > budget.seconds_left:
            raise budget.out_of_time(_WHAT)

    checked = ready(system)
    structure, spans = checked.structure, Spans(system)
    refuse_attainable(structure, checked.open_hazards, checked.chances, lambda: spend)
    performance = structure.performance
    solver = Solver(structure, Adequacy(performance, performance, structure.demand))
    entries = [
        _entry(time, solver(Scenario(time), chances, spend), spans(performance, Scenario(time)))
        for time, chances in checked.chances.items()
    ]
    if not is_hybrid(structure):
        return entries
    from faultstream.multistate.exact_boxes import ExactBoxes

    return list(map(ExactBoxes(structure, options, spend).added, entries))


def _entry(time: float | None, solution: Solution, span: Span) -> Entry:
    levels, shares = solution.performance
    mean = float(levels.floats() @ shares)
    if len(levels) <= MAX_LISTED:
        classes = Classes(levels.fractions(), binned=False)
    else:
        classes = Classes(round_edges(span.low, span.high), binned=True)
        bins = Levels.of(classes.marks).count_below(levels, or_equal=True) - 1
        shares = np.bincount(bins, shares).astype(np.float64)
    return replace(
        Entry.of(question(time), Estimate(solution.availability, notes=classes.notes)),
        distribution=classes.levels((i, Estimate(p)) for i, p in enumerate(shares.tolist()) if p),
        mean_performance=Quantity(mean),
        expected_shortfall=Quantity(solution.shortfall),
    )
