import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ooclp.report.streamed import gather
from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.cache import SMALLEST_CACHE
from ooclp_storage.errors import BudgetError
from ooclp_storage.ragged import Ragged
from ooclp_storage.sizes import KB, MB
from support import make_workspace

STEPS = st.lists(
    st.tuples(
        st.sampled_from(["extend", "write", "shrink", "page_out"]),
        st.integers(0, 3),
        st.integers(0, 6000),
    ),
    max_size=25,
)


@given(STEPS)
def test_arrays_behave_like_numpy_and_keep_the_bound(steps):
    rng = np.random.default_rng(0)
    with make_workspace(SMALLEST_CACHE) as workspace:
        store = workspace.store()
        arrays = [kind(store) for kind in (Doubles, Longs, Ints, Bytes)]
        twins = [np.zeros(0, array.dtype) for array in arrays]
        for action, which, amount in steps:
            array, values = arrays[which], rng.integers(0, 250, amount)
            if action == "extend":
                array.extend(values)
                twins[which] = np.append(twins[which], values)
            elif action == "write":
                start = amount % (array.size + 1)
                values = values[: array.size - start]
                array.write(start, values)
                twins[which][start : start + len(values)] = values
            elif action == "shrink":
                array.resize(min(amount, array.size))
                twins[which] = twins[which][:amount]
            else:
                array.page_out()
            assert workspace.cache.held_bytes <= SMALLEST_CACHE
            assert workspace.cache.pool.check()
        for array, twin in zip(arrays, twins, strict=True):
            assert np.array_equal(array.read(), twin)


def test_what_fits_never_touches_the_disk():
    with make_workspace() as workspace:
        array = Doubles(workspace.store())
        array.reset(1_000_000, 1.5)
        assert not array.is_paged
        assert workspace.cache.pool.bytes_written == 0
        assert not list(workspace.folder.iterdir())


def test_the_largest_array_is_paged_first():
    with make_workspace(1 * MB) as workspace:
        store = workspace.store()
        large, small, new = Bytes(store), Bytes(store), Bytes(store)
        large.reset(700 * KB, 1)
        small.reset(100 * KB, 2)
        new.reset(300 * KB, 3)
        assert [array.is_paged for array in (large, small, new)] == [True, False, False]
        assert set(large.read()) == {1}


def test_a_grant_pushes_the_cache_back():
    with make_workspace() as workspace:
        cache, array = workspace.cache, Doubles(workspace.store())
        array.replace(np.arange(500_000))
        with cache.budget.lend(cache.budget.free - 1 * MB, "a test"):
            assert np.array_equal(array.read(), np.arange(500_000))
            assert cache.held_bytes <= 1 * MB


def test_a_grant_that_cannot_fit_names_a_limit_that_would_do():
    with make_workspace() as workspace:
        budget = workspace.cache.budget
        with pytest.raises(BudgetError) as caught:
            budget.grant(300 * MB, "a test")
        budget.limit = caught.value.needed
        budget.grant(300 * MB, "a test")


def test_closing_returns_every_byte(workspace):
    with workspace.store() as store:
        Doubles(store).reset(100_000, 1.0)
    assert workspace.cache.budget.granted == workspace.cache.whole_bytes == 0
    assert not list(workspace.folder.iterdir())


def test_copy_between_arrays_at_odd_offsets(store):
    source, target = Ints(store), Ints(store)
    source.replace(np.arange(50_000))
    target.reset(50_000, -1)
    target.copy_from(7, source, 1001, 40_000)
    assert np.array_equal(target.read(), np.r_[[-1] * 7, 1001:41_001, [-1] * 9993])


def test_slices_are_checked(store):
    array = Doubles(store)
    array.reset(5, 0.0)
    with pytest.raises(IndexError):
        array.read(2, 6)
    with pytest.raises(IndexError):
        array.write(-1, [1.0])


def test_ragged_pieces_can_be_rewritten(store):
    ragged = Ragged(store, "pieces", Ints)
    ragged[0], ragged[2] = np.arange(5), np.arange(3)
    ragged[0] = np.arange(2)
    assert ragged.data.size == 8
    ragged[0] = np.arange(9)
    assert [len(ragged[k]) for k in range(3)] == [9, 0, 3]
    assert list(ragged[2]) == [0, 1, 2]


@pytest.mark.skipif(os.environ.get("OOCLP_CHECKED") != "1", reason="needs the checked build")
@pytest.mark.parametrize("index", [-1, 3])
def test_the_checked_build_checks_subscripts(store, index):
    """In the storage package, and where they are inlined into the solver."""
    table, values, indices = Ints(store, "table"), Doubles(store, "values"), Ints(store)
    table.replace([5, 6, 7])
    values.replace([5, 6, 7])
    indices.replace([index])
    with pytest.raises(IndexError, match=f"index {index} of table, which has 3"):
        indices.look_up(table)
    with pytest.raises(IndexError, match=f"index {index} of values, which has 3"):
        gather(values, indices, Doubles(store))
