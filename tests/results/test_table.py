"""The maximum-likelihood estimate, and ratios."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import problem
from support.sets import random_sets

import selective_tg as stg
from selective_tg.pivot.likelihood import most_likely, runs_away
from selective_tg.results.table import COLUMNS, RUNAWAY


def exact_mean(mu, sd, pieces):
    with mpmath.workdps(80):
        mu, sd = mpmath.mpf(float(mu)), mpmath.mpf(float(sd))
        ends = [[(mpmath.mpf(float(end)) - mu) / sd for end in piece] for piece in pieces]
        mass = sum(mpmath.ncdf(-a) - mpmath.ncdf(-b) if a > 0 else mpmath.ncdf(b) - mpmath.ncdf(a) for a, b in ends)
        return mu + sd * sum(mpmath.npdf(a) - mpmath.npdf(b) for a, b in ends) / mass


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_mle_makes_the_estimate_the_mean_on_hard_sets(count):
    for z, sd, pieces in random_sets(60, count):
        arguments = np.array([z]), np.array([sd]), *pieces.T[..., None]
        mle = most_likely(*arguments)[0]
        slack = 1e-6 * (sd + abs(mle - z))
        assert exact_mean(mle - slack, sd, pieces) <= z <= exact_mean(mle + slack, sd, pieces)
        assert runs_away(*arguments)[0] == (abs(mle - z) > 5 * sd)


def test_an_orthogonal_design_gives_the_mle_of_selected_means():
    y = np.array([4.1, -0.3, 0.8, -3.4, 1.2, 2.9, 2.2])
    result = stg.infer(stg.lar(np.eye(7), y, steps=3, intercept=False), sigma=1, target="final", condition="model")
    assert_allclose(result.mle, stg.select_means(y, top=3).mle, rtol=1e-8)
    assert tuple(result.to_frame()) == (*COLUMNS, "mle")


def test_a_row_is_noted_where_the_mle_runs_away_and_a_tie_has_none():
    def rows(second):
        return stg.infer(stg.lar(np.eye(4), [9.0, second, 3.0, 0.5], steps=2, intercept=False), sigma=1)

    near, tied = rows(3.01), rows(3.0)
    assert list(near.note) == ["", RUNAWAY] and near.mle[1] < -90
    assert np.isnan(tied.mle[1]) and RUNAWAY not in tied.note[1]


def test_with_noise_the_mle_stays_near_and_removes_most_of_the_bias():
    rng, found = np.random.default_rng(0), []
    for seed in range(150):
        noisy = stg.randomize(np.eye(30), rng.normal(size=30), sigma=1.0, rng=seed)
        result = stg.infer(stg.lar(noisy, steps=1, intercept=False), condition="model")
        found.append([result.estimate[0], result.mle[0]] * np.sign(noisy.y[result.variable]))
        assert result.note[0] == ""
    estimate, mle = np.transpose(found)
    assert abs(mle).max() < 6 and abs(mle.mean()) < estimate.mean() / 2


def test_columns_that_wait_survive_pickling_and_copying():
    path = stg.lar(*problem(0), steps=3)
    expected = stg.infer(path, interval="hybrid")
    for copied in (pickle.loads(pickle.dumps(stg.infer(path, interval="hybrid"))), replace(expected, sigma=1.0)):
        assert_allclose(copied.mle, expected.mle)
        assert list(copied.note) == list(expected.note)


@pytest.mark.parametrize(("family", "name"), [("binomial", "odds_ratio"), ("poisson", "rate_ratio")])
def test_ratios(family, name):
    X, y = problem(1, n=300)
    result = stg.infer(stg.lar(X, (y > 1).astype(int), steps=3, family=family), interval="hybrid")
    ratios = result.ratios()
    assert list(ratios) == ["variable", name, "ci_low", "ci_high", "p_two_sided", "note"]
    assert_allclose(np.log(ratios[[name, "ci_low", "ci_high"]]).T, [result.estimate, result.ci_low, result.ci_high])
    ax = result.plot(ratios=True)
    assert ax.get_xscale() == "log" and ax.get_xlabel().startswith(name.replace("_", " "))
    assert_allclose(next(line for line in ax.lines if line.get_label() == "estimate").get_xdata(), ratios[name])
    plt.close()


def test_ratios_beyond_the_doubles_can_be_drawn():
    result = replace(
        stg.infer(stg.lar(np.eye(3), [900, 3 + 1e-9, 3], steps=3, intercept=False), sigma=1), _ratio="a ratio"
    )
    assert result.ratios().ci_high[0] == np.inf
    result.plot(ratios=True).figure.canvas.draw()
    plt.close()


def test_a_linear_model_has_no_ratios():
    result = stg.infer(stg.lar(*problem(0), steps=2))
    for call in (result.ratios, lambda: result.plot(ratios=True)):
        with pytest.raises(ValueError, match="linear model"):
            call()
