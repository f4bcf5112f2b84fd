"""Finds the inputs that several AND gates, or several OR gates, have in common.

Industrial fault trees repeat long lists of events under many gates. Each list is computed once.
"""

import heapq
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import chain

from faultstream_hdl.netlist import Netlist, Node, Op
from faultstream_sim.cpu.passes.schedule import counted

# The search stops after this many looks at each input, on average, so that its time stays linear.
_EFFORT = 200


def factor(netlist: Netlist) -> dict[int, Node]:
    """The nodes by index, in no order. New gates have new indices, and merged ones are gone."""
    nodes = dict(enumerate(netlist.nodes))
    readers = Counter(chain.from_iterable(node.inputs for node in netlist.nodes))
    readers.update(chain.from_iterable(map(counted, netlist.counters)))
    fresh = len(nodes)
    for op in (Op.AND, Op.OR):
        gates = {i: set(node.inputs) for i, node in nodes.items() if node.op is op and node.inputs}
        for index in _merge_nested(gates, readers):
            del nodes[index]
        fresh = _extract_shared(gates, fresh)
        for index, inputs in gates.items():
            nodes[index] = replace(nodes.get(index, Node(op)), inputs=tuple(sorted(inputs)))
    return nodes


def _merge_nested(gates: dict[int, set[int]], readers: Counter[int]) -> list[int]:
    """Merge each gate that has only one reader, of its own kind, into that. Returns those."""
    merged = []
    for index in reversed(list(gates)):
        if index in gates:
            waiting, inputs = list(gates[index]), set()
            while waiting:
                child = waiting.pop()
                if child in gates and readers[child] == 1:
                    waiting += gates.pop(child)
                    merged.append(child)
                else:
                    inputs.add(child)
            gates[index] = inputs
    return merged


def _extract_shared(gates: dict[int, set[int]], fresh: int) -> int:
    """Greedy: take the commonest input, its commonest partner, and all that goes with both.

    New gates are numbered from `fresh`. Returns the next free number.
    """
    users: dict[int, set[int]] = defaultdict(set)
    for gate, inputs in gates.items():
        for i in inputs:
            users[i].add(gate)
    effort = _EFFORT * sum(map(len, gates.values()))
    heap = sorted((-len(using), i) for i, using in users.items())
    while heap and effort > 0:
        recorded, first = heapq.heappop(heap)
        if len(users[first]) < 2:
            continue
        if -recorded == len(users[first]):
            partners = Counter(chain.from_iterable(gates[gate] for gate in users[first]))
            effort -= partners.total()
            del partners[first]
            second = max(partners, key=partners.__getitem__, default=first)
            if partners[second] < 2:
                continue
            sharing = users[first] & users[second]
            shared = set.intersection(*(gates[gate] for gate in sharing))
            for gate in sharing:
                gates[gate] -= shared
                gates[gate].add(fresh)
            for i in shared:
                users[i] -= sharing
                users[i].add(fresh)
            gates[fresh], users[fresh] = shared, sharing
            heapq.heappush(heap, (-len(sharing), fresh))
            fresh += 1
        heapq.heappush(heap, (-len(users[first]), first))
    return fresh
