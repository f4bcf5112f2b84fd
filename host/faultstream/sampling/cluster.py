"""Spreads work over a Dask cluster."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np

from faultstream.core.errors import FaultstreamError, InputError, missing_extra
from faultstream.version import __version__
from faultstream_hdl.netlist import Netlist
from faultstream_sim.engine import Counts

T = TypeVar("T")
U = TypeVar("U")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_SIZES = (7, 1)
"""A large share for each thread, then a small one for whichever is free. Each task costs time."""


class Cluster:
    """A connection to a scheduler, which is given by its address or as a client."""

    def __init__(self, scheduler: Any) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("Dask", "cluster") from None
        self._owned = isinstance(scheduler, str)
        if not self._owned and not isinstance(scheduler, Client):
            raise InputError(
                f"the scheduler must be an address or a Dask client, not {scheduler!r}"
            )
        self.client: Any = scheduler
        if self._owned:
            try:
                self.client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise FaultstreamError(
                    f"cannot reach the Dask scheduler at {scheduler}: {error}",
                    remedy="Start one with `dask scheduler`, and give the address that it prints.",
                ) from None

    def map(self, task: Callable[[T], U], inputs: Mapping[int, T]) -> Iterator[tuple[int, U]]:
        """Each key with its result, in the order in which they finish."""
        running = {self.client.submit(task, one, pure=False): key for key, one in inputs.items()}
        try:
            with _failures_explained():
                while running:
                    for future in self.some_done(list(running)):
                        yield running.pop(future), future.result()
        finally:
            self.client.cancel(list(running))

    def close(self) -> None:
        if self._owned:
            self.client.close()

    def some_done(self, futures: list[Any]) -> Any:
        from distributed import wait

        while True:
            try:
                return wait(futures, _CONNECT_SECONDS, return_when="FIRST_COMPLETED").done
            except TimeoutError:
                self.threads()

    def threads(self) -> list[str]:
        """The address of each thread's worker."""
        while not (threads := self.client.nthreads()):
            try:
                self.client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                raise FaultstreamError(
                    f"the cluster had no worker for {_WORKER_SECONDS} s"
                ) from None
        return [worker for worker, count in threads.items() for _ in range(count)]


class ClusterEngine:
    """A worker thread takes the next share when it is free. Dask repeats a lost worker's share."""

    def __init__(self, netlist: Netlist, scheduler: Any) -> None:
        self._netlist, self._cluster = netlist, Cluster(scheduler)
        self._client = self._cluster.client
        # A task, not a scatter, so that Dask can make it again when its worker dies.
        self._remote_netlist = self._client.submit(_keep, _Opaque(netlist), pure=False)

    def count(self, seed: int, parameters: Sequence[int], spans: Sequence[range]) -> Counts:
        self._netlist.check_parameters(parameters)
        for span in spans:
            self._netlist.check_span(span)
        idle, running = self._cluster.threads(), dict[Any, str]()
        shares = _shares(spans, len(idle))
        total = np.zeros((len(spans), self._netlist.counts), dtype=np.uint64)
        with _failures_explained():
            while True:
                for worker, share in zip(idle, shares, strict=False):
                    request = _Opaque((__version__, seed, parameters, share))
                    placing = {"workers": [worker], "allow_other_workers": True, "pure": False}
                    future = self._client.submit(_count, self._remote_netlist, request, **placing)
                    running[future] = worker
                if not running:
                    return total
                done = list(self._cluster.some_done(list(running)))
                total += np.sum(self._client.gather(done), axis=0, dtype=np.uint64)
                idle = [running.pop(future) for future in done]

    def close(self) -> None:
        self._remote_netlist.release()
        self._cluster.close()


@contextmanager
def _failures_explained() -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except (KilledWorker, ImportError, OSError) as error:
        raise FaultstreamError(
            f"the cluster failed: {error}",
            remedy="Every worker needs this version of Faultstream installed.",
        ) from None


class _Opaque:
    """Keeps Dask from searching a large argument for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _shares(spans: Sequence[range], threads: int) -> Iterator[list[range]]:
    parts = threads * sum(_SIZES)
    ends = accumulate((size for size in _SIZES for _ in range(threads)), initial=0)
    for start, stop in pairwise(ends):
        # The rounding moves on with each span, so that short spans do not all go to one share.
        turns = ((span, turn * parts // len(spans)) for turn, span in enumerate(spans))
        yield [s[(len(s) * start + t) // parts : (len(s) * stop + t) // parts] for s, t in turns]


def _keep(netlist: _Opaque) -> _Opaque:
    return netlist


def _count(netlist: _Opaque, request: _Opaque) -> Counts:
    from faultstream_sim.cpu import CpuEngine

    version, seed, parameters, spans = request.content
    if version != __version__:
        raise FaultstreamError(f"a worker has Faultstream {__version__}, and this is {version}")
    engine = CpuEngine(netlist.content, threads=1)
    try:
        return engine.count(seed, parameters, spans)
    finally:
        engine.close()
