"""The bootstrap, the estimates of sigma, and adjust_for."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LassoCV
from support import METHODS, assert_same, contrast, prepared, problem

import selective_tg as stg

padding_expected = pytest.mark.filterwarnings("ignore:too few bootstrap draws")


def textbook_bootstrap(result, row, v, y, seed, draws, c=1.0, gamma=1e-4):
    """The paper's statistic as a function of the sign-aligned mu, and the draws."""
    s = np.sign(result.estimate[row])
    W = c * s * (y[np.random.default_rng(seed).integers(len(y), size=(draws, len(y)))] - y.mean()) @ v
    pieces, delta = np.sort(s * result.truncation[row], axis=1), gamma * len(y) ** -0.25

    def pivot(mu):
        inside = np.any([(low <= W + mu) & (W + mu <= high) for low, high in pieces], axis=0)
        return ((inside & (W + mu >= s * result.estimate[row])).mean() + delta) / (inside.mean() + delta)

    return pivot, W


@padding_expected
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("condition", ["path", "model"])
def test_the_bootstrap_is_the_papers_statistic_with_its_interval_rule(intercept, condition):
    X, y = problem(1)
    path = stg.lar(X, y, steps=3, intercept=intercept)
    result = stg.infer(
        path, pivot="bootstrap", condition=condition, n_resamples=4000, inflation=1.2, padding=1e-3, rng=7
    )
    for row, variable in enumerate(result.variable):
        v, s, sd = (
            contrast(X, path.active(row + 1), variable, intercept),
            np.sign(result.estimate[row]),
            result.std_error[row],
        )
        pivot, W = textbook_bootstrap(result, row, v, y, 7, 4000, 1.2, 1e-3)
        if condition == "path":
            assert_allclose([result.p_value[row], result.pivot(0.1)[row]], [pivot(0), pivot(s * 0.1)])
        grid = s * result.estimate[row] - np.arange(W.max() + 0.0025 * sd, W.min(), -0.005 * sd)
        values = np.array([pivot(mu) for mu in grid])
        lower = grid[(grid >= grid[values.argmin()]) & (values >= 0.05)][0]
        ends = np.sort(s * np.array([lower, grid[values <= 0.95][-1]]))
        assert_allclose([result.ci_low[row], result.ci_high[row]], ends, atol=1e-9 * sd)


@padding_expected
def test_rng_makes_the_bootstrap_repeatable():
    path = stg.lar(*problem(2), steps=2)
    a, b, c = (stg.infer(path, pivot="bootstrap", rng=rng).p_value for rng in (1, np.random.default_rng(1), 2))
    assert_array_equal(a, b)
    assert (a != c).all()


def test_a_strong_effect_is_noted_and_never_gets_a_two_sided_zero():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 3))
    path = stg.lar(X, X[:, 0] + 0.9 * X[:, 1] + rng.normal(size=400), steps=1)
    with pytest.warns(stg.SelectiveWarning, match='pivot="gaussian"'):
        result = stg.infer(path, pivot="bootstrap", rng=0)
    assert (result.p_value[0], result.p_two_sided[0]) == (1, 1)
    assert "padding" in result.note[0]


@padding_expected
def test_when_no_mu_is_accepted_the_interval_is_the_range_of_the_draws():
    y = np.array([3.0, -(3 - 1e-9), 0.5, -0.2, 0.1, 1.0])
    X = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
    result = stg.infer(stg.lar(X, X @ y, steps=1, intercept=False), pivot="bootstrap", n_resamples=2000, rng=3)
    _, W = textbook_bootstrap(result, 0, X[:, 0], X @ y, 3, 2000)
    assert_allclose([result.ci_low[0], result.ci_high[0]], [3 - W.max(), 3 - W.min()])
    assert "range of the bootstrap draws" in result.note[0]


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@padding_expected
def test_bootstrap_memory():
    path = stg.lar(*problem(3, 10_000, 10), steps=5)
    assert peak_bytes(lambda: stg.infer(path, pivot="bootstrap", rng=0)) < 200e6


def test_memory_of_a_wide_analysis():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(1000, 20_000)), rng.normal(size=1000)
    assert peak_bytes(lambda: stg.infer(stg.lar(X, y, steps=40), target="final")) <= 1.5 * X.nbytes


@pytest.mark.parametrize("intercept", [True, False])
def test_plugin_and_residual(intercept):
    X, y = problem(4, 40)
    path = stg.lar(X, y, steps=3, intercept=intercept)
    assert_same(stg.infer(path, inflation=1.5), stg.infer(path, sigma=1.5 * y.std()))
    rss = np.linalg.lstsq(prepared(X, intercept), y - intercept * y.mean(), rcond=None)[1][0]
    assert_allclose(stg.infer(path, sigma="residual").sigma, np.sqrt(rss / (32 - intercept)))


def test_residual_with_few_degrees_of_freedom():
    with pytest.raises(ValueError, match=r'leaves 1; use sigma="cv", sigma="plugin"'):
        stg.infer(stg.lar(*problem(0, 10, 8)), sigma="residual")
    with pytest.warns(stg.SelectiveWarning, match="6 degrees of freedom"):
        stg.infer(stg.lar(*problem(0, 15, 8)), sigma="residual")


@pytest.mark.parametrize(("shape", "smallest"), [((100, 20), 1e-4), ((100, 110), 1e-2)])
def test_cv_is_scikit_learns_on_the_same_folds(shape, smallest):
    rng = np.random.default_rng(5)
    X = rng.normal(size=shape)
    y = X[:, :3].sum(axis=1) + rng.normal(size=100)
    folds = np.random.default_rng(9).permutation(100) % 10
    splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(10)]
    theirs = LassoCV(cv=splits, eps=smallest, tol=1e-7, max_iter=10**5).fit(prepared(X), y)
    expected = np.linalg.norm(y - theirs.predict(prepared(X))) / np.sqrt(99 - np.count_nonzero(theirs.coef_))
    path = stg.lar(X * rng.uniform(1, 100, shape[1]), y, steps=1, normalize=False)
    assert_allclose(stg.infer(path, sigma="cv", rng=9).sigma, expected, rtol=1e-5)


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
