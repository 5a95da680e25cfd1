import pytest

from promises.usage import write_models


@pytest.fixture
def models(tmp_path, monkeypatch):
    """The working folder, which holds the models of `usage`."""
    monkeypatch.chdir(tmp_path)
    write_models(tmp_path)
    return tmp_path
