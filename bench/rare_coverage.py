"""How often the default run's 95% interval holds the reference, on trees below 1e-6."""

import csv
import sys

from timing import public_models, report

import faultstream


def main():
    folder = public_models() / "aralia"
    with (folder / "expected.csv").open() as file:
        references = {row["file"]: row["probability"] for row in csv.DictReader(file)}
    for name in sys.argv[1:] or ("isp9607", "das9205", "das9204"):
        model, truth = faultstream.load(folder / f"{name}.xml"), float(references[f"{name}.xml"])
        intervals = (faultstream.run(model, seed=seed).interval for seed in range(100))
        held = sum(low <= truth <= high for low, high in intervals)
        report(f"{name}: seeds of 100 whose interval holds {truth:g}", held, at_least=90)


if __name__ == "__main__":
    main()
