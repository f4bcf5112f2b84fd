"""`verify_core` must fail when the Verilog is wrong."""

import re

import pytest

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.gateware.core import Core
from faultstream_hdl.gateware.verilog import to_verilog
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from faultstream_sim.golden import GoldenEngine
from faultstream_sim.stimuli import exercising_parameters, extreme_parameters
from faultstream_sim.testbench import verify_core
from faultstream_sim.toolchain import MissingTool, verilator_environment
from tests.support.netlists import random_netlist

RARE = [(1 << 64) // 10**9] * 4


def small_tree():
    b = NetlistBuilder()
    w, x, y, z = (b.below(source, b.thresholds()) for source in range(4))
    b.count_ones(b.and_([w, x, b.or_([y, z])]))
    return b.finish(Stream(64))


@pytest.mark.slow
def test_one_changed_gate_fails_though_the_model_never_reaches_it(capfd):
    netlist = small_tree()
    verilog = to_verilog(Core(netlist), "faultstream_core")
    gate = next(index for index, node in enumerate(netlist.nodes) if node.op is Op.OR)
    changed, changes = re.subn(rf"(assign node_{gate} = \w+) \|", r"\1 ^", verilog)
    assert changes == 1

    assert verify_core(netlist, [RARE], lanes=1, verilog=verilog).passed
    verdict = verify_core(netlist, [RARE], lanes=1, verilog=changed)
    assert not verdict.passed and 0 < verdict.failures < verdict.tests
    assert "own_parameters passed" in verdict.log
    assert "but the golden model has" in verdict.log
    assert capfd.readouterr().out == ""


@pytest.mark.slow
def test_a_core_that_never_answers_fails():
    netlist = small_tree()
    verilog = to_verilog(Core(netlist), "faultstream_core")
    silent = verilog.replace("counts__valid <= ", "counts__valid <= 1'h0 & ")
    assert silent != verilog
    verdict = verify_core(netlist, [RARE], lanes=1, verilog=silent)
    assert verdict.failures == verdict.tests > 0
    assert "overdue" in verdict.log


@pytest.mark.slow
def test_verilog_that_does_not_build_fails():
    verdict = verify_core(small_tree(), [RARE], lanes=1, verilog="module faultstream_core(;")
    assert (verdict.passed, verdict.tests) == (False, 0)
    assert "did not build" in verdict.log


def test_bad_arguments_are_refused_before_any_build():
    with pytest.raises(ValueError, match="4 parameters, not 1"):
        verify_core(small_tree(), [[0]], lanes=1)
    with pytest.raises(ValueError, match="the seed must be"):
        verify_core(small_tree(), [RARE], lanes=1, seed=-1)
    with pytest.raises(ValueError, match="shorter length and inner length"):
        verify_core(random_netlist(0, Stream(), words=1, esl=True)[0], [], lanes=1)


@pytest.mark.slow
def test_stimuli_reach_both_a_wide_and_and_a_wide_or():
    b = NetlistBuilder()
    bits = [b.below(source, b.thresholds()) for source in range(40)]
    b.count_ones(b.and_(bits))
    b.count_ones(b.not_(b.or_(bits)))
    netlist = b.finish(Stream(1024))
    sets = exercising_parameters(netlist, [], seed=0, most=5)
    counts = sum(GoldenEngine(netlist).count(0, parameters, [range(1)])[0] for parameters in sets)
    assert counts.all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_stimuli_are_valid_parameters(seed):
    netlist, draw = random_netlist(seed, Stream(64, inner_length=16), words=20, esl=seed == 0)
    sets = exercising_parameters(netlist, [draw()], seed, most=3)
    for parameters in [*sets, extreme_parameters(netlist, seed)]:
        netlist.check_parameters(parameters)


def test_a_missing_compiler_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MissingTool, match=r"needs .*\+\+ and make and perl; install"):
        verilator_environment()


@pytest.mark.parametrize(
    ("installed", "message"), [(None, "was not found"), ("5.006", "5.006, but 5.036 or later")]
)
def test_a_missing_or_old_verilator_is_named(monkeypatch, tmp_path, installed, message):
    if installed:
        (tmp_path / "verilator").write_text(f"#!/bin/sh\necho Verilator {installed} 2023-01-22\n")
        (tmp_path / "verilator").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("faultstream_sim.toolchain.find_spec", lambda name: None)
    with pytest.raises(MissingTool, match=rf"{message}.*faultstream\[sim\]"):
        verilator_environment()
