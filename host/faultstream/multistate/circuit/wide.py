"""Products, quotients and curves of words with too many levels for a table.

Each works on a sign and a size that is shifted to fill a wide word, and bounds its own error. If
the true values lie on the result's scale and the error is under half a step, the result is exact.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from faultstream.multistate.circuit.netlist import Circuit
from faultstream.multistate.circuit.scales import WIDE, Scale
from faultstream.multistate.levels import log2
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.terms import Term, operate
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import MAX_WIDTH

_HALF = WIDE // 2
_SHIFT_BITS = 6
_QUOTIENT_BITS = 48
_SEGMENTS = 2048
_CURVE_ZERO = 1 << (WIDE - 3)
_TWO = Fraction(2)

Errors = dict[OperatingPoint, float]


class Operand(NamedTuple):
    term: Term
    word: int
    scale: Scale
    errors: Errors


class _Signed(NamedTuple):
    negative: int
    size: int
    units: dict[OperatingPoint, Fraction]
    """The value of the size's lowest bit."""


class _Segment(NamedTuple):
    x: int
    y: int
    run: int
    rise: int


def lower(
    circuit: Circuit, term: Term, args: Sequence[Operand], scale: Scale
) -> tuple[int, Errors]:
    """The term's word on the scale, and the most that it may be off by."""
    narrow = sum(arg.scale.width for arg in args) + scale.width <= MAX_WIDTH
    if term.op == "*" and narrow and not any(e for arg in args for e in arg.errors.values()):
        return _narrow_product(circuit, args, scale), dict.fromkeys(circuit.points, 0.0)
    if term.op in ("*", "/"):
        result, errors = (_product if term.op == "*" else _quotient)(circuit, term, *args)
    else:
        result, errors = _curve(circuit, term, *args)
    for p in circuit.points:
        errors[p] += 8 * float(result.units[p]) + float(scale.step[p]) / 4
        exact = not scale.rounding[p] and errors[p] < scale.step[p] / 2
        errors[p] = 0.0 if exact else errors[p] + float(scale.step[p]) / 2
    return _on_scale(circuit, result.negative, _rescaled(circuit, result, scale), scale), errors


def _narrow_product(circuit: Circuit, args: Sequence[Operand], scale: Scale) -> int:
    builder = circuit.builder
    a, b = (_signed(circuit, arg) for arg in args)
    ratios = {p: a.units[p] * b.units[p] / scale.step[p] for p in circuit.points}
    # An operand's step may be finer than its own values need, so the ratio may be a fraction.
    if any(ratio.denominator > 1 or ratio > scale.top for ratio in ratios.values()):
        units = {p: ratio * scale.step[p] for p, ratio in ratios.items()}
        exact = _Signed(builder.false, builder.multiply(a.size, b.size), units)
        size = _rescaled(circuit, _filled(circuit, exact, _sizes(circuit, args)), scale)
    else:
        factor = circuit.constant(scale.width, lambda p: int(ratios[p]))
        size = builder.multiply(builder.multiply(a.size, b.size), factor, width=scale.width)
    return _on_scale(circuit, builder.xor([a.negative, b.negative]), size, scale)


def _sizes(circuit: Circuit, args: Sequence[Operand]) -> Callable[[OperatingPoint], Fraction]:
    """A bound on the size of the operands' product."""
    return lambda p: math.prod(
        (circuit.spans(a.term, p).size + Fraction(a.errors[p]) for a in args), start=Fraction(1)
    )


def _product(circuit: Circuit, term: Term, a: Operand, b: Operand) -> tuple[_Signed, Errors]:
    x, y = (_filled(circuit, _signed(circuit, arg), _sizes(circuit, [arg])) for arg in (a, b))
    units = {p: x.units[p] * y.units[p] * (1 << WIDE) for p in circuit.points}
    errors = {
        p: a.errors[p] * float(_sizes(circuit, [b])(p))
        + b.errors[p] * float(_sizes(circuit, [a])(p))
        for p in circuit.points
    }
    negative = circuit.builder.xor([x.negative, y.negative])
    return _Signed(negative, _high_product(circuit.builder, x.size, y.size), units), errors


def _quotient(circuit: Circuit, term: Term, a: Operand, b: Operand) -> tuple[_Signed, Errors]:
    """Long division. The dividend is shifted so that it is always the smaller."""
    builder, spans = circuit.builder, circuit.spans
    y = _filled(circuit, _signed(circuit, b), _sizes(circuit, [b]))
    largest, errors = {}, {}
    for p in circuit.points:
        least = max(spans(b.term, p).gap - Fraction(b.errors[p]), y.units[p])
        size = spans(term, p).size
        errors[p] = float(min((Fraction(a.errors[p]) + size * Fraction(b.errors[p])) / least, size))
        largest[p] = (size + Fraction(errors[p])) * y.units[p] * (2 << WIDE)
        errors[p] += float(min(largest[p] / (1 << WIDE) * 2 / least, size))
    x = _filled(circuit, _signed(circuit, a), largest.__getitem__)
    remainder, digits = x.size, []
    for _ in range(_QUOTIENT_BITS):
        doubled = builder.concat([builder.false, remainder])
        digits.append(builder.compare(doubled, y.size))
        remainder = builder.select(digits[-1], builder.subtract(doubled, y.size), doubled)
        remainder = builder.slice(remainder, 0, WIDE)
    units = {p: x.units[p] / y.units[p] / (1 << WIDE) for p in circuit.points}
    spare = WIDE - _QUOTIENT_BITS
    quotient = builder.concat([builder.false] * spare + digits[::-1])
    errors = {p: error + float(units[p] * (1 << spare)) for p, error in errors.items()}
    return _Signed(builder.xor([x.negative, y.negative]), quotient, units), errors


def _curve(circuit: Circuit, term: Term, *args: Operand) -> tuple[_Signed, Errors]:
    """Straight segments, placed where the function bends most."""
    builder = circuit.builder
    (x,) = (arg for arg in args if arg.term.random)
    units = {p: (circuit.spans(term, p).size or _TWO) / _CURVE_ZERO for p in circuit.points}
    segments, errors = {}, {}
    for p, unit in units.items():
        segments[p], errors[p] = _segments(circuit, term, x, unit, p)

    def table(width: int, entry: Callable[[_Segment], int]) -> int:
        entries = circuit.load(_SEGMENTS, width, lambda p: list(map(entry, segments[p])))
        return builder.table(index, entries)

    edges = circuit.load(_SEGMENTS - 1, x.scale.width, lambda p: [k.x for k in segments[p][1:]])
    index = builder.bin(x.word, edges)
    run = builder.subtract(x.word, table(x.scale.width, lambda k: k.x))
    run = builder.shift_left(run, table(_SHIFT_BITS, lambda k: WIDE - k.run.bit_length()), WIDE)
    slope = table(WIDE, lambda k: (abs(k.rise) << k.run.bit_length()) // k.run)
    rise, start = _high_product(builder, run, slope), table(WIDE, lambda k: k.y)
    falls = table(1, lambda k: int(k.rise < 0))
    y = builder.select(falls, builder.subtract(start, rise), builder.add(start, rise, WIDE))
    return _split(builder, y, circuit.constant(WIDE, lambda p: _CURVE_ZERO), units), errors


def _segments(
    circuit: Circuit, term: Term, x: Operand, unit: Fraction, p: OperatingPoint
) -> tuple[list[_Segment], float]:
    """And the most that the function strays from them."""
    step, bias, span = x.scale.step[p], x.scale.bias[p], circuit.spans(x.term, p)

    @cache
    def at(word: int) -> int:
        args = [(word - bias) * step if a.random else circuit.spans(a, p).low for a in term.args]
        return _CURVE_ZERO + min(
            max(round(operate(term.op, *args) / unit), -_CURVE_ZERO), _CURVE_ZERO
        )

    def rated(start: int, stop: int) -> tuple[int, int, int]:
        # A curve that bends one way strays from its chord by at most twice what the middle does.
        middle = (start + stop) // 2
        chord = at(start) + (at(stop) - at(start)) * (middle - start) // (stop - start)
        return -2 * abs(at(middle) - chord), start, stop

    first = math.floor(span.low / step) + bias
    last = max(math.ceil(span.high / step) + bias, first + 1)
    breakpoints = sorted({first, min(max(bias, first), last), last})
    parts = sorted(rated(*ends) for ends in pairwise(breakpoints))
    while len(parts) < _SEGMENTS - 1 and parts[0][0]:
        _, start, stop = heapq.heappop(parts)
        heapq.heappush(parts, rated(start, (start + stop) // 2))
        heapq.heappush(parts, rated((start + stop) // 2, stop))
    segments = sorted(_Segment(a, at(a), b - a, at(b) - at(a)) for _, a, b in parts)
    blur = math.ceil(Fraction(x.errors[p]) / step)
    moved = max(abs(k.rise) * min(2 * blur / k.run, 1) for k in segments)
    # The function's own values are good to 15 digits.
    error = (moved - parts[0][0] + _CURVE_ZERO * 1e-14) * float(unit)
    return [*segments, _Segment(last, at(last), 1, 0)], error


def _signed(circuit: Circuit, arg: Operand) -> _Signed:
    builder, scale = circuit.builder, arg.scale
    if not scale.signed:
        return _Signed(builder.false, arg.word, scale.step)
    bias = circuit.constant(scale.width, scale.bias.__getitem__)
    return _split(builder, arg.word, bias, scale.step)


def _split(
    builder: NetlistBuilder, word: int, zero: int, units: dict[OperatingPoint, Fraction]
) -> _Signed:
    size = builder.max(builder.subtract(word, zero), builder.subtract(zero, word))
    return _Signed(builder.not_(builder.compare(word, zero)), size, units)


def _filled(circuit: Circuit, x: _Signed, largest: Callable[[OperatingPoint], Fraction]) -> _Signed:
    """Shifted so that a value of the size `largest` nearly fills a wide word."""
    shifts = {
        p: WIDE - math.floor(log2((largest(p) or unit) / unit) + 1e-9) - 1
        for p, unit in x.units.items()
    }
    units = {p: unit / _TWO ** shifts[p] for p, unit in x.units.items()}
    return _Signed(x.negative, _shifted(circuit, x.size, shifts), units)


def _shifted(circuit: Circuit, word: int, lefts: dict[OperatingPoint, int]) -> int:
    def amount(sign: int) -> int:
        return circuit.constant(_SHIFT_BITS, lambda p: min(max(sign * lefts[p], 0), 63))

    return circuit.builder.shift_left(
        circuit.builder.shift_right(word, amount(-1)), amount(1), WIDE
    )


def _rescaled(circuit: Circuit, x: _Signed, scale: Scale) -> int:
    """The size in the scale's steps, rounded to the nearest."""
    builder = circuit.builder
    ratios = {p: unit / scale.step[p] for p, unit in x.units.items()}
    powers = {p: math.floor(log2(ratio) + 1e-9) + 1 for p, ratio in ratios.items()}
    factor = circuit.constant(WIDE, lambda p: int(ratios[p] * _TWO ** (WIDE - powers[p])))
    product = _high_product(builder, x.size, factor)
    halves = _shifted(circuit, product, {p: power + 1 for p, power in powers.items()})
    return builder.slice(builder.add(halves, builder.true), 1, scale.width)


def _high_product(builder: NetlistBuilder, a: int, b: int) -> int:
    """a · b / 2**WIDE of two wide words, at most 3 too small."""
    (a_low, a_high), (b_low, b_high) = (
        [builder.slice(word, start, _HALF) for start in (0, _HALF)] for word in (a, b)
    )
    cross = builder.add(
        builder.multiply(a_high, b_low, _HALF), builder.multiply(a_low, b_high, _HALF)
    )
    return builder.add(builder.multiply(a_high, b_high), cross, WIDE)


def _on_scale(circuit: Circuit, negative: int, size: int, scale: Scale) -> int:
    builder = circuit.builder
    if not scale.signed:
        return size
    bias = circuit.constant(scale.width, scale.bias.__getitem__)
    return builder.select(
        negative, builder.subtract(bias, size), builder.add(bias, size, scale.width)
    )
