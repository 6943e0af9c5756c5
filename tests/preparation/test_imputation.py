"""Selection after multiple imputation, against Rubin's rules worked by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import assert_same
from support.shell import assert_prints, shell_in

import selective_tg as stg
from selective_tg.preparation.normal_imputation import normal_draws

N = 300
rng = np.random.default_rng(0)
WHOLE = pd.DataFrame(rng.normal(size=(N, 3)), columns=list("abc")).assign(site=rng.choice(list("pqr"), N))
WHOLE["y"] = WHOLE.a + 0.6 * WHOLE.b + (WHOLE.site == "q") + rng.normal(size=N)
GAPPY = WHOLE.assign(a=WHOLE.a.mask(rng.random(N) < 0.3), site=WHOLE.site.mask(rng.random(N) < 0.15))


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_completed_frames_are_pooled_by_rubins_rules(family):
    y = WHOLE.y if family == "gaussian" else 1.0 * (WHOLE.y > 0)
    frames = [
        WHOLE.assign(a=GAPPY.a.fillna(pd.Series(rng.normal(size=N))), y=y).drop(columns="site") for _ in range(20)
    ]
    model = sm.families.Gaussian() if family == "gaussian" else sm.families.Binomial()
    estimates, covs = [], []
    for frame in frames:
        fit = sm.GLM(y, rows := sm.add_constant(frame[list("abc")]), model).fit(tol=1e-12)
        root = np.sqrt(model.variance(fit.mu))
        covs.append(sm.OLS(fit.resid_pearson, rows.mul(root, axis=0)).fit(cov_type="HC3").cov_params().iloc[1:, 1:])
        estimates.append(fit.params[1:])
    total = sum(covs) / 20 + 1.05 * pd.DataFrame(estimates).cov()
    master = stg.MasterStatistic.from_estimates(pd.DataFrame(estimates).mean(), total)
    result = stg.analyze(frames, "y", family=family, method="backward")
    assert_same(result, stg.analyze(master, method="backward"), 1e-4)
    assert ("odds ratio" in str(result)) == (family == "binomial")
    share = 1 - sum(covs).a.a / 20 / total.a.a
    assert f"{share:.0%} at most (a)" in " ".join(result.header) and "imputed 20 times" in " ".join(result.header)


@pytest.mark.parametrize("method", ["lasso", "backward", "forward", "both", "stepwise", "lar"])
def test_every_method_runs_with_a_factor_and_is_the_same_each_time(method):
    before = GAPPY.copy()
    result = stg.analyze(GAPPY, "y", missing="impute", method=method)
    assert {"a", "b"} <= set(result.variable) and {"site", "site[q]"} & set(result.variable)
    assert repr(result) == repr(stg.analyze(GAPPY, "y", missing="impute", method=method))
    assert (
        "300 rows" in result.header[0] and "missing at random" in result.describe() and "Rubin, D" in result.describe()
    )
    assert "refitted" not in result.describe()
    pd.testing.assert_frame_equal(GAPPY, before)


def test_the_response_is_never_filled_in():
    frame = GAPPY.assign(y=GAPPY.y.mask(GAPPY.index < 20))
    result = stg.analyze(frame, "y", missing="impute")
    assert_same(result, stg.analyze(GAPPY[20:], "y", missing="impute"), 1e-6)
    assert "20 rows with missing values dropped" in " ".join(result.header)


def test_without_gaps_nothing_is_imputed():
    assert repr(stg.analyze(WHOLE, "y", missing="impute")) == repr(stg.analyze(WHOLE, "y"))


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (
            np.random.default_rng(0).poisson(np.exp(WHOLE.a / 2 + WHOLE.b / 3 + (WHOLE.site == "q"))),
            {"family": "poisson", "offset": np.zeros(N)},
        ),
        ((np.exp(-WHOLE.y), np.arange(N) % 5 > 0), {"family": "cox", "strata": np.arange(N) % 2}),
        (WHOLE.y, {"weights": 1 + np.arange(N) % 3, "adjust_for": "site", "test_adjusted": True}),
    ],
)
def test_other_options_give_nearly_what_the_whole_table_gives(y, options):
    result, whole = (
        stg.analyze(frame.drop(columns="y"), y, missing="impute", method="backward", **options)
        .to_frame()
        .set_index("variable")
        for frame in (GAPPY, WHOLE)
    )
    rows = ["a", "b", "site[q]"]
    assert (abs(result.estimate[rows] - whole.estimate[rows]) < 3 * result.std_error[rows]).all()
    assert result.std_error["a"] > whole.std_error["a"]


def test_with_a_formula_and_from_the_command_line(tmp_path, monkeypatch, capsys):
    assert "a:b" in stg.analyze("I(y + a * b) ~ a * b + site", GAPPY.assign(a=WHOLE.a), missing="impute").variable
    run = shell_in(tmp_path, monkeypatch, capsys, GAPPY)
    assert "--missing impute" in run("data.csv --response y --auto", 1).err
    assert_prints(
        run, "data.csv --response y --auto --missing impute", stg.analyze(GAPPY, "y", missing="impute").to_frame(), 1e-5
    )
    assert "needs --auto" in run("data.csv --response y --missing impute", 2).err


def test_a_formula_keeps_the_observed_values_of_incomplete_rows():
    result = stg.analyze("y ~ a + b + c + site", GAPPY, missing="impute", method="backward")
    assert_same(result, stg.analyze(GAPPY, "y", missing="impute", method="backward"), 1e-6)


def test_a_formula_takes_the_response_and_the_weights_of_each_completed_frame():
    noise = np.random.default_rng(1)
    frames = [WHOLE.assign(y=WHOLE.y + noise.normal(size=N), w=noise.uniform(1, 2, N)) for _ in range(20)]
    result = stg.analyze("y ~ a + b + c + site", frames, weights="w", method="backward")
    assert_same(result, stg.analyze(frames, "y", weights="w", method="backward"), 1e-6)


def test_patterns_whose_sums_collide_are_told_apart():
    table = rng.normal(size=(60, 6))
    table[0, [1, 5]] = table[1, [2, 3]] = table[2, [0, 5]] = table[3, [1, 2]] = np.nan
    drawn = next(normal_draws(table, 1))
    assert np.isfinite(drawn).all() and (drawn == table)[~np.isnan(table)].all()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (GAPPY, {"clusters": np.arange(N) // 3}, "completed elsewhere"),
        (GAPPY, {"frequencies": np.full(N, 2)}, "frequencies"),
        (GAPPY, {"rule": "1se"}, "cannot take a rule"),
        (GAPPY, {"method": lambda X, y: [0]}, "cannot take a rule"),
        (GAPPY, {"adjust_for": rng.normal(size=N)}, "must name columns"),
        (GAPPY[:12], {}, "exclude"),
        (GAPPY.assign(y=WHOLE.b > 0), {"family": "binomial"}, "fit with all columns.*separation.*exclude"),
        ([WHOLE, WHOLE], {}, "need no"),
    ],
)
def test_what_is_not_supported_says_what_to_do(frame, options, message):
    with pytest.raises(ValueError, match=message):
        stg.analyze(frame, "y", missing="impute", **options)


def test_other_refusals():
    with pytest.raises(ValueError, match="differs from the first"):
        stg.analyze([WHOLE, WHOLE[1:]], "y")
    with pytest.raises(ValueError, match="only analyze"):
        stg.lasso_cv(GAPPY, "y", missing="impute")
    with pytest.raises(ValueError, match="cannot predict"):
        stg.analyze(GAPPY, "y", missing="impute").selection.predict(WHOLE)
    with pytest.warns(stg.SelectiveWarning, match=r"gaps in X column 'a'.*costs the most.*impute"):
        stg.analyze(GAPPY, "y", missing="drop")
    assert "2 completed tables are few" in " ".join(stg.analyze([WHOLE, WHOLE], "y").header)


def test_the_draws_have_the_posteriors_spread():
    """With half the values missing and nothing to predict them, Rubin's variance of a mean is that of the rest."""
    table = np.column_stack([np.where(np.arange(400) < 200, np.nan, rng.normal(size=400)), rng.normal(size=400)])
    draws = np.array([drawn[:, 0] for drawn in normal_draws(table, 400)])
    total = draws.var(axis=1).mean() / 400 + draws.mean(axis=1).var()
    assert_allclose(total, np.nanvar(table[:, 0]) / 200, rtol=3 * 0.5 * (2 / 400) ** 0.5)
