"""A seeded part of `bench/stress.py`, with each kind of model."""

import pytest

from tests.support.stress import MAKERS, judge

TIE_OPENS_A_WAY = 332
"""This tree would fail far more often if two of its lives could end together."""


@pytest.mark.slow
@pytest.mark.parametrize("number", [*range(len(MAKERS)), TIE_OPENS_A_WAY])
def test_a_random_model_is_trusted_and_right(tmp_path, number):
    verdict = judge(number, tmp_path)
    assert verdict.trusted
    assert verdict.converged
    assert max(map(abs, verdict.errors)) < 4.5
