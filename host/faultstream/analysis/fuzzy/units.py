"""Fuzzy arithmetic in stochastic logic (Song, Zhai, Zhu and Han, 2017, Figures 3 to 6).

A number is a bit that is 1 with that probability. A fuzzy number is a bit for each corner.
"""

from collections.abc import Sequence

from faultstream_hdl.builder import NetlistBuilder

FuzzyBits = tuple[int, ...]
"""A triangle's three corners or a trapezoid's four."""


def scalar_multiplication(builder: NetlistBuilder, scalar: int, number: FuzzyBits) -> FuzzyBits:
    """w · A, by an AND for each corner. The scalar must be independent of the corners."""
    return tuple(builder.and_([scalar, corner]) for corner in number)


def scaled_addition(
    builder: NetlistBuilder, select: int, first: FuzzyBits, second: FuzzyBits
) -> FuzzyBits:
    """s · A + (1 - s) · B for an independent select s, by a MUX for each corner."""
    return tuple(builder.select(select, a, b) for a, b in zip(first, second, strict=True))


def mean_unit(builder: NetlistBuilder, halves: tuple[int, int], number: FuzzyBits) -> int:
    """The expected value, given two independent bits of probability 1/2.

    A triangle's (a + 2m + b) / 4 takes two MUXes, and a trapezoid's takes three.
    """
    support = builder.select(halves[0], number[0], number[-1])
    core = builder.select(halves[0], number[1], number[-2])
    return builder.select(halves[1], support, core)


def weighted_mean(
    builder: NetlistBuilder, running_weights: Sequence[int], numbers: Sequence[FuzzyBits]
) -> FuzzyBits:
    """Σ w · A. The n - 1 running weights are one source's U < w1, U < w1 + w2, and so on.

    A MUX with an even select would halve the sum, and no gate can double a stream again. Here the
    weights exclude one another and steer the MUXes too, so that the sum needs no scaling.
    """
    total: FuzzyBits = ()
    earlier = builder.false
    for so_far, number in zip([*running_weights, builder.true], numbers, strict=True):
        weight = builder.and_([so_far, builder.not_(earlier)])
        product = scalar_multiplication(builder, weight, number)
        total = scaled_addition(builder, earlier, total or product, product)
        earlier = so_far
    return total
