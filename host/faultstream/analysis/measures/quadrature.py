"""Rules that average a curve over time.

SciPy's integrators give only the integral. Here the points and weights themselves are needed: the
same ones serve every trial, and each point of a sampled curve is a setting of the circuit.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss

from faultstream.analysis.measures.measure import Floats
from faultstream.core.options import DEFAULT_REL_ERROR, Options

_GRADING = 6.0
_MOST_ROUNDS = 60
_MOST_POINTS = 2_000_000
_JUST_INSIDE = 1 - 1e-9
_LEAST_PANELS = 5
_SHOWN = 0.01
"""A short run shows the shape of a curve that reaches this."""
# Kronrod's seven points on [-1, 1], up to the middle. Every second one is Gauss's.
_KRONROD_POINTS = (-0.9604912687080203, -0.7745966692414834, -0.4342437493468026, 0.0)
_KRONROD_WEIGHTS = (0.1046562260264673, 0.2684880898683334, 0.4013974147759622, 0.4509165386584741)

Curve = Callable[[Floats], Floats]
"""It gives [row, time]."""


class Rule(NamedTuple):
    """Each row of `weights` is one weighted sum of a curve at `times`."""

    times: Floats
    weights: Floats


def at_times(times: Sequence[float]) -> Rule:
    """A row for the curve's own value at each time."""
    return Rule(np.array(times), np.eye(len(times)))


def joined(rules: Sequence[Rule]) -> Rule:
    """With the rows of each, one after another."""
    times = np.concatenate([rule.times for rule in rules])
    rows, start = [], 0
    for rule in rules:
        rows.append(np.pad(rule.weights, [(0, 0), (start, len(times) - start - len(rule.times))]))
        start += len(rule.times)
    return Rule(times, np.vstack(rows))


def sampled_tolerance(options: Options) -> float:
    """Far below the error that is asked for. The sampling error may turn out smaller still."""
    asked = (options.rel_error, options.abs_error, 2 / (options.samples or 1) ** 0.5)
    return min(DEFAULT_REL_ERROR, *filter(None, asked)) / 50


def averages(
    curve: Curve, ends: Sequence[float], breaks: Floats, shortest_scale: float, tolerance: float
) -> Rule:
    """A row for the mean over [0, end], for each of the ascending ends above 0.

    `curve` is smooth between the `breaks`. No Gauss point lies on a break, so a saw-tooth has no
    step error.
    """
    points = 6 if tolerance < 1e-6 else 3
    edges = np.union1d(_graded(np.append(0.0, breaks), ends[-1], shortest_scale), ends)
    return _on_panels(_refined(curve, edges, ends, tolerance, points), ends, *leggauss(points))


def checked_averages(
    curve: Curve, ends: Sequence[float], shortest_scale: float, tolerance: float
) -> tuple[Rule, Rule]:
    """Kronrod's rule and Gauss's on the same times, for a curve that `curve` may not show.

    A rare curve looks like 0 in a short run. So none of its panels is wide, and the difference of
    the two rules on the true curve bounds the error of the first.
    """
    edges = _graded(np.zeros(1), ends[-1], shortest_scale)
    lowest = curve(np.array(ends)).min(axis=0)
    for (start, end), height in zip(pairwise([0.0, *ends]), lowest, strict=True):
        count = 1 if height > _SHOWN else math.ceil(_LEAST_PANELS * (end - start) / end)
        edges = np.union1d(edges, np.linspace(start, end, count + 1))
    edges = _refined(curve, edges, ends, tolerance, 3)
    nodes = np.append(_KRONROD_POINTS, np.negative(_KRONROD_POINTS[-2::-1]))
    kronrod, gauss = np.append(_KRONROD_WEIGHTS, _KRONROD_WEIGHTS[-2::-1]), np.zeros(7)
    gauss[1::2] = leggauss(3)[1]
    rule, check = (_on_panels(edges, ends, nodes, shares) for shares in (kronrod, gauss))
    # Neither sees a rise before its first point, so all that lies there counts as error.
    check.weights[:, 0] -= rule.times[0] / np.array(ends)
    return rule, check


def _on_panels(edges: Floats, ends: Sequence[float], nodes: Floats, shares: Floats) -> Rule:
    halves, stops = np.diff(edges)[:, None] / 2, np.array(ends)[:, None]
    times = (edges[:-1, None] + halves * (nodes + 1)).ravel()
    return Rule(times, (halves * shares).ravel() * (times < stops) / stops)


def _refined(
    curve: Curve, edges: Floats, ends: Sequence[float], tolerance: float, points: int
) -> Floats:
    """The edges of the panels, which are halved until Gauss's and Lobatto's rules agree on them.

    Lobatto's has a point at each end, so a step cannot hide there.
    """
    (gauss, shares), (lobatto, checks) = leggauss(points), _lobatto(points + 1)
    nodes = (np.append(gauss, lobatto * _JUST_INSIDE) + 1) / 2

    def errors_of(starts: Floats, widths: Floats) -> Floats:
        heights = curve((starts[:, None] + widths[:, None] * nodes).ravel())
        heights = heights.reshape(-1, len(starts), len(nodes))
        areas = heights[..., :points] @ shares
        return np.stack([areas, abs(areas - heights[..., points:] @ checks)]) * widths / 2

    starts, widths = edges[:-1], np.diff(edges)
    found = errors_of(starts, widths)
    for _ in range(_MOST_ROUNDS):
        rough = _too_rough(found, starts, ends, tolerance)
        if not rough.any() or len(starts) * points > _MOST_POINTS:
            break
        half = widths[rough] / 2
        new = np.append(starts[rough], starts[rough] + half), np.tile(half, 2)
        found = np.concatenate([found[..., ~rough], errors_of(*new)], axis=-1)
        starts, widths = np.append(starts[~rough], new[0]), np.append(widths[~rough], new[1])
    return np.append(np.sort(starts), edges[-1])


def _lobatto(points: int) -> tuple[Floats, Floats]:
    legendre = Legendre.basis(points - 1)
    nodes = np.concatenate([[-1.0], legendre.deriv().roots(), [1.0]])
    return nodes, 2 / (points * (points - 1) * legendre(nodes) ** 2)


def _graded(breaks: Floats, stop: float, scale: float) -> Floats:
    """Short panels follow each break, or a quick repair would fall between the points."""
    lengths, edges = np.diff(np.append(breaks, stop)), [breaks]
    while 0 < scale < lengths.max() / 2:
        edges.append(breaks[scale < lengths / 2] + scale)
        scale *= _GRADING
    return np.concatenate(edges)


def _too_rough(
    found: Floats, starts: Floats, ends: Sequence[float], tolerance: float
) -> np.ndarray:
    """The panels with most of the error of some mean that is not yet good enough."""
    areas, errors = found
    rough = np.zeros(len(starts), dtype=bool)
    for end in ends:
        inside = starts < end
        allowed = tolerance * abs(areas[:, inside].sum(axis=1, keepdims=True))
        unmet = errors[:, inside].sum(axis=1, keepdims=True) > allowed
        rough[inside] |= (unmet & (errors[:, inside] * inside.sum() > allowed)).any(axis=0)
    return rough
