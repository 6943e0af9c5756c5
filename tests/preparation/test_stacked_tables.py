"""Completed tables that are stacked are pooled, and never taken for independent rows without a caution."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from support import assert_same
from support.shell import assert_prints, shell_in

import selective_tg as stg

N, M = 200, 20
rng = np.random.default_rng(0)
ORIGINAL = pd.DataFrame(rng.normal(size=(N, 3)), columns=["a", "b", "c"])
ORIGINAL["y"] = ORIGINAL.a + ORIGINAL.b + rng.normal(size=N)
ORIGINAL["a"] = ORIGINAL.a.mask(rng.random(N) < 0.3)
FRAMES = [ORIGINAL.fillna({"a": (ORIGINAL.y - ORIGINAL.b) / 2 + 0.7 * rng.normal(size=N)}) for _ in range(M)]


def stack(name, frames=(ORIGINAL, *FRAMES), first=0):
    return pd.concat([frame.assign(**{name: k}) for k, frame in enumerate(frames, first)], ignore_index=True)


SPSS = stack("Imputation_")
STACKS = {
    "mice": (stack(".imp").assign(**{".id": np.tile(np.arange(N), M + 1)}), ".imp"),
    "shuffled": (stack("m", FRAMES, 1).sample(frac=1, random_state=0), "m"),
    "labelled": (SPSS.assign(Imputation_=SPSS.Imputation_.astype(str).replace("0", "Original data")), "Imputation_"),
}


@pytest.mark.parametrize(("stacked", "name"), STACKS.values(), ids=STACKS)
def test_a_stack_equals_its_list_of_frames(stacked, name):
    wanted = stg.analyze(FRAMES, "y", method="backward")
    assert_same(stg.analyze(stacked, "y", imputations=name, method="backward"), wanted, 1e-6)
    assert_same(stg.analyze("y ~ .", stacked, imputations=name, method="backward"), wanted, 1e-6)


@pytest.mark.parametrize("name", [".imp", "Imputation_", "_Imputation_", "_mi_m"])
def test_a_stack_that_is_not_pooled_draws_a_caution(name):
    stacked = stack(name, FRAMES[:3], 1)
    with pytest.warns(stg.SelectiveWarning, match="completed tables.*imputations="):
        assert "Caution" in str(stg.analyze(stacked, "y", exclude=name, method="lar"))
    with pytest.warns(stg.SelectiveWarning, match="completed tables"):
        assert "taken as independent" in str(stg.infer(stg.lar("y ~ a + b", stacked), sigma=1.0))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (SPSS, {"imputations": "Imputation"}, "did you mean 'Imputation_'"),
        (SPSS[:-1], {}, "200, 199 rows"),
        (SPSS[: 2 * N], {}, "1 completed table"),
        (SPSS.assign(Imputation_=SPSS.Imputation_.shift()), {}, "no value in 1 row"),
        (SPSS, {"missing": "impute"}, "need no"),
        (SPSS, {"weights": np.ones(len(SPSS))}, "weights must name a column"),
        (FRAMES, {}, "one data frame"),
    ],
)
def test_errors(table, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stg.analyze(table, "y", **{"imputations": "Imputation_"} | options)


@pytest.mark.parametrize("options", [{}, {"adjust_for": "c"}])
def test_a_treatments_effect_is_pooled_by_rubins_rules(options):
    result = stg.treatment_effect(SPSS, "y", "a", imputations="Imputation_", **options)
    assert result.controls == ["b"]
    fits = [smf.ols("y ~ a + b" + " + c" * bool(options), frame).fit(cov_type="HC3") for frame in FRAMES]
    slopes = np.array([fit.params["a"] for fit in fits])
    between = (1 + 1 / M) * slopes.var(ddof=1)
    total = np.mean([fit.bse["a"] ** 2 for fit in fits]) + between
    interval = stats.t.interval(0.95, (M - 1) * (total / between) ** 2, slopes.mean(), total**0.5)
    assert_allclose([result.ci_low[0], result.ci_high[0]], interval, rtol=1e-5)
    assert "Rubin, D" in result.describe() and "imputed 20 times" in str(result)


def change_by_imputation(family, seed):
    """The change in a treatment's estimate from that of the complete table, in standard errors of that change."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"age": rng.normal(size=800), "site": rng.choice(list("pqr"), 800)})
    frame["arm"] = np.where(2 * frame.age + rng.logistic(size=800) > 0, "new", "control")
    frame["y"] = (frame.arm == "new") + frame.age + rng.logistic(size=800)
    frame["y"] = frame.y if family == "gaussian" else frame.y > 0.5
    whole = stg.treatment_effect(frame, "y", "arm", family=family)
    gappy = frame.assign(age=frame.age.mask(rng.random(800) < 0.3))
    result = stg.treatment_effect(gappy, "y", "arm", family=family, missing="impute")
    assert "age" in result.controls and set(result.to_frame()) == {*whole.to_frame(), "freedom"}
    return (result.estimate - whole.estimate) / np.sqrt(result.std_error**2 - whole.std_error**2)


@pytest.mark.parametrize(("family", "tables"), [("gaussian", 6), ("binomial", 1)])
def test_a_treatments_effect_after_our_own_imputation(family, tables):
    changes = [change_by_imputation(family, seed) for seed in range(1, tables + 1)]
    assert abs(np.mean(changes)) < 3 / tables**0.5


def test_the_command_line(tmp_path, monkeypatch, capsys):
    run = shell_in(tmp_path, monkeypatch, capsys, STACKS["mice"][0])
    wanted = stg.analyze(FRAMES, "y", method="backward").to_frame()
    for model in ("--response y", "--formula 'y ~ .'"):
        assert_prints(run, f"data.csv {model} --auto --method backward --imputations .imp", wanted, 1e-5)
    assert "--imputations .imp" in run("data.csv --response y --auto --method lar --columns b c").err


def test_few_treated_clusters_keep_their_degrees_of_freedom_or_draw_a_caution():
    school = np.arange(N) // 2
    frames = [frame.assign(school=school, new=1 * (school < 3), y=frame.y + 5 * (school < 3)) for frame in FRAMES]
    assert stg.treatment_effect(frames, "y", "new", clusters="school").freedom[0] < 3
    result = stg.analyze(frames, "y", clusters="school", method="backward")
    assert "Caution: the pooled standard error of 'new' rests on few" in " ".join(result.header)


def test_a_treatment_factor_needs_the_intercept():
    with pytest.raises(ValueError, match="keep the intercept"):
        stg.treatment_effect(FRAMES[0].assign(arm=["old", "new"] * 100), "y", "arm", intercept=False)
