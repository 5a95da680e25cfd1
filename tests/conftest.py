import pytest
from hypothesis import HealthCheck, settings

from ooclp_storage.cache import SMALLEST_CACHE
from support import make_workspace

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path_factory, monkeypatch):
    """A temporary folder of the test's own, for this process and its children."""
    folder = tmp_path_factory.mktemp("scratch")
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
