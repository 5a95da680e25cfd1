"""Problems and solutions as HDF5 record files of their own."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ooclp.control.descriptions import DESCRIPTIONS
from ooclp.errors import InputError, SolveError
from ooclp.formats.output import check_writable
from ooclp.model.named import NamedModel
from ooclp_storage.arrays import PagedArray
from ooclp_storage.errors import StorageError
from ooclp_storage.store import Store, opened

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
SIGNATURE_OFFSETS = (0, *(2**k for k in range(9, 25)))  # a user block may come before it


def is_stored(path: Path) -> bool:
    with suppress(OSError):  # the reader of text will say what is wrong
        if path.is_file():
            with path.open("rb") as file:
                heads = (os.pread(file.fileno(), len(HDF5_SIGNATURE), k) for k in SIGNATURE_OFFSETS)
                return HDF5_SIGNATURE in heads
    return False


def read_problem(path: Path, target: NamedModel, heartbeat: Callable[[], None]) -> None:
    """Copy the records, with their checksums checked, into pages of this solve's size."""
    try:
        with opened(path, "problem", target.store.cache.budget, target.store.path.parent) as store:
            for name, array in target.store.arrays.items():
                array.transcribe(type(array)(store, name))  # type: ignore[call-arg]
                heartbeat()
            target.take_attributes(store.attributes)
    except StorageError as error:
        if str(path) in str(error):
            raise InputError(str(error)) from None
        raise


def write_arrays(
    path: Path,
    kind: str,
    arrays: Iterable[PagedArray],
    attributes: Mapping[str, object],
    like: Store,
) -> None:
    """Write a record file of copies of these arrays, under their names."""
    check_writable(path)
    try:
        with Store(like.cache, path.resolve(), kind, DESCRIPTIONS.get(kind)) as store:
            for array in arrays:
                store.add_copy(array, array.name)
            store.attributes.update(attributes)
            store.seal()
    except StorageError as error:
        cause = str(error).removeprefix(f"{path.resolve()}: ")
        raise SolveError(f"cannot write {path}: {cause}") from error
