"""Threads, caches, interrupts and refusals."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import llvmlite.binding as llvm
import numpy as np
import pytest

from faultstream_hdl.stream import Stream
from faultstream_sim.cpu import CpuEngine, codegen, compile_count, instruction_set
from faultstream_sim.cpu.targets import Target, find_target, target_machine
from faultstream_sim.golden import GoldenEngine
from tests.support.netlists import random_netlist


@pytest.fixture(scope="module")
def circuit():
    netlist, draw = random_netlist(1, Stream(256), words=10)
    return netlist, draw()


@pytest.mark.slow
@pytest.mark.parametrize("threads", [2, 5])
def test_threads_split_one_long_span(circuit, threads):
    netlist, parameters = circuit
    with closing(CpuEngine(netlist, 1)) as one, closing(CpuEngine(netlist, threads)) as many:
        whole = many.count(3, parameters, [range(100_003)])
        batches = one.count(3, parameters, [range(j, 100_003, 64) for j in range(64)])
    np.testing.assert_array_equal(whole[0], batches.sum(axis=0))


def test_callers_share_an_engine_with_changing_seeds(circuit):
    netlist, parameters = circuit
    seeds, spans = [0, 1, 2, 3, 4] * 20, [range(40), range(3, 9)]
    expected = {seed: GoldenEngine(netlist).count(seed, parameters, spans) for seed in set(seeds)}
    with closing(CpuEngine(netlist, 2)) as engine, ThreadPoolExecutor(4) as callers:
        results = list(callers.map(lambda seed: engine.count(seed, parameters, spans), seeds))
    np.testing.assert_array_equal(results, [expected[seed] for seed in seeds])


@pytest.mark.parametrize("spans", [[], [range(0)], [range(5, 5), range(0)]])
def test_no_blocks(matches_golden, circuit, spans):
    matches_golden(*circuit, spans=spans)


def test_a_circuit_is_compiled_once_for_each_stream():
    def compiles(stream):
        before = compile_count()
        CpuEngine(random_netlist(987, stream)[0]).close()
        return compile_count() - before

    assert [compiles(Stream(length)) for length in (64, 64, 128, 64)] == [1, 0, 1, 0]


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_a_run_of_days_and_leaves_no_counts_behind(circuit, threads):
    netlist, parameters = circuit
    main = threading.main_thread().ident
    with closing(CpuEngine(netlist, threads)) as engine:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.3, signal.pthread_kill, [main, signal.SIGINT]).start()
            engine.count(1, parameters, [range(1 << 23)] * 10_000)
        counts = engine.count(1, parameters, [range(3)])
    np.testing.assert_array_equal(counts, GoldenEngine(netlist).count(1, parameters, [range(3)]))


def test_refusals(circuit):
    netlist, parameters = circuit
    with pytest.raises(ValueError, match="at least 1"):
        CpuEngine(netlist, threads=0)
    with pytest.raises(ValueError, match="native, avx2, x86-64"):
        CpuEngine(netlist, target="z80")
    with closing(CpuEngine(netlist)) as engine:
        with pytest.raises(ValueError, match="parameter 0 is -1"):
            engine.count(0, [-1, *parameters[1:]], [range(1)])
        with pytest.raises(ValueError, match="stay below"):
            engine.count(0, parameters, [range(netlist.max_blocks, netlist.max_blocks + 1)])
        for seed in (-1, 1 << 64):
            with pytest.raises(ValueError, match="seed"):
                engine.count(seed, parameters, [range(1)])


def assembly(target):
    netlist, _ = random_netlist(2, Stream(512, inner_length=64), words=30, esl=True)
    module = llvm.parse_assembly(str(codegen.generate(netlist, target).module))
    module.verify()
    return target_machine(target).emit_assembly(module)


@pytest.mark.slow
def test_a_target_uses_its_own_registers(target):
    if not find_target(target).is_x86:
        pytest.skip("the register names are x86's")
    name = {"native": instruction_set(), "avx2": "AVX2", "x86-64": "SSE2"}[target]
    text = assembly(find_target(target))
    assert ("%zmm" in text) == (name == "AVX-512")
    assert ("%ymm" in text) == (name != "SSE2") or target == "native"


@pytest.mark.slow
def test_the_environment_can_switch_avx512_off(monkeypatch):
    if instruction_set() != "AVX-512":
        pytest.skip("this processor has no AVX-512")
    monkeypatch.setenv("FAULTSTREAM_NO_AVX512", "1")
    text = assembly(find_target.__wrapped__("native"))
    assert "%ymm" in text
    assert not any(word in text for word in ("%zmm", "%ymm16", "%k1", "vpternlog"))


@pytest.mark.slow
def test_the_code_compiles_for_arm():
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        llvm.Target.from_triple("aarch64-unknown-linux-gnu")
    except RuntimeError:
        pytest.skip("this llvmlite has no ARM back end")
    assert ".16b" in assembly(Target("aarch64-unknown-linux-gnu", "generic", frozenset()))
