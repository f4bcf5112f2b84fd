"""Inputs that nobody knows exactly: fuzzy numbers, experts' opinions and small samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from faultstream.errors import InputError, Location
from faultstream.model.expression import Real, exact_decimal

Corners = tuple[Fraction, Fraction, Fraction, Fraction]


@dataclass(frozen=True)
class FuzzyNumber:
    """A trapezoid (a, b, c, d). A triangle has b = c; an interval has a = b and c = d."""

    corners: Corners
    at: Location | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        if list(self.corners) != sorted(self.corners):
            raise InputError(
                "the corners of a fuzzy number are out of order", self.at, "List them ascending."
            )

    @property
    def expected(self) -> Fraction:
        return sum(self.corners, Fraction()) / 4

    def cut(self, alpha: Real) -> tuple[Fraction, Fraction]:
        a, b, c, d = self.corners
        level = exact_decimal(alpha)
        return a + (b - a) * level, d - (d - c) * level


@dataclass(frozen=True)
class Opinions(FuzzyNumber):
    """The weighted mean of the experts' fuzzy numbers."""

    opinions: tuple[FuzzyNumber, ...]
    weights: tuple[Fraction, ...]

    @classmethod
    def weigh(
        cls, opinions: Sequence[FuzzyNumber], weights: Sequence[Fraction], at: Location
    ) -> "Opinions":
        a, b, c, d = (
            sum((w * x for w, x in zip(weights, corner, strict=True)), Fraction())
            for corner in zip(*(opinion.corners for opinion in opinions), strict=True)
        )
        return cls((a, b, c, d), tuple(opinions), tuple(weights), at=at)


@dataclass(frozen=True)
class Confidence:
    """The lower and upper tail probabilities of a sample's two Student-t intervals."""

    inner: tuple[float, float] = (0.1, 0.1)
    outer: tuple[float, float] = (0.025, 0.025)

    @property
    def levels(self) -> tuple[float, float]:
        """(λ, ρ)."""
        inner, outer = (float(1 - sum(map(exact_decimal, t))) for t in (self.inner, self.outer))
        return inner, outer


@dataclass(frozen=True)
class Measured(FuzzyNumber):
    """A probability known from a sample. As a plain fuzzy number it is its outer triangle."""

    inner: tuple[Fraction, Fraction]
    levels: tuple[float, float]
    clipped: bool
    """Whether an interval left [0, 1] and was cut back."""

    @classmethod
    def from_sample(
        cls, n: int, mean: Real, sd: Real, confidence: Confidence, at: Location
    ) -> "Measured":
        from scipy.special import stdtrit

        centre, error = exact_decimal(mean), float(sd) / math.sqrt(n)
        ends = [
            centre + side * exact_decimal(float(stdtrit(n - 1, tail)) * error)
            for tails in (confidence.outer, confidence.inner)
            for side, tail in zip((1, -1), tails, strict=True)
        ]
        a, d, *inner = kept = [min(max(end, Fraction(0)), Fraction(1)) for end in ends]
        return cls(
            (a, centre, centre, d), (inner[0], inner[1]), confidence.levels, kept != ends, at=at
        )

    @property
    def expected(self) -> Fraction:
        return self.corners[1]
