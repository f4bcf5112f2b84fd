"""Solves accidents side by side: on this machine's cores, or on a Dask cluster."""

import os
import signal
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import as_completed
from contextlib import closing
from dataclasses import replace

from faultstream.analysis.sequences.plant import Case
from faultstream.analysis.sequences.solving import Solved, solve
from faultstream.core.errors import FaultstreamError
from faultstream.core.options import Options
from faultstream.version import __version__

_WORTH_A_PROCESS = 2_000
"""Gates for each process, below which it would take longer to start than it saves."""


def solved(
    cases: Mapping[int, Case], options: Options, by_work: bool
) -> Generator[tuple[int, Solved], None, None]:
    """In the order in which they finish. Each has caps of its own."""
    plain = replace(options, scheduler=None, checkpoint=None)
    sizes = {place: len(case.accident.tree.gates) for place, case in cases.items()}
    largest_first = {place: cases[place] for place in sorted(cases, key=lambda p: -sizes[p])}
    if options.scheduler is not None and cases:
        yield from _on_a_cluster(largest_first, plain, by_work, options.scheduler)
        return
    cores = options.threads or _cores()
    processes = min(cores, len(cases), sum(sizes.values()) // _WORTH_A_PROCESS)
    waiting = dict(cases)
    if processes > 1:
        shared = replace(plain, max_memory=plain.max_memory / processes, threads=1)
        for place, answer in _in_processes(largest_first, shared, by_work, processes):
            # One that outgrew its share of the memory gets all of it afterwards.
            if "--max-memory" not in str(answer.obstacle):
                del waiting[place]
                yield place, answer
    for place, case in waiting.items():
        yield place, _attempt(_Parcel(case, plain, by_work))


class _Parcel:
    """No tuple or dataclass, which Dask would search for tasks."""

    def __init__(self, case: Case, options: Options, by_work: bool) -> None:
        self.case, self.options, self.by_work, self.version = case, options, by_work, __version__


def _attempt(parcel: _Parcel) -> Solved:
    if parcel.version != __version__:
        raise FaultstreamError(f"a worker has Faultstream {__version__}, not {parcel.version}")
    return solve(parcel.case, parcel.options, parcel.by_work)


def _in_processes(
    cases: Mapping[int, Case], options: Options, by_work: bool, processes: int
) -> Iterator[tuple[int, Solved]]:
    # Unlike the standard library's, its workers neither fork nor run the user's script again.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(processes, initializer=_leave_interrupts_to_the_parent)
    try:
        places = {pool.submit(_attempt, _Parcel(c, options, by_work)): p for p, c in cases.items()}
        for future in as_completed(places):
            yield places.pop(future), future.result()
    except BrokenProcessPool:
        remedy = "It may have run out of memory: lower --threads or --max-memory."
        raise FaultstreamError("a worker process was ended", remedy=remedy) from None
    finally:
        pool.shutdown(kill_workers=True)


def _on_a_cluster(
    cases: Mapping[int, Case], options: Options, by_work: bool, scheduler: object
) -> Iterator[tuple[int, Solved]]:
    from faultstream.sampling.cluster import Cluster

    parcels = {
        place: _Parcel(case, replace(options, threads=1), by_work) for place, case in cases.items()
    }
    with closing(Cluster(scheduler)) as cluster:
        yield from cluster.map(_attempt, parcels)


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
