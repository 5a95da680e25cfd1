import gzip
import io
import tarfile

import numpy as np
import pytest

import ooclp
from support import TINY_LP, TINY_MPS, assert_is_tiny


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.mps"))
    return buffer.getvalue()


REFUSED = [
    (TINY_LP.replace("Minimize", "Maximize multi-objectives"), "several objectives"),
    (TINY_LP.replace("Subject", " risk: x\nSubject"), "several objectives"),
    (TINY_LP.replace("Subject", "Maximize\n y\nSubject"), "several objectives"),
    (TINY_MPS.replace("N cost", "N cost 2 1 1e-06 0\n N risk 1 1 0 0"), "several objectives"),
    ("/* plan */\nmin: 2x;\nx >= 1;\n", "lp_solve"),
    ("// plan\nmax: 2x;\n", "lp_solve"),
    ("max: 3 x 2 y;\r\nc: x + y <= 4;\r\n", "lp_solve"),
    ("min: ;\nc: x >= 1;\nint x;\n", "lp_solve"),
    ("3 x + 2 y; // no sense\nx + y >= 1; // a row\n", "lp_solve"),
    (b"\x28\xb5\x2f\xfd\x20\x05" + TINY_MPS.encode(), "zstd"),
    (b"7z\xbc\xaf\x27\x1c\0\4", "7z"),
    (tarred(), "tar archive"),
    (gzip.compress(gzip.compress(TINY_MPS.encode())), "packed twice"),
    (gzip.compress(b"\x89HDF\r\n\x1a\n"), "HDF5"),
    (TINY_MPS.encode("utf-32"), "UTF-32"),
    (np.random.default_rng(0).bytes(2000), "a binary file"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_refused_by_name(read, content, cause):
    with pytest.raises(ooclp.InputError, match=cause) as caught:
        read(content)
    assert str(caught.value).isascii() and str(caught.value).isprintable()


def test_text_padded_with_zeros_is_still_text(read):
    assert_is_tiny(read(TINY_MPS.encode().ljust(512, b"\0")))


def test_a_message_shows_no_control_characters(read):
    with pytest.raises(ooclp.InputError, match=r"row a\?\?b is not declared"):
        read(TINY_MPS.replace("x cap", "x a\x7f\x9bb"))
