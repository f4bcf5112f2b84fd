"""Event trees, initiating events, rules and consequences."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from faultstream.core.errors import InputError, Location, located, suggestion
from faultstream.core.graph import post_order
from faultstream.formats.openpsa.definitions import Definitions
from faultstream.formats.openpsa.elements import Element
from faultstream.formats.openpsa.instructions import TAGS, Instructions
from faultstream.formats.openpsa.stochastic import Stochastic, Test
from faultstream.formats.openpsa.units import YEAR
from faultstream.model.event_tree import (
    Branch,
    CollectFormula,
    End,
    EventTree,
    EventTrees,
    Initiator,
    Path,
    Sequence,
    Transfer,
    branches_from,
)
from faultstream.model.expression import Formula, Name, Number, call

_INITIATORS = ("define-initiating-event", "define-initiating-event-group")
_IN_TREES = ("define-functional-event", "define-sequence", "define-branch", "initial-state")
_TARGETS = ("fork", "sequence", "branch")


def read_event_trees(
    definitions: Definitions, stochastic: Stochastic
) -> tuple[EventTrees, dict[str, Formula]]:
    """The event trees, and a parameter for each test of an event."""
    used, reader = set(definitions.used), _Reader(definitions, stochastic)
    try:
        event_trees = reader.read()
    except InputError as mistake:
        definitions.used = used
        false = {name: Formula(Number(Fraction(0)), at) for name, at in stochastic.tests.values()}
        return EventTrees(mistake=mistake), false
    return reader.with_tests(event_trees)


class _Reader:
    def __init__(self, definitions: Definitions, stochastic: Stochastic) -> None:
        self._definitions, self._stochastic = definitions, stochastic
        self._instructions = Instructions(definitions, stochastic)
        self._defined: dict[str, dict[str, Element]] = {}
        self._sequences: dict[str, Sequence] = {}

    def read(self) -> EventTrees:
        for element in self._definitions.event_tree_layer:
            self._define(element)
        self._choose_unit()
        trees = [self._tree(element) for element in self._all("event-tree").values()]
        rules = {
            name: self._instructions.read(rule.allow("name").children, name)
            for name, rule in self._all("rule").items()
        }
        instructions = self._instructions
        return EventTrees(
            initiators=tuple(self._initiators()),
            trees={tree.name: self._with_borrowed_sequences(tree) for tree in trees},
            rules=rules,
            consequences=self._consequences(),
            per="year" if instructions.span == YEAR else "hour" if instructions.has_rates else None,
        )

    def with_tests(self, event_trees: EventTrees) -> tuple[EventTrees, dict[str, Formula]]:
        known = {Test(name, None) for name in self._all("initiating-event")}
        for tree in event_trees.trees.values():
            for branch in branches_from([tree.start, *tree.branches.values()]):
                for path in branch.target if isinstance(branch.target, list) else ():
                    known.add(Test(path.functional_event or "", path.state))
        parameters: dict[str, Formula] = {}
        tests: dict[str, tuple[str, str | None]] = {}
        for test, (name, at) in self._stochastic.tests.items():
            group = test.state is None and test.name in self._all("initiating-event-group")
            members = self._members("initiating-event", test.name) if group else []
            facts = {f"{name}: {member}": Test(member, None) for member in members} or {name: test}
            parameters |= dict.fromkeys(facts, Formula(Number(Fraction(0)), at))
            tests |= {key: (fact.name, fact.state) for key, fact in facts.items()}
            if group:
                parameters[name] = Formula(call("or", *map(Name, facts)), at)
            elif test not in known:
                what = f"initiating event {test.name!r}"
                if test.state is not None:
                    what = f"fork of {test.name!r} with the state {test.state!r}"
                self._warn(f"there is no {what}, so its test is always false", at)
        return event_trees._replace(tests=tests), parameters

    def _all(self, kind: str) -> dict[str, Element]:
        return self._defined.setdefault(f"define-{kind}", {})

    def _warn(self, warning: str, at: Location) -> None:
        self._definitions.warnings.append(located(warning, at))

    def _keep_last(self, table: dict[str, Element], element: Element) -> None:
        element.text = element.take_label() or ""
        if first := table.pop(element.get("name"), None):
            self._definitions.warn_of_second(element, first)
        table[element.get("name")] = element

    def _define(self, element: Element) -> None:
        self._keep_last(self._defined.setdefault(element.tag, {}), element)
        for child in element.children if element.tag == "define-event-tree" else ():
            if child.tag in _INITIATORS:
                child.attributes.setdefault("event-tree", element.get("name"))
                self._define(child)

    def _choose_unit(self) -> None:
        for initiator in self._all("initiating-event").values():
            for item in initiator.children:
                self._instructions.note_unit(*self._value_of(item))
        waiting = list(self._definitions.event_tree_layer)
        while waiting:
            element = waiting.pop()
            waiting += element.children
            if element.tag == "collect-expression":
                self._instructions.note_unit(element.expect(1)[0])

    def _value_of(self, item: Element) -> tuple[Element, str]:
        """The expression of an initiator's basic event, and its container."""
        if item.tag != "basic-event":
            return item, ""
        event = self._definitions.resolve(item, "basic-event", "")
        return next(iter(event.element.children), item), event.container

    def _tree(self, element: Element) -> EventTree:
        name, starts = element.allow("name").get("name"), []
        parts: dict[str, dict[str, Element]] = {tag: {} for tag in _IN_TREES}
        for child in element.children:
            if child.tag == "initial-state":
                starts.append(child.allow())
            elif child.tag in _IN_TREES:
                self._keep_last(parts[child.tag], child.allow("name"))
            elif child.tag not in _INITIATORS:
                raise child.unsupported("in an event tree", _IN_TREES)
        if len(starts) != 1:
            cause = f"the event tree {name!r} has {len(starts)} <initial-state> elements"
            raise InputError(cause, element.at, "Give it one.")
        columns = {}
        for key, event in parts["define-functional-event"].items():
            event.expect(0)
            columns[key] = event.text or None
        sequences = {
            key: Sequence(key, s.at, self._instructions.read(s.children, key), label=s.text or None)
            for key, s in parts["define-sequence"].items()
        }
        self._sequences = sequences | self._sequences
        named = {key: self._branch(b, name, columns) for key, b in parts["define-branch"].items()}
        start = self._branch(starts[0], name, columns)
        return EventTree(name, element.at, columns, sequences, start, named, element.text or None)

    def _with_borrowed_sequences(self, tree: EventTree) -> EventTree:
        """A path may end in a sequence of another tree."""
        targets = (branch.target for branch in branches_from([tree.start, *tree.branches.values()]))
        names = {target.sequence for target in targets if isinstance(target, End)}
        borrowed = {n: self._sequences[n] for n in sorted(names) if n in self._sequences}
        return tree._replace(sequences={**borrowed, **tree.sequences})

    def _branch(self, holder: Element, tree: str, columns: dict[str, str | None]) -> Branch:
        if not holder.children or holder.children[-1].tag not in _TARGETS:
            cause = f"this <{holder.tag}> leads nowhere"
            raise InputError(cause, holder.at, "End it with <fork>, <sequence> or <branch>.")
        *steps, last = holder.children
        instructions = self._instructions.read(steps, tree)
        if last.tag != "fork":
            last.allow("name").expect(0)
            kind = End if last.tag == "sequence" else Transfer
            return Branch(instructions, kind(last.get("name"), last.at))
        event = last.allow("functional-event").get("functional-event")
        if event not in columns:
            cause = f"the functional event {event!r} is not defined in the event tree {tree!r}"
            raise InputError(cause, last.at, suggestion(event, columns) or "Define it.")
        paths: dict[str, Path] = {}
        for path in last.expect():
            if path.tag != "path":
                raise path.unsupported("in a fork", ("path",))
            if (state := path.allow("state").get("state")) in paths:
                cause = f"the fork of {event!r} has two paths with the state {state!r}"
                raise InputError(cause, path.at, "Give each path its own state.")
            paths[state] = Path(event, state, self._branch(path, tree, columns))
        return Branch(instructions, list(paths.values()))

    def _initiators(self) -> Iterator[Initiator]:
        events = self._all("initiating-event")
        trees = {
            name: e.get("event-tree") for name, e in events.items() if "event-tree" in e.attributes
        }
        for name, group in self._all("initiating-event-group").items():
            members = self._members("initiating-event", name)
            tree = group.allow("name", "event-tree").attributes.get("event-tree")
            for member in members if tree else ():
                if tree and trees.setdefault(member, tree) != tree:
                    cause = (
                        f"the initiating event {member!r} leads to {trees[member]!r} and {tree!r}"
                    )
                    raise InputError(cause, group.at, "Give it one event tree.")
        for name, element in events.items():
            if name in trees:
                yield self._initiator(element.allow("name", "event-tree"), trees[name])
            else:
                self._warn(f"the initiating event {name!r} has no event tree", element.at)

    def _initiator(self, element: Element, tree: str) -> Initiator:
        """A basic event or a gate is part of every sequence. Any other value is the frequency."""
        name, reader = element.get("name"), self._instructions
        steps = reader.read([child for child in element.children if child.tag in TAGS], name)
        items = [child for child in element.children if child.tag not in TAGS]
        frequency = None
        for item in replace(element, children=items).expect(0, 1):
            if item.tag.startswith("consequence"):
                cause = f"the initiating event {name!r} is a consequence, which is not supported"
                raise InputError(cause, item.at, "Put <event-tree> into the sequence, as a link.")
            if item.tag in ("gate", "basic-event"):
                steps = (*steps, CollectFormula(reader.condition(item), item.at))
                frequency = Formula(Number(Fraction(1)), item.at) if item.tag != "gate" else None
            else:
                frequency = self._stochastic.expression(item, "", f"frequency of {name}")
            frequency = frequency and reader.per_span(frequency, *self._value_of(item))
        return Initiator(name, tree, frequency, element.at, steps, label=element.text or None)

    def _consequences(self) -> dict[str, tuple[tuple[str, str], ...]]:
        """Each group, and each consequence that is in none."""
        pairs = {}
        for name, element in self._all("consequence").items():
            parts = {c.tag: c.allow("name") for c in element.allow("name").expect(2)}
            if parts.keys() != {"initiating-event", "sequence"}:
                cause = f"the consequence {name!r} needs an <initiating-event> and a <sequence>"
                raise InputError(cause, element.at)
            self._require("initiating-event", parts["initiating-event"])
            pairs[name] = parts["initiating-event"].get("name"), parts["sequence"].get("name")
        groups = {n: self._members("consequence", n) for n in self._all("consequence-group")}
        grouped = {name for members in groups.values() for name in members}
        for name in (name for name in pairs if name not in grouped):
            groups.setdefault(name, []).append(name)
        return {
            name: tuple(pairs[member] for member in members) for name, members in groups.items()
        }

    def _members(self, kind: str, group: str) -> list[str]:
        """With those of the groups inside it."""
        groups = self._all(f"{kind}-group")

        def inner(name: str) -> list[str]:
            for child in groups[name].expect():
                if child.tag not in (kind, f"{kind}-group"):
                    raise child.unsupported(f"in a group of <{kind}>", (kind, f"{kind}-group"))
                self._require(child.tag, child.allow("name"))
            return [child.get("name") for child in groups[name].children if child.tag != kind]

        names = post_order([group], inner, lambda name: groups[name].at)
        children = (child for name in names for child in groups[name].children)
        return list(dict.fromkeys(child.get("name") for child in children if child.tag == kind))

    def _require(self, kind: str, reference: Element) -> None:
        if (name := reference.get("name")) not in self._all(kind):
            cause = f"the {kind.replace('-', ' ')} {name!r} is not defined"
            raise InputError(cause, reference.at, suggestion(name, self._all(kind)) or "Define it.")
