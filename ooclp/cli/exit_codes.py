"""What the command tells the shell."""

from enum import IntEnum


class Exit(IntEnum):
    """The command's exit codes."""

    OK = 0
    FAILURE = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    STOPPED = 5


STATUS_EXITS = {"optimal": Exit.OK, "infeasible": Exit.INFEASIBLE, "unbounded": Exit.UNBOUNDED}
