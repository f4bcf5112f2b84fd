"""What the generating function of a system says, at one time and one end of an α-cut."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultstream.multistate.adequacy import Adequacy
from faultstream.multistate.chances import Chances
from faultstream.multistate.levels import Floats, Levels, combine
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term
from faultstream.multistate.ugf import Spend, Ugf, chained


class Distribution(NamedTuple):
    levels: Levels
    """Ascending."""
    probabilities: Floats

    def cumulative(self, points: Sequence[Fraction]) -> Floats:
        """The probability of a level up to each point."""
        sums = np.concatenate([[0.0], np.cumsum(self.probabilities)])
        below = self.levels.count_below(Levels.of(points), or_equal=True)
        return np.asarray(sums[below] / sums[-1])


@dataclass(frozen=True)
class Solution:
    availability: float
    shortfall: float
    performance: Distribution


class Solver:
    def __init__(self, structure: Structure, adequacy: Adequacy) -> None:
        self._system = structure.system
        self._roots = chained(structure.terms, adequacy)

    def __call__(self, scenario: Scenario, chances: Chances, spend: Spend) -> Solution:
        ugf = Ugf(self._system, self._roots, scenario, chances, spend)
        performance, supply, need = self._roots
        if ugf.factor(supply) is ugf.factor(need):
            met, unmet, shortfall = _jointly(ugf, supply, need)
        else:
            met, unmet, shortfall = _apart(_marginal(ugf, supply), _marginal(ugf, need))
        # The smaller of the two sums is the more accurate.
        return Solution(met if met < unmet else 1 - unmet, shortfall, _marginal(ugf, performance))


def _marginal(ugf: Ugf, term: Term) -> Distribution:
    factor, levels = ugf.factor(term), ugf.levels[term]
    weights = np.bincount(factor.columns[term], factor.weights, len(levels)).astype(np.float64)
    (kept,) = np.nonzero(weights)
    return Distribution(levels.take(kept), weights[kept])


def _jointly(ugf: Ugf, supply: Term, need: Term) -> tuple[float, float, float]:
    factor = ugf.factor(supply)
    lack = combine("-", [ugf.levels[term].take(factor.columns[term]) for term in (need, supply)])
    short, weights = lack.multiples > 0, factor.weights
    return (
        weights[~short].sum().item(),
        weights[short].sum().item(),
        float(weights[short] @ lack.floats()[short]),
    )


def _apart(supply: Distribution, need: Distribution) -> tuple[float, float, float]:
    """For a demand that is independent of the system, without forming every pair."""
    below = supply.levels.count_below(need.levels)
    levels, weights = supply.levels.floats(), supply.probabilities
    heads = np.concatenate([[0.0], np.cumsum(weights)])
    tails = np.concatenate([np.cumsum(weights[::-1])[::-1], [0.0]])
    # The shortfall is the area under the cumulative distribution, up to the demand.
    areas = np.concatenate([[0.0, 0.0], np.cumsum(heads[1:-1] * np.diff(levels))])
    lack = areas[below] + heads[below] * (need.levels.floats() - levels[np.maximum(below - 1, 0)])
    met, unmet, shortfall = (
        float(need.probabilities @ x) for x in (tails[below], heads[below], lack)
    )
    return met, unmet, shortfall
