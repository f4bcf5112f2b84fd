"""Parameter sets that exercise a netlist's gates.

A model's own numbers seldom do: where failures are rare, nearly every gate puts out zeros, and a
wrong gate would go unseen.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from faultstream_hdl.netlist import ESL_OPS, SOURCE_OPS, Netlist
from faultstream_hdl.stream import MIN_INNER_LENGTH
from faultstream_sim.golden import GoldenEngine
from faultstream_sim.golden.nodes import evaluate

_LOG_ODDS = (0, -1, 1, -2, 2, -3, 3, -4, 4, -5, -6, -0.5)
_SPREADS = (1, 3)
_FEWEST_SETS = 2
_TRIAL_LENGTH = 1 << 12
_ESL_TRIAL_LENGTH = 1 << 8
_TWO_SET = -1


def exercising_parameters(
    netlist: Netlist, own: Sequence[Sequence[int]], seed: int, most: int
) -> list[list[int]]:
    """Up to `most` random sets, picked so that as many gate inputs as possible decide a count."""
    generator = random.Random(seed)
    candidates = [
        _draw(netlist, generator, log_odds, spread, own[0] if own and spread > 1 else None)
        for log_odds in _LOG_ODDS
        for spread in _SPREADS
    ]
    length = min(netlist.stream.length, _ESL_TRIAL_LENGTH if netlist.has_esl else _TRIAL_LENGTH)
    short = replace(netlist.stream, length=length, inner_length=MIN_INNER_LENGTH)
    trial = replace(netlist, stream=short)
    decisive = [_decisive_inputs(trial, seed, candidate) for candidate in candidates]
    picked: list[list[int]] = []
    while len(picked) < most:
        best = max(range(len(candidates)), key=lambda i: len(decisive[i]))
        if len(picked) >= _FEWEST_SETS and not decisive[best]:
            break
        picked.append(candidates.pop(best))
        covered = decisive.pop(best)
        decisive = [inputs - covered for inputs in decisive]
    return picked


def extreme_parameters(netlist: Netlist, seed: int) -> list[int]:
    """Each parameter is 0, its largest value, or random. A threshold is then never or always."""
    generator = random.Random(seed)
    tops = [min((1 << width) - 1, 1 << 64) for width in netlist.parameter_widths]
    values = [generator.choice([0, top, *[generator.randint(0, top)] * 2]) for top in tops]
    return _ordered(netlist, values)


def _draw(
    netlist: Netlist,
    generator: random.Random,
    log_odds: float,
    spread: float,
    words: Sequence[int] | None,
) -> list[int]:
    """Random thresholds. The other parameters are those of `words`, or random as well."""
    values = list(words or (generator.getrandbits(min(w, 64)) for w in netlist.parameter_widths))
    for node in netlist.nodes:
        for address in node.edges if node.op in SOURCE_OPS else ():
            odds = math.exp(log_odds + generator.uniform(-spread, spread))
            share = odds / (1 + odds) if len(node.edges) == 1 else generator.random()
            bits = min(netlist.parameter_widths[address], 64)
            values[address] = int(share * (1 << bits))
    return _ordered(netlist, values)


def _ordered(netlist: Netlist, values: list[int]) -> list[int]:
    """Sorts each list of edges. Lists that overlap are sorted as one."""
    linked = {address for node in netlist.nodes for address in node.edges[1:]}
    start = 0
    for stop in range(1, len(values) + 1):
        if stop not in linked:
            values[start:stop] = sorted(values[start:stop])
            start = stop
    return values


def _decisive_inputs(
    netlist: Netlist, seed: int, parameters: Sequence[int]
) -> set[tuple[int, int]]:
    """The (node, place) of each input bit that, in some sample, is on a live path to a counter.

    The place _TWO_SET stands for a live gate with just two inputs set, which tells OR from XOR.
    """
    nodes = netlist.nodes
    words = GoldenEngine(netlist).words(seed, parameters, range(1))
    seen: list[NDArray[np.bool_]] = [np.zeros(netlist.stream.length, dtype=bool) for _ in nodes]
    for counter in netlist.counters:
        seen[counter.when][:] = True
        if counter.word is not None:
            seen[counter.word] |= words[counter.when] == 1
    decisive = set()
    for index, node in reversed(list(enumerate(nodes))):
        if not seen[index].any():
            continue
        inputs, widths = [words[i] for i in node.inputs], [nodes[i].width for i in node.inputs]
        if set(widths) == {1} and (seen[index] & (sum(inputs) == 2)).any():
            decisive.add((index, _TWO_SET))
        for place, feeder in enumerate(node.inputs):
            live = seen[index]
            if widths[place] == 1 and node.op not in ESL_OPS:
                flipped = [*inputs[:place], inputs[place] ^ np.uint64(1), *inputs[place + 1 :]]
                live = live & (evaluate(node, flipped, widths, parameters) != words[index])
            if live.any():
                decisive.add((index, place))
                seen[feeder] |= live
    return decisive
