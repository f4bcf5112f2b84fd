"""`load`, `solve`, `run` and `exact`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from faultstream.analysis import prepare
from faultstream.analysis.answer import answer
from faultstream.analysis.job import Job
from faultstream.analysis.prepare import File, overridden, transformed
from faultstream.api.result import Interrupted, Result
from faultstream.core.options import Caps, Options, Request, Spreading
from faultstream.model.base import Model

Progress = Callable[[int, int], None]


def load(*files: File) -> Model:
    """Read and check a model. Open-PSA and SAPHSOLVE models may span several files."""
    return prepare.load(files)


def solve(model: Model | File, *, progress: Progress | None = None, **options: Any) -> Result:
    """Solve exactly what is affordable, and sample the rest. It takes the options of `run`."""
    return carry_out(model, Job(Options.of(options), "solve", progress))


def run(model: Model | File, *, progress: Progress | None = None, **options: Any) -> Result:
    """Estimate with a stochastic circuit. The options are the command line's, with `_` for `-`.

    `progress` is called now and then with the samples done and the samples expected.
    """
    return carry_out(model, Job(Options.of(options), "run", progress))


def exact(model: Model | File, **options: Any) -> Result:
    """Solve a model exactly. The options are the command line's, with `_` for `-`."""
    return carry_out(model, Job(Options.of(options), "exact"))


def carry_out(model: Model | File, job: Job) -> Result:
    options = job.options
    if job.command == "exact":
        used = (Request, Caps, *[Spreading] * options.sequences)
        ignored = [
            name for name in options.beyond(*used) if name != "seed" or not options.uncertainty
        ]
        job.warnings += [f"`exact` has no use for `{name}`, and ignored it" for name in ignored]
    written = overridden(model, options)
    findings = answer(transformed(written, options), job)
    result = Result(**vars(replace(findings, written=written)))
    if job.interrupted:
        raise Interrupted(result)
    return result
