"""The spread of each frequency over trials of the uncertain inputs."""

from dataclasses import replace

import numpy as np

from faultstream.analysis.job import Job
from faultstream.analysis.measures.answer import measures_of
from faultstream.analysis.measures.measure import Drawn, Floats, trials_in
from faultstream.analysis.measures.static import StaticMeasure
from faultstream.analysis.measures.uncertainty import answerer, clipping, propagate, required_inputs
from faultstream.analysis.sequences.plant import Case, Plant, Sum, Time
from faultstream.analysis.trees.questions import questions
from faultstream.model.arrays.evaluation import Evaluator, Series, Value, series
from faultstream.model.expression import TIME, exact_time
from faultstream.results.entry import Entry
from faultstream.transforms.event_trees import Term

_MOST_AT_ONCE = 1 << 16


def with_spreads(entries: list[Entry], plant: Plant, job: Job) -> list[Entry]:
    """An input has one value in a trial, in every sequence of every initiator."""
    trees = [case.accident.tree for case in plant.cases]
    model = replace(
        plant.tree,
        parameters={name: value for tree in trees for name, value in tree.parameters.items()},
        deviates={name: deviate for tree in trees for name, deviate in tree.deviates.items()},
    )
    reach = model.reach({name for case in plant.cases for name in _names(case)})
    inputs = required_inputs(model, [name for name in reach if name in model.deviates])
    each = [_Trials(case, job) for case in plant.cases]
    rows = [(row, time) for row in plant.rows for time in plant.cases[0].times]

    def answer(drawn: Drawn) -> tuple[Floats, Floats | None]:
        found = [trials(drawn) for trials in each]
        sums = np.array([sum(found[p][one, time] for p, one in row.parts) for row, time in rows])
        return sums[:, 0], np.sqrt(sums[:, 1]) if sums[:, 1].any() else None

    at_once = min(_MOST_AT_ONCE, *(trials.at_once for trials in each))
    keys = (replace(row.blank, time=time).key for row, time in rows)
    spreads = dict(zip(keys, propagate(model, inputs, answer, job, at_once), strict=True))
    job.warnings += clipping({name for trials in each for name in trials.clipped})
    return [replace(entry, uncertainty=spreads[entry.key]) for entry in entries]


class _Trials:
    def __init__(self, case: Case, job: Job) -> None:
        self._case, self._clipped = case, set[str]()
        options = replace(job.options, importance=False, cut_sets=None)
        tree = replace(case.accident.tree, tops=case.gates)
        (self._measure,) = measures_of(tree, questions(tree, options), options)
        self._answer, self.at_once = answerer(tree, self._measure, job)

    @property
    def clipped(self) -> set[str]:
        if isinstance(self._measure, StaticMeasure):
            return self._clipped | self._measure.curves.clipped
        return self._clipped

    def __call__(self, drawn: Drawn) -> dict[tuple[Sum, Time], Floats]:
        """The value of each sum, and the square of its sampling error, as [2, trial]."""
        case, (values, noises) = self._case, self._answer(drawn)
        rows = {(q.name, q.time): row for row, q in enumerate(self._measure.questions)}
        found = {}
        for time in case.times:
            weights = {id(term): self._weights(term, time, drawn) for term in case.terms}
            for one in case.sums:
                total = np.zeros((2, trials_in(drawn)))
                for term in case.terms_of(one):
                    weight, row = weights[id(term)], rows[term.gate, time]
                    total[0] += weight * values[row]
                    total[1] += 0 if noises is None else (weight * noises[row]) ** 2
                found[one, time] = np.maximum(total, 0)
        return found

    def _weights(self, term: Term, time: Time, drawn: Drawn) -> Floats:
        tree, evaluator = self._case.accident.tree, Evaluator()
        known: dict[str, Value] = {**tree.expected, TIME: exact_time(time or 0.0)}
        for name in tree.reach({name for factor in term.factors for name in factor.names}):
            if name in drawn:
                known[name] = Series(drawn[name])
            elif name in tree.parameters:
                known[name] = evaluator.formula(tree.parameters[name], known)
        product = np.full(trials_in(drawn), float(term.sign))
        for factor in term.factors:
            values = series(evaluator.formula(factor, known)).value
            if np.any(values < 0):
                self._clipped.add(self._case.accident.initiator.name)
            product *= np.maximum(values, 0)
        return product


def _names(case: Case) -> set[str]:
    """Those in the formulas that it depends on."""
    tree = replace(case.accident.tree, tops=case.gates)
    formulas = [factor for term in case.terms for factor in term.factors]
    formulas += [gate.probability for gate in tree.constraints if gate.probability]
    formulas += [formula for event in tree.events_below(tree.roots) for formula in event.formulas]
    return {name for formula in formulas for name in formula.names}
