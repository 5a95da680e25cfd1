"""A page's way between memory and a file, and the checksum that guards it."""

import os
from typing import Final

from ooclp_storage import raw
from ooclp_storage.kernel import kernel
from ooclp_storage.libc import last_error, pread, pwrite
from ooclp_storage.simd import fletcher

EINTR: Final = 4  # as on every Unix
GOLDEN_RATIO: Final = 0x9E3779B97F4A7C15

# How a transfer ends, unless with the system's number for an error
DONE: Final = 0
CUT_SHORT: Final = -1
DAMAGED: Final = -2


@kernel
def checksum(data: raw.p_uchar, size: int, seed: int) -> int:
    """Fletcher's two sums, over 64-bit words with their high halves folded into the low.

    The seed catches a zeroed or misplaced page. The result is odd, and taken as a signed word.
    """
    return raw.cast(raw.longlong, (fletcher(data, size, seed, GOLDEN_RATIO) << 1) | 1)


@kernel
def transfer(descriptor: int, data: raw.p_uchar, size: int, address: int, writing: bool) -> int:
    """Move all these bytes, and return how that ended."""
    done = 0
    while done < size:
        if writing:
            moved = pwrite(descriptor, data + done, size - done, address + done)
        else:
            moved = pread(descriptor, data + done, size - done, address + done)
        cause = last_error()
        if moved > 0:
            done += moved
        elif moved == 0:
            return CUT_SHORT
        elif cause != EINTR:
            return cause
    return DONE


def describe_failure(ending: int, writing: bool) -> str:
    """The rest of a sentence about what was to be moved."""
    if ending == DAMAGED:
        return "is damaged: its checksum does not match"
    if ending == CUT_SHORT:
        return "is missing: the file is cut short"
    return f"cannot be {'written' if writing else 'read'}: {os.strerror(ending)}"
