"""From a prepared model to its findings."""

from collections.abc import Sequence
from dataclasses import replace

from faultstream.analysis import methods
from faultstream.analysis.job import Job
from faultstream.core.errors import NoExactMethodError, TooLargeError
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry
from faultstream.results.findings import Findings

_REACH = 2.0
"""Half-widths of the 95% interval, so about four standard errors."""
_ROUNDING = 1e-9
_MOST_NAMED = 4


def answer(model: FaultTree | System, job: Job) -> Findings:
    options = job.options
    with job:
        entries = methods.entries(job.checkpoint.model(model) if job.checkpoint else model, job)
    if job.command == "solve":
        entries = [replace(e, method="stochastic" if e.interval else "exact") for e in entries]
    runs, warnings = job.runs, job.warnings
    trusted = all(entry.trusted is not False for entry in entries)
    if runs:
        warnings += runs.warnings
        warnings += ["some values cannot be trusted: see their notes"] * (not trusted)
        if options.compare and not job.interrupted:
            entries = _compared(entries, model, job)
    findings = Findings(
        method="stochastic" if runs else "exact",
        name=model.name,
        command=job.command,
        time_unit=model.time_unit,
        options=options.recorded() | _times(model, job),
        warnings=tuple(dict.fromkeys([*model.warnings, *warnings])),
        unsolved=tuple(job.unsolved) or None,
        results=tuple(entries),
        model=model,
        threads=options.threads,
    )
    if runs is None:
        return replace(findings, converged=True) if job.command == "solve" else findings
    return replace(
        findings,
        seed=options.seed,
        samples=runs.samples,
        converged=trusted and runs.endings <= {"converged", "fixed"},
        sampling_seconds=runs.seconds,
        backend=options.backend,
        circuit=runs.circuit,
        history=runs.history,
    )


def _times(model: FaultTree | System, job: Job) -> dict[str, object]:
    """Times that were given as text are recorded as the numbers that they stand for."""
    return {"time": list(model.times)} if isinstance(job.options.time, str) else {}


def _compared(entries: Sequence[Entry], model: FaultTree | System, job: Job) -> list[Entry]:
    """With the exact values beside them, and a warning where the two disagree."""
    values_only = replace(
        job.options, importance=False, cut_sets=None, uncertainty=None, checkpoint=None
    )
    try:
        with Job(values_only, "exact") as solver:
            exact = {entry.key: entry.value for entry in methods.entries(model, solver)}
    except (TooLargeError, NoExactMethodError) as error:
        job.warnings.append(f"nothing to compare with: {error.cause}")
        return list(entries)
    job.warnings += solver.warnings
    compared = [
        replace(e, exact=exact[e.key], agrees=_agrees(e, exact[e.key])) if e.key in exact else e
        for e in entries
    ]
    if names := [*dict.fromkeys(repr(entry.name) for entry in compared if entry.agrees is False)]:
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        job.warnings.append(
            f"the estimate and the exact value disagree for {', '.join(names[:_MOST_NAMED])}{more}"
            ": they are further apart than sampling error explains, so do not rely on the estimate"
        )
    return compared


def _agrees(entry: Entry, exact: float) -> bool:
    value = entry.value
    low, high = entry.interval or (value, value)
    reach = high - value if exact > value else value - low
    scale = abs(value) if entry.measure in ("mttf", "frequency") else min(value, 1 - value)
    slack = max(_ROUNDING * scale, 4e-16 * abs(value))
    return exact == value or (abs(exact - value) <= _REACH * reach + slack < float("inf"))
