"""The circuit, the Markov chain and a plain simulator are three accounts of the same rules."""

import math
import random

import numpy as np
import pytest

import faultstream
from faultstream.budget import Budget
from faultstream.dynamic.exact import solver
from faultstream.dynamic.numbers import NumberReader
from faultstream.dynamic.order import monotone_events
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.trials import Trials
from faultstream.dynamic.words import WIDE
from faultstream.options import Options
from faultstream.results import Entry, Question
from faultstream.trees.scenario import Scenario
from tests.support.dynamic_trees import Simulator, random_dynamic_tree
from tests.support.static_trees import assert_agrees, load_document

MISSION = 1000.0


def prepared(folder, seed, weibull=False):
    document = random_dynamic_tree(seed, weibull)
    tree = load_document(folder, document)
    structure = Structure(tree)
    return tree, structure, Simulator(document, structure.turns, structure.gates)


def circuit_times(structure, name, draws):
    """From the circuit's gates, on given hazards and coins. Never is MISSION."""
    trials = Trials(structure, name, WIDE)
    lives = NumberReader(structure, trials.timed).read({}).lives
    inputs = {n: trials.lifetime(lives[n], MISSION, draws[n]) for n in trials.timed}
    inputs |= {n: draws[n][None].astype(np.uint64) for n in trials.coins}
    ticks = trials.failure_time(inputs, len(next(iter(draws.values()))))
    return np.minimum(ticks / trials.deadline, 1) * MISSION


def as_arrays(simulator, draws):
    hazards = {name: np.array([h[name] for h, _ in draws]) for name in draws[0][0]}
    return hazards | {name: np.array([name in up for _, up in draws]) for name in simulator.coins}


@pytest.mark.parametrize("seed", range(60))
def test_the_circuit_gives_the_simulators_time_in_every_sample(tmp_path, seed):
    tree, structure, simulator = prepared(tmp_path, seed, weibull=True)
    rng = random.Random(seed)
    draws = [simulator.draw(rng) for _ in range(40)]
    runs, arrays = [simulator.run(*draw) for draw in draws], as_arrays(simulator, draws)
    for name in [*tree.tops, *rng.sample(list(structure.rank), 3)]:
        expected = [min(times.get(name, math.inf), MISSION) for times in runs]
        assert circuit_times(structure, name, arrays) == pytest.approx(expected, abs=1e-6), name


@pytest.mark.parametrize("seed", range(100, 160))
def test_exact_agrees_with_the_circuits_gates(tmp_path, seed):
    tree, structure, simulator = prepared(tmp_path, seed)
    name = random.Random(seed).choice(list(structure.rank)) if seed % 2 else tree.tops[0]
    rng, count = np.random.default_rng(seed), 40_000
    draws = {name: rng.standard_exponential(count) for name in tree.events}
    draws |= {name: rng.random(count) < chance for name, chance in simulator.coins.items()}
    times = circuit_times(structure, name, draws)
    asked = [Question(name, "probability", time) for time in (0, 0.4, 1.5)]
    asked.append(Question(name, "mttf", None))
    (answers,) = solver(tree, Budget(Options(), tree.at))([Scenario("", {}, tuple(asked))])
    *curve, mean = (Entry.of(question, answers[question]) for question in asked)
    for entry in curve:
        spread = math.sqrt(entry.value * (1 - entry.value) / count) + 0.3 / count
        assert (times <= entry.time + 1e-9).mean() == pytest.approx(entry.value, abs=4.5 * spread)
    if times.max() == MISSION:
        assert mean.value == math.inf
    elif mean.value < math.inf:
        assert times.mean() == pytest.approx(mean.value, abs=4.5 * times.std() / count**0.5 + 1e-9)


@pytest.mark.parametrize("seed", range(200, 212))
def test_run_agrees_with_exact_on_every_gate(tmp_path, seed):
    tree, options = prepared(tmp_path, seed)[0], {"time": [0, 0.5, 2], "mttf": True, "gates": True}
    sampled = faultstream.run(tree, samples=5e5, **options)
    for entry, truth in zip(
        sampled.results, faultstream.exact(tree, **options).results, strict=True
    ):
        if truth.value == math.inf:
            assert entry.value == math.inf
        else:
            assert_agrees(entry, truth.value)


@pytest.mark.parametrize("seed", range(300, 304))
def test_run_agrees_with_the_simulator_on_weibull_lifetimes(tmp_path, seed):
    tree, _, simulator = prepared(tmp_path, seed, weibull=True)
    rng, count = random.Random(seed), 1500
    runs = (simulator.run(*simulator.draw(rng)) for _ in range(count))
    times = np.array([run.get(tree.tops[0], math.inf) for run in runs])
    for entry in faultstream.run(tree, time=[0.5, 1.5], samples=3e5).results:
        spread = math.sqrt(entry.value * (1 - entry.value) / count)
        assert (times <= entry.time).mean() == pytest.approx(
            entry.value, abs=4 * spread + 1 / count
        )


@pytest.mark.parametrize("seed", range(400, 440))
def test_a_monotone_event_that_fails_sooner_never_delays_the_top(tmp_path, seed):
    tree, structure, simulator = prepared(tmp_path, seed)
    name = random.Random(seed).choice(list(structure.gates))
    rng = np.random.default_rng(seed)
    draws = {event: rng.standard_exponential(2000) for event in tree.events}
    draws |= {coin: rng.random(2000) < 0.5 for coin in simulator.coins}
    before = circuit_times(structure, name, draws)
    for event in monotone_events(tree, name):
        sooner = draws[event] | True if event in simulator.coins else draws[event] / 3
        assert (circuit_times(structure, name, draws | {event: sooner}) <= before + 1e-9).all()
