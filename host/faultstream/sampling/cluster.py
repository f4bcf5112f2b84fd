"""Spreads blocks over a Dask cluster."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from faultstream.errors import FaultstreamError, InputError, missing_extra
from faultstream.version import __version__
from faultstream_hdl.netlist import Netlist
from faultstream_sim.engine import Counts

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


class ClusterEngine:
    """Each worker thread gets an equal share of every span. Dask repeats a lost worker's share."""

    def __init__(self, netlist: Netlist, scheduler: Any) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("Dask", "cluster") from None
        self._netlist = netlist
        self._owned = isinstance(scheduler, str)
        if not self._owned and not isinstance(scheduler, Client):
            raise InputError(
                f"the scheduler must be an address or a Dask client, not {scheduler!r}"
            )
        self._client: Any = scheduler
        if self._owned:
            try:
                self._client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise FaultstreamError(
                    f"cannot reach the Dask scheduler at {scheduler}: {error}",
                    remedy="Start one with `dask scheduler`, and give the address that it prints.",
                ) from None
        # A task, not a scatter, so that Dask can make it again when its worker dies.
        self._remote_netlist = self._client.submit(_keep, _Opaque(netlist), pure=False)

    def count(self, seed: int, parameters: Sequence[int], spans: Sequence[range]) -> Counts:
        from distributed import KilledWorker, wait

        self._netlist.check_parameters(parameters)
        for span in spans:
            self._netlist.check_span(span)
        shares = self._threads()
        try:
            futures = [
                self._client.submit(
                    _count,
                    self._remote_netlist,
                    _Opaque((__version__, seed, parameters, _share(spans, share, shares))),
                    pure=False,
                )
                for share in range(shares)
            ]
            while True:
                try:
                    wait(futures, timeout=_CONNECT_SECONDS)
                    total: Counts = np.sum(self._client.gather(futures), axis=0, dtype=np.uint64)
                    return total
                except TimeoutError:
                    self._threads()
        except (KilledWorker, ImportError, OSError) as error:
            raise FaultstreamError(
                f"the cluster failed: {error}",
                remedy="Every worker needs this version of Faultstream installed.",
            ) from None

    def close(self) -> None:
        self._remote_netlist.release()
        if self._owned:
            self._client.close()

    def _threads(self) -> int:
        if not (threads := self._client.nthreads()):
            try:
                self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                raise FaultstreamError(
                    f"the cluster had no worker for {_WORKER_SECONDS} s"
                ) from None
            threads = self._client.nthreads()
        return max(sum(threads.values()), 1)


class _Opaque:
    """Keeps Dask from searching a large argument for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _share(spans: Sequence[range], share: int, shares: int) -> list[range]:
    # The turn moves on with each span, so that short spans do not all go to the first share.
    return [span[(share + turn) % shares :: shares] for turn, span in enumerate(spans)]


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
