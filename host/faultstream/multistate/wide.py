"""Products, quotients and curves of words with too many levels for a table.

Each works on a sign and a size that is shifted to fill a wide word, and bounds its own error. If
the true values lie on the result's scale and the error is under half a step, the result is exact.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from faultstream.multistate.circuit import Circuit
from faultstream.multistate.scales import WIDE, Scale, log2
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.terms import Term, operate
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import MAX_WIDTH

_HALF = WIDE // 2
_SHIFT_BITS = 6
_QUOTIENT_BITS = 48
_SEGMENTS = 2048
_TWO = Fraction(2)

Errors = dict[Scenario, float]


class Operand(NamedTuple):
    term: Term
    word: int
    scale: Scale
    errors: Errors


class _Signed(NamedTuple):
    negative: int
    size: int
    units: dict[Scenario, Fraction]
    """The value of the size's lowest bit."""


def lower(
    circuit: Circuit, term: Term, args: Sequence[Operand], scale: Scale
) -> tuple[int, Errors]:
    """The term's word on the scale, and the most that it may be off by."""
    if term.op not in ("*", "/"):
        return _curve(circuit, term, args, scale)
    narrow = sum(arg.scale.width for arg in args) + scale.width <= MAX_WIDTH
    if term.op == "*" and narrow and not any(e for arg in args for e in arg.errors.values()):
        return _narrow_product(circuit, args, scale), dict.fromkeys(circuit.scenarios, 0.0)
    result, errors = (_product if term.op == "*" else _quotient)(circuit, term, *args)
    for s in circuit.scenarios:
        errors[s] += 8 * float(result.units[s]) + float(scale.step[s]) / 4
        exact = not scale.rounding[s] and errors[s] < scale.step[s] / 2
        errors[s] = 0.0 if exact else errors[s] + float(scale.step[s]) / 2
    return _on_scale(circuit, result.negative, _rescaled(circuit, result, scale), scale), errors


def _narrow_product(circuit: Circuit, args: Sequence[Operand], scale: Scale) -> int:
    builder = circuit.builder
    a, b = (_signed(circuit, arg) for arg in args)
    ratios = {s: a.units[s] * b.units[s] / scale.step[s] for s in circuit.scenarios}
    # An operand's step may be finer than its own values need, so the ratio may be a fraction.
    if any(ratio.denominator > 1 or ratio > scale.top for ratio in ratios.values()):
        units = {s: ratio * scale.step[s] for s, ratio in ratios.items()}
        exact = _Signed(builder.false, builder.multiply(a.size, b.size), units)
        size = _rescaled(circuit, _filled(circuit, exact, _sizes(circuit, args)), scale)
    else:
        factor = circuit.constant(scale.width, lambda s: int(ratios[s]))
        size = builder.multiply(builder.multiply(a.size, b.size), factor, width=scale.width)
    return _on_scale(circuit, builder.xor([a.negative, b.negative]), size, scale)


def _sizes(circuit: Circuit, args: Sequence[Operand]) -> Callable[[Scenario], Fraction]:
    """A bound on the product of the operands' words."""
    return lambda s: math.prod(
        (circuit.spans(a.term, s).size + Fraction(a.errors[s]) for a in args), start=Fraction(1)
    )


def _product(circuit: Circuit, term: Term, a: Operand, b: Operand) -> tuple[_Signed, Errors]:
    x, y = (_filled(circuit, _signed(circuit, arg), _sizes(circuit, [arg])) for arg in (a, b))
    units = {s: x.units[s] * y.units[s] * (1 << WIDE) for s in circuit.scenarios}
    errors = {
        s: a.errors[s] * float(_sizes(circuit, [b])(s))
        + b.errors[s] * float(_sizes(circuit, [a])(s))
        for s in circuit.scenarios
    }
    negative = circuit.builder.xor([x.negative, y.negative])
    return _Signed(negative, _high_product(circuit.builder, x.size, y.size), units), errors


def _quotient(circuit: Circuit, term: Term, a: Operand, b: Operand) -> tuple[_Signed, Errors]:
    """Long division. The dividend is shifted so that it is always the smaller."""
    builder, spans = circuit.builder, circuit.spans
    y = _filled(circuit, _signed(circuit, b), _sizes(circuit, [b]))
    largest, errors = {}, {}
    for s in circuit.scenarios:
        least = max(spans(b.term, s).gap - Fraction(b.errors[s]), y.units[s])
        size = spans(term, s).size
        errors[s] = float(min((Fraction(a.errors[s]) + size * Fraction(b.errors[s])) / least, size))
        largest[s] = (size + Fraction(errors[s])) * y.units[s] * (2 << WIDE)
        errors[s] += float(min(largest[s] / (1 << WIDE) * 2 / least, size))
    x = _filled(circuit, _signed(circuit, a), largest.__getitem__)
    remainder, digits = x.size, []
    for _ in range(_QUOTIENT_BITS):
        doubled = builder.concat([builder.false, remainder])
        digits.append(builder.compare(doubled, y.size))
        remainder = builder.select(digits[-1], builder.subtract(doubled, y.size), doubled)
        remainder = builder.slice(remainder, 0, WIDE)
    units = {s: x.units[s] / y.units[s] / (1 << WIDE) for s in circuit.scenarios}
    spare = WIDE - _QUOTIENT_BITS
    quotient = builder.concat([builder.false] * spare + digits[::-1])
    errors = {s: error + float(units[s] * (1 << spare)) for s, error in errors.items()}
    return _Signed(builder.xor([x.negative, y.negative]), quotient, units), errors


def _curve(
    circuit: Circuit, term: Term, args: Sequence[Operand], scale: Scale
) -> tuple[int, Errors]:
    """Straight segments, placed where the function bends most."""
    builder = circuit.builder
    (x,) = (arg for arg in args if arg.term.random)
    knots, errors = {}, {}
    for s in circuit.scenarios:
        knots[s], errors[s] = _knots(circuit, term, x, scale, s)

    def table(width: int, entry: Callable[[int, int, int, int], int]) -> int:
        def entries(s: Scenario) -> list[int]:
            ends = zip(knots[s], knots[s][1:] + knots[s][-1:], strict=True)
            return [entry(x0, y0, max(x1 - x0, 1), y1 - y0) for (x0, y0), (x1, y1) in ends]

        return builder.table(segment, circuit.load(_SEGMENTS, width, entries))

    edges = circuit.load(_SEGMENTS - 1, x.scale.width, lambda s: [k for k, _ in knots[s][1:]])
    segment = builder.bin(x.word, edges)
    run = builder.subtract(x.word, table(x.scale.width, lambda x0, y0, dx, dy: x0))
    run = builder.shift_left(
        run, table(_SHIFT_BITS, lambda x0, y0, dx, dy: WIDE - dx.bit_length()), WIDE
    )
    slope = table(WIDE, lambda x0, y0, dx, dy: (abs(dy) << dx.bit_length()) // dx)
    rise, start = _high_product(builder, run, slope), table(WIDE, lambda x0, y0, dx, dy: y0)
    falls = table(1, lambda x0, y0, dx, dy: int(dy < 0))
    return builder.select(
        falls, builder.subtract(start, rise), builder.add(start, rise, WIDE)
    ), errors


def _knots(
    circuit: Circuit, term: Term, x: Operand, scale: Scale, s: Scenario
) -> tuple[list[tuple[int, int]], float]:
    """Pairs of words on the curve, and the error of joining them by straight lines."""
    step, bias, span = x.scale.step[s], x.scale.bias[s], circuit.spans(x.term, s)

    def at(word: int) -> int:
        args = [(word - bias) * step if a.random else circuit.spans(a, s).low for a in term.args]
        return scale.word(round(operate(term.op, *args) / scale.step[s]), s)

    def split(start: int, stop: int) -> None:
        # A curve that bends one way strays from its chord by at most twice what the middle does.
        middle = (start + stop) // 2
        chord = values[start] + (values[stop] - values[start]) * (middle - start) // (stop - start)
        heapq.heappush(open_, (-2 * abs(at(middle) - chord), start, stop))

    first = math.floor(span.low / step) + bias
    last = max(math.ceil(span.high / step) + bias, first + 1)
    values = {word: at(word) for word in sorted({first, min(max(bias, first), last), last})}
    open_: list[tuple[int, int, int]] = []
    for start, stop in zip(values, list(values)[1:], strict=False):
        split(start, stop)
    while len(values) < _SEGMENTS and open_[0][0]:
        _, start, stop = heapq.heappop(open_)
        middle = (start + stop) // 2
        values[middle] = at(middle)
        split(start, middle)
        split(middle, stop)
    blur = math.ceil(Fraction(x.errors[s]) / step)
    moved = max(abs(values[b] - values[a]) * min(2 * blur / (b - a), 1) for _, a, b in open_)
    # The function's own values are good to 15 digits.
    floor = float(circuit.spans(term, s).size) * 1e-14
    return sorted(values.items()), (8 - open_[0][0] + moved) * float(scale.step[s]) + floor


def _signed(circuit: Circuit, arg: Operand) -> _Signed:
    builder, scale = circuit.builder, arg.scale
    if not scale.signed:
        return _Signed(builder.false, arg.word, scale.step)
    bias = circuit.constant(scale.width, scale.bias.__getitem__)
    size = builder.max(builder.subtract(arg.word, bias), builder.subtract(bias, arg.word))
    return _Signed(builder.not_(builder.compare(arg.word, bias)), size, scale.step)


def _filled(circuit: Circuit, x: _Signed, largest: Callable[[Scenario], Fraction]) -> _Signed:
    """Shifted so that a value of the size `largest` nearly fills a wide word."""
    shifts = {
        s: WIDE - math.floor(log2((largest(s) or unit) / unit) + 1e-9) - 1
        for s, unit in x.units.items()
    }
    units = {s: unit / _TWO ** shifts[s] for s, unit in x.units.items()}
    return _Signed(x.negative, _shifted(circuit, x.size, shifts), units)


def _shifted(circuit: Circuit, word: int, lefts: dict[Scenario, int]) -> int:
    def amount(sign: int) -> int:
        return circuit.constant(_SHIFT_BITS, lambda s: min(max(sign * lefts[s], 0), 63))

    return circuit.builder.shift_left(
        circuit.builder.shift_right(word, amount(-1)), amount(1), WIDE
    )


def _rescaled(circuit: Circuit, x: _Signed, scale: Scale) -> int:
    """The size in the scale's steps, rounded to the nearest."""
    builder = circuit.builder
    ratios = {s: unit / scale.step[s] for s, unit in x.units.items()}
    powers = {s: math.floor(log2(ratio) + 1e-9) + 1 for s, ratio in ratios.items()}
    factor = circuit.constant(WIDE, lambda s: int(ratios[s] * _TWO ** (WIDE - powers[s])))
    product = _high_product(builder, x.size, factor)
    halves = _shifted(circuit, product, {s: power + 1 for s, power in powers.items()})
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
