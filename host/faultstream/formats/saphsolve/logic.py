"""The fault trees of a plant's files. What several files repeat becomes one gate."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from faultstream.core.errors import Location
from faultstream.core.graph import post_order
from faultstream.formats.literals import fresh, quoted
from faultstream.formats.saphsolve.document import Place, Record
from faultstream.model.tree import Gate, Kind

_KINDS = {kind.value: kind for kind in (Kind.AND, Kind.OR, Kind.NAND, Kind.NOR)}
_INPUTS = ("gateinput", "compgateinput", "eventinput", "compeventinput")
_GATE_KEYS = {"gateid", "gatetype", "numinputs", *_INPUTS}
_VOTE = re.compile(r"([0-9]{1,6})\s*/\s*([0-9]{1,6})")
_REMOVE = "Remove it only if the model is right without it."


class _Seen(NamedTuple):
    tree: Record
    events: dict[int, str]
    top: str


class Logic:
    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self.events: dict[str, str] = {}
        """The model's name for each that is used. SAPHIRE lets a tree and an event share one."""
        self._taken: set[str] = set()
        self._names: dict[tuple[str, Kind, tuple[str, ...], int], str] = {}
        self._seen: dict[str, list[_Seen]] = {}

    def tree(
        self, name: str, tree: Record, events: Mapping[int, str], place: Place
    ) -> tuple[str, dict[int, str]]:
        """The gate of its top, and the events that it uses."""
        for seen in self._seen.setdefault(name, []):
            if seen.tree == tree and seen.events.items() <= events.items():
                return seen.top, seen.events
        header, at = place.record(tree, "ftheader"), place.source.at
        used: dict[int, str] = {}

        def event(number: int, user: Place) -> str:
            if number not in events:
                raise user.error(f"has the event {number}, which is not in 'eventlist'")
            if used.setdefault(number, events[number]) not in self.events:
                self.events[events[number]] = self._take(events[number])
            return self.events[events[number]]

        gates: dict[str, tuple[Record, Place]] = {}
        for gate in place.records(tree, "gatelist", required=False):
            number = place.whole(gate, "gateid")
            own = place.inside(f"the gate {number} of {place.what}", "gateid", number)
            if gates.setdefault(str(number), (gate, own))[0] != gate:
                raise own.error("is defined twice")
        names: dict[str, str] = {}
        for key in _bottom_up(gates, str(place.whole(header, "gtid")), place) if gates else ():
            gate, own = gates[key]
            inputs = []
            for role in _INPUTS:
                for number in own.wholes(gate, role):
                    node = names[str(number)] if "gate" in role else event(number, own)
                    negated = role.startswith("comp")
                    inputs.append(
                        self._add(f"not {node}", Kind.NOT, [node], at) if negated else node
                    )
            kind, k = _kind(gate, len(inputs), own)
            names[key] = top = self._add(f"gate {key}", kind, inputs, at, k)
        if not gates:
            top = event(place.whole(header, "evid"), place)
        top = self._add(name, Kind.OR, [top], at, named=True)
        self._seen[name].append(_Seen(tree, used, top))
        return top, used

    def _add(
        self,
        name: str,
        kind: Kind,
        inputs: list[str],
        at: Location,
        k: int = 0,
        named: bool = False,
    ) -> str:
        key = (name, kind, tuple(inputs), k)
        if key not in self._names:
            self._names[key] = name = self._take(name)
            self.gates.append(Gate(name, kind, key[2], at, k, named=named))
        return self._names[key]

    def _take(self, name: str) -> str:
        self._taken.add(name := fresh(name, self._taken))
        return name


def _bottom_up(gates: dict[str, tuple[Record, Place]], top: str, tree: Place) -> list[str]:
    def below(key: str) -> list[str]:
        gate, place = gates[key]
        inputs = [str(n) for role in _INPUTS[:2] for n in place.wholes(gate, role)]
        for missing in (name for name in inputs if name not in gates):
            raise place.error(f"has the gate {missing}, which is not in its 'gatelist'")
        return inputs

    if top not in gates:
        raise tree.error(f"has the top gate {top}, which is not in its 'gatelist'")
    return post_order([top], below, lambda key: gates[key][1].at)


def _kind(gate: Record, count: int, place: Place) -> tuple[Kind, int]:
    for key in gate.keys() - _GATE_KEYS:
        raise place.error(f"has the key {quoted(key)}, which is not supported", _REMOVE)
    if "numinputs" in gate and place.whole(gate, "numinputs") != count:
        raise place.error(f"lists {count} inputs, but its 'numinputs' is {gate['numinputs']}")
    if not count:
        raise place.error("has no inputs")
    written = place.text(gate, "gatetype").lower()
    if vote := _VOTE.fullmatch(written):
        if not 1 <= int(vote[1]) <= int(vote[2]) == count:
            raise place.error(f"asks for {vote[1]} of {vote[2]} inputs, but has {count}")
        return Kind.ATLEAST, int(vote[1])
    if written not in _KINDS:
        remedy = f"The types are {', '.join(_KINDS)} and k/n, as in 2/3."
        raise place.error(f"has the type {quoted(written)}, which is not supported", remedy)
    return _KINDS[written], 0
