import pytest

from ooclp.formats.reading import read_model
from ooclp.model.named import NamedModel


@pytest.fixture
def read(tmp_path, workspace):
    """Reads text or bytes as a file whose name does not tell the format."""

    def read(content):
        path = tmp_path / "model.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        named = NamedModel(workspace.store())
        read_model(path, named, workspace.store(), lambda: None)
        return named

    return read
