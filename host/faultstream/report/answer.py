"""The answer in words, and the figures that stand beside it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from faultstream.core.lists import some_of
from faultstream.formats.units import TIME_UNITS
from faultstream.report.formulas import duration, short, when
from faultstream.results.entry import Entry
from faultstream.results.estimate import Interval
from faultstream.results.exhibits import headline, siblings
from faultstream.results.findings import Findings
from faultstream.text.entries import fuzzy_range, is_nearly_one, unit_of, value_of
from faultstream.text.numbers import NEARLY_ONE, alone, number

BOUNDS = {
    "exact": "",
    "encloses": " It encloses the true range.",
    "may fall short": " It may fall short of the true range.",
}
MEASURES = {
    "probability": "probability",
    "availability": "availability",
    "mttf": "mean time to failure",
    "frequency": "frequency",
    "pfd_avg": "average probability of failure on demand",
    "unreliability": "probability of a first failure",
}
_MOST_END_STATES = 8


class Sentence(NamedTuple):
    before: str
    figure: str
    after: str


class Tile(NamedTuple):
    kind: str
    """`sampling`, `fuzzy`, `spread` and `alarm` have their own colours throughout; or `plain`."""
    title: str
    figure: str
    detail: str


def lifetime(result: Findings) -> Entry | None:
    """The mean time to failure that goes with the headline, if that is not one itself."""
    main = headline(result)
    return next((e for e in siblings(result, main) if e.measure == "mttf" != main.measure), None)


def moment_of(entry: Entry, unit: str) -> str:
    if entry.time is not None and entry.time < math.inf:
        if entry.measure == "pfd_avg":
            return f" over {duration(entry.time, unit)}"
        if entry.measure == "unreliability":
            return f" within {duration(entry.time, unit)}"
    return "" if entry.kind and entry.measure == "frequency" else when(entry.time, unit)


def about(entry: Entry, unit: str) -> str:
    """A noun phrase."""
    thing = "the system" if entry.measure == "availability" else f"“{entry.name}”"
    if entry.kind == "end_state" and entry.name == "total":
        thing = "all the sequences together"
    elif entry.kind == "end_state":
        thing = f"the end state {thing}"
    elif entry.kind == "initiator":
        ending = "all the sequences" if entry.end_state == "total" else f"“{entry.end_state}”"
        thing = f"{ending} after {thing}"
    elif entry.kind == "sequence":
        thing = f"the sequence {thing} of “{entry.initiator}”"
    return f"the {MEASURES[entry.measure]} of {thing}{moment_of(entry, unit)}"


def sentence(result: Findings, demand: float | None) -> Sentence:
    entry, unit = headline(result), result.model.time_unit
    subject = "T" + about(entry, unit)[1:]
    if entry.measure == "availability":
        need = "its demand" if demand is None else f"a demand of {number(demand)}"
        subject = f"The probability that the system meets {need}{when(entry.time, unit)}"
    years = (entry.time or 0) * TIME_UNITS[unit] / TIME_UNITS["year"]
    if unit != "year" and years and years.is_integer() and subject.endswith(f"{unit}s"):
        subject += f" ({duration(years, 'year')})"
    value, interval, shown = entry.value, entry.interval, figure(entry, unit)
    if entry.lole:
        subject, value, interval = (
            "The loss of load expectation",
            entry.lole.value,
            entry.lole.interval,
        )
        shown = f"{_rounded(value, interval)} {unit}s"
    low, high = interval or (value, value)
    is_chance = entry.measure not in ("mttf", "frequency") and not entry.lole
    if entry.trusted is False:
        return Sentence(f"{subject} came out as", shown, ", but this estimate cannot be trusted.")
    if entry.agrees is False:
        doubt = f", but the exact value is {number(entry.exact)}: do not rely on this estimate."
        return Sentence(f"{subject} came out as", shown, doubt)
    if value == 0 < high:
        bound = f"below {high:.2g} {unit_of(entry, unit)}".strip()
        return Sentence(f"{subject} is", bound, ": no sample showed it.")
    gap = (entry.unavailability_interval or (0, 1 - low))[1]
    if is_chance and value == 1 and gap and not entry.unavailability:
        return Sentence(f"{subject} is", f"within {gap:.2g} of 1", ": every sample showed it.")
    after = ""
    if entry.lole and entry.periods:
        after = f" in the {len(entry.periods.loss_probability):,} of the profile"
    elif entry.sil is not None:
        after = f", in the band of SIL {entry.sil}" if entry.sil else ", too high for any SIL"
    elif is_chance and 1e-300 < value < 0.1:
        after = f", roughly 1 in {_round(1 / value)}"
    elif entry.measure == "frequency" and (per := unit_of(entry, unit)) and 1e-300 < value < 0.1:
        after = f", roughly once in {_round(1 / value)} {per.removeprefix('per ')}s"
    if entry.cuts:
        after += ", with each fuzzy input at its expected value"
    return Sentence(f"{subject} is{' about' if low < high else ''}", shown, f"{after}.")


def figure(entry: Entry, unit: str) -> str:
    if entry.value == math.inf:
        return "infinite"
    shown = value_of(entry) if is_nearly_one(entry) else _rounded(entry.value, entry.interval)
    return f"{shown} {unit_of(entry, unit)}".strip()


def _rounded(value: float, interval: Interval | None) -> str:
    """The tables have more digits of an exact value than a sentence needs."""
    if interval or 0.999 < value < 1:
        return number(value, interval)
    if 0.9 < value < 1:
        return f"{value:.5f}".rstrip("0")
    return short(value, 4) if value < 1e4 else f"{value:,.0f}" if value < 1e12 else f"{value:.4g}"


def alarms(result: Findings) -> list[str]:
    """What the warnings may say less plainly."""
    names = [f"“{name}”" for name in result.unsolved or ()]
    return [f"Not solved, and so without a result: {some_of(names, 20)}."] * bool(names)


def tiles(result: Findings) -> Iterator[Tile]:
    entry, unit = headline(result), result.model.time_unit
    yield _sampling_tile(entry, result)
    if entry.exact is not None:
        verdict = "The estimate disagrees with it." if entry.agrees is False else "For comparison."
        yield Tile(
            "alarm" if entry.agrees is False else "plain",
            "Exact value",
            number(entry.exact),
            verdict,
        )
    if entry.sil is not None:
        yield _sil_tile(entry.sil)
    yield from _doubt_tiles(entry)
    curve = [e for e in siblings(result, entry) if e.measure == entry.measure]
    pick = min if entry.measure == "availability" else max
    worst = pick((e for e in curve if e.trusted is not False), key=lambda e: e.value, default=entry)
    if worst.value != entry.value:  # with repairs or tests, the last time may be far from it
        yield _entry_tile(f"Worst of the times,{moment_of(worst, unit)}", worst, unit)
    for other in {e.measure: e for e in siblings(result, entry)}.values():
        if other.measure != entry.measure:
            title = MEASURES[other.measure].capitalize() + moment_of(other, unit)
            yield _entry_tile(title, other, unit)
    states = [e for e in result.results if e.kind == "end_state" and e.time == entry.time]
    for other in states[:_MOST_END_STATES]:
        if other.name != entry.name:
            yield _entry_tile(f"End state “{other.name}”", other, unit)
    yield from _system_tiles(entry, result)


def _sampling_tile(entry: Entry, result: Findings) -> Tile:
    interval = entry.lole.interval if entry.lole else entry.interval
    if interval is None:
        return Tile("sampling", "Sampling error", "none", "This value was solved exactly.")
    ends = [number(end, interval) for end in interval]
    if not entry.lole and (other := entry.unavailability_interval) and other[1] < NEARLY_ONE:
        ends = [f"1 - {number(end, other)}" if end else "1" for end in reversed(other)]
    detail = f"The 95% interval from {result.samples:,} samples."
    detail += " The run did not converge." * (not result.converged)
    return Tile("sampling", "Sampling error", " to ".join(ends), detail)


def _sil_tile(sil: int) -> Tile:
    band = f"from 1e-{sil + 1} to below 1e-{sil}" if sil < 4 else "below 1e-4"
    detail = f"Low demand: an average {band if sil else 'of 0.1 or more'}."
    return Tile("plain", "Safety integrity level", f"SIL {sil}" if sil else "none", detail)


def _doubt_tiles(entry: Entry) -> Iterator[Tile]:
    source = entry.lole or entry
    if source.cuts:
        cut = source.cuts[0]
        ends = f"{_end(cut.lower, cut.lower_interval)} to {_end(cut.upper, cut.upper_interval)}"
        if entry.unavailability_cuts and not entry.lole:
            ends = fuzzy_range(entry)
        detail = f"The range at α = {cut.alpha:g}. A longer run does not narrow it."
        yield Tile("fuzzy", "Fuzziness of the inputs", ends, detail + BOUNDS[cut.bound])
    if spread := source.uncertainty:
        ends = " to ".join(short(spread.percentiles[level]) for level in ("5", "95"))
        mean = number(spread.mean, spread.mean_interval)
        detail = f"5th to 95th percentile of {spread.trials:,} trials. Their mean is {mean}."
        yield Tile("spread", "Uncertainty of the inputs", ends, detail)
    if entry.signed_distance is not None:
        yield _plain("Signed distance", entry.signed_distance, entry.signed_distance_interval)


def _system_tiles(entry: Entry, result: Findings) -> Iterator[Tile]:
    if entry.eens:
        tile = _plain("Expected energy not served", entry.eens.value, entry.eens.interval)
        unit = f"In the demand's unit times {result.model.time_unit}s."
        yield tile._replace(detail=f"{unit} {tile.detail}")
    if entry.elcc:
        title = f"Capacity credit of “{result.options.get('elcc')}”"
        yield _plain(title, entry.elcc.value, entry.elcc.interval)
    if entry.unavailability is not None:
        yield _plain("Unavailability", entry.unavailability, entry.unavailability_interval)
    others = {
        "Mean performance": entry.mean_performance,
        "Expected shortfall": entry.expected_shortfall,
    }
    for title, quantity in others.items():
        if quantity and not entry.lole:
            yield _plain(title, quantity.value, quantity.interval)


def _entry_tile(title: str, entry: Entry, unit: str) -> Tile:
    tile = _plain(title, entry.value, entry.interval)._replace(figure=figure(entry, unit))
    if entry.trusted is False or entry.agrees is False:
        return tile._replace(kind="alarm", detail="This estimate cannot be trusted.")
    return tile


def _plain(title: str, value: float, interval: Interval | None) -> Tile:
    ends = " to ".join(number(end, interval) for end in interval or ())
    shown = "infinite" if value == math.inf else _rounded(value, interval)
    return Tile("plain", title, shown, ends and f"95% interval {ends}.")


def _end(value: float, interval: Interval | None) -> str:
    return alone(value, interval) if interval else _rounded(value, None)


def _round(large: float) -> str:
    return f"{float(f'{large:.2g}'):,.0f}" if large < 1e12 else f"{large:.1e}"
