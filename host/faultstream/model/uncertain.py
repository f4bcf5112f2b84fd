"""Inputs that nobody knows exactly: fuzzy numbers, experts' opinions and small samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal

from faultstream.core.errors import InputError, Location
from faultstream.model.expression import Real, exact_decimal

Corners = tuple[Fraction, Fraction, Fraction, Fraction]
Conversion = Literal["none", "onisawa"]

_ONISAWA = 2.301
"""A score of a half stands for a probability of 10 ** -2.301, which is 0.005."""
_HOPELESS_ODDS = Fraction(10**9)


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

    @property
    def centroid(self) -> Fraction:
        """Of the area under the membership function."""
        a, b, c, d = self.corners
        if a == d:
            return a
        return ((c + d) ** 2 - c * d - (a + b) ** 2 + a * b) / (3 * (c + d - a - b))

    @property
    def is_straight(self) -> bool:
        """Whether the ends of a cut are linear in α."""
        return True

    def cut(self, alpha: Real) -> tuple[Fraction, Fraction]:
        a, b, c, d = self.corners
        level = exact_decimal(alpha)
        return a + (b - a) * level, d - (d - c) * level


@dataclass(frozen=True)
class Opinions(FuzzyNumber):
    """A probability from experts, with each step that led to it.

    Under a conversion the sides are curved, so use `cut` and not the corners alone.
    """

    opinions: tuple[FuzzyNumber, ...]
    words: tuple[str | None, ...]
    """None for an opinion that was given in numbers."""
    given_weights: tuple[Fraction, ...]
    agreements: tuple[Fraction, ...] | None
    """Each expert's share of the agreement, if opinions are aggregated by similarity."""
    weights: tuple[Fraction, ...]
    score: FuzzyNumber
    """The mean of the opinions under the `weights`."""
    conversion: Conversion

    @classmethod
    def weigh(
        cls,
        opinions: Sequence[FuzzyNumber],
        weights: Sequence[Fraction],
        at: Location,
        *,
        words: Sequence[str | None] = (),
        relaxation: Fraction | None = None,
        conversion: Conversion = "none",
    ) -> "Opinions":
        """With a `relaxation`, the given weights count for that much and agreement for the rest."""
        given, agreements = tuple(weights), None
        if relaxation is not None:
            agreements = _agreements(opinions)
            pairs = zip(given, agreements, strict=True)
            weights = [relaxation * w + (1 - relaxation) * share for w, share in pairs]
        a, b, c, d = (
            sum((w * x for w, x in zip(weights, corner, strict=True)), Fraction())
            for corner in zip(*(opinion.corners for opinion in opinions), strict=True)
        )
        score = FuzzyNumber((a, b, c, d), at=at)
        a, b, c, d = (_converted(corner, conversion) for corner in score.corners)
        said = tuple(words) or (None,) * len(opinions)
        steps = tuple(opinions), said, given, agreements, tuple(weights), score, conversion
        return cls((a, b, c, d), *steps, at=at)

    @cached_property
    def expected(self) -> Fraction:
        if self.conversion == "none":
            return self.score.expected
        return _converted(self.score.centroid, self.conversion)

    @property
    def is_straight(self) -> bool:
        return self.conversion == "none"

    def cut(self, alpha: Real) -> tuple[Fraction, Fraction]:
        lower, upper = self.score.cut(alpha)
        return _converted(lower, self.conversion), _converted(upper, self.conversion)


def _agreements(opinions: Sequence[FuzzyNumber]) -> tuple[Fraction, ...]:
    """Equal shares if nobody agrees with anybody, or if there is one expert."""

    def similarity(first: FuzzyNumber, second: FuzzyNumber) -> Fraction:
        distances = (abs(x - y) for x, y in zip(first.corners, second.corners, strict=True))
        return 1 - sum(distances, Fraction()) / 4

    sums = [sum((similarity(own, other) for other in opinions), Fraction(-1)) for own in opinions]
    total = sum(sums)
    return tuple(each / total if total else Fraction(1, len(sums)) for each in sums)


def _converted(score: Fraction, conversion: Conversion) -> Fraction:
    if conversion == "none" or not score:
        return score
    odds_against = float(min((1 - score) / score, _HOPELESS_ODDS))
    return exact_decimal(10 ** (-_ONISAWA * math.cbrt(odds_against)))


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
