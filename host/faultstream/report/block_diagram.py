"""A multi-state system as blocks in series and in parallel. The browser lays them out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from faultstream.errors import FaultstreamError
from faultstream.model.expression import Call, Expression, Formula, Name, at_time
from faultstream.model.system import Case, Component, System
from faultstream.report.formulas import written
from faultstream.report.tables import MOST_ROWS, Table

_MOST_BLOCKS = 60
_LEVELS = 8
_MOST_CASES = 4
_MOST_STATES = 24


class Strip(NamedTuple):
    """The states of one case, best first."""

    when: str
    best: str
    shares: list[tuple[float, float]]
    """Of each state: its probability, and its performance from 0 (least) to 1 (greatest)."""


@dataclass
class Block:
    kind: str
    """`series`, `parallel`, `component`, `formula` or `more`."""
    name: str = ""
    text: str = ""
    copies: str = ""
    parts: list["Block"] = field(default_factory=list)
    strips: list[Strip] = field(default_factory=list)


class BlockDiagram:
    def __init__(self, system: System, time: float | None) -> None:
        self.system = system
        try:
            self._known = system.environment(system.reach(system.parameters), system.expected, time)
        except (KeyError, FaultstreamError):  # an unused parameter may have no value
            self._known = dict(system.expected)
        self._room = _MOST_BLOCKS
        self._drawn: set[str] = set()
        self.root = self._block(system.structure.expression, "", 0)
        others = [name for name in system.components if name not in self._drawn]
        self.others = [self._block(Name(name), "", 0) for name in others[: max(self._room, 0)]]
        """The components that act through a formula, a condition or the demand."""
        rule = "the least of its parts" if system.kind == "flow" else "1 / Σ 1/g"
        self.explanation = (
            f"In parallel, performances add up. In series, the performance is {rule}. A bar "
            f"divides a component's probability{at_time(time)} among its states, darker for more "
            "performance; P is the probability of its best state."
        ) + " Each fuzzy input is at its expected value." * bool(system.variables)
        self._when = at_time(time)

    def tables(self) -> Iterator[Table]:
        system = self.system
        rows = [
            {
                "component": component.name,
                "label": component.label or "",
                "copies": str(component.copies or ""),
                "when": _condition(case, component),
                "performance (probability)": self._listed(case) if index < MOST_ROWS else "",
            }
            for index, (component, case) in enumerate(
                (c, case) for c in system.components.values() for case in c.cases
            )
        ]
        yield Table.of(f"Components{self._when}", rows)
        formulas = [*system.definitions.items(), ("system", system.structure)]
        formulas += [("demand", system.demand)] if system.demand else []
        yield Table.of("Structure", [{"name": n, "definition": written(f)} for n, f in formulas])

    def _block(self, expression: Expression, joined: str, level: int) -> Block:
        joins = {"series": "series", "parallel": "parallel", "sum": "parallel", "+": "parallel"}
        joins |= {"min": "series"} if self.system.kind == "flow" else {}
        match expression:
            case Call(function, arguments) if function in joins and level < _LEVELS:
                parts = []
                for index, argument in enumerate(arguments):
                    if self._room <= 0:
                        parts.append(Block("more", text=f"and {len(arguments) - index:,} more"))
                        break
                    parts.append(self._block(argument, joins[function], level + 1))
                return parts[0] if len(parts) == 1 else Block(joins[function], parts=parts)
            case Name(name) if name in self.system.definitions and level < _LEVELS:
                block = self._block(self.system.definitions[name].expression, joined, level + 1)
                block.name = block.name or name
                return block
        self._room -= 1
        if isinstance(expression, Name) and expression.name in self.system.components:
            component = self.system.components[expression.name]
            self._drawn.add(component.name)
            how = f"in {joined}" if joined else "copies"
            copies = f"{component.copies:,} {how}" if component.copies else ""
            strips = [self._strip(case, component) for case in component.cases[:_MOST_CASES]]
            if more := component.cases[_MOST_CASES:]:
                strips.append(Strip(f"and {len(more):,} more cases", "", []))
            return Block("component", component.name, component.label or "", copies, strips=strips)
        return Block("formula", text=written(expression))

    def _value(self, formula: Formula) -> float | None:
        """None where it depends on a component."""
        try:
            return float(formula.value(self._known))
        except (KeyError, FaultstreamError):
            return None

    def _strip(self, case: Case, component: Component) -> Strip:
        chances: dict[float, float] = {}
        for state in case.states:
            level, chance = self._value(state.performance), self._value(state.probability)
            if level is None or chance is None:
                return Strip(_condition(case, component), "see the table", [])
            chances[level] = chances.get(level, 0) + chance
        low, high = min(chances), max(chances)
        ranked = sorted(chances.items(), reverse=True) if len(chances) <= 10 * _MOST_STATES else []
        shares = [(p, (level - low) / (high - low) if high > low else 1) for level, p in ranked]
        return Strip(_condition(case, component), f"P({high:.4g}) = {chances[high]:.6g}", shares)

    def _listed(self, case: Case) -> str:
        def shown(formula: Formula) -> str:
            return written(formula) if (value := self._value(formula)) is None else f"{value:.6g}"

        states = [
            f"{shown(s.performance)}\xa0({shown(s.probability)})"
            for s in case.states[:_MOST_STATES]
        ]
        return ", ".join(states + ["…"] * (len(case.states) > _MOST_STATES))


def _condition(case: Case, component: Component) -> str:
    if case.when is None:
        return "otherwise" if len(component.cases) > 1 else ""
    return f"{'if' if case is component.cases[0] else 'else if'} {written(case.when)}"
