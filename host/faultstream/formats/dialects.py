"""What Galileo and Storm's JSON share: Storm's reading, and warnings where DFTCalc has another."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from faultstream.core.errors import InputError, Location, located
from faultstream.formats.literals import fresh
from faultstream.model.expression import Formula, call
from faultstream.model.tree import CONSTRAINTS, Event, Gate, Kind, Law

_IMPLIED_DORMANCY = {"csp": 0, "hsp": 1}
_LARGEST_LOGARITHM = 700


def life(
    name: str,
    law: Law,
    numbers: Sequence[Formula],
    dormancy: Formula | None,
    repair: Formula | None,
    at: Location,
    warnings: list[str],
) -> Event:
    """An event from Storm's numbers: its value and any shape, and a rate of repair."""
    value, shape = numbers[0], numbers[1] if numbers[1:] else None
    if law is Law.ERLANG and shape and shape.value({}) == 1:
        law, shape = Law.EXPONENTIAL, None
    if law is Law.WEIBULL:
        text = f"as in Storm, the rate of {name!r} is its Weibull scale, a time"
        warnings.append(located(text, at))
    if law is Law.LOGNORMAL:
        what = f"as in Storm, the mean and stddev of {name!r} are those of its life's logarithm"
        if abs(float(value.value({}))) > _LARGEST_LOGARITHM:
            raise InputError(f"{what}, so the mean is too large", at, "Give ln(median life).")
        warnings.append(located(what, at))
        value = Formula(call("exp", value.expression), value.at)
    if not repair or not repair.value({}):
        return Event(name, law, value, at, shape, dormancy)
    if repair.value({}) < 0:
        raise InputError(f"the repair rate of {name!r} is negative, but must be 0 or more", at)
    if law is not Law.EXPONENTIAL:
        raise InputError(f"{name!r} is repaired, which needs a constant rate of failure", at)
    mttr = Formula(call("/", 1, repair.expression), repair.at)
    return Event(name, law, value, at, shape, dormancy, mttr=mttr)


def without_constraints(gates: Sequence[Gate], top: str, warnings: list[str]) -> list[Gate]:
    """Files hang a dependency or a restriction under a gate just to connect it. It is no input.

    A `seq` that is the top, or all that a gate has, can only be meant as a gate with an output.
    """
    constraints = {gate.name: gate for gate in gates if gate.kind in CONSTRAINTS}
    sequences = {name for name, gate in constraints.items() if gate.kind is Kind.SEQ}
    with_output = sequences & {top}
    for gate in gates:
        if constraints.keys() >= set(gate.inputs):
            with_output |= sequences.intersection(gate.inputs)
    kept, taken = [], {name for gate in gates for name in (gate.name, *gate.inputs)}
    for gate in gates:
        dropped = [n for n in gate.inputs if n in constraints and n not in with_output]
        if gate.name in with_output:
            text = (
                f"the seq {gate.name!r} is used as a gate, which Storm does not allow; "
                "as in DFTCalc, it fails when all its inputs have, in order"
            )
            warnings.append(located(text, gate.at))
            order = replace(gate, name=fresh(f"order of {gate.name}", taken), named=False)
            kept += [replace(gate, kind=Kind.AND), order]
        elif gate.name in constraints or not dropped:
            kept.append(gate)
        elif len(dropped) == len(gate.inputs):
            raise InputError(
                f"the gate {gate.name!r} has no input but dependencies and restrictions", gate.at
            )
        else:
            kept.append(replace(gate, inputs=tuple(n for n in gate.inputs if n not in dropped)))
            warnings += [_dropped(constraints[n], gate) for n in dropped if n in sequences]
    return kept


def _dropped(sequence: Gate, gate: Gate) -> str:
    text = (
        f"as in Storm, the seq {sequence.name!r} only restricts the order of failures and is no "
        f"input of {gate.name!r}; in DFTCalc it fails with its last input. To mean that, give "
        f"{gate.name!r} an and gate over the same inputs"
    )
    return located(text, gate.at)


def dormancy_warnings(
    events: Sequence[Event], gates: Sequence[Gate], words: Mapping[str, str]
) -> Iterator[str]:
    """Only an event's own dormancy counts, whatever word its spare gate was written with."""
    lives = {event.name: event for event in events if event.law is not Law.PROBABILITY}
    inputs = {gate.name: gate.inputs for gate in gates}
    seen: set[str] = set()
    for gate in gates:
        if (word := words.get(gate.name)) is None:
            continue
        for spare in (lives[name] for name in gate.inputs[1:] if name in lives):
            dormancy = spare.dormancy.value({}) if spare.dormancy else None
            if dormancy is not None and dormancy != _IMPLIED_DORMANCY.get(word, dormancy):
                text = (
                    f"{gate.name!r} is a {word}, but its spare {spare.name!r} has dormancy "
                    f"{float(dormancy):g}, and that is what counts"
                )
                yield located(text, gate.at)
        pending, unsaid = [] if word == "hsp" else list(reversed(gate.inputs[1:])), []
        while pending:
            if (name := pending.pop()) not in seen:
                seen.add(name)
                pending += reversed(inputs.get(name, ()))
                unsaid += [name] * (name in lives and lives[name].dormancy is None)
        if unsaid:
            more = f" (and {len(unsaid) - 1} more)" * bool(unsaid[1:])
            text = (
                f"{unsaid[0]!r}{more} waits under the {word} {gate.name!r} and has no dorm; as in "
                "Storm it is a hot spare (dorm=1), where DFTCalc takes it as cold (dorm=0)"
            )
            yield located(text, gate.at)
