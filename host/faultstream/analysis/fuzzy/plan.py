"""Turns the questions about a fuzzy tree into crisp scenarios, and their answers into entries."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from faultstream.analysis.fuzzy.explore import End, Explorer
from faultstream.analysis.fuzzy.groups import Group
from faultstream.analysis.fuzzy.space import Level
from faultstream.analysis.fuzzy.widths import Widths
from faultstream.core.options import Options
from faultstream.fuzzy import cuts
from faultstream.fuzzy.interval_valued import ranked, with_interval_valued
from faultstream.fuzzy.operators import Floats
from faultstream.model.tree import FaultTree
from faultstream.model.uncertain import Measured
from faultstream.results.cuts import Cut, Membership, Range
from faultstream.results.entry import Entry, Question
from faultstream.results.estimate import Estimate
from faultstream.results.scenario import Answers, Scenario, Solver

_SEARCHED_TOLERANCE = 1e-6
_SEARCHED_PANELS = 8
_ROUGH = 1e-4

_SEARCHED = (
    "The answer is not monotone in every fuzzy input, so the cuts were found by a search. Their "
    "ends are reached by some inputs, but the true range may be wider."
)
_UNTRUSTED = "Importance sampling failed its checks at the end of a cut: do not rely on that end."
_MIXED = (
    "In the interval-valued result, a fuzzy number that is not a sample spans its whole range in "
    "both triangles."
)


class CutPlan:
    """Solve or sample `scenarios`, and hand the answers to `entries`.

    An exact `probe` is asked for everything but the first scenario. A sampled one is a pilot: it
    only chooses the points, so that the choice does not bias their estimates.
    """

    def __init__(
        self,
        tree: FaultTree,
        questions: Sequence[Question],
        options: Options,
        probe: Solver,
        *,
        exact: bool,
    ) -> None:
        self._questions, self._options, self._exact = tuple(questions), options, exact
        self._explorer = explorer = Explorer(tree, questions, probe, exact)
        self._samples = [v for v in explorer.space.variables if isinstance(v, Measured)]
        self._alphas = sorted({*cuts.LEVELS, *options.alphas})
        self._levels: list[Level] = [*self._alphas]
        if self._samples:
            self._levels.append("inner")
        explorer.survey(self._levels)
        ends = list(explorer.candidates)
        # A checkpoint of release 0.1.0 has no counts for the scenarios that were added since.
        released = tree.in_doubles
        self._ladders: defaultdict[Question, set[float]] = defaultdict(set)
        if options.membership and not (exact or released):
            ends += self._place_ladders()
        self._wanted = explorer.wanted(ends)
        self._widths = None
        if options.importance and not released:
            tops = [q for q in questions if q.name in tree.tops and q.measure == "probability"]
            self._widths = Widths(tree, explorer, tops)
            for point, asked in self._widths.wanted.items():
                self._wanted.setdefault(point, {}).update(asked)
        self.scenarios = [Scenario("expected values", tree.expected, self._questions)]
        if not exact:
            self.scenarios += _numbered(explorer.scenarios(self._wanted))

    def entries(self, answers: Answers) -> list[Entry]:
        explorer = self._explorer
        if self._exact:
            explorer.solve(self._wanted)
        else:
            explorer.record(self._wanted, answers[1:])
        found = {}
        for group in explorer.groups:
            integrals = self._integrate(group) if self._exact else {}
            for question in group.mirrored:
                estimate = answers[0][question]
                found[question] = self._entry(group, question, estimate, integrals.get(question))
        entries = [found[question] for question in self._questions]
        return ranked(entries) if self._samples else entries

    def _entry(
        self,
        group: Group,
        question: Question,
        estimate: Estimate,
        integral: tuple[Range, float] | None,
    ) -> Entry:
        every = cuts.nested(self._cut(question, alpha) for alpha in self._alphas)
        average, error = integral or (cuts.average(every), 0.0)
        degrees = [self._membership(group, question, x, every) for x in self._options.membership]
        notes = self._notes(question)
        notes += cuts.unseen_ends(cut for cut in every if cut.alpha in self._options.alphas)
        if error > _ROUGH:
            notes.append(f"The average over α is only good to about a relative {error:.0e}.")
        entry = replace(
            Entry.of(question, estimate.noting(*notes)),
            cuts=tuple(cut for cut in every if cut.alpha in self._options.alphas),
            average=average,
            memberships=tuple(degrees) or None,
            width_shares=self._widths.shares(question, every[0]) if self._widths else None,
        )
        if not self._samples:
            return entry
        inner = self._cut(question, "inner")
        return with_interval_valued(entry, self._samples[0].levels, inner, every[0])

    def _cut(self, question: Question, level: Level) -> Cut:
        explorer = self._explorer
        lows, highs = (explorer.estimates(End(question, level, upper)) for upper in (False, True))
        if not self._exact:
            # Sampling error may put the two ends of a narrow cut in the wrong order.
            lows = highs = lows + highs
        return cuts.cut_of(
            0.0 if level == "inner" else level,
            lows,
            highs,
            "may fall short" if (question, level) in explorer.unproven else "exact",
        )

    def _notes(self, question: Question) -> list[str]:
        explorer = self._explorer
        ends = [End(question, *end) for end in product(self._levels, (False, True))]
        applies = {
            _SEARCHED: any((question, level) in explorer.unproven for level in self._levels),
            _UNTRUSTED: any(not e.trusted for end in ends for e in explorer.estimates(end)),
            _MIXED: 0 < len(self._samples) < explorer.space.size,
        }
        return [note for note, holds in applies.items() if holds]

    def _ends(self, group: Group, questions: list[Question], alphas: list[float]) -> list[End]:
        self._explorer.refine(group, questions, alphas)
        return [End(q, alpha, up) for alpha, q, up in product(alphas, questions, (False, True))]

    def _exact_ends(self, group: Group, questions: list[Question], alphas: list[float]) -> Floats:
        """As [α, question and side]."""
        explorer, ends = self._explorer, self._ends(group, questions, alphas)
        explorer.solve(explorer.wanted(ends))
        return np.array([explorer.estimates(end)[0].value for end in ends]).reshape(len(alphas), -1)

    def _probed_cuts(self, group: Group, question: Question, alphas: list[float]) -> list[Cut]:
        self._explorer.solve(self._explorer.wanted(self._ends(group, [question], alphas)))
        return [self._cut(question, alpha) for alpha in alphas]

    def _place_ladders(self) -> list[End]:
        """The pilot finds each membership degree, and the run gets a ladder of levels around it."""
        explorer, ends = self._explorer, []
        explorer.solve(explorer.wanted(explorer.candidates))
        known = {q: [self._cut(q, alpha) for alpha in self._alphas] for q in self._questions}
        for group in explorer.groups:
            for question, number in product(group.mirrored, self._options.membership):
                tried = partial(self._probed_cuts, group, question)
                rungs = cuts.levels_around(number, known[question], tried)
                self._ladders[question].update(rungs)
                ends += self._ends(group, [question], rungs) if rungs else []
        return ends

    def _integrate(self, group: Group) -> dict[Question, tuple[Range, float]]:
        """Each question's average, and its relative error."""
        questions = list(group.mirrored)
        ends = partial(self._exact_ends, group, questions)
        if group.at_ends.all():
            totals, errors = cuts.integrate(ends)
        else:
            totals, errors = cuts.integrate(ends, _SEARCHED_TOLERANCE, _SEARCHED_PANELS)
        relative = (errors / np.maximum(totals, 1e-300)).reshape(-1, 2).max(axis=1).tolist()
        averages = [Range(lower, upper) for lower, upper in totals.reshape(-1, 2).tolist()]
        return dict(zip(questions, zip(averages, relative, strict=True), strict=True))

    def _membership(
        self, group: Group, question: Question, number: float, every: list[Cut]
    ) -> Membership:
        if self._exact:
            more = partial(self._probed_cuts, group, question)
            return cuts.exact_membership(float(number), every, more)
        rungs = [self._cut(question, alpha) for alpha in self._ladders[question]]
        return cuts.sampled_membership(float(number), [*every, *rungs])


def _numbered(scenarios: list[Scenario]) -> list[Scenario]:
    """With distinct labels."""
    seen: Counter[str] = Counter()
    for place, scenario in enumerate(scenarios):
        seen[scenario.label] += 1
        if (count := seen[scenario.label]) > 1:
            scenarios[place] = scenario._replace(label=f"{scenario.label}, point {count}")
    return scenarios
