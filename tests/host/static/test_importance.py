import json
import math

import pytest

import faultstream
from faultstream.static.circuit import sensitivity
from tests.support.static_trees import agrees, enumerated, load_document, random_tree


def by_enumeration(document, event):
    p, top = document["events"][event], enumerated(document)
    given, without = (enumerated(document, **{event: value}) for value in (1, 0))
    return {
        "birnbaum": given - without,
        "criticality": (given - without) * p / top,
        "diagnostic": p * given / top,
        "raw": given / top,
        "rrw": top / without if without else math.inf,
    }


def assert_sampled_importance(document, result):
    for item in result.results[0].importance:
        for measure, truth in by_enumeration(document, item.event).items():
            value, interval = getattr(item, measure), item.intervals[measure]
            if math.isinf(value) or math.isinf(interval[1]):
                assert truth >= interval[0] / 2
            else:
                assert agrees(value, interval, truth) or abs(value - truth) < 1e-12, (item, measure)


SEEDS = [seed for seed in range(24) if enumerated(random_tree(seed)) > 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_exact_and_sampled_against_enumeration(tmp_path, seed):
    document = random_tree(seed)
    model = load_document(tmp_path, document)
    found = faultstream.exact(model, importance=True).results[0].importance
    assert found
    for item in found:
        for measure, truth in by_enumeration(document, item.event).items():
            assert getattr(item, measure) == pytest.approx(truth, abs=1e-9)
    ranking = [round(item.criticality, 9) for item in found]
    assert ranking == sorted(ranking, reverse=True)
    assert_sampled_importance(document, faultstream.run(model, importance=True, samples=1e6))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_under_a_tilt(tmp_path, seed):
    document = random_tree(seed, ("and", "or", "atleast"), lambda r: 10 ** r.uniform(-5, -3))
    result = faultstream.run(load_document(tmp_path, document), importance=True, rare="on")
    assert result.circuit["rare"]
    assert_sampled_importance(document, result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_a_tree_too_large_to_flip_is_counted_jointly(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(sensitivity, "_MAX_EXTRA_NODES", -1)
    document = random_tree(seed)
    result = faultstream.run(
        load_document(tmp_path, document), importance=True, simplify="off", samples=1e6
    )
    assert any("too large to flip" in warning for warning in result.warnings)
    assert_sampled_importance(document, result)


@pytest.mark.parametrize("method", [faultstream.exact, faultstream.run])
def test_an_event_in_every_cut_set_and_one_too_rare_to_occur(tmp_path, method):
    document = {
        "gates": {"top": {"and": ["A", {"or": ["B", "C"]}]}},
        "events": {"A": 0.2, "B": 0.3, "C": 1e-15},
    }
    result = method(load_document(tmp_path, document), importance=True)
    found = {
        item["event"]: item for item in json.loads(result.to_json())["results"][0]["importance"]
    }
    assert found["A"]["rrw"] == "inf"
    assert found["C"]["birnbaum"] == pytest.approx(0.2 * 0.7, rel=0.02)


def test_a_top_that_cannot_occur_has_no_ratios(tmp_path):
    document = {"gates": {"top": {"and": ["A", "B"]}}, "events": {"A": 0.2, "B": 0}}
    found = faultstream.exact(load_document(tmp_path, document), importance=True)
    b, a = found.results[0].importance
    assert (b.event, b.birnbaum, b.raw, b.criticality) == ("B", 0.2, math.inf, None)
    assert (a.birnbaum, a.raw) == (0, None)


@pytest.mark.slow
@pytest.mark.parametrize("bypass", [None, 1e-30])
def test_an_event_in_nearly_every_cut_set_has_a_narrow_interval_under_a_tilt(tmp_path, bypass):
    top, events = {"and": ["key", {"or": ["a", "b"]}]}, {"key": 1e-6, "a": 1e-5, "b": 2e-5}
    if bypass:
        top, events = {"or": [top, {"and": ["x", "y", "z"]}]}, events | dict.fromkeys("xyz", bypass)
    document = {"gates": {"top": top}, "events": events}
    key = (
        faultstream.run(load_document(tmp_path, document), importance=True).results[0].importance[0]
    )
    assert key.event == "key"
    assert key.intervals["criticality"][0] > (0.98 if bypass else 1 - 1e-12)
