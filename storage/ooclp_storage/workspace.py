"""A work folder with its cache and its stores."""

import shutil
import tempfile
from pathlib import Path
from typing import Self

from ooclp_storage.cache import PageCache
from ooclp_storage.errors import ForeignFileError, StorageError
from ooclp_storage.store import Store


class Workspace:
    """Without a folder of the user's, it makes a temporary one and removes it on `close`."""

    def __init__(self, cache: PageCache, folder: Path | None = None) -> None:
        self.cache = cache
        self.keeps_files = folder is not None
        self.folder = folder or Path(tempfile.mkdtemp(prefix="ooclp-"))
        self._stores: list[Store] = []

    def store(self, name: str = "scratch") -> Store:
        self._stores = [store for store in self._stores if not store.closed]
        self._stores.append(Store(self.cache, self.folder / f"{name}.h5", name))
        return self._stores[-1]

    def keep(self, store: Store) -> None:
        """Seal a finished store, if the user keeps the files."""
        if self.keeps_files:
            store.seal()

    def existing(self, names: list[str]) -> list[Path]:
        """An earlier run's files of these names. Refuses any such file that we did not make."""
        paths = {name: path for name in names if (path := self.folder / f"{name}.h5").exists()}
        for name, path in paths.items():
            from ooclp_storage.records import RecordFile

            try:
                RecordFile.open(path, f"ooclp-{name}").close()
            except StorageError as error:
                raise ForeignFileError(
                    f"{path} is in the way, and is not ours to replace"
                ) from error
        return list(paths.values())

    def close_all_but(self, *kept: Store) -> None:
        for store in self._stores:
            if store not in kept:
                store.close()

    def close(self) -> None:
        try:
            self.close_all_but()
            self.cache.pool.close()
        finally:
            if not self.keeps_files:
                shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
