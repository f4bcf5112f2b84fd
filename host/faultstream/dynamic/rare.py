"""Tunes tilts towards failing in time. Each life is tilted on whether it outlasts the mission.

Short lives only make a failure possible: they must also fit into the mission, and come in the
right order. A survey can miss a way to fail in which they seldom do. So a second survey looks at a
looser tree, where short lives always suffice, and each way that it finds is tried on the true one.
"""

import math
from dataclasses import replace

import numpy as np

from faultstream.dynamic.circuit import MOST_TILTS
from faultstream.dynamic.fate import Fates
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.oracle import MOST_HAZARD, MissionOracle
from faultstream.dynamic.order import monotone_events
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.trials import Trials
from faultstream.model.tree import Kind
from faultstream.sampling.annealing import Oracle, States, draw, normalised, resample, total
from faultstream.sampling.survey import Survey, survey
from faultstream.sampling.tally import Floats
from faultstream.sampling.tilt import Tilt
from faultstream.sampling.tuning import Tuner
from faultstream.sampling.ways import Ways, without_base

_PARTICLES = 1024
_ROUNDS, _TRIALS_A_ROUND = 16, 1 << 13
_ENOUGH_HITS = 16
_NEGLIGIBLE = 1e-3
_MOST_PROOFS = 16

Tuned = tuple[dict[str, float], list[Tilt]]
"""The cumulative hazard below which each life is short, and rival tilts of the variables."""


def tuned(cuts: dict[str, float], tilts: list[Tilt]) -> Tuned | None:
    # A way's rate is itself an estimate, so no way is sure of its share.
    return (cuts, [replace(tilt, least_share=0.0) for tilt in tilts]) if tilts else None


class FailureTuner(Tuner):
    def __init__(self, structure: Structure, name: str, width: int, seed: int) -> None:
        self._name, self._fates, tree = name, Fates(structure), structure.tree
        self._trials = Trials(structure, name, width)
        unordered = {
            n: replace(g, kind=Kind.AND) for n, g in tree.gates.items() if g.kind is Kind.PAND
        }
        self._loose = Trials(
            Structure(replace(tree, gates={**tree.gates, **unordered})), name, width
        )
        self.variables = self._trials.variables
        self._oracles: dict[object, MissionOracle] = {}
        monotone = monotone_events(tree, name)
        proven = [variable in monotone for variable in self.variables]
        super().__init__([(1, 0)] * len(self.variables), proven, seed)

    def tune(self, numbers: Numbers, time: float) -> Tuned | None:
        """None if no way to fail was found."""
        lives = {name: numbers.lives[name] for name in self._trials.timed}
        cuts = {name: min(life.hazard(time), MOST_HAZARD) for name, life in lives.items()}
        # Where short lives fall alike within the mission, an earlier survey can serve again.
        likeness = tuple(
            (math.ceil(4 * cuts[name]), life.shape, math.ceil(16 * life.dormancy))
            for name, life in lives.items()
        )
        own = MissionOracle(self._trials, numbers, cuts, time)
        oracle = self._oracles.setdefault(likeness, own)
        return tuned(cuts, self.tilts(own.chances, oracle, MOST_TILTS))

    def _surveyed(self, log_p: Floats, oracle: Oracle) -> list[Survey]:
        assert isinstance(oracle, MissionOracle)
        surveys = super()._surveyed(log_p, oracle)
        # Short lives are made so short that all of them in a row fit into the mission.
        looser = replace(oracle, trials=self._loose, squeeze=len(oracle.cuts))
        loose = survey(log_p, self._severity, looser, _PARTICLES, self._rng)
        if loose is None:
            return surveys
        known = surveys[0].log_guess if surveys else -math.inf
        loose = loose._replace(oracle=oracle, ways=self._tried(loose, oracle, known))
        if surveys:
            # The list is the one that is kept for reuse.
            surveys[:] = [each._replace(ways=_merged(loose.ways, each.ways)) for each in surveys]
        elif loose.ways.rates.any():
            masses = loose.way_log_masses
            particles = resample(loose.ways.states, normalised(masses), _PARTICLES, self._rng)
            return [loose._replace(particles=particles, log_probability=float(masses.max()))]
        return surveys

    def _tried(self, loose: Survey, oracle: MissionOracle, log_known: float) -> Ways:
        """The loose ways with their true rates. Trials go to where the most is in doubt."""
        ways, rng = loose.ways.states, self._rng
        logs = total(without_base(loose.log_p, loose.base), ways)
        masses, known = np.exp(logs - logs.max()), math.exp(min(log_known - logs.max(), 700))
        hits, trials = np.zeros((2, len(masses)))

        def doubts() -> Floats:
            doubt = masses / (trials + 1) * (hits < _ENOUGH_HITS)
            found = max(known, float((masses * hits / (trials + 1)).sum()))
            return np.where(doubt > _NEGLIGIBLE * found, doubt, 0)

        for _ in range(_ROUNDS):
            if not (weights := np.sqrt(doubts())).any():
                break
            picks = rng.choice(len(masses), _TRIALS_A_ROUND, p=weights / weights.sum())
            fixed, free = ways.take(picks, axis=1), draw(np.exp(loose.log_p), len(picks), rng)
            fails = oracle(np.where(fixed == loose.base[:, None], free, fixed), rng)
            hits += np.bincount(picks, fails, len(masses))
            trials += np.bincount(picks, minlength=len(masses))
        # A way that never showed counts as if it had once, unless it cannot happen.
        unseen = doubts() * (hits == 0)
        for way in np.argsort(-unseen)[: min(np.count_nonzero(unseen), _MOST_PROOFS)]:
            hits[way] = self._is_possible(ways[:, way], oracle.numbers)
        return Ways(ways, hits / (trials + 1))

    def _is_possible(self, way: States, numbers: Numbers) -> bool:
        short, support = (
            {n for n, state in zip(self.variables, way, strict=True) if not state},
            numbers.support,
        )
        alone = support._replace(
            fail_active=support.fail_active & short, may_come_up=support.may_come_up & short
        )
        return self._fates.can_end(self._name, True, alone) is not False


def _merged(first: Ways, second: Ways) -> Ways:
    states, kept = np.unique(np.hstack([first.states, second.states]), axis=1, return_index=True)
    return Ways(states, np.append(first.rates, second.rates)[kept])
