"""The keys of a gate."""

from collections.abc import Iterator
from itertools import count

from faultstream.core.errors import InputError
from faultstream.formats.literals import fresh, whole
from faultstream.formats.native.document import Node, one_of, optional_text
from faultstream.formats.native.quantities import PLAIN, Scope, number
from faultstream.model.tree import CONSTRAINTS, Gate, Kind

_KINDS = {**{kind.value: kind for kind in Kind}, "inhibit": Kind.AND}
_KEYS = (*_KINDS, "of", "probability", "label")


def read_gates(nodes: dict[str, Node], taken: set[str], scope: Scope) -> list[Gate]:
    """Each nested gate gets a name that is not `taken`."""
    reader = _Gates(scope, taken)
    for name, node in nodes.items():
        reader.add(name, node, name, count(1))
    return reader.gates


class _Gates:
    def __init__(self, scope: Scope, taken: set[str]) -> None:
        self.scope, self.taken = scope, taken
        self.gates: list[Gate] = []

    def add(self, name: str, node: Node, owner: str, numbers: Iterator[int]) -> None:
        """`owner` is the named gate that this one is, or is nested in."""
        # One that cannot be read stays defined, so that its uses are not mistakes too.
        gate, nested = Gate(name, Kind.OR, (), node.at), dict[str, Node]()
        with self.scope.mistakes:
            gate, nested = self._gate(name, node, owner, numbers)
        self.gates.append(gate)
        for made_up, argument in nested.items():
            self.add(made_up, argument, owner, numbers)

    def _gate(
        self, name: str, node: Node, owner: str, numbers: Iterator[int]
    ) -> tuple[Gate, dict[str, Node]]:
        what = f"the gate {name!r}" if name == owner else f"a gate in {owner!r}"
        if not isinstance(node.value, dict):
            node.refuse(what, "a mapping, as in {or: [a, b]}")
        fields = node.fields(what, _KEYS)
        key = one_of(fields, _KINDS, what, node.at)
        kind = _KINDS[key]
        extra = {Kind.ATLEAST: ("of",), Kind.PDEP: ("probability",)}.get(kind, ())
        node.fields(what, (key, *extra, "label"), extra)
        if kind in CONSTRAINTS and name != owner:
            raise InputError(
                f"a {kind} has no output, so it cannot be an input of {owner!r}",
                node.at,
                "Give it a name of its own under 'gates'.",
            )
        listed = fields["of" if kind is Kind.ATLEAST else key]
        single = kind is Kind.NOT and not isinstance(listed.value, list)
        arguments = [listed] if single else listed.items(f"the inputs of {what}")
        if not arguments:
            raise InputError(f"{what} has no inputs", listed.at, "List at least one.")
        if key == "inhibit" and len(arguments) != 2:
            cause = f"{what} has {len(arguments)} inputs, but takes 2"
            raise InputError(cause, listed.at, "Write {inhibit: [input, condition]}.")
        inputs, nested = [], {}
        for argument in arguments:
            if isinstance(argument.value, dict):
                inputs.append(fresh(f"{owner} #{next(numbers)}", self.taken))
                nested[inputs[-1]] = argument
                self.taken.add(inputs[-1])
            else:
                inputs.append(argument.text(f"an input of {what}"))
        k, probability = 0, None
        if kind is Kind.ATLEAST:
            k = whole(number(fields[key], f"k of {what}"), f"k of {what}", fields[key].at)
        if chance := fields.get("probability"):
            probability = self.scope.quantity(chance, "probability", name, dimension=PLAIN)
        label = optional_text(fields, "label")
        gate = Gate(name, kind, tuple(inputs), node.at, k, probability, label, name == owner)
        return gate, nested
