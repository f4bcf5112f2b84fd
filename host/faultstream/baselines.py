"""The older fuzzy methods that Song, Zhai, Zhu and Han (2017) compare stochastic logic with.

They are here for comparison. The α-cuts of `run` and `exact` are the true ranges.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce

from faultstream.analysis import methods
from faultstream.analysis.job import Job
from faultstream.analysis.prepare import File, prepare, read
from faultstream.analysis.trees.questions import questions
from faultstream.core.errors import InputError, suggestion
from faultstream.core.options import Options
from faultstream.model.base import Model
from faultstream.model.expression import Name
from faultstream.model.tree import FaultTree, Gate, Kind
from faultstream.model.uncertain import FuzzyNumber
from faultstream.results.entry import Question
from faultstream.static.gates import gates_below

__all__ = [
    "LRNumber",
    "Trapezoid",
    "fuzzy_input",
    "lr_arithmetic",
    "possibilistic_mean",
    "to_probabilities",
]

_LR_GATES = (Kind.AND, Kind.OR, Kind.NAND, Kind.NOR, Kind.NOT)
_USE_EXACT = "Use `faultstream.exact`, whose α-cuts hold for any tree."


@dataclass(frozen=True)
class Trapezoid:
    """A fuzzy input. A triangle's two middle corners are equal."""

    corners: tuple[float, float, float, float]
    expected: float


@dataclass(frozen=True)
class LRNumber:
    """A fuzzy number whose reference functions are both 1 / (1 + |x|)."""

    centre: float
    left: float
    right: float

    def membership(self, value: float) -> float:
        spread = self.left if value < self.centre else self.right
        return spread / (spread + abs(value - self.centre)) if value != self.centre else 1.0


def fuzzy_input(model: Model | File, name: str) -> Trapezoid:
    """A fuzzy parameter, or an event's fuzzy number, such as its experts' weighted opinion."""
    loaded = model if isinstance(model, Model) else read([model])
    numbers = dict(loaded.variables)
    for event in loaded.events.values() if isinstance(loaded, FaultTree) else ():
        value = event.value.expression
        if isinstance(value, Name) and value.name in loaded.variables:
            numbers[event.name] = loaded.variables[value.name]
    if name not in numbers:
        raise InputError(
            f"{name!r} is not a fuzzy parameter or an event with a fuzzy number",
            loaded.at,
            suggestion(name, numbers),
        )
    a, b, c, d = map(float, numbers[name].corners)
    return Trapezoid((a, b, c, d), float(numbers[name].expected))


def lr_arithmetic(
    model: Model | File,
    *,
    spread: float = 0.0556,
    top: str | None = None,
    time: float | None = None,
) -> LRNumber:
    """The top event by L-R arithmetic, which is right to first order in the spreads.

    Each fuzzy event is centred on its expected probability, with `spread` of that on either side.
    """
    if not 0 <= spread < math.inf:
        raise InputError(f"spread must be 0 or more, not {spread!r}")
    tree, question = _one_question(model, Options(top=top, time=time))
    gates, events = gates_below(tree, [question.name]), tree.events_below([question.name])
    _require_independent_inputs(tree, gates)
    known = tree.environment(tree.reach_of(events), tree.expected, question.time)
    numbers = {}
    for event in events:
        centre = event.chances(known)[0]
        width = spread * centre if tree.variables.keys() & tree.reach_of([event]) else 0.0
        numbers[event.name] = LRNumber(centre, width, width)
    for gate in gates:
        inputs = [numbers[name] for name in gate.inputs]
        if gate.kind in (Kind.AND, Kind.NAND):
            output = reduce(_both, inputs, LRNumber(1.0, 0.0, 0.0))
        else:
            output = reduce(_either, inputs, LRNumber(0.0, 0.0, 0.0))
        negated = LRNumber(1 - output.centre, output.right, output.left)
        numbers[gate.name] = output if gate.kind in (Kind.AND, Kind.OR) else negated
    return numbers[question.name]


def possibilistic_mean(
    model: Model | File, *, top: str | None = None, time: float | None = None
) -> tuple[float, float]:
    """The top event's range, with each input between its lower and upper possibilistic mean."""
    options = Options(top=top, time=time)
    tree, _ = _one_question(model, options)
    means = {}
    for name, variable in tree.variables.items():
        a, b, c, d = variable.corners
        lower, upper = (a + 2 * b) / 3, (2 * c + d) / 3
        means[name] = FuzzyNumber((lower, lower, upper, upper), at=variable.at)
    (entry,) = methods.entries(replace(tree, variables=means), Job(options, "exact"))
    if entry.cuts is None:
        return entry.value, entry.value
    if entry.cuts[0].bound != "exact":
        raise InputError(
            "the top event is not monotone in its inputs, so this range cannot be proved",
            tree.at,
            "Use `faultstream.exact`, which says how far its α-cuts can be trusted.",
        )
    return entry.cuts[0].lower, entry.cuts[0].upper


def to_probabilities(degrees: Iterable[float]) -> tuple[float, ...]:
    """Membership degrees at evenly spaced values, as probabilities (the paper's equation 29)."""
    degrees = list(degrees)
    if not all(0 <= degree <= 1 for degree in degrees) or not any(degrees):
        raise InputError("membership degrees must be in [0, 1], and one must be above 0")
    total = math.fsum(degrees)
    return tuple(float(degree) / total for degree in degrees)


def _one_question(model: Model | File, options: Options) -> tuple[FaultTree, Question]:
    tree = prepare(model, options)
    if not isinstance(tree, FaultTree):
        raise InputError("this method is for fault trees, not multi-state systems", tree.at)
    first, *others = questions(tree, options)
    if others:
        raise InputError(
            "the model has several tops or times", tree.at, "Choose one with `top` and `time`."
        )
    return tree, first


def _require_independent_inputs(tree: FaultTree, gates: list[Gate]) -> None:
    for gate in [*gates, *tree.constraints]:
        if gate.kind not in _LR_GATES:
            raise InputError(f"L-R arithmetic has no {gate.kind} gate", gate.at, _USE_EXACT)
    for name, uses in Counter(name for gate in gates for name in gate.inputs).items():
        if uses > 1:
            raise InputError(
                f"L-R arithmetic needs independent inputs, but {name!r} is used {uses} times",
                tree.at,
                _USE_EXACT,
            )


def _both(a: LRNumber, b: LRNumber) -> LRNumber:
    return _combined(a.centre * b.centre, a, b.centre, b, a.centre)


def _either(a: LRNumber, b: LRNumber) -> LRNumber:
    """1 - (1 - a)(1 - b), in a form that keeps a tiny centre."""
    return _combined(a.centre + b.centre * (1 - a.centre), a, 1 - b.centre, b, 1 - a.centre)


def _combined(centre: float, a: LRNumber, a_share: float, b: LRNumber, b_share: float) -> LRNumber:
    left, right = a.left * a_share + b.left * b_share, a.right * a_share + b.right * b_share
    return LRNumber(centre, left, right)
