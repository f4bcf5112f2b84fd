"""Solves a multi-state system exactly, by universal generating functions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from faultstream.core.budget import Budget
from faultstream.core.errors import TooLargeError
from faultstream.core.options import Options
from faultstream.model.system import System
from faultstream.multistate.adequacy import is_hybrid, question
from faultstream.multistate.chances import Chances
from faultstream.multistate.check import Checked, ready
from faultstream.multistate.exact.boxes import ExactBoxes
from faultstream.multistate.exact.meter import Meter
from faultstream.multistate.exact.solution import Solver, crisp_solver
from faultstream.multistate.hazards import refuse_attainable
from faultstream.multistate.measures import credit
from faultstream.multistate.measures.bins import MAX_LISTED, Classes, round_edges
from faultstream.multistate.measures.importance import importance, with_units
from faultstream.multistate.measures.totals import with_demand, with_totals
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure
from faultstream.results.entry import Entry
from faultstream.results.estimate import Estimate
from faultstream.results.systems import Periods, Quantity

MAX_OPEN = 7
"""Of a network's nodes. A diagram grows far faster than a circuit's partial cuts do."""


def solve(system: System, options: Options, budget: Budget) -> list[Entry]:
    checked, meter = ready(system), Meter(budget)
    structure = checked.structure
    if options.elcc:
        credit.require_unit(system, options.elcc)
    refuse_wide_networks(structure)
    refuse_attainable(structure, checked.open_hazards, checked.chances, lambda: meter)
    solver = crisp_solver(structure, simplify=options.simplify == "on")
    entries = [_entry(structure, solver, *each, meter) for each in checked.chances.items()]
    if is_hybrid(structure):
        entries = list(map(ExactBoxes(structure, options, meter).added, entries))
    if options.importance:
        entries = list(_with_importance(entries, checked, meter))
    if options.elcc:
        changed, unit = credit.with_absent_state(system, options.elcc)
        entries = list(_with_credit(entries, changed, unit, options, meter))
    return [with_totals(entry, structure.periods) for entry in entries]


def refuse_wide_networks(structure: Structure) -> None:
    flows = [structure.named[name] for name in structure.system.networks if name in structure.used]
    for cuts in (flow.data for flow in flows if flow.op == "flow" and flow.data.width > MAX_OPEN):
        raise TooLargeError(
            f"too large to solve exactly: the network {cuts.network.name!r} keeps {cuts.width} "
            f"nodes open at once, and the limit is {MAX_OPEN}",
            cuts.network.at,
        )


def _entry(
    structure: Structure, solver: Solver, time: float | None, chances: Chances, meter: Meter
) -> Entry:
    point = OperatingPoint(time)
    span = structure.spans(structure.performance, point)
    binned = span.count > MAX_LISTED
    classes = Classes(
        round_edges(span.low, span.high) if binned else span.listed.fractions(), binned
    )
    solution = solver(point, chances, meter, classes.marks)
    shares, listed = (
        solution.classes[1 : len(classes) + 1],
        solution.performance and solution.performance.supply(),
    )
    if listed and len(listed.levels) <= MAX_LISTED:
        classes, shares = Classes(listed.levels.fractions(), binned=False), listed.probabilities
    periods = None if solution.by_period is None else Periods(*solution.by_period[:2])
    return replace(
        Entry.of(question(time), Estimate(solution.availability, notes=classes.notes)),
        unavailability=solution.unavailability,
        distribution=classes.levels((i, Estimate(p)) for i, p in enumerate(shares.tolist()) if p),
        mean_performance=Quantity(solution.mean),
        expected_shortfall=Quantity(solution.shortfall),
        periods=periods and with_demand(periods, structure, time),
    )


def _with_importance(entries: Sequence[Entry], original: Checked, meter: Meter) -> Iterator[Entry]:
    system, units = with_units(original.structure)
    checked = ready(system)
    structure, solver = checked.structure, crisp_solver(checked.structure)
    for entry, (time, chances) in zip(entries, checked.chances.items(), strict=True):
        found = []
        for unit in units:
            risks = [entry.unavailability or 0.0]
            for held in unit.extremes(structure, chances, time):
                refuse_attainable(structure, checked.hazards, {time: held}, lambda: meter)
                risks.append(solver(OperatingPoint(time), held, meter).unavailability)
            chance = unit.chance_of_worst(structure, chances, time, meter)
            found.append(importance(unit.name, chance, list(map(Estimate, risks))))
        yield replace(entry, importance=tuple(found))


def _with_credit(
    entries: Sequence[Entry], system: System, unit: str, options: Options, meter: Meter
) -> Iterator[Entry]:
    checked = ready(system)
    structure = checked.structure
    solver = credit.ExactCredit(structure, unit, meter)
    for entry, (time, chances) in zip(entries, checked.chances.items(), strict=True):
        absent = chances.holding(system.components[unit], -1)
        refuse_attainable(structure, checked.hazards, {time: absent}, lambda: meter)
        value, cuts = solver(time, chances), None
        if is_hybrid(structure):
            cuts = credit.credit_cuts(system, unit, time, options.alphas, meter)
        no_room = not value and solver.has_no_room(time, chances)
        notes = (*(entry.notes or ()), *[credit.NO_ROOM] * no_room)
        yield replace(entry, elcc=Quantity(value, cuts=cuts), notes=notes or None)
