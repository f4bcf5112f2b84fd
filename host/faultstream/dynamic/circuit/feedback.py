"""Unrolls equations between failure times, which may refer to one another, into a circuit."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

from faultstream.dynamic.circuit.words import Words
from faultstream.dynamic.graphs import closure, is_cyclic, strong_components

K = TypeVar("K", bound=Hashable)
Define = Callable[[K, Callable[[K], int]], int]


def solve(words: Words, wanted: Iterable[K], define: Define[K]) -> dict[K, int]:
    """The node of each time. `define(key, get)` builds one from those that it `get`s."""
    needs: dict[K, dict[K, None]] = {}

    def trace(key: K) -> dict[K, None]:
        def get(other: K) -> int:
            needs[key][other] = None
            return words.never

        needs[key] = {}
        define(key, get)
        return needs[key]

    closure(wanted, trace)
    times: dict[K, int] = {}
    for component in strong_components(needs):
        if is_cyclic(component, needs):
            _settle_cycle(words, _within(component, needs), define, times)
        else:
            times[component[0]] = define(component[0], times.__getitem__)
    return times


def _settle_cycle(
    words: Words, needs: Mapping[K, list[K]], define: Define[K], times: dict[K, int]
) -> None:
    """Cut the cycles at a few times, start those at never, and settle one in each round.

    Causes come before effects. So while all that is open is taken never to happen, the earliest of
    the open times comes out right.
    """
    b, cuts = words.builder, _cuts(needs)
    rest = [
        key
        for (key,) in strong_components(_within([key for key in needs if key not in cuts], needs))
    ]
    settled = dict.fromkeys(cuts, b.false)
    times |= dict.fromkeys(cuts, words.never)
    for still_open in reversed(range(len(cuts) + 1)):
        for key in rest:
            times[key] = define(key, times.__getitem__)
        if not still_open:
            return
        offers = {
            key: words.only_if(b.not_(settled[key]), define(key, times.__getitem__)) for key in cuts
        }
        earliest = words.earliest(offers.values())
        for key, offer in offers.items():
            now = words.not_before(earliest, offer) if still_open > 1 else b.true
            times[key] = words.earliest([times[key], words.only_if(now, offer)])
            settled[key] = b.or_([settled[key], now])


def _cuts(needs: Mapping[K, list[K]]) -> dict[K, None]:
    """Keys without which there is no cycle. Each costs a round, so the busiest are taken first."""
    cuts: dict[K, None] = {}
    pending = [needs]
    while pending:
        graph = pending.pop()
        readers = Counter(other for others in graph.values() for other in others)
        busiest = max((len(graph[k]) * readers[k], -i, k) for i, k in enumerate(graph))[2]
        cuts[busiest] = None
        left = _within([key for key in graph if key != busiest], graph)
        pending += [
            _within(component, left)
            for component in strong_components(left)
            if is_cyclic(component, left)
        ]
    return cuts


def _within(keys: list[K], needs: Mapping[K, Iterable[K]]) -> dict[K, list[K]]:
    inside = set(keys)
    return {key: [other for other in needs[key] if other in inside] for key in keys}
