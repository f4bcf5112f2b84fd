"""Finds points that have a rare outcome, in as many different ways as it can, however unlikely.

A *script* says which variables fail and in what order. It is played on some time scale, from the
mission down to well below the fastest life, where no rival can get in first.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.rare.outcome import Outcome
from faultstream.dynamic.structure import STATIC, needed
from faultstream.model.tree import Kind
from faultstream.sampling.tally import Floats

_BATCHES = 8
_PASSES = 4
_SHORTEST = 2.0**-44
"""Of the mission. The ticks could not tell shorter lives apart."""
_SPREAD_OUT = 12.0
"""The most octaves between a script's first failure and its last."""


class Points(NamedTuple):
    hazards: Floats
    """[variable, point]."""
    pinned: NDArray[np.bool_]
    """The variables that were put where they are, and may be needed there."""

    def take(self, columns: NDArray[np.intp]) -> "Points":
        return Points(self.hazards.take(columns, axis=1), self.pinned.take(columns, axis=1))

    def joined(self, other: "Points") -> "Points":
        return Points(
            np.hstack([self.hazards, other.hazards]), np.hstack([self.pinned, other.pinned])
        )


def find_starts(outcome: Outcome, count: int, rng: np.random.Generator) -> Points | None:
    """`count` points, some of them repeated if few are found. None if none is."""
    found, scripts = [], _Scripts(outcome, rng)
    for _ in range(_BATCHES):
        for script in (scripts.at_random, scripts.from_the_top)[: 2 - outcome.lasts]:
            points = _played(outcome, script(2 * count), rng)
            found.append(points.take(np.flatnonzero(outcome(points.hazards))))
        if sum(each.hazards.shape[1] for each in found) >= count:
            break
    points = reduce(Points.joined, found)
    total = points.hazards.shape[1]
    return points.take(np.resize(rng.permutation(total), count)) if total else None


def _played(outcome: Outcome, due: Floats, rng: np.random.Generator) -> Points:
    """`due` is [variable, script]: from 0 to 1 if it is to fail, and otherwise infinite."""
    count, listed, ends = due.shape[1], np.isfinite(due), outcome.ends[:, None]
    listed &= ends > 0
    fastest = min([outcome.time, *(life.times(np.array([0.01]))[0] for life in outcome.lives)])
    shortest = max(fastest / outcome.time / 4, _SHORTEST * 2**_SPREAD_OUT)
    scale = outcome.time * shortest ** np.clip(rng.uniform(-0.2, 1.2, count), 0, 1)
    # Lives in a row add up. They keep their order if each is far longer than the one before.
    later = np.maximum(listed.sum(axis=0) - 1 - due.argsort(axis=0).argsort(axis=0), 0)
    apart = 2 ** (-later * np.minimum(2, _SPREAD_OUT / np.maximum(later.max(axis=0), 1))) / 2
    times = scale * np.where(rng.random(count) < 0.5, apart, np.fmin(due, 1))
    # Two lives never end together. A tie could pass for a way, which only rounding would give.
    times *= 1 - 1e-4 * rng.random(times.shape)
    # A spare that is to fail while it waits needs a far shorter life.
    for row, life in zip(times, outcome.lives, strict=False):
        row[rng.random(count) < 0.5] *= life.dormancy or 1
    early = outcome.hazards_at(times)
    coins = slice(len(outcome.lives), None)
    early[coins] = -np.log1p(rng.random(early[coins].shape) * np.expm1(-ends[coins]))
    # The others are left to chance, or some or all are held back until the script is over.
    held = ~listed & (rng.random(due.shape) < rng.choice([0, 0.2, 0.7, 1], count))
    until = np.where(rng.random(count) < 0.5 + 0.3 * outcome.lasts, outcome.time, scale)
    late = np.minimum(outcome.hazards_at(np.broadcast_to(until, due.shape)), ends)
    others = rng.standard_exponential(due.shape) + late * held
    hazards = np.maximum(np.where(listed, early, others), 1e-300)
    return Points(outcome.drawn(hazards), listed | held & (late > 1))


class _Scripts:
    def __init__(self, outcome: Outcome, rng: np.random.Generator) -> None:
        self._rng, self._structure, self._top = rng, outcome.trials.structure, outcome.trials.name
        self._rows = {name: row for row, name in enumerate(outcome.trials.variables)}
        self._nodes = self._structure.relevant([self._top])
        with np.errstate(divide="ignore"):
            self._own = dict(zip(self._rows, np.log(-np.expm1(-outcome.ends)), strict=True))
        self._log_chances = dict.fromkeys(self._nodes, -math.inf)
        """Rough, and blind to order and to shared events."""
        for name in self._nodes * _PASSES:
            self._log_chances[name] = self._log_chance(name)

    def at_random(self, count: int) -> Floats:
        rng, variables = self._rng, len(self._rows)
        shares = (0.5 / variables) ** rng.random(count)
        due = rng.random((variables, count))
        return np.where(rng.random(due.shape) < shares, due, math.inf)

    def from_the_top(self, count: int) -> Floats:
        """Each gate that is to fail asks that of enough of its inputs, in the order it needs."""
        self._greed = self._rng.choice([0, 0.3, 1], count)
        self._due = {name: np.full(count, math.inf) for name in self._nodes}
        self._failing = np.full((len(self._rows), count), math.inf)
        self._due[self._top][:] = 1
        done = {name: np.zeros(count, dtype=bool) for name in self._nodes}
        # A trigger or a rival can stand anywhere in the order.
        for name in self._nodes[::-1] * _PASSES:
            if (scripts := np.flatnonzero(np.isfinite(self._due[name]) & ~done[name])).size:
                done[name][scripts] = True
                follow = self._gate if name in self._structure.gates else self._event
                follow(name, scripts, self._due[name][scripts])
        return self._failing

    def _ask(self, name: str, scripts: NDArray[np.intp], due: Floats) -> None:
        self._due[name][scripts] = np.minimum(self._due[name][scripts], due)

    def _ranks(self, log_chances: list[float], scripts: NDArray[np.intp]) -> NDArray[np.intp]:
        """[choice, script]: a random order that favours the likely ones, more or less."""
        logs = np.array(log_chances)[:, None]
        keys = np.nan_to_num(logs, neginf=0) * self._greed[scripts] - 1e9 * np.isinf(logs)
        return np.argsort(np.argsort(-keys - self._rng.gumbel(size=keys.shape), axis=0), axis=0)

    def _gate(self, name: str, scripts: NDArray[np.intp], due: Floats) -> None:
        gate, rng = self._structure.gates[name], self._rng
        inputs = gate.inputs[:1] if gate.kind is Kind.POR else gate.inputs
        shares = rng.random((len(inputs), len(scripts)))
        if gate.kind in STATIC:
            ranks = self._ranks([self._log_chances[n] for n in inputs], scripts)
            shares[ranks >= needed(gate)] = math.inf
            shares[ranks == rng.integers(max(needed(gate), 1), size=len(scripts))] = 1
        else:
            shares[0] = 1
            shares.sort(axis=0)
        for child, share in zip(inputs, shares, strict=True):
            users = self._structure.users[child] if gate.kind is Kind.SPARE else []
            if rivals := [user for user in users if user[0] != name]:
                # A shared spare need not fail, if another gate has claimed it.
                takers = rng.integers(-len(rivals), len(rivals), len(scripts))
                for taker, (rival, place) in enumerate(rivals):
                    taken = takers == taker
                    sooner = (due * shares[0])[taken] * rng.random(taken.sum())
                    for earlier in self._structure.inputs(rival)[:place]:
                        self._ask(earlier, scripts[taken], sooner)
                share = np.where(takers < 0, share, math.inf)
            self._ask(child, scripts, due * share)

    def _event(self, name: str, scripts: NDArray[np.intp], due: Floats) -> None:
        causes = self._causes(name)
        ranks = self._ranks([log for _, _, log in causes], scripts)
        for (variable, trigger, _), chosen in zip(causes, ranks == 0, strict=True):
            if variable in self._rows:
                self._failing[self._rows[variable], scripts[chosen]] = due[chosen]
            if trigger is not None:
                self._ask(trigger, scripts[chosen], due[chosen])
        for earlier in self._forerunners(name):
            self._ask(earlier, scripts, due * self._rng.uniform(0.5, 1, len(scripts)))

    def _forerunners(self, name: str) -> list[str]:
        bans = self._structure.bans.get(name, ())
        steps = [ban.inputs[0] for ban in bans if ban.gate.kind is Kind.SEQ]
        return [*self._structure.after.get(name, ()), *steps]

    def _causes(self, name: str) -> list[tuple[str | None, str | None, float]]:
        """The variable and the trigger that each takes, and its log chance."""
        causes: list[tuple[str | None, str | None, float]] = [
            (name, None, self._own.get(name, -math.inf))
        ]
        for trigger, coin in self._structure.causes.get(name, ()):
            if trigger is not None:
                toss = 0.0 if coin is None else self._own[coin]
                causes.append((coin, trigger, toss + self._log_chances[trigger]))
        return causes

    def _log_chance(self, name: str) -> float:
        gate = self._structure.gates.get(name)
        if gate is None:
            return min(float(np.logaddexp.reduce([log for _, _, log in self._causes(name)])), 0)
        inputs = gate.inputs[:1] if gate.kind is Kind.POR else gate.inputs
        logs = sorted((self._log_chances[n] for n in inputs), reverse=True)
        if gate.kind is Kind.SPARE:
            logs = [self._log_chances[n] for n in inputs if not self._structure.is_shared(n)]
        sure = max(needed(gate) - 1, 0) if gate.kind in STATIC else len(logs) - 1
        return min(sum(logs[:sure]) + float(np.logaddexp.reduce(logs[sure:])), 0)
