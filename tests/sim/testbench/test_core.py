"""The whole core under Verilator: stalls, resets, new seeds and new parameters."""

import random
from itertools import pairwise

import pytest

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from faultstream_sim.golden import GoldenEngine
from faultstream_sim.golden.streams import uniforms
from faultstream_sim.testbench import verify_core
from tests.support.netlists import random_netlist

pytestmark = pytest.mark.slow


def assert_verifies(netlist, parameter_sets, **options):
    verdict = verify_core(netlist, parameter_sets, **options)
    assert verdict.passed, verdict.log
    assert (verdict.tests, verdict.failures) == (6, 0)


@pytest.mark.parametrize(
    ("generator", "length", "lanes", "sources", "words"),
    [
        ("permutation", 256, 1, "ring", 4),
        ("permutation", 64, 1, "rank", 40),
        ("permutation", 2048, 8, "ring", 0),
        ("permutation", 128, 8, "rank", 0),
        ("copies", 512, 2, "ring", 4),
        ("permutation", 64, 64, "ring", 0),
        ("lfsr", 512, 1, "auto", 6),
        ("lfsr", 64, 8, "auto", 6),
        ("lfsr", 8192, 32, "auto", 0),
    ],
)
def test_random_netlist(generator, length, lanes, sources, words):
    netlist, draw = random_netlist(length + lanes, Stream(length, generator), words=words)
    assert_verifies(netlist, [draw()], lanes=lanes, sources=sources, seed=length)


def test_32_lanes_without_rings_and_with_words():
    b = NetlistBuilder()
    level = b.choice(0, b.thresholds(2), b.parameters(3, 3))
    b.count_histogram(level, 5, when=b.below(1, b.thresholds()))
    b.count_sum(b.uniform(1, 12))
    assert_verifies(b.finish(Stream(128)), [], lanes=32, sources="rank")


@pytest.mark.parametrize(("generator", "lanes"), [("permutation", 8), ("lfsr", 1)])
def test_esl(generator, lanes):
    b = NetlistBuilder()
    level = b.choice(0, b.thresholds(2), b.parameters(3, 16))
    words = [b.uniform(1, 16), b.uniform(2, 16), level, b.parameter(b.parameters(1, 16))]
    ops = [Op.ESL_ADD, Op.ESL_MIN, Op.ESL_HARMONIC, Op.ESL_DIVIDE, Op.ESL_MULTIPLY]
    for turn, op in enumerate(ops[:3] if generator == "permutation" else ops[3:]):
        # Each node feeds the next, through an operator that takes some clocks.
        result = b.esl(
            op, words, 10 + 6 * turn, b.parameters(5 + turn, 17), b.parameters(6 + turn, 16)
        )
        words = [b.max(result, level), *words[:3]]
        b.count_sum(result, when=b.below(1, b.thresholds()) if turn else None)
    assert_verifies(b.finish(Stream(64, generator, inner_length=16)), [], lanes=lanes)


def test_every_operator_at_the_sizes_where_its_circuit_changes():
    b, pick = NetlistBuilder(), random.Random(1)
    bits = [b.below(source % 4, b.thresholds()) for source in range(18)]
    wide = [b.uniform(source, 62) for source in (4, 5)]

    def word(width, which=0):
        # Small words must be common too, for shifts and leading zeros.
        return b.slice(
            b.shift_right(wide[which], b.slice(wide[1 - which], 56, 2)), 62 - width, width
        )

    made = [
        b.and_([]),
        b.or_([]),
        b.xor(bits),
        b.or_(map(b.and_, pairwise(bits))),
    ]
    made += [b.atleast(count // 2, bits[:count]) for count in (6, 7, 18)]
    for width in (1, 8, 9, 19, 32):
        x, y = word(width), word(width, 1)
        made += [b.add(x, y), b.add(x, y, width), b.subtract(x, y), b.min(x, y), b.max(x, y)]
        made += [b.multiply(x, y, width - 1, width), b.leading_zeros(x), b.compare(x, y)]
    made += [b.leading_zeros(b.shift_right(wide[0], word(6, 1))), b.multiply(word(55), word(9), 33)]
    for by in (3, 4, 7):
        made += [b.shift_left(word(20), word(by, 1), 62), b.shift_right(wide[0], word(by, 1))]
    for size in (1, 4, 5, 8, 11):
        made.append(b.table(word(3), b.parameters(size, 7)))
    for edges in (1, 15, 16, 21, 31):
        made.append(b.bin(word(9), b.parameters(edges, pick.choice([9, 10]))))
    for states in (2, 5, 18, 40):
        made.append(b.choice(4, b.thresholds(states - 1), b.parameters(states, 6)))
    for count in (0, 1, 6):
        made.append(b.dot(bits[:count], b.parameters(count + 1, 9)))
    for op in (Op.MVSO, Op.MVUO):
        for count in (1, 5):
            made.append(b.filter(op, [(bits[i], word(6 + i, i % 2)) for i in range(count)]))
    late = word(9)
    for _ in range(18):
        late = b.subtract(b.add(late, bits[0]), bits[1])
        late = b.slice(late, 0, 9)
    made.append(b.min(late, word(9, 1)))

    for node in made:
        for start in range(0, b.width(node), 32):
            b.count_sum(b.slice(node, start, min(32, b.width(node) - start)))
    for width, bins in ((1, 1), (2, 4), (2, 7), (4, 5)):
        b.count_histogram(word(width), bins)
    assert_verifies(b.finish(Stream(64)), [], lanes=2)


@pytest.mark.parametrize("generator", ["permutation", "lfsr"])
def test_the_last_bit_of_a_threshold_counts(generator):
    """So no probability is rounded away. With permutations, only source 0 is a ring."""
    b = NetlistBuilder()
    for source in (0, 1):
        b.count_ones(b.below(source, b.thresholds()))
    b.count_sum(b.uniform(1, 4))
    netlist = b.finish(Stream(2048, generator))
    least = [int(uniforms(generator, 2048, 0, source, range(3)).min()) for source in (0, 1)]
    sets = [least, [u + 1 for u in least], [0, 0], [1 << 64] * 2]
    counts = [GoldenEngine(netlist).count(0, p, [range(3)])[0, :2].tolist() for p in sets]
    assert counts == [[0, 0], [1, 1], [0, 0], [3 * 2048] * 2]
    assert_verifies(netlist, sets, lanes=2)


def test_a_netlist_without_sources_or_parameters():
    b = NetlistBuilder()
    b.count_ones(b.true)
    assert_verifies(b.finish(Stream(64)), [[]], lanes=4)
