"""The 100 likeliest cut sets of the Aralia trees from a cold start, beside SCRAM's full list.

SCRAM is stopped once it has taken twice our time and two seconds, unless `--full` is given.
"""

import csv
import sys

from industrial import SCRAM_SECONDS, faultstream, scram
from timing import public_models, report


def main():
    folder = public_models() / "aralia"
    with (folder / "cut-sets.csv").open() as file:
        rows = list(csv.DictReader(file))
    print(f"{'tree':<10} {'cut sets':>12} {'seconds':>8} {'SCRAM':>8}")
    equal, ratios = 0, []
    for row in rows:
        path = folder / row["file"]
        seconds, entry = faultstream("solve", path, "--cut-sets", "100")
        found = entry["cut_sets"]
        equal += found["complete"] and found["by_order"] == list(map(int, row["by_order"].split()))
        timeout = SCRAM_SECONDS if "--full" in sys.argv else max(2 * seconds, 2)
        theirs = scram(path, "--limit-order", "100", timeout=timeout)
        beside = f"{'> ' * (theirs == timeout)}{theirs:.2f}" if theirs else "-"
        print(f"{path.stem:<10} {found['count']:>12} {seconds:>8.2f} {beside:>8}", flush=True)
        ratios += [seconds / theirs] if theirs and theirs > 1 else []
    report("trees whose counts by order equal SCRAM's", equal, at_least=len(rows))
    if ratios:
        report("worst time over SCRAM's, where that is above 1 s", max(ratios), at_most=1)
    for name in ("das9209", "nus9601"):
        seconds, entry = faultstream("solve", folder / f"{name}.xml", "--cut-sets", "100")
        report(f"seconds for {name}, with {entry['cut_sets']['count']:,} sets", seconds)


if __name__ == "__main__":
    main()
