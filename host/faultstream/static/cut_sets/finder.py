"""The minimal cut sets of one gate, by the best method that the budget allows."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from faultstream.core.budget import Budget
from faultstream.core.errors import TooLargeError
from faultstream.model.tree import FaultTree
from faultstream.results.cut_sets import CutSet, CutSets
from faultstream.results.entry import Entry
from faultstream.results.importance import Importance
from faultstream.results.scenario import Scenario
from faultstream.static.chances import Floats, certain_events, chances_at
from faultstream.static.cut_sets.counted import CountedSets
from faultstream.static.cut_sets.sampled import SampledSets
from faultstream.static.exact.diagram import NONE_FIXED, Diagram, work_budget
from faultstream.static.polarity import polarities

_NEGATIONS = "the tree has negations: a cut set lists only the events that fail, with all others up"
_SAMPLED = (
    "no diagram of the cut sets fits, so these were found by sampling: each is minimal, "
    "but others are missing, and may be likelier"
)
_POSSIBLE_ONLY = "the cut sets with an event of probability 0 did not fit, and are left out"
_ALWAYS = "this occurs with no event failed, so its only minimal cut set is empty"
_SUMMED = (
    "the Fussell-Vesely importance is approximate, because the exact one does not fit: "
    "it is the event's share of the sum of the cut sets' probabilities"
)
_SHARE = 0.7
"""Of what is left, so that the next top has some."""
_MORE_WORK = 4
"""Than for a probability, because sampling is a poor substitute here."""


class CutSetFinder:
    """The events in `fixed` are in no set. `diagram` saves building one, if it has the name."""

    def __init__(
        self,
        tree: FaultTree,
        name: str,
        budget: Budget,
        fixed: Mapping[str, bool] = NONE_FIXED,
        diagram: Diagram | None = None,
        seed: int = 0,
    ) -> None:
        self._tree, self._seed, self._given_budget = tree, seed, budget
        signs = polarities(tree, name)
        self._is_coherent = all(sign > 0 or event in fixed for event, sign in signs.items())
        if diagram is None or any(diagram.fixed.get(event) != fixed.get(event) for event in signs):
            diagram = self._diagram(name, fixed)
        self._is_whole = True
        if name in diagram.unsolved and not fixed:
            never = {event: False for event, occurs in certain_events(tree).items() if not occurs}
            if never.keys() & signs.keys():
                diagram = self._diagram(name, never)
                self._is_whole = False
        self.events = diagram.events
        self._logic, self._root, self._below = diagram.logic, diagram.roots[name], signs.keys()
        self._counted: CountedSets | None = None
        self._sampled: SampledSets | None = None
        self._sampled_at = np.zeros(0)
        if name not in diagram.unsolved:
            budget = self._budget()
            with suppress(TooLargeError), budget.share(_SHARE):
                self._counted = CountedSets(diagram, name, budget, self._is_coherent)
        self.notes = (_NEGATIONS,) * (not self._is_coherent) + (_SAMPLED,) * (not self._counted)
        self._note(_POSSIBLE_ONLY, not self._is_whole)

    def cut_sets(self, count: int, occurs: Floats, top: float) -> CutSets:
        """With the likeliest sets. `occurs` has the probability of each of `events`."""
        found = self._sets(occurs)
        chances, by_order, sets = occurs.tolist(), found.by_order(), []
        for places in found.likeliest(count, chances):
            probability = math.prod(sorted(chances[place] for place in places))
            share = probability / top if top else None
            sets.append(CutSet(self._named(places), float(probability), share))
        # Rounded, so that sets which tie come out by size and name and not by rounding error.
        sets.sort(key=lambda s: (-float(f"{s.probability:.12g}"), len(s.events), s.events))
        self._note(_ALWAYS, by_order == [1])
        complete = self._is_whole and self._counted is not None
        singles = self._named(found.single_points())
        return CutSets(sum(by_order), tuple(by_order[1:]), complete, tuple(sets), singles)

    def fussell_vesely(self, occurs: Floats) -> dict[str, float]:
        """Empty if no cut set can occur. A note says if the budget allows only an approximation."""
        shares = None
        if self._counted and _SUMMED not in self.notes:
            budget = self._budget(2)
            try:
                with budget.share(_SHARE):
                    shares = self._counted.fussell_vesely(occurs, budget)
            except TooLargeError:
                self._note(_SUMMED)
        if not self._counted or _SUMMED in self.notes:
            self._note(_SUMMED)
            shares = self._sets(occurs).shares(occurs.tolist())
        pairs = zip(self.events, shares, strict=True) if shares else ()
        return {event: share for event, share in pairs if event in self._below}

    def annotated(self, entry: Entry, count: int, scenario: Scenario) -> Entry:
        """The entry of the gate's probability, with its cut sets at its time."""
        occurs = chances_at(self._tree, self.events, scenario, entry.time)[:, 0]
        entry = replace(entry, cut_sets=self.cut_sets(count, occurs, entry.value))
        if entry.importance:
            shares = self.fussell_vesely(occurs)
            rows = (self._with_share(each, shares.get(each.event)) for each in entry.importance)
            entry = replace(entry, importance=tuple(rows))
        return replace(entry, notes=(*(entry.notes or ()), *self.notes) or None)

    def _sets(self, occurs: Floats) -> CountedSets | SampledSets:
        """Later times rank the same sampled sets, unless more events can fail by then."""
        if self._counted:
            return self._counted
        if self._sampled is None or (self._sampled_at == 0).sum() > (occurs == 0).sum():
            self._sampled_at = occurs
            self._sampled = SampledSets(
                self._logic, self._root, occurs, self._is_coherent, self._seed
            )
        return self._sampled

    def _with_share(self, importance: Importance, share: float | None) -> Importance:
        """In a coherent tree the true value lies between two measures that are known exactly."""
        least, most = importance.criticality, importance.diagnostic
        is_bounded = _SUMMED in self.notes and self._is_coherent and not importance.intervals
        if is_bounded and share is not None and least is not None and most is not None:
            share = min(max(share, least), most)
        return replace(importance, fussell_vesely=share)

    def _diagram(self, name: str, fixed: Mapping[str, bool]) -> Diagram:
        budget = self._budget(1)
        with budget.share(_SHARE):
            return Diagram(self._tree, [name], budget, fixed, partial=True)

    def _budget(self, factor: float = _MORE_WORK) -> Budget:
        """Under `solve` each step has work of its own, whatever the probabilities have used."""
        budget = self._given_budget
        return work_budget(budget, factor * budget.seconds) if budget.by_work else budget

    def _named(self, places: list[int]) -> tuple[str, ...]:
        return tuple(sorted(self.events[place] for place in places))

    def _note(self, note: str, applies: bool = True) -> None:
        self.notes += (note,) * (applies and note not in self.notes)
