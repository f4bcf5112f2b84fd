"""Reads the counts of tilted runs, and says whether the estimate can be trusted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from faultstream.results.estimate import Estimate
from faultstream.sampling.intervals import FEW_BATCHES, Z, floor, half_width
from faultstream.sampling.rare.tilt import WEIGHT_CLASSES, Tilt, Witnesses
from faultstream.sampling.tally import Tally

MIN_EFFECTIVE_SAMPLES = 100

_UNSEEN_MARGIN = 3
"""Tuning sees least of the ways that are hardest to sample, so it puts their share too low."""
_UNTRUSTED = "importance sampling cannot be trusted here: {}. The interval is only a bound"
_NEVER_FOUND = "no way for this to change was found, but it was not proved that there is none"

Runs = Sequence[tuple[Tilt, Tally]]
"""The rival tilts of one outcome, each with its counts."""


class Tuning(NamedTuple):
    """How one rare probability is sampled."""

    tilts: Sequence[Tilt]
    """Rivals, each to be run. There are none if no way to the rare outcome was found."""
    negated: bool
    """Whether the rare outcome is the negation of what is asked."""
    ceiling: float
    """What a plain trial says that the rare outcome's probability is below."""

    def runs(self, tallies: Sequence[Tally]) -> Runs:
        """From the tallies of its tilts, which may be followed by others."""
        return list(zip(self.tilts, tallies, strict=False))

    def estimate(self, tallies: Sequence[Tally], columns: Sequence[int]) -> Estimate:
        """Of what is asked."""
        rare = self.rare_estimate(tallies, columns)
        return rare.complement() if self.negated else rare

    def rare_estimate(
        self, tallies: Sequence[Tally], columns: Sequence[int], plain: Estimate | None = None
    ) -> Estimate:
        """Of the rare outcome. `plain` is from an untilted setting, if one is run as well."""
        ceiling = plain.value + plain.half_width if plain else self.ceiling
        estimate = _outcome_estimate(self.runs(tallies), columns, ceiling)
        hits = plain.scale * tallies[0].samples if plain else 0
        return (
            plain if plain and not estimate.trusted and hits >= MIN_EFFECTIVE_SAMPLES else estimate
        )

    def condensed(self) -> "Tuning":
        """With witnesses that take little room."""
        kept = [part.condensed() for tilt in self.tilts[:1] for part in tilt.witnesses]
        return self._replace(tilts=[replace(tilt, witnesses=kept) for tilt in self.tilts])

    def data(self) -> dict[str, Any]:
        """As JSON can hold it. Rivals share their witnesses."""
        tilts = [{k: v for k, v in vars(tilt).items() if k != "witnesses"} for tilt in self.tilts]
        parts = [np.array(part).tolist() for tilt in self.tilts[:1] for part in tilt.witnesses]
        return self._asdict() | {"tilts": tilts, "witnesses": parts}

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "Tuning":
        witnesses = [Witnesses(*np.array(part)) for part in data["witnesses"]]
        tilts = [Tilt(**fields, witnesses=witnesses) for fields in data["tilts"]]
        return cls(tilts, data["negated"], data["ceiling"])


def without_a_way(plain: Estimate) -> Estimate:
    """The plain estimate of an outcome that tuning could not reach. More samples will not."""
    if plain.scale or plain.certain:
        return plain
    return replace(plain, hopeless=True).noting(_NEVER_FOUND)


def _outcome_estimate(runs: Runs, columns: Sequence[int], ceiling: float) -> Estimate:
    """Of the outcome that was tuned for. `ceiling` is a bound to give if it is in doubt."""
    estimate, (tilt, tally) = weighted_estimate(runs, columns, ceiling), runs[0]
    if not estimate.trusted:
        return estimate
    assert estimate.interval
    guess, (low, high) = 2.0**tilt.log2_guess, estimate.interval
    unseen = guess * max(part.unseen_share(tally.samples) for part in tilt.witnesses)
    if unseen > 0.2 * estimate.value:
        return _doubted(estimate, "known ways to fail are unlikely to have been sampled", ceiling)
    if high + unseen < guess * max(0.1, 0.8 * tilt.least_share):
        return _doubted(estimate, "the estimate is far below what tuning found", ceiling)
    widened = Estimate.around(
        estimate.value, (low, min(high + _UNSEEN_MARGIN * unseen, 1)), probability=True
    )
    return replace(widened, counts=estimate.counts, effective_samples=estimate.effective_samples)


def weighted_estimate(runs: Runs, columns: Sequence[int], ceiling: float = 1.0) -> Estimate:
    """The probability of any outcome, without the checks that need the one tuned for."""
    estimate, doubt = _weighed(runs, columns)
    return _doubted(estimate, doubt, ceiling) if doubt else estimate


def part_estimate(runs: Runs, columns: Sequence[int], whole: Estimate) -> Estimate:
    """Of a part of the outcome that was tuned for, whose estimate is `whole`.

    The tilt may serve a part badly. But what the part lacks, the whole lacks too. So the part's
    interval reaches up by at least half as much as the whole's.
    """
    estimate, doubt = _weighed(runs, columns)
    assert estimate.interval
    assert whole.interval
    if not whole.trusted:
        return _doubted(estimate, "the total that it is part of is in doubt", whole.interval[1])
    (low, high), lack = estimate.interval, (whole.interval[1] - whole.value) / 2
    value, high = estimate.value, max(high, estimate.value + lack)
    if doubt:
        # The last class also takes all lighter samples, which are then all that a part may have.
        value, low, high = _weighed(runs, columns, WEIGHT_CLASSES - 1)[0].value, 0.0, high + lack
    return replace(estimate, value=value, interval=(low, high), half_width=high - value)


def _weighed(
    runs: Runs, columns: Sequence[int], classes: int = WEIGHT_CLASSES
) -> tuple[Estimate, str | None]:
    """With the reason to doubt it, if there is one."""
    tally = runs[0][1]
    scales = np.array([tilt.log2_scale - tilt.first_sum for tilt, _ in runs])
    weights = 2.0 ** (scales[:, None] - scales.max() - np.arange(WEIGHT_CLASSES))
    weights[:, classes:] = 0
    counts = [each.totals(columns) for _, each in runs]
    hits = np.array(counts, dtype=float)
    first, second = float((hits * weights).sum()), float((hits * weights**2).sum())
    effective = first**2 / second if second else 0.0
    sums = [each.batch_sums(columns, row) for (_, each), row in zip(runs, weights, strict=True)]
    half = half_width(tally, np.sum(sums, axis=0))
    if tally.blocks < FEW_BATCHES:
        independent = Z * math.sqrt(second) / tally.samples
        half = independent if tally.blocks < 4 else max(half, independent)
    # A skewed sum lies below its mean more often than above: allow for a few more hits.
    skew = floor(tally) * (second / first if first else 0)
    unit = 2.0 ** min(float(scales.max()), 1000)
    value = min(first / tally.samples * unit, 1.0)
    low, high = value - max(half, skew) * unit, value + (half + skew) * unit
    estimate = Estimate.around(value, (max(low, 0), min(high, 1)), probability=True)
    estimate = replace(estimate, counts=tuple(chain(*counts)), effective_samples=effective)
    if effective < MIN_EFFECTIVE_SAMPLES:
        return estimate, f"it rests on {effective:.0f} effective samples"
    if any(row[0] and tilt.first_sum for row, (tilt, _) in zip(counts, runs, strict=True)):
        return estimate, "a sample was heavier than the circuit can weigh"
    if (hits * weights)[:, -1].sum() > 1e-4 * first:
        return estimate, "the samples were lighter than the circuit can weigh"
    return estimate, None


def _doubted(estimate: Estimate, reason: str, ceiling: float) -> Estimate:
    high = ceiling if estimate.value < ceiling else 1.0
    return replace(
        estimate,
        interval=(0.0, high),
        half_width=max(high - estimate.value, estimate.value),
        trusted=False,
    ).noting(_UNTRUSTED.format(reason))
