"""A formula gives what its columns give when they are made by hand."""

import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from support import NUMBERS, assert_same
from support.shell import assert_prints, shell_in

import selective_tg as stg

N = 200
rng = np.random.default_rng(0)
FRAME = pd.DataFrame({"age": rng.normal(size=N), "dose": rng.uniform(1, 5, N), "sex": rng.choice(["F", "M"], N)})
FRAME["site"], MALE = rng.integers(1, 4, N), 1.0 * (FRAME.sex == "M")
ETA = FRAME.age * (MALE - 0.5) * 2 + np.sin(2 * FRAME.dose) + (FRAME.site == 2)
FRAME["y"] = ETA + rng.normal(size=N)
FORMULA = "y ~ age * sex + bs(dose, df=4) + C(site)"
SPLINE = np.asarray(patsy.dmatrix("0 + bs(dose, df=4)", FRAME))
HAND = FRAME[["age", "sex"]].assign(
    **{f"bs(dose, df=4)[{j + 1}]": SPLINE[:, j] for j in range(4)},
    **{"C(site)": FRAME.site.astype("category"), "age:sex[M]": FRAME.age * MALE},
)
SELECTIONS = {
    "analyze": stg.analyze,
    "lar": lambda *data, **more: stg.infer(stg.lar(*data, steps=3, **more)),
    "lasso_at": lambda *data, **more: stg.infer(stg.lasso_at(*data, penalty=8.0, **more)),
    "lasso_cv": lambda *data, **more: stg.infer(stg.lasso_cv(*data, **more)),
    "randomize": lambda *data, **more: stg.infer(stg.lar(stg.randomize(*data, rng=0, **more), steps=3)),
    "treatment": lambda *data, **more: stg.treatment_effect(*data, "C(site)", **more),
}


@pytest.mark.filterwarnings("ignore::selective_tg.SelectiveWarning")
@pytest.mark.parametrize("name", SELECTIONS)
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_it_gives_the_numbers_of_columns_made_by_hand(name, family):
    frame = FRAME if family == "gaussian" else FRAME.assign(y=np.where(FRAME.y > 0.3, "yes", "no"))
    result = SELECTIONS[name](FORMULA, frame, family=family)
    assert len(result)
    assert_same(result, SELECTIONS[name](HAND, frame.y, family=family), 1e-5)


def test_a_rule_gets_the_columns():
    assert stg.select_by(lambda X, y: ["age:sex[M]"], FORMULA, FRAME).variables == ["age:sex[M]"]


def test_terms_stay_whole_and_interactions_keep_their_main_effects():
    frame = FRAME.assign(a=MALE - 0.5)
    for direction in ("backward", "both"):
        fit = stg.stepwise("y ~ age * a + bs(dose, df=4) + C(site)", frame, direction=direction, criterion="bic")
        assert set(fit.variables) == {"age", "a", "age:a", "bs(dose, df=4)", "C(site)"}
    by_hand = stg.stepwise(frame[["age", "a"]].assign(both=frame.age * frame.a), frame.y, criterion="bic")
    assert by_hand.variables == ["both"]
    forward = stg.stepwise("y ~ age * a", frame, direction="forward", criterion=0.999).variables
    assert "age:a" not in forward or {"age", "a"} < set(forward)
    groups = stg.analyze(FORMULA, FRAME, method="stepwise")
    assert dict(zip(groups.variable, groups.df, strict=True))["bs(dose, df=4)"] == 4


def test_predict_uses_the_same_transformations():
    fit, new = pickle.loads(pickle.dumps(stg.stepwise(FORMULA, FRAME))), FRAME.drop(columns="y").iloc[[5, 3]]
    assert len(fit.variables) == 5
    assert_allclose(fit.predict(new), smf.ols(FORMULA, FRAME).fit().predict(new))
    for wrong, message in [
        (new.assign(site=9), "categories"),
        (new.drop(columns="dose"), "'dose'"),
        (new.assign(age=np.nan), "missing|formula"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.predict(wrong)


def test_the_dot_leaves_out_other_roles_and_what_is_taken_away():
    frame = FRAME.assign(w=1 + np.arange(N) % 3, who=[f"p{i}" for i in range(N)], o=rng.normal(size=N))
    result = stg.analyze("y ~ . - dose", frame, weights="w", offset="o", adjust_for="sex")
    assert_same(result, stg.analyze(frame, "y", exclude="dose", weights="w", offset="o", adjust_for="sex"))
    assert "Left out 'who'" in str(result) and "who" not in str(stg.analyze("y ~ age + dose", frame))
    assert len(result.selection.predict(frame)) == N


@pytest.mark.parametrize("left", ["time + event", "Surv(time, event)", "Surv(time, event == 1)"])
def test_a_survival_response(left):
    frame = FRAME.assign(time=np.exp(-FRAME.y), event=1 * (np.arange(N) % 4 > 0)).drop(columns="y")
    expected = stg.analyze(frame, ("time", "event"), family="cox")
    assert_same(stg.analyze(f"{left} ~ .", frame, family="cox"), expected)


def test_a_transformed_response_and_no_intercept():
    result = stg.infer(stg.lar("exp(y) ~ 0 + age + dose", FRAME), sigma=5.0)
    assert_same(result, stg.infer(stg.lar(FRAME[["age", "dose"]], np.exp(FRAME.y), intercept=False), sigma=5.0))


def test_gaps_are_blamed_on_their_own_column_and_the_knots_are_those_of_all_rows():
    frame = FRAME.assign(sex=FRAME.sex.mask(FRAME.index < 5), y=FRAME.y.set_axis(FRAME.index)).set_axis(range(N, 0, -1))
    with pytest.raises(ValueError, match=r"in X column 'sex' \(5\);"):
        stg.analyze(FORMULA, frame)
    assert_same(stg.analyze(FORMULA, frame, missing="drop"), stg.analyze(HAND[5:], FRAME.y[5:]), columns=NUMBERS)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ agee", "did you mean 'age'"), ("y ~ age - dos", "did you mean 'dose'"), ("y ~ nothing(age)", "nothing"),
        ("y ~ age +* dose", "formula"), ("~ age", "a response"), ("y ~ age | site", "no bar"), ("y ~ 1", "no terms"),
        ("data.csv", "read_table"), ("y ~ log(age)", "missing values"),
        ("y ~ y + age", "response away"),
    ],
)  # fmt: skip
def test_errors(formula, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stg.analyze(formula, FRAME)


def test_a_summary_takes_no_formula():
    with pytest.raises(TypeError, match="formula"):
        stg.MasterStatistic.from_data(FORMULA, FRAME)


def test_names_and_cells_are_never_run(tmp_path, monkeypatch, capsys):
    code = "open('ran', 'w')"
    frame = FRAME.assign(
        **{code: FRAME.y + rng.normal(size=N), f"`+{code}+`": FRAME.age**2, "{1/0}": np.where(MALE, code, "b")}
    )
    run = shell_in(tmp_path, monkeypatch, capsys, frame.drop(columns="sex").rename(columns={"y": f"y ~ {code}"}))
    fit = stg.stepwise("y ~ .", frame.drop(columns="sex"))
    assert code in fit.variables and len(fit.predict(frame)) == N
    assert code in run(f"""data.csv --response "y ~ {code}" --auto""").out
    run("""data.csv --formula "dose ~ ." --auto""")
    assert not (tmp_path / "ran").exists()


def test_the_command_line(tmp_path, monkeypatch, capsys):
    run = shell_in(tmp_path, monkeypatch, capsys, FRAME.assign(site=FRAME.site.map("s{}".format)))
    frame = pd.read_csv("data.csv")
    assert_prints(run, f'data.csv --formula "{FORMULA}" --auto', stg.analyze(FORMULA, frame).to_frame(), 1e-6)
    expected = stg.infer(stg.stepwise("y ~ . + age:sex", frame, adjust_for="site")).to_frame()
    assert_prints(run, 'data.csv --formula "y ~ . + age:sex" --method backward --adjust-for site', expected, 1e-5)
    assert "does not go with" in run('data.csv --formula "y ~ age" --response y', 2).err
