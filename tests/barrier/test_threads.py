import logging
import signal
import threading
import time

import numpy as np
import pytest

import ooclp
from networks import grid_model
from ooclp.factor.symmetric.team import Team
from support import assert_right

PROBLEM = grid_model(4, 100)


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr("ooclp.factor.symmetric.branches.BRANCH_FLOPS", 0)


@pytest.mark.parametrize("cache_size", [None, "400KB"])
@pytest.mark.parametrize("threads", [2, 3])
def test_threads_give_the_optimum_and_the_same_bits_again(caplog, threads, cache_size):
    options = {"method": "barrier", "threads": threads, "cache_size": cache_size}
    with caplog.at_level(logging.INFO):
        first, second = (ooclp.solve(PROBLEM, **options) for _ in range(2))
    assert_right(PROBLEM, first)
    assert first.methods == ["barrier"] and "branches of the tree" in caplog.text
    assert np.array_equal(first.x[:], second.x[:])
    assert np.array_equal(first.duals[:], second.duals[:])


def test_a_stop_leaves_no_thread_and_resumes_on_another_number(tmp_path):
    before, options = threading.active_count(), {"method": "barrier", "workdir": tmp_path}
    whole = ooclp.solve(PROBLEM, threads=2, **options).iterations
    stopped = ooclp.solve(PROBLEM, threads=2, iteration_limit=whole - 3, **options)
    assert stopped.status == "iteration_limit" and threading.active_count() == before
    result = ooclp.solve(PROBLEM, threads=1, resume=True, **options)
    assert_right(PROBLEM, result)
    assert result.resumed and result.iterations <= 6


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_on_any_thread_ends_the_others_before_it_is_raised(failing):
    ended, started = [], threading.Event()

    def fail():
        started.wait()
        raise ValueError("no")

    def go_on():
        started.set()
        try:
            while True:
                team.give_up_if_failed()
        finally:
            ended.append(True)

    with Team(2) as team, pytest.raises(ValueError, match="no"):
        team.run([fail, go_on] if failing == 0 else [go_on, fail])
    assert ended == [True]


def test_ctrl_c_twice_still_waits_for_a_thread_that_is_at_work():
    ended = []

    def work():
        for _ in range(2):
            time.sleep(0.1)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.1)
        ended.append(True)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), Team(2) as team:
            team.run([lambda: None, work])
    finally:
        signal.signal(signal.SIGINT, before)
    assert ended == [True]
