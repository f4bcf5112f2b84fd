"""A static tree whose gates tell when one event's change makes a gate of another tree occur.

A gate's frequency is the sum, over the changes of its events, of each one's intensity times the
chance that the gate is false before it and true after. One change is drawn in proportion to its
intensity, so that sum is the total intensity times one probability.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultstream.analysis.measures.measure import Floats
from faultstream.model.tree import FaultTree, Gate, Kind
from faultstream.static.gates import gates_below

_MARK = "\0"


class Change(NamedTuple):
    event: str
    fails: bool
    """Else it is restored."""


def with_one_change(
    tree: FaultTree, names: Sequence[str], changes: Sequence[Change]
) -> tuple[FaultTree, list[str], list[str]]:
    """The new tree, its gate for each name, and the events that pick the change (see `picks`)."""
    gates: dict[str, Gate] = {}

    def gate(name: str, kind: Kind, *inputs: str) -> str:
        gates[name] = Gate(name, kind, inputs, tree.at, named=False)
        return name

    def without(name: str, kept: str, barred: str) -> str:
        return gate(name, Kind.AND, kept, gate(f"{_MARK}not {barred}", Kind.NOT, barred))

    coins = [f"{_MARK}pick {number}" for number in range(len(changes))]
    before = {event.name: event.name for event in tree.events_below(names)}
    after, still_open = dict(before), gate(f"{_MARK}open", Kind.AND)
    for coin, (event, fails) in zip(coins, changes, strict=True):
        picked = gate(f"{coin} holds", Kind.AND, still_open, coin)
        still_open = without(f"{coin} passed", still_open, coin)
        up, down = (before, after) if fails else (after, before)
        up[event] = without(f"{coin} up", up[event], picked)
        down[event] = gate(f"{coin} down", Kind.OR, down[event], picked)
    for side, renamed in (("before", before), ("after", after)):
        for old in gates_below(tree, names):
            name = renamed[old.name] = f"{_MARK}{side} {old.name}"
            inputs = tuple(renamed[child] for child in old.inputs)
            gates[name] = replace(old, name=name, inputs=inputs, named=False)
    tops = [without(f"{_MARK}{name} occurs", after[name], before[name]) for name in names]
    like = tree.events[changes[0].event]
    events = {**tree.events, **{coin: replace(like, name=coin) for coin in coins}}
    return replace(tree, events=events, gates=gates, tops=tuple(tops)), tops, coins


def picks(intensities: Floats) -> tuple[Floats, Floats]:
    """For [change, case]: the chance that each is picked, and not, if no earlier one was."""
    from_here = np.cumsum(intensities[::-1], axis=0)[::-1]
    later = np.concatenate([from_here[1:], np.zeros_like(from_here[:1])])
    total = np.where(from_here > 0, from_here, 1.0)
    return intensities / total, np.where(from_here > 0, later / total, 1.0)
