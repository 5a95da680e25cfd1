import json
import logging
import os
import signal
from contextlib import suppress

import pytest

import ooclp
from ooclp.cluster import workers
from support import assert_right, random_problem, run, seasonal_stock


def test_stretches_on_two_workers(dask_client, tmp_path, caplog):
    problem = seasonal_stock(4000)
    alone = ooclp.solve(problem, window=40, threads=1)
    with caplog.at_level(logging.INFO, "ooclp"):
        result = ooclp.solve(problem, window=40, scheduler=dask_client, workdir=tmp_path)
    assert_right(problem, result)
    assert "4 stretches" in caplog.text and result.iterations < 1.3 * alone.iterations
    assert all(path.suffix == ".h5" for path in tmp_path.iterdir())


def test_the_command_takes_an_address_and_keeps_its_limit(dask_client, tmp_path):
    path = tmp_path / "plan.mps"
    run("generate", "inventory", "--periods", 20_000, path, check=True)
    flags = ["--scheduler", dask_client.scheduler.address, "--memory-limit", "128MB", "--json"]
    done = run("solve", path, *flags)
    report = json.loads(done.stdout)
    assert report["objective"] == pytest.approx(ooclp.solve(path).objective, rel=1e-9)
    assert "Dask workers" in done.stderr and report["peak_rss_bytes"] <= 128 * 2**20


def test_a_worker_is_killed_while_it_writes_its_draft(dask_client, tmp_path):
    mark = tmp_path / "killed"

    def arm():
        from ooclp_storage.records import RecordFile

        def seal(*arguments, real=RecordFile.seal):
            with suppress(FileExistsError), mark.open("x"):
                os.kill(os.getpid(), signal.SIGKILL)
            RecordFile.seal = real
            real(*arguments)

        RecordFile.seal = seal

    dask_client.run(arm)
    problem, work = seasonal_stock(3000), tmp_path / "work"
    assert_right(problem, ooclp.solve(problem, window=40, scheduler=dask_client, workdir=work))
    assert mark.exists() and all(path.suffix == ".h5" for path in work.iterdir())


def test_a_folder_that_is_not_shared_is_named(dask_client, monkeypatch):
    def submit(task, stretch, path, *limits, real=dask_client.submit, **options):
        return real(task, stretch, path.with_name("unseen.h5"), *limits, **options)

    monkeypatch.setattr(dask_client, "submit", submit)
    with pytest.raises(ooclp.InputError, match=workers.FOLDER):
        ooclp.solve(seasonal_stock(1000), window=40, scheduler=dask_client)


def test_a_model_without_stretches_is_solved_here_with_a_warning(dask_client):
    problem = random_problem(1)
    with pytest.warns(ooclp.OoclpWarning, match="no stretches"):
        assert_right(problem, ooclp.solve(problem, scheduler=dask_client))


@pytest.mark.parametrize("options", [{"method": "dual"}, {"iteration_limit": 5}])
def test_options_that_rule_out_stretches(options):
    with pytest.raises(ooclp.InputError, match="scheduler is for"):
        ooclp.solve(random_problem(1), scheduler="unused", **options)
