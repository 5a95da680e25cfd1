import gc
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ooclp_storage.cache import SMALLEST_CACHE
from support import effort, make_workspace

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=effort(40, 60),
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # else each full collection walks through all tests and libraries


@pytest.fixture(scope="session")
def scratch_folders(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@pytest.fixture(autouse=True)
def scratch_folder(scratch_folders, monkeypatch):
    """A temporary folder of the test's own, for this process and its children."""
    folder = Path(tempfile.mkdtemp(dir=scratch_folders))  # pytest's numbering takes linear time
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return folder


@pytest.fixture(params=[None, SMALLEST_CACHE], ids=["in-core", "smallest-cache"])
def cache_size(request):
    return request.param


@pytest.fixture
def workspace(cache_size):
    with make_workspace(cache_size) as workspace:
        yield workspace


@pytest.fixture
def store(workspace):
    return workspace.store()


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    """For one file's tests, as even an idle cluster takes a fifth of a core."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # for the health routes, which cannot be turned off
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path_factory.mktemp("dask"),
        env={"TMPDIR": str(tmp_path_factory.mktemp("workers"))},
    ) as cluster:
        yield cluster


@pytest.fixture
def dask_client(shared_cluster):
    """A client of two worker processes on loopback. A worker that a test kills is replaced."""
    from distributed import Client

    with Client(shared_cluster, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        yield client
