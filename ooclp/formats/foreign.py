"""Files of other kinds, which are told from their first bytes so that the error can name them."""

import re

UNPACK = "unpack it first, or use gzip, bzip2, xz or zip"
NO_TEXT = "ooclp reads the text formats MPS and LP"
SIGNATURES = (
    (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", f"the file is compressed with zstd: {UNPACK}"),
    (rb"\x04\x22\x4d\x18", f"the file is compressed with lz4: {UNPACK}"),
    (rb"\x5d\0\0|LZIP\x01", f"the file is compressed with lzma or lzip: {UNPACK}"),
    (rb"\x1f\x9d", f"the file is compressed with Unix compress: {UNPACK}"),
    (rb"7z\xbc\xaf\x27\x1c", f"this is a 7z archive: {UNPACK}"),
    (rb"Rar!\x1a\x07", f"this is a RAR archive: {UNPACK}"),
    (rb".{257}ustar(\0|  \0)", "this is a tar archive: unpack it first"),
    (rb"PK\x03\x04|\x1f\x8b|\xfd7zXZ\0|BZh\d1AY", "the file is packed twice: unpack it first"),
    (rb"\x89HDF\r\n", "an HDF5 file must be named directly, as the model, and not be compressed"),
    (rb"%PDF-", f"this is a PDF file: {NO_TEXT}"),
    (rb"\xd0\xcf\x11\xe0", f"this is an Excel or Word file: {NO_TEXT}"),
    (rb"CDF[\x01\x02\x05]", f"this is a NetCDF file: {NO_TEXT}"),
    (rb"PAR1\x15", f"this is a Parquet file: {NO_TEXT}"),
    (rb"MATLAB \d\.\d MAT-file", f"this is a MATLAB file: {NO_TEXT}"),
    (rb"\x93NUMPY", f"this is a NumPy file: {NO_TEXT}"),
    (rb"SQLite format 3\0", f"this is an SQLite database: {NO_TEXT}"),
)
CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
SAMPLE_BYTES = 512
NL_OPENING = re.compile(rb"[gb][\d \t][^\r\n]*[\r\n]+[ \t]*\d+[ \t]+\d+[ \t]+\d")  # text, or binary

LP_SOLVE = "this looks like lp_solve's LP dialect: have lp_solve write the model as MPS, by -wfmps"
C_COMMENT = re.compile(rb"\s*/[*/]")
SENSE_AND_COLON = re.compile(rb"\s*(min|max)\w*\s*:", re.IGNORECASE)
CLOSING_SEMICOLON = re.compile(rb"^(?!\*)[^\\\n]*;[ \t\r]*($|/[*/])", re.MULTILINE)
OUR_HEADING = re.compile(
    rb"^[ \t]*(rows|subject\s+to|such\s+that|s\.t\.|st)\s", re.MULTILINE | re.IGNORECASE
)


def describe_binary(head: bytes) -> str:
    """Why a file that starts so cannot be read, or "" if it may. UTF-16 must be decoded first."""
    for signature, description in SIGNATURES:
        if re.match(signature, head, re.DOTALL):
            return description
    if NL_OPENING.match(head):
        return ""
    sample = head[:SAMPLE_BYTES].rstrip(b"\0")  # text may be padded to a whole block
    if head.startswith(b"\0") or len(CONTROL.findall(sample)) > 1:
        return f"this is a binary file: {NO_TEXT}"
    return ""


def is_lp_solve(head: bytes) -> bool:
    """For a file that could not be read. lp_solve has C's comments and closing semicolons."""
    if C_COMMENT.match(head):
        return True
    if not CLOSING_SEMICOLON.search(head):
        return False
    return bool(SENSE_AND_COLON.match(head)) or not OUR_HEADING.search(head)
