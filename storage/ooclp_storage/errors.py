"""What can go wrong with memory and files."""


class StorageError(OSError):
    """A work file cannot be written or read, or holds something other than what was written."""


class ForeignFileError(StorageError):
    """The work folder, or the name of a work file in it, is someone else's."""


class BudgetError(MemoryError):
    """The memory limit is below the smallest working set."""

    def __init__(self, needed: int, purpose: str) -> None:
        super().__init__(f"no room for {purpose}")
        self.needed = needed  # a limit, in bytes, at which the request would have been granted
        self.purpose = purpose
