"""Selection among the terms of a fitted model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from support import METHODS, assert_same, problem

import selective_tg as stg

from_estimates = stg.MasterStatistic.from_estimates
X, y = problem(0, 80, 5)
X = pd.DataFrame(X, columns=list("abcde")).assign(const=1.0)


def least_squares(X, y):
    cov = pd.DataFrame(np.linalg.inv(X.T @ X), X.columns, X.columns)
    return cov @ (X.T @ y), cov


PARAMS, COV = least_squares(X, y)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("asked", [{}, {"target": "final", "condition": "model"}, {"target": "full"}], ids=str)
def test_least_squares_estimates_give_what_their_rows_give(method, asked):
    select = getattr(stg, method)
    found = stg.infer(select(from_estimates(PARAMS, COV), steps=4, adjust_for="const"), **asked)
    assert_same(found, stg.infer(select(X.drop(columns="const"), y, steps=4), sigma=1, **asked))
    assert found.sigma == pytest.approx(1)


def test_the_lasso_has_no_intercept_of_its_own():
    fit = stg.lasso_at(from_estimates(PARAMS, COV), penalty=3.0)
    assert_same(stg.infer(fit), stg.infer(stg.lasso_at(X, y, 3.0, intercept=False), sigma=1))
    assert "'const' is a candidate" in repr(fit)


def test_one_estimate_gets_the_wald_interval():
    result = stg.infer(stg.lar(from_estimates([3.0], [[4.0]])), target="final", condition="model")
    assert_allclose([result.ci_low[0], result.ci_high[0]], 3 + 2 * norm.ppf([0.05, 0.95]))


def test_labels_are_matched():
    expected = stg.lar(from_estimates(PARAMS, COV), steps=3).coef()
    for pair in [
        (PARAMS[::-1], COV),
        (PARAMS, COV.iloc[::-1, [1, 0, 2, 3, 4, 5]]),
        (PARAMS.to_dict(), COV.to_numpy()),
        (PARAMS.to_numpy(), COV),
        (PARAMS.reset_index(drop=True), COV),
        (PARAMS, pd.DataFrame(COV.to_numpy())),
    ]:
        assert_allclose(stg.lar(from_estimates(*pair), steps=3).coef()[expected.index], expected)
    numbered = from_estimates(PARAMS.reset_index(drop=True)[::-1], pd.DataFrame(COV.to_numpy()))
    assert_allclose(stg.lar(numbered, steps=3).coef().sort_index(), expected)


def test_terms_left_out_of_params_stay_in_the_model():
    found = stg.lar(from_estimates(PARAMS.drop("const"), COV), steps=3)
    assert_same(stg.infer(found), stg.infer(stg.lar(X.drop(columns="const"), y, steps=3), sigma=1))


def test_independent_samples_pool():
    pooled = sum(from_estimates(*least_squares(X[i::2], y[i::2])) for i in range(2))
    assert_same(stg.infer(stg.lar(pooled)), stg.infer(stg.lar(from_estimates(PARAMS, COV))))


def test_nothing_pretends_to_know_the_rows():
    master = from_estimates(PARAMS, COV)
    path, fit = stg.lar(master, steps=2), stg.lasso_at(master, penalty=1.0)
    for shown in (master, path, fit, stg.infer(path), stg.infer(fit), stg.spacing_test(path)):
        assert "n = " not in repr(shown) and "n=" not in repr(shown)
    for call in (
        master.moments,
        lambda: master + stg.MasterStatistic.from_data(X, y),
        lambda: stg.infer(path, step="bic"),
        lambda: stg.infer(path, sigma="residual"),
        lambda: stg.infer(path, cov_type="HC3"),
        lambda: stg.infer(path, pivot="bootstrap"),
        lambda: stg.lasso_at(master, penalty=1.0, scale="mean"),
    ):
        with pytest.raises(ValueError, match="estimates"):
            call()


@pytest.mark.parametrize(
    ("params", "cov", "message"),
    [
        (PARAMS.rename({"a": "z"}), COV, "no row and column for 'z'"),
        (PARAMS, COV.rename({"a": "z"}), "rows of cov"),
        (PARAMS.mask(PARAMS.index == "b"), COV, "'b' no finite estimate"),
        ([1, 2], [[1, 0], [0, 0]], "positive variance"),
        ([1, 2], [[1, 1], [1, 1]], "positive definite"),
        ([1, 2], [[1, 0.5], [0, 1]], "symmetric"),
        ([1, 2], [1, 1], "square matrix"),
        ([1, 2], np.eye(3), "each of the 2 estimates"),
        (np.eye(2), np.eye(2), "vector"),
    ],
)
def test_faults(params, cov, message):
    with pytest.raises(ValueError, match=message):
        from_estimates(params, cov)
