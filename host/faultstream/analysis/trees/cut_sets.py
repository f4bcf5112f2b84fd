"""Adds the minimal cut sets to the entries of a static tree's tops."""

from collections.abc import Sequence
from functools import cache

from faultstream.core.budget import Budget
from faultstream.core.options import Options
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry
from faultstream.results.scenario import Scenario
from faultstream.static.cut_sets.finder import CutSetFinder
from faultstream.static.exact.diagram import Diagram


def with_cut_sets(
    tree: FaultTree,
    entries: Sequence[Entry],
    options: Options,
    budget: Budget,
    diagram: Diagram | None = None,
) -> list[Entry]:
    """`diagram` is one that was built for the probabilities."""

    @cache
    def finder(name: str) -> CutSetFinder:
        known = diagram if diagram and name in diagram.roots else None
        return CutSetFinder(tree, name, budget, diagram=known, seed=options.seed)

    expected = Scenario("the model", tree.expected, ())
    return [
        finder(entry.name).annotated(entry, options.cut_sets or 0, expected)
        if entry.name in tree.tops and entry.measure == "probability"
        else entry
        for entry in entries
    ]
