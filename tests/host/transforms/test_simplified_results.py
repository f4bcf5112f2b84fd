"""What the analyses say of a simplified tree."""

import random

import pytest

import faultstream
from faultstream.core.errors import InputError, NoExactMethodError
from faultstream.transforms.simplify import simplify
from tests.support.dynamic_trees import random_dynamic_tree
from tests.support.static_trees import agrees, enumerated, load_document, random_tree
from tests.support.truth_tables import shared_tree, truth_table, weights


@pytest.mark.slow
def test_each_of_the_users_events_keeps_its_sampled_importance():
    dropped = 0
    for seed in range(8):
        tree = shared_tree(seed)
        top, below = truth_table(tree)["top"], {e.name for e in tree.events_below(["top"])}
        (entry,) = faultstream.run(tree, importance=True, samples=2e5, backend="golden").results
        assert {each.event for each in entry.importance} == below
        for each in entry.importance:
            given, without = (weights(tree, **{each.event: p}) @ top for p in (1, 0))
            truth = round(given - without, 12)
            assert agrees(each.birnbaum, each.intervals["birnbaum"], truth), (seed, each)
        dropped += len(below) - len(simplify(tree).events_below(["top"]))
    assert dropped > 2


@pytest.mark.slow
def test_fuzzy_cuts_are_the_extremes_over_the_corners(tmp_path):
    for seed in range(25):
        document = random_tree(seed)
        fuzzy = {name: {"interval": [0.1, 0.7]} for name in ("e0", "e1")}
        tree = load_document(tmp_path, document | {"events": document["events"] | fuzzy})
        corners = [enumerated(document, e0=a, e1=b) for a in (0.1, 0.7) for b in (0.1, 0.7)]
        for cut in faultstream.exact(simplify(tree), alphas=[0]).results[0].cuts or ():
            assert (cut.lower, cut.upper) == pytest.approx((min(corners), max(corners))), seed


@pytest.mark.slow
def test_dynamic_trees_keep_their_results(tmp_path):
    changed = 0
    for seed in range(40):
        document, r = random_dynamic_tree(seed), random.Random(seed)
        own = [f"own{i}" for i in range(3)]
        shared = [*own, r.choice(list(document["events"]))]
        document["events"] |= {name: {"rate": 0.4} for name in own}
        trains = [{"or": [document["top"], *r.sample(shared, 2)]} for _ in range(3)]
        document["gates"]["all"] = r.choice([{"and": trains}, {"atleast": 2, "of": trains}])
        try:
            tree = load_document(tmp_path, document | {"top": "all"})
            expected = faultstream.exact(tree, time=1, simplify="off").value
        except (InputError, NoExactMethodError):
            continue
        simple = simplify(tree)
        changed += simple.gates != tree.gates
        found = faultstream.exact(simple, time=1, simplify="off").value
        assert found == pytest.approx(expected, rel=1e-7), seed
    assert changed > 12
