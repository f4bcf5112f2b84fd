"""The probabilities of each case's states."""

from collections.abc import Iterable
from fractions import Fraction

from faultstream.errors import InputError, located
from faultstream.model.base import Values
from faultstream.model.expression import TIME, at_time
from faultstream.model.system import Case, Component, System
from faultstream.multistate.terms import Draw

_MOST_OFF = Fraction(5, 1000)
_ROUNDING = 1e-12


def names_behind(system: System, case: Case) -> list[str]:
    """All that a case's probabilities refer to, each after what it needs."""
    return system.reach({name for state in case.states for name in state.probability.names})


class Chances:
    """At one time and one value of each fuzzy variable. Each case's probabilities sum to 1."""

    def __init__(
        self,
        system: System,
        components: Iterable[Component],
        time: float | None,
        values: Values | None = None,
    ) -> None:
        """Without a time, it leaves out the cases that need one."""
        self.warnings: dict[int, str] = {}
        self._cases: dict[int, tuple[Fraction, ...]] = {}
        values = {**system.expected, **(values or {})}
        for component in components:
            for case in component.cases:
                names = names_behind(system, case)
                if time is not None or TIME not in names:
                    shown = time if TIME in names else None
                    known = system.environment(names, values, shown)
                    fuzzy = [n for n in names if n in values and values[n] != system.expected[n]]
                    self._add(component, case, known, fuzzy)

    def __getitem__(self, draw: Draw) -> tuple[Fraction, ...]:
        """Equal shares if the case was left out."""
        count = len(draw.case.states)
        return self._cases.get(id(draw.case)) or (Fraction(1, count),) * count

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
            if not -_ROUNDING <= share <= 1 + _ROUNDING:
                raise InputError(
                    f"a probability of {component.name!r} is {float(share):g}{where}",
                    state.probability.at,
                    "A probability lies between 0 and 1.",
                )
            shares.append(max(Fraction(share), Fraction()))
        total = sum(shares, Fraction())
        sums = f"the probabilities of {component.name!r} sum to {float(total):.10g}{where}"
        if abs(total - 1) > _MOST_OFF:
            form = ", as in [[1, 1 - q], [0, q]]" if fuzzy else ""
            raise InputError(sums, case.at, f"Make them sum to 1{form}.")
        if abs(total - 1) > _ROUNDING:
            self.warnings[id(case)] = located(f"{sums}, and were normalised", case.at)
        self._cases[id(case)] = tuple(share / total for share in shares)
