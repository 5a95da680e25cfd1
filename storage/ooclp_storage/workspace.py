"""A work folder with its cache and its stores."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Self

from ooclp_storage.cache import PageCache
from ooclp_storage.description import Description
from ooclp_storage.durable import discard
from ooclp_storage.errors import ForeignFileError, StorageError
from ooclp_storage.lock import FolderLock
from ooclp_storage.store import DRAFT_SUFFIX, Store, read_attributes


class Workspace:
    """Without a folder of the user's, it makes a temporary one and removes it on `close`."""

    def __init__(
        self,
        cache: PageCache,
        folder: Path | None = None,
        descriptions: Mapping[str, Description] | None = None,
    ) -> None:
        """A store that is sealed takes the description under its name."""
        self.cache = cache
        self._descriptions = descriptions or {}
        self.keeps_files = folder is not None
        self._is_temporary = folder is None
        self.folder = folder or _new_folder()
        self._stores: list[Store] = []
        self._process = os.getpid()
        self._lock = FolderLock(self.folder) if self.keeps_files else None
        if self._lock and self._lock.is_exclusive:  # so any drafts are those of a killed solve
            for draft in self.folder.glob(f"*{DRAFT_SUFFIX}"):
                discard(draft)

    def store(self, name: str = "scratch") -> Store:
        self._stores = [store for store in self._stores if not store.closed]
        path = self.folder / f"{name}.h5"
        self._stores.append(Store(self.cache, path, name, self._descriptions.get(name)))
        return self._stores[-1]

    def with_cache(self, cache: PageCache) -> "Workspace":
        """A workspace for scratch stores behind another cache, in the same folder."""
        other = copy(self)
        other.cache = cache
        other._stores = []
        other._lock = None
        other._is_temporary = False
        return other

    @contextmanager
    def for_scratch(self) -> Iterator["Workspace"]:
        """Yield one behind the same cache that keeps no files, and close its stores after."""
        other = self.with_cache(self.cache)
        other.keeps_files = False
        try:
            yield other
        finally:
            other.close_all_but()

    def existing(self, names: list[str]) -> dict[str, Path]:
        """An earlier run's files of these names. Refuses any that we cannot tell as ours."""
        paths = {name: path for name in names if (path := self.folder / f"{name}.h5").exists()}
        for name, path in paths.items():
            try:
                read_attributes(path, name)
            except StorageError as error:
                message = f"{path} is in the way, and is not ours to replace: {error}"
                raise ForeignFileError(message.replace(f": {path}", ": it", 1)) from error
        return paths

    def unlock(self) -> None:
        """Nothing more will be written, so another solve may have the folder."""
        if self._lock is not None:
            for store in self._stores:
                store.unlink()
            self._lock.release()
            self._lock = None

    def close_all_but(self, *kept: Store) -> None:
        for store in self._stores:
            if store not in kept:
                store.close()

    def close(self) -> None:
        """A forked child leaves the files to its parent."""
        if os.getpid() != self._process:
            return
        try:
            self.close_all_but()
            self.cache.pool.close()
        finally:
            self.unlock()
            if self._is_temporary:
                shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _new_folder() -> Path:
    try:
        return Path(tempfile.mkdtemp(prefix="ooclp-"))
    except OSError as error:
        raise StorageError(f"cannot work in {tempfile.gettempdir()}: {error.strerror}") from error
