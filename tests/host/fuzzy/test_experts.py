"""The experts' circuit, and the distribution over single sequences."""

import math
import random

import pytest

import faultstream
from faultstream import sequences
from faultstream.analysis.fuzzy import units
from faultstream.sampling.experiment import threshold
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.stream import Stream
from faultstream_sim.golden import GoldenEngine
from tests.support.static_trees import assert_agrees, enumerated, load_document, random_tree

RADIATION = 0.26108418


def test_the_units():
    builder, memory = NetlistBuilder(), []

    def bits(*probabilities):
        for p in probabilities:
            memory.append(threshold(p))
            yield builder.below(len(memory), builder.thresholds())

    low, high = tuple(bits(0.1, 0.3, 0.4)), tuple(bits(0.5, 0.7, 1))
    scalar, *halves = bits(0.3, 0.5, 0.5)
    outputs = [
        *units.scalar_multiplication(builder, scalar, high),
        *units.scaled_addition(builder, scalar, low, high),
        units.mean_unit(builder, halves, low),
        units.mean_unit(builder, halves, (*low, high[1])),
    ]
    for output in outputs:
        builder.count_ones(output)
    (counts,) = GoldenEngine(builder.finish(Stream(4096))).count(0, memory, [range(64)])
    expected = [0.15, 0.21, 0.3, 0.38, 0.58, 0.82, 0.275, 0.375]
    assert counts / 2**18 == pytest.approx(expected, abs=4 * 0.5 / 2**9)


@pytest.mark.slow
@pytest.mark.parametrize("generator", ["permutation", "lfsr"])
def test_the_circuit_for_radiation(examples, generator):
    options = {"experts": "stochastic", "generator": generator, "samples": 1e7}
    (entry,) = faultstream.run(examples / "radiation.yaml", **options).results
    assert_agrees(entry, RADIATION)
    assert entry.cuts is None
    assert "no α-cuts" in entry.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("experts", [1, 2, 3, 7])
def test_any_number_of_experts_with_trapezoids(tmp_path, experts):
    r = random.Random(experts)
    scale = {word: sorted(round(r.random(), 2) for _ in range(4)) for word in "pqrs"}
    shares = [r.randint(1, 9), *(r.randint(0, 4) for _ in range(experts - 1))]
    weights = [share / sum(shares) for share in shares]
    document = random_tree(experts)
    opinions = {name: r.choices("pqrs", k=experts) for name in list(document["events"])[1:]}
    expected = {
        name: sum(w * sum(scale[word]) / 4 for w, word in zip(weights, words, strict=True))
        for name, words in opinions.items()
    }
    judged = document | {
        "experts": {"weights": weights, "scale": {w: {"trapezoidal": c} for w, c in scale.items()}},
        "events": document["events"] | {name: {"opinions": o} for name, o in opinions.items()},
    }
    model = load_document(tmp_path, judged)
    for entry in faultstream.run(model, experts="stochastic", gates=True, samples=4e6).results:
        assert_agrees(entry, enumerated(document, entry.name, **expected))


def test_other_events_keep_their_rates(tmp_path):
    events = {"A": {"opinions": ["high", "low"]}, "B": {"rate": {"interval": [1, 3]}}}
    model = load_document(tmp_path, {"gates": {"top": {"and": ["A", "B"]}}, "events": events})
    result = faultstream.run(model, experts="stochastic", time=[0, 0.5, 1])
    assert result.converged
    for entry in result.results:
        assert_agrees(entry, 0.5 * -math.expm1(-2 * entry.time))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pumps", {}, "no event has `opinions`"),
        ("radiation", {"importance": True}, "--importance"),
        ("radiation", {"rare": "on"}, "--rare on"),
        ("radiation", {"alphas": [0]}, "--alphas"),
        ("radiation", {"membership": [0.2]}, "--membership"),
    ],
)
def test_what_the_circuit_cannot_do_is_refused(examples, name, options, message):
    with pytest.raises(faultstream.InputError, match=message):
        faultstream.run(examples / f"{name}.yaml", experts="stochastic", **options)


@pytest.mark.parametrize(("generator", "sd"), [("permutation", 0.007), ("lfsr", 0.0138)])
def test_the_spread_of_one_sequence(examples, generator, sd):
    found = sequences(examples / "radiation.yaml", 4000, length=1024, generator=generator)
    assert found.sd == pytest.approx(sd, rel=4 / math.sqrt(2 * 4000))
    assert found.mean == pytest.approx(RADIATION, abs=4 * sd / math.sqrt(4000))
    assert (found.length, len(found.values)) == (1024, 4000)


@pytest.mark.slow
@pytest.mark.parametrize("simplify", ["on", "off"])
@pytest.mark.parametrize("name", ["radiation", "pumps", "three-units"])
def test_sequences_are_the_blocks_of_a_run(examples, name, simplify):
    model, options = examples / f"{name}.yaml", {"length": 256, "seed": 5, "simplify": simplify}
    values = sequences(model, 100, **options).values
    for blocks in (1, 37, 100):
        run = faultstream.run(model, samples=256 * blocks, **options)
        assert sum(values[:blocks]) / blocks == pytest.approx(run.value)


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [(1, {}, "count must be"), (9, {"samples": 5}, "does not apply"), (9, {}, "5 results")],
)
def test_bad_requests_for_sequences(examples, count, options, message):
    with pytest.raises(faultstream.InputError, match=message):
        sequences(examples / "engine.yaml", count, **options)
