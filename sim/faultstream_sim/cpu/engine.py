"""Runs a compiled circuit on several threads."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import SEED_BITS
from faultstream_sim.cpu.codegen import FIRST_JOB, JOB_COUNT, STOP
from faultstream_sim.cpu.memory import Bytes, Parameters, Words
from faultstream_sim.cpu.program import compiled
from faultstream_sim.cpu.targets import find_target
from faultstream_sim.engine import Counts

_CACHED_SEEDS = 3
# Enough jobs for the threads to finish together, even if one of them is held up.
_JOBS_PER_THREAD = 32
# Python handles Ctrl-C only between native calls, so the main thread makes none longer than this.
_MAIN_THREAD_CYCLES = 1 << 26
_WAKE_SECONDS = 0.1


class CpuEngine:
    """The `cpu` back end. Several threads may call `count` at once.

    `threads` defaults to every core that the process may use. `target` is "native", or "avx2" or
    "x86-64" to use no later instructions than those. Neither changes the counts.
    """

    def __init__(
        self, netlist: Netlist, threads: int | None = None, target: str = "native"
    ) -> None:
        if threads is not None and threads < 1:
            raise ValueError(f"the number of threads must be at least 1, not {threads}")
        self.netlist = netlist
        self.threads = threads or _usable_cores()
        self._program = compiled(netlist, find_target(target))
        self._pool = ThreadPoolExecutor(self.threads, thread_name_prefix="faultstream")
        self._idle_workspaces: list[Bytes] = []
        self._ranks: dict[int, Bytes] = {}
        self._lock = threading.Lock()

    def count(self, seed: int, parameters: Sequence[int], spans: Sequence[range]) -> Counts:
        if not 0 <= seed < 1 << SEED_BITS:
            raise ValueError(f"a seed is an unsigned number of {SEED_BITS} bits, not {seed}")
        self.netlist.check_parameters(parameters)
        for span in spans:
            self.netlist.check_span(span)
        counts = np.zeros((len(spans), self.netlist.counts), dtype=np.uint64)
        blocks = sum(map(len, spans))
        if not blocks:
            return counts
        threads = min(self.threads, blocks)
        data = self._program.memory.data(seed, Parameters(parameters))
        ranks = self._ranks_of(seed, data)
        queue = _queue(spans, -(-blocks // (threads * _JOBS_PER_THREAD)))

        def work() -> None:
            with self._lock:
                idle = self._idle_workspaces
                workspace = idle.pop() if idle else self._program.workspace()
            self._program.run(workspace, data, ranks, queue, counts)
            if not queue[STOP]:  # A stopped run leaves counts behind in its workspace.
                idle.append(workspace)

        try:
            self._share(work, threads, blocks * self._program.cycles_per_block)
        except BaseException:
            queue[STOP] = 1
            raise
        return counts

    def close(self) -> None:
        self._pool.shutdown()
        self._idle_workspaces.clear()
        self._ranks.clear()

    def _share(self, work: Callable[[], None], threads: int, cycles: int) -> None:
        """Run `work` on this many threads. The caller is one of them if it can afford to be."""
        is_main = threading.current_thread() is threading.main_thread()
        joins_in = not is_main or cycles < _MAIN_THREAD_CYCLES
        futures = [self._pool.submit(work) for _ in range(threads - joins_in)]
        if joins_in:
            work()
            # The queue is empty now, so a thread that has not started has nothing to do.
            futures = [future for future in futures if not future.cancel()]
        while futures and wait(futures, _WAKE_SECONDS).not_done:
            pass
        for future in futures:
            future.result()

    def _ranks_of(self, seed: int, data: Bytes) -> Bytes:
        with self._lock:
            ranks = self._ranks.pop(seed) if seed in self._ranks else self._program.ranks(data)
            self._ranks[seed] = ranks
            if len(self._ranks) > _CACHED_SEEDS:
                del self._ranks[next(iter(self._ranks))]
            return ranks


def _queue(spans: Sequence[range], blocks_per_job: int) -> Words:
    words = [0] * FIRST_JOB
    for row, span in enumerate(spans):
        for start in range(0, len(span), blocks_per_job):
            blocks = min(blocks_per_job, len(span) - start)
            words += span[start], span.step if blocks > 1 else 1, blocks, row
            words[JOB_COUNT] += 1
    return np.array(words, dtype=np.uint64)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
