"""Long work shows a progress bar, shares the cores, and can be stopped."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import padding_expected, problem
from tqdm import tqdm

import selective_tg as stg
from selective_tg import threads

PATH = stg.lar(*problem(0, 40), steps=2)
JOBS = [
    ("pivot.bootstrap", "bootstrap", lambda: stg.infer(PATH, pivot="bootstrap", n_resamples=500, rng=0)),
    ("threads", "line search", lambda: stg.infer(PATH, condition="model")),
    ("variance.sigma", "cross-validation", lambda: stg.infer(PATH, sigma="cv", rng=0)),
    ("simulation.repetitions", "simulate", lambda: stg.simulate(statistics="known", repetitions=2, rng=0)),
]


@padding_expected
@pytest.mark.parametrize(("module", "title", "job"), JOBS, ids=[title for _, title, _ in JOBS])
def test_a_bar_appears_once_its_delay_has_passed(module, title, job, monkeypatch, capsys):
    delays = []

    def without_delay(*arguments, delay, **options):
        delays.append(delay)
        return tqdm(*arguments, disable=False, **options)

    monkeypatch.setattr(f"selective_tg.{module}.tqdm", without_delay)
    monkeypatch.setattr("selective_tg.threads.BRIEF_SECONDS", 0)
    job()
    assert f"{title}:" in capsys.readouterr().err
    assert min(delays) > 0


def endless(row, progress_state):
    """A job that has always done a millionth of its work."""
    while not threads.must_stop(progress_state, 1e-6, 1e9):
        time.sleep(0.001)


def test_a_long_job_says_so_and_ctrl_c_stops_it(monkeypatch):
    said, before = [], threading.active_count()

    def press_ctrl_c(message):
        said.append(message)
        raise KeyboardInterrupt

    monkeypatch.setattr(threads, "NOTICE_AFTER", 0)
    monkeypatch.setattr(threads, "say", press_ctrl_c)
    monkeypatch.setattr(tqdm, "monitor_interval", 0)  # or tqdm starts a thread of its own
    with pytest.raises(KeyboardInterrupt):
        threads.run_each(endless, 5, advice="try less")
    assert "minutes" in said[0] and said[0].endswith("Ctrl-C stops it; try less")
    assert threading.active_count() <= before


def test_an_error_in_one_job_stops_the_others(monkeypatch):
    monkeypatch.setattr(threads, "BRIEF_SECONDS", 0)
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    with pytest.raises(ZeroDivisionError):
        threads.run_each(lambda row, progress_state: 1 / 0 if row == 1 else endless(row, progress_state), 4)


def test_the_compiled_walk_reports_its_share_and_obeys_its_allowance(monkeypatch):
    whole, cut = threads.new_progress_state(), threads.new_progress_state(1e5)
    monkeypatch.setattr(
        "selective_tg.truncation.parametric_programming.run_each",
        lambda job, count, **_: [(job(0, cut), job(0, whole))[1]] * count,
    )
    stg.infer(stg.lar(*problem(0, 100, 40), steps=20), target="final", condition="model", sigma=1)
    assert 0.5 < whole[threads.SHARE] <= 1
    assert 1e5 < cut[threads.WORK] < 1.1e5 < whole[threads.WORK]


def test_threads_and_restarts_change_no_result(monkeypatch):
    path, options = stg.lasso(*problem(2, 30, 12, shared=2)), {"step": "aic", "target": "full", "sigma": 0.5}
    expected = stg.infer(path, **options).truncation
    monkeypatch.setattr(threads, "BRIEF_WORK", 1000)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    assert_allclose(np.vstack(stg.infer(path, **options).truncation), np.vstack(expected), rtol=1e-12)


@pytest.mark.parametrize(
    ("numba", "omp", "expected"),
    [("", "", 8), ("", "1", 1), ("2", "1", 2), ("", "3,2", 3), ("0", "x", 8), ("99", "", 8)],
)
def test_the_number_of_threads(numba, omp, expected, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    monkeypatch.setattr(threads, "os", SimpleNamespace(environ={"NUMBA_NUM_THREADS": numba, "OMP_NUM_THREADS": omp}))
    assert threads.thread_count() == expected
