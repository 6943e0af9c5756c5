"""Columns that are always in the model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import METHODS, assert_same, padding_expected, problem

import selective_tg as stg


@pytest.mark.parametrize("method", [*METHODS, "lasso_at"])
@pytest.mark.parametrize("intercept", [True, False])
def test_adjust_for_is_projecting_out(method, intercept):
    X, y = problem(6, 50)
    fixed = np.column_stack([X[:, 6:], np.ones(50)])[:, : 2 + intercept]
    X_left, y_left = (values - fixed @ np.linalg.lstsq(fixed, values, rcond=None)[0] for values in (X[:, :6], y))
    size = {"penalty": 5.0} if method == "lasso_at" else {"steps": 4}

    def select(X, y, **options):
        return getattr(stg, method)(X, y, intercept=intercept, **size, **options)

    by_name, by_value, projected = (
        select(X, y, adjust_for=[6, 7]),
        select(X[:, :6], y, adjust_for=X[:, 6:]),
        select(X_left, y_left),
    )
    for selection in (by_name, by_value):
        assert_same(stg.infer(selection, sigma=1), stg.infer(projected, sigma=1))
        assert_allclose(selection.coef()[:6], projected.coef())
        assert_allclose(stg.infer(selection).sigma, y_left.std() * np.sqrt(50 / 48))
        assert_allclose(stg.infer(selection, sigma="residual").sigma, stg.infer(select(X, y), sigma="residual").sigma)
    assert_allclose(y - by_name.predict(X), y_left - projected.predict(X_left), atol=1e-10)
    assert len(by_value.coef()) == 6


@padding_expected
def test_adjust_for_a_category():
    X, y = problem(7, 60, 3)
    table = pd.DataFrame(X, columns=list("abc")).assign(site=list("xyz") * 20, y=y)
    within = table.drop(columns="site") - table.groupby("site").transform("mean")
    expected = stg.infer(stg.lar(within, "y"), sigma=1)
    for path in (
        stg.lar(table, "y", adjust_for="site"),
        stg.lar(table.drop(columns="site"), "y", adjust_for=table.site),
    ):
        assert_same(stg.infer(path, sigma=1), expected)
    assert "adjusted for site[y], site[z]" in repr(stg.infer(stg.lar(table, "y", adjust_for=["site"])))
    inflated = stg.infer(stg.lar(within, "y"), pivot="bootstrap", inflation=np.sqrt(60 / 58), rng=0)
    assert_same(stg.infer(path, pivot="bootstrap", rng=0), inflated)
    with pytest.warns(stg.SelectiveWarning, match=r"'code' \(spanned by adjust_for\)"):
        stg.lar(table.assign(code=[1, 5, 2] * 20), "y", adjust_for="site")


def test_adjust_for_one_column_of_values_in_any_form():
    X, y = problem(8)
    for values in (np.arange(30) % 2, np.arange(30)):
        expected = stg.infer(stg.lar(np.c_[X, values], y, adjust_for=8))
        for form in (values, values.tolist(), values[:, None].tolist(), 1.0 * values, pd.Series(values)):
            assert_same(stg.infer(stg.lar(X, y, adjust_for=form)), expected)
    with pytest.raises(ValueError, match="names 0 twice"):
        stg.lar(X, y, adjust_for=[0, 1, 0])
