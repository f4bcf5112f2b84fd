import pytest

from faultstream_sim.testbench.components import verify_components


@pytest.mark.slow
def test_every_component_matches_the_golden_model():
    verdict = verify_components()
    assert verdict.passed, verdict.log
    for bench in ("generators", "operators", "esl"):
        assert f"benches.{bench}." in verdict.log
