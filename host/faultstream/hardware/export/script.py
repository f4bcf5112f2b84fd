"""What an exported testbench does, and the counts that it must see, as words for `$readmemh`."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from enum import IntEnum, auto
from typing import NamedTuple

from faultstream.hardware.export.registers import OFFSETS, Status
from faultstream_hdl import protocol
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.protocol import Identity, Reply, Request
from faultstream_sim.cpu import CpuEngine
from faultstream_sim.stimuli import exercising_parameters

_SEED = 0x9E3779B97F4A7C15
_MOST_SETS = 5
_MOST_PARAMETERS_ON_THE_LINK = 256
"""Each takes hundreds of clocks there, and Icarus manages only some thousands a second."""
_SAMPLES_A_SPAN = 1 << 12
_LOW = (1 << 32) - 1


class Step(IntEnum):
    """The top hex digit of a word. Its other 23 are the operand."""

    SEED = auto()
    PARAMETER = auto()
    SPAN = auto()
    COUNT = auto()
    SEND = auto()
    RECEIVE = auto()
    WRITE = auto()
    READ = auto()
    AWAIT = auto()
    END = auto()


class _Case(NamedTuple):
    parameters: Sequence[int]
    span: range
    counts: list[int]


_Steps = Iterator[tuple[Step, int]]


def testbench_script(
    netlist: Netlist, own: Sequence[Sequence[int]], identity: Identity, with_bus: bool
) -> list[tuple[Step, int]]:
    """The core gets the model's numbers, and others under which a wrong gate would show."""
    blocks = 1 if netlist.has_esl else max(1, _SAMPLES_A_SPAN // netlist.stream.length)
    memories = [*exercising_parameters(netlist, own, _SEED, _MOST_SETS), *own[:1]]
    with closing(CpuEngine(netlist)) as engine:
        cases = [
            _Case(memory, span, engine.count(_SEED, memory, [span])[0].tolist())
            for first, memory in enumerate(memories, 1)
            for span in [range(first, first + 3 * blocks, 3)]
        ]
    steps = [step for case in cases for step in _on_ports(case)]
    steps += _on_link(cases[0], identity)
    if with_bus:
        steps += _on_bus(cases[0], identity)
    return [*steps, (Step.END, 0)]


def _on_ports(case: _Case) -> _Steps:
    yield Step.SEED, _SEED
    for address, value in enumerate(case.parameters):
        yield Step.PARAMETER, value << 24 | address
    yield Step.SPAN, case.span.step << 70 | len(case.span) << 44 | case.span.start
    for place, count in enumerate(case.counts, 1):
        yield Step.COUNT, (place == len(case.counts)) << 64 | count


def _on_link(case: _Case, identity: Identity) -> _Steps:
    done, span = bytes([Reply.DONE]), case.span
    about = bytes([Reply.IDENTITY, *bytes(protocol.NONCE_BYTES), protocol.VERSION])
    exchanges = [
        (protocol.request(Request.HELLO, nonce=0), about + identity.encode()),
        (protocol.request(Request.SEED, seed=_SEED), done),
        *(
            (protocol.request(Request.PARAMETER, value=value, address=address), done)
            for address, value in enumerate(case.parameters)
        ),
        (
            protocol.request(Request.RUN, first=span.start, blocks=len(span), step=span.step),
            bytes([Reply.COUNTS]) + protocol.encode_counts(case.counts),
        ),
    ]
    if len(case.parameters) > _MOST_PARAMETERS_ON_THE_LINK:
        del exchanges[2:]
    requests, replies = protocol.FrameCodec(), protocol.FrameCodec()
    yield Step.SEND, protocol.RESET
    for request, reply in exchanges:
        yield from ((Step.SEND, byte) for byte in requests.encode(request))
        # Bit 8 lets heartbeats come first.
        yield from ((Step.RECEIVE, (not i) << 8 | b) for i, b in enumerate(replies.encode(reply)))


def _on_bus(case: _Case, identity: Identity) -> _Steps:
    def access(step: Step, **registers: int) -> _Steps:
        return ((step, OFFSETS[name] << 32 | value & _LOW) for name, value in registers.items())

    yield from access(Step.READ, ID=int.from_bytes(identity.digest[:4]))
    yield from access(Step.WRITE, SEED_LOW=_SEED, SEED_HIGH=_SEED >> 32)
    for address, value in enumerate(case.parameters):
        words = {"VALUE_LOW": value, "VALUE_HIGH": value >> 32, "VALUE_TOP": value >> 64}
        yield from access(Step.WRITE, **words, STORE=address)
    span = case.span
    yield from access(Step.WRITE, FIRST_LOW=span.start, STEP=span.step, START=len(span))
    for count in case.counts:
        yield from access(Step.AWAIT, STATUS=Status.READY)
        yield from access(Step.READ, COUNT_LOW=count, COUNT_HIGH=count >> 32)
        yield from access(Step.WRITE, NEXT=0)
    yield from access(Step.READ, STATUS=Status.IDLE)
