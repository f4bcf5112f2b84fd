"""The rows that have one line for each entry. The terminal and the report share them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from faultstream.core.lists import some_of
from faultstream.results.entry import Entry
from faultstream.results.estimate import Interval
from faultstream.results.findings import Findings
from faultstream.text.layout import Row
from faultstream.text.numbers import (
    NEARLY_ONE,
    alone,
    bounds,
    number,
    plus_minus,
    printable,
)

if TYPE_CHECKING:
    from faultstream.results.systems import Quantity
    from faultstream.results.uncertainty import Uncertainty

_METHODS = {"exact": "exact", "stochastic": "sampled", None: ""}


def moment(time: float | None) -> str:
    return "" if time is None else "steady state" if time == math.inf else f"{time:.12g}"


def about(entry: Entry) -> Row:
    return {"name": entry.name, "measure": entry.measure, "time": moment(entry.time)}


def unit_of(entry: Entry, time_unit: str) -> str:
    if entry.measure == "frequency":
        per = entry.per if entry.kind else entry.per or time_unit
        return f"per {per}" if per else ""
    return f"{time_unit}s" if entry.measure == "mttf" else ""


def is_nearly_one(entry: Entry) -> bool:
    return entry.unavailability is not None and 0 < entry.unavailability < NEARLY_ONE


def value_of(entry: Entry) -> str:
    if is_nearly_one(entry):
        return f"1 - {number(entry.unavailability, entry.unavailability_interval)}"
    return number(entry.value, entry.interval)


def interval_of(entry: Entry) -> str:
    other = entry.unavailability_interval
    return f"1 - {bounds(other)}" if other and other[1] < NEARLY_ONE else bounds(entry.interval)


def cautions(entry: Entry) -> str:
    flags = {"NOT TRUSTED": entry.trusted is False, "DISAGREES WITH EXACT": entry.agrees is False}
    return ", ".join(flag for flag, raised in flags.items() if raised)


def outcome(entry: Entry, time_unit: str) -> Row:
    """The value, and all that bears on how far it can be relied on."""
    row = {
        "value": value_of(entry),
        "95% interval": interval_of(entry),
        "unit": unit_of(entry, time_unit),
        "SIL": "" if entry.sil is None else str(entry.sil or "none"),
        "exact": "" if entry.exact is None else number(entry.exact),
        "method": _METHODS[entry.method],
        "effective samples": ""
        if entry.effective_samples is None
        else f"{entry.effective_samples:,.0f}",
        "warning": cautions(entry),
    }
    if entry.cuts:
        row[f"fuzzy range (α = {entry.cuts[0].alpha:g})"] = fuzzy_range(entry)
    return row


def fuzzy_range(entry: Entry) -> str:
    """Of the widest cut."""
    if entry.unavailability_cuts:
        cut = entry.unavailability_cuts[0]
        ends = alone(cut.upper, cut.upper_interval), alone(cut.lower, cut.lower_interval)
        return " to ".join(map(_one_less, ends))
    assert entry.cuts
    cut = entry.cuts[0]
    return f"{alone(cut.lower, cut.lower_interval)} to {alone(cut.upper, cut.upper_interval)}"


def _one_less(complement: str) -> str:
    if complement.startswith("<"):
        return f"> 1 -{complement[1:]}"
    return "1" if complement == "0" else f"1 - {complement}"


def summaries(result: Findings) -> list[Row]:
    """Of tops, gates and systems."""
    unit = result.model.time_unit
    rows = [about(entry) | outcome(entry, unit) for entry in result.results if not entry.kind]
    unsolved = result.unsolved or ()
    return rows + [{"name": name, "value": "-", "warning": "NOT SOLVED"} for name in unsolved]


def _beside(value: float, interval: Interval | None) -> str:
    return f"{number(value, interval)} {bounds(interval)}".strip()


def performance(entry: Entry) -> Iterator[Row]:
    row = {}
    if entry.unavailability is not None:
        row["unavailability"] = _beside(entry.unavailability, entry.unavailability_interval)
    quantities = {
        "mean performance": entry.mean_performance,
        "expected shortfall": entry.expected_shortfall,
    }
    row |= {name: _beside(q.value, q.interval) for name, q in quantities.items() if q}
    if row:
        yield {"time": moment(entry.time), **row}


def adequacy_measures(entry: Entry) -> dict[str, Quantity]:
    found = {"lole": entry.lole, "eens": entry.eens, "elcc": entry.elcc}
    return {name: quantity for name, quantity in found.items() if quantity}


def adequacy(entry: Entry) -> Iterator[Row]:
    meanings = {"lole": "periods short of demand", "eens": "demand not served"}
    for name, quantity in adequacy_measures(entry).items():
        row = {
            "measure": name,
            "time": moment(entry.time),
            "value": number(quantity.value, quantity.interval),
            "95% interval": bounds(quantity.interval),
        }
        for cut in (quantity.cuts or ())[:1]:
            ends = alone(cut.lower, cut.lower_interval), alone(cut.upper, cut.upper_interval)
            row[f"fuzzy range (α = {cut.alpha:g})"] = " to ".join(ends)
        yield row | {"meaning": meanings.get(name, "demand that the component can carry")}


def spreads(entry: Entry) -> Iterator[Row]:
    if entry.uncertainty:
        yield {"initiator": entry.initiator or ""} | about(entry) | _spread(entry.uncertainty)
    for name, quantity in adequacy_measures(entry).items():
        if quantity.uncertainty:
            yield about(entry) | {"measure": name} | _spread(quantity.uncertainty)


def _spread(found: Uncertainty) -> Row:
    def figure(value: float | None, digits: int = 4) -> str:
        if value is not None and 0.999 < value < 1:
            return number(value)
        return "" if value is None else f"{value:.{digits}g}"

    return {
        "mean": f"{number(found.mean, found.mean_interval)} {plus_minus(found.mean_interval)}",
        "sd": figure(found.sd, 3),
        **{f"{level}%": figure(value) for level, value in found.percentiles.items()},
        "error factor": figure(found.error_factor, 3),
        "noise of a trial": figure(found.sampling_sd, 2),
        "trials": f"{found.trials:,}",
    }


def interval_valued(entry: Entry) -> Iterator[Row]:
    if found := entry.interval_valued:
        noise = entry.signed_distance_interval
        inner, outer = (
            [number(x, noise and entry.interval) for x in t] for t in (found.inner, found.outer)
        )
        yield {"rank": str(entry.rank or ""), **about(entry)} | {
            "signed distance": number(entry.signed_distance, noise),
            f"inner (λ = {found.levels[0]:g})": f"{inner[0]} to {inner[2]}",
            f"outer (ρ = {found.levels[1]:g})": f"{outer[0]} to {outer[2]}",
            "sampling error": plus_minus(noise, *found.outer_intervals or ()),
        }


def memberships(entry: Entry) -> Iterator[Row]:
    for found in entry.memberships or ():
        interval = found.interval
        yield about(entry) | {
            "number": number(found.value),
            "membership": f"{found.degree:.4g}",
            "95% interval": f"[{interval[0]:.4g}, {interval[1]:.4g}]" if interval else "",
        }


SIDE_TABLES = {
    performance: "",
    adequacy: "Over the profile",
    spreads: "Spread from the uncertain inputs",
    interval_valued: "",
    memberships: "",
}
"""Each with its title."""


def notes(entries: Sequence[Entry]) -> Iterator[str]:
    owners: dict[str, list[Entry]] = {}
    for entry in entries:
        for note in entry.notes or ():
            owners.setdefault(note, []).append(entry)
    for note, some in owners.items():
        labels = dict.fromkeys(
            e.name + ("" if e.time is None else f" at t = {e.time:g}") for e in some
        )
        yield printable(note if len(some) == len(entries) else f"{some_of([*labels], 4)}: {note}")
