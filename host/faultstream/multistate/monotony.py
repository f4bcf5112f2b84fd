"""Which way a term moves when another one rises: 1, -1, or 0 where that is not known."""

from collections.abc import Iterable, Sequence

from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term, in_order


def agreed(directions: Iterable[int]) -> int:
    distinct = set(directions)
    return distinct.pop() if len(distinct) == 1 else 0


class Monotony:
    """What it says holds at all the times, and for all values of the fuzzy variables."""

    def __init__(self, structure: Structure) -> None:
        self._spans = structure.spans
        self._points = [OperatingPoint(time, 0.0) for time in structure.times]

    def bounds(self, term: Term) -> tuple[float, float]:
        spans = [self._spans(term, s) for s in self._points_of(term)]
        return float(min(span.low for span in spans)), float(max(span.high for span in spans))

    def count(self, term: Term) -> float:
        """The most levels that it has at any time."""
        return max(self._spans(term, s).count for s in self._points_of(term))

    def sign(self, term: Term) -> int:
        low, high = self.bounds(term)
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def slopes(self, term: Term) -> Sequence[int]:
        """For each argument."""
        match term.op, term.args:
            case "-" | ">=", _:
                return 1, -1
            case "not", _:
                return (-1,)
            case "if", (_, then, otherwise):
                (low, high), (other_low, other_high) = self.bounds(then), self.bounds(otherwise)
                return (1 if low >= other_high else -1 if high <= other_low else 0), 1, 1
            case "pick", (_, *performances):
                return [0] + [1] * len(performances)
            case "*", (a, b):
                return self.sign(b), self.sign(a)
            case "/", (a, b):
                low, high = self.bounds(b)
                return self.sign(b), -self.sign(a) if low > 0 or high < 0 else 0
            case "**", (base, exponent):
                low, high = self.bounds(base)
                rises = self.sign(exponent)
                with_exponent = 1 if low >= 1 else -1 if low >= 0 and high <= 1 else 0
                return rises if low > 0 or (low == 0 and rises > 0) else 0, with_exponent
        return [1] * len(term.args)

    def directions(self, root: Term) -> dict[Term, int]:
        """Which way the root moves with each term below it."""
        found = {root: 1}
        for term in reversed(in_order([root], lambda term: not (term.random or term.fuzzy))):
            for arg, slope in zip(term.args, self.slopes(term), strict=True):
                direction = slope * found[term]
                found[arg] = agreed([found.get(arg, direction), direction])
        return found

    def _points_of(self, term: Term) -> Sequence[OperatingPoint]:
        return self._points if term.timed else self._points[:1]
