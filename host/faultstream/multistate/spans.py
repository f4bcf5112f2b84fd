"""What values each term can take. It ignores what terms share, so it may allow too many."""

import itertools
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np

from faultstream.core.errors import InputError
from faultstream.model.system import System
from faultstream.multistate.chances import Chances
from faultstream.multistate.levels import Codes, Levels, aligned, combine, common_step, grid, joined
from faultstream.multistate.operating_point import LEAVES, OperatingPoint, leaf_value
from faultstream.multistate.terms import CONDITIONS, HUGE, Term, in_order, operate

MAX_LEVELS = 1 << 14

_ZERO = Fraction()
_UNIONS = ("if", "min", "max")


@dataclass(frozen=True, eq=False)
class Span:
    low: Fraction
    high: Fraction
    step: Fraction | None = None
    """Every value is a whole multiple of it."""
    gap: Fraction = _ZERO
    """No value but 0 is nearer to 0 than this."""
    levels: Levels | None = None
    """All the values, ascending, unless they are too many."""
    cells: Codes | None = None
    """Which level the `grid` of the arguments' levels gives, if the levels came from there."""
    by_period: Levels | None = None
    """Of a periodic term, its value in each period."""

    @classmethod
    def of(cls, values: Levels) -> "Span":
        levels, cells = values.distinct()
        sizes = abs(levels.multiples[levels.multiples != 0])
        gap = Levels(sizes, levels.unit)[int(sizes.argmin())] if len(sizes) else HUGE
        return cls(levels[0], levels[-1], levels.step, gap, levels, cells)

    @classmethod
    def point(cls, value: Fraction) -> "Span":
        only = np.zeros(1, dtype=np.intp)
        return cls(value, value, abs(value), abs(value) or HUGE, Levels.of([value]), only)

    @cached_property
    def size(self) -> Fraction:
        return max(-self.low, self.high)

    @property
    def count(self) -> float:
        return math.inf if self.levels is None else len(self.levels)

    @property
    def listed(self) -> Levels:
        assert self.levels is not None
        return self.levels


class Spans:
    """Spans in any point. A `variable` under an α spans its whole cut."""

    def __init__(self, system: System, chances: Chances | None = None) -> None:
        """With `chances`, states of no probability are left out."""
        self.system, self._chances = system, chances
        self._known: dict[OperatingPoint, dict[Term, Span]] = {}
        self._fixed: dict[Term, Span] = {}
        self._alike: dict[Hashable, Span] = {}

    def __call__(self, term: Term, point: OperatingPoint) -> Span:
        fixed = self._fixed
        if term in fixed:
            return fixed[term]
        known = self._known.setdefault(point, {})

        def home(term: Term) -> dict[Term, Span]:
            return known if term.varies else fixed

        if term not in home(term):
            for part in in_order([term], lambda part: part in home(part)):
                home(part)[part] = self._span(part, [home(a)[a] for a in part.args], point)
        return home(term)[term]

    def by_period(self, term: Term, point: OperatingPoint) -> Levels:
        """Of a periodic term. One that is not random has one element for all."""
        span = self(term, point)
        return span.by_period or span.listed

    def _span(self, term: Term, args: list[Span], point: OperatingPoint) -> Span:
        if term.op == "variable" and point.alpha is not None:
            return _bounded(*self.system.variables[term.data].cut(point.alpha), None, _ZERO)
        if term.op in LEAVES:
            return Span.point(leaf_value(term, self.system, point))
        if term.op in ("period", "row"):
            return Span(_ZERO, HUGE)
        if term.op == "by period":
            return replace(self(term.data, point), by_period=None)
        if term.periodic and (values := _in_each_period(term, args, point)):
            return replace(Span.of(values), by_period=values)
        if term.op == "flow":
            return _flow(term, args)
        if term.op == "range":
            if any(arg.levels is None for arg in args):
                raise InputError("a fuzzy formula here takes a term of too many levels", term.at)
            return Span.of(term.data.ends(grid([arg.listed for arg in args]), point))
        if term.op == "state":
            shares = self._chances[term.data] if self._chances else term.data.case.states
            states = tuple(index for index, share in enumerate(shares) if share)
            if states not in self._alike:
                self._alike[states] = Span.of(Levels(np.array(states, dtype=np.int64)))
            return self._alike[states]
        # Copies have the same spans, so this spares nearly all of a large system's work.
        op = "+" if term.op == "units" else term.op
        key = (op, *args)
        if key not in self._alike:
            self._alike[key] = _apply(op, args)
        return self._alike[key]


def _in_each_period(term: Term, args: Sequence[Span], point: OperatingPoint) -> Levels | None:
    """None if a fuzzy number in it spans a whole cut."""
    if term.op == "column":
        return Levels(term.data.multiples, term.data.unit)
    if not all(arg.by_period or arg.low == arg.high for arg in args):
        return None
    values = [arg.by_period or Levels.of([arg.low]) for arg in args]
    if term.op == "range":
        rows = np.arange(max(map(len, values)))
        ends: Levels = term.data.ends([each.take(rows % len(each)) for each in values], point)
        return ends
    if term.op == "flow":
        return _flow_of(term, values)
    if term.op == "/" and not args[1].by_period and args[1].low:
        return combine("*", [values[0], Levels.of([1 / args[1].low])])
    if term.op == "if" or len(values) == 1:
        return combine(term.op, values)
    return reduce(lambda a, b: combine(term.op, [a, b]), values)


def _flow(term: Term, args: Sequence[Span]) -> Span:
    """A negative capacity is a hazard, so here it may count as 0."""
    ends = [Levels.of([max(arg.low, _ZERO), max(arg.high, _ZERO)]) for arg in args]
    low, high = _flow_of(term, ends).fractions()
    return _bounded(low, high, common_step(arg.step for arg in args), _ZERO)


def _flow_of(term: Term, capacities: Sequence[Levels]) -> Levels:
    arrays, unit = aligned(*capacities)
    if sum(Levels(array).largest for array in arrays) >= 1 << 61:
        arrays = [array.astype(object) * unit for array in arrays]
        unit = Fraction(1)
    zero = 0 * np.broadcast_arrays(*arrays)[0]
    flow = Levels(term.data.plan.on(arrays, zero, np.add, np.minimum) + zero, unit)
    return Levels.of(flow.fractions()) if flow.slow else flow


def _apply(op: str, args: Sequence[Span]) -> Span:
    if op == "pick":
        return _union([args[1 + state] for state in args[0].listed.multiples])
    if op == "if":
        return _union(args[1 + (args[0].high == 0) : 3 - (args[0].low == 1)])
    if len(args) > 2:
        return reduce(lambda a, b: _apply(op, (a, b)), args)
    if all(arg.low == arg.high for arg in args):
        return Span.point(operate(op, *(arg.low for arg in args)))
    cells = math.prod(arg.count for arg in args)
    if cells <= MAX_LEVELS and op not in CONDITIONS and op not in _UNIONS:
        return Span.of(combine(op, grid([arg.listed for arg in args])))
    corners = [operate(op, *corner) for corner in itertools.product(*map(_turning_points, args))]
    low, high = min(corners), max(corners)
    if op in CONDITIONS:
        return Span.of(Levels.of([low, high]))
    if op in _UNIONS:
        return _union(args, (low, high))
    return _unlisted(op, args, low, high)


def _turning_points(span: Span) -> set[Fraction]:
    """Every operator is monotone in each argument between these."""
    near = span.gap or 1 / HUGE
    return {span.low, span.high, *(x for x in (-near, _ZERO, near) if span.low < x < span.high)}


def _unlisted(op: str, args: Sequence[Span], low: Fraction, high: Fraction) -> Span:
    a, b = args[0], args[-1]
    step, gap = None, _ZERO
    if op in ("+", "-"):
        step = common_step([a.step, b.step])
        gap = min(a.gap, b.gap) if op == "+" and min(a.low, b.low) >= 0 else _ZERO
    elif op == "*":
        step = None if a.step is None or b.step is None else a.step * b.step
        gap = a.gap * b.gap
    elif op == "/" and b.size:
        step = a.step / b.size if a.step is not None and b.low == b.high else None
        gap = a.gap / b.size
    elif op in ("harmonic", "sqrt"):
        gap = operate(op, *(arg.gap for arg in args))
    elif op == "**" and a.low < 0 and b.low != b.high:
        # Whole exponents between the ends change the sign.
        sizes = (abs(x) for x in _turning_points(a))
        high = max(operate(op, x, y) for x in sizes for y in _turning_points(b))
        low = -high
    return _bounded(low, high, step, gap)


def _bounded(low: Fraction, high: Fraction, step: Fraction | None, gap: Fraction) -> Span:
    if low == high:
        return Span.point(low)
    levels = None
    if step and (high - low) / step < MAX_LEVELS and max(-low, high) / step < 1 << 60:
        levels = Levels(np.arange(math.ceil(low / step), math.floor(high / step) + 1), step)
    return Span(low, high, step, max(gap, step or _ZERO, low, -high), levels)


def _union(spans: Sequence[Span], within: tuple[Fraction, Fraction] | None = None) -> Span:
    low, high = within or (min(s.low for s in spans), max(s.high for s in spans))
    spans = [span for span in spans if span.low <= high and span.high >= low]
    if sum(span.count for span in spans) > MAX_LEVELS:
        step = common_step(span.step for span in spans)
        return _bounded(low, high, step, min(span.gap for span in spans))
    levels = joined(*(span.listed for span in spans)).distinct()[0]
    (first,) = levels.count_below(Levels.of([low]))
    (last,) = levels.count_below(Levels.of([high]), or_equal=True)
    return Span.of(levels.take(np.arange(first, last)))
