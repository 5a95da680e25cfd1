import gzip
import io
import tracemalloc
import zipfile

import pytest

import ooclp
from ooclp_storage.sizes import MB
from support import TINY_LP, TINY_MPS, assert_is_tiny, effort

METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_directory_byte(offset, value):
    data = bytearray(zipped({"a.mps": TINY_MPS}))
    data[data.index(b"PK\x01\x02") + offset] = value
    return bytes(data)


@pytest.mark.parametrize(
    "files",
    [
        {"a.mps": TINY_MPS},
        {"plan": TINY_LP, "README.txt": "hello"},
        {"a.lp": TINY_LP.encode("utf-16")},
        {"a.mps.gz": gzip.compress(TINY_MPS.encode())},
        {"m/": "", "m/a.LP": TINY_LP, "__MACOSX/m/._a.LP": b"\0\5", "m/.DS_Store": b"\0"},
    ],
    ids=range(5),
)
def test_one_model(read, files):
    assert_is_tiny(read(zipped(files)))


def test_a_model_among_other_files(read):
    with pytest.warns(ooclp.OoclpWarning, match=r"only a\.lp is read"):
        assert_is_tiny(read(zipped({"prices.csv": "1,2", "a.lp": TINY_LP})))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_streamed(read, method):
    filler = ("*" * 999 + "\n") * 16_000
    content = zipped({"a.mps": TINY_MPS.replace("RHS\n", filler + "RHS\n")}, method)
    tracemalloc.start()
    try:
        assert_is_tiny(read(content))
        assert tracemalloc.get_traced_memory()[1] < 12 * MB  # of which 8MB is LZMA's dictionary
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({}), "holds no model"),
        (zipped({"a.mps": TINY_MPS, "b.lp": TINY_LP}), r"several models \(a\.mps, b\.lp\)"),
        (zipped({"a": TINY_MPS, "b\x1b": TINY_LP}), r"several files.*\(a, b\?\)"),
        (zipped({f"{k:0200}": "" for k in range(1500)}), "thousands of files"),
        (zipped({"a.mps": TINY_MPS})[:-30], "damaged or cut short"),
        (zipped({"a.mps": TINY_MPS}, zipfile.ZIP_STORED).replace(b"need 7", b"need 8"), "damaged"),
        (with_directory_byte(8, 1), "encrypted"),
        (with_directory_byte(10, 93), "zstd"),
    ],
    ids=range(8),
)
def test_refusals(read, content, message):
    with pytest.raises(ooclp.InputError, match=rf"model\.txt: the zip archive .*{message}"):
        read(content)


@pytest.mark.parametrize("method", METHODS)
def test_damage_anywhere_is_harmless_or_refused(read, method):
    content = zipped({"a.mps": TINY_MPS}, method)
    for k in range(0, len(content), effort(3, 1)):
        try:
            named = read(content[:k] + bytes([content[k] ^ 0x81]) + content[k + 1 :])
        except ooclp.InputError as error:
            assert str(error).isprintable()
        else:
            assert_is_tiny(named)
