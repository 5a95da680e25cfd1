"""What a kept file says of itself, to a reader with h5dump and no manual."""

from collections.abc import Mapping
from typing import NamedTuple

CHECKSUMS_TEXT = (
    "A checksum for each record of each dataset. A record is a chunk of record_bytes, the last one "
    "padded with zeros. Modulo 2^64, start from a = crc32(dataset's name) + record number and "
    "b = 0. For each 64-bit word w of the record, a += w xor (w >> 32), and then b += a. The "
    "checksum is 2 (a * 0x9E3779B97F4A7C15 + b) + 1."
)


class Description(NamedTuple):
    """The texts for one kind of file."""

    file: str
    datasets: Mapping[str, str]  # by name, for all that it may have
