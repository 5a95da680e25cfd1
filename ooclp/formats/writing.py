"""Write a model as text, in the format that the file's name asks for."""

from pathlib import Path

from ooclp.errors import InputError
from ooclp.formats.lp_writer import LpWriter
from ooclp.formats.mps_writer import MpsWriter
from ooclp.formats.output import check_writable, compression_of, text_file
from ooclp.model.named import NamedModel
from ooclp_storage.sizes import MB
from ooclp_storage.workspace import Workspace

COMPRESSOR_BYTES = 10 * MB


def check_model_path(path: Path, endings: str = ".lp or .mps") -> str:
    """Returns the ending that tells the format."""
    check_writable(path, compresses=True)
    kind = (path.with_suffix("") if compression_of(path) else path).suffix.lower()
    if kind not in (".mps", ".lp"):
        raise InputError(f"cannot write {path}: the name must end in {endings}")
    return kind


def write_model(
    path: Path, named: NamedModel, workspace: Workspace, is_excerpt: bool = False, comment: str = ""
) -> None:
    """An excerpt is for people to read, and its columns need not keep their order."""
    kind = check_model_path(path)
    memory = COMPRESSOR_BYTES if compression_of(path) not in ("", ".gz") else 0
    with (
        workspace.cache.budget.lend(memory, "compressing a file"),
        workspace.store() as scratch,
        text_file(path) as file,
    ):
        if comment:
            mark = "\\" if kind == ".lp" else "*"
            file.write(f"{mark} {comment}\n".encode())
        if kind == ".lp":
            LpWriter(named, file, scratch).write(lists_columns=not is_excerpt)
        else:
            MpsWriter(named, file, scratch).write()
