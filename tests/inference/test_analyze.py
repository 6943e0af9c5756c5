"""analyze is the calls that its docs name, and says in plain words what they were."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests
from support import assert_same

import selective_tg as stg

HYBRID = {"target": "final", "condition": "model", "interval": "hybrid", "confidence_level": 0.95}


def table(n=160, d=5, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, d)), columns=[f"x{j}" for j in range(d)])
    return frame.assign(y=frame.x0 - 0.6 * frame.x1 + rng.normal(size=n))


FRAME = table()
GROUPS = np.arange(160) // 4


@pytest.mark.parametrize(
    ("frame", "data", "errors", "words"),
    [
        (FRAME, {}, {"cov_type": "HC3"}, "unequal variances"),
        (FRAME, {"clusters": GROUPS}, {"cov_type": "CR2"}, "within clusters"),
        (FRAME, {"weights": 1 + GROUPS % 3, "adjust_for": ["x4"]}, {"cov_type": "HC3"}, "Adjusted for x4"),
        (table(40), {}, {"pivot": "t"}, "constant variance"),
        (table(40, 50), {}, {"sigma": "cv", "rng": 0}, "constant variance"),
    ],
    ids=["HC3", "clusters", "weights", "few rows", "wide"],
)
def test_it_is_lasso_cv_and_infer(frame, data, errors, words):
    result = stg.analyze(frame, "y", **data)
    assert isinstance(result, stg.Inference) and len(result)
    assert_same(result, stg.infer(stg.lasso_cv(frame, "y", **data), **HYBRID, **errors))
    assert words in " ".join(result.header) and words in result.describe()
    assert not re.search("pivot|moves|truncation", repr(result) + result._repr_html_() + result.describe(), re.I)


@pytest.mark.parametrize(("method", "select"), [("stepwise", stg.forward_stepwise), ("lar", stg.lar)])
@pytest.mark.parametrize("steps", [None, 3])
def test_paths(method, select, steps):
    result = stg.analyze(FRAME, "y", method=method, steps=steps)
    assert_same(result, stg.infer(select(FRAME, "y", steps=steps), step=steps or "aic", cov_type="HC3", **HYBRID))
    assert ("AIC" in result.describe()) == (steps is None) and isinstance(result.selection, stg.Path)


def test_stepwise_takes_factors_whole():
    frame = FRAME.assign(site=np.array(list("abcd"))[GROUPS % 4], y=FRAME.y + (GROUPS % 4 == 2))
    result = stg.analyze(frame, "y", method="stepwise")
    expected = stg.infer(stg.group_stepwise(frame, "y"), condition="model", cov_type="HC3", confidence_level=0.95)
    assert dict(zip(result.variable, result.df, strict=True))["site"] == 3
    assert_allclose([result.p_value, result.ci_low], [expected.p_value, expected.ci_low])
    assert "lower bound" in repr(result) and result.plot().get_yticklabels()


def test_a_rare_level_gets_the_f_test():
    frame = FRAME.assign(site=np.where(np.arange(160) < 5, "rare", np.array(list("ab"))[GROUPS % 2]))
    result = stg.analyze(frame, "y", method="stepwise", steps=6)
    expected = stg.infer(stg.group_stepwise(frame, "y", steps=6), condition="model")
    assert_allclose(result.p_value, expected.p_value)
    assert "hold the mean" in result.describe()


def test_cautions_reach_the_reader():
    frame = table(52, 3)
    frame["y"] = frame.x0 + np.exp(1.2 * frame.x1) * np.random.default_rng(0).normal(size=52)
    assert "Caution: the residuals' variance is not constant" in repr(stg.analyze(frame, "y", method="lar", steps=2))


def test_a_family_prints_ratios_and_is_never_guessed():
    frame = FRAME.assign(y=FRAME.y > 0)
    result = stg.analyze(frame, "y", family="binomial")
    assert "odds ratio" in repr(result) and f"{np.exp(result.estimate[0]):#.4g}" in repr(result)
    assert result.plot().get_xscale() == "log"
    with pytest.warns(stg.SelectiveWarning, match="binomial"):
        assert 'family="binomial"' in repr(stg.analyze(frame, "y"))
    with pytest.raises(TypeError, match="binomial"):
        stg.analyze(frame.assign(y=frame.y.map({True: "yes", False: "no"})), "y")


def test_survival():
    frame = FRAME.assign(y=np.exp(-FRAME.y), died=GROUPS % 5 > 0)
    result = stg.analyze(frame, ("y", "died"), family="cox")
    assert "hazard ratio" in repr(result) and {"x0", "x1"} <= set(result.variable) and "for y (Cox" in result.header[0]


def test_the_frame_keeps_everything_and_adds_holm_and_the_naive_interval():
    result = stg.analyze(FRAME, "y", method="lar", steps=5, holm=True)
    frame = result.to_frame().set_index("variable")
    assert (
        {"p_value", "trunc_low", "mle"} <= set(frame) and "p (Holm)" in repr(result) and "Holm, S." in result.describe()
    )
    assert_allclose(frame.p_holm, multipletests(frame.p_two_sided, method="holm")[1])
    theirs = sm.OLS(FRAME.y, sm.add_constant(FRAME.drop(columns="y"))).fit(cov_type="HC3").conf_int()
    assert_allclose(frame[["naive_ci_low", "naive_ci_high"]], theirs.loc[frame.index])


def test_nothing_chosen_is_an_answer():
    X = FRAME.drop(columns="y")
    result = stg.analyze(X, sm.OLS(FRAME.y, sm.add_constant(X)).fit().resid)
    assert not len(result) and "nothing to test" in repr(result) and "selected 0 of 5" in result.describe()
    assert result.to_frame().empty and result.plot().texts


def test_summaries_and_estimates_serve_for_a_path():
    fit = sm.OLS(FRAME.y, FRAME.drop(columns="y")).fit()
    for data in (
        stg.MasterStatistic.from_data(FRAME, "y"),
        stg.MasterStatistic.from_estimates(fit.params, fit.cov_params()),
    ):
        assert stg.analyze(data, method="lar", steps=2).variable.tolist() == ["x0", "x1"]


def test_names_stay_text():
    result = stg.analyze(FRAME.rename(columns={"x0": "<b>{0}</b>", "y": "<i>"}), "<i>", method="lar", steps=1)
    assert "<b>{0}</b>" in repr(result) and "<b>" not in result._repr_html_() and "<i>" not in result._repr_html_()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME, {"steps": 2}, "leave steps out"),
        (FRAME, {"method": "ridge"}, "method must be"),
        (FRAME, {"confidence_level": 95}, "confidence_level"),
        (table(40, 50), {"method": "stepwise"}, "pass steps"),
    ],
)
def test_bad_options_are_named(frame, options, message):
    with pytest.raises(ValueError, match=message):
        stg.analyze(frame, "y", **options)
