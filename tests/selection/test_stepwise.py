"""`stepwise` against R's `step`, loops that refit every model, and its own reruns."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from support import assert_same, contrast, moved, problem
from support.project import REFERENCE

import selective_tg as stg
from selective_tg.sklearn import SelectiveSelector

MODELS = json.loads((REFERENCE / "models.json").read_text())
FAMILIES, FACTORS, GROWTH = (pd.read_csv(REFERENCE / f"{name}.csv") for name in ("families", "factors", "growth"))
TABLES = {
    "stepwise": FAMILIES.filter(like="x"),
    "stepwise_factors": FACTORS.iloc[:, :6],
    "stepwise_growth": GROWTH.iloc[:, 1:16],
}
WHOLE = {"stepwise": FAMILIES, "stepwise_factors": FACTORS, "stepwise_growth": GROWTH}
CASES = [(name, case) for name in TABLES for case in MODELS[name]]


@pytest.mark.parametrize(
    ("name", "case"), CASES, ids=[f"{n}-{c['family']}-{c['direction']}-{c['criterion']}" for n, c in CASES]
)
def test_it_agrees_with_r(name, case):
    y = (FAMILIES.time, FAMILIES.event) if case["family"] == "cox" else WHOLE[name][case["response"]]
    fit = stg.stepwise(TABLES[name], y, **{key: case[key] for key in ("family", "direction", "criterion")})
    assert len(CASES) == 36 and sorted(fit.variables) == case["terms"]
    coef = fit.coef()[fit.coef() != 0].rename(lambda name: name.replace("[", "").replace("]", ""))
    assert coef.to_dict() == pytest.approx(case["coef"] or {}, rel=1e-5)


def by_refitting(X, y, family, direction, enter, stay, screen):
    def p_value(larger, smaller):
        big, small = (sm.GLM(y, np.c_[np.ones(len(y)), X[:, sorted(each)]], family).fit() for each in (larger, smaller))
        gain = small.deviance - big.deviance
        return (
            stats.f.sf(gain / big.scale, 1, big.df_resid)
            if isinstance(family, sm.families.Gaussian)
            else stats.chi2.sf(gain, 1)
        )

    candidates = {j for j in range(X.shape[1]) if p_value({j}, set()) <= (screen or 1)}
    kept = set(candidates) if direction == "backward" else set()
    while True:
        worst = max(((p_value(kept, kept - {j}), j) for j in kept if direction != "forward"), default=(0, 0))
        best = min(
            ((p_value(kept | {j}, kept), j) for j in candidates - kept if direction != "backward"), default=(1, 0)
        )
        if worst[0] <= stay and best[0] >= enter:
            return sorted(kept)
        kept ^= {worst[1] if worst[0] > stay else best[1]}


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize(
    ("direction", "criterion", "screen"), [("backward", 0.1, 0.3), ("forward", 0.2, None), ("both", (0.15, 0.25), 0.6)]
)
def test_p_values_give_what_a_loop_gives(family, direction, criterion, screen):
    for seed in range(4):
        X, y = problem(seed, 90, 6)
        y = {"gaussian": y, "binomial": 1.0 * (y > np.median(y)), "poisson": np.rint(abs(y))}[family]
        start = "empty" if direction == "both" else None
        fit = stg.stepwise(X, y, direction=direction, criterion=criterion, screen=screen, family=family, start=start)
        theirs = getattr(sm.families, family.capitalize())()
        assert fit.variables == by_refitting(X, y, theirs, direction, *np.broadcast_to(criterion, 2), screen)


@pytest.mark.parametrize("options", [{}, {"direction": "both", "criterion": "bic"}, {"criterion": 0.1, "screen": 0.5}])
def test_the_set_is_where_a_rerun_selects_the_same(options):
    X, y = problem(5, 60, 7)
    fit = stg.stepwise(X, y, **options)
    result = stg.infer(fit, sigma=1.0)
    assert len(result)
    for j, estimate, error, pieces in zip(
        fit.variables, result.estimate, result.std_error, result.truncation, strict=True
    ):
        for value in estimate + error * np.linspace(-6, 6, 25):
            again = stg.stepwise(X, moved(y, contrast(X, fit.variables, j), value), **options).variables
            assert (again == fit.variables) == any(low <= value <= high for low, high in pieces)


def test_robust_lines_agree_with_the_same_steps_given_as_a_rule():
    X, y = problem(2, 120, 5)
    data = {"adjust_for": [4], "weights": 1.0 + np.arange(120) % 3, "clusters": np.arange(120) // 3}
    own = stg.select_by(
        lambda X, y, sample_weight: stg.stepwise(X, y, adjust_for=[4], weights=sample_weight).variables, X, y, **data
    )
    ours, theirs = (
        stg.infer(fit, cov_type="CR2", interval="hybrid", test_adjusted=True)
        for fit in (stg.stepwise(X, y, **data), own)
    )
    assert len(ours) > 1
    assert_same(ours, theirs, rtol=0.01, columns=["estimate", "std_error", "ci_low", "ci_high"])


def test_a_summary_or_a_dask_frame_serves_as_the_rows_do():
    import dask.dataframe as dd

    rows = stg.stepwise(FACTORS, "y")
    assert_same(
        stg.infer(stg.stepwise(stg.MasterStatistic.from_data(FACTORS, "y")), pivot="t"),
        stg.infer(rows, pivot="t"),
        1e-5,
    )
    blocks = stg.stepwise(dd.from_pandas(FACTORS, 3), "y")
    assert_same(stg.infer(blocks, pivot="t"), stg.infer(rows, pivot="t"), 1e-5)
    # Without the rows, a robust line stays in the span of X, and AIC sees the residuals too. So the sets differ.
    robust = [stg.infer(fit, cov_type="HC3") for fit in (blocks, rows)]
    assert_same(*robust, columns=["estimate", "std_error"])
    assert_allclose(robust[0].p_value, robust[1].p_value, atol=0.03)
    assert {"site[b]", "site[c]", "site[d]"} <= set(stg.infer(pickle.loads(pickle.dumps(rows))).variable)


def test_estimates_are_stepped_by_their_wald_statistics():
    model = sm.Logit(FAMILIES.case, sm.add_constant(TABLES["stepwise"])).fit(disp=0)
    fit = stg.stepwise(
        stg.MasterStatistic.from_estimates(model.params, model.cov_params()), criterion=0.05, adjust_for="const"
    )
    assert_allclose(fit.to_frame().p_value[0], model.pvalues.drop("const").max(), rtol=1e-5)


def test_too_few_rows_point_to_the_ways_on():
    X, y = problem(0, 20, 30, shared=0)
    with pytest.raises(ValueError, match=r"screen.*forward.*lasso_cv"):
        stg.stepwise(X, y)
    assert len(stg.infer(stg.stepwise(X, y, screen=0.1), sigma=1.0, interval="hybrid"))
    assert len(stg.stepwise(X, y, direction="forward", steps=2).variables) == 2


@pytest.mark.parametrize(
    "options",
    [
        {"criterion": (0.05, 0.1)},
        {"direction": "both", "criterion": (0.2, 0.1)},
        {"start": "empty"},
        {"screen": 20},
        {"criterion": "cp"},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        stg.stepwise(FACTORS, "y", **options)


def test_a_column_that_others_span_is_named():
    X, y = stg.load_diabetes()
    fit = stg.stepwise(X.assign(total=X.bmi + X.bp), y)
    assert fit.variables == stg.stepwise(X, y).variables and "'total'" in repr(fit)


def test_the_front_ends_take_it():
    X, y = stg.load_diabetes()
    result = stg.analyze(X, y, method="backward")
    by_hand = stg.infer(stg.stepwise(X, y), cov_type="HC3", interval="hybrid", confidence_level=0.95)
    assert_allclose(result.ci_low, by_hand.ci_low)
    assert "backward elimination, by AIC" in result.describe() and "rerunning" in result.describe()
    assert list(SelectiveSelector("backward").fit(X, y).get_feature_names_out()) == list(result.variable)


@pytest.mark.parametrize(("family", "repetitions"), [("gaussian", 400), ("binomial", 150)])
def test_it_covers_on_noise_where_naive_intervals_do_not(family, repetitions):
    def columns(rng):
        return rng.normal(size=(150, 6))

    run = stg.simulate(columns, 0, method="backward", family=family, interval="hybrid", repetitions=repetitions, rng=0)
    (ours, naive), error = run.summary("statistic").coverage, run.summary("statistic").coverage_se.iloc[0]
    assert abs(ours - 0.9) < 3 * error and naive < 0.5
