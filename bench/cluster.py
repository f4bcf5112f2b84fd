"""What a ten-second run loses on two local Dask workers, against two threads."""

from distributed import Client, LocalCluster
from timing import best_seconds, public_models, report

import faultstream


def main():
    model = faultstream.load(public_models() / "aralia/baobab1.xml")
    trial = faultstream.run(model, samples=1e10, threads=2)
    samples = 10 * trial.samples / trial.sampling_seconds
    alone = best_seconds(lambda: faultstream.run(model, samples=samples, threads=2), repeats=2)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        first, second = (
            best_seconds(lambda: faultstream.run(model, samples=samples, scheduler=client), 1)
            for _ in range(2)
        )
    report("seconds on two threads", alone)
    report(
        "per cent lost on new workers, which import and compile",
        100 * (first / alone - 1),
        at_most=15,
    )
    report("per cent lost on the same workers again", 100 * (second / alone - 1), at_most=15)


if __name__ == "__main__":
    main()
