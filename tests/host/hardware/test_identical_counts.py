"""Whole runs give the same counts on the golden model, the CPU and the simulated Verilog."""

import pytest

import faultstream
from faultstream_hdl.stream import GENERATORS
from tests.support.circuits import counts_of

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


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("lanes", [1, 8, 32])
def test_pumps(examples, lanes, generator):
    agree(examples / "pumps.yaml", lanes, generator=generator, length=None, samples=1e5)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("lanes", [1, 8, 32])
def test_chinese(models, lanes, generator):
    agree(models / "aralia/chinese.xml", lanes, generator=generator, length=256, samples=3e4)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("name", ["three-units-task", "dependent"])
def test_multi_state_in_binary(examples, name, generator):
    agree(examples / f"{name}.yaml", 2, generator=generator)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("name", ["three-units-task", "dependent"])
def test_multi_state_in_esl(examples, name, generator):
    options = {"arithmetic": "esl", "inner_length": 32, "samples": 128}
    agree(examples / f"{name}.yaml", 1, generator=generator, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("radiation", {"alphas": [0, 0.5, 1]}),
        ("radiation", {"experts": "stochastic"}),
        ("microgrid", {"alphas": [0, 1]}),
    ],
)
def test_fuzzy(examples, name, options):
    agree(examples / f"{name}.yaml", 1, samples=1024, **options)


def test_a_dynamic_tree(examples):
    agree(examples / "engine-dynamic.yaml", 1, alphas=[0, 1], samples=1024)


def test_a_shared_spare_and_a_dependency(tmp_path):
    model = tmp_path / "spare.yaml"
    model.write_text(SHARED_SPARE)
    agree(model, 2, samples=1024)


def test_a_tilt(examples):
    assert agree(examples / "pumps.yaml", 4, rare="on").circuit["rare"]
