"""Finds what the files define, and resolves names through fault trees and components."""

from dataclasses import dataclass, field

from faultstream.errors import InputError, located, suggestion
from faultstream.formats.literals import quoted
from faultstream.formats.openpsa.elements import ROOT, Element
from faultstream.model.expression import TIME

EVENT_KINDS = ("gate", "basic-event", "house-event")
_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_IN_TREES = (*_DATA, "define-gate", "define-component", "define-ccf-group")
_NOT_EVALUATED = {
    "define-event-tree": "event tree",
    "define-initiating-event": "initiating event",
    "define-initiating-event-group": "initiating event group",
    "define-consequence": "consequence",
    "define-consequence-group": "consequence group",
    "define-rule": "rule",
}
_CONTENTS = {
    ROOT: ("define-fault-tree", "model-data", "define-ccf-group", *_DATA, *_NOT_EVALUATED),
    "define-fault-tree": _IN_TREES,
    "define-component": _IN_TREES,
    "model-data": (*_DATA, "define-ccf-group"),
}
_ATTRIBUTES = {"define-parameter": ("unit",), "define-ccf-group": ("model",)}


@dataclass(slots=True)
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


@dataclass
class Definitions:
    everything: list[Definition] = field(default_factory=list)
    trees: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    """The events that something refers to."""
    _public: dict[tuple[str, str], Definition] = field(default_factory=dict)
    _by_path: dict[tuple[str, str], Definition] = field(default_factory=dict)

    def collect(self, parent: Element, container: str = "", role: str = "public") -> None:
        parent.take_label()
        skipped: dict[str, list[Element]] = {}
        for child in parent.children:
            if child.tag not in _CONTENTS[parent.tag]:
                raise child.unsupported(f"in <{parent.tag}>", _CONTENTS[parent.tag])
            if child.tag in _NOT_EVALUATED:
                skipped.setdefault(_NOT_EVALUATED[child.tag], []).append(child)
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
        for what, elements in skipped.items():
            names = ", ".join(repr(element.get("name")) for element in elements)
            subject = f"{what} {names} is" if len(elements) == 1 else f"{what}s {names} are"
            self.warnings.append(located(f"the {subject} not evaluated", elements[0].at))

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
        known = [d.name for d in self.everything if _name_space(d.kind) == space]
        private = next((path for path in known if path.endswith(f".{name}")), None)
        raise InputError(
            f"the {kind} {quoted(name)} is not defined",
            reference.at,
            f"Did you mean the private {private!r}?"
            if private
            else suggestion(name, known) or "Define it, or add the file that does.",
        )

    def _define(self, kind: str, element: Element, container: str, role: str) -> Definition:
        short, space = element.get("name"), _name_space(kind)
        name = container + short if role == "private" else short
        if kind == "parameter" and name == TIME:
            name = f"{TIME} (a parameter)"
        definition = Definition(kind, name, container, element, element.take_label())
        places = [(self._by_path, container + short)] if container else []
        if role == "public" or not container:
            places.append((self._public, short))
        for table, key in places:
            if (first := table.setdefault((space, key), definition)) is not definition:
                raise InputError(
                    f"{short!r} is defined twice: also at {first.element.at}",
                    element.at,
                    "A common-cause group defines its members; remove the other definition."
                    if first.is_member or element.tag == "basic-event"
                    else 'Rename one of the two, or give them role="private".',
                )
        self.everything.append(definition)
        for members in element.children if kind == "ccf-group" else ():
            for member in members.allow().expect() if members.tag == "members" else ():
                if member.tag != "basic-event":
                    raise member.unsupported("in <members>", ("basic-event",))
                member.allow("name").expect(0)
                definition.members.append(self._define("basic-event", member, container, role))
                definition.members[-1].is_member = True
        return definition


def _name_space(kind: str) -> str:
    return "event" if kind in EVENT_KINDS else kind
