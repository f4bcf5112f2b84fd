"""Finds what the files define, and resolves names through fault trees and components."""

from dataclasses import dataclass, field
from functools import cached_property

from faultstream.core.errors import InputError, located, suggestion
from faultstream.formats.literals import quoted
from faultstream.formats.openpsa.elements import ROOT, Element
from faultstream.model.expression import TIME

EVENT_KINDS = ("gate", "basic-event", "house-event")
_IN_TREES = (
    *(f"define-{kind}" for kind in (*EVENT_KINDS, "parameter", "component", "ccf-group")),
    "model-data",
)
_EVENT_TREE_LAYER = (
    "define-event-tree",
    "define-initiating-event",
    "define-initiating-event-group",
    "define-consequence",
    "define-consequence-group",
    "define-rule",
)
_CONTENTS = {
    ROOT: ("define-fault-tree", *_IN_TREES, *_EVENT_TREE_LAYER),
    **dict.fromkeys(("define-fault-tree", "define-component", "model-data"), _IN_TREES),
}
_MOST_WARNINGS = 20
_ATTRIBUTES = {"define-parameter": ("unit",), "define-ccf-group": ("model",)}

_Key = tuple[str, str]
"""A name space and a name."""


@dataclass(slots=True, eq=False, repr=False)
class Definition:
    kind: str
    name: str
    """In the whole model: with the path of its container if it is private."""
    container: str
    """Its fault tree and components, each followed by a dot."""
    element: Element
    label: str | None
    members: list["Definition"] = field(default_factory=list)
    """Of a common-cause group."""
    is_member: bool = False
    places: list[tuple[dict[_Key, "Definition"], _Key]] = field(default_factory=list)
    """The tables and keys under which it is found."""


@dataclass
class Definitions:
    trees: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    """The events that something refers to."""
    event_tree_layer: list[Element] = field(default_factory=list)
    _definitions: dict[Definition, None] = field(default_factory=dict)
    _public: dict[_Key, Definition] = field(default_factory=dict)
    _by_path: dict[_Key, Definition] = field(default_factory=dict)
    _seconds: int = 0

    @property
    def everything(self) -> list[Definition]:
        return list(self._definitions)

    @cached_property
    def has_numbers(self) -> bool:
        """If not, the model is only structure so far, and need not declare its basic events."""
        basic = (d for d in self._definitions if d.kind == "basic-event")
        return any(event.is_member or event.element.children for event in basic)

    def collect(self, parent: Element, container: str = "", role: str = "public") -> None:
        parent.take_label()
        for child in parent.children:
            if child.tag not in _CONTENTS[parent.tag]:
                raise child.unsupported(f"in <{parent.tag}>", _CONTENTS[parent.tag])
            if child.tag in _EVENT_TREE_LAYER:
                self.event_tree_layer.append(child)
                continue
            if child.tag == "model-data":
                self.collect(child.allow())
                continue
            child.allow("name", "role", *_ATTRIBUTES.get(child.tag, ()))
            own_role = child.choice("role", ("public", "private"), role)
            if child.tag in _CONTENTS:
                self.trees += [] if container else [child.get("name")]
                self.collect(child, f"{container}{child.get('name')}.", own_role)
            else:
                self._define(child.tag.removeprefix("define-"), child, container, own_role)

    def warn_of_second(self, second: Element, first: Element) -> None:
        self._seconds += 1
        if self._seconds <= _MOST_WARNINGS:
            more = "; more such may follow" * (self._seconds == _MOST_WARNINGS)
            note = f"{second.get('name')!r} is defined twice, so the definition at {first.at}"
            self.warnings.append(located(f"{note} is ignored{more}", second.at))

    def resolve(self, reference: Element, kind: str, container: str) -> Definition:
        """A name of its own container comes before a public one. `kind` may be "event"."""
        name, space = reference.get("name"), _name_space(kind)
        other = None
        for found in (
            self._by_path.get((space, container + name)),
            self._public.get((space, name)),
            self._by_path.get((space, name)),
        ):
            if found and kind in (found.kind, "event"):
                self.used.add(found.name if space == "event" else "")
                return found
            other = other or found
        if other:
            raise InputError(
                f"{name!r} is used as a {kind}, but is the {other.kind} of {other.element.at}",
                reference.at,
                f"Write <{other.kind}>.",
            )
        if kind in ("basic-event", "event") and not self.has_numbers:
            self.used.add(name)
            return self._define("basic-event", reference, "", "public")
        known = [d.name for d in self.everything if _name_space(d.kind) == space]
        private = next((path for path in known if path.endswith(f".{name}")), None)
        raise InputError(
            f"the {kind} {quoted(name)} is not defined",
            reference.at,
            f"Did you mean the private {private!r}?"
            if private
            else suggestion(name, known) or "Define it, or add the file that does.",
        )

    def _define(
        self, kind: str, element: Element, container: str, role: str, is_member: bool = False
    ) -> Definition:
        short, space = element.get("name"), _name_space(kind)
        name = container + short if role == "private" else short
        if kind == "parameter" and name == TIME:
            name = f"{TIME} (a parameter)"
        new = Definition(kind, name, container, element, element.take_label(), is_member=is_member)
        new.places = [(self._by_path, (space, container + short))] if container else []
        if role == "public" or not container:
            new.places.append((self._public, (space, short)))
        for table, key in list(new.places):
            first = table.get(key)
            if first and first in self._definitions:
                if first.is_member and not is_member:
                    return self._supersede(new, first)
                if kind == first.kind == "basic-event" and not is_member and not element.children:
                    return self._supersede(new, first)  # only a declaration
                self._supersede(first, new)
        for table, key in new.places:
            table[key] = new
        self._definitions[new] = None
        for members in element.children if kind == "ccf-group" else ():
            for member in members.allow().expect() if members.tag == "members" else ():
                if member.tag != "basic-event":
                    raise member.unsupported("in <members>", ("basic-event",))
                member.allow("name").expect(0)
                new.members.append(self._define("basic-event", member, container, role, True))
        return new

    def _supersede(self, loser: Definition, winner: Definition) -> Definition:
        """The last definition holds, but a member of a common-cause group always stays one."""
        if winner.is_member and (loser.is_member or loser.kind != "basic-event"):
            raise InputError(
                f"{winner.element.get('name')!r} is defined twice: also at {loser.element.at}",
                winner.element.at,
                "A common-cause group defines its members; remove the other definition.",
            )
        if winner.is_member:
            winner.label = winner.label or loser.label
        if loser.element.children or loser.kind != "basic-event":
            self.warn_of_second(winner.element, loser.element)
        self._definitions.pop(loser, None)
        for member in loser.members:
            self._definitions.pop(member, None)
            for table, key in member.places:
                table.pop(key, None)
        winner.places += loser.places
        for table, key in loser.places:
            table[key] = winner
        return winner


def _name_space(kind: str) -> str:
    return "event" if kind in EVENT_KINDS else kind
