"""Samples weighted sums of probabilities. Only the sums need to be good, not each term."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from faultstream.analysis.measures.measure import Estimates, Floats
from faultstream.analysis.trees.sampled import scout
from faultstream.core.errors import InputError
from faultstream.model.tree import FaultTree
from faultstream.results.estimate import Estimate
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import TRIAL_SECONDS, Pilot, trial_samples
from faultstream.sampling.stopping import shortfall

_UNTRUSTED_SHARE = 0.01
_STEEP_SHARE = 0.005
_STEEP = "the curve rises too steeply for more samples to narrow its mean: use `faultstream solve`"
_MOST_SETTINGS = 10_000
_PLAIN_SECONDS = 3.0


def summed(
    lower: Callable[[Pilot], Experiment[Estimates]], pilot: Pilot, independent: bool
) -> Experiment[Estimates]:
    """It stops when the first trial's sums are good enough."""

    def watched(pilot: Pilot) -> Experiment[Estimates]:
        terms = lower(pilot)
        return replace(terms, watch=lambda tallies: terms.read(tallies)[0], independent=independent)

    options = pilot.options
    if options.rare == "auto" and options.may_tilt and not pilot.holds:
        # The earliest terms are always rare, but tuning for them pays only if their sum is too.
        plain = watched(trial := scout(pilot, "off"))
        worst = max(shortfall(estimate, options) for estimate in trial.run(plain)[0])
        blocks = math.ceil(trial_samples(plain) / plain.netlist.stream.length)
        seconds = TRIAL_SECONDS * blocks * plain.netlist.stream.length / trial_samples(plain)
        if seconds * min(worst, 1e9) ** 2 < _PLAIN_SECONDS:
            pilot = replace(pilot, options=replace(options, rare="off"))
    return watched(pilot)


def check_settings(count: int, tree: FaultTree) -> None:
    if count > _MOST_SETTINGS:
        raise InputError(
            f"sampling this needs {count:,} settings of the circuit at once, and "
            f"{_MOST_SETTINGS:,} are the most",
            tree.at,
            "Use `faultstream solve`, or ask for a shorter mission or fewer trials.",
        )


def weighted_sum(
    parts: Sequence[Estimate], weights: Floats, rule_errors: Floats, *, independent: bool
) -> Estimate:
    """Of sampled probabilities, with weights of 0 or more. Errors that are not independent add.

    The weights are a rule for an integral. The sum under `rule_errors` bounds its own error.
    """
    used = np.flatnonzero(weights).tolist()
    if len(used) == 1 and weights[used[0]] == 1:
        return parts[used[0]]
    parts, weights = [parts[i] for i in used], weights[used]
    values = np.array([part.value for part in parts])
    rule_error = abs(float(values @ rule_errors[used]))
    ends = np.array([(p.value,) * 2 if p.certain else p.interval for p in parts]).reshape(-1, 2)
    errors = abs(ends - values[:, None]) * weights[:, None]
    # The interval of a part that failed its checks is a bound, and bounds add in full.
    doubted = np.array([not part.trusted for part in parts], dtype=bool)
    bounds = errors[doubted].sum(axis=0)
    below, above = bounds + [
        math.hypot(*side) if independent else sum(side) for side in errors[~doubted].T.tolist()
    ]
    value, most = float(values @ weights), float(weights.sum())
    trusted = bool(bounds.max() <= _UNTRUSTED_SHARE * value)
    interval = (
        max(value - float(below) - rule_error, 0.0),
        min(value + float(above) + rule_error, most),
    )
    steep = rule_error > max(2 * below, 2 * above, _STEEP_SHARE * value)
    notes = () if trusted else next(part.notes for part in parts if not part.trusted)
    return replace(
        Estimate.around(value, interval, probability=False),
        counts=tuple(sum(part.counts or ()) for part in parts),
        certain=all(part.certain for part in parts),
        trusted=trusted,
        hopeless=bool(steep) or (not value and any(part.hopeless for part in parts)),
        notes=(*notes, _STEEP) if steep else notes,
    )
