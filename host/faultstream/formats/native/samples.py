"""Probabilities that are known from a few observations."""

import statistics
from fractions import Fraction

from faultstream.core.errors import InputError, located
from faultstream.formats.literals import whole
from faultstream.formats.native.document import Node
from faultstream.formats.native.quantities import Scope, number
from faultstream.model.expression import Real
from faultstream.model.uncertain import Confidence, Measured

_SUMMARY = ("n", "mean", "sd")
_LEAST_TAIL = 1e-12
_MOST_OBSERVATIONS = 10**15


def read_confidence(node: Node) -> Confidence:
    fields = node.fields("'confidence'", ("inner", "outer"))
    confidence = Confidence(**{key: _tails(tails, key) for key, tails in fields.items()})
    if any(inner < outer for inner, outer in zip(confidence.inner, confidence.outer, strict=True)):
        raise InputError(
            f"the inner interval, with tails {list(confidence.inner)}, reaches beyond the outer, "
            f"with tails {list(confidence.outer)}",
            node.at,
            "Make each inner tail probability at least as large as the outer one.",
        )
    return confidence


def _tails(node: Node, key: str) -> tuple[float, float]:
    what = f"the {key} tail probability"
    items = node.items(f"{key!r}", 2) if isinstance(node.value, list) else [node, node]
    lower, upper = (float(number(item, what)) for item in items)
    for tail in (lower, upper):
        if not _LEAST_TAIL <= tail < 0.5:
            raise InputError(
                f"{what} is {tail:g}, but must be from {_LEAST_TAIL:g} to below 0.5",
                node.at,
                "Give what lies outside the interval on each side: [0.025, 0.025] for 95%.",
            )
    return lower, upper


def read_sample(node: Node, event: str, confidence: Confidence, scope: Scope) -> Measured:
    what = f"the sample of {event!r}"
    sd: Real
    if isinstance(node.value, list):
        values = [_probability(item, f"an observation of {event!r}") for item in node.value]
        n = _check_size(len(values), what, node)
        mean, sd = statistics.mean(values), statistics.stdev(map(float, values))
    else:
        fields = node.fields(what, _SUMMARY, _SUMMARY)
        n = whole(number(fields["n"], f"n of {what}"), f"n of {what}", fields["n"].at)
        _check_size(n, what, node)
        mean = _probability(fields["mean"], f"the mean of {what}")
        sd = _probability(fields["sd"], f"the sd of {what}")
    measured = Measured.from_sample(n, mean, sd, confidence, node.at)
    if measured.clipped:
        warning = f"a confidence interval of {event!r} leaves [0, 1] and was clipped"
        scope.warnings.append(located(warning, node.at))
    return measured


def _check_size(n: int, what: str, node: Node) -> int:
    if n < 2:
        raise InputError(
            f"{what} has fewer than two observations, so it has no spread",
            node.at,
            "Add observations, or give a 'probability' instead.",
        )
    if n > _MOST_OBSERVATIONS:
        raise InputError(f"{what} has too many observations", node.at, "Give a 'probability'.")
    return n


def _probability(node: Node, what: str) -> Fraction:
    value = number(node, what)
    if not 0 <= value <= 1:
        raise InputError(f"{what} is {float(value):g}, but must be in [0, 1]", node.at)
    return value
