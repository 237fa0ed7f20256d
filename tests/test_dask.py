"""A real cluster on loopback, with two worker processes."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import permlm
from problems import regression
from test_running import every_kind

# Killing a worker leaves its sockets for the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as connected:
        yield connected


def test_a_cluster_gives_the_single_process_result(client):
    np.testing.assert_equal(every_kind(executor=client.get_executor()), every_kind(workers=1))


def test_data_are_sent_once_not_with_each_shard(client, monkeypatch):
    Y = np.random.default_rng(0).normal(size=(30, 2000))
    executor, payloads = client.get_executor(), []
    submit = executor.submit
    monkeypatch.setattr(executor, "submit", lambda *a: payloads.append(a[1]) or submit(*a))
    permlm.mass_permutation_test(Y, regression(30)[1], 1, n_resamples=99, executor=executor)
    assert len(payloads) > 2
    assert len({payload.key for payload in payloads}) == 1


def test_a_worker_killed_in_mid_run_changes_nothing(client):
    model = permlm.fit_arrays(*regression(300), errors=permlm.AR1())

    def test(**options):
        return permlm.permutation_test(model, 1, n_resamples=10**6, rng=0, **options)

    def busy(dask_worker):
        return os.getpid() if dask_worker.state.executing_count > 0 else None

    before = set(client.run(os.getpid).values())
    with ThreadPoolExecutor(1) as background:
        run = background.submit(test, executor=client.get_executor())
        while not (victims := [pid for pid in client.run(busy).values() if pid]):
            assert not run.done()
            time.sleep(0.005)
        os.kill(victims[0], signal.SIGKILL)
        assert not run.done()
        result = run.result(timeout=120)

    alone = test()
    assert result.pvalue == alone.pvalue
    np.testing.assert_array_equal(result.null_distribution, alone.null_distribution)
    client.wait_for_workers(2, timeout=60)
    assert set(client.run(os.getpid).values()) != before
