import numpy as np
import pytest
from scipy import stats

import faultstream
from faultstream.sampling.intervals import mean, proportion
from faultstream.sampling.tally import BATCHES, Tally, batch_spans
from tests.support.static_trees import enumerated, load_document

SEEDS = range(400)


def coverage(model, truth, **options):
    intervals = (faultstream.run(model, seed=seed, threads=1, **options).interval for seed in SEEDS)
    return sum(low <= truth <= high for low, high in intervals) / len(SEEDS)


def bridge(p):
    cuts = {cut: {"and": list(cut)} for cut in ("AB", "CD", "AED", "BEC")}
    return {
        "top": "top",
        "gates": {"top": {"or": list(cuts)}} | cuts,
        "events": dict.fromkeys("ABCDE", p),
    }


@pytest.mark.slow
@pytest.mark.parametrize("p", [0.3, 0.01], ids=["common", "rare"])
def test_the_default_run_holds_the_truth_95_times_in_100(tmp_path, p):
    assert 0.92 <= coverage(load_document(tmp_path, bridge(p)), enumerated(bridge(p))) <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("hits", [0.01, 0.5, 2, 3.5, 6, 10])
def test_few_hits(tmp_path, hits):
    document = bridge((hits / 2**20 / 2) ** 0.5)
    assert coverage(load_document(tmp_path, document), enumerated(document), samples=2**20) >= 0.92


@pytest.mark.slow
@pytest.mark.parametrize("blocks", [1, 2, 5, 20])
def test_few_blocks(tmp_path, blocks):
    model = load_document(tmp_path, bridge(0.3))
    assert coverage(model, enumerated(bridge(0.3)), samples=blocks * 8192) >= 0.92


@pytest.mark.slow
def test_batches_that_all_agree_still_leave_room(tmp_path):
    p = (100 + 0.004) / 8192  # one block in 250 has an extra one
    model = load_document(tmp_path, {"top": "A", "gates": {}, "events": {"A": p}})
    assert coverage(model, p, samples=64 * 8192) >= 0.92


def tally_of(rows, blocks=BATCHES, length=1024):
    return Tally.empty(length, 1).plus(blocks, np.array(rows, dtype=np.uint64)[:, None])


@pytest.mark.parametrize("whole", [47, 976], ids=["unlikely", "likely"])
def test_a_lone_event_is_held_whatever_its_fraction_of_a_count(whole):
    """A block has `whole` hits or one more, so the coverage is a sum of binomial terms."""
    extras = np.arange(BATCHES + 1)
    rows = ([whole + 1] * k + [whole] * (BATCHES - k) for k in extras)
    low, high = np.transpose([proportion(tally_of(row), 0).interval for row in rows])
    for fraction in np.linspace(0.005, 0.995, 199):
        truth = (whole + fraction) / 1024
        held = stats.binom.pmf(extras, BATCHES, fraction)[(low <= truth) & (truth <= high)]
        assert held.sum() >= 0.93, fraction


def test_no_hits_give_the_exact_binomial_bound():
    bound = stats.binomtest(0, 65536).proportion_ci().high
    assert proportion(tally_of([0] * 64), 0).interval == pytest.approx((0, bound), rel=1e-3)
    assert proportion(tally_of([1024] * 64), 0).interval == pytest.approx((1 - bound, 1))


def test_a_mean_has_students_interval():
    sums = np.random.default_rng(0).integers(100_000, 200_000, 64)
    tally = tally_of(sums)
    expected = stats.ttest_1samp(sums / 1024, 0).confidence_interval()
    assert mean(tally, tally.batch_sums(0), (0, 255)).interval == pytest.approx(expected, rel=1e-5)


def test_totals_do_not_wrap():
    tally = tally_of([2**63 - 1] * 64)
    for _ in range(9):
        tally = tally.plus(64, np.full((64, 1), 2**63 - 1, dtype=np.uint64))
    assert tally.totals(0) == (640 * (2**63 - 1),)


@pytest.mark.parametrize(("start", "stop"), [(0, 1), (0, 64), (5, 200), (130, 131)])
def test_batches_share_out_the_blocks(start, stop):
    spans = batch_spans(start, stop)
    assert sorted(block for span in spans for block in span) == list(range(start, stop))
    assert all(block % BATCHES == j for j, span in enumerate(spans) for block in span)
