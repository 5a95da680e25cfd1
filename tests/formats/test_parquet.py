import pytest

import ooclp
from support import TINY_LP, expansion_model, seasonal_stock

pytest.importorskip("arro3.io")
pd = pytest.importorskip("pandas")


def test_pandas_reads_the_table_that_csv_has(tmp_path, monkeypatch, cache_size):
    monkeypatch.setattr("ooclp.formats.parquet.GROUP_BYTES", 10_000)
    with ooclp.solve(seasonal_stock(400), cache_size=cache_size) as result:
        result.write_solution(tmp_path / "x.parquet")
        result.write_solution(tmp_path / "x.csv")
    expected = pd.read_csv(tmp_path / "x.csv")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "x.parquet"), expected, rtol=1e-14)


def test_what_the_answer_lacks_is_null(tmp_path):
    path = tmp_path / "x.parquet"
    ooclp.solve(expansion_model(24), method="barrier").write_solution(path)
    table = pd.read_parquet(path)
    assert table.basis.isna().all() and table.dual.notna().all()
    ooclp.solve(ooclp.Problem([1], [[1]], 2, 3, 0, 1)).write_solution(path)
    assert pd.read_parquet(path).shape == (0, 5)


def test_names_are_text_and_have_no_apostrophe(tmp_path):
    (tmp_path / "m.lp").write_bytes(
        TINY_LP.replace("need", "Köln").replace("cap", "may1").encode("latin-1")
    )
    ooclp.solve(tmp_path / "m.lp").write_solution(tmp_path / "x.parquet")
    assert pd.read_parquet(tmp_path / "x.parquet").name.tolist() == ["x", "y", "Köln", "may1"]


def test_an_interruption_leaves_no_file(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("ooclp.formats.parquet.decode", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ooclp.solve(seasonal_stock(5)).write_solution(tmp_path / "x.parquet")
    assert not list(tmp_path.iterdir())


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("ooclp.formats.parquet.find_spec", lambda _: None)
    with pytest.raises(ooclp.InputError, match=r"extra \[parquet\]"):
        ooclp.solve(seasonal_stock(5)).write_solution(tmp_path / "x.parquet")
