"""Estimates with 95% confidence intervals, from the spread between batches."""

import math
from dataclasses import replace

from faultstream.results.estimate import Estimate, Interval
from faultstream.sampling.tally import Columns, Floats, Tally

TAIL = 0.025
Z = 1.959963984540054
FLOOR_COUNTS = -math.log(TAIL)
"""All batches may agree by chance. This is the upper bound on a mean count that showed as none."""

FEW_BATCHES = 16
_FEW_HITS = 100
_MANY_HITS = 1e6
_NARROW_COUNTS = 40


def floor(tally: Tally) -> float:
    """The upper bound on a share of the samples that showed as none."""
    return FLOOR_COUNTS * tally.copies / tally.samples


def proportion(tally: Tally, columns: Columns) -> Estimate:
    """The share of the samples that the columns count. No sample may be in two of them."""
    counts = tally.totals(columns)
    hits, samples = sum(counts), tally.samples
    rarer = min(hits, samples - hits)
    share = rarer / samples
    # Blocks are stratified, so n samples are worth more than n independent ones (Korn and
    # Graubard, 1998). Too few hits or batches cannot show that, and get no such credit.
    sums = tally.batch_sums(columns)
    spread = half_width(tally, sums)
    worth = share * (1 - share) * (Z / spread) ** 2 if 0 < spread < math.inf else math.inf
    if rarer < _FEW_HITS or tally.blocks < FEW_BATCHES:
        worth = min(worth, samples) if tally.blocks >= 4 else samples / tally.copies
    low, high = binomial_interval(share, worth)
    if rarer >= _FEW_HITS:
        lean = _lean(tally, sums if hits == rarer else tally.batch_samples - sums, spread)
        low, high = min(low + lean, share - floor(tally)), high + lean
    interval = (low, min(max(high, share + floor(tally)), 1.0))
    estimate = replace(Estimate.around(share, interval, probability=True), counts=counts)
    return estimate if hits == rarer else replace(estimate.complement(), value=hits / samples)


def _lean(tally: Tally, sums: Floats, spread: float) -> float:
    """Johnson's shift of an interval towards the long tail of the batches.

    Where one event decides the top, a block's count is one of two neighbours. Few blocks then
    differ from the rest, and the fewer they happen to be, the smaller their spread looks.
    """
    if tally.as_released or not 0 < spread * tally.samples < _NARROW_COUNTS * tally.copies:
        return 0.0
    deviations = sums - tally.batch_samples * sums.sum() / tally.samples
    skew = float((deviations**3).sum()) / (float((deviations**2).sum()) or 1.0)
    return (2 * Z**2 + 1) / 6 * skew / tally.samples


def mean(tally: Tally, sums: Floats, bounds: Interval) -> Estimate:
    """The mean of a quantity that lies within `bounds`, from its sum in each batch.

    A rare sample may add the whole width of the bounds, so they set the interval's floor.
    """
    least, most = bounds
    value = float(sums.sum()) / tally.samples
    half = half_width(tally, sums)
    rare = floor(tally)
    interval = (
        max(value - math.hypot(half, rare * (value - least)), least),
        min(value + math.hypot(half, rare * (most - value)), most),
    )
    return Estimate.around(value, interval, probability=False)


def half_width(tally: Tally, sums: Floats) -> float:
    """Student's half-width for a mean over the samples, from its sum in each batch."""
    from scipy.special import stdtrit

    sizes = tally.batch_samples
    if len(sizes) < 2:
        return math.inf
    deviations = sums / sizes - sums.sum() / tally.samples
    # Scaled first, because the square of 1e-200 is 0.
    largest = float(abs(deviations).max()) or 1.0
    variance = float((sizes * (deviations / largest) ** 2).sum()) / (len(sizes) - 1) / tally.samples
    return float(stdtrit(len(sizes) - 1, 1 - TAIL)) * math.sqrt(variance) * largest


def binomial_interval(share: float, trials: float) -> Interval:
    """Clopper and Pearson's interval, for a number of trials that need not be whole."""
    from scipy.special import betaincinv

    hits = share * trials
    if math.isinf(trials) or min(hits, trials - hits) > _MANY_HITS:
        half = Z * math.sqrt(share * (1 - share) / trials)
        return share - half, share + half
    misses = trials - hits
    return (
        float(betaincinv(hits, misses + 1, TAIL)) if hits else 0.0,
        float(betaincinv(hits + 1, misses, 1 - TAIL)) if misses else 1.0,
    )
