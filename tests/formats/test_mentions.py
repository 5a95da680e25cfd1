"""Columns are numbered by their first mention, however many of their names fit in the cache."""

import numpy as np
import pytest

from ooclp.formats.name_index import NameIndex
from ooclp.formats.reading import read_model
from ooclp.model.named import NamedModel
from ooclp.model.names import LONGEST_NAME, Names
from ooclp_storage.sizes import KB, MB
from support import make_workspace


def one_row_for_each(names):
    return b"min\nst\n" + b"".join(name + b" >= 1\n" for name in names) + b"end\n"


@pytest.mark.parametrize("longest", [2, 20, LONGEST_NAME - 3])
def test_columns_come_in_the_order_of_first_mention(read, longest):
    rng = np.random.default_rng(0)
    pool = [b"x" * rng.integers(1, longest) + b"%d" % k for k in range(1500)]
    names = [pool[k] for k in rng.integers(len(pool), size=5000)]
    named = read(one_row_for_each(names))
    columns = [name for batch in named.column_names.batches() for name in batch]
    assert columns == list(dict.fromkeys(names))
    matrix = named.model.matrix
    column_of = np.repeat(np.arange(len(columns)), np.diff(matrix.start.read()))
    assert [columns[column] for column in column_of[np.argsort(matrix.index.read())]] == names


def test_a_name_that_comes_again_is_not_stored_again(tmp_path):
    path = tmp_path / "model.lp"
    path.write_bytes(one_row_for_each([b"x%d" % (k % 50) * 500 for k in range(2000)]))
    with make_workspace(512 * KB) as workspace:
        read_model(path, NamedModel(workspace.store()), workspace.store(), lambda: None)
        assert workspace.cache.pool.bytes_written == 0


def test_a_table_beyond_the_cache_is_built_in_few_passes():
    with make_workspace(39 * MB, page_bytes=16 * KB) as workspace:
        store, pool = workspace.store(), workspace.cache.pool
        names = Names(store)
        store.page_out()
        names.extend_numbered("c", 3_125_000)
        NameIndex(names, store).index_all()
        assert pool.bytes_read < 500 * MB
