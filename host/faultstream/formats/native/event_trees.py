"""The key `event_trees`: for each, a frequency and a list of sequences."""

from collections.abc import Collection
from dataclasses import dataclass

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.formats.native.document import Node, optional_text
from faultstream.formats.native.quantities import PLAIN, RATE, Scope
from faultstream.model.event_tree import (
    FALSE,
    TRUE,
    Branch,
    CollectExpression,
    End,
    EventTree,
    EventTrees,
    Initiator,
    Instruction,
    Link,
    Path,
    Sequence,
    SetEvent,
    SetGate,
    listed,
)

_TREE_KEYS = ("frequency", "sequences", "set", "label")
_SEQUENCE_KEYS = ("succeeds", "fails", "factor", "end_state", "link", "label")
_TRUTHS = {"true": TRUE, "false": FALSE}


def read_event_trees(node: Node, scope: Scope, names: Collection[str]) -> EventTrees:
    """`names` are those of the gates and events."""
    reader = _Reader(scope, names)
    trees, initiators = {}, []
    for name, tree in node.entries("'event_trees'").items():
        fields = tree.fields(f"the event tree {name!r}", _TREE_KEYS, ("sequences",))
        trees[name] = reader.tree(name, fields, tree.at)
        initiators.append(reader.initiator(trees[name], fields))
    everything = EventTrees(trees=trees)
    linked = {step.tree for step in everything.instructions() if isinstance(step, Link)}
    starts = tuple(start for start in initiators if start.frequency or start.tree not in linked)
    for start in initiators:
        if start.instructions and start not in starts:
            cause = f"the event tree {start.name!r} is only linked to, so its 'set' would not act"
            raise InputError(cause, start.at, "Move 'set' to the trees that link to it.")
    return EventTrees(initiators=starts, trees=trees, per=scope.time_unit if trees else None)


@dataclass
class _Reader:
    scope: Scope
    names: Collection[str]

    def tree(self, name: str, fields: dict[str, Node], at: Location) -> EventTree:
        nodes = fields["sequences"].entries(f"the sequences of {name!r}")
        if not nodes:
            raise InputError(f"the event tree {name!r} has no sequences", at, "List at least one.")
        sequences, questions = {}, {}
        for key, node in nodes.items():
            parts = node.fields(f"the sequence {key!r}", _SEQUENCE_KEYS)
            sequences[key] = self._sequence(key, parts, node.at)
            questions[key] = self._questions(key, parts)
        columns = _columns(list(questions.values()))
        paths: list[Path] = []
        for key, asked in questions.items():
            steps = [(gate, gate, *asked[gate]) for gate in sorted(asked, key=columns.__getitem__)]
            paths.append(listed(steps, End(key, nodes[key].at)))
        start, label = Branch((), paths), optional_text(fields, "label")
        return EventTree(name, at, dict.fromkeys(columns), sequences, start, label=label)

    def initiator(self, tree: EventTree, fields: dict[str, Node]) -> Initiator:
        frequency = None
        if "frequency" in fields:
            frequency = self.scope.quantity(
                fields["frequency"], "frequency", tree.name, dimension=RATE
            )
        settings: list[Instruction] = []
        for name, node in fields["set"].entries("'set'").items() if "set" in fields else ():
            self._require(name, node.at)
            if truth := _TRUTHS.get(str(node.value).lower()):
                settings.append(SetGate(name, truth, node.at))
            else:
                value = self.scope.quantity(
                    node, "probability", f"{name} after {tree.name}", dimension=PLAIN
                )
                settings.append(SetEvent(name, value))
        return Initiator(
            tree.name, tree.name, frequency, tree.at, tuple(settings), label=tree.label
        )

    def _sequence(self, name: str, parts: dict[str, Node], at: Location) -> Sequence:
        instructions: list[Instruction] = []
        if "factor" in parts:
            instructions.append(
                CollectExpression(
                    self.scope.quantity(parts["factor"], "factor", name, dimension=PLAIN)
                )
            )
        if "link" in parts:
            if "end_state" in parts:
                cause = f"the sequence {name!r} has both 'link' and 'end_state'"
                raise InputError(cause, at, "The sequences of the linked tree give the end states.")
            instructions.append(Link(parts["link"].text("the link"), parts["link"].at))
        end_state, label = optional_text(parts, "end_state"), optional_text(parts, "label")
        return Sequence(name, at, tuple(instructions), end_state, label)

    def _questions(self, name: str, parts: dict[str, Node]) -> dict[str, tuple[bool, Location]]:
        """Whether each gate fails, in the order written."""
        asked: dict[str, tuple[bool, Location]] = {}
        for key, node in parts.items():
            if key not in ("succeeds", "fails") or node.value is None:
                continue
            what = f"{key!r} of the sequence {name!r}"
            for item in [node] if isinstance(node.value, str) else node.items(what):
                self._require(gate := item.text(f"a name in {what}"), item.at)
                if gate in asked:
                    cause = f"the sequence {name!r} lists {gate!r} twice"
                    raise InputError(cause, item.at, "A gate either succeeds or fails.")
                asked[gate] = key == "fails", item.at
        return asked

    def _require(self, name: str, at: Location) -> None:
        if name not in self.names:
            remedy = suggestion(name, self.names) or "Define it as a gate or an event."
            raise InputError(f"{name!r}, which an event tree names, is not defined", at, remedy)


def _columns(questions: list[dict[str, tuple[bool, Location]]]) -> dict[str, int]:
    """The place of each gate. In a tree, a later question is asked in fewer sequences."""
    counts: dict[str, int] = {}
    for asked in questions:
        for gate in asked:
            counts[gate] = counts.get(gate, 0) + 1
    return {gate: place for place, gate in enumerate(sorted(counts, key=lambda g: -counts[g]))}
