"""The sizes and values at which a node's code changes its method."""

import random

import pytest

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import ESL_OPS, ESL_SOURCES
from faultstream_hdl.stream import GENERATORS, Stream
from faultstream_sim.golden.streams import source_number, uniforms

HALF = 1 << 63


def events(builder, count):
    return [builder.below(source, builder.thresholds()) for source in range(count)]


def count_whole(builder, word):
    for start in range(0, builder.width(word), 32):
        builder.count_sum(builder.slice(word, start, min(32, builder.width(word) - start)))


def numbers(seed, netlist):
    draw = random.Random(seed)
    return [draw.getrandbits(min(width, 64)) for width in netlist.parameter_widths]


@pytest.mark.slow
@pytest.mark.parametrize("generator", GENERATORS)
def test_never_and_always(matches_golden, target, generator):
    builder = NetlistBuilder()
    for event in events(builder, 4):
        builder.count_ones(event)
    netlist = builder.finish(Stream(1024, generator))
    counts = matches_golden(netlist, [0, 1 << 64, 1, (1 << 64) - 1], target=target)
    assert counts.tolist() == [[0, 2048, 0, 2048]]


@pytest.mark.slow
@pytest.mark.parametrize("generator", GENERATORS)
def test_a_threshold_is_exact_to_its_last_bit(matches_golden, target, generator):
    builder = NetlistBuilder()
    builder.count_ones(*events(builder, 1))
    netlist = builder.finish(Stream(256, generator))
    ring = netlist.copy_stream
    least = int(uniforms(ring.generator, ring.length, 7, 0, [0]).min())
    for hits in (0, 1):
        counts = matches_golden(netlist, [least + hits], target=target, spans=[range(1)])
        assert counts == hits * netlist.copies


@pytest.mark.slow
def test_one_in_a_billion_sets_the_patched_bit(matches_golden, target):
    length, threshold = 1 << 13, round(1e-9 * 2**64)
    builder = NetlistBuilder()
    builder.count_ones(*events(builder, 1))
    fixed = source_number(7, 0, range(1_000_000)) & (1 << 51) - 1
    block = int(fixed.argmin())
    assert fixed[block] < threshold
    spans = [range(b, b + 1) for b in (block - 1, block, block + 1)]
    counts = matches_golden(builder.finish(Stream(length)), [threshold], target=target, spans=spans)
    assert counts.tolist() == [[0], [1], [0]]


def test_every_vote(matches_golden):
    builder = NetlistBuilder()
    bits = events(builder, 21)
    for n in (3, 4, 9, 10, 16, 21):
        for k in range(2, n):
            builder.count_ones(builder.atleast(k, bits[:n]))
    builder.count_ones(builder.atleast(7, bits[:4] * 3))
    matches_golden(builder.finish(Stream(512)), *([p << 61] * 21 for p in (1, 4, 7)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_wide_gates_that_share_inputs(matches_golden, seed):
    draw, builder = random.Random(seed), NetlistBuilder()
    bits = events(builder, 30)
    ors, ands = bits[:], [builder.not_(bit) for bit in bits]
    for _ in range(60):
        ors.append(builder.or_(draw.sample(ors, draw.randint(2, 12))))
        ands.append(builder.and_(draw.sample(ands, draw.randint(2, 12))))
        ors.append(builder.and_(draw.sample(ors, 2)))
    for bit in draw.sample(ors + ands, 60):
        builder.count_ones(bit)
    matches_golden(builder.finish(Stream(1024)), [1 << 58] * 30)


@pytest.mark.slow
def test_a_chain_of_ten_thousand_gates(matches_golden):
    builder = NetlistBuilder()
    bits = events(builder, 23)
    top = bits[0]
    for i in range(10_000):
        top = (builder.and_, builder.xor, builder.or_, builder.xor)[i % 4]([top, bits[i % 23]])
    builder.count_ones(top)
    matches_golden(builder.finish(Stream(128)), [HALF] * 23)


@pytest.mark.slow
@pytest.mark.parametrize("width", [7, 16, 32, 40])
def test_tables_and_bins_of_every_size(matches_golden, target, width):
    builder = NetlistBuilder()
    edge_lists = []
    for size in (2, 3, 8, 16, 17, 33, 64, 100, 129, 300, 1100):
        index = builder.uniform(0, size.bit_length())
        count_whole(builder, builder.table(index, builder.parameters(size, width)))
        if size in (3, 16, 100, 300):
            edge_lists.append(builder.parameters(size, width))
            count_whole(builder, builder.bin(builder.uniform(1, width), edge_lists[-1]))
    netlist = builder.finish(Stream(1024))
    parameters = numbers(width, netlist)
    for edges in edge_lists:
        parameters[edges.start : edges.stop] = sorted(parameters[edges.start : edges.stop])
    matches_golden(netlist, parameters, target=target)


@pytest.mark.slow
@pytest.mark.parametrize("width", [4, 8, 16, 31, 32])
def test_arithmetic_that_fills_its_lanes(matches_golden, target, width):
    builder = NetlistBuilder()
    a, b, by = builder.uniform(0, width), builder.uniform(1, width), builder.uniform(2, 6)
    words = [
        builder.add(a, b, width),
        builder.add(a, b, width - 1),
        builder.subtract(a, b),
        builder.multiply(a, b, width, width),
        builder.multiply(a, b, width, width - 1),
        builder.multiply(a, b, width - 2, width),
        builder.multiply(a, builder.parameter(builder.parameters(1, width)), width),
        builder.shift_left(a, by),
        builder.leading_zeros(builder.shift_right(a, by)),
    ]
    for word in words:
        builder.count_sum(word)
    netlist = builder.finish(Stream(1024))
    matches_golden(netlist, numbers(0, netlist), target=target)


def test_the_largest_sums(matches_golden, target):
    builder = NetlistBuilder()
    for width in (1, 8, 16, 32):
        builder.count_sum(builder.parameter(builder.parameters(1, width)))
    parameters = [1, 255, 65535, (1 << 32) - 1]
    counts = matches_golden(builder.finish(Stream(1 << 16)), parameters, target=target)
    assert counts.tolist() == [[value << 17 for value in parameters]]


@pytest.mark.slow
@pytest.mark.parametrize(("inputs", "width"), [(0, 5), (1, 1), (301, 8), (64, 12), (9, 40)])
def test_dot(matches_golden, target, inputs, width):
    builder = NetlistBuilder()
    count_whole(
        builder, builder.dot(events(builder, inputs), builder.parameters(inputs + 1, width))
    )
    netlist = builder.finish(Stream(2048))
    extremes = ([HALF] * inputs + [weight] * (inputs + 1) for weight in (0, (1 << width) - 1))
    matches_golden(netlist, numbers(0, netlist), *extremes, target=target)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 7, 10, 33])
def test_histograms_of_few_and_of_most_samples(matches_golden, target, width):
    builder = NetlistBuilder()
    (when,) = events(builder, 1)
    word = builder.extend(builder.uniform(1, min(width, 10)), width)
    for bins in (1, 9, 128, 300, 700):
        builder.count_histogram(word, bins, when)
    thresholds = ([threshold] for threshold in (0, 1 << 55, HALF, 1 << 64))
    matches_golden(builder.finish(Stream(8192)), *thresholds, target=target)


@pytest.mark.slow
@pytest.mark.parametrize("generator", GENERATORS)
def test_esl_ratios_to_the_last_bit(matches_golden, generator):
    """The levels are dense, and the operands tie, vanish and saturate."""
    builder = NetlistBuilder()
    operands = [builder.parameter(builder.parameters(1, 17)) for _ in range(4)]
    edges, levels = builder.parameters(2000, 24), builder.parameters(2001, 11)
    for i, op in enumerate(sorted(ESL_OPS)):
        builder.count_sum(builder.esl(op, operands, i * ESL_SOURCES, edges, levels))
    tables = [*range(0, 1999 * 70, 70), (1 << 24) - 1, *range(2001)]
    cases = [[20_000, 50_000] * 2, [0] * 4, [9, 0, 1 << 16, 3], [100_000, 65_535, 30_000, 1 << 16]]
    matches_golden(builder.finish(Stream(64, generator, 512)), *(case + tables for case in cases))


@pytest.mark.slow
def test_histograms_that_share_a_word(matches_golden, target):
    """Sparse and dense ones alternate, and most bins stay empty."""
    builder = NetlistBuilder()
    whens = events(builder, 4)
    offset = builder.parameter(builder.parameters(1, 18))
    words = [builder.add(builder.uniform(source, 3), offset) for source in (8, 9)]
    for word, bins in [(words[0], 64), (words[0], 30), (words[1], 64)]:
        for when in whens:
            builder.count_histogram(word, bins, when)
    thresholds = [1 << 54, HALF, 0, 1 << 64]
    parameter_sets = ([*thresholds, offset] for offset in (0, 27, 60, 200_000))
    matches_golden(builder.finish(Stream(2048)), *parameter_sets, target=target)
