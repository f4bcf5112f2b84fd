import pytest

import faultstream
from faultstream_sim.cpu import compile_count


@pytest.fixture
def pumps(examples):
    return faultstream.load(examples / "pumps.yaml")


def half_width(result):
    return max(result.value - result.interval[0], result.interval[1] - result.value)


@pytest.mark.parametrize(
    ("options", "allowed"),
    [({}, 5.5e-5), ({"rel_error": 0.002}, 1.1e-5), ({"abs_error": 4e-6}, 4e-6)],
)
def test_it_stops_near_the_requested_error(pumps, options, allowed):
    result = faultstream.run(pumps, **options)
    assert result.converged
    assert 0.6 * allowed < half_width(result) <= 1.01 * allowed


def test_it_gives_up_at_the_limit(pumps):
    result = faultstream.run(pumps, max_samples=100_000, rare="off")
    assert (result.converged, result.samples) == (False, 98_304)
    assert "--max-samples" in result.warnings[0]


def test_a_fixed_count_is_rounded_up_to_whole_blocks(pumps):
    assert faultstream.run(pumps, samples=8193).samples == 16384


def test_threads_change_nothing_and_seeds_do(pumps):
    one, two = (faultstream.run(pumps, threads=threads) for threads in (1, 2))
    assert (one.samples, one.results) == (two.samples, two.results)
    assert faultstream.run(pumps, seed=1).results != one.results


def test_a_changed_probability_needs_no_compile(pumps):
    before = faultstream.run(pumps)
    compiles = compile_count()
    after = faultstream.run(pumps.with_values({"tank_empty": 0.5}))
    assert compile_count() == compiles
    assert after.circuit["hash"] == before.circuit["hash"]
    assert after.value == pytest.approx(1 - 0.5 * (1 - 0.00548794) / (1 - 1e-4), rel=0.01)


def test_an_interruption_carries_the_estimate_so_far(pumps):
    def interrupt(done, expected):
        if done > 1e6:
            raise KeyboardInterrupt

    with pytest.raises(faultstream.Interrupted) as caught:
        faultstream.run(pumps, samples=1e13, progress=interrupt)
    result = caught.value.result
    assert not result.converged
    same = {"samples": result.samples, "generator": result.circuit["generator"]}
    assert result.results == faultstream.run(pumps, **same).results


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample": 5}, "Did you mean 'samples'"),
        ({"samples": 0}, "--samples must be"),
        ({"samples": float("nan")}, "--samples must be"),
        ({"samples": 1e30}, "--samples can be at most"),
        ({"samples": 10, "rel_error": 0.1}, "cannot go with"),
        ({"rel_error": 0}, "--rel-error must be"),
        ({"seed": -1}, "--seed must be"),
        ({"threads": 0}, "--threads must be"),
        ({"lanes": 3}, "power of two"),
        ({"length": 1000}, "power of two"),
        ({"generator": "dice"}, "permutation, lfsr or copies"),
        ({"alphas": [2]}, "--alphas must be"),
        ({"backend": "board"}, "--port"),
        ({"time": -1}, "time"),
        ({"top": "no_coolin"}, "Did you mean 'no_cooling'"),
        ({"demand": 1}, "multi-state"),
    ],
)
def test_bad_options(pumps, options, message):
    with pytest.raises(faultstream.InputError, match=message):
        faultstream.run(pumps, **options)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"pump1": 0.1}, "Did you mean 'pump_1'"),
        ({"pump_1": 2}, r"in \[0, 1\]"),
        ({"pump_1": "x"}, "number"),
    ],
)
def test_bad_new_values(pumps, values, message):
    with pytest.raises(faultstream.InputError, match=message):
        faultstream.run(pumps.with_values(values))
