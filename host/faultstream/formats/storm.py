"""Storm's JSON for dynamic fault trees: a list of nodes that name one another by id."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from faultstream.core.errors import InputError, Location, located, suggestion
from faultstream.formats import limits
from faultstream.formats.dialects import dormancy_warnings, life, without_constraints
from faultstream.formats.literals import fresh, parse_number, quoted, whole
from faultstream.formats.source import Source
from faultstream.model.assemble import assemble_tree
from faultstream.model.base import Model
from faultstream.model.expression import Formula, Number
from faultstream.model.mistakes import Mistakes
from faultstream.model.tree import Event, FaultTree, Gate, Kind, Law

_GATES = {
    **{k.value: k for k in (Kind.AND, Kind.OR, Kind.PAND, Kind.POR, Kind.SPARE)},
    **{k.value: k for k in (Kind.FDEP, Kind.PDEP, Kind.SEQ, Kind.MUTEX)},
    "vot": Kind.ATLEAST,
}
_LAWS = {
    "exponential": (Law.EXPONENTIAL, ("rate",)),
    "exp": (Law.EXPONENTIAL, ("rate",)),
    "probability": (Law.PROBABILITY, ("prob",)),
    "const": (Law.PROBABILITY, ()),
    "erlang": (Law.ERLANG, ("rate", "phases")),
    "weibull": (Law.WEIBULL, ("rate", "shape")),
    "lognormal": (Law.LOGNORMAL, ("mean", "stddev")),
}
_FOR_THE_EDITOR = {"relevant", "label", "parent", "compound", "expanded-collapsed"}


def is_storm_json(source: Source) -> bool:
    text = source.text
    keys = (r'"toplevel"\s*:\s*["\d]', r'"nodes"\s*:\s*\[\s*\{')
    ours = re.search(r'"(?:gates|events|components)"\s*:', text)
    return text.lstrip()[:1] == "{" and not ours and any(re.search(key, text) for key in keys)


def read_storm_json(source: Source) -> FaultTree:
    document, start = _parse(source), Location(source.name, 1)
    listed = document.get("nodes")
    if not isinstance(listed, list):
        raise InputError("the file has no list of `nodes`", start, "Export it from Storm again.")
    limits.check_nodes(len(listed), "nodes", start)
    places, reader = _places(source), _Reader([*source.warnings])
    nodes = [_Node(node, next(places, start)) for node in listed]
    nodes = [node for node in nodes if node.kind != "compound"]
    for node in nodes:
        reader.name(node)
    mistakes = Mistakes()
    for node in nodes:
        with mistakes:
            reader.add(node)
    mistakes.raise_any()
    top = document.get("toplevel")
    if not isinstance(top, str) or top not in reader.names:
        raise InputError("`toplevel` is not the id of a node", start, "Give the top event's id.")
    gates = without_constraints(reader.gates, reader.names[top], reader.warnings)
    spares = {gate.name: "spare gate" for gate in gates if gate.kind is Kind.SPARE}
    reader.warnings += dormancy_warnings(reader.events, gates, spares)
    unread = dict.fromkeys(document.keys() - {"nodes", "toplevel", "parameters"}, start)
    for node in nodes:
        unread = dict.fromkeys(node.unread - _FOR_THE_EDITOR, node.at) | unread
    reader.warnings += [
        located(f"the key {quoted(key)} means nothing here, and is ignored", unread[key])
        for key in sorted(unread)
    ]
    common = Model(
        name=source.path.stem, at=source.at, files=(source.name,), warnings=tuple(reader.warnings)
    )
    return assemble_tree(common, reader.events, gates, (reader.names[top], start))


def _parse(source: Source) -> dict[str, Any]:
    """Numbers stay text, so that they are exact, and equal to those that are written in quotes."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                owner = f" of {quoted(str(found['name']))}" if "name" in found else ""
                raise InputError(
                    f"the key {quoted(key)}{owner} is repeated", source.at, "Keep one."
                )
            found[key] = value
        return found

    try:
        document: dict[str, Any] = json.loads(
            source.text,
            object_pairs_hook=mapping,
            parse_float=str,
            parse_int=str,
            parse_constant=str,
            strict=False,
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"the file is not valid JSON: {error.msg.lower()}",
            Location(source.name, error.lineno),
            "Check the commas, quotes and brackets here, and that the file is complete.",
        ) from None
    except RecursionError:
        raise InputError("the file is nested too deeply to be a tree", source.at) from None
    return document


def _places(source: Source) -> Iterator[Location]:
    line, position = 1, 0
    for match in re.finditer(r'"data"\s*:', source.text):
        line, position = line + source.text.count("\n", position, match.start()), match.start()
        yield Location(source.name, line)


class _Node:
    """The `data` of one node. It remembers which keys nothing has read."""

    def __init__(self, node: object, at: Location) -> None:
        data = node.get("data") if isinstance(node, dict) else None
        if not isinstance(data, dict):
            raise InputError("a node has no `data`", at, "Give it an id, a name and a type there.")
        self.at, self._data, self._what = at, data, "a node"
        self.unread = {key for key, value in data.items() if value not in (None, "", [])}
        self.id, self.kind = self.text("id"), self.text("type").lower()
        self.name = self.text("name")
        self._what = quoted(self.name)

    def has(self, key: str) -> bool:
        return self._data.get(key) not in (None, "")

    def text(self, key: str) -> str:
        self.unread.discard(key)
        value = self._data.get(key)
        if not isinstance(value, str) or not value.strip():
            raise InputError(f"{self._what} needs a text or a number as its {key!r}", self.at)
        if re.search("[\x00-\x1f\x7f\ud800-\udfff]", value.strip()):
            raise InputError(f"the {key!r} of {self._what} holds a control character", self.at)
        return value.strip()

    def number(self, key: str) -> Formula:
        return Formula(Number(parse_number(self.text(key), self.at)), self.at)

    def optional(self, key: str) -> Formula | None:
        return self.number(key) if self.has(key) else None

    def flag(self, key: str, default: bool | None = None) -> bool:
        self.unread.discard(key)
        value = str(self._data[key] if self.has(key) else default).lower()
        if value not in ("true", "false"):
            raise InputError(f"the {key!r} of {self._what} must be true or false", self.at)
        return value == "true"

    def children(self) -> list[str]:
        self.unread.discard("children")
        ids = self._data.get("children")
        if not ids or not isinstance(ids, list) or not all(isinstance(i, str) for i in ids):
            raise InputError(f"the gate {self._what} has no inputs", self.at, "List their ids.")
        return [i.strip() for i in ids]


@dataclass
class _Reader:
    warnings: list[str]
    names: dict[str, str] = field(default_factory=dict)
    """By id."""
    taken: set[str] = field(default_factory=set)
    events: list[Event] = field(default_factory=list)
    gates: list[Gate] = field(default_factory=list)

    def name(self, node: _Node) -> None:
        if node.id in self.names:
            raise InputError(f"two nodes have the id {quoted(node.id)}", node.at, "Change one.")
        name = self.names[node.id] = fresh(node.name, self.taken)
        self.taken.add(name)
        if name != node.name:
            text = f"two nodes are named {node.name!r}, so this one is called {name!r}"
            self.warnings.append(located(text, node.at))

    def add(self, node: _Node) -> None:
        if node.kind in ("be", "be_exp"):
            self.events.append(self._event(node, self.names[node.id]))
        elif node.kind in _GATES:
            self.gates.append(self._gate(node, self.names[node.id], _GATES[node.kind]))
        else:
            remedy = suggestion(node.kind, _GATES) or f"Use be, {', '.join(_GATES)}."
            raise InputError(f"{quoted(node.kind)} is not a type of node", node.at, remedy)

    def _gate(self, node: _Node, name: str, kind: Kind) -> Gate:
        children = node.children()
        for child in children:
            if child not in self.names:
                raise InputError(
                    f"no node has the id {quoted(child)}, an input of {name!r}", node.at
                )
        gate = Gate(name, kind, tuple(self.names[child] for child in children), node.at)
        if kind is Kind.ATLEAST:
            k = parse_number(node.text("voting"), node.at)
            return replace(gate, k=whole(k, f"the threshold of {name!r}", node.at))
        if kind is Kind.PDEP:
            key = "prob" if node.has("prob") and not node.has("probability") else "probability"
            return replace(gate, probability=node.number(key))
        if kind in (Kind.PAND, Kind.POR) and not node.flag("inclusive", True):
            raise InputError(
                f"the exclusive {kind} gate {name!r} is not implemented",
                node.at,
                "pand and por are inclusive: failures at the same instant count as in order.",
            )
        return gate

    def _event(self, node: _Node, name: str) -> Event:
        word = node.text("distribution").lower() if node.has("distribution") else "exponential"
        if word not in _LAWS:
            remedy = suggestion(word, _LAWS) or f"Use {', '.join(_LAWS)}."
            raise InputError(f"{quoted(word)} is not a distribution", node.at, remedy)
        law, keys = _LAWS[word]
        numbers = [node.number(key) for key in keys]
        numbers = numbers or [Formula(Number(Fraction(node.flag("failed"))), node.at)]
        dormancy, repair = node.optional("dorm"), node.optional("repair")
        event = life(name, law, numbers, dormancy, repair, node.at, self.warnings)
        if event.mttr:
            text = f"{name!r} is repaired at the rate `repair`, a key that Storm itself ignores"
            self.warnings.append(located(text, node.at))
        if not node.flag("transient", False):
            return event
        if event.law is not Law.EXPONENTIAL or event.mttr:
            raise InputError(f"the transient {name!r} needs a constant rate and no repair", node.at)
        return replace(event, transient=True)
