"""Sizes as people write them. Every unit is a power of 1024."""

import re

KB, MB, GB = 1024, 1024**2, 1024**3

_UNITS = "KMGT"
_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([KMGT])(?:I?B)?|B)?\s*", re.IGNORECASE)


def parse_size(text: str) -> int:
    """Bytes in '512MB', '512M', '0.5GiB' or '4096'."""
    match = _SIZE.fullmatch(text)
    if not match:
        raise ValueError(f"{text!r} is not a size: write it like 512MB, 512M or 0.5GiB")
    number, unit = match.groups()
    power = _UNITS.index(unit.upper()) + 1 if unit else 0
    return int(float(number) * 1024**power)


def format_size(size: float) -> str:
    """A rounded size that `parse_size` reads back."""
    power = sum(size >= 1024**k for k in range(1, len(_UNITS) + 1))
    number = f"{size / 1024**power:.1f}".removesuffix(".0")
    return number + ("", *_UNITS)[power] + "B"
