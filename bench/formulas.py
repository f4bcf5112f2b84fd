"""What it costs that formulas are right as written: a run of 10,000 events, each with a formula.

The baseline is the same run with the formulas in plain doubles. Every formula of the second tree
cancels, so that each is worked out again in higher precision. The run takes one block of
samples, since more would only hide the cost.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

from timing import report

import faultstream

EVENTS = 10_000
FORMULAS = {
    "ordinary formulas": "1 - exp(-{n}e-9 * t)",
    "formulas that all cancel": "0.01 + 1e3 * (1 - (1 - exp(-{n}e-14 * t)) / ({n}e-14 * t))",
}


def tree(formula: str) -> str:
    pairs = range(EVENTS // 2)
    lines = ["time: 1000", "gates:", f"  top: {{or: [{', '.join(f'g{i}' for i in pairs)}]}}"]
    lines += [f"  g{i}: {{and: [e{2 * i}, e{2 * i + 1}]}}" for i in pairs]
    lines += ["events:", *(f"  e{i}: {formula.format(n=1000 + i)}" for i in range(EVENTS))]
    return "\n".join(lines)


def seconds(path: Path, in_doubles: bool) -> float:
    """CPU time, from the file to the answer."""
    start = time.process_time()
    faultstream.run(replace(faultstream.load(path), in_doubles=in_doubles), samples=1, threads=1)
    return time.process_time() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tree.yaml")
        path.write_text(tree("0.01"))
        seconds(path, in_doubles=False)  # so that neither side pays for compiling the circuit
        for name, formula in FORMULAS.items():
            path.write_text(tree(formula))
            doubles, right = (seconds(path, in_doubles) for in_doubles in (True, False))
            report(f"{name}: run, CPU seconds", right)
            report(f"{name}: over the run in plain doubles", right / doubles, at_most=1.5)


if __name__ == "__main__":
    main()
