"""The probabilities of each case's states."""

from collections.abc import Iterable
from copy import copy
from fractions import Fraction

from faultstream.core.errors import InputError, located
from faultstream.model.base import Values
from faultstream.model.expression import TIME, at_time
from faultstream.model.mistakes import Mistakes
from faultstream.model.system import System
from faultstream.model.system_parts import Case, Component
from faultstream.multistate.terms import Draw
from faultstream.multistate.transitions import evolved

_MOST_OFF = Fraction(5, 1000)
_ROUNDING = 1e-12


def names_behind(system: System, case: Case) -> list[str]:
    """All that a case's probabilities refer to, each after what it needs."""
    return system.reach({name for formula in case.chances for name in formula.names})


def is_timed(system: System, case: Case) -> bool:
    return bool(case.transitions) or TIME in names_behind(system, case)


class Chances:
    """At one time and one value of each fuzzy variable. Each case's probabilities sum to 1."""

    def __init__(
        self,
        system: System,
        components: Iterable[Component],
        time: float | None,
        values: Values | None = None,
        clipped: set[str] | None = None,
    ) -> None:
        """Without a time, it leaves out the cases that need one.

        Given a set of the `clipped`, a number out of range counts as its end, and is no error.
        """
        self._clipped = clipped
        self.warnings: dict[int, str] = {}
        self._cases: dict[int, tuple[Fraction, ...]] = {}
        given, expected = values or {}, system.expected
        values = {**expected, **given}
        mistakes = Mistakes()
        for component, case in ((each, case) for each in components for case in each.cases):
            with mistakes:
                names = names_behind(system, case)
                if time is not None or not (TIME in names or case.transitions):
                    shown = (0.0 if case.transitions else time) if TIME in names else None
                    known = system.environment(names, values, shown)
                    fuzzy = [n for n in names if n in given and given[n] != expected.get(n)]
                    self._add(component, case, known, fuzzy)
                    if case.transitions:
                        self._evolve(component, case, known, time or 0.0)
        mistakes.raise_any()

    def __getitem__(self, draw: Draw) -> tuple[Fraction, ...]:
        """Equal shares if the case was left out."""
        count = len(draw.case.states)
        return self._cases.get(id(draw.case)) or draw.shares or (Fraction(1, count),) * count

    def holding(self, component: Component, state: int) -> "Chances":
        """With the component sure to be in one state, whichever of its cases applies."""
        held = copy(self)
        held._cases = dict(self._cases)
        for case in component.cases:
            count = len(case.states)
            held._cases[id(case)] = tuple(Fraction(i == state % count) for i in range(count))
        return held

    @property
    def support(self) -> tuple[bool, ...]:
        """Which states can occur."""
        return tuple(bool(share) for shares in self._cases.values() for share in shares)

    def _add(self, component: Component, case: Case, known: Values, fuzzy: list[str]) -> None:
        where = at_time(known.get(TIME))
        if fuzzy:
            where += " with " + ", ".join(f"{name} = {float(known[name]):g}" for name in fuzzy)
        shares = []
        for state in case.states:
            share = state.probability.value(known)
            if not -_ROUNDING <= share <= 1 + _ROUNDING and not self._clips(component):
                raise InputError(
                    f"a probability of {component.name!r} is {float(share):g}{where}",
                    state.probability.at,
                    "A probability lies between 0 and 1.",
                )
            shares.append(max(Fraction(share), Fraction()))
        total = sum(shares, Fraction())
        sums = f"the probabilities of {component.name!r} sum to {float(total):.10g}{where}"
        if abs(total - 1) > _MOST_OFF and not (total and self._clips(component)):
            form = ", as in [[1, 1 - q], [0, q]]" if fuzzy else ""
            raise InputError(sums, case.at, f"Make them sum to 1{form}.")
        if abs(total - 1) > _ROUNDING:
            self.warnings[id(case)] = located(f"{sums}, and were normalised", case.at)
        self._cases[id(case)] = tuple(share / total for share in shares)

    def _clips(self, component: Component) -> bool:
        if self._clipped is not None:
            self._clipped.add(component.name)
        return self._clipped is not None

    def _evolve(self, component: Component, case: Case, known: Values, time: float) -> None:
        rates = []
        for transition in case.transitions:
            rate = float(transition.rate.value(known))
            if rate < 0 and not self._clips(component):
                cause = f"a rate of {component.name!r} is {rate:g}, but must be 0 or more"
                raise InputError(cause, transition.rate.at)
            rates.append((transition.start, transition.stop, max(rate, 0.0)))
        start = list(map(float, self._cases[id(case)]))
        shares = list(map(Fraction, evolved(start, rates, time).tolist()))
        total = sum(shares)
        self._cases[id(case)] = tuple(share / total for share in shares)
