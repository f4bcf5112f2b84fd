import subprocess
import sys

import pytest

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import MAX_SPAN_SAMPLES, Op
from faultstream_hdl.stream import Stream


def three_states(stream=None):
    builder = NetlistBuilder()
    builder.count_sum(builder.choice(0, builder.thresholds(2), builder.parameters(3, 4)))
    return builder.finish(stream or Stream())


def test_the_netlist_and_the_protocol_import_without_amaranth():
    code = "import sys, faultstream_hdl.builder, faultstream_hdl.protocol\n"
    code += "sys.exit('amaranth' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_equal_nodes_are_shared_and_dead_ones_dropped():
    builder = NetlistBuilder()
    a, b, c = (builder.below(source, builder.thresholds()) for source in range(3))
    assert builder.and_([a, b]) == builder.and_([b, a, b, builder.true])
    assert builder.or_([c, builder.not_(c)]) == builder.true
    assert builder.xor([a, b, a]) == b
    builder.count_ones(builder.and_([a, b]))
    netlist = builder.finish(Stream())
    assert [node.op for node in netlist.nodes] == [Op.BELOW, Op.BELOW, Op.AND]
    assert len(netlist.parameter_widths) == 3


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ([0, 1, 2, 3], "has 5 parameters, not 4"),
        ([0, 1, 2, 3, 16], "build the circuit again"),
        ([0, 2**64 + 1, 2, 3, 4], "parameter 1"),
        ([0, 1, -1, 3, 4], "parameter 2"),
        ([5, 4, 2, 3, 4], "must not descend"),
    ],
)
def test_parameters_that_do_not_fit_are_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        three_states().check_parameters(parameters)


def test_a_span_that_could_wrap_a_counter_or_repeat_a_block_is_refused():
    netlist = three_states(Stream(64))
    netlist.check_span(range(2**44 - MAX_SPAN_SAMPLES // 64, 2**44))
    for span in (range(MAX_SPAN_SAMPLES // 64 + 1), range(2**44, 2**44 + 1), range(-1, 1)):
        with pytest.raises(ValueError):
            netlist.check_span(span)
    assert netlist.max_blocks * 64 > 1e15


@pytest.mark.parametrize("length", [0, 32, 100, 2**17])
def test_a_bad_length_is_refused(length):
    with pytest.raises(ValueError, match="power of two from 64"):
        Stream(length)
