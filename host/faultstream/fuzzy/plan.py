"""Turns the questions about a fuzzy tree into crisp scenarios, and their answers into entries."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from faultstream.estimate import Estimate
from faultstream.fuzzy import cuts
from faultstream.fuzzy.explore import End, Explorer
from faultstream.fuzzy.groups import Group
from faultstream.fuzzy.interval_valued import ranked, with_interval_valued
from faultstream.fuzzy.operators import Floats
from faultstream.fuzzy.space import Level
from faultstream.model.tree import FaultTree
from faultstream.model.uncertain import Measured
from faultstream.options import Options
from faultstream.results import Cut, Entry, Membership, Question, Range
from faultstream.trees.scenario import Answers, Scenario, Solver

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
        self._wanted = explorer.wanted(explorer.candidates)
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
        if error > _ROUGH:
            notes.append(f"The average over α is only good to about a relative {error:.0e}.")
        entry = replace(
            Entry.of(question, estimate.noting(*notes)),
            cuts=tuple(cut for cut in every if cut.alpha in self._options.alphas),
            average=average,
            memberships=tuple(degrees) or None,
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

    def _exact_ends(self, group: Group, questions: list[Question], alphas: list[float]) -> Floats:
        """As [α, question and side]."""
        explorer = self._explorer
        explorer.refine(group, questions, alphas)
        ends = [End(q, alpha, up) for alpha, q, up in product(alphas, questions, (False, True))]
        explorer.solve(explorer.wanted(ends))
        return np.array([explorer.estimates(end)[0].value for end in ends]).reshape(len(alphas), -1)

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
        number = float(number)
        degree = cuts.membership(number, every)
        if not self._exact:
            return Membership(number, degree, cuts.membership_interval(number, every))
        inside, outside = cuts.bracket(number, every)
        if inside is None or outside is None:
            return Membership(number, degree)
        from scipy.optimize import brentq

        def margin(alpha: float) -> float:
            """Above 0 while the cut holds the number, even at its very end."""
            lower, upper = self._exact_ends(group, [question], [alpha])[0]
            room = number - lower if number < outside.lower else upper - number
            return float(np.arctan(room / (abs(number) or 1))) + 1e-13

        if margin(inside.alpha) > 0 > margin(outside.alpha):
            degree = round(brentq(margin, inside.alpha, outside.alpha, xtol=1e-11), 10)
        return Membership(number, degree)


def _numbered(scenarios: list[Scenario]) -> list[Scenario]:
    """With distinct labels."""
    seen: Counter[str] = Counter()
    for place, scenario in enumerate(scenarios):
        seen[scenario.label] += 1
        if (count := seen[scenario.label]) > 1:
            scenarios[place] = scenario._replace(label=f"{scenario.label}, point {count}")
    return scenarios
