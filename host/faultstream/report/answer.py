"""The answer in words, and the figures that stand beside it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from faultstream.model.expression import at_time
from faultstream.model.system import System
from faultstream.results import Entry, Result
from faultstream.text.numbers import number

BOUNDS = {
    "exact": "",
    "encloses": " It encloses the true range.",
    "may fall short": " It may fall short of the true range.",
}


class Sentence(NamedTuple):
    before: str
    figure: str
    after: str


class Tile(NamedTuple):
    kind: str
    """`sampling`, `fuzzy` or `plain`. The first two have their own colour throughout."""
    title: str
    figure: str
    detail: str


def headline(result: Result) -> Entry:
    """The first top at the last time."""
    first = result.results[0]
    return [e for e in result.results if (e.name, e.measure) == (first.name, first.measure)][-1]


def lifetime(result: Result) -> Entry | None:
    """The mean time to failure that goes with the headline, if that is not one itself."""
    main = headline(result)
    same = (e for e in result.results if e.name == main.name and e.measure != main.measure)
    return next(same, None)


def fixed_demand(result: Result, time: float | None) -> float | None:
    """The demand, unless it is random or fuzzy."""
    model = result.model
    if not isinstance(model, System) or model.demand is None:
        return None
    reach = model.reach(model.demand.names)
    if {*reach} & {*model.components, *model.definitions, *model.variables}:
        return None
    return float(model.demand.value(model.environment(reach, {}, time)))


def sentence(result: Result) -> Sentence:
    entry = headline(result)
    when = at_time(entry.time)
    if entry.measure == "mttf":
        subject = f"The mean time to failure of “{entry.name}”"
    elif entry.measure == "availability":
        demand = fixed_demand(result, entry.time)
        need = "its demand" if demand is None else f"a demand of {number(demand)}"
        subject = f"The probability that the system meets {need}{when}"
    else:
        subject = f"The probability of “{entry.name}”{when}"
    low, high = entry.interval or (entry.value, entry.value)
    shown = figure(entry)
    if entry.trusted is False:
        return Sentence(f"{subject} came out as", shown, ", but this estimate cannot be trusted.")
    if entry.value == 0 < high:
        return Sentence(f"{subject} is", f"below {high:.2g}", ": no sample showed it.")
    if entry.measure != "mttf" and low < entry.value == 1:
        return Sentence(f"{subject} is", f"within {1 - low:.2g} of 1", ": every sample showed it.")
    after = ""
    if entry.measure != "mttf" and 1e-300 < entry.value < 0.1:
        after = f", roughly 1 in {_round(1 / entry.value)}"
    if entry.cuts:
        after += ", with each fuzzy input at its expected value"
    return Sentence(f"{subject} is{' about' if low < high else ''}", shown, f"{after}.")


def figure(entry: Entry) -> str:
    return "infinite" if entry.value == math.inf else number(entry.value, entry.interval)


def tiles(result: Result) -> Iterator[Tile]:
    entry = headline(result)
    if entry.interval is None:
        yield Tile("sampling", "Sampling error", "none", "This value was solved exactly.")
    else:
        ends = " to ".join(number(end, entry.interval) for end in entry.interval)
        detail = f"The 95% interval from {result.samples:,} samples."
        detail += " The run did not converge." * (not result.converged)
        yield Tile("sampling", "Sampling error", ends, detail)
    if entry.cuts:
        cut = entry.cuts[0]
        ends = f"{_end(cut.lower, cut.lower_interval)} to {_end(cut.upper, cut.upper_interval)}"
        detail = (
            f"The range at α = {cut.alpha:g}. A longer run does not narrow it.{BOUNDS[cut.bound]}"
        )
        yield Tile("fuzzy", "Fuzziness of the inputs", ends, detail)
    if (worst := _worst(result)).value != entry.value:
        yield _plain(f"Worst of the times,{at_time(worst.time)}", worst.value, worst.interval)
    if entry.exact is not None:
        yield Tile("plain", "Exact value", number(entry.exact), "For comparison.")
    if entry.signed_distance is not None:
        yield _plain("Signed distance", entry.signed_distance, entry.signed_distance_interval)
    if other := lifetime(result):
        tile = _plain("Mean time to failure", other.value, other.interval)
        detail = "This estimate cannot be trusted." if other.trusted is False else tile.detail
        yield tile._replace(figure=figure(other), detail=detail)
    if entry.mean_performance:
        mean = entry.mean_performance
        yield _plain("Mean performance", mean.value, mean.interval)
    if entry.expected_shortfall:
        short = entry.expected_shortfall
        yield _plain("Expected shortfall", short.value, short.interval)


def _worst(result: Result) -> Entry:
    """With repairs or tests, the last time may be far from the worst."""
    main = headline(result)
    curve = [e for e in result.results if (e.name, e.measure) == (main.name, main.measure)]
    pick = min if main.measure == "availability" else max
    return pick((e for e in curve if e.trusted is not False), key=lambda e: e.value, default=main)


def _plain(title: str, value: float, interval: tuple[float, float] | None) -> Tile:
    ends = " to ".join(number(end, interval) for end in interval or ())
    return Tile("plain", title, number(value, interval), ends and f"95% interval {ends}.")


def _end(value: float, interval: tuple[float, float] | None) -> str:
    return number(value, interval) if interval or value > 0.999 else f"{value:.6g}"


def _round(large: float) -> str:
    return f"{float(f'{large:.2g}'):,.0f}" if large < 1e12 else f"{large:.1e}"
