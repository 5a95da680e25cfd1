"""Matrices without values: only `start` and `index` are filled."""

from ooclp.model.matrix import Matrix
from ooclp_storage.kernel import kernel


@kernel
def transpose_pattern(source: Matrix, lines: int, target: Matrix) -> None:
    """The source's indices are below `lines`."""
    target.start.reset(lines + 1, 0)
    target.index.resize(source.index.size)
    for entry in range(source.index.size):
        target.start[source.index[entry]] += 1
    for line in range(lines):
        target.start[line + 1] += target.start[line]
    for line in range(source.lines() - 1, -1, -1):
        for entry in range(source.start[line], source.start[line + 1]):
            other = source.index[entry]
            target.start[other] -= 1
            target.index[target.start[other]] = line
