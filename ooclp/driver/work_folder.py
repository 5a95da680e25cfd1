"""The files of a work folder: replace them, or recognize them as those of the model to resume."""

import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ooclp.control.options import Options
from ooclp.driver.source import Source, load
from ooclp.errors import InputError, SolveError
from ooclp.formats.stored import read_problem
from ooclp.model.named import NamedModel
from ooclp_storage.store import read_attributes
from ooclp_storage.workspace import Workspace


class PartialFile(NamedTuple):
    """One of the two files of a partial solution, and its datasets."""

    name: str
    numbers: str
    values: str

    def path(self, folder: Path) -> Path:
        return folder / f"{self.name}.h5"


PARTIAL_FILES = (
    PartialFile("partial_primal", "column", "column_value"),
    PartialFile("partial_dual", "row", "row_dual"),
)
KEPT_FILES = ["problem", "checkpoint", "factors", "blocks", "normal", "primal", "dual"]
KEPT_FILES += [file.name for file in PARTIAL_FILES]
CHUNK_BYTES = 128 * 1024


def take_problem(
    source: Source,
    named: NamedModel,
    options: Options,
    workspace: Workspace,
    heartbeat: Callable[[], None],
) -> bool:
    """Fill `named`, and keep it if the user keeps files. True if a checkpoint is to be resumed."""
    if not workspace.keeps_files:
        load(source, named, options.maximize, workspace, heartbeat)
        return False
    earlier = workspace.existing(KEPT_FILES)
    if (
        isinstance(source, Path)
        and source.resolve() == named.store.path.resolve()
        and options.maximize is not None
    ):
        raise InputError(f"{source} would be changed: override its sense in another folder")
    stored = read_attributes(earlier["problem"], "problem") if "problem" in earlier else {}
    resuming = options.resume and bool(stored)
    stamp = _file_stamp(source, options, heartbeat)
    if resuming and stamp and stamp == stored.get("source_stamp"):
        read_problem(earlier["problem"], named, heartbeat)
        named.store.attributes["fingerprint"] = stored["fingerprint"]
    else:
        load(source, named, options.maximize, workspace, heartbeat)
        named.store.attributes.update(source_stamp=stamp, fingerprint=named.fingerprint())
        if resuming and named.store.attributes["fingerprint"] != stored.get("fingerprint"):
            raise InputError(f"cannot resume in {workspace.folder}: it was made from another model")
    checkpoint = [earlier["checkpoint"]] if "checkpoint" in earlier else []
    lasting = ["problem", "checkpoint"]
    if resuming:
        lasting += _partial_files_of(stored["fingerprint"], earlier)
    _remove(path for name, path in earlier.items() if name not in lasting)
    if not resuming:  # the old checkpoint stays for as long as it fits the problem file
        is_same = named.store.attributes["fingerprint"] == stored.get("fingerprint")
        named.store.seal(outdated=[] if is_same else checkpoint)
        _remove(checkpoint)
    return resuming and bool(checkpoint)


def _partial_files_of(fingerprint: str, files: dict[str, Path]) -> list[str]:
    """Release 0.1.0 does not know them, and leaves them beside the next model that it solves."""
    names = (file.name for file in PARTIAL_FILES if file.name in files)
    models = {name: read_attributes(files[name]).get("fingerprint") for name in names}
    return [name for name, model in models.items() if model == fingerprint]


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise SolveError(f"cannot remove {path}: {error.strerror}") from error


def _file_stamp(source: Source, options: Options, heartbeat: Callable[[], None]) -> str:
    """Tells the same file again without parsing it. Empty for what is no regular file."""
    try:
        if not (isinstance(source, Path) and source.is_file()):
            return ""
        crc, adler = 0, 1
        with source.open("rb") as file:
            while chunk := file.read(CHUNK_BYTES):
                crc, adler = zlib.crc32(chunk, crc), zlib.adler32(chunk, adler)
                heartbeat()
            return f"{file.tell()} {crc:08x} {adler:08x} {options.maximize}"
    except OSError:
        return ""  # the reader will say what is wrong
