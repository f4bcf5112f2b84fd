"""What all of baobab1's importances cost, against a plain run of the same samples."""

from timing import public_models, report

import faultstream


def main():
    model = faultstream.load(public_models() / "aralia/baobab1.xml")
    plain, ranked = (
        min(
            faultstream.run(model, samples=1e9, threads=1, importance=importance).sampling_seconds
            for _ in range(5)
        )
        for importance in (False, True)
    )
    report("baobab1: time with --importance / without", ranked / plain, at_most=10)


if __name__ == "__main__":
    main()
