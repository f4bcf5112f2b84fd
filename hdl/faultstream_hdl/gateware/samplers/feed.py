"""Brings the dealer's numbers and the filler's words to the rings."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from amaranth import Module, Value

from faultstream_hdl.gateware.datapath.pipeline import cat, register
from faultstream_hdl.gateware.samplers.dealer import Dealer, Job
from faultstream_hdl.gateware.samplers.plan import SourcePlan

_MOST_DIRECT = 16
_GROUP = 8


class Feed(NamedTuple):
    """Timed like the dealer's ports of these names."""

    announce: Value
    job: Value
    offset: Value
    patch: Value
    fill: Any


def feeds(
    m: Module, dealer: Dealer, fill: Any, plans: Sequence[SourcePlan]
) -> Iterator[tuple[SourcePlan, Feed]]:
    """Many rings span the chip, so each few of them get registers of their own on the way.

    That costs a clock, which a ring has to spare before its block starts.
    """
    direct = Feed(
        dealer.announce, dealer.job, dealer.number[-dealer.draw_bits :], dealer.patch, fill
    )
    for first in range(0, len(plans), _GROUP):
        group = plans[first : first + _GROUP]
        feed = _relayed(m, dealer, direct, group) if len(plans) > _MOST_DIRECT else direct
        yield from ((plan, feed) for plan in group)


def _relayed(m: Module, dealer: Dealer, feed: Feed, group: Sequence[SourcePlan]) -> Feed:
    def is_among(jobs: Sequence[Job]) -> Value:
        indices = list(map(dealer.index_of, jobs))
        return cat((feed.job >= min(indices)) & (feed.job <= max(indices)))

    fills = is_among([Job.key_of(p.number, edge) for p in group for edge in p.thresholds])
    deals = is_among([job for plan in group for job in plan.jobs])
    # Each group has its own enables, which keeps synthesis from merging the copies.
    filling, announce = register(m, fills), register(m, feed.announce & deals)
    fill = feed.fill.signature.create()
    m.d.comb += fill.write.eq(register(m, feed.fill.write & filling))
    for name in ("address", "data", "mark"):
        m.d.comb += getattr(fill, name).eq(register(m, getattr(feed.fill, name), filling, name))
    offset, patch = (register(m, value, announce) for value in (feed.offset, feed.patch))
    return Feed(announce, register(m, feed.job, fills | deals, "job"), offset, patch, fill)
