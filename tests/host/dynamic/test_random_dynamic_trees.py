"""The circuit, the Markov chain and a plain simulator are three accounts of the same rules."""

import math
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import faultstream
from faultstream.core.budget import Budget
from faultstream.core.errors import InputError, NoExactMethodError
from faultstream.core.options import Options
from faultstream.dynamic.exact.solver import DynamicSolver
from faultstream.dynamic.order import monotone_events
from faultstream.dynamic.structure import Structure
from faultstream.results.entry import Entry, Question
from faultstream.results.scenario import Scenario
from tests.support.dynamic_circuits import MISSION, circuit_times
from tests.support.dynamic_trees import Simulator, random_dynamic_tree
from tests.support.static_trees import assert_agrees, load_document

pytestmark = pytest.mark.slow


def prepared(folder, seed, **kinds):
    document = random_dynamic_tree(seed, **kinds)
    tree = load_document(folder, document)
    structure = Structure(tree)
    return tree, structure, Simulator(document, structure.turns, structure.gates)


def as_arrays(simulator, draws):
    hazards = {name: np.array([h[name] for h, _ in draws]) for name in draws[0][0]}
    return hazards | {name: np.array([name in up for _, up in draws]) for name in simulator.coins}


@pytest.mark.parametrize("seed", range(40))
def test_the_circuit_gives_the_simulators_time_in_every_sample(tmp_path, seed):
    tree, structure, simulator = prepared(tmp_path, seed, weibull=True)
    rng = random.Random(seed)
    draws = [simulator.draw(rng) for _ in range(40)]
    runs, arrays = [simulator.run(*draw) for draw in draws], as_arrays(simulator, draws)
    for name in [*tree.tops, *rng.sample(list(structure.rank), 3)]:
        expected = [min(times.get(name, math.inf), MISSION) for times in runs]
        assert circuit_times(structure, name, arrays) == pytest.approx(expected, abs=1e-6), name


@pytest.mark.parametrize("seed", range(100, 140))
def test_exact_agrees_with_the_circuits_gates(tmp_path, seed):
    tree, structure, simulator = prepared(tmp_path, seed)
    name = random.Random(seed).choice(list(structure.rank)) if seed % 2 else tree.tops[0]
    rng, count = np.random.default_rng(seed), 40_000
    draws = {name: rng.standard_exponential(count) for name in tree.events}
    draws |= {name: rng.random(count) < chance for name, chance in simulator.coins.items()}
    times = circuit_times(structure, name, draws)
    asked = [Question(name, "probability", time) for time in (0, 0.4, 1.5)]
    asked.append(Question(name, "mttf", None))
    (answers,) = DynamicSolver(tree, Budget(Options(), tree.at))([Scenario("", {}, tuple(asked))])
    *curve, mean = (Entry.of(question, answers[question]) for question in asked)
    for entry in curve:
        spread = math.sqrt(entry.value * (1 - entry.value) / count) + 0.3 / count
        assert (times <= entry.time + 1e-9).mean() == pytest.approx(entry.value, abs=4.5 * spread)
    if times.max() == MISSION:
        assert mean.value == math.inf
    elif mean.value < math.inf:
        assert times.mean() == pytest.approx(mean.value, abs=4.5 * times.std() / count**0.5 + 1e-9)


@pytest.mark.parametrize("seed", range(200, 206))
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


@pytest.mark.parametrize("seed", range(400, 425))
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


def test_restrictions_over_dynamic_gates_give_the_simulators_time(tmp_path):
    checked = 0
    for seed in range(500, 530):
        tree, structure, simulator = prepared(tmp_path, seed, over_dynamic=True)
        rng, top = random.Random(seed), tree.tops[0]
        draws = [simulator.draw(rng) for _ in range(25)]
        with suppress(InputError):
            times = circuit_times(structure, top, as_arrays(simulator, draws))
            expected = [min(simulator.run(*draw).get(top, math.inf), MISSION) for draw in draws]
            assert times == pytest.approx(expected, abs=1e-6), seed
            checked += 1
    assert checked >= 25


@pytest.mark.parametrize("seed", range(600, 611))
def test_transient_failures_in_chain_circuit_and_simulator(tmp_path, seed):
    tree, structure, simulator = prepared(tmp_path, seed, transient=True)
    top, truth = tree.tops[0], faultstream.exact(tree, time=1).value
    rng, spread = random.Random(seed), 4.5 * math.sqrt(truth * (1 - truth))
    runs = [simulator.run(*simulator.draw(rng), until=1) for _ in range(150)]
    assert np.mean([top in run for run in runs]) == pytest.approx(truth, abs=spread / 12 + 0.01)
    numbers = np.random.default_rng(seed)
    draws = {name: numbers.standard_exponential(40_000) for name in tree.events}
    draws |= {name: numbers.random(40_000) < chance for name, chance in simulator.coins.items()}
    sampled = (circuit_times(structure, top, draws) <= 1).mean()
    assert sampled == pytest.approx(truth, abs=spread / 200 + 1e-4)


@pytest.mark.parametrize("seed", range(700, 706))
def test_the_circuit_for_a_few_times_agrees_with_exact(tmp_path, seed):
    tree = prepared(tmp_path, seed, transient=seed % 4 == 0)[0]
    options = {"time": [[1.1], [0, 0.5, 1.5], [0.3, 0.77]][seed % 3], "gates": seed % 2 == 1}
    sampled = faultstream.run(tree, samples=1e6, **options).results
    for entry, truth in zip(sampled, faultstream.exact(tree, **options).results, strict=True):
        assert_agrees(entry, truth.value)


def test_exact_agrees_with_the_circuits_gates_on_other_lives(tmp_path):
    checked, count, seeds = 0, 40_000, range(900, 912)
    for seed in seeds:
        tree, structure, simulator = prepared(tmp_path, seed, mixed=True)
        rng, name = np.random.default_rng(seed), random.Random(seed).choice(list(structure.gates))
        with suppress(NoExactMethodError):
            truth = faultstream.exact(tree, time=1, top=name).value
            draws = {event: rng.standard_exponential(count) for event in tree.events}
            draws |= {coin: rng.random(count) < chance for coin, chance in simulator.coins.items()}
            times = circuit_times(Structure(replace(tree, tops=(name,))), name, draws)
            spread = math.sqrt(truth * (1 - truth) / count) + 0.3 / count
            assert (times <= 1).mean() == pytest.approx(truth, abs=4.5 * spread), seed
            checked += 1
    assert checked >= len(seeds) / 2
