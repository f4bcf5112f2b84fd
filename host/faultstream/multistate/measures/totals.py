"""The risk of not meeting the demand, and its totals over a profile's periods."""

from collections.abc import Sequence
from dataclasses import replace

from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure
from faultstream.results.cuts import Cut
from faultstream.results.entry import Entry
from faultstream.results.estimate import Interval
from faultstream.results.systems import Periods, Quantity


def with_totals(entry: Entry, periods: int) -> Entry:
    """With `lole` and `eens`, if there is a profile."""
    if not periods or entry.unavailability is None or entry.expected_shortfall is None:
        return entry
    risk = Quantity(entry.unavailability, entry.unavailability_interval, entry.unavailability_cuts)
    return replace(
        entry, lole=_times(risk, periods), eens=_times(entry.expected_shortfall, periods)
    )


def with_demand(periods: Periods, structure: Structure, time: float | None) -> Periods:
    """With each period's demand, if no component has a say in it."""
    demand = structure.demand
    if demand.random and not demand.periodic:
        return periods
    values = structure.spans.by_period(demand, OperatingPoint(time)).floats()
    return replace(periods, demand=values + 0 * periods.loss_probability)


def _times(quantity: Quantity, factor: int) -> Quantity:
    def stretched(interval: Interval | None) -> Interval | None:
        return interval and (interval[0] * factor, interval[1] * factor)

    def each(cuts: Sequence[Cut]) -> tuple[Cut, ...]:
        return tuple(
            Cut(
                cut.alpha,
                cut.lower * factor,
                cut.upper * factor,
                stretched(cut.lower_interval),
                stretched(cut.upper_interval),
                cut.bound,
            )
            for cut in cuts
        )

    cuts = quantity.cuts and each(quantity.cuts)
    return Quantity(quantity.value * factor, stretched(quantity.interval), cuts)
