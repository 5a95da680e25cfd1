"""The folder in which `ooclp batch` leaves a solution file for each model."""

import os
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from ooclp.errors import InputError

MODEL_ENDINGS = ((".gz", ".bz2", ".xz", ".zip"), (".mps", ".lp", ".nl", ".h5"))


class SolutionFolder:
    """Jobs write among the drafts, and the command moves a draft into place when its job reports.

    So nothing that a lost or cancelled job has written, or may still write, is taken for an answer.
    """

    def __init__(self, folder: Path, models: Sequence[Path], ending: str) -> None:
        self._targets = [folder / f"{name}.{ending}" for name in _names(models)]
        _check_distinct(self._targets, models)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._drafts = TemporaryDirectory(
                prefix=".ooclp-", dir=folder.absolute(), ignore_cleanup_errors=True
            )
            Path(self._drafts.name).chmod(folder.stat().st_mode)  # workers may be another user's
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"cannot write to {folder}: {cause}") from None

    def draft(self, number: int) -> Path:
        return Path(self._drafts.name, f"{number}{self._targets[number].suffix}")

    def accept(self, number: int) -> Path:
        target = self._targets[number]
        target.parent.mkdir(parents=True, exist_ok=True)
        return self.draft(number).replace(target)

    def close(self) -> None:
        self._drafts.cleanup()


def _names(models: Sequence[Path]) -> list[Path]:
    """Each model's path below the folder that holds them all, without its endings."""
    paths = [Path(os.path.normpath(model.absolute())) for model in models]
    root = os.path.commonpath([path.parent for path in paths])
    for endings in MODEL_ENDINGS:
        paths = [path.with_suffix("") if path.suffix.lower() in endings else path for path in paths]
    return [path.relative_to(root) for path in paths]


def _check_distinct(targets: Sequence[Path], models: Sequence[Path]) -> None:
    taken = {model.resolve(): "it is one of the models" for model in models}
    for target, model in zip(targets, models, strict=True):
        if cause := taken.get(target.resolve()):
            raise InputError(f"cannot write the solution of {model} to {target}: {cause}")
        taken[target.resolve()] = f"that of {model} goes there"
