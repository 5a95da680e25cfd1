import logging
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

import ooclp
from support import TINY_LP, expansion_model, run, seasonal_stock


def test_the_log_file_gets_stages_warnings_and_the_outcome(tmp_path, caplog):
    path, logger = tmp_path / "solve.log", logging.getLogger("ooclp")
    with pytest.warns(ooclp.OoclpWarning, match="above its upper bound"):
        show = warnings.showwarning
        ooclp.solve(ooclp.Problem([1], [[1]], column_lower=2, column_upper=1), log_file=path)
        assert warnings.showwarning is show
    ooclp.solve(ooclp.Problem([2], [[1]], 3), log_file=path)
    with pytest.raises(ooclp.InputError):
        ooclp.solve(tmp_path / "absent.mps", log_file=path)
    text = path.read_text()
    parts = ("1 row, 1 column", "warning: column c0", "infeasible\n", "optimal 6\n", "error: ")
    assert sorted(parts, key=text.index) == list(parts)
    assert not caplog.records and (logger.level, logger.propagate, logger.handlers) == (0, True, [])
    with pytest.raises(ooclp.InputError, match="cannot write"):
        ooclp.solve(seasonal_stock(3), log_file=tmp_path)
    with pytest.raises(ooclp.InputError, match="it is the model"):
        ooclp.solve(path, log_file=path)


def test_solves_on_threads_keep_their_logs_apart(tmp_path):
    together = Barrier(2)

    def solve(periods):
        def meet(progress):
            if progress.stage == "dual simplex":
                together.wait(30)
                return True

        log = tmp_path / f"{periods}.log"
        ooclp.solve(seasonal_stock(periods), method="dual", log_file=log, progress=meet)
        return log.read_text()

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(solve, (700, 800))
    assert "700 rows" in first and "700 rows" not in second and "800 rows" not in first
    assert "interrupted" in first and "interrupted" in second


def test_the_command_logs_to_a_file_even_if_quiet(tmp_path):
    (tmp_path / "m.lp").write_text(TINY_LP)
    done = run("solve", "m.lp", "--quiet", "--log-file", "m.log", cwd=tmp_path)
    lines = (tmp_path / "m.log").read_text().splitlines()
    assert (done.stdout, done.stderr) == ("optimal 17\n", "")
    assert "2 rows" in lines[0] and lines[-1] == "optimal 17"


def test_the_callback_follows_the_solve_and_can_stop_it_for_later(tmp_path, monkeypatch):
    monkeypatch.setattr("ooclp.driver.run.SECONDS_PER_PROGRESS", 0)
    heard, problem = [], expansion_model(200)
    whole = ooclp.solve(problem, method="barrier", progress=heard.append)
    assert whole.status == "optimal" and "barrier" in [progress.stage for progress in heard]
    assert all(
        0 <= progress.seconds <= whole.seconds and progress.resident_bytes for progress in heard
    )
    options = {"method": "barrier", "workdir": tmp_path, "resume": True}
    stopped = ooclp.solve(problem, progress=lambda now: now.iterations >= 3, **options)
    assert (stopped.status, stopped.x) == ("interrupted", None)
    resumed = ooclp.solve(problem, **options)
    assert resumed.resumed and resumed.objective == pytest.approx(whole.objective)


def test_even_the_shortest_solve_calls_it_and_its_error_passes_through(scratch_folder):
    with pytest.raises(ZeroDivisionError):
        ooclp.solve(ooclp.Problem([2], [[1]], 3), progress=lambda _: 1 / 0)
    assert not list(scratch_folder.iterdir())
    assert ooclp.solve(seasonal_stock(3), progress=lambda _: 1).status == "optimal"
    with pytest.raises(ooclp.InputError, match="must be a function"):
        ooclp.solve(seasonal_stock(3), progress=True)
