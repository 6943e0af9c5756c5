"""Paths and their fits, against scikit-learn and least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso, lars_path
from support import METHODS, padding_expected, prepared, problem, textbook_cone

import selective_tg as stg


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("shape", [(30, 12), (15, 30)])
def test_lasso_path_is_scikit_learns(shape, intercept, normalize):
    drops = 0
    for seed in range(10):
        X, y = problem(seed, *shape)
        path = stg.lasso(X, y, intercept=intercept, normalize=normalize)
        lengths = np.linalg.norm(prepared(X, intercept, False), axis=0) if normalize else 1
        # scikit-learn stops at an absolute alpha of 1e-7, so give it a large response.
        alphas, _, coefs = lars_path(
            prepared(X, intercept, normalize), 1e3 * (y - y.mean() * intercept), method="lasso"
        )
        assert_allclose(path.knots, len(y) * alphas[: len(path)] / 1e3, rtol=1e-6)
        assert alphas[len(path)] < 1e-7
        ours = [path.coef(step) * lengths for step in range(len(path) + 1)]
        assert_allclose(ours, coefs.T[: len(path) + 1] / 1e3, atol=1e-6)
        drops += (~path.added).sum()
    assert drops >= 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(30, 8), (15, 30)])
def test_moves_are_the_textbooks(method, shape):
    for seed in range(10):
        X, y = problem(seed, *shape)
        path = getattr(stg, method)(X, y, steps=8)
        assert list(zip(path.variables, path.signs, strict=True)) == textbook_cone(prepared(X), y, method, 8, "path")[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("normalize", [True, False])
def test_a_full_path_ends_at_least_squares(method, normalize):
    X, y = problem(1)
    path = getattr(stg, method)(X, y, normalize=normalize)
    fit = np.linalg.lstsq(np.column_stack([X, np.ones(len(y))]), y, rcond=None)[0]
    assert_allclose([*path.coef(), path.intercept()], fit)
    assert_allclose(path.predict(X), X @ fit[:-1] + fit[-1])
    assert path.stop_reason == "every variable is active"


def test_a_shorter_path_is_the_start_of_a_longer_one():
    X, y = problem(2)
    short, full = stg.lar(X, y, steps=3), stg.lar(X, y)
    assert_allclose(short.coef(), full.coef(3))
    assert short.active() == full.active(3)
    assert (full.active(0), full.coef(0).any()) == ([], False)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("shape", [(40, 10), (15, 30)])
@pytest.mark.parametrize("alpha", [0.02, 0.1, 0.5])
def test_lasso_at_is_scikit_learns(alpha, shape, intercept):
    X, y = problem(3, *shape)
    fit = stg.lasso_at(X, y, alpha, scale="mean", intercept=intercept)
    theirs = Lasso(alpha, fit_intercept=intercept, tol=1e-13, max_iter=10**6).fit(X, y)
    assert fit.variables == list(theirs.coef_.nonzero()[0])
    assert_allclose(fit.coef(), theirs.coef_, atol=1e-7)
    assert_allclose(fit.predict(X), theirs.predict(X), atol=1e-6)


def test_lasso_at_with_nothing_and_everything_active():
    X, y = problem(4)
    largest = abs(prepared(X, normalize=False).T @ y).max()
    for condition in ("path", "model"):
        empty = stg.infer(stg.lasso_at(X, y, largest), condition=condition)
        assert len(empty) == len(empty.to_frame()) == 0
        assert f"largest useful penalty is {largest:.6g}" in repr(empty)
        full = stg.infer(stg.lasso_at(X, y, 1e-3), condition=condition)
        assert len(full) == 8
        assert np.isfinite(full.ci_low).all()
    assert '0.001 (scale="sum") = 3.33333e-05 (scale="mean")' in repr(full)


@padding_expected
@pytest.mark.parametrize("method", METHODS)
def test_tall_data_give_the_same_answer_through_the_triangle(method, monkeypatch):
    rng = np.random.default_rng(5)
    X = rng.normal(size=(12_000, 10)) + 3
    y = X[:, :3] @ [0.03, -0.03, 0.02] + rng.normal(size=12_000)
    vector = rng.normal(size=12_000)

    def answers():
        path = getattr(stg, method)(X, y, steps=4)
        options = [{"target": "final"}, {"contrasts": vector}, {"pivot": "bootstrap", "n_resamples": 300, "rng": 0}]
        options += [{"sigma": "residual"}, {"sigma": "cv", "rng": 0}, {"condition": "model"}]
        return len(path.design.X), [stg.infer(path, **each).p_value for each in options]

    rows, short = answers()
    monkeypatch.setattr("selective_tg.inputs.design.COLUMNS_PER_PASS", 0)
    all_rows, long = answers()
    assert (rows, all_rows) == (11, 12_000)
    assert_allclose(np.concatenate(short), np.concatenate(long), rtol=1e-8)
