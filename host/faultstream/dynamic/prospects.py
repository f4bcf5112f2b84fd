"""Whether a gate can fail, whether it must, and how long that can take.

Sampling cannot tell: a way to last for ever makes the mean time infinite however rare it is.
"""

import math
from collections.abc import Sequence
from itertools import islice, product

import numpy as np

from faultstream.dynamic.clusters import Cluster, Split
from faultstream.dynamic.machine import Machine, keys, open_coins, states, tosses
from faultstream.dynamic.numbers import Numbers, Support
from faultstream.dynamic.structure import STATIC, Structure, needed
from faultstream.model.tree import Kind

_BEAMS = (32, 4096)
"""How many states a search follows at a time: first few, and if that settles nothing, many."""
_MOST_BITS = 2e9
_BITS_OF_A_STEP = 50_000
_MOST_COMBINATIONS = 4096

_Ending = tuple[bool, ...]


def remaining_times(
    structure: Structure, nodes: Sequence[str], numbers: Numbers
) -> dict[str, float]:
    """For each node, a bound on the mean time until it fails, from whatever state it is in.

    It is infinite where the structure alone does not show that the node must fail.
    """
    # Each node has one bound as it is, and one for when its module is active.
    bounds = dict.fromkeys(nodes, (math.inf, math.inf))

    def event(name: str) -> tuple[float, float]:
        if name in structure.bans or name in structure.transients:
            return math.inf, math.inf
        active = dormant = math.inf
        if life := numbers.lives.get(name):
            active = life.remaining
            dormant = active / life.dormancy if life.dormancy else math.inf
        forced = [
            0.0 if trigger is None else bounds[trigger][0]
            for trigger, coin in structure.causes.get(name, ())
            if coin is None or not numbers.coins[coin][1]
        ]
        wait = sum(bounds[earlier][0] for earlier in structure.after.get(name, ()))
        return wait + min([dormant, *forced]), wait + min([active, *forced])

    def gate(name: str) -> tuple[float, float]:
        found = structure.gates[name]
        if found.kind not in STATIC and found.kind is not Kind.SPARE and len(found.inputs) > 1:
            return math.inf, math.inf
        k = needed(found) if found.kind in STATIC else len(found.inputs)
        as_is, active = (
            sum(sorted([*(bounds[n][side] for n in found.inputs), math.inf])[:k]) for side in (0, 1)
        )
        awake = found.kind is Kind.SPARE and name not in structure.standby.homes
        return active if awake else as_is, active

    for _ in range(1 + sum(len(constraint.inputs) for constraint in structure.tree.constraints)):
        before = dict(bounds)
        for name in nodes:
            bounds[name] = gate(name) if name in structure.gates else event(name)
        if bounds == before:
            break
    return {name: as_is for name, (as_is, _) in bounds.items()}


def time_to_rest(numbers: Numbers) -> float:
    """A bound on the mean time until nothing more can fail."""
    return sum(
        life.remaining / (life.dormancy or 1) for life in numbers.lives.values() if life.rate
    )


class Prospects:
    """Searches the orders in which events can fail, one cluster at a time."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._known: dict[tuple[str, bool, Support], bool | None] = {}

    def can_end(self, name: str, failed: bool, support: Support) -> bool | None:
        """Whether the node can be failed, or working, when all is over. None if that stays open."""
        key = name, failed, support
        if key not in self._known:
            split = Split(self._structure, [name])
            answers = (self._search(split, name, failed, support, beam) for beam in _BEAMS)
            self._known[key] = next((answer for answer in answers if answer is not None), None)
        return self._known[key]

    def _search(
        self, split: Split, name: str, failed: bool, support: Support, beam: int
    ) -> bool | None:
        # The static tree is coherent, so each leaf does best to go the wanted way if it can.
        up = support.may_come_up if failed else support.may_come_up - support.may_stay_down
        leaves = {leaf: leaf in support.fail_active or leaf in up for leaf in split.leaves}
        found = [self._endings(cluster, failed, support, beam) for cluster in split.clusters]
        # Where a search found nothing, the cluster is taken to go the other way.
        options = [
            endings or [(not failed,) * len(cluster.outputs)]
            for cluster, (endings, _) in zip(split.clusters, found, strict=True)
        ]
        ways = list(islice(product(*options), _MOST_COMBINATIONS))
        values = {leaf: np.full(len(ways), value) for leaf, value in leaves.items()}
        for i, cluster in enumerate(split.clusters):
            values |= zip(cluster.outputs, np.array([way[i] for way in ways]).T, strict=True)
        for gate in split.gates.values():
            down = sum((values[node] for node in gate.inputs), np.zeros(len(ways), dtype=int))
            values[gate.name] = down >= needed(gate)
        if (values[split.tops[name]] == failed).any():
            return True
        complete = all(whole for _, whole in found) and len(ways) == math.prod(map(len, options))
        return False if complete else None

    def _endings(
        self, cluster: Cluster, failed: bool, support: Support, beam: int
    ) -> tuple[list[_Ending], bool]:
        """The outputs of the final states that were found, and whether none better was missed."""
        machine, rng = Machine(self._structure, cluster), np.random.default_rng(0)
        ideal = (failed,) * len(cluster.outputs)
        level_bits = machine.rows * max(len(machine.timed), 1)
        beam = max(2, min(beam, int(_MOST_BITS / 20 / level_bits)))
        count = 1 << len(open_coins(machine.coins, support))
        complete = count <= beam
        ways = np.arange(count) if complete else np.r_[0, -1, rng.integers(1 << 62, size=beam)]
        state = machine.start(tosses(machine.coins, support, ways))
        endings: set[_Ending] = set()
        work = 0
        while state.size and work < _MOST_BITS:
            work += level_bits * state.shape[1] + _BITS_OF_A_STEP * len(machine.timed)
            moves = machine.moves(state, support)
            outputs = state[machine.outputs]
            # A failure is for good, so one that is wanted need not wait for the end.
            final = outputs if failed else np.delete(outputs, moves.sources, axis=1)
            endings.update(map(tuple, final.T.tolist()))
            if ideal in endings:
                return [ideal], True
            following = list(dict.fromkeys(keys(moves.targets)))
            if len(following) > beam:
                complete = False
                following = [following[i] for i in rng.permutation(len(following))[:beam]]
            state = states(following, machine.rows)
        return sorted(endings, key=lambda e: (-e.count(failed), e)), complete and not state.size
