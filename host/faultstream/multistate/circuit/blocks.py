"""The parts of a binary circuit that take many terms at once: a flow, and a sum of units."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from faultstream.multistate.circuit.netlist import Circuit
from faultstream.multistate.circuit.scales import Scale
from faultstream.multistate.levels import common_step
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.terms import Term

_FEWEST_UNITS = 6
_MOST_STEPS = 1 << 30


def flow(circuit: Circuit, term: Term, capacities: Sequence[int], scale: Scale) -> int:
    """The least cut. A partial cut may saturate, as the top of the scale is above every flow."""
    builder = circuit.builder
    add = partial(builder.add, width=scale.width)
    bias = circuit.constant(scale.width, scale.bias.__getitem__) if scale.signed else None
    if bias is not None:
        capacities = [builder.subtract(word, bias) for word in capacities]
    least = builder.extend(
        term.data.plan.on(capacities, builder.false, add, builder.min), scale.width
    )
    return least if bias is None else add(least, bias)


def units_among(circuit: Circuit, addends: Sequence[Term]) -> list[Term]:
    """Those that `sum_of_units` should take, if it pays."""
    picks = [term for term in addends if term.op == "pick" and not term.varies]
    spans = [circuit.spans(pick, OperatingPoint()) for pick in picks]
    step = common_step(span.step for span in spans)
    if len(picks) < _FEWEST_UNITS or not step:
        return []
    return picks if 0 < sum(span.high - span.low for span in spans) < _MOST_STEPS * step else []


def sum_of_units(
    circuit: Circuit, term: Term, scale: Scale
) -> tuple[int, dict[OperatingPoint, float]]:
    """One weighted sum of the sources' bits, in the units' own step. Also returns its error.

    It needs no word for each unit, and the units' step is often far coarser than the demand's.
    """
    builder, spans, fixed = circuit.builder, circuit.spans, OperatingPoint()
    step = common_step(spans(pick, fixed).step for pick in term.args) or Fraction(1)
    low = sum((spans(pick, fixed).low for pick in term.args), Fraction())
    count = int((sum(spans(pick, fixed).high for pick in term.args) - low) / step)
    bits, weights, offset = [], [], -low
    for state, *performances in (pick.args for pick in term.args):
        number, edges = circuit.sources[state]
        levels = [spans(performance, fixed).low for performance in performances]
        bits += [builder.below(number, edges[i : i + 1]) for i in range(len(edges))]
        weights += [a - b for a, b in pairwise(levels)]
        offset += levels[-1]
    # In steps of four bits, so that other capacities seldom need another circuit.
    width = -(-count.bit_length() // 4) * 4
    numbers = [int(weight / step) % (1 << width) for weight in (offset, *weights)]
    word = builder.dot(bits, circuit.load(len(numbers), width, lambda _: numbers))
    factors = {p: step / scale.step[p] for p in circuit.points}
    # The product fits the scale, and the sum fills all but a few of its bits.
    factor_width = min(scale.width, max(scale.width + 4 - width, 4))
    word = builder.multiply(
        word, circuit.constant(factor_width, lambda p: round(factors[p])), width=scale.width
    )
    start = circuit.constant(scale.width, lambda p: scale.word(round(low / scale.step[p]), p))
    errors = {
        p: float(abs(round(factor) - factor) * count * scale.step[p]) + scale.rounding[p]
        for p, factor in factors.items()
    }
    return builder.add(word, start, scale.width), errors
