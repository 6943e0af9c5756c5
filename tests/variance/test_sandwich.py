"""cov_type, against statsmodels, an explicit covariance matrix, and reruns of the selection."""

import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import METHODS, assert_same, contrast, problem

import selective_tg as stg

ROBUST = ["HC0", "HC1", "HC3", "cluster"]
GROUPS = np.arange(160) // 4
WEIGHTS = np.random.default_rng(0).uniform(0.3, 3, 160)


def uneven(seed, d=5):
    X, y = problem(seed, 160, d)
    return X, y + X[:, 0] * np.random.default_rng(seed + 100).normal(size=160) / 2


def explicit_covariance(X, y, cov_type):
    columns = sm.add_constant(X)
    hat = columns @ np.linalg.pinv(columns)
    e, (n, k) = y - hat @ y, columns.shape
    if cov_type == "cluster":
        return np.outer(e, e) * (GROUPS[:, None] == GROUPS) * 40 / 39 * (n - 1) / (n - k)
    return np.diag(e**2 * {"HC0": 1, "HC1": n / (n - k), "HC3": (1 - hat.diagonal()) ** -2}[cov_type])


@pytest.mark.parametrize("cov_type", ROBUST)
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("intercept", [True, False])
def test_one_candidate_gives_statsmodels_results(cov_type, weights, intercept):
    X, y = uneven(0, 3)
    model = sm.WLS(y, sm.add_constant(X, prepend=False) if intercept else X, weights=1 if weights is None else weights)
    theirs = model.fit(cov_type=cov_type, cov_kwds={"groups": GROUPS} if cov_type == "cluster" else None)
    path = stg.lar(X, y, adjust_for=[1, 2], weights=weights, clusters=GROUPS, intercept=intercept)
    ours = stg.infer(path, target="final", condition="model", cov_type=cov_type)
    found = [ours.estimate, ours.std_error, ours.p_two_sided, ours.ci_low, ours.ci_high]
    assert_allclose(np.ravel(found), [theirs.params[0], theirs.bse[0], theirs.pvalues[0], *theirs.conf_int(0.1)[0]])


@pytest.mark.parametrize("cov_type", ROBUST)
@pytest.mark.parametrize("condition", ["path", "classic", "signs"])
@pytest.mark.parametrize("method", METHODS)
def test_cones_equal_the_polyhedral_test_with_the_whole_matrix(method, condition, cov_type):
    X, y = uneven(1)
    path, D = getattr(stg, method)(X, y, steps=3, clusters=GROUPS), explicit_covariance(X, y, cov_type)
    entries = stg.infer(path, condition=condition, cov_type=cov_type)
    for row, (step, variable) in enumerate(zip(entries.step, entries.variable, strict=True)):
        v = contrast(X, path.active(step), variable)
        expected = stg.polyhedral(y, -path.cone(step, condition), 0, v, cov=D)
        assert_allclose([entries.std_error[row], entries.p_value[row]], [*expected.std_error, *expected.p_value], 1e-6)
    own = np.random.default_rng(0).normal(size=(2, 160))
    expected = stg.polyhedral(y, -path.cone(3, condition), 0, own, cov=D)
    assert_same(stg.infer(path, contrasts=own, condition=condition, cov_type=cov_type), expected, 1e-6)


@pytest.mark.parametrize("cov_type", ["HC3", "cluster"])
@pytest.mark.parametrize("method", [*METHODS, "lasso_at"])
def test_model_sets_end_where_the_selection_changes_along_the_sandwich_line(method, cov_type):
    X, y = uneven(2)

    def select(y):
        size = {"penalty": 2.0, "normalize": True} if method == "lasso_at" else {"steps": 3}
        fit = getattr(stg, method)(X, y, clusters=GROUPS, **size)
        return fit, fit.variables if method == "lasso_at" else fit.active()

    (fit, active), D = select(y), explicit_covariance(X, y, cov_type)
    result, ends = stg.infer(fit, target="final", condition="model", cov_type=cov_type), 0
    for row, pieces in enumerate(result.truncation):
        v = contrast(X, active, result.variable[row])
        for end, inward in zip(pieces.ravel(), np.tile([1e-5, -1e-5], len(pieces)), strict=True):
            for side in (1, -1) if abs(end) < 1e3 * result.std_error[row] else ():
                value = end + side * inward * result.std_error[row]
                assert (set(select(y + D @ v * (value - v @ y) / (v @ D @ v))[1]) == set(active)) == (side > 0)
                ends += 1
    assert ends >= 8


@pytest.mark.parametrize("cov_type", ROBUST)
def test_dask_makes_a_second_pass(cov_type):
    X, y = uneven(3)
    frame = pd.DataFrame(X, columns=list("abcde")).assign(y=y, w=WEIGHTS, g=np.arange(160) % 40)
    frame["kind"] = pd.Categorical(np.where(np.arange(160) > 100, "late", "early"))
    frame.loc[7, "b"] = np.nan
    options = {"steps": 3, "weights": "w", "clusters": "g", "adjust_for": ["e"], "missing": "drop"}
    results = [
        stg.infer(stg.lar(data, "y", **options), target="final", condition="model", cov_type=cov_type)
        for data in (dd.from_pandas(frame, npartitions=3), frame)
    ]
    assert_same(*results, rtol=1e-6)


def test_a_tall_design_needs_no_square_matrix():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200_000, 3))
    y = X[:, 0] * (0.02 + rng.normal(size=len(X)))
    result = stg.infer(stg.lar(X, y), target="final", cov_type="HC3")
    assert_allclose(result.std_error, sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC3").bse[1 + result.variable])


def test_a_stop_works_with_a_sandwich():
    path = stg.forward_stepwise(*uneven(4))
    robust, plain = stg.infer(path, step="aic", cov_type="HC3"), stg.infer(path, step="aic", sigma="residual")
    assert_allclose(robust.estimate, plain.estimate)
    assert len(stg.infer(path, step="aic", cov_type="HC3", sigma=100.0)) == 0


def coverage(run):
    table = run.summary("statistic")
    return table.coverage, 3 * table.coverage_se


def test_hc3_covers_where_one_sigma_does_not():
    X = np.random.default_rng(0).normal(size=(300, 6))
    sigma, asked = abs(X[:, :3]).max(axis=1) ** 3, {"statistics": ["HC3", "residual"], "repetitions": 400, "rng": 0}
    found, error = coverage(stg.simulate(X, 0, sigma=sigma, steps=2, target="final", condition="model", **asked))
    assert abs(found["HC3"] - 0.9) < error["HC3"] and found["residual"] < 0.9 - error["residual"]


@pytest.mark.filterwarnings("ignore:there were warnings")  # a few of the designs rest on too few clusters
def test_forty_clusters_cover_where_independence_does_not():
    """The columns are correlated within clusters too. That is the hard case, with coverage at about 0.87."""
    clusters = np.arange(400) // 10

    def columns(rng):
        return rng.normal(size=(400, 6)) + rng.normal(size=(40, 6))[clusters]

    options = {"clusters": clusters, "cluster_correlation": 0.5, "target": "final", "condition": "model", "rng": 0}
    run = stg.simulate(columns, lambda X: 0.3 * X[:, 0], statistics=["cluster", "HC3"], redraw_every=1, **options)
    found, error = coverage(run)
    assert found["cluster"] > 0.87 - error["cluster"] and found["HC3"] < 0.8


def test_what_a_sandwich_cannot_do_is_named():
    X, y = uneven(5)
    with pytest.raises(ValueError, match="residual, which a MasterStatistic does not keep"):
        stg.infer(stg.lar(stg.MasterStatistic.from_data(X, y)), cov_type="HC3")
    with pytest.raises(ValueError, match="pass clusters="):
        stg.infer(stg.lar(X, y), cov_type="cluster")
    with pytest.raises(ValueError, match="2 clusters"):
        stg.infer(stg.lar(X, y, clusters=GROUPS % 2), cov_type="cluster")
    with pytest.warns(stg.SelectiveWarning, match="only 10 clusters"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the robust standard error")
        stg.infer(stg.lar(X, y, clusters=GROUPS % 10), cov_type="cluster")
    with pytest.raises(ValueError, match="many more rows than columns"):
        stg.infer(stg.lar(*problem(0, 20, 30), steps=2), cov_type="HC0")
    with pytest.warns(stg.SelectiveWarning, match="only 19 degrees of freedom"):
        stg.infer(stg.lar(*problem(0, 50, 30), steps=2), cov_type="HC3")
    with pytest.raises(ValueError, match="fit y exactly"):
        stg.infer(stg.lar(X, X[:, 0] + X[:, 1], steps=1), cov_type="HC3")
    with pytest.warns(stg.SelectiveWarning, match="leverage is 1 in 1 row"):
        result = stg.infer(stg.lar(np.column_stack([X, np.arange(160) == 3]), y), target="final", cov_type="HC3")
    assert np.isfinite(result.ci_low).all() and result.std_error[result.variable == 5] > result.sigma


def test_a_sandwich_that_rests_on_little_says_so():
    rng, school = np.random.default_rng(0), np.arange(400) // 10
    within, between = rng.normal(size=(400, 15)), rng.normal(size=(40, 15))[school]
    y = 2 * between[:, 0] + rng.normal(size=40)[school] + rng.normal(size=400)

    def header(X, cov_type="cluster"):
        return repr(stg.infer(stg.lar(X, y, steps=1, clusters=school), cov_type=cov_type))

    assert "caution" not in header(within)
    with pytest.warns(stg.SelectiveWarning, match="of 0 rests on too few clusters"):
        assert "caution" in header(between)
    with pytest.raises(ValueError, match="any that identifies the cluster"):
        header(np.column_stack([between[:, 0], within[:, 0], np.eye(40)[school, 2:]]))
    levels = {"levels": list(range(11))}
    factor = stg.group_stepwise(np.eye(12)[rng.integers(12, size=400), 1:], y, groups=levels, steps=1, clusters=school)
    with pytest.warns(stg.SelectiveWarning, match="'levels' rests on too few clusters"):
        stg.infer(factor, cov_type="cluster")
    assert "rests on few rows" in header(np.arange(400) < 3, "HC3") and "rests" not in header(within, "HC3")


@pytest.mark.parametrize("other", [{"sigma": 1.0}, {"pivot": "t"}, {"pivot": "bootstrap"}, {"inflation": 2}])
def test_a_second_error_model_is_refused(other):
    with pytest.raises(ValueError, match=r"not supported|inflation"):
        stg.infer(stg.lar(*uneven(0)), cov_type="HC3", **other)


def test_the_header_points_to_cov_type():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 8))

    def flagged(y, **options):
        return 'cov_type="HC3"' in repr(stg.infer(stg.lar(X, y, steps=2, **options)))

    assert sum(flagged(0.5 * X[:, 0] + X[:, 1] / 3 + rng.normal(size=300)) for _ in range(300)) <= 3
    scale = np.exp(X[:, 5] / 2)
    y = scale * rng.normal(size=300)
    assert flagged(y) and not flagged(y, weights=scale**-2)
    assert "constant" not in repr(stg.infer(stg.lar(X, y, steps=2), cov_type="HC3"))
    assert 'use cov_type="cluster"' in repr(stg.infer(stg.lar(X, y, steps=2, clusters=np.arange(300) // 3)))
