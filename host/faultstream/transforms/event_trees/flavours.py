"""Copies of the fault trees under the settings of a path. Equal copies are one and the same."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from faultstream.core.errors import InputError, Location
from faultstream.core.graph import post_order
from faultstream.model.event_tree import Condition, SetEvent, SetGate, Setting
from faultstream.model.expression import TIME, Call, Expression, Formula, Name, call
from faultstream.model.tree import Event, FaultTree, Gate, Kind, Law

Change = Mapping[tuple[str, str], str | Formula]
"""By ("node", name) another gate or event; by ("event", name) or ("parameter", name) a value."""


class Flavours:
    """The gates, events and parameters of one initiator. The first copy of each has its name."""

    def __init__(
        self, tree: FaultTree, tests_in_events: Iterable[str], numbers: Iterator[int]
    ) -> None:
        """`numbers` make the names of copies unique in the whole plant."""
        self.tree = tree
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, Event] = {}
        self.origins: dict[str, str] = {}
        """The event of the model that each of `events` is a copy of."""
        self.parameters, self.deviates = dict(tree.parameters), dict(tree.deviates)
        self._tests_in_events = list(tests_in_events)
        self._copies: dict[object, str] = {}
        self._known: dict[object, Flavour] = {}
        self._numbers = numbers
        self.plain = self.flavour({})

    def flavour(self, change: Change) -> "Flavour":
        key = frozenset(change.items())
        if key not in self._known:
            self._known[key] = Flavour(self, change)
        return self._known[key]

    def tests_in(self, formula: Formula | None) -> list[str]:
        """Those that it depends on or, without one, that some event does."""
        if formula is None:
            return self._tests_in_events
        return [n for n in self.tree.reach(formula.names) if n in self.tree.event_trees.tests]

    def gate(
        self, kind: Kind, inputs: Iterable[str], at: Location, k: int = 0, called: str = ""
    ) -> str:
        """One that the model does not have. Messages may show what it is `called`."""
        key = (kind, tuple(inputs), k)
        if key not in self._copies:
            name = self._copies[key] = self._fresh(called or kind)
            self.gates[name] = Gate(name, kind, key[1], at, k, named=False)
        return self._copies[key]

    def copy_of_gate(self, gate: Gate, inputs: tuple[str, ...]) -> str:
        key = (gate.name, inputs)
        if key not in self._copies:
            name = self._fresh(gate.name) if gate.name in self.gates else gate.name
            same = name == gate.name and inputs == gate.inputs
            self.gates[name] = gate if same else replace(gate, name=name, inputs=inputs)
            self._copies[key] = name
        return self._copies[key]

    def copy_of_event(self, event: Event) -> str:
        if event.name not in self.events:
            self.events[event.name], self.origins[event.name] = event, event.name
        if _inputs(self.events[event.name]) == _inputs(event):
            return event.name
        key = ("event", event.name, _inputs(event))
        if key not in self._copies:
            name = self._copies[key] = self._fresh(event.name)
            self.events[name], self.origins[name] = replace(event, name=name), event.name
        return self._copies[key]

    def copy_of_parameter(self, origin: str, value: Formula, flavour: "Flavour | None") -> str:
        """With a flavour it is a deviate still, if it is one."""
        deviate = self.deviates.get(origin) if flavour else None
        if flavour and deviate:
            deviate = replace(deviate, arguments=tuple(map(flavour.formula, deviate.arguments)))
        key = ("parameter", origin, value.expression, deviate)
        if key not in self._copies:
            name = self._copies[key] = self._fresh(origin)
            self.parameters[name] = value
            self.deviates |= {name: deviate} if deviate else {}
        return self._copies[key]

    def _fresh(self, name: str) -> str:
        taken = (self.tree.gates, self.tree.events, self.parameters)
        names = (f"{name} ({number})" for number in self._numbers)
        return next(new for new in names if not any(new in table for table in taken))


class Flavour:
    """The model as a path sees it."""

    def __init__(self, store: Flavours, change: Change) -> None:
        self._store, self._change = store, change
        self._nodes = {name: str(to) for (kind, name), to in change.items() if kind == "node"}
        self._renames: dict[str, str] = {}
        self._sets_parameters = any(kind == "parameter" for kind, _ in change)

    def change(self, setting: Setting) -> Change:
        """What the setting comes to here. Later settings do not alter it."""
        tree = self._store.tree
        if isinstance(setting, SetGate):
            return {("node", setting.name): self.node(setting.condition, setting.at)}
        if not isinstance(setting, SetEvent):
            return {("parameter", setting.name): self.formula(setting.value)}
        if setting.name in tree.gates:
            cause = f"{setting.name!r} is a gate or has common causes, so it takes no number"
            raise InputError(cause, setting.value.at, "Set it to true or false instead.")
        event = tree.events.get(setting.name)
        if not event or (setting.instead_of and event.value is not setting.instead_of):
            return {}
        return {("event", setting.name): self.formula(setting.value)}

    def changed(self, change: Change) -> "Flavour":
        return self._store.flavour({**self._change, **change}) if change else self

    def with_true(self, tests: Iterable[str]) -> "Flavour":
        true = Formula(call("+", 1), self._store.tree.at)
        return self.changed({("parameter", name): true for name in tests})

    def node(self, condition: Condition, at: Location) -> str:
        """The gate or event that stands for it."""
        store, tree, done = self._store, self._store.tree, self._nodes
        if not isinstance(condition, str):
            inputs = [self.node(part, at) for part in condition.inputs]
            return store.gate(Kind(condition.kind), inputs, at, condition.k)

        def open_inputs(name: str) -> list[str]:
            return (
                [n for n in tree.gates[name].inputs if n not in done] if name in tree.gates else []
            )

        for name in () if condition in done else post_order([condition], open_inputs):
            if gate := tree.gates.get(name):
                done[name] = store.copy_of_gate(gate, tuple([done[n] for n in gate.inputs]))
            else:
                done[name] = store.copy_of_event(self._event(tree.events[name]))
        return done[condition]

    def formula(self, formula: Formula) -> Formula:
        if not self._sets_parameters:
            return formula
        store, tree = self._store, self._store.tree
        for name in tree.reach(formula.names):
            if name in self._renames or name not in tree.parameters:
                continue
            self._renames[name] = name
            if isinstance(value := self._change.get(("parameter", name)), Formula):
                self._renames[name] = store.copy_of_parameter(name, value, None)
                continue
            needs = (tree.deviates.get(name) or tree.parameters[name]).names
            if any(self._renames.get(needed, needed) != needed for needed in needs):
                value = self._renamed(tree.parameters[name])
                self._renames[name] = store.copy_of_parameter(name, value, self)
        return self._renamed(formula)

    def decide(self, condition: Formula) -> bool:
        condition = self.formula(condition)
        store = self._store
        model = replace(store.tree, parameters=store.parameters, deviates=store.deviates)
        reach = model.reach(condition.names)
        for name in reach:
            if name == TIME or name in model.variables or name in model.deviates:
                what = "the mission time" if name == TIME else f"the uncertain {name!r}"
                cause = f"the condition of an <if> depends on {what}, but must be fixed"
                raise InputError(cause, condition.at, "Put an <ite> in the expression instead.")
        return bool(condition.value(model.environment(reach, {}, None)))

    def _event(self, event: Event) -> Event:
        if isinstance(value := self._change.get(("event", event.name)), Formula):
            return Event(event.name, Law.PROBABILITY, value, event.at, label=event.label)
        if not self._sets_parameters:
            return event
        shape = event.shape and self.formula(event.shape)
        return replace(event, value=self.formula(event.value), shape=shape)

    def _renamed(self, formula: Formula) -> Formula:
        def renamed(expression: Expression) -> Expression:
            match expression:
                case Name(name):
                    return Name(self._renames.get(name, name))
                case Call(function, arguments):
                    return Call(function, tuple(map(renamed, arguments)))
            return expression

        return Formula(renamed(formula.expression), formula.at)


def _inputs(event: Event) -> tuple[object, ...]:
    return event.law, *(formula.expression for formula in event.formulas)
