"""Double selection, against hdm and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import assert_same
from support.project import REFERENCE
from support.shell import assert_prints, shell_in

import selective_tg as stg

N = 400
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(N, 20))).add_prefix("x")
X["d"], X["arm"] = X.x0 + rng.normal(size=N), np.array(list("abc"))[np.digitize(X.x1 + rng.normal(size=N), [-0.5, 0.5])]
ETA = 0.4 * X.d + 0.7 * X.x2 + 0.3 * (X.arm == "c")
Y = {
    "gaussian": ETA + rng.normal(size=N),
    "binomial": 1 * (ETA + rng.logistic(size=N) > 0),
    "poisson": rng.poisson(np.exp(ETA)),
}


def test_it_keeps_hdms_controls_and_gives_its_estimate():
    growth = pd.read_csv(REFERENCE / "growth.csv")
    result = stg.treatment_effect(growth, "Outcome", "gdpsh465")
    assert set(result.controls) == {"bmp1l", "freetar", "hm65", "sf65", "lifee065", "humanf65", "pop6565"}
    assert_allclose(result.estimate, -0.05001, atol=5e-6)
    assert_allclose(stg.infer(result.selection, cov_type="HC0").std_error * (90 / 82) ** 0.5, 0.01579, atol=5e-6)


@pytest.mark.parametrize("family", Y)
def test_several_treatments_with_clusters_weights_and_forced_columns(family):
    weights, clusters = 1.0 + np.arange(N) % 2, np.arange(N) // 4
    result = stg.treatment_effect(
        X, Y[family], ["d", "arm"], family=family, weights=weights, clusters=clusters, adjust_for="x9"
    )
    assert list(result.variable) == ["d", "arm[b]", "arm[c]"] and {"x0", "x1", "x2"} <= set(result.controls)
    columns = sm.add_constant(pd.get_dummies(X[["d", "arm", "x9", *result.controls]], drop_first=True, dtype=float))
    model = {"gaussian": sm.families.Gaussian, "binomial": sm.families.Binomial, "poisson": sm.families.Poisson}[
        family
    ]()
    fit, names = sm.GLM(Y[family], columns, model, var_weights=weights).fit(tol=1e-12), ["d", "arm_b", "arm_c"]
    root = np.sqrt(weights * model.variance(fit.mu))
    robust = sm.OLS(fit.resid_pearson, columns.mul(root, axis=0)).fit(cov_type="cluster", cov_kwds={"groups": clusters})
    assert_allclose([result.estimate, result.std_error], [fit.params[names], robust.bse[names]], rtol=1e-5)
    for text in (" ".join(str(result).split()), result.describe(), result.to_latex()):
        assert "causal only if" in text and "naive" not in text.lower()
    assert ("Wei, Y." in result.describe()) == (family != "gaussian") and "McCloskey" not in result.describe()
    assert [text.get_text() for text in result.plot().get_legend().get_texts()] == ["interval", "estimate"]


@pytest.mark.parametrize("family", Y)
def test_frequencies_give_the_expanded_rows_and_weights_have_no_scale(family):
    counts, y = 1 + np.arange(N) % 3, np.asarray(Y[family])
    expanded = stg.treatment_effect(X.loc[X.index.repeat(counts)], y.repeat(counts), "d", family=family)
    assert_same(stg.treatment_effect(X, y, "d", family=family, frequencies=counts), expanded, 1e-5)
    assert_same(
        *(stg.treatment_effect(X, y, "d", family=family, weights=counts * size) for size in (0.01, 999.5)), 1e-5
    )


def test_few_clusters_get_their_own_degrees_of_freedom():
    assert 5 < stg.treatment_effect(X, Y["gaussian"], "d", clusters=np.arange(N) % 12).freedom[0] < 12


def test_it_covers_where_one_lasso_does_not():
    rng, covered = np.random.default_rng(1), []
    for _ in range(100):
        Z = rng.normal(size=(200, 30))
        Z[:, 0] = Z[:, 1:4].sum(axis=1) + 0.5 * Z[:, 0]
        y = 0.15 * Z[:, 1:4].sum(axis=1) + rng.normal(size=200)
        result = stg.treatment_effect(Z, y, 0, confidence_level=0.9)
        kept = [0, *stg.lasso_at(Z, y, 2.5, normalize=True, adjust_for=[0]).variables]
        low, high = sm.OLS(y, sm.add_constant(Z[:, kept])).fit().conf_int(0.1)[1]
        covered.append([result.ci_low[0] < 0 < result.ci_high[0], low < 0 < high])
    double, single = np.mean(covered, axis=0)
    assert double > 0.9 - 3 * 0.03 and single < 0.5


@pytest.mark.filterwarnings("ignore:set aside")
@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (X, {"treatment": None}, "must name"), (X, {"treatment": "ar"}, "did you mean 'arm'"),
        (X, {"adjust_for": "d"}, "both treatment and adjust_for"), (X, {"exclude": "d"}, "also told to use"),
        (X.assign(e=2 * X.d), {}, "copy of 'e'"), (X.assign(d=X.x3 + X.x4), {}, "determined by 'x3', 'x4'"),
        (X.assign(d=1), {}, "does not vary"), (X, {"family": "cox"}, "test_adjusted"),
    ],
)  # fmt: skip
def test_errors(frame, options, message):
    with pytest.raises(ValueError, match=message):
        stg.treatment_effect(frame, Y["gaussian"], **{"treatment": "d", **options})


def test_the_command_line(tmp_path, monkeypatch, capsys):
    run = shell_in(tmp_path, monkeypatch, capsys, X.assign(y=Y["binomial"]))
    expected = stg.treatment_effect(X, Y["binomial"], ["d", "arm"], family="binomial").to_frame()
    assert_prints(run, "data.csv --response y --treatment d arm --family binomial", expected, 1e-6)
    assert "odds ratio" in run("data.csv --response y --treatment d --family binomial --report out.html").out
    assert "does not apply with --treatment" in run("data.csv --response y --treatment d --method lar", 2).err


def trial():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"age": rng.normal(60, 10, 400), "bmi": rng.normal(27, 4, 400), "trt": rng.integers(0, 2, 400)}
    )
    return frame.assign(y=frame.age / 2 + frame.bmi + frame.trt * (0.3 * frame.age - 16) + 2 * rng.normal(size=400))


def test_a_term_made_from_the_treatment_is_no_control():
    frame = trial()
    wanted = sm.OLS(frame.y, sm.add_constant(frame[["trt", "age", "bmi"]])).fit().params["trt"]
    for data in [("y ~ trt * age + bmi", frame), (frame.assign(product=frame.trt * frame.age), "y")]:
        result = stg.treatment_effect(*data, "trt")
        np.testing.assert_allclose(result.estimate, wanted)
        assert "is no control" in str(result) and "2 of 2 candidate controls" in str(result)


def test_such_a_term_in_the_model_draws_a_caution():
    for options in [{"treatment": ["trt", "trt:age"]}, {"treatment": "trt", "adjust_for": "trt:age"}]:
        result = stg.treatment_effect("y ~ trt * age + bmi", trial(), **options)
        assert result.estimate[0] < -10 and "Caution: the model has 'trt:age'" in str(result)


def test_the_factors_of_a_treatment_that_is_an_interaction_are_controls():
    result = stg.treatment_effect("y ~ trt * age + bmi", trial(), "trt:age")
    assert {"trt", "age"} <= set(result.controls) and "no control" not in str(result)
