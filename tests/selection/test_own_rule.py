"""`select_by` against the exact walks, with scikit-learn's objects, and with rules that misbehave."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_selection import RFE, SelectFromModel, SelectKBest, f_classif, f_regression
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from support import problem

import selective_tg as stg

X, y = stg.load_diabetes()
EXACT = {
    "lasso_at": lambda X, y: stg.lasso_at(X, y, 1.2, normalize=True),
    "stepwise": lambda X, y: stg.forward_stepwise(X, y, steps=2),
}


@pytest.mark.parametrize("interval", ["hybrid", "conditional"])
@pytest.mark.parametrize("name", EXACT)
def test_the_search_finds_the_exact_intervals(name, interval):
    for seed in range(3):
        X, y = problem(seed, 60, 6)
        options = {"sigma": 1.0, "interval": interval, "condition": "model", "target": "final"}
        found = stg.infer(stg.select_by(lambda X, y: EXACT[name](X, y).variables, X, y), **options).to_frame()
        exact = stg.infer(EXACT[name](X, y), **options).to_frame().sort_values("variable", ignore_index=True)
        # A path knows the size of its model, so its hybrid bound is a little smaller.
        room = 0.02 if (name, interval) != ("stepwise", "hybrid") else 0.6
        for end in ("ci_low", "ci_high"):
            assert (abs(found[end] - exact[end]) < room * exact.std_error).all()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (SelectKBest(f_regression, k=2), ["bmi", "s5"]),
        (make_pipeline(StandardScaler(), Lasso(20.0)), ["bmi", "bp", "s5"]),
        (make_pipeline(SelectKBest(f_regression, k=3), RFE(LinearRegression(), n_features_to_select=2)), ["bmi", "s5"]),
        (make_pipeline(SelectKBest(f_regression, k=1), RandomForestRegressor(1)), ["bmi"]),
        (lambda X, y: X.corrwith(y) > 0.5, ["bmi", "s5"]),
        (lambda X, y: (X.corrwith(y) > 0.5).to_numpy(), ["bmi", "s5"]),
        (lambda X, y: np.array([8, 2]), ["bmi", "s5"]),
        (lambda X, y: {"bmi"}, ["bmi"]),
        (lambda X, y: [], []),
    ],
)
def test_forms_of_rule_and_answer(rule, expected):
    fit = stg.select_by(rule, X, y)
    assert fit.variables == expected
    assert_allclose(
        fit.predict(X), LinearRegression().fit(X[expected].assign(one=1), y).predict(X[expected].assign(one=1))
    )


def test_the_rule_sees_the_users_table_and_cannot_change_ours():
    frame = X.assign(site=np.tile(list("ab"), 221), y=y).set_axis(y.index + 7)
    frame.loc[9, "bp"] = np.nan

    def scribbling(X, y):
        pd.testing.assert_frame_equal(X.iloc[:, :10], frame.dropna().iloc[:, :10].astype(float))
        assert set(X["site[b]"]) == {0, 1}
        X.iloc[:], y.iloc[:] = 0.0, 0.0
        return ["site", "bmi"]

    result = stg.infer(stg.select_by(scribbling, frame, "y", missing="drop"), interval="hybrid")
    assert list(result.variable) == ["bmi", "site[b]"] and np.isinf([result.trunc_low, result.trunc_high]).all()


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda X, y: None, "must return names"),
        (lambda X, y: ["bim"], "did you mean 'bmi'"),
        (lambda X, y: [True, False], "mask of length 2"),
        (lambda X, y: [0, 1, 1, 0, 0, 0, 0, 0, 0, 0], "different positions"),
        (RandomForestRegressor(2), "SelectFromModel"),
        (Lasso, "must be a function"),
        (make_pipeline(PolynomialFeatures(), SelectKBest(f_regression, k=2)), "not a column of X"),
        (SelectFromModel(RandomForestRegressor(1, max_features=1), threshold="median"), "fix its seed"),
    ],
)
def test_bad_rules(rule, message):
    with pytest.raises((TypeError, ValueError), match=message):
        stg.infer(stg.select_by(rule, X, y))


def test_a_failure_on_the_line_is_not_another_model():
    def fussy(X, response):
        assert abs(response - y).max() < 20
        return ["bmi"]

    with pytest.raises(ValueError, match=r"failed [-+][\d.]+ standard errors along the line of 'bmi'"):
        stg.infer(stg.select_by(fussy, X, y))


@pytest.mark.parametrize("rule", [SelectKBest(f_classif, k=2), RFE(LogisticRegression(max_iter=5000), step=5)])
def test_a_rule_for_classes_names_the_way_on(rule):
    with pytest.raises(ValueError, match=r"any real response.*f_regression.*randomize"):
        stg.select_by(rule, X / X.std(), y > 200, family="binomial")


def test_with_a_family_the_search_agrees_with_the_built_in_steps():
    X, y = problem(1, 150, 4)
    y = 1.0 * (y > np.median(y))

    def backward(X, y):
        """By AIC, on the likelihood of any real response."""

        def aic(columns):
            A, b = np.c_[np.ones(len(y)), X[:, columns]], np.zeros(len(columns) + 1)
            for _ in range(12):
                mean = 1 / (1 + np.exp(-(A @ b).clip(-30, 30)))
                b += np.linalg.lstsq(A.T * (mean * (1 - mean)) @ A, (y - mean) @ A, rcond=None)[0]
            return 2 * (np.logaddexp(0, A @ b) - y * (A @ b)).sum() + 2 * len(columns)

        kept = list(range(X.shape[1]))
        while kept and aic(best := min(([j for j in kept if j != gone] for gone in kept), key=aic)) < aic(kept):
            kept = best
        return kept

    fits = stg.select_by(backward, X, y, family="binomial"), stg.stepwise(X, y, family="binomial")
    theirs, ours = (stg.infer(fit, cov_type="HC3", interval="hybrid") for fit in fits)
    assert len(ours) and list(ours.variable) == list(theirs.variable)
    assert_allclose(
        [ours.ci_low, ours.ci_high] / ours.std_error, [theirs.ci_low, theirs.ci_high] / ours.std_error, atol=0.02
    )


def test_analyze_takes_a_rule():
    result = stg.analyze(X, y, method=SelectKBest(f_regression, k=2))
    assert list(result.variable) == ["bmi", "s5"] and "SelectKBest" in result.describe()
