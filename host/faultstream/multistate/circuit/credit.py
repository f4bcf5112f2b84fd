"""A sampled capacity credit: the risk is measured at a ladder of extra demands around it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from faultstream.core.options import DEFAULT_REL_ERROR
from faultstream.fuzzy.crossing import Crossing, Room, crossing, ladder, located
from faultstream.model.expression import Formula, Name, call, exact_decimal
from faultstream.model.system import System
from faultstream.multistate.adequacy import is_hybrid
from faultstream.multistate.chances import Chances
from faultstream.multistate.check import Checked, ready
from faultstream.multistate.circuit.probes import Prober
from faultstream.multistate.circuit.sweep import Probe, Reading
from faultstream.multistate.exact.meter import OutOfWork, Work
from faultstream.multistate.measures import credit
from faultstream.multistate.measures.holding import switch, with_components
from faultstream.multistate.measures.importance import difference
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.results.entry import Entry
from faultstream.results.estimate import Estimate
from faultstream.results.systems import Quantity
from faultstream.sampling.pilot import Pilot

_EXTRA = "extra demand"
_REACH = 5
"""Of the ladder, in widths of the trial's interval."""
_EXACT_WORK = 2e7
_WORK_ON_CUTS = 2e8
_RESOLUTION = 1e-5
_NO_CUTS = "the capacity credit has no α-cuts, because they need the exact method"


class SampledCredit:
    """For a system from `with_absent_state`. Lower `system`, which has the ladder in it."""

    def __init__(self, system: System, unit: str, pilot: Pilot) -> None:
        self._plain, self._unit, self._pilot = ready(system), unit, pilot
        self._ranges = {
            time: (float(least), float(most))
            for time in self._plain.chances
            for least, most in [credit.extra_range(self._plain.structure, time)]
        }
        self._without_room: dict[float | None, float] = {}
        """The times at which any extra demand is too much, with the least that was tried."""
        self._ladders = {time: self._ladder(time) for time in self._plain.chances}
        self._extras = sorted({x for each in self._ladders.values() for x in each})
        self.system = _with_extras(system, self._extras)
        self.probes: list[Probe] = []

    def prepare(self, checked: Checked) -> None:
        """Makes the `probes` of `system`. At each time: without the unit, then at each rung."""
        self.probes = [
            probe
            for time, rungs in self._ladders.items()
            for probe in self._probes(checked, time, [self._extras.index(x) for x in rungs])
        ]

    def added(self, entries: Sequence[Entry], readings: Sequence[Reading]) -> list[Entry]:
        risks = iter([reading.unavailability for reading in readings])
        found = []
        for entry in entries:
            allowed, (_, most) = next(risks), self._ranges[entry.time]
            rooms = {x: _room(allowed, next(risks)) for x in self._ladders[entry.time]}
            rooms |= self._ends(entry.time, allowed)
            level, low, high = (x if x <= most else math.inf for x in crossing(rooms))
            quantity, notes = Quantity(level, (low, high)), [*(entry.notes or ())]
            if entry.time in self._without_room:
                quantity = Quantity(0.0, (0.0, self._without_room[entry.time]))
                notes.append(credit.NO_ROOM)
            try:
                quantity = self._with_cuts(quantity, entry.time)
            except OutOfWork:
                notes.append(_NO_CUTS)
            found.append(replace(entry, elcc=quantity, notes=tuple(notes) or None))
        return found

    def _with_cuts(self, quantity: Quantity, time: float | None) -> Quantity:
        structure, alphas = self._plain.structure, self._pilot.options.alphas
        if not is_hybrid(structure):
            return quantity
        cuts = credit.credit_cuts(structure.system, self._unit, time, alphas, Work(_WORK_ON_CUTS))
        return replace(quantity, cuts=cuts)

    def _locate(self, time: float | None) -> Crossing:
        """The exact method does it where that takes a moment, and trial runs elsewhere."""
        least, most = self._ranges[time]
        try:
            allowed, measure = self._by_exact(time)
        except OutOfWork:
            allowed, measure = self._by_trials(time)
        tolerance = (most - least) * _RESOLUTION
        nearly_none = float(f"{tolerance:.1g}")
        known = dict(zip((0.0, nearly_none), measure([0.0, nearly_none]), strict=True))
        if known[0.0].value >= 0 and known[nearly_none].value < allowed.value - 1 + 1e-9 < 0:
            self._without_room[time] = nearly_none
            return Crossing(0.0, 0.0, 0.0)
        return located(measure, known | self._ends(time, allowed), tolerance)

    def _ladder(self, time: float | None) -> list[float]:
        found = self._locate(time)
        return ladder(found, *self._ranges[time], _REACH * (found.high - found.low))

    def _ends(self, time: float | None, allowed: Estimate) -> dict[float, Room]:
        least, most = self._ranges[time]
        beyond = most + (most - least) * _RESOLUTION + math.ulp(most)
        return {least: _room(allowed, Estimate(0.0)), beyond: _room(allowed, Estimate(1.0))}

    def _by_exact(self, time: float | None) -> tuple[Estimate, Callable[[list[float]], list[Room]]]:
        solver = credit.ExactCredit(self._plain.structure, self._unit, Work(_EXACT_WORK))
        chances = self._plain.chances[time]
        risk, margins = solver.risk_without(time, chances), solver.margins(time, chances)
        error = risk * (self._pilot.options.rel_error or DEFAULT_REL_ERROR)
        allowed = Estimate(risk, (max(risk - error, 0), risk + error))

        def risk_at(extra: float) -> Estimate:
            short = Fraction(f"{extra:.9g}")
            return Estimate(sum(each.unmet(short, Work(math.inf)) for each in margins))

        return allowed, lambda extras: [_room(allowed, risk_at(x)) for x in extras]

    def _by_trials(
        self, time: float | None
    ) -> tuple[Estimate, Callable[[list[float]], list[Room]]]:
        def risks(extras: list[float], tilted: bool) -> list[Estimate]:
            system = _with_extras(self._plain.structure.system, extras)
            checked = ready(system, in_words=True)
            probes = self._probes(checked, time, range(len(extras)))
            return [
                each.unavailability
                for each in Prober(checked, self._pilot).trial(probes, tilted=tilted)
            ]

        (allowed,) = risks([], False)
        if rare := allowed.half_width > allowed.scale / 10:
            (allowed,) = risks([], True)

        def measure(extras: list[float]) -> list[Room]:
            digits = 3 - math.floor(math.log10(extras[-1] - extras[0] or 1))
            base, *others = risks([round(x, digits) for x in extras], rare)
            return [_room(base, risk) for risk in others]

        return allowed, measure

    def _probes(self, checked: Checked, time: float | None, rungs: Sequence[int]) -> list[Probe]:
        components, chances = checked.structure.system.components, checked.chances[time]
        held: list[tuple[Chances, str]] = [
            (chances.holding(components[self._unit], -1), f" without {self._unit}"),
            *((chances.holding(components[_EXTRA], 1 + i), f" at rung {i}") for i in rungs),
        ]
        return [Probe(OperatingPoint(time), *each) for each in held]


def _with_extras(system: System, extras: Sequence[float]) -> System:
    assert system.demand
    levels = [Fraction(), *map(exact_decimal, extras)]
    demand = Formula(call("+", system.demand.expression, Name(_EXTRA)), system.demand.at)
    return replace(with_components(system, switch(_EXTRA, levels, demand.at)), demand=demand)


def _room(allowed: Estimate, risk: Estimate) -> Room:
    room = difference(allowed, risk)
    return Room(room.value, *(room.interval or (room.value, room.value)))
