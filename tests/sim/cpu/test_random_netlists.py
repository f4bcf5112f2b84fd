"""Every kind of node, on every target, against the golden model."""

import random

import pytest

from faultstream_hdl.stream import GENERATORS, Stream
from faultstream_sim.cpu.passes import schedule
from tests.support.netlists import random_netlist

pytestmark = pytest.mark.slow


def awkward_spans(netlist):
    last = netlist.max_blocks
    return [range(2), range(0), range(5, 200, 64), range(last - 3, last, 2), range(9, 10, 1 << 70)]


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("bits", [6, 7, 8, 9, 10, 13, 16])
def test_gates(matches_golden, target, generator, bits):
    netlist, draw = random_netlist(bits, Stream(1 << bits, generator), gates=40)
    seed = random.Random(bits).getrandbits(64)
    spans = awkward_spans(netlist)
    matches_golden(netlist, draw(), draw(), target=target, threads=2, spans=spans, seed=seed)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("bits", [6, 7, 9, 13])
def test_words(matches_golden, target, generator, bits):
    netlist, draw = random_netlist(bits + len(generator), Stream(1 << bits, generator), words=70)
    spans = awkward_spans(netlist)
    matches_golden(netlist, draw(), draw(), target=target, threads=1 + bits % 2, spans=spans)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("inner_length", [16, 128, 2048])
def test_esl(matches_golden, target, generator, inner_length):
    netlist, draw = random_netlist(3, Stream(128, generator, inner_length), words=2, esl=True)
    spans = [range(1), range(netlist.max_blocks - 1, netlist.max_blocks)]
    matches_golden(netlist, draw(), target=target, threads=2, spans=spans, seed=(1 << 64) - 1)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("piece_nodes", [1, 7])
def test_small_pieces_and_tiles(matches_golden, monkeypatch, generator, piece_nodes):
    """What only a large netlist would reach: values pass through scratch memory, tile by tile."""
    monkeypatch.setattr(schedule, "_PIECE_NODES", piece_nodes)
    monkeypatch.setattr(schedule, "_SMALL_SCRATCH", 0)
    monkeypatch.setattr(schedule, "_LARGE_SCRATCH", 0)
    stream, esl = Stream(2048, generator, 16), piece_nodes > 1
    netlist, draw = random_netlist(100 + piece_nodes, stream, gates=60, words=120, esl=esl)
    matches_golden(netlist, draw(), draw())
