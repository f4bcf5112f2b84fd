import os
import signal
import threading

import pytest
from distributed import Client, LocalCluster

import faultstream

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


def test_a_cluster_gives_one_machines_counts(examples, client):
    model = examples / "pumps.yaml"
    alone = faultstream.run(model, rel_error=0.003).results
    assert faultstream.run(model, rel_error=0.003, scheduler=client).results == alone
    address = client.scheduler.address
    assert faultstream.run(model, rel_error=0.003, scheduler=address).results == alone


def test_a_worker_may_be_killed_in_mid_run(examples, client):
    model, victim = examples / "pumps.yaml", min(client.run(os.getpid).values())
    killer = threading.Timer(0.05, os.kill, (victim, signal.SIGKILL))

    def kill_once(done, expected):
        if done > 1e9 and killer.ident is None:
            killer.start()

    result = faultstream.run(model, samples=3e10, scheduler=client, progress=kill_once)
    assert killer.finished.is_set()
    assert result.results == faultstream.run(model, samples=3e10).results
