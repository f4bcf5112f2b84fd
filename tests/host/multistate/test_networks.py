"""Flow networks, against NetworkX."""

import random

import pytest

import faultstream
from faultstream.multistate.circuit import boxes
from faultstream.multistate.exact import arranging, ugf
from tests.support.networks import flows, grid, random_network
from tests.support.systems import assert_agrees, assert_share, load

BRIDGE = """\
parameters: {c: 2, q: 0.1}
components:
  a: {capacity: c, outage_rate: q}
  b: {capacity: 1, outage_rate: 0.2}
networks:
  net:
    source: plant
    sink: town
    arcs:
      - [plant, hub, a]
      - [hub, town, 3]
      - [plant, hub, b]
system: net
demand: 2
"""


def truth(model):
    found = flows(model)
    demand = next(flow for flow in found if str(flow) == model["demand"])
    return (
        sum(p for flow, p in found.items() if flow >= demand),
        sum(p * float(flow) for flow, p in found.items()),
        sum(p * float(max(demand - flow, 0)) for flow, p in found.items()),
        {float(flow): p for flow, p in found.items()},
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_exact_equals_enumeration(seed, tmp_path, monkeypatch):
    if seed % 2:  # The ways of a large network: a link kept apart, and products in pieces.
        monkeypatch.setattr(arranging, "_MANY_LEVELS", 1)
        monkeypatch.setattr(ugf, "_MANY_ROWS", 4)
    model = random_network(random.Random(seed))
    (entry,) = faultstream.exact(load(tmp_path, model)).results
    *measures, distribution = truth(model)
    found = entry.value, entry.mean_performance.value, entry.expected_shortfall.value
    assert found == pytest.approx(measures, abs=1e-12)
    assert {x.performance: x.probability for x in entry.distribution} == pytest.approx(distribution)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 115))
def test_the_circuit_agrees_with_enumeration(seed, tmp_path):
    model = random_network(random.Random(seed))
    (entry,) = faultstream.run(load(tmp_path, model), backend="golden", samples=1 << 14).results
    availability, mean, _, _ = truth(model)
    assert_share(entry.value, min(round(availability, 12), 1), 1 << 14)
    assert_agrees(entry.mean_performance.value, entry.mean_performance.interval, mean)


@pytest.mark.slow
def test_fuzzy_capacities_and_outage_rates(tmp_path, monkeypatch):
    fuzzy = "{c: {interval: [1, 2]}, q: {triangular: [0.05, 0.1, 0.3]}}"
    model = load(tmp_path, BRIDGE.replace("{c: 2, q: 0.1}", fuzzy))
    (cut,) = faultstream.exact(model, alphas=[0]).results[0].cuts
    assert (cut.lower, cut.upper) == pytest.approx((0.7 * 0.8, 0.95))
    monkeypatch.setattr(boxes, "_STEP_ERROR", 1)
    (cut,) = faultstream.run(model, alphas=[0], samples=1 << 14).results[0].cuts
    assert_agrees(cut.lower, cut.lower_interval, 0.7 * 0.8)
    assert_agrees(cut.upper, cut.upper_interval, 0.95)


@pytest.mark.slow
def test_a_rare_failure_is_tilted(tmp_path):
    model = load(tmp_path, BRIDGE.replace("q: 0.1", "q: 1e-12"))
    (entry,) = faultstream.run(model, demand=1).results
    assert entry.trusted
    assert_agrees(
        entry.unavailability * 1e12, [1e12 * x for x in entry.unavailability_interval], 0.2
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("[hub, town, 3]", "[town, hub, 3]", 8, "reaches its sink 'town' from"),
        ("sink: town", "sink: twon", 8, "reaches its sink 'twon'"),
        ("sink: town", "sink: plant", 8, "as its source and as its sink"),
        ("[hub, town, 3]", "[hub, town]", 11, "not a triple"),
        ("[hub, town, 3]", "[hub, town, b - 1]", 6, "from 'hub' to 'town' is negative when b = 0"),
        ("[hub, town, 3]", "[hub, town, net]", 10, "net"),
    ],
)
def test_mistakes_name_their_place(old, new, line, cause, tmp_path):
    with pytest.raises(faultstream.InputError, match=cause) as caught:
        load(tmp_path, BRIDGE.replace(old, new))
    assert caught.value.at.line in (line, line + 1)


def test_a_dead_end_gets_a_warning(tmp_path):
    model = load(tmp_path, BRIDGE.replace("[plant, hub, b]", "[plant, hbu, b]"))
    assert any(":12: nothing can flow" in warning for warning in model.warnings)


@pytest.mark.slow
def test_each_method_refuses_a_network_beyond_its_width(tmp_path):
    with pytest.raises(faultstream.TooLargeError, match=r"keeps 8 nodes open.*limit is 7"):
        faultstream.exact(load(tmp_path, grid(8, 11)))
    with pytest.raises(faultstream.InputError, match=r"too wide.*limit is 10"):
        load(tmp_path, grid(12, 15))
