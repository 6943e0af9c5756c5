"""What `lasso_cv` selects, against scikit-learn and against folds fitted one by one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import ElasticNetCV
from sklearn.model_selection import GroupKFold, KFold, RepeatedKFold, ShuffleSplit, StratifiedKFold, TimeSeriesSplit
from support import problem

import selective_tg as stg
from selective_tg.selection.penalized import folds

TIGHT = {"tol": 1e-12, "max_iter": 1_000_000}


def assert_same_analysis(X, y, cv, weights=None, intercept=True, eps=1e-2, **options):
    model = ElasticNetCV(cv=cv, alphas=15, eps=eps, fit_intercept=intercept, **{"l1_ratio": 1.0} | options, **TIGHT)
    model.fit(X, y, sample_weight=weights)
    same = {"penalties": model.alphas_, "scale": "mean", "normalize": False, "intercept": intercept}
    fit = stg.lasso_cv(X, y, cv=cv, weights=weights, **same, **options)
    errors = model.mse_path_
    assert_allclose(fit.cv_results.mean_error, errors.mean(axis=1), rtol=1e-6)
    assert_allclose(fit.cv_results.std_error, errors.std(axis=1, ddof=1) / errors.shape[1] ** 0.5, rtol=1e-5)
    assert_allclose(fit.cv_results.query("chosen").alpha, model.alpha_)
    assert_allclose([fit.intercept(), *fit.coef()], [model.intercept_, *model.coef_], atol=1e-7)
    assert fit.cv_results.query("chosen").n_active.item() == len(fit.variables)


@pytest.mark.parametrize(("n", "d"), [(30, 8), (200, 5), (25, 60)])
@pytest.mark.parametrize("options", [{}, {"l1_ratio": 0.4}, {"positive": True}, {"intercept": False}])
@pytest.mark.parametrize("weighted", [False, True])
def test_it_selects_what_scikit_learn_selects(n, d, options, weighted):
    weights = np.random.default_rng(1).uniform(0.2, 5, n) * (np.arange(n) != 3) if weighted else None
    assert_same_analysis(*problem(n, n, d), KFold(4), weights, eps=0.03, **options)


@pytest.mark.parametrize(
    "cv", [ShuffleSplit(3, random_state=0), TimeSeriesSplit(3), RepeatedKFold(n_splits=3, n_repeats=2, random_state=0)]
)
def test_a_splitter_need_not_partition_the_rows(cv):
    assert_same_analysis(*problem(0, 60, 5), cv)


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_gram_rows_made_on_demand_give_the_same_errors(monkeypatch, l1_ratio):
    X, y = problem(2, 12, 90)
    expected = stg.lasso_cv(X, y, cv=3, l1_ratio=l1_ratio).cv_results
    monkeypatch.setattr(folds, "MOST_KEPT", 0)
    pd.testing.assert_frame_equal(stg.lasso_cv(X, y, cv=3, l1_ratio=l1_ratio).cv_results, expected, rtol=1e-8)


def test_each_fold_refits_adjusting_and_unpenalised_columns():
    X, y = problem(3, 40, 6)
    factors, alphas = [0, 1, 2, 0.5, 1, 1], [0.5, 0.1, 0.02]
    options = {"scale": "mean", "normalize": False, "adjust_for": [5], "penalty_factor": factors, "l1_ratio": 0.7}
    fit = stg.lasso_cv(X, y, cv=4, penalties=alphas, **options)
    errors = [
        [np.mean((y[held] - stg.lasso_at(X[own], y[own], a, **options).predict(X[held])) ** 2) for a in alphas]
        for own, held in fit.folds
    ]
    assert_allclose(fit.cv_results.mean_error, np.mean(errors, axis=0), rtol=1e-7)
    assert 0 in fit.variables


def test_a_rare_dummy_may_be_absent_from_a_fold():
    X, y = problem(4, 40, 4)
    X, y[0] = np.column_stack([X, np.arange(40) == 0]), y[0] + 6
    assert_same_analysis(X, y, KFold(4))


def test_the_one_standard_error_rule():
    X, y = stg.load_diabetes()
    fit = stg.lasso_cv(X, y, rule="1se")
    table = fit.cv_results
    best = table.loc[table.mean_error.idxmin()]
    assert fit.penalty == pytest.approx(table.penalty[table.mean_error <= best.mean_error + best.std_error].max())
    assert fit.penalty > stg.lasso_cv(X, y).penalty == pytest.approx(best.penalty)
    assert fit.variables == stg.lasso_at(X, y, fit.penalty, normalize=True).variables


@pytest.mark.parametrize("d", [8, 70])
def test_the_default_grid_follows_the_units_and_starts_with_nothing_selected(d):
    X, y = problem(5, 40, d)
    fit, rescaled = stg.lasso_cv(X, y), stg.lasso_cv(X * np.geomspace(1e-5, 1e5, d), 3.7e4 * y + 11)
    assert fit.variables == rescaled.variables
    assert_allclose(rescaled.cv_results.penalty, 3.7e4 * fit.cv_results.penalty)
    assert fit.cv_results.n_active[0] == 0
    assert fit.cv_results.mean_error[1] != pytest.approx(fit.cv_results.mean_error[0], rel=1e-9) or (
        fit.cv_results.n_active[1] > 0
    )


def test_an_empty_selection_is_an_answer():
    X = np.random.default_rng(0).normal(size=(50, 5))
    y = np.random.default_rng(1).normal(size=50)
    y -= X @ np.linalg.lstsq(X - X.mean(axis=0), y)[0]
    fit = stg.lasso_cv(X, y)
    assert fit.variables == [] and "no variable is selected" in repr(fit)
    assert_allclose(fit.predict(X[:2]), y.mean())
    result = stg.infer(fit)
    assert len(result) == 0 and "no variable is selected" in repr(result)


@pytest.mark.parametrize("cv", [4, GroupKFold(4)])
def test_folds_keep_clusters_together(cv):
    X, y = problem(6, 60, 4)
    clusters = np.random.default_rng(0).integers(15, size=60)
    y[7] = np.nan
    fit = stg.lasso_cv(X, y, cv=cv, clusters=clusters, missing="drop")
    assert sorted(np.concatenate([held for _, held in fit.folds])) == [i for i in range(60) if i != 7]
    assert not any(set(clusters[own]) & set(clusters[held]) for own, held in fit.folds)


def test_labels_pairs_and_seeds_describe_folds():
    X, y = problem(7)
    first = stg.lasso_cv(X, y, cv=3, rng=5)
    labels = np.empty(30, dtype=object)
    for label, (_, held) in zip("abc", first.folds, strict=True):
        labels[held] = label
    for cv in (labels, pd.Series(labels), list(labels), first.folds, iter(first.folds), 3):
        pd.testing.assert_frame_equal(stg.lasso_cv(X, y, cv=cv, rng=5).cv_results, first.cv_results)
    assert not np.array_equal(stg.lasso_cv(X, y, cv=3).folds[0][1], first.folds[0][1])


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_a_family_finds_a_strong_effect_and_reports_a_deviance(family):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 6))
    rate = np.exp(0.8 * X[:, 2])
    y = {
        "binomial": rng.random(400) < rate / (1 + rate),
        "poisson": rng.poisson(rate),
        "cox": np.column_stack([rng.exponential(1 / rate), rng.random(400) < 0.8]),
    }[family]
    fit = stg.lasso_cv(X, y, family=family, rule="1se")
    assert fit.variables == [2] and "deviance" in fit.plot().get_ylabel()
    result = stg.infer(fit, confidence_level=0.999)
    assert result.ci_low[0] < 0.8 < result.ci_high[0]
    if family == "binomial":
        assert fit.cv_results.mean_error[0] == pytest.approx(2 * np.log(2), rel=0.03)


def test_an_offset_is_subtracted():
    X, y = problem(8)
    pd.testing.assert_frame_equal(
        stg.lasso_cv(X, y + X[:, 3], offset=X[:, 3]).cv_results, stg.lasso_cv(X, y).cv_results
    )


def test_the_plot_marks_the_chosen_penalty():
    fit = stg.lasso_cv(*problem(9), rule="1se")
    ax = fit.plot()
    assert_allclose(ax.lines[0].get_ydata(), fit.cv_results.mean_error)
    assert_allclose(ax.lines[-1].get_xdata(), fit.penalty)


def test_a_winner_at_the_end_of_the_grid_is_pointed_out():
    X, y = stg.load_diabetes()
    assert "smallest penalty of the grid won" in repr(stg.lasso_cv(X, y, penalties=[500, 400]))
    assert "largest penalty" in repr(stg.lasso_cv(*problem(0, 30, 25), penalties=[0.1, 0.001]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cv": 1}, "cv must be"),
        ({"cv": 2.5}, "cv must be"),
        ({"cv": "fold"}, "a label for each row"),
        ({"cv": KFold}, "such as KFold"),
        ({"cv": 31}, "there are 30 rows"),
        ({"cv": 4, "clusters": np.arange(30) % 3}, "there are 3 clusters"),
        ({"cv": KFold(3), "clusters": np.arange(30) % 5}, "splits a cluster"),
        ({"cv": StratifiedKFold(3)}, "must not depend on y"),
        ({"cv": GroupKFold(3)}, "needs clusters"),
        ({"cv": np.zeros(30)}, "1 fold"),
        ({"cv": np.arange(29) % 3}, "each of the 30 rows"),
        ({"cv": [None, *"ab" * 14, "a"]}, "missing"),
        ({"cv": [0] + [1] * 29}, "fits 1 row"),
        ({"cv": [([0, 1, 2], [2, 3])] * 2}, "uses a row twice"),
        ({"cv": [([0, 1, 2], [30])] * 2}, "from 0 to 29"),
        ({"penalties": 100}, "list of the penalties"),
        ({"penalties": [1, 0]}, "above 0"),
        ({"penalties": [1, np.nan]}, "penalties"),
        ({"rule": "max"}, "rule"),
        ({"penalty_factor": np.zeros(8)}, "penalty_factor"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stg.lasso_cv(*problem(0), **options)


def test_it_needs_the_rows():
    with pytest.raises(ValueError, match="lasso_cv needs the rows"):
        stg.lasso_cv(stg.MasterStatistic.from_data(*problem(0)))
