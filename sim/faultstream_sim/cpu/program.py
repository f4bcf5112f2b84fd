"""A compiled circuit, and the cache that keeps the latest few."""

import ctypes
import threading
from collections import OrderedDict

import numpy as np
from numpy.typing import NDArray

from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import Stream
from faultstream_sim.cpu import codegen
from faultstream_sim.cpu.memory import Bytes, Words, aligned_zeros
from faultstream_sim.cpu.targets import MachineCode, Target

_CACHED_PROGRAMS = 16


class Program:
    """It holds no state of a run, so any number of threads may use it. ctypes releases the GIL."""

    def __init__(self, netlist: Netlist, target: Target) -> None:
        unit = codegen.generate(netlist, target)
        self.memory = unit.memory
        self.cycles_per_block = codegen.cycles_per_block(netlist, target)
        self._code = MachineCode(str(unit.module), target, ["rank", "run"])

    def workspace(self) -> Bytes:
        return aligned_zeros(self.memory.work.size)

    def ranks(self, data: Bytes) -> Bytes:
        """The permutations for the seed in `data`."""
        ranks = aligned_zeros(self.memory.ranks.size)
        if ranks.size:
            self._call("rank", self.workspace(), data, ranks)
        return ranks

    def run(self, work: Bytes, data: Bytes, ranks: Bytes, queue: Words, counts: Words) -> None:
        self._call("run", work, data, ranks, queue, counts)

    def _call(self, name: str, *arrays: NDArray[np.uint8] | Words) -> None:
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))
        signature(self._code.addresses[name])(*(array.ctypes.data for array in arrays))


class _Cache:
    def __init__(self) -> None:
        self.compiles = 0
        self._programs: OrderedDict[tuple[bytes, Stream, Target], Program] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, netlist: Netlist, target: Target) -> Program:
        key = netlist.digest, netlist.stream, target
        with self._lock:
            if key not in self._programs:
                self._programs[key] = Program(netlist, target)
                self.compiles += 1
                if len(self._programs) > _CACHED_PROGRAMS:
                    self._programs.popitem(last=False)
            self._programs.move_to_end(key)
            return self._programs[key]


_cache = _Cache()
compiled = _cache.get


def compile_count() -> int:
    """How many circuits this process has compiled to machine code."""
    return _cache.compiles
