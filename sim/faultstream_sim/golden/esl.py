"""The definition of extended stochastic logic. A stream's bits run along the last axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream_hdl.netlist import ESL_FRACTION_BITS, ESL_OPERAND_BITS, ESL_RATIO_BITS, Op
from faultstream_sim.golden.streams import Words

Bits = NDArray[np.bool_]

HALF = 1 << (ESL_OPERAND_BITS - 1)


class EslNumber(NamedTuple):
    """Its value is P(numerator) / P(denominator)."""

    numerator: Bits
    denominator: Bits


def encode(word: Words | int, uniform: Words) -> Bits:
    """One stream of M2ESL, with the probability word / 2**ESL_OPERAND_BITS."""
    return (uniform >> (64 - ESL_OPERAND_BITS)) < np.asarray(word, dtype=np.uint64)[..., None]


def multiply(a: EslNumber, b: EslNumber) -> EslNumber:
    return EslNumber(a.numerator & b.numerator, a.denominator & b.denominator)


def divide(a: EslNumber, b: EslNumber) -> EslNumber:
    return EslNumber(a.numerator & b.denominator, a.denominator & b.numerator)


def add(a: EslNumber, b: EslNumber, select: Bits, half: Bits) -> EslNumber:
    """`select` and `half` are independent streams of probability one half."""
    numerator = np.where(select, a.numerator & b.denominator, b.numerator & a.denominator)
    return EslNumber(numerator, a.denominator & b.denominator & half)


def harmonic(a: EslNumber, b: EslNumber, select: Bits, half: Bits) -> EslNumber:
    """1 / (1/a + 1/b). Dividing one by a number swaps its streams."""
    return _reciprocal(add(_reciprocal(a), _reciprocal(b), select, half))


def minimum(a: EslNumber, b: EslNumber) -> EslNumber:
    """Passes b while a is ahead on the up/down counter, this bit included; else a."""
    up, down = a.numerator & b.denominator, b.numerator & a.denominator
    a_is_larger = np.cumsum(up.astype(np.int32) - down, axis=-1) > 0
    return EslNumber(*(np.where(a_is_larger, *pair) for pair in zip(b, a, strict=True)))


def ratio(number: EslNumber) -> Words:
    """The first half of ESL2M: the ratio of the counts, rounded down and saturating. 0/0 is 0."""
    numerator, denominator = (stream.sum(axis=-1, dtype=np.uint64) for stream in number)
    top = (1 << ESL_RATIO_BITS) - 1
    quotient = (numerator << ESL_FRACTION_BITS) // np.maximum(denominator, 1)
    return np.where((denominator == 0) & (numerator > 0), top, np.minimum(quotient, top))


def operate(op: Op, operands: Sequence[Words], uniforms: Sequence[Words]) -> Words:
    """An ESL node's ratio, from the words (n1, d1, n2, d2) and its six inner sources."""
    words: list[Words | int] = [*operands, HALF, HALF]
    n1, d1, n2, d2, select, half = map(encode, words, uniforms)
    a, b = EslNumber(n1, d1), EslNumber(n2, d2)
    if op in (Op.ESL_ADD, Op.ESL_HARMONIC):
        return ratio((add if op is Op.ESL_ADD else harmonic)(a, b, select, half))
    return ratio({Op.ESL_MULTIPLY: multiply, Op.ESL_DIVIDE: divide, Op.ESL_MIN: minimum}[op](a, b))


def _reciprocal(number: EslNumber) -> EslNumber:
    return EslNumber(number.denominator, number.numerator)
