import math
from functools import partial

import numpy as np
import pytest

from faultstream.fuzzy import cuts
from faultstream.fuzzy.search import extremes
from faultstream.results.cuts import Cut
from faultstream.results.estimate import Estimate


def test_a_peak_inside_each_box():
    peaks = np.array([[0.31, 0.77, 0.5], [0.002, 0.5, 2.0]])

    def bowl(points, boxes):
        offsets = points - peaks[boxes]
        return (offsets**2).sum(axis=1) + offsets[:, 0] * offsets[:, 1]

    found = extremes(bowl, np.zeros((2, 3)), np.ones((2, 3)))
    assert found.lower == pytest.approx([0, 1], abs=1e-7)
    assert found.upper_at[0, :2].tolist() == [0, 0]
    assert not found.proven


@pytest.mark.parametrize(("inputs", "proven"), [(10, True), (25, False)])
def test_corners(inputs, proven):
    slopes = np.cos(np.arange(inputs))
    box = np.full((1, inputs), -1.0), np.full((1, inputs), 1.0)
    found = extremes(lambda points, _: points @ slopes, *box, at_ends=True)
    assert found.upper == pytest.approx(abs(slopes).sum())
    assert found.lower_at[0].tolist() == (-np.sign(slopes)).tolist()
    assert found.proven == proven


def test_integrals_of_smooth_steep_kinked_and_infinite_curves():
    def curves(levels):
        return np.array(
            [[math.exp(a), a**40, abs(a - 1 / 3), 1 / a if a else math.inf] for a in levels]
        )

    totals, _ = cuts.integrate(curves)
    assert totals == pytest.approx([math.e - 1, 1 / 41, 5 / 18, math.inf], rel=1e-7)


@pytest.mark.parametrize("power", [5, 12, 30, 200])
def test_a_sampled_average_allows_for_the_error_of_its_rule(power):
    ends = {alpha: Estimate(alpha**power, (alpha**power,) * 2) for alpha in cuts.LEVELS}
    low, high = cuts.average(cuts.cut_of(a, [e], [e]) for a, e in ends.items()).lower_interval
    assert low <= 1 / (power + 1) <= high


def test_cuts_are_made_to_nest():
    outer, inner = cuts.nested([Cut(1, 0.3, 0.6), Cut(0, 0.1, 0.5)])
    assert (outer, inner) == (Cut(0, 0.1, 0.6), Cut(1, 0.3, 0.6))


def test_membership_in_a_symmetric_band():
    def band(alpha):
        return Cut(alpha, 0.891 + 0.0205 * alpha, 0.932 - 0.0205 * alpha)

    numbers = 0.927, 0.896, 0.9115, 0.891, 0.95
    degrees = [
        cuts.exact_membership(x, map(band, (0, 1)), partial(map, band)).degree for x in numbers
    ]
    assert degrees == pytest.approx([10 / 41, 10 / 41, 1, 0, 0], abs=1e-9)
