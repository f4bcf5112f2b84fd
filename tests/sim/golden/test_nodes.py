"""The golden model's NumPy against the same definitions in Python's unbounded integers."""

import functools
import operator

import pytest

from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from faultstream_sim.golden import GoldenEngine
from faultstream_sim.golden.streams import uniforms
from tests.support.netlists import random_netlist


def expected_word(node, x, widths, u, parameters):
    edges, values = ([parameters[a] for a in span] for span in (node.edges, node.values))
    top = 2**node.width - 1
    valid = [word for ok, word in zip(x[::2], x[1::2], strict=False) if ok]
    return {
        Op.BELOW: lambda: u < edges[0],
        Op.CHOICE: lambda: values[sum(edge <= u for edge in edges)],
        Op.UNIFORM: lambda: u >> (64 - node.width),
        Op.NOT: lambda: not x[0],
        Op.AND: lambda: all(x),
        Op.OR: lambda: any(x),
        Op.XOR: lambda: sum(x) % 2,
        Op.ATLEAST: lambda: sum(x) >= node.amount,
        Op.SELECT: lambda: x[1] if x[0] else x[2],
        Op.PARAMETER: lambda: values[0],
        Op.ADD: lambda: min(sum(x), top),
        Op.SUBTRACT: lambda: max(x[0] - x[1], 0),
        Op.MULTIPLY: lambda: min(x[0] * x[1] // 2**node.amount, top),
        Op.MIN: lambda: min(x),
        Op.MAX: lambda: max(x),
        Op.COMPARE: lambda: x[0] >= x[1],
        Op.TABLE: lambda: values[min(x[0], len(values) - 1)],
        Op.BIN: lambda: sum(edge <= x[0] for edge in edges),
        Op.DOT: lambda: sum(map(operator.mul, [1, *x], values)) % (top + 1),
        Op.LEADING_ZEROS: lambda: widths[0] - x[0].bit_length(),
        Op.SHIFT_LEFT: lambda: x[0] * 2 ** x[1] % (top + 1),
        Op.SHIFT_RIGHT: lambda: x[0] // 2 ** x[1],
        Op.SLICE: lambda: x[0] // 2**node.amount % (top + 1),
        Op.CONCAT: lambda: int(
            "".join(f"{w:0{n}b}" for w, n in [*zip(x, widths, strict=True)][::-1]), 2
        ),
        Op.MVSO: lambda: min(valid, default=top),
        Op.MVUO: lambda: functools.reduce(operator.or_, valid, 0),
    }[node.op]()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_words_and_counts(seed):
    netlist, draw = random_netlist(seed, Stream(64), words=40)
    parameters, words = draw(), []
    for node in netlist.nodes:
        widths = [netlist.nodes[i].width for i in node.inputs]
        numbers = uniforms("permutation", 64, seed, node.source, 3)[0].tolist()
        words.append(
            [
                int(expected_word(node, [words[i][n] for i in node.inputs], widths, u, parameters))
                for n, u in enumerate(numbers)
            ]
        )
    counts = []
    for counter in netlist.counters:
        counted = words[counter.when if counter.word is None else counter.word]
        kept = [word for word, on in zip(counted, words[counter.when], strict=True) if on]
        bins = [min(word, counter.size - 1) for word in kept]
        counts += [bins.count(j) for j in range(counter.bins)] if counter.bins else [sum(kept)]
    engine = GoldenEngine(netlist)
    assert [word.tolist() for word in engine.words(seed, parameters, range(3, 4))] == words
    assert engine.count(seed, parameters, [range(3, 4)]).tolist() == [counts]
