"""Turns spans of blocks into as few requests as a device can take."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from faultstream.hardware.session import Call
from faultstream_hdl import protocol
from faultstream_hdl.protocol import Identity, Reply, Request

_CLOCKS_TO_READ_A_COUNT = 64
# A damaged reply is asked for again whole, so it should not be long.
_MOST_COUNTS_IN_A_REPLY = 1024


class Part(NamedTuple):
    """A span that fits one request, and the row of the result that its counts add to."""

    row: int
    span: range

    @property
    def step(self) -> int:
        return self.span.step if len(self.span) > 1 else 1


def parts_of(spans: Sequence[range]) -> Iterator[Part]:
    """Each span as none, one or, if its step is too wide for a request, many."""
    for row, span in enumerate(spans):
        if span.step > protocol.MAX_STEP:
            yield from (Part(row, range(block, block + 1)) for block in span)
        elif span:
            yield Part(row, span)


def grouped(parts: Sequence[Part], identity: Identity, counts: int) -> list[list[Part]]:
    """The parts of each group go in one request."""
    groups: list[list[Part]] = []
    for part in sorted(parts, key=lambda part: part.span.start):
        # Within a reply the rows must stand in for the heartbeat.
        clocks = (len(part.span) + 1) * identity.clocks_per_block + 8 * counts
        if (
            groups
            and clocks <= 2 * identity.heartbeat_clocks
            and (len(groups[-1]) + 1) * counts <= _MOST_COUNTS_IN_A_REPLY
            and _follows(part, groups[-1][-1])
        ):
            groups[-1].append(part)
        else:
            groups.append([part])
    return groups


def _follows(part: Part, before: Part) -> bool:
    return (
        part.span.start == before.span.start + 1
        and part.span.start % protocol.ROWS_AT_ONCE > 0
        and len(part.span) == len(before.span)
        and part.step == before.step <= protocol.MAX_ROWS_STEP
    )


def run_call(group: Sequence[Part], identity: Identity, counts: int) -> Call:
    span = group[0].span
    fields = {"first": span.start, "blocks": len(span), "step": group[0].step}
    if len(group) == 1:
        message = protocol.request(Request.RUN, **fields)
    else:
        last = group[-1].span.start % protocol.ROWS_AT_ONCE
        message = protocol.request(Request.ROWS, **fields, last=last)
    clocks = identity.setup_clocks + len(span) * identity.clocks_per_block
    clocks += _CLOCKS_TO_READ_A_COUNT * counts
    return Call(message, Reply.COUNTS, clocks, protocol.COUNT_DIGITS * counts * len(group))
