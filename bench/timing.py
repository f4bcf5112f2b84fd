"""What the benchmarks share: clocks, the table of targets, and where the public models are."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

EXAMPLES = Path(__file__).parent.parent / "examples"


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of several tries: noise only ever adds time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command_seconds(*arguments: str | Path) -> float:
    """Of a `faultstream` command in a fresh process, at best."""
    command = [sys.executable, "-m", "faultstream", *arguments]
    return best_seconds(lambda: subprocess.run(command, capture_output=True, check=True), 3)


def report(
    what: str, value: float, *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print one figure, beside its target if it has one."""
    verdict = ""
    if at_least is not None:
        verdict = f"target >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    elif at_most is not None:
        verdict = f"target <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    print(f"{what:<64} {value:>10.5g}  {verdict}".rstrip(), flush=True)


def public_models() -> Path:
    """The folder of public models. Without it the benchmark is skipped."""
    folder = os.environ.get("FAULTSTREAM_MODELS")
    if not folder or not Path(folder).is_dir():
        print("skipped: set FAULTSTREAM_MODELS to the folder of public models")
        sys.exit(0)
    return Path(folder)
