"""The cache of compiled simulations."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from faultstream_sim.verilator import library
from faultstream_sim.verilator.library import TOP_MODULE, CompileError, compile_design
from faultstream_sim.verilator.simulation import Simulation


def adder(amount):
    return f"""
    module {TOP_MODULE}(input clk, rst, rx__valid, tx__ready, input [7:0] rx__payload,
                        output rx__ready, tx__valid, output [7:0] tx__payload);
      assign {{rx__ready, tx__valid}} = {{tx__ready, rx__valid}};
      assign tx__payload = rx__payload + 8'd{amount};
    endmodule
    """


def through(path, data):
    with closing(Simulation(path)) as simulation:
        simulation.write(data)
        return simulation.read()


@pytest.mark.slow
def test_it_survives_a_race_keeps_designs_apart_and_forgets_old_ones(tmp_path, monkeypatch):
    cache = tmp_path / "a cache"
    cache.mkdir()
    monkeypatch.setattr(library, "_cache", lambda: cache)
    (cache / "old.so").touch()
    os.utime(cache / "old.so", (0, 0))
    with ThreadPoolExecutor() as pool:
        (first,) = set(pool.map(compile_design, [adder(1)] * 2))
    second = compile_design(adder(2))
    assert (through(first, b"abc"), through(second, b"abc")) == (b"bcd", b"cde")

    with pytest.raises(CompileError, match="verilator failed"):
        compile_design("module")
    assert sorted(path.suffix for path in cache.iterdir()) == [".o", ".so", ".so"]

    inode = first.stat().st_ino
    assert compile_design(adder(1)).stat().st_ino == inode


def test_a_cache_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(library, "_cache", lambda: tmp_path / "file" / "cache")
    with pytest.raises(CompileError, match=r"cannot use .*file"):
        compile_design(adder(1))
