"""A real cluster on loopback, with two worker processes."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster

import permlm
from problems import regression
from test_running import SETUP, every_kind, run_script

# Killing a worker leaves its sockets for the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


@pytest.fixture(autouse=True)
def patient_cluster():
    """On a busy machine a worker takes longer to restart than a cluster waits by default."""
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "120s"}):
        yield


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster) as connected:
        yield connected


def test_a_cluster_gives_the_single_process_result(client):
    np.testing.assert_equal(every_kind(executor=client.get_executor()), every_kind(workers=1))


def test_data_are_sent_once_not_with_each_shard(client, monkeypatch):
    Y = np.random.default_rng(0).normal(size=(30, 2000))
    executor, payloads = client.get_executor(), []
    submit = executor.submit
    monkeypatch.setattr(executor, "submit", lambda *a: payloads.append(a[1]) or submit(*a))
    permlm.mass_permutation_test(Y, regression(30)[1], 1, n_resamples=99, executor=executor)
    assert len(payloads) > 3
    assert len({payload.key for payload in payloads[1:]}) == 1


def assert_survives_a_worker(client):
    model = permlm.fit_arrays(*regression(300), errors=permlm.AR1())

    def test(**options):
        return permlm.permutation_test(model, 1, n_resamples=10**6, rng=0, **options)

    def busy(dask_worker):
        return (
            os.getpid() if any("call" in str(t.key) for t in dask_worker.state.executing) else None
        )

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
    client.wait_for_workers(len(before), timeout=60)
    assert set(client.run(os.getpid).values()) != before


def test_a_worker_killed_in_mid_run_changes_nothing(client):
    assert_survives_a_worker(client)


def test_the_only_worker_may_die():
    with local_cluster(1) as cluster, Client(cluster) as connected:
        assert_survives_a_worker(connected)


@pytest.mark.parametrize("current", [True, False])
def test_a_cluster_that_starts_workers_on_demand(client, current):
    model = permlm.fit_arrays(*regression(30))
    with local_cluster(0) as cluster, Client(cluster, set_as_default=current) as connected:
        cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=100)
        result = permlm.permutation_test(model, 1, rng=0, executor=connected.get_executor())
    assert result.pvalue == permlm.permutation_test(model, 1, rng=0).pvalue


def test_ctrl_c_frees_the_workers_of_a_client_in_this_process():
    """In a process of its own, which a range that never ends would keep from exiting."""
    script = """
import os, signal, threading, time
from distributed import Client
client = Client(processes=False, n_workers=1, threads_per_worker=1, protocol="tcp://",
                host="127.0.0.1", dashboard_address="127.0.0.1:0")
[worker] = client.cluster.workers.values()
signal.signal(signal.SIGINT, signal.default_int_handler)

def interrupt():
    while not any("call" in str(key) for key in list(worker.active_keys)):
        time.sleep(0.01)
    signal.raise_signal(signal.SIGINT)

threading.Thread(target=interrupt, daemon=True).start()
try:
    permlm.permutation_test(model, 1, n_resamples=10**15, executor=client.get_executor())
except KeyboardInterrupt:
    try:
        print(client.submit(abs, -1).result(timeout=10), flush=True)
    finally:
        os._exit(0)
"""
    run = run_script(SETUP + script)
    assert run.stdout == "1\n", run.stderr
