"""Repeatable random numbers, for breaking ties and sampling."""

from ooclp_storage import raw
from ooclp_storage.kernel import inline


@inline
def jitter(index: int) -> float:
    """A number in [0, 1) that looks random, and is the same for the same index."""
    mixed = raw.cast(raw.ulonglong, (index + 1) * 0x9E3779B97F4A7C15)
    mixed = raw.cast(raw.ulonglong, (mixed ^ (mixed >> 32)) * 0xD6E8FEB86659FD93)
    return float(mixed >> 11) / 9007199254740992.0
