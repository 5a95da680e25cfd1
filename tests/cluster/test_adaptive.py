"""A cluster that has no workers until it has tasks, and whose workers have a limit."""

import json

import pytest
from distributed import Client, LocalCluster

import ooclp
from ooclp_storage.sizes import MB
from support import TINY_MPS, assert_right, run, seasonal_stock

WORKER_BYTES = 600 * MB


@pytest.fixture
def cluster(tmp_path):
    with LocalCluster(
        n_workers=0,
        threads_per_worker=2,
        memory_limit=WORKER_BYTES,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path,
    ) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
        yield cluster


def test_a_solve_starts_it(cluster, tmp_path):
    problem, path = seasonal_stock(2000), tmp_path / "m.mps"
    path.write_text(TINY_MPS)
    with Client(cluster, set_as_default=False) as client:
        assert_right(problem, ooclp.solve(problem, window=40, scheduler=client, time_limit=120))
        limit = client.submit(lambda: ooclp.solve(path).memory_limit_bytes).result()
    assert limit < WORKER_BYTES / 3


def test_a_batch_starts_it(cluster, tmp_path):
    (tmp_path / "m.mps").write_text(TINY_MPS)
    done = run(
        "batch", tmp_path / "m.mps", "--scheduler", cluster.scheduler_address, "--json", timeout=120
    )
    (row,) = json.loads(done.stdout)["models"]
    assert row["objective"] == 17 and row["memory_limit_bytes"] < WORKER_BYTES / 3
