"""Long work shows a progress bar, and short work does not."""

import pytest
from support import padding_expected, problem
from tqdm import tqdm

import selective_tg as stg

PATH = stg.lar(*problem(0, 40), steps=2)
JOBS = [
    ("pivot.bootstrap", "bootstrap", lambda: stg.infer(PATH, pivot="bootstrap", n_resamples=500, rng=0)),
    ("threads", "line search", lambda: stg.infer(PATH, condition="model")),
    ("inference.sigma", "cross-validation", lambda: stg.infer(PATH, sigma="cv", rng=0)),
    ("simulation.experiment", "simulate", lambda: stg.simulate(statistics="known", repetitions=2, rng=0)),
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
