"""What a ten-second run loses on two local Dask workers, against two threads."""

from statistics import median

from distributed import Client, LocalCluster
from timing import best_seconds, public_models, report

import faultstream

TRIES = 11


def main():
    model = faultstream.load(public_models() / "aralia/baobab1.xml")
    trial = faultstream.run(model, samples=3e10, threads=2)
    samples = 10 * trial.samples / trial.sampling_seconds

    def seconds(**where):
        return best_seconds(lambda: faultstream.run(model, samples=samples, **where), repeats=1)

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    alone, losses = [seconds(threads=2)], []
    # The machine's speed drifts, so each try is set against the plain runs on either side of it.
    for _ in range(TRIES):
        with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
            spread = seconds(scheduler=client)
        alone.append(seconds(threads=2))
        losses.append(100 * (2 * spread / sum(alone[-2:]) - 1))
    report("seconds on two threads", median(alone))
    report("per cent lost on new workers, at best", min(losses))
    report("per cent lost on new workers, at worst", max(losses))
    report("per cent lost on new workers, median", median(losses), at_most=15)


if __name__ == "__main__":
    main()
