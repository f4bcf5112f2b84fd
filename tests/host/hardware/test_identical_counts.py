"""Whole runs give the same counts on the golden model, the CPU and the simulated Verilog."""

from itertools import product

import pytest

import faultstream
from faultstream_hdl.stream import GENERATORS
from tests.support.circuits import counts_of

pytestmark = pytest.mark.slow

SHARED_SPARE = """
time: [200, 1000]
top: lost
gates:
  lost: {or: [{and: [left, right]}, {pand: [a, b]}]}
  left: {spare: [a, s]}
  right: {spare: [b, s]}
  power: {fdep: [bus, s]}
events:
  a: {rate: 1e-3}
  b: {rate: 2e-3}
  s: {rate: 1e-3, dormancy: 0.3}
  bus: {rate: 3e-4}
"""


def agree(model, lanes, *, samples=4096, length=64, **options):
    options |= {"samples": samples, "length": length, "seed": 2**63 + 11}
    golden = faultstream.run(model, backend="golden", **options)
    for backend in ({"threads": 1}, {"threads": 2}, {"backend": "verilator", "lanes": lanes}):
        assert counts_of(faultstream.run(model, **backend, **options)) == counts_of(golden)
    return golden


@pytest.mark.parametrize(
    ("generator", "lanes"),
    [*product(["permutation", "lfsr"], [1, 32]), *product(["copies"], [1, 8, 256])],
)
def test_pumps(examples, lanes, generator):
    agree(examples / "pumps.yaml", lanes, generator=generator, length=None, samples=1e5)


@pytest.mark.parametrize("generator", GENERATORS)
def test_chinese(models, generator):
    agree(models / "aralia/chinese.xml", 8, generator=generator, length=256, samples=3e4)


@pytest.mark.parametrize(
    ("name", "generator"), [*product(["three-units-task"], GENERATORS), ("dependent", "copies")]
)
def test_multi_state_in_binary(examples, name, generator):
    agree(examples / f"{name}.yaml", 2, generator=generator, length=256)


@pytest.mark.parametrize(
    ("name", "generator"),
    [*product(["three-units-task"], GENERATORS), ("dependent", "permutation")],
)
def test_multi_state_in_esl(examples, name, generator):
    options = {"arithmetic": "esl", "inner_length": 32, "samples": 128}
    agree(examples / f"{name}.yaml", 1, generator=generator, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("radiation", {"alphas": [0, 0.5, 1]}),
        ("radiation", {"experts": "stochastic", "top": "physical_damage"}),
        ("fuzzy-flow", {"alphas": [0, 1]}),
    ],
)
def test_fuzzy(examples, name, options):
    agree(examples / f"{name}.yaml", 1, samples=1024, **options)


def test_a_dynamic_tree(examples):
    options = {"alphas": [0, 1], "top": "ignition", "simplify": "off"}
    agree(examples / "engine-dynamic.yaml", 1, samples=1024, **options)


def test_a_shared_spare_and_a_dependency(tmp_path):
    model = tmp_path / "spare.yaml"
    model.write_text(SHARED_SPARE)
    agree(model, 4, samples=1024, generator="copies", length=512)


def test_a_tilt(examples):
    assert agree(examples / "radiation.yaml", 8, rare="on", alphas=[1]).circuit["rare"]
