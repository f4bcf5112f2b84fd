"""A multi-state system as blocks in series and in parallel. The browser lays them out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from faultstream.model.expression import Call, Expression, Formula, Name
from faultstream.model.system import System
from faultstream.model.system_parts import Case, Component
from faultstream.report.diagrams.network import capacity
from faultstream.report.formulas import amount, short, when, written
from faultstream.report.table import Table
from faultstream.results.exhibits import StateValue
from faultstream.text.numbers import counted

_MOST_BLOCKS = 60
_LEVELS = 8
_MOST_OTHERS = 12
_MOST_MEMBERS = 6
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
    """`series`, `parallel`, `component`, `formula`, `network`, `column` or `more`."""
    name: str = ""
    text: str = ""
    copies: str = ""
    parts: list["Block"] = field(default_factory=list)
    strips: list[Strip] = field(default_factory=list)

    @property
    def width(self) -> int:
        widths = [part.width for part in self.parts] or [1]
        return sum(widths) if self.kind == "series" else max(widths)


class BlockDiagram:
    def __init__(
        self,
        system: System,
        states: Mapping[str, Sequence[Sequence[StateValue]]],
        time: float | None,
    ) -> None:
        self.system, self._states = system, states
        self._when = when(time, system.time_unit)
        self._room = _MOST_BLOCKS
        self._drawn: set[str] = set()
        self.root = self._block(system.structure.expression, "", 0)
        others = [name for name in system.components if name not in self._drawn]
        others = others if len(others) <= _MOST_OTHERS else []
        self.others = [self._block(Name(name), "", 0) for name in others[: max(self._room, 0)]]
        """The components that act through a formula, a condition or the demand."""

    @property
    def demand(self) -> str:
        system = self.system
        periods = (
            f", in each of the profile's {system.profile.periods:,} periods"
            if system.profile
            else ""
        )
        return f"The demand is {written(system.demand)}{periods}." if system.demand else ""

    @property
    def explanation(self) -> str:
        blocks = [self.root, *self.others]
        for block in blocks:
            blocks += block.parts
        rule = "the least of its parts" if self.system.kind == "flow" else "1 / Σ 1/g"
        words = []
        if any(block.parts or block.copies for block in blocks):
            words.append(f"In parallel, performances add up. In series, the performance is {rule}.")
        if any(strip.shares for block in blocks for strip in block.strips):
            words.append(
                f"A bar divides a component's probability{self._when} among its states, darker "
                "for more performance; P is the probability of its best state."
            )
            words += ["Each fuzzy input is at its expected value."] * bool(self.system.variables)
        return " ".join(words)

    def tables(self) -> Iterator[Table]:
        system = self.system
        groups = {member: name for name, members in system.groups.items() for member in members}
        rows = [
            {
                "component": name,
                "label": component.label or "",
                "group": groups.get(name, ""),
                "copies": str(component.copies or ""),
                "when": _condition(case, component),
                "performance (probability)": _listed(case, values),
                "transitions": _transitions(case, system.time_unit),
            }
            for name, component in system.components.items()
            for case, values in zip(component.cases, self._states[name], strict=True)
        ]
        moving = any(row["transitions"] for row in rows)
        remarks = ["With transitions, the probabilities are those at time 0."] * moving
        yield Table.of(f"Components{self._when * (not moving)}", rows, remarks)
        links = [
            {
                "network": network.name,
                "from": link.start,
                "to": link.stop,
                "direction": "one way" if link.one_way else "both ways",
                "capacity": capacity(link),
            }
            for network in system.networks.values()
            for link in network.links
        ]
        yield Table.of("Links", links)
        if profile := system.profile:
            columns = [
                {
                    "name": name,
                    "least": amount(row.min()),
                    "mean": amount(row.mean()),
                    "greatest": amount(row.max()),
                }
                for name, row in (
                    (name, column.floats()) for name, column in profile.columns.items()
                )
            ]
            span = f", from {profile.labels[0]} to {profile.labels[-1]}" if profile.labels else ""
            yield Table.of(f"Profile: {counted(profile.periods, 'period')}{span}", columns)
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
            case Name(name) if len(members := self.system.groups.get(name, ())) > _MOST_MEMBERS:
                self._room -= 1
                self._drawn.update(members)
                count = sum(self.system.components[member].copies or 1 for member in members)
                return Block(
                    "component", name, "see the table", f"{count:,} in {joined or 'a group'}"
                )
            case Name(name) if name in self.system.groups and joined:
                parts = [self._block(Name(member), joined, level) for member in members]
                return parts[0] if len(parts) == 1 else Block(joined, parts=parts)
        self._room -= 1
        match expression:
            case Name(name) if network := self.system.networks.get(name):
                ends = f"The greatest flow from {network.source} to {network.sink}"
                return Block("network", name, f"{ends}, over {counted(len(network.links), 'link')}")
            case Name(name) if name in self.system.columns:
                return Block("column", name, "a column of the profile")
        if isinstance(expression, Name) and expression.name in self.system.components:
            component = self.system.components[expression.name]
            self._drawn.add(component.name)
            how = f"in {joined}" if joined else "copies"
            copies = f"{component.copies:,} {how}" if (component.copies or 1) > 1 else ""
            cases = zip(component.cases[:_MOST_CASES], self._states[component.name], strict=False)
            strips = [_strip(case, component, values) for case, values in cases]
            if more := component.cases[_MOST_CASES:]:
                strips.append(Strip(f"and {len(more):,} more cases", "", []))
            return Block("component", component.name, component.label or "", copies, strips=strips)
        return Block("formula", text=written(expression))


def _strip(case: Case, component: Component, values: Sequence[StateValue]) -> Strip:
    if case.transitions:
        return Strip(_condition(case, component), f"{len(values)} states, from rates", [])
    chances: dict[float, float] = {}
    for level, chance in values:
        if level is None or chance is None:
            return Strip(_condition(case, component), "see the table", [])
        chances[level] = chances.get(level, 0) + chance
    low, high = min(chances), max(chances)
    ranked = sorted(chances.items(), reverse=True) if len(chances) <= 10 * _MOST_STATES else []
    shares = [(p, (level - low) / (high - low) if high > low else 1) for level, p in ranked]
    return Strip(
        _condition(case, component), f"P({amount(high, 4)}) = {short(chances[high], 6)}", shares
    )


def _listed(case: Case, values: Sequence[StateValue]) -> str:
    def shown(formula: Formula, value: float | None) -> str:
        if value is None:
            return written(formula)
        return short(value, 6) if 0.999 < value < 1 else amount(value)

    states = [
        f"{shown(state.performance, level)}\xa0({shown(state.probability, chance)})"
        for state, (level, chance) in zip(case.states[:_MOST_STATES], values, strict=False)
    ]
    return ", ".join(states + ["…"] * (len(case.states) > _MOST_STATES))


def _transitions(case: Case, unit: str) -> str:
    levels = [written(state.performance) for state in case.states] if case.transitions else []
    return "; ".join(
        f"{levels[move.start]} → {levels[move.stop]} at {written(move.rate)}\xa0/{unit}"
        for move in case.transitions
    )


def _condition(case: Case, component: Component) -> str:
    if case.when is None:
        return "otherwise" if len(component.cases) > 1 else ""
    return f"{'if' if case is component.cases[0] else 'else if'} {written(case.when)}"
