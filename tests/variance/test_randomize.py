"""randomize, and selections that stand on it."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.tree import DecisionTreeRegressor
from support import METHODS, contrast, problem

import selective_tg as stg

X, y = problem(0, 120, 6)
WEIGHTS, GROUPS = np.random.default_rng(1).uniform(0.3, 3, 120), np.arange(120) // 3
BOUND = 2 * stats.norm.ppf(0.95) * 5**0.5


def select(method, *data, **options):
    size = {"lasso_at": {"penalty": 1.5, "normalize": True}, "lasso_cv": {"cv": 3}}.get(method, {"steps": 3})
    return getattr(stg, method)(*data, **size, **options)


@pytest.mark.parametrize("method", [*METHODS, "lasso_at", "lasso_cv"])
@pytest.mark.parametrize("cov_type", ["nonrobust", "HC3", "cluster"])
@pytest.mark.parametrize("options", [{}, {"adjust_for": [5]}, {"intercept": False}], ids=str)
def test_selection_sees_the_noisy_y_and_estimates_are_those_of_the_real_one(method, cov_type, options):
    data = {"weights": WEIGHTS, "clusters": GROUPS}
    noisy = stg.randomize(X, y, rng=3, cov_type=cov_type, **data)
    fit, plain = select(method, noisy, **options), select(method, X, noisy.y, **data, **options)
    assert_allclose([*fit.coef(), fit.intercept()], [*plain.coef(), plain.intercept()], atol=1e-9)

    result = stg.infer(fit, target="final", condition="model")
    columns = X[:, [*result.variable, *options.get("adjust_for", [])]]
    columns = sm.add_constant(columns, prepend=False) if options.get("intercept", True) else columns
    assert_allclose(result.estimate, sm.WLS(y, columns, weights=WEIGHTS).fit().params[: len(result)])
    assert len(result) and (result.ci_high - result.ci_low <= BOUND * result.std_error * (1 + 1e-6)).all()
    assert "seed 3" in repr(result)


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC0"])
def test_the_noise_has_the_covariance_of_the_errors(cov_type):
    residuals = sm.OLS(y, sm.add_constant(X)).fit()
    scale = abs(residuals.resid) if cov_type == "HC0" else residuals.scale**0.5
    draws = [(stg.randomize(X, y, rng=seed, holdout=0.6, cov_type=cov_type).y - y) / scale for seed in range(20)]
    assert stats.kstest(np.ravel(draws), stats.norm(scale=1.5**0.5).cdf).pvalue > 0.001


def test_the_noise_is_not_the_stream_that_the_same_seed_gives_elsewhere():
    errors = np.random.default_rng(7).normal(size=120)
    assert abs(np.corrcoef(errors, stg.randomize(X, errors, rng=7).y - errors)[0, 1]) < 0.3


@pytest.mark.parametrize("condition", ["path", "model"])
def test_pivots_from_a_master_statistic_are_uniform(condition):
    rng, mean, pivots = np.random.default_rng(2), 0.2 * X[:, 0], []
    for seed in range(300):
        master = stg.MasterStatistic.from_data(X, mean + rng.normal(size=120))
        path = stg.lar(stg.randomize(master, rng=seed, sigma=1.0), steps=2)
        row = np.argmax(path.active())  # by column, as "model" does not condition on the order of entry
        target = contrast(X, path.active(), path.active()[row]) @ mean
        pivots.append(stg.infer(path, target="final", condition=condition).pivot(target)[row])
    assert stats.kstest(pivots, "uniform").pvalue > 0.001


def test_dask_with_a_sandwich():
    frame = pd.DataFrame(X, columns=list("abcdef")).assign(y=y)
    noisy = stg.randomize(dd.from_pandas(frame, npartitions=3), "y", rng=0, cov_type="HC3")
    result = stg.infer(noisy.chosen(list("abcdef")))
    assert_allclose(result.std_error, 5**0.5 * sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC3").bse[1:])


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_family_is_tested_with_its_real_estimates(family):
    outcome = y > 1 if family == "binomial" else np.round(abs(y))
    theirs = sm.GLM(outcome * 1.0, sm.add_constant(X), getattr(sm.families, family.title())()).fit(tol=1e-12)
    result = stg.infer(stg.lar(stg.randomize(X, outcome, rng=0, family=family), steps=2), target="full")
    assert_allclose(
        [result.estimate, result.std_error], np.array([theirs.params, theirs.bse])[:, 1 + result.variable], 1e-5
    )


def test_given_estimates_can_be_randomised():
    fit = sm.OLS(y, sm.add_constant(X)).fit()
    noisy = stg.randomize(stg.MasterStatistic.from_estimates(fit.params, fit.cov_params()), rng=1)
    result = stg.infer(stg.lar(noisy, steps=2, adjust_for=[0]), target="full")
    assert_allclose([result.estimate, result.std_error], [fit.params[result.variable], fit.bse[result.variable]])


def test_chosen_covers_after_a_tree_where_naive_intervals_do_not():
    rng, selective, naive = np.random.default_rng(4), [], []
    columns = rng.normal(size=(80, 20))
    for seed in range(400):
        response = rng.normal(size=80)
        noisy = stg.randomize(columns, response, rng=seed, sigma=1.0)
        best = DecisionTreeRegressor(max_depth=1, random_state=0).fit(columns, noisy.y).tree_.feature[0]
        result = stg.infer(noisy.chosen([best]))
        selective.append(result.ci_low[0] < 0 < result.ci_high[0])
        v = contrast(columns, [best], best)
        naive.append(abs(v @ response) < 1.645 * np.linalg.norm(v))
    error = 3 * np.sqrt(0.09 / 400)
    assert abs(np.mean(selective) - 0.9) < error and np.mean(naive) < 0.9 - error


def test_noisy_y_follows_the_callers_rows_and_later_changes_do_no_harm():
    frame = pd.DataFrame(X, index=range(100, 220), columns=list("abcdef")).assign(y=y, kind=list("uvw") * 40)
    frame.loc[105, "a"] = np.nan
    noisy = stg.randomize(frame, "y", rng=0, missing="drop")
    assert noisy.y.index.equals(frame.index) and noisy.y.index[noisy.y.isna()].tolist() == [105]
    before = stg.infer(noisy.chosen(["b", "kind"]))
    frame["y"] = noisy.y
    assert_allclose(stg.infer(noisy.chosen(["b", "kind"])).estimate, before.estimate)
    assert before.variable.tolist() == ["b", "kind[v]", "kind[w]"] and not len(stg.infer(noisy.chosen([])))


NOISY = stg.randomize(X, y, rng=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stg.randomize(X, y, rng=None), "rng must be a whole number"),
        (lambda: stg.randomize(X, y, rng=0, holdout=1), "holdout"),
        (lambda: stg.randomize(X, y, rng=0, sigma=1.0, cov_type="HC3"), "sigma has no meaning"),
        (lambda: stg.randomize(X, y, rng=0, sigma="plugin"), "counts signal as noise"),
        (lambda: stg.analyze(NOISY), "use infer"),
        (lambda: stg.randomize(NOISY, rng=0), "already randomised"),
        (lambda: stg.lar(NOISY, y), "y must be left out"),
        (lambda: stg.lar(NOISY, weights=WEIGHTS), "pass it to randomize"),
        (lambda: stg.lar(NOISY, family="poisson"), "randomize"),
        (lambda: stg.lar(NOISY, adjust_for=X[:, :1] ** 2), "must name columns"),
        (lambda: stg.infer(stg.lar(NOISY), sigma=1.0), "give sigma or cov_type to randomize"),
        (lambda: stg.infer(stg.lar(NOISY), cov_type="HC3"), "give sigma or cov_type to randomize"),
        (lambda: stg.infer(stg.lar(NOISY), pivot="t"), "after randomize"),
        (lambda: stg.infer(stg.lar(NOISY), interval="hybrid"), "already bounded"),
        (lambda: stg.infer(NOISY.chosen([0]), condition="path"), "leave condition out"),
        (lambda: NOISY.chosen([9]), "variables names 9"),
        (lambda: NOISY.chosen([1], adjust_for=[1]), "in adjust_for"),
        (lambda: stg.randomize(stg.MasterStatistic.from_data(X, y), rng=0).y, "needs the rows"),
    ],
)
def test_misuse_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
