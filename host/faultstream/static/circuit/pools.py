"""Events that only ever act together are drawn as one.

That saves sources. And a tilt serves "one of these ten" badly, which multiplies
over an AND of such groups.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from faultstream.model.tree import FaultTree, Kind
from faultstream.sampling.tally import Floats
from faultstream.static.gates import gates_below

_ANY = {Kind.OR: True, Kind.NOR: True, Kind.AND: False, Kind.NAND: False}


class Pools:
    """A pool's events lie under the same gates, and those are all ORs or all ANDs.

    `members` are the events under the names, in the order of their sources. In `tree`, the first
    of each pool stands for it: those are `events`.
    """

    def __init__(self, tree: FaultTree, names: Sequence[str], merge: bool) -> None:
        below = (event.name for event in tree.events_below(names))
        events = self.members = sorted(below, key=tree.sources.__getitem__)
        gates, parents = gates_below(tree, names), {event: dict[str, None]() for event in events}
        for gate in gates:
            for name in parents.keys() & gate.inputs:
                parents[name][gate.name] = None
        rows, asked = dict[object, list[int]](), set(names)
        self._any: list[bool] = []
        for row, event in enumerate(events):
            kinds = {_ANY.get(tree.gates[name].kind) for name in parents[event]}
            poolable = merge and kinds in ({True}, {False}) and event not in asked
            pool = rows.setdefault(tuple(parents[event]) if poolable else event, [])
            self._any += [] if pool else [True in kinds]
            pool.append(row)
        self._rows = list(rows.values())
        self.events = [events[pool[0]] for pool in self._rows]
        self.labels = [
            (" or " if any_ else " and ").join(events[row] for row in pool)
            for pool, any_ in zip(self._rows, self._any, strict=True)
        ]
        gone = {events[row] for pool in self._rows for row in pool[1:]}
        kept = {g.name: tuple(n for n in g.inputs if n not in gone) for g in gates if gone}
        changed = {name: replace(tree.gates[name], inputs=own) for name, own in kept.items()}
        self.tree = replace(tree, gates={**tree.gates, **changed}) if gone else tree

    def chances(self, chances: Floats) -> Floats:
        """From [event, (occurs, does not)] to the same for each pool."""
        pooled = chances[[pool[0] for pool in self._rows]]
        for places, rows, any_ in self._batches:
            # Only sums and products, so that both keep their digits.
            deciding, others = np.moveaxis(chances[rows], 2, 0)[:: 1 if any_ else -1]
            undecided = np.cumprod(others, axis=1)
            decided = deciding[:, 0] + (deciding[:, 1:] * undecided[:, :-1]).sum(axis=1)
            both = np.stack([np.minimum(decided, 1), undecided[:, -1]], axis=1)
            pooled[places] = both[:, :: 1 if any_ else -1]
        return pooled

    @cached_property
    def _batches(self) -> list[tuple[list[int], NDArray[np.intp], bool]]:
        """The pools of one size and kind, with their members as [pool, member]."""
        alike: dict[tuple[int, bool], list[int]] = {}
        for place, (pool, any_) in enumerate(zip(self._rows, self._any, strict=True)):
            alike.setdefault((len(pool), any_), []).append(place)
        return [
            (places, np.array([self._rows[place] for place in places]), any_)
            for (size, any_), places in alike.items()
            if size > 1
        ]
