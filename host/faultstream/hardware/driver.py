"""The driver of one device, real or simulated. When a session breaks it starts another."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from faultstream.core.errors import FaultstreamError, Location
from faultstream.hardware.requests import grouped, parts_of, run_call
from faultstream.hardware.session import Call, OtherVersion, Refused, Session, Silence
from faultstream.hardware.transport import Transport
from faultstream_hdl import protocol
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.protocol import Identity, ProtocolError, Reply, Request
from faultstream_hdl.stream import SEED_BITS
from faultstream_sim.engine import Counts

ATTEMPTS = 4
"""Sessions in a row that may break without bringing in a row of counts."""
_REBUILD = "Build this model with `faultstream build`, and load that bitstream."

_Result = TypeVar("_Result")


def check_call(
    netlist: Netlist, seed: int, parameters: Sequence[int], spans: Sequence[range]
) -> None:
    if not 0 <= seed < 1 << SEED_BITS:
        raise ValueError(f"the seed must fit in {SEED_BITS} bits")
    netlist.check_parameters(parameters)
    for span in spans:
        netlist.check_span(span)


class Driver:
    """Owns the transport, and identifies the device at once. `name` is for messages."""

    def __init__(self, transport: Transport, name: str) -> None:
        self._transport, self.name, self._at = transport, name, Location(name)
        self._session: Session | None = None
        self._first_identity: Identity | None = None
        self._loaded: dict[int | None, bytes] = {}
        """The request that last set each address in this session; the seed is at None."""
        self._failures = 0
        self._takes_rows = True
        """Whether the device knows the request ROWS, as far as we have heard."""
        self.restarts = 0
        try:
            self.identity = self._persist(lambda session: session.identity)
        except BaseException:
            transport.close()
            raise

    def require(self, netlist: Netlist) -> None:
        """Raise the wrong-bitstream error unless the device holds this netlist."""
        if self.identity.holds(netlist):
            return
        if self.identity.digest != netlist.digest:
            raise FaultstreamError(
                "wrong bitstream: the device holds another circuit "
                f"({self.identity.digest.hex()[:8]}; this run needs {netlist.digest.hex()[:8]})",
                self._at,
                f"{_REBUILD} Numbers may change after a build, but not the structure, the measures "
                "or the circuit options.",
            )
        held = self.identity.stream
        raise FaultstreamError(
            "wrong bitstream: the device holds this circuit with other options",
            self._at,
            f"Run with --length {held.length} --generator {held.generator}"
            + (f" --inner-length {held.inner_length}" if netlist.has_esl else "")
            + ", or build it again.",
        )

    def count(
        self, netlist: Netlist, seed: int, parameters: Sequence[int], spans: Sequence[range]
    ) -> Counts:
        """As `Engine.count`."""
        self.require(netlist)
        check_call(netlist, seed, parameters, spans)
        settings: dict[int | None, bytes] = {None: protocol.request(Request.SEED, seed=seed)}
        for address, value in enumerate(parameters):
            settings[address] = protocol.request(Request.PARAMETER, value=value, address=address)
        counts = np.zeros((len(spans), netlist.counts), dtype=np.uint64)
        due, restarts = list(parts_of(spans)), self.restarts

        def work(session: Session) -> None:
            calls = [
                Call(message, Reply.DONE, self.identity.setup_clocks)
                for address, message in settings.items()
                if self._loaded.get(address) != message
            ]
            loads = len(calls)
            groups = [[part] for part in due]
            # A bad line spoils long replies.
            if self._takes_rows and self.restarts == restarts:
                groups = grouped(due, self.identity, netlist.counts)
            calls += [run_call(group, self.identity, netlist.counts) for group in groups]
            answered = 0
            try:
                for body in islice(session.exchange(calls), loads, None):
                    rows = [part.row for part in groups[answered]]
                    values = protocol.decode_counts(body, len(rows) * netlist.counts)
                    np.add.at(counts, rows, np.array(values, np.uint64).reshape(len(rows), -1))
                    answered, self._failures = answered + 1, 0
            finally:
                due[:] = chain.from_iterable(groups[answered:])
            self._loaded = settings

        if due:
            self._persist(work)
        return counts

    def close(self) -> None:
        self._transport.close()

    def _persist(self, work: Callable[[Session], _Result]) -> _Result:
        self._failures = 0
        while True:
            # Only a session whose work ran to its end is kept.
            session, self._session = self._session, None
            try:
                session = session or self._start()
                result = work(session)
            except ProtocolError as error:
                if self._takes_rows and isinstance(error, Refused):
                    self._takes_rows = False
                    continue
                self._failures += 1
                if self._failures == ATTEMPTS:
                    self._stop()
                    raise self._give_up(error) from error
                self.restarts += 1
            except BaseException:
                self._stop()
                raise
            else:
                self._session = session
                return result

    def _start(self) -> Session:
        self._loaded = {}
        try:
            session = Session(self._transport)
        except OtherVersion as error:
            raise FaultstreamError(
                f"wrong protocol version: the device speaks {error}, "
                f"and this Faultstream speaks {protocol.VERSION}",
                self._at,
                _REBUILD,
            ) from error
        self._first_identity = self._first_identity or session.identity
        if session.identity != self._first_identity:
            raise FaultstreamError(
                "wrong bitstream: the device was loaded with another during the run",
                self._at,
                "Load the right one, and run again.",
            )
        return session

    def _stop(self) -> None:
        """Leave no work running that nobody waits for."""
        with suppress(FaultstreamError):
            self._transport.write(bytes([protocol.RESET]))

    def _give_up(self, error: ProtocolError) -> FaultstreamError:
        if self._first_identity:
            cause = f"the link failed {ATTEMPTS} times in a row; the last time, {error}"
            remedy = "Check the cable and the power, or build and run with a lower --baud."
        elif isinstance(error, Silence):
            cause = "the port is silent: no device answered"
            remedy = "Load a Faultstream bitstream, and check --port and --baud."
        else:
            cause = "something is on this port, but it does not answer as a Faultstream device"
            remedy = "Check --port, and that --baud is the rate that the bitstream was built for."
        return FaultstreamError(cause, self._at, remedy)
