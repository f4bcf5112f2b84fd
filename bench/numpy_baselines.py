"""Monte Carlo in plain NumPy, on chunks that fit the cache: what the circuits are set against.

Each baseline is a function that samples one chunk and returns its estimate.
"""

from functools import reduce

import numpy as np
from timing import best_seconds

from faultstream.static.gates import Operators, gates_below, propagate

CHUNK = 1 << 16
_random = np.random.default_rng(0)


def samples_per_second(*baselines, chunks=12):
    """Of the fastest baseline's best chunk."""
    return CHUNK / min(best_seconds(baseline, chunks) for baseline in baselines)


def require_agreement(baseline, value, chunks=16):
    estimate = np.mean([baseline() for _ in range(chunks)])
    if abs(estimate - value) > 5 * np.sqrt(value * (1 - value) / (chunks * CHUNK)):
        raise SystemExit(f"the NumPy baseline gives {estimate:g}, but the answer is {value:g}")


class _Arrays(Operators):
    """Gates on Boolean arrays, with no operation spent on a gate's neutral element."""

    def and_(self, bits):
        return reduce(np.bitwise_and, bits)

    def or_(self, bits):
        return reduce(np.bitwise_or, bits)

    def atleast(self, k, bits):
        return reduce(np.add, (bit.view(np.uint8) for bit in bits)) >= k


def static_tree(tree):
    """Two baselines. Which is faster depends on the size of the tree and of the cache."""
    events, gates = tree.events_below(tree.tops), gates_below(tree, tree.tops)
    names = [event.name for event in events]
    chances = np.array([event.chances({})[0] for event in events], dtype=np.float32)
    algebra, draws = _Arrays(np.False_, np.True_), np.empty(CHUNK, dtype=np.float32)

    def estimate(bits):
        values = propagate(algebra, gates, dict(zip(names, bits, strict=True)))
        return np.count_nonzero(values[tree.tops[0]]) / CHUNK

    def event_by_event():
        return estimate([_random.random(dtype=np.float32, out=draws) < p for p in chances])

    def all_at_once():
        return estimate(_random.random((len(names), CHUNK), dtype=np.float32) < chances[:, None])

    return event_by_event, all_at_once


def dependent(system):
    """Two baselines for the availability of dependent.yaml. Performances are in halves."""
    tables = {}
    for name, component in system.components.items():
        shape = len(component.cases), max(len(case.states) for case in component.cases)
        shares, halves = np.zeros(shape), np.zeros(shape, dtype=np.uint8)
        for row, case in enumerate(component.cases):
            for column, state in enumerate(case.states):
                shares[row, column] = state.probability.value({})
                halves[row, column] = 2 * state.performance.value({})
        tables[name] = np.cumsum(shares, axis=1)[:, :-1].astype(np.float32), halves

    def state(uniform, edges):
        return reduce(np.add, ((uniform >= edge).view(np.uint8) for edge in edges))

    def by_gathering(name, case):
        edges, halves = tables[name]
        uniform = _random.random(CHUNK, dtype=np.float32)
        drawn = state(uniform, (edge.take(case) for edge in edges.T))
        return halves.take(drawn + case * np.uint8(halves.shape[1]))

    def by_drawing_each_case(name, case):
        edges, halves = tables[name]
        uniform = _random.random(CHUNK, dtype=np.float32)
        first, *others = (state(uniform, row[row < 1]) for row in edges)
        drawn = first + case * np.uint8(halves.shape[1])
        for number, other in enumerate(others, 1):
            drawn += (case == number).view(np.uint8) * (other - first)
        return halves.take(drawn)

    def availability(draw):
        def above(level, *limits):
            return reduce(np.add, ((level > int(2 * limit)).view(np.uint8) for limit in limits))

        g1, g3, g5, g8 = (draw(name, np.uint8(0)) for name in ("g1", "g3", "g5", "g8"))
        first = g1 + draw("g2", above(g1, 1, 1.5)) + g3 + draw("g4", above(g3, 1, 1.5))
        second = np.minimum(g5, draw("g6", above(g5, 4)))
        third = draw("g7", above(g8, 1)) + g8 + draw("g9", above(g8, 0))
        return np.count_nonzero(np.minimum(np.minimum(first, second), third) >= 4) / CHUNK

    return lambda: availability(by_gathering), lambda: availability(by_drawing_each_case)


def engine_dynamic(rates, mission):
    """The unreliability of engine-dynamic.yaml, from the rates of A1 to A10."""
    means = 1 / np.array(rates, dtype=np.float32)[:, None]

    def failures(samples):
        lives = _random.standard_exponential((10, samples), dtype=np.float32)
        lives *= means
        a1, a2, a3, a4, a5, a6, a7, a8, a9, a10 = lives
        fuel = np.maximum(np.minimum(a1, a2), np.minimum(a5, a6))
        ignition = np.maximum(a3, a7 + 0.8 * a3)
        first = reduce(np.minimum, (a8, a10, fuel, ignition))
        return np.count_nonzero((first <= mission) | (a4 <= a9) & (a9 <= mission))

    return (
        lambda: failures(CHUNK) / CHUNK,
        lambda: sum(failures(CHUNK // 8) for _ in range(8)) / CHUNK,
    )
