"""The exceptions and the warning that ooclp raises."""


class OoclpError(Exception):
    """The base of all of ooclp's errors."""


class InputError(OoclpError, ValueError):
    """A model or an option cannot be used. The message names the cause."""


class MemoryLimitError(InputError):
    """The memory limit is too small. The message names one that works."""


class SolveError(OoclpError, RuntimeError):
    """The solve failed: a work file broke, or no answer passed the final check."""


class OoclpWarning(UserWarning):
    """Something in the model or the set-up may not be what the user meant."""
