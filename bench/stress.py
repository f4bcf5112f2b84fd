"""`run` with its default options against `exact` or a closed form, on small random models.

Give a count, or START:STOP. The whole test is 1000, and takes several minutes.
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import report

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.support.stress import judge

DEFAULT_MODELS = 100
SLOW_SECONDS = 5


def timed(number):
    start = time.process_time()
    with TemporaryDirectory() as folder:
        verdict = judge(number, Path(folder), threads=1)
    seconds, worst = time.process_time() - start, max(verdict.errors, key=abs)
    if abs(worst) > 3.5 or not verdict.converged or seconds > SLOW_SECONDS:
        state = "converged" if verdict.converged else "open" if verdict.trusted else "not trusted"
        line = f"{verdict.kind} {verdict.truth:.3g}, {state}, off by {worst:.1f}, {seconds:.1f} s"
        print(f"model {number}: {line}", flush=True)
    return verdict, seconds


def main():
    numbers = range(*map(int, sys.argv[1].split(":"))) if sys.argv[1:] else range(DEFAULT_MODELS)
    with ProcessPoolExecutor() as pool:
        verdicts, seconds = zip(*pool.map(timed, numbers), strict=True)
    trusted = [verdict for verdict in verdicts if verdict.trusted]
    # An outcome that is certain would be held for nothing.
    errors = [abs(e) for v in trusted if 1e-300 < v.truth < 1 - 1e-12 for e in v.errors]
    print(", ".join(f"{n} {kind}" for kind, n in Counter(v.kind for v in verdicts).items()))
    worst = max(abs(error) for verdict in trusted for error in verdict.errors)
    report("most standard errors that a trusted estimate is off", worst, at_most=5)
    held = 100 * sum(error <= 1.96 for error in errors) / len(errors)
    report(f"% of {len(errors)} trusted intervals that hold the value", held, at_least=93)
    report("% of the models that end trusted", 100 * len(trusted) / len(verdicts), at_least=95)
    report("% that converge", 100 * sum(v.converged for v in verdicts) / len(verdicts))
    report("processor seconds a model", sum(seconds) / len(seconds))


if __name__ == "__main__":
    main()
