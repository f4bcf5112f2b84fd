"""Boolean formulas, as gates."""

from collections.abc import Sequence
from dataclasses import replace

from faultstream.core.errors import InputError, Location
from faultstream.formats.literals import fresh, parse_number, whole
from faultstream.formats.openpsa.definitions import EVENT_KINDS, Definition, Definitions
from faultstream.formats.openpsa.elements import TRUTHS, Element
from faultstream.model.event_tree import Condition, Connective
from faultstream.model.tree import Gate, Kind

_PLAIN = {kind.value: kind for kind in (Kind.AND, Kind.OR, Kind.XOR, Kind.NAND, Kind.NOR, Kind.NOT)}
_CONNECTIVES = (*_PLAIN, "iff", "imply", "atleast", "cardinality", *TRUTHS)
_REFERENCES = ("event", *EVENT_KINDS)


class Logic:
    def __init__(self, definitions: Definitions) -> None:
        self.gates: list[Gate] = []
        self._definitions = definitions
        self._taken = {definition.name for definition in definitions.everything}
        self._nested = 0

    def add_gate(self, owner: Definition) -> None:
        formula = _unwrapped(owner.element.expect(1)[0])
        self._nested = 0
        if formula.tag in (*_REFERENCES, *TRUTHS):
            gate = _gate(Kind.OR, [self._input(formula, owner)], formula.at)
        else:
            gate = self._formula(formula, owner)
        at = owner.element.at
        self.gates.append(Gate(owner.name, gate.kind, gate.inputs, at, gate.k, label=owner.label))

    def add_house_event(self, house: Definition) -> None:
        values = house.element.expect(0, 1)
        kind = Kind.AND if values and _unwrapped(values[0]).truth() else Kind.OR
        self.gates.append(Gate(house.name, kind, (), house.element.at, label=house.label))

    def condition(self, formula: Element) -> Condition:
        """A formula of an event tree, which adds no gate to the fault trees."""
        first = len(self.gates)
        name = self._input(formula, Definition("gate", "", "", formula, None))
        made: dict[str, Condition] = {}
        for gate in self.gates[first:]:
            if gate.kind is Kind.ATLEAST and not 1 <= gate.k <= len(gate.inputs):
                cause = f"this atleast gate asks for {gate.k} of {len(gate.inputs)} inputs"
                raise InputError(cause, gate.at, f"Choose min from 1 to {len(gate.inputs)}.")
            inputs = tuple(made.get(part, part) for part in gate.inputs)
            made[gate.name] = Connective(gate.kind.value, inputs, gate.k)
        del self.gates[first:]
        return made.get(name, name)

    def _input(self, element: Element, owner: Definition) -> str:
        element = _unwrapped(element)
        if element.tag not in _REFERENCES:
            return self._nest(self._formula(element, owner), owner)
        kind = element.tag
        if kind == "event":
            kind = element.allow("name", "type").choice("type", EVENT_KINDS, kind)
        else:
            element.allow("name")
        element.expect(0)
        return self._definitions.resolve(element, kind, owner.container).name

    def _nest(self, gate: Gate, owner: Definition) -> str:
        self._nested += 1
        name = fresh(f"{owner.name} #{self._nested}", self._taken)
        self.gates.append(replace(gate, name=name))
        return name

    def _formula(self, element: Element, owner: Definition) -> Gate:
        """A gate that has no name yet."""
        tag, at = element.tag, element.at
        if tag not in _CONNECTIVES:
            raise element.unsupported("in a formula", (*_CONNECTIVES, *_REFERENCES))
        if tag in TRUTHS:
            return _gate(Kind.AND if element.truth() else Kind.OR, [], at)
        children = element.expect(*{"not": (1,), "imply": (2,)}.get(tag, ()))
        inputs = [self._input(child, owner) for child in children]
        if tag == "atleast":
            return _gate(Kind.ATLEAST, inputs, at, _count(element.allow("min"), "min"))
        if tag == "cardinality":
            return self._cardinality(element.allow("min", "max"), inputs, owner)
        element.allow()
        if tag == "imply":
            negated = self._nest(_gate(Kind.NOT, inputs[:1], at), owner)
            return _gate(Kind.OR, [negated, inputs[1]], at)
        if tag == "iff":  # associative, so it holds if an even number of inputs are false
            parity = _gate(Kind.XOR, inputs, at)
            return parity if len(inputs) % 2 else _gate(Kind.NOT, [self._nest(parity, owner)], at)
        return _gate(_PLAIN[tag], inputs, at)

    def _cardinality(self, element: Element, inputs: list[str], owner: Definition) -> Gate:
        least, most, at = _count(element, "min"), _count(element, "max"), element.at
        if least > min(most, len(inputs)):
            cause = f"<cardinality> asks for {least} to {most} of {len(inputs)} inputs"
            raise InputError(cause, at, "Lower its min.")

        def nest(kind: Kind, names: Sequence[str], k: int = 0) -> str:
            return self._nest(_gate(kind, names, at, k), owner)

        # With no bound that bites, it is true, and still counts as a use of its inputs.
        bounds = [nest(Kind.ATLEAST, inputs, least)] if least else []
        if most < len(inputs):
            bounds.append(nest(Kind.NOT, [nest(Kind.ATLEAST, inputs, most + 1)]))
        return (
            _gate(Kind.AND, bounds, at)
            if bounds
            else _gate(Kind.OR, [nest(Kind.AND, []), *inputs], at)
        )


def _unwrapped(element: Element) -> Element:
    while element.tag == "formula":
        (element,) = element.allow().expect(1)
    return element


def _gate(kind: Kind, inputs: Sequence[str], at: Location, k: int = 0) -> Gate:
    return Gate("", kind, tuple(inputs), at, k, named=False)


def _count(element: Element, name: str) -> int:
    number = parse_number(element.get(name), element.at)
    return whole(number, f"the {name} of <{element.tag}>", element.at)
