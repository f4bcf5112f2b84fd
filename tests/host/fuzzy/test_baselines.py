from dataclasses import astuple

import pytest

from faultstream import InputError, baselines
from tests.support.fuzzy import triangle
from tests.support.static_trees import load_document


def test_weighted_opinions(examples):
    first, last = (baselines.fuzzy_input(examples / "radiation.yaml", e) for e in ("b1", "b10"))
    assert first == baselines.Trapezoid((0.7, 0.88, 0.88, 0.98), 0.86)
    assert last == baselines.Trapezoid((0.09, 0.19, 0.19, 0.36), 0.2075)
    with pytest.raises(InputError, match="Did you mean 'b10'"):
        baselines.fuzzy_input(examples / "radiation.yaml", "b100")


def test_radiation(examples):
    number = baselines.lr_arithmetic(examples / "radiation.yaml")
    assert astuple(number) == pytest.approx((0.26108, 0.02508, 0.02508), abs=5e-6)
    found = baselines.possibilistic_mean(examples / "radiation.yaml")
    assert found == pytest.approx((0.15616, 0.34851), abs=5e-6)


def test_negation_and_crisp_events(tmp_path):
    events = {"A": 0.5, "B": {"probability": triangle(0.1, 0.2, 0.3)}}
    model = load_document(tmp_path, {"gates": {"top": {"nand": ["A", "B"]}}, "events": events})
    assert astuple(baselines.lr_arithmetic(model, spread=0.1)) == pytest.approx((0.9, 0.01, 0.01))
    assert baselines.possibilistic_mean(model) == pytest.approx((1 - 0.35 / 3, 1 - 0.25 / 3))


def test_a_membership_function_as_probabilities():
    number = baselines.LRNumber(1.0, 0.5, 0.25)
    degrees = [number.membership(x) for x in (0.5, 1, 1.75)]
    assert baselines.to_probabilities(degrees) == pytest.approx((2 / 7, 4 / 7, 1 / 7))
    with pytest.raises(InputError, match="above 0"):
        baselines.to_probabilities([0, 0])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pumps", {}, "independent inputs|no atleast gate"),
        ("engine", {}, "several tops or times"),
        ("engine-dynamic", {"time": 1}, "no spare gate"),
        ("three-units", {}, "for fault trees"),
        ("radiation", {"spread": -1}, "0 or more"),
    ],
)
def test_lr_arithmetic_refuses_what_it_would_get_wrong(examples, name, options, message):
    with pytest.raises(InputError, match=message):
        baselines.lr_arithmetic(examples / f"{name}.yaml", **options)


def test_shared_inputs(tmp_path):
    document = {
        "parameters": {"x": triangle(0.2, 0.5, 0.9)},
        "gates": {"top": {"and": ["A", {"or": ["A", "B"]}]}},
        "events": {"A": {"probability": "x"}, "B": {"probability": "1 - x"}},
    }
    model = load_document(tmp_path, document)
    with pytest.raises(InputError, match="'A' is used 2 times"):
        baselines.lr_arithmetic(model)
    with pytest.raises(InputError, match="cannot be proved"):
        baselines.possibilistic_mean(model)
