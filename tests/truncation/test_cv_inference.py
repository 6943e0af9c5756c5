"""The sets after `lasso_cv` and `lasso_at`, against selecting again at points of each line."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import KFold
from support import assert_same, contrast, problem

import selective_tg as stg
from selective_tg.truncation import cv_line

TIGHT = {"tol": 1e-13, "max_iter": 1_000_000}


def assert_sets(result, rows, direction, same, spread=7):
    """`same(row, shift)` is whether y + shift selects the same. Try just inside and outside each end, and between."""
    checked = 0
    for row in rows:
        pieces, estimate, unit = result.truncation[row], result.estimate[row], result.std_error[row]
        ends = pieces[abs(pieces - estimate) < 300 * unit]
        points = [*(ends - 1e-5 * unit), *(ends + 1e-5 * unit), *(estimate + unit * np.linspace(-15, 15, spread))]
        for t in points:
            assert same(row, (t - estimate) * direction(row)) == ((pieces[:, 0] <= t) & (t <= pieces[:, 1])).any()
        checked += len(ends)
    assert checked


def along(v, c=None):
    """The direction c, or v itself, at the length that raises v'y by 1."""
    return (v if c is None else c) / (v @ (v if c is None else c))


@pytest.mark.parametrize("rule", ["min", "1se"])
def test_the_sets_agree_with_rerunning_scikit_learn(rule):
    X, y = problem(1, 60, 5, shared=0.5)
    y += 0.5 * X[:, 0] - 0.3 * X[:, 1]
    alphas = np.geomspace(2, 0.01, 12)

    def selected(y):
        errors = LassoCV(alphas=alphas, cv=4, **TIGHT).fit(X, y).mse_path_
        means = errors.mean(axis=1)
        margin = errors[means.argmin()].std(ddof=1) / 2 * (rule == "1se")
        return Lasso(alphas[means <= means.min() + margin].max(), **TIGHT).fit(X, y).coef_.nonzero()[0].tolist()

    fit = stg.lasso_cv(X, y, cv=KFold(4), penalties=alphas, scale="mean", normalize=False, rule=rule)
    assert_sets(
        stg.infer(fit, sigma=1.0),
        range(len(fit.variables)),
        lambda row: along(contrast(X, fit.variables, fit.variables[row])),
        lambda _, shift: selected(y + shift) == fit.variables,
    )


OPTIONS = [
    {},
    {"rule": "1se"},
    {"normalize": False, "intercept": False},
    {"l1_ratio": 0.5},
    {"positive": True},
    {"penalty_factor": [1, 1, 0, 3, 0.5, 1], "rule": "1se"},
    {"penalty_factor": [1, 1, 0, 3, 0.5, 1], "positive": True, "l1_ratio": 0.8},
    {"adjust_for": [5]},
    {"weights": np.linspace(0.3, 3, 50), "rule": "1se"},
]


def weighted_contrast(X, columns, variable, options):
    root, intercept = np.sqrt(options.get("weights", np.ones(len(X)))), options.get("intercept", True)
    model = np.column_stack([X[:, [*columns, *options.get("adjust_for", [])]], np.ones((len(X), int(intercept)))])
    v = np.linalg.pinv(model * root[:, None])[columns.index(variable)] * root
    return along(v, v / root**2)


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: " ".join(options))
@pytest.mark.parametrize("target", ["final", "full"])
@pytest.mark.parametrize("cross_validated", [True, False])
def test_the_sets_agree_with_selecting_again(options, target, cross_validated):
    X, y = problem(11, 50, 6, shared=0.6)
    y += 0.3 * X[:, 0]

    def select(y):
        if cross_validated:
            return stg.lasso_cv(X, y, cv=3, **options)
        return stg.lasso_at(X, y, 1.0, **{"normalize": True} | {k: v for k, v in options.items() if k != "rule"})

    chosen = (fit := select(y)).variables
    model = chosen if target == "final" else [j for j in range(6) if j not in options.get("adjust_for", [])]

    def same(row, shift):
        again = select(y + shift).variables
        return again == chosen if target == "final" else chosen[row] in again

    result = stg.infer(fit, sigma=1.0, target=target, condition="model")
    assert_sets(result, {0, len(chosen) - 1}, lambda row: weighted_contrast(X, model, chosen[row], options), same, 5)


def test_the_sets_with_more_columns_than_rows():
    X, y = problem(3, 24, 50, shared=0.3)
    y += X[:, 0] - X[:, 1]
    fit = stg.lasso_cv(X, y, cv=4)
    result, grid = stg.infer(fit, sigma=1.0), fit.procedure.penalties(100.0)
    assert "taken as fixed" in repr(result)
    assert_sets(
        result,
        [0, 1],
        lambda row: along(contrast(X, fit.variables, fit.variables[row])),
        lambda _, shift: stg.lasso_cv(X, y + shift, cv=4, penalties=grid).variables == fit.variables,
    )


@pytest.mark.parametrize("cov_type", ["HC0", "cluster"])
@pytest.mark.parametrize("rule", ["min", "1se"])
def test_the_sets_on_lines_that_leave_the_span_of_the_columns(cov_type, rule):
    X, y = problem(5, 120, 5, shared=0.5)
    clusters = np.arange(120) // 2 if cov_type == "cluster" else np.arange(120)
    options = {"cv": 4, "penalties": np.geomspace(30, 0.03, 20), "clusters": clusters, "rule": rule, "adjust_for": [4]}
    fit, full = stg.lasso_cv(X, y, **options), np.column_stack([X, np.ones(120)])
    e = y - full @ np.linalg.lstsq(full, y)[0]

    def direction(row):
        v = contrast(X, [*fit.variables, 4], fit.variables[row])
        return along(v, e * np.bincount(clusters, e * v)[clusters])

    def same(_, shift):
        return stg.lasso_cv(X, y + shift, **options).variables == fit.variables

    options["clusters"] = clusters if cov_type == "cluster" else None
    fit = stg.lasso_cv(X, y, **options)
    assert_sets(stg.infer(fit, cov_type=cov_type), [0, len(fit.variables) - 1], direction, same)


def test_the_sets_of_given_contrasts():
    X, y = problem(6, 40, 5)
    vectors, grid = np.random.default_rng(0).normal(size=(2, 40)) + X[:, :2].T, np.geomspace(20, 0.1, 12)
    fit = stg.lasso_cv(X, y, cv=4, penalties=grid)
    assert_sets(
        stg.infer(fit, sigma=1.0, contrasts=vectors),
        [0, 1],
        lambda row: along(vectors[row]),
        lambda _, shift: stg.lasso_cv(X, y + shift, cv=4, penalties=grid).variables == fit.variables,
    )


def test_the_sets_when_a_fold_has_several_solutions():
    """The baseline level occurs only in the first fold, so in its other rows the four dummies add up to 1."""
    rng = np.random.default_rng(0)
    level = np.array([0, 0, *(1 + np.arange(38) % 4)])
    X = np.column_stack([np.eye(5)[level][:, 1:], rng.normal(size=40)])
    y = X @ [1.5, 1, -1, -1.5, 0.5] + rng.normal(size=40)
    fit = stg.lasso_cv(X, y, cv=KFold(4), normalize=False)
    assert_sets(
        stg.infer(fit, sigma=1.0),
        range(len(fit.variables)),
        lambda row: along(contrast(X, fit.variables, fit.variables[row])),
        lambda _, shift: stg.lasso_cv(X, y + shift, cv=KFold(4), normalize=False).variables == fit.variables,
    )


@pytest.mark.parametrize("seed", range(6))
def test_walking_further_changes_no_result(seed, monkeypatch):
    X, y = problem(seed, 50, 8)
    fit = stg.lasso_cv(X, y + seed * X[:, 0], cv=4)
    monkeypatch.setattr(cv_line, "SMALL_WORK", 0)
    short = stg.infer(fit, sigma=1.0, confidence_level=0.999)
    monkeypatch.setattr(cv_line, "FIRST_REACH", 1e6)
    long = stg.infer(fit, sigma=1.0, confidence_level=0.999)
    assert_same(short, long, rtol=1e-6, columns=["p_value", "p_two_sided", "ci_low", "ci_high"])
    for distance in (-300, -30, 30, 300):
        value = short.estimate + distance * short.std_error
        assert_allclose(short.pivot(value), long.pivot(value), atol=1e-7)


def test_a_grid_of_one_penalty_is_the_lasso_at_that_penalty():
    X, y = problem(2)
    fixed = stg.infer(stg.lasso_at(X, y, 0.8, normalize=True), sigma=1.0, condition="model")
    result = stg.infer(stg.lasso_cv(X, y, penalties=[0.8]), sigma=1.0)
    assert_same(result, fixed, columns=["p_value", "p_two_sided", "ci_low", "ci_high"])


def test_the_full_target_has_the_closed_form_of_liu_markovic_and_tibshirani():
    X, y = problem(4, 40, 6)
    X, y = X - X.mean(axis=0), y - y.mean()
    fit = stg.lasso_at(X, y, 6.0)
    for j, pieces in zip(fit.variables, stg.infer(fit, sigma=1.0, target="full").truncation, strict=True):
        v, others = np.linalg.pinv(X)[j], np.delete(X, j, axis=1)
        rest = y - v * (v @ y) / (v @ v)
        pull = X[:, j] @ (rest - Lasso(6.0 / 40, **TIGHT).fit(others, rest).predict(others))
        assert_allclose(pieces, [[-np.inf, v @ v * (-6 - pull)], [v @ v * (6 - pull), np.inf]], rtol=1e-7)


@pytest.mark.parametrize("seed", [19, 59, 139])
def test_the_walk_at_one_penalty_passes_through_ties(seed):
    """With columns of 0 and 1, and whole numbers for y and the penalty, several moves fall at one point."""
    rng = np.random.default_rng(seed)
    X = rng.integers(0, 2, (24, 6)).astype(float)
    y, v = np.round(X[:, :3] @ [2, -2, 1] + rng.normal(size=24)), rng.integers(-1, 2, 24).astype(float)
    fit = stg.lasso_at(X, y, 2.0)
    assert_sets(
        stg.infer(fit, sigma=1.0, condition="model", contrasts=v),
        [0],
        lambda _: along(v),
        lambda _, shift: stg.lasso_at(X, y + shift, 2.0).variables == fit.variables,
    )


def test_the_ends_are_accurate_beside_a_near_copy():
    X, y = problem(0, 40, 5)
    rng = np.random.default_rng(1)
    X[:, 1], v = X[:, 0] + 1e-5 * rng.normal(size=40), rng.normal(size=40)
    fit = stg.lasso_at(X, y, 1.0)
    assert_sets(
        stg.infer(fit, sigma=1.0, condition="model", contrasts=v),
        [0],
        lambda _: along(v),
        lambda _, shift: stg.lasso_at(X, y + shift, 1.0).variables == fit.variables,
    )


def test_after_randomize_the_sets_are_those_of_the_noisy_response():
    X, y = problem(11, 50, 6)
    noisy = stg.randomize(X, y + X[:, 0], rng=0, sigma=1.0)
    result, plain = stg.infer(stg.lasso_cv(noisy, cv=3)), stg.infer(stg.lasso_cv(X, noisy.y, cv=3), sigma=1.25**0.5)
    assert len(result)
    for ours, theirs in zip(result.truncation, plain.truncation, strict=True):
        assert_allclose(ours, theirs, rtol=1e-6)


def test_the_header_says_when_the_grid_is_taken_as_fixed():
    X, y = stg.load_diabetes()
    fit = stg.lasso_cv(X, y, rule="1se", cv=3)
    assert "taken as fixed" not in repr(stg.infer(fit, sigma=54.0))
    assert "taken as fixed" in repr(stg.infer(fit, cov_type="HC3"))


@pytest.mark.parametrize("condition", ["path", "classic", "signs"])
def test_other_conditionings_are_refused(condition):
    with pytest.raises(ValueError, match="lasso_cv"):
        stg.infer(stg.lasso_cv(*problem(0)), condition=condition)


@pytest.mark.filterwarnings("ignore::selective_tg.SelectiveWarning")
def test_intervals_cover_on_noise_and_those_at_a_fixed_penalty_do_not(monkeypatch):
    monkeypatch.setattr(cv_line, "SMALL_WORK", 0)  # the short walk, as for larger problems
    rng, covered = np.random.default_rng(0), []
    for _ in range(700):
        X, y = rng.normal(size=(100, 10)), rng.normal(size=100)
        if (fit := stg.lasso_cv(X, y, cv=5)).variables:
            fixed = stg.infer(stg.lasso_at(X, y, fit.penalty, normalize=True), sigma=1.0, condition="model")
            results = (stg.infer(fit, sigma=1.0), fixed)
            covered.append([len(fixed), *(((r.ci_low < 0) & (r.ci_high > 0)).sum() for r in results)])
    counts = pd.DataFrame(covered, columns=["all", "cv", "fixed"])
    excess = counts[["cv", "fixed"]].sub(0.9 * counts["all"], axis=0)  # the rows of one data set are not independent
    z = excess.mean() / excess.sem()
    assert abs(z["cv"]) < 3 < -z["fixed"]
