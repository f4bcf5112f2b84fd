"""An accident's exact figures as a checkpoint holds them."""

import hashlib
import re
from dataclasses import asdict
from typing import Any

from faultstream.analysis.sequences.plant import Figures, Plant, Sum
from faultstream.core.options import Options
from faultstream.results.cut_sets import CutSet, CutSets
from faultstream.results.entry import Entry
from faultstream.results.importance import Importance

_PLACES = re.compile(r"at=Location\(file=.*?, line=\w+\)")
"""A model that is moved, or given a comment, is still the same."""


def fingerprint(plant: Plant, options: Options) -> str:
    """Of all that the exact figures depend on."""
    digest = hashlib.sha256(repr((options.importance, options.cut_sets)).encode())
    for case in plant.cases:
        tree = case.accident.tree
        gates = [(g.name, g.kind, g.inputs, g.k, g.probability) for g in tree.gates.values()]
        events = [(e.name, e.law, e.transient, e.inputs) for e in tree.events.values()]
        terms = [(one, [(t.gate, t.factors) for t in case.terms_of(one)]) for one in case.sums]
        parts = (gates, events, terms, tree.parameters, tree.times, case.in_small_plant)
        digest.update(_PLACES.sub("", repr(parts)).encode())
    return digest.hexdigest()


def as_plain(figures: Figures) -> list[Any]:
    return [
        [*one, time, {key: value for key, value in asdict(entry).items() if value is not None}]
        for (one, time), entry in figures.items()
    ]


def from_plain(kept: list[Any]) -> Figures:
    figures: Figures = {}
    for is_end_state, name, time, fields in kept:
        fields = {"time": None, "interval": None, **_frozen(fields)}
        if "importance" in fields:
            fields["importance"] = tuple(Importance(**one) for one in fields["importance"])
        if listed := fields.get("cut_sets"):
            sets = tuple(CutSet(**one) for one in listed["sets"])
            fields["cut_sets"] = CutSets(**listed | {"sets": sets})
        figures[Sum(is_end_state, name), time] = Entry(**fields)
    return figures


def _frozen(plain: Any) -> Any:
    if isinstance(plain, dict):
        return {key: _frozen(value) for key, value in plain.items()}
    return tuple(map(_frozen, plain)) if isinstance(plain, list | tuple) else plain
