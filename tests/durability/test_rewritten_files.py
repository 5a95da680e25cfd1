"""Work files as h5repack, or a copy with h5py, leaves them."""

import h5py
import numpy as np
import pytest

import ooclp
from support import assert_right, assert_sound, run, seasonal_stock

PROBLEM = seasonal_stock(150)
OPTIONS = {"method": "dual", "presolve": False, "cache_size": "1MB"}
LAYOUTS = {
    "contiguous": lambda _: {},
    "same-chunks": lambda old: {"chunks": old.chunks, "maxshape": old.maxshape},
    "other-chunks": lambda _: {"chunks": (50,), "maxshape": (None,)},
    "fill-value": lambda old: LAYOUTS["same-chunks"](old) | {"fillvalue": 7},
    "compressed": lambda old: LAYOUTS["same-chunks"](old) | {"compression": 4, "shuffle": True},
    "fletcher32": lambda _: {"fletcher32": True},
    "big-endian": lambda old: LAYOUTS["same-chunks"](old) | {"dtype": old.dtype.newbyteorder()},
}


def rewrite(path, layout, **file_options):
    copy = path.with_suffix(".new")
    with h5py.File(path) as old, h5py.File(copy, "w", **file_options) as new:
        new.attrs.update(old.attrs)
        old.copy("checksums", new)
        for name in old["checksums"]:
            new.create_dataset(name, data=old[name][:], **layout(old[name]))
    copy.replace(path)


@pytest.fixture
def work(tmp_path):
    ooclp.solve(PROBLEM, workdir=tmp_path, **OPTIONS).close()
    return tmp_path


@pytest.mark.parametrize(
    ("layout", "file_options"),
    [
        *((layout, {}) for layout in LAYOUTS),
        ("same-chunks", {"libver": "latest"}),
        ("same-chunks", {"userblock_size": 1024}),
    ],
    ids=str,
)
def test_they_verify_open_and_resume(work, layout, file_options):
    for path in list(work.iterdir()):
        rewrite(path, LAYOUTS[layout], **file_options)
    assert len(assert_sound(work)) == 5
    with ooclp.open_factors(work) as factors:
        assert np.allclose(factors.basis @ factors.ftran(np.ones(factors.size)), 1)
    assert_right(PROBLEM, ooclp.solve(work / "problem.h5"))
    result = ooclp.solve(PROBLEM, workdir=work, resume=True, **OPTIONS)
    assert (result.status, result.resumed, result.iterations) == ("optimal", True, 0)


def test_damage_still_shows(work):
    rewrite(work / "problem.h5", LAYOUTS["compressed"])
    with h5py.File(work / "problem.h5", "r+") as file:
        file["cost"][3] += 1
    done = run("inspect", work, "--verify")
    assert done.returncode == 1 and "record 0 of cost is damaged" in done.stderr


def replace_cost(file, **options):
    values = file.pop("cost")[:]
    file.create_dataset("cost", data=values, **options)


def with_unknown_filter(file):
    shape = file.pop("cost").shape
    file.create_dataset("cost", shape, "f8", compression=511, allow_unknown_filter=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda file: file.attrs.clear(), "lacks the attributes"),
        (lambda file: file.attrs.pop("record_bytes"), "lacks the attribute record_bytes"),
        (lambda file: file.pop("checksums"), "lacks checksums"),
        (lambda file: file.pop("cost"), "lacks cost"),
        (lambda file: replace_cost(file, dtype="f4"), "cost was rewritten as float32"),
        (lambda file: replace_cost(file, scaleoffset=1), "loses digits"),
        (with_unknown_filter, "filter 511"),
    ],
)
def test_what_cannot_be_read_is_named(work, change, cause):
    with h5py.File(work / "problem.h5", "r+") as file:
        change(file)
    with pytest.raises(ooclp.InputError, match=cause):
        ooclp.solve(work / "problem.h5")
