"""The definition of the copies generator."""

from itertools import combinations, product

import numpy as np
import pytest

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.copies import MAX_DELAY, delays, shared_nodes
from faultstream_hdl.stream import Stream
from faultstream_sim.golden import GoldenEngine, streams

STREAM = Stream(512, "copies")


def tree(events, top):
    b = NetlistBuilder()
    b.count_ones(top(b, [b.below(source, b.thresholds()) for source in range(events)]))
    return b.finish(STREAM)


def test_the_mean_over_all_offsets_is_exact_even_unshuffled(monkeypatch):
    offsets = np.array(list(product(range(64), repeat=2)), dtype=np.uint64)
    monkeypatch.setattr(streams, "ranks", lambda *_: np.arange(64, dtype=np.uint64)[None])
    monkeypatch.setattr(streams, "source_number", lambda _, s, block: offsets[block, s] << 58)
    both = tree(2, NetlistBuilder.and_)
    counts = GoldenEngine(both).count(0, [5 << 58, 23 << 58], [range(len(offsets))])
    assert counts.item() / (len(offsets) * STREAM.length) == 5 / 64 * 23 / 64


@pytest.mark.parametrize("pair", [(0, 1), (17, 40), (35, 99), (62, 63), (98, 99)])
def test_no_two_copies_repeat_a_cut_set_of_two(pair):
    def top(b, bits):
        return b.or_([b.and_(bits[i] for i in pair), b.atleast(3, bits)])

    first, second = map(delays(tree(100, top)).get, pair)
    assert len({a - b for a, b in zip(first, second, strict=True)}) == STREAM.copies


def test_copies_seldom_repeat_any_pair():
    lags = np.array(list(delays(tree(300, NetlistBuilder.or_)).values()))
    assert 0 <= lags.min() < lags.max() == MAX_DELAY
    apart = np.array([a - b for a, b in combinations(lags, 2)])
    repeats = (apart[:, :, None] == apart[:, None, :]).sum(axis=(1, 2))
    assert STREAM.copies**2 / repeats.mean() > 6


def test_what_depends_on_one_source_is_shared():
    b = NetlistBuilder()
    scale = b.parameter(b.parameters(1, 8))
    lives = [b.multiply(b.uniform(source, 8), scale) for source in (4, 9)]
    b.count_sum(b.min(*lives))
    netlist = b.finish(STREAM)
    (counter,), shared = netlist.counters, shared_nodes(netlist)
    assert counter.word not in shared
    assert [shared[i] for i in netlist.nodes[counter.word].inputs] == [4, 9]
