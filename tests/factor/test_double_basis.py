import numpy as np
import pytest

from bases import Bench
from ooclp_storage.cache import SMALLEST_CACHE
from support import make_workspace, random_entries


@pytest.mark.parametrize("kind", ["double-basis", "double-basis-explicit"])
def test_no_factor_page_is_written_between_factorizations(kind):
    with make_workspace(SMALLEST_CACHE) as workspace:
        bench = Bench.staircase(kind, workspace.store(), 150)
        triangles = bench.factor.fixed.triangles
        arrays = [*triangles.lower.arrays(), *triangles.upper.arrays()]
        written, read = [array.pages_written for array in arrays], workspace.cache.pool.bytes_read
        bench.pivot(50, refactor=False)
        bench.assert_solves()
        assert sum(written) > 0 and workspace.cache.pool.bytes_read > read
        assert [array.pages_written for array in arrays] == written


@pytest.mark.parametrize(
    ("kind", "cases"),
    [("double-basis", {"II", "IV"}), ("double-basis-explicit", {"I", "II", "III", "IV"})],
)
def test_the_exchange_cases(store, kind, cases):
    matrix = random_entries(np.random.default_rng(0), (20, 25), 0.3, integral=False)
    bench = Bench(kind, matrix, 25 + np.arange(20), store)
    start = bench.basic
    for _ in range(100):
        bench.pivot(refactor=False)
        bench.assert_solves()
    counts = bench.factor.statistics()
    assert counts.pop("largest_g") >= bench.factor.g.size
    assert {name.removeprefix("case_") for name, count in counts.items() if count} == cases
    assert sum(counts.values()) == bench.factor.updates
    assert bench.factor.g.size == counts["case_IV"] - counts["case_I"]
    if kind == "double-basis-explicit":
        assert bench.factor.g.size == len(np.setdiff1d(bench.basic, start))
