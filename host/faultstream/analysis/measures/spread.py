"""What trials of the uncertain inputs say: the answer's mean, its spread, and what causes that."""

import math

import numpy as np
from scipy.special import stdtrit

from faultstream.analysis.measures.measure import Floats
from faultstream.results.uncertainty import Histogram, Sensitivity, Uncertainty
from faultstream.sampling.intervals import FLOOR_COUNTS, TAIL

_PERCENTILES = (5, 50, 95)
_BARS = 40
_TAIL_TRIALS, _LONGEST_TAIL = 64, 0.8
_MOST_SLICES = 100
_MOST_RANKED = 64
"""Of the answers. A plant has thousands, and its totals come first."""


class Trials:
    """The answers, gathered from independent Latin hypercubes of the inputs."""

    def __init__(self, inputs: list[str], trials: int) -> None:
        self._inputs = inputs
        self._slices = min(math.isqrt(trials) + 1, _MOST_SLICES)
        self._furthest = math.log(max(trials / 2, 2))
        self._values: list[Floats] = []
        self._noises: list[Floats] = []
        self._sizes = np.zeros((len(inputs), self._slices))
        self._sums: dict[int, Floats] = {}

    def add(self, uniforms: Floats, values: Floats, noises: Floats | None) -> None:
        """`uniforms` is [input, trial]. The answers and their standard errors are [row, trial]."""
        self._values.append(values)
        self._noises += [] if noises is None else [noises]
        # Slices are even in the log odds: a long tail holds most of the variance in few trials.
        odds = np.log(uniforms / (1 - uniforms)) / self._furthest
        cells = np.clip((odds + 1) / 2 * self._slices, 0, self._slices - 1).astype(np.intp)
        cells += self._slices * np.arange(len(cells))[:, None]

        def by_cell(weights: Floats | None) -> Floats:
            flat = None if weights is None else np.tile(weights, len(cells))
            sums = np.bincount(cells.ravel(), flat, self._sizes.size)
            return sums.reshape(self._sizes.shape).astype(np.float64)

        self._sizes += by_cell(None)
        for row, answers in enumerate(values[:_MOST_RANKED]):
            if np.isfinite(answers).all():
                self._sums[row] = self._sums.get(row, 0) + by_cell(
                    answers - self._values[0][row, 0]
                )

    def summary(self, row: int) -> Uncertainty:
        groups = [values[row] for values in self._values]
        values = np.concatenate(groups)
        if not np.isfinite(values).all():
            return _infinite(values)
        # Scaled first, because the square of 1e-200 is 0.
        mean, unit = float(values.mean()), float(np.ptp(values)) or 1.0
        variance = float(((values - mean) / unit).var(ddof=1))
        noise = sum(float(((part[row] / unit) ** 2).sum()) for part in self._noises) / len(values)
        spread = max(variance - noise, 0.0)
        # Sampling noise widens the trials' answers, so they are drawn back in by its share.
        typical = values if not noise else _without(values, [part[row] for part in self._noises])
        low, median, high = np.percentile(typical, _PERCENTILES).tolist()
        return Uncertainty(
            mean=mean,
            mean_interval=_mean_interval(groups, values, unit),
            sd=math.sqrt(spread) * unit,
            percentiles=dict(zip(map(str, _PERCENTILES), (low, median, high), strict=True)),
            error_factor=high / median if median else None,
            trials=len(values),
            sampling_sd=math.sqrt(noise) * unit if self._noises else None,
            histogram=_histogram(typical),
            inputs=self._ranked(row, unit, variance, spread) if spread else (),
        )

    def _ranked(
        self, row: int, unit: float, variance: float, spread: float
    ) -> tuple[Sensitivity, ...]:
        """First-order Sobol indices: the variance of the means over slices of each input."""
        if len(self._inputs) == 1:
            return (Sensitivity(self._inputs[0], 1.0),)
        if row not in self._sums:
            return ()
        sums, sizes = self._sums[row] / unit, self._sizes
        trials, used = sizes[0].sum(), np.count_nonzero(sizes, axis=1)
        between = (sums**2 / np.maximum(sizes, 1)).sum(axis=1) - sums.sum(axis=1) ** 2 / trials
        within = (variance * (trials - 1) - between) / np.maximum(trials - used, 1)
        shares = np.clip((between - (used - 1) * within) / (trials - 1) / spread, 0, 1)
        order = np.argsort(-shares, kind="stable").tolist()
        return tuple(Sensitivity(self._inputs[i], float(shares[i])) for i in order)


def _mean_interval(groups: list[Floats], values: Floats, unit: float) -> tuple[float, float]:
    """Student's, over the hypercubes. A long tail may hide a few more trials like the furthest."""
    mean, least = float(values.mean()), float(values.min())
    means = np.array([group.mean() - mean for group in groups]) / unit
    error = float(means.std(ddof=1)) / math.sqrt(len(means)) * unit
    half, rare = float(stdtrit(len(means) - 1, 1 - TAIL)) * error, FLOOR_COUNTS / len(values)
    low = mean - math.hypot(half, rare * (mean - least))
    return max(low, min(least, 0.0)), mean + math.hypot(half, rare * (_beyond(values) - mean))


def _beyond(values: Floats) -> float:
    """The mean of what lies past the largest few, by Hill's estimate of how the tail decays."""
    tail = np.sort(values)[-min(_TAIL_TRIALS, len(values) // 10 + 2) :]
    index = float(np.log(tail[1:] / tail[0]).mean()) if tail[0] > 0 else _LONGEST_TAIL
    return max(float(tail[-2]) / (1 - min(index, _LONGEST_TAIL)), float(tail[-1]))


def _without(values: Floats, noises: list[Floats]) -> Floats:
    """Over the logarithm where there is one, since noise is then alike in all trials."""
    noise, positive = np.concatenate(noises), bool(values.min() > 0)
    scaled, noise = (np.log(values), noise / values) if positive else (values, noise)
    kept = math.sqrt(max(1 - float((noise**2).mean()) / (float(scaled.var()) or math.inf), 0))
    drawn_in: Floats = scaled.mean() + (scaled - scaled.mean()) * kept
    return np.exp(drawn_in) if positive else drawn_in


def _histogram(values: Floats) -> Histogram:
    """Its outer bars take in the furthest thousandth, which would leave the rest unreadable."""
    low, high = np.percentile(values, [0.05, 99.95]).tolist()
    if not high > low * (1 + 1e-12):
        return Histogram((low, high), (1.0,), logarithmic=False)
    logarithmic = high > 10 * low > 0
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, _BARS + 1)
    counts, _ = np.histogram(np.clip(values, low, high), edges)
    return Histogram(tuple(edges.tolist()), tuple((counts / len(values)).tolist()), logarithmic)


def _infinite(values: Floats) -> Uncertainty:
    """Of a mean time that is infinite in some trials."""
    ends = np.percentile(values, _PERCENTILES, method="inverted_cdf").tolist()
    return Uncertainty(
        mean=math.inf,
        mean_interval=(math.inf, math.inf),
        sd=math.inf,
        percentiles=dict(zip(map(str, _PERCENTILES), ends, strict=True)),
        error_factor=None,
        trials=len(values),
        histogram=Histogram((), (), logarithmic=False),
        inputs=(),
    )
