"""The whole top level behind a pseudo-terminal, through pyserial and the real driver."""

import os
import signal
import threading
from contextlib import ExitStack, closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultstream
from faultstream.hardware.board import Boards, share_out
from faultstream.hardware.virtual import virtual_board
from faultstream_sim.cpu import CpuEngine
from tests.support.circuits import circuit, counts_of

AGEING_SYSTEM = """
time: [10, 400, 2000]
system: series(parallel(a, b), c)
demand: 2
components:
  a: {states: [[2, exp(-1e-3 * t)], [0, 1 - exp(-1e-3 * t)]]}
  b: {states: [[2, 0.5 * exp(-2e-3 * t)], [1, 0.5], [0, 0.5 - 0.5 * exp(-2e-3 * t)]]}
  c: {states: [[3, 0.9], [1, 0.1]]}
"""
LENGTH = 256


def agree(model, ports, **options):
    on_board = faultstream.run(model, backend="board", port=ports, **options)
    on_cpu = faultstream.run(model, length=LENGTH, **options)
    assert counts_of(on_board) == counts_of(on_cpu)
    assert on_board.circuit["length"] == LENGTH
    return counts_of(on_board)


@pytest.fixture(scope="module")
def pumps(examples):
    """The model, its circuit, and the ports of two boards that hold it."""
    model = examples / "pumps.yaml"
    lowered = circuit(model, length=LENGTH)
    with ExitStack() as stack:
        boards = [virtual_board(lowered.netlist, lanes=lanes) for lanes in (1, 4)]
        yield model, lowered, list(map(stack.enter_context, boards))


@pytest.mark.slow
def test_a_crisp_tree_and_then_other_probabilities(pumps, tmp_path):
    model, _, ports = pumps
    changed = tmp_path / "changed.yaml"
    changed.write_text(model.read_text().replace("0.03", "0.2"))
    counts = [agree(file, ports[1], samples=1e5, seed=3) for file in (model, changed)]
    assert counts[0] != counts[1]


@pytest.mark.slow
def test_a_run_that_stops_by_itself_on_two_boards(pumps):
    model, _, ports = pumps
    agree(model, ports, rel_error=0.1, rare="off")


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [4, 64])
def test_copies(examples, lanes):
    model, options = examples / "pumps.yaml", {"samples": 1e5, "rare": "off"}
    stream = {"generator": "copies", "length": 2048}
    with virtual_board(circuit(model, **stream).netlist, board="ulx3s-85f", lanes=lanes) as port:
        on_board = faultstream.run(model, backend="board", port=port, **options)
    golden = faultstream.run(model, backend="golden", **stream, **options)
    assert counts_of(on_board) == counts_of(golden)


@pytest.mark.slow
def test_a_fuzzy_tree(examples):
    model = examples / "radiation.yaml"
    with virtual_board(circuit(model, length=LENGTH).netlist, lanes=2) as port:
        agree(model, port, samples=2048, alphas=[0, 0.5, 1])


@pytest.mark.slow
def test_a_time_sweep_of_a_multi_state_system(tmp_path):
    model = tmp_path / "ageing.yaml"
    model.write_text(AGEING_SYSTEM)
    with virtual_board(circuit(model, length=LENGTH).netlist, board="ulx3s-85f", lanes=2) as port:
        agree(model, port, samples=4096)
        agree(model, port, samples=4096, time=[1, 50], demand=1)


@pytest.mark.slow
def test_another_model_is_refused(pumps, examples):
    with pytest.raises(faultstream.FaultstreamError, match="wrong bitstream"):
        faultstream.run(examples / "radiation.yaml", backend="board", port=pumps[2], samples=1)


@pytest.mark.slow
def test_ctrl_c_stops_every_board_and_the_ports_stay_good(pumps):
    _, lowered, ports = pumps
    netlist, parameters = lowered.netlist, lowered.settings[0].parameters
    with closing(Boards(ports)) as boards, closing(CpuEngine(netlist)) as cpu:
        with closing(boards.engine(netlist)) as engine, pytest.raises(KeyboardInterrupt):
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
            engine.count(0, parameters, [range(2**23)] * 64)
        call = 1, parameters, [range(40), range(0), range(5, 900, 7)]
        counts = boards.engine(netlist).count(*call)
        assert counts.dtype == cpu.count(*call).dtype
        assert counts.tolist() == cpu.count(*call).tolist()


@pytest.mark.slow
@given(
    st.lists(st.builds(range, st.integers(0, 50), st.integers(0, 99), st.integers(1, 9))),
    st.lists(st.sampled_from([0, 1e6, 3e6, 3.2e9]), min_size=1, max_size=4),
)
def test_every_block_goes_to_exactly_one_board(spans, speeds):
    shares = share_out(spans, speeds)
    for row, span in enumerate(spans):
        assert [block for share in shares for block in share[row]] == list(span)


def test_a_faster_board_gets_more():
    shares = share_out([range(j, 6400, 64) for j in range(64)], [1e6, 3e6])
    assert [sum(map(len, share)) for share in shares] == [1600, 4800]
