"""The lasso on a true likelihood, its refit, and the forms in which people hold their outcomes."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.datasets import load_breast_cancer, load_iris
from statsmodels.duration.hazard_regression import PHReg
from support import assert_same
from support.project import REFERENCE
from support.shell import assert_prints, shell_in

import selective_tg as stg

DATA = pd.read_csv(REFERENCE / "families.csv")
X, N = DATA.filter(like="x"), len(DATA)
Y = {"gaussian": DATA.y, "binomial": DATA.case, "poisson": DATA["count"], "cox": (DATA.time, DATA.event)}
START, STRATA = DATA.time * np.random.default_rng(0).uniform(0, 0.7, N), np.arange(N) % 3
quiet = pytest.mark.filterwarnings("ignore::selective_tg.SelectiveWarning")


@pytest.mark.parametrize(
    "case", json.loads((REFERENCE / "models.json").read_text())["cv"], ids=lambda case: case["family"]
)
def test_it_agrees_with_glmnet(case):
    options = {"penalties": case["penalties"], "scale": "mean", "normalize": False, "cv": np.arange(N) % 5}
    fit = stg.lasso_cv(X, Y[case["family"]], family=case["family"], refit=True, **options)
    result = stg.infer(fit)
    assert fit.penalty / N == pytest.approx(case["penalty"]) and list(result.variable) == case["variables"]
    if case["mean_deviance"] is not None:  # the reference has none for Cox
        assert_allclose(fit.cv_results.mean_error, case["mean_deviance"], rtol=1e-5)
    assert_allclose([result.estimate, result.std_error], [case["refit"], case["std_error"]], rtol=1e-5)


@quiet
@pytest.mark.parametrize("method", ["lasso", "backward", "stepwise", "lar"])
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_analyze_reports_the_true_refit(family, method):
    result = stg.analyze(X, Y[family], family=family, method=method)
    columns = X[result.variable]
    if family == "cox":
        expected = PHReg(DATA.time, columns, DATA.event, ties="efron").fit().params
    else:
        model = sm.Logit if family == "binomial" else sm.Poisson
        expected = model(Y[family], sm.add_constant(columns)).fit(disp=0).params[1:]
    assert len(result) > 1
    assert_allclose(result.estimate, expected, rtol=1e-5)


@quiet
@pytest.mark.parametrize("method", ["lasso", "backward", "lar"])
@pytest.mark.parametrize("clusters", [None, np.arange(N) // 4, np.arange(N) * 2 // 3])
@pytest.mark.parametrize("family", Y)
def test_a_forced_column_gets_the_standard_error_that_it_has_when_selected(family, clusters, method):
    options = {"family": family, "clusters": clusters}
    result = stg.analyze(X, Y[family], method=method, adjust_for=["x2", "x7"], test_adjusted=True, **options)
    cov_type = "HC3" if clusters is None else "CR2" if clusters.max() < 99 else "cluster"
    columns = X[result.variable]  # least squares takes its residuals from all columns, so it is only near
    everything = stg.stepwise(columns, Y[family], criterion=1 - 1e-9, **options)
    expected = stg.infer(everything, cov_type=cov_type, interval="hybrid").to_frame().set_index("variable")
    assert list(result.variable[-2:]) == ["x2", "x7"]
    assert_allclose(result.estimate, expected.estimate[result.variable], rtol=1e-5)
    assert_allclose(result.std_error, expected.std_error[result.variable], rtol=0.1 if family == "gaussian" else 1e-4)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("strata", [None, STRATA])
def test_strata_and_late_entry_agree_with_phreg(late, strata):
    time = np.ceil(DATA.time * 20) / 20
    fit = stg.stepwise(X, (START, time, DATA.event)[1 - late :], family="cox", strata=strata)
    result = stg.infer(fit, interval="hybrid")
    theirs = PHReg(time, X[fit.variables], DATA.event, entry=START if late else None, strata=strata, ties="efron").fit()
    assert_allclose([result.estimate, result.std_error], [theirs.params, theirs.bse], rtol=1e-5)


def test_splitting_each_subject_in_two_changes_nothing():
    parts = [X.assign(start=0.0, stop=START, event=0), X.assign(start=START, stop=DATA.time, event=DATA.event)]
    long = pd.concat(parts).reset_index(names="who")
    result = stg.analyze(long, ("start", "stop", "event"), family="cox", clusters="who", method="backward")
    whole = stg.analyze(X, Y["cox"], family="cox", clusters=np.arange(N), method="backward")
    assert_same(result, whole, 0.01, ["estimate", "std_error"])


def test_the_forms_of_scikit_survival_and_lifelines():
    records = np.rec.fromarrays([DATA.event == 1, DATA.time], names=["died", "days"])
    expected = stg.lasso_at(X, Y["cox"], 5.0, family="cox").coef()
    for data in [
        (X, np.asarray(records)),
        (X, DATA[["time", "event"]]),
        (X.join(DATA[["time", "event"]]), ("time", "event")),
    ]:
        assert_allclose(stg.lasso_at(*data, 5.0, family="cox").coef(), expected)


@quiet
@pytest.mark.parametrize("method", ["lasso", "backward", "lar"])
@pytest.mark.parametrize("family", Y)
def test_frequencies_give_what_the_expanded_rows_give(family, method):
    rows = np.arange(N).repeat(counts := np.arange(N) % 3)
    y = tuple(part.to_numpy()[rows] for part in Y[family]) if family == "cox" else Y[family].to_numpy()[rows]
    result = stg.analyze(X, Y[family], family=family, frequencies=counts, method=method)
    expected = stg.analyze(X.iloc[rows].reset_index(drop=True), y, family=family, method=method)
    assert_same(result, expected, 1e-5, ["estimate", "std_error"])
    assert_same(result, expected, 0.02, ["ci_low", "ci_high"])


@quiet
@pytest.mark.parametrize("method", ["lasso", "backward", "stepwise"])
@pytest.mark.parametrize("family", Y)
def test_survey_weights_have_no_scale(family, method):
    weights = np.random.default_rng(0).lognormal(0, 0.5, N)
    assert_same(
        *(stg.analyze(X, Y[family], family=family, weights=weights * s, method=method) for s in (1e-3, 5e3)), 1e-4
    )


def test_infer_cautions_about_survey_weights():
    path = stg.lar(X, DATA.case, steps=2, family="binomial", weights=np.linspace(900, 5000, N))
    assert "survey weights" in str(stg.infer(path)) and "survey weights" not in str(stg.infer(path, cov_type="HC3"))


def test_a_table_of_counts_given_as_weights_points_to_frequencies():
    with pytest.warns(stg.SelectiveWarning, match="frequencies"):
        stg.analyze(X.iloc[:, :3] > 0, DATA.case, family="binomial", weights=1 + STRATA)


def test_successes_and_failures():
    hits = np.random.default_rng(0).binomial(12, expit(X.x1))
    expected = stg.analyze(X, hits / 12, family="binomial", weights=np.full(N, 12))
    assert_same(stg.analyze(X.assign(yes=hits, no=12 - hits), ("yes", "no"), family="binomial"), expected)


@quiet
def test_strong_predictors_are_found_and_the_approximation_warns():
    flowers, cancer = load_iris(as_frame=True).frame[50:], load_breast_cancer(as_frame=True).frame
    assert "petal width (cm)" in stg.analyze(flowers, "target", family="binomial").variable
    assert len(stg.lasso_cv(cancer, "target", family="binomial", refit=True).variables) > 5
    with pytest.warns(stg.SelectiveWarning, match="lost the signal"):
        stg.lasso_cv(flowers, "target", family="binomial")


@quiet
def test_a_separating_level_gets_firths_penalty_and_wide_data_work():
    result = stg.analyze(X.assign(rare=(DATA.case == 1) & (DATA.case.cumsum() <= 12)), DATA.case, family="binomial")
    assert "Firth's penalty, because the values of 'rare'" in result.describe() and abs(result.estimate).max() < 6
    wide = np.random.default_rng(0).normal(size=(80, 120))
    assert 0 in stg.analyze(wide, wide[:, 0] + 0.3 * wide[::-1, 1] > 0, family="binomial", rule="strict").variable


def test_errors_name_their_cause():
    with pytest.raises(ValueError, match="number 3 in"):
        stg.analyze(X, np.arange(N) < 3, family="binomial")
    with pytest.raises(ValueError, match=r"offset.*log"):
        stg.analyze(X, DATA["count"], family="poisson", offset=np.linspace(10, 280, N))


@quiet
def test_few_overdispersed_counts_cover():
    rng, covered = np.random.default_rng(0), []
    for _ in range(60):
        result = stg.analyze(
            rng.normal(size=(50, 6)), rng.negative_binomial(2, 2 / 22, 50), family="poisson", confidence_level=0.9
        )
        covered += list((result.ci_low <= 0) & (result.ci_high >= 0))
    assert np.mean(covered) > 0.9 - 3 * (0.09 / len(covered)) ** 0.5


def test_a_mixed_models_variance_is_no_coefficient():
    model = sm.MixedLM(DATA.y + STRATA, sm.add_constant(X), np.arange(N) % 15).fit()
    with pytest.warns(stg.SelectiveWarning, match="Group Var"):
        assert stg.MasterStatistic.from_estimates(model.params, model.cov_params()).names == ["const", *X]


def test_the_strict_penalty_is_that_of_the_formula():
    fit = stg.lasso_cv(X, DATA.y, rule="strict")
    sigma = stg.infer(stg.lar(X, DATA.y, steps=1), sigma="cv", rng=0).sigma
    assert fit.penalty == pytest.approx(sigma * (2 * np.log(9)) ** 0.5, rel=0.02)
    assert set(fit.variables) == set(stg.lasso_at(X, DATA.y, fit.penalty, normalize=True).variables)


def test_group_splitters_give_their_own_folds():
    from sklearn.model_selection import GroupKFold, GroupShuffleSplit

    groups = np.random.default_rng(0).permutation(np.arange(N) // 3)
    for cv in (GroupKFold(3), GroupShuffleSplit(3, random_state=0)):
        ours = stg.lasso_cv(X, DATA.y, cv=cv, clusters=groups).folds
        assert [list(fold[1]) for fold in ours] == [list(fold[1]) for fold in cv.split(X, None, groups)]


@quiet
def test_the_command_line(tmp_path, monkeypatch, capsys):
    frame = DATA.assign(start=START, ward=STRATA, times=1 + STRATA, misses=3 + STRATA)
    run, columns = shell_in(tmp_path, monkeypatch, capsys, frame), f"data.csv --columns {','.join(X)} --response"
    cox = {"family": "cox", "strata": STRATA, "frequencies": frame.times, "adjust_for": "x1", "test_adjusted": True}
    for line, expected in {
        "time --family cox --event event --entry start --strata ward --frequencies times --auto --adjust-for x1 "
        "--test-adjusted": stg.analyze(X, (START, *Y["cox"]), **cox),
        "count --family binomial --failures misses --auto --rule strict":
            stg.analyze(X, (DATA["count"], frame.misses), family="binomial", rule="strict"),
        "case --family binomial --penalty cv --refit --cov-type HC2":
            stg.infer(stg.lasso_cv(X, DATA.case, family="binomial", refit=True), cov_type="HC2"),
        "y --method both --criterion 0.05,0.1 --screen 0.5 --start empty --interval hybrid":
            stg.infer(stg.stepwise(X, DATA.y, direction="both", criterion=(0.05, 0.1), screen=0.5, start="empty"),
                interval="hybrid"),
    }.items():  # fmt: skip
        assert_prints(run, f"{columns} {line}", expected.to_frame(), 1e-4)
