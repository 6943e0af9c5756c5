"""Formulas as a user of R writes them, each against a response and columns that are made by hand."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from support import assert_same

import selective_tg as stg
from selective_tg.inputs import containers
from selective_tg.inputs.new_rows import read_new_rows
from selective_tg.preparation.pipeline import prepare_problem

N = 120
rng = np.random.default_rng(0)
age, visits, cyl = rng.integers(20, 80, N), rng.integers(1, 4, N), rng.choice([4, 6, 8], N)
a, b, x, before, after = rng.normal(size=(5, N))
dose, time, t = rng.uniform(1, 5, (3, N))
sex, site = rng.choice(["F", "M"], N), rng.choice(["east", "north", "west"], N)
smoker, drinker, event = rng.random((3, N)) < 0.6
yes, no = rng.integers(1, 9, (2, N))
y = np.exp(a / 2 + rng.normal(size=N) / 3)
gappy = np.where(np.arange(N) % 5 == 0, np.nan, x)
family_id = np.arange(N) // 3
TABLE = pd.DataFrame(
    {
        "y": y, "a": a, "b": b, "x": x, "before": before, "after": after, "dose": dose, "time": time, "t": t,
        "age": age.astype("int8"), "visits": visits.astype("int8"), "cyl": cyl, "sex": sex, "site": site,
        "smoker": smoker, "drinker": drinker, "event": 1 * event, "status": 1 + event, "yes": yes, "no": no,
        "n": yes + no, "gappy": gappy, "id": family_id, "fate": np.where(event, "dead", "alive"), "Sepal.Length": dose,
        "Sepal": b, "2nd_dose": t, "2019": x, "1": b, "Intercept": a, "dose mg": dose, "exp": t, "class": site, "C": x,
    }
).set_axis(np.arange(N)[::-1] * 2)  # fmt: skip
TABLE["entered"] = pd.Timestamp("2020-01-01")
TABLE["left"] = TABLE.entered + pd.to_timedelta(age, "D")
male, north, west = sex == "M", site == "north", site == "west"


def orthogonal(values, degree):
    """R's poly(), by its definition."""
    q, r = np.linalg.qr(np.vander(values - values.mean(), degree + 1, increasing=True))
    return list((q * np.sign(np.diag(r)))[:, 1:].T)


def b_splines(values, **options):
    return list(np.asarray(patsy.bs(values, **options)).T)


# The formula: its response, and its columns in order.
LINEAR = {
    "after - before ~ dose": (after - before, [dose]),
    "after / dose ~ a": (after / dose, [a]),
    "after + before ~ a": (after + before, [a]),
    "(after + before) / 2 ~ a": ((after + before) / 2, [a]),
    "100 * (after - before) / dose ~ a": (100 * (after - before) / dose, [a]),
    "-y^2 ~ a": (-(y**2), [a]),
    "1/y ~ a": (1 / y, [a]),
    "y^-0.5 + 1 ~ a": (1 / np.sqrt(y) + 1, [a]),
    "sqrt(y) ~ abs(a) + log2(dose) + log10(t) + log1p(time)": (
        y**0.5, [abs(a), np.log(dose) / np.log(2), np.log(t) / np.log(10), np.log(1 + time)]
    ),
    "log(y) - log(t) ~ log(dose, base = 3)": (np.log(y / t), [np.log(dose) / np.log(3)]),
    "y ~ age + I(age^2)": (y, [age, age * age]),
    "y ~ age + age^2 + age**3": (y, [age, age * age, age * age * age]),
    "y ~ I(dose/t^2) + I(-a^2 + 2^b^2)": (y, [dose / (t * t), 2 ** (b * b) - a * a]),
    "y ~ dose^(1/2) + t^-1": (y, [np.sqrt(dose), 1 / t]),
    "y ~ age * visits": (y, [age, visits, age * visits]),
    "y ~ (a + b + x)^2 - x:a": (y, [a, b, x, a * b, b * x]),
    "y ~ sex/age": (y, [male, age * ~male, age * male]),
    "y ~ sex + age %in% sex": (y, [male, age * ~male, age * male]),
    "y ~ site * sex": (y, [north, west, male, north & male, west & male]),
    "y ~ a + b - 1": (y, [a, b]),
    "y ~ factor(cyl) + as.factor(visits)": (y, [cyl == 6, cyl == 8, visits == 2, visits == 3]),
    "y ~ factor(cyl, levels = c(8, 4, 6), labels = c('big', 'small', 'mid'))": (y, [cyl == 4, cyl == 6]),
    "y ~ factor(visits, levels = 1:3)": (y, [visits == 2, visits == 3]),
    'y ~ relevel(site, ref = "west") * a': (y, [site == "east", north, a, a * (site == "east"), a * north]),
    "y ~ relevel(factor(cyl), '6') + relevel(sex, 2)": (y, [cyl == 4, cyl == 8, ~male]),
    "y ~ C(site, contr.sum)": (y, [1.0 * (site == "east") - west, 1.0 * north - west]),
    "y ~ interaction(sex, smoker)": (y, [male & ~smoker, ~male & smoker, male & smoker]),
    "y ~ cut(age, c(0, 40, 60, Inf))": (y, [(age > 40) & (age <= 60), age > 60]),
    "y ~ cut(age, breaks = c(20, 50, 79), right = FALSE, include.lowest = TRUE)": (y, [age >= 50]),
    "y ~ poly(age, 3)": (y, orthogonal(age, 3)),
    "y ~ poly(age, degree = 2, raw = TRUE)": (y, [age, age * age]),
    "y ~ splines::bs(dose, knots = c(2, 3), Boundary.knots = c(0, 6))": (
        y, b_splines(dose, knots=[2, 3], lower_bound=0, upper_bound=6)
    ),
    "scale(y) ~ scale(age) + scale(a, scale = F)": (
        (y - y.mean()) / y.std(ddof=1), [(age - age.mean()) / age.std(ddof=1), a - a.mean()]
    ),
    "y ~ I((age - mean(age)) / sd(age)) + I(a - a.mean())": (y, [(age - age.mean()) / age.std(ddof=1), a - a.mean()]),
    "y ~ ifelse(age >= 65, 1, 0) + ifelse(sex == 'M', dose, -dose)": (y, [age >= 65, dose * (2 * male - 1)]),
    "y ~ ifelse(a > 0, 'high', 'low')": (y, [a <= 0]),
    "y ~ I(age > 50 & sex == 'M' | !smoker)": (y, [((age > 50) & male) | ~smoker]),
    "y ~ I(smoker + drinker) + I(smoker == TRUE)": (y, [1 * smoker + 1 * drinker, smoker]),
    "y ~ I((a > 0) + (b > 0) - (x > 0))": (y, [1 * (a > 0) + 1 * (b > 0) - 1 * (x > 0)]),
    "y ~ I(site %in% c('east', 'west')) + I(cyl == '6')": (y, [~north, cyl == 6]),
    "y ~ I(3 * age %% 10) + I((3 * age) %% 10) + I(age %/% 10)": (y, [3 * (age % 10), (3 * age) % 10, age // 10]),
    "y ~ pmax(age - 50, 0) + round(a, 1) + as.numeric(factor(site))": (
        y, [(age - 50) * (age > 50), a.round(1), 1 + north + 2 * west]
    ),
    "y ~ is.na(gappy) + ifelse(is.na(gappy), 0, gappy)": (y, [np.isnan(gappy), np.nan_to_num(gappy)]),
    "log(Sepal.Length) ~ Sepal + log(2nd_dose)": (np.log(dose), [b, np.log(t)]),
    "y ~ Sepal.Length * Sepal + I(Sepal.Length^2)": (y, [dose, b, dose * dose, dose * b]),
    "y ~ 2nd_dose + 2019 + `1` + sqrt(`dose mg`)": (y, [t, x, b, np.sqrt(dose)]),
    "y ~ Intercept * b": (y, [a, b, a * b]),
    "y ~ exp + exp(exp) + C + C(class)": (y, [t, np.exp(t), x, north, west]),
    "{y * 2} ~ np.log(Q('dose mg')) + {a + b} + np.where((a > 0) & ~smoker, b, 0)": (
        2 * y, [np.log(dose), a + b, b * (a > 0) * ~smoker]
    ),
}  # fmt: skip


@pytest.mark.parametrize("formula", LINEAR)
def test_the_response_and_the_columns_are_those_made_by_hand(formula):
    response, columns = LINEAR[formula]
    expected = np.column_stack(columns).astype(float)
    problem = prepare_problem(formula, TABLE)
    assert problem.predictors.intercept == (not formula.endswith("- 1"))
    assert_allclose(problem.data.y, response, atol=1e-12)
    assert_allclose(problem.data.matrix(), expected, atol=1e-12)
    schema = pickle.loads(pickle.dumps(problem.data.schema))
    for rows in ([0], [7], [9, 2, 5]):  # alone, a row has only its own level, and its own mean
        assert_allclose(read_new_rows(TABLE.iloc[rows], schema), expected[rows], atol=1e-12)


# The formula: its family, its response, and the options that it stands for.
WITH_ROLES = {
    "Surv(time, status == 2) ~ a + b": ("cox", (time, event), {}),
    "Surv(time, status) ~ a + b": ("cox", (time, event), {}),
    "survival::Surv(event = fate == 'dead', time = time / 12) ~ a + b": ("cox", (time / 12, event), {}),
    "Surv(left - entered, event) ~ a + b": ("cox", (age, event), {}),
    "Surv(t, t + time, event) ~ a + b": ("cox", (t, t + time, event), {}),
    "time + event ~ a + strata(site) + b": ("cox", (time, event), {"strata": site}),
    "Surv(time, event) ~ a + b + strata(site, sex)": ("cox", (time, event), {"strata": np.char.add(site, sex)}),
    "Surv(time, event) ~ strata(site) + strata(age > 50) + a + b": (
        "cox", (time, event), {"strata": north + 2 * west + 3 * (age > 50)}
    ),
    "Surv(time, event) ~ a + b + cluster(id)": ("cox", (time, event), {"clusters": family_id}),
    "cbind(yes, n - yes) ~ a + b": ("binomial", (yes, no), {}),
    "yes + no ~ a + b": ("binomial", (yes, no), {}),
    "y > 1 ~ a + b": ("binomial", y > 1, {}),
    "factor(fate, levels = c('dead', 'alive')) ~ a + b": ("binomial", ~event, {}),
    "yes ~ a + b + offset(log(t))": ("poisson", yes, {"offset": np.log(t)}),
    "yes + no ~ offset(log(t)) + a + offset(x/9) + b": ("poisson", yes + no, {"offset": np.log(t) + x / 9}),
    "y ~ a + b + offset(before) + cluster(id)": ("gaussian", y, {"offset": before, "clusters": family_id}),
}  # fmt: skip


@pytest.mark.filterwarnings("ignore::selective_tg.SelectiveWarning")
@pytest.mark.parametrize("formula", WITH_ROLES)
def test_roles_in_a_formula_do_what_the_options_do(formula):
    family, response, options = WITH_ROLES[formula]
    ours = prepare_problem(formula, TABLE, family=family)
    by_hand = prepare_problem(np.column_stack([a, b]), response, family=family, **options)
    assert_allclose(ours.data.y, by_hand.data.y)
    assert_allclose(ours.fit([0, 1]).coef, by_hand.fit([0, 1]).coef, rtol=1e-7)
    np.testing.assert_equal(ours.data.clusters, by_hand.data.clusters)


def test_the_dot_leaves_out_the_roles_and_each_completed_frame_has_its_own():
    frame = TABLE[["y", "a", "b", "t", "id"]]
    by_option = stg.analyze(frame.drop(columns="t"), "y", offset=np.log(t), clusters="id", method="backward")
    assert_same(stg.analyze("y ~ . + offset(log(t)) + cluster(id)", frame, method="backward"), by_option)
    frames = [frame.assign(t=t + shift * a / 50) for shift in range(20)]
    pooled = stg.analyze("y ~ a + b + offset(t)", frames, method="backward")
    assert_same(pooled, stg.analyze("y ~ a + b", frames, offset="t", method="backward"))


def test_natural_splines_have_the_knots_of_r_and_go_on_straight():
    new = TABLE[:3].assign(dose=[-2.0, 3.0, 9.0])
    knots = np.quantile(dose, [1 / 4, 2 / 4, 3 / 4])

    def basis(values):
        return np.asarray(patsy.cr(values, knots=knots, lower_bound=dose.min(), upper_bound=dose.max()))

    fit = stg.stepwise("y ~ ns(dose, 4)", TABLE, criterion=0.999)
    assert_allclose(fit.predict(new), sm.OLS(y, basis(dose)).fit().predict(basis(new.dose.to_numpy())))


def test_a_term_is_found_as_it_was_typed():
    formula = "y ~ a*sex + bs(dose,df=4) + I(age^2) + log(Sepal.Length+1)"
    for typed, count in [("bs(dose,df=4)", 4), ("I(age ** 2)", 1), ("sex:a", 1), ("log(Sepal.Length+1)", 1)]:
        assert len(prepare_problem(formula, TABLE, adjust_for=typed).predictors.forced) == count
    effect = stg.treatment_effect("y ~ a + b + I(age>50)", TABLE, "I(age>50)")
    assert effect.variable.tolist() == ["I(age > 50)"]
    with pytest.raises(ValueError, match=r"no term of the formula.*'bs\(dose, df=4\)'"):
        prepare_problem(formula, TABLE, adjust_for="bs(dose, df=5)")


@pytest.mark.parametrize(
    ("formula", "family", "remark"),
    [
        ("y ~ a + age**2", "gaussian", "taken as the power I(age ** 2)"),
        ("y ~ a + after - before", "gaussian", "'- before' in the formula takes out no term"),
        ("Surv(time, status) ~ a + b", "cox", "2 is an event"),
        ("yes ~ a + b + offset(log(t))", "poisson", "Offset: log(t)"),
    ],
)
def test_the_result_says_how_the_formula_was_read(formula, family, remark):
    assert remark in " ".join(str(stg.analyze(formula, TABLE, family=family, method="backward")).split())


def test_a_gap_stays_a_gap_and_is_blamed_where_it_arose():
    complete = ~np.isnan(gappy)
    for term in ("I(gappy > 0)", "ifelse(gappy > 0, 1, 0)", "np.where(gappy > 0, 1, 0)", "(gappy > 0).astype(int)"):
        data = prepare_problem(f"y ~ {{{term}}}", TABLE, missing="drop").data
        assert_allclose(data.matrix()[:, 0], gappy[complete] > 0)
    with pytest.raises(ValueError, match=rf"in the term 'log\(a\)' \({(a < 0).sum()}\);"):
        prepare_problem("y ~ b + site * log(a)", TABLE)
    with pytest.raises(ValueError, match=r"in the term 'log\(a\):b' \(1\);"):
        prepare_problem("y ~ log(a):b", TABLE.assign(a=np.arange(N), b=np.arange(N)))
    weightless = prepare_problem("y ~ site * a", TABLE, weights=1.0 * complete).data.diagnostics
    assert (weightless.dropped, weightless.weightless) == (0, N // 5)


def test_the_fit_is_that_of_statsmodels_with_small_integers_and_a_column_of_ones():
    frame = TABLE[["y", "age", "visits"]].assign(Intercept=1.0)
    with pytest.warns(stg.SelectiveWarning, match="Intercept"):
        fit = stg.stepwise("y ~ . + age:visits", frame, criterion=0.999)
    assert_allclose(fit.predict(frame), smf.ols("y ~ age * visits", frame.astype(float)).fit().fittedvalues)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("Surv(time, event) ~ a", {}, 'pass family="cox"'),
        ("Surv(time, event) ~ a", {"family": "binomial"}, 'pass family="cox"'),
        ("cbind(time, event) ~ a", {"family": "cox"}, 'pass family="binomial"'),
        ("time ~ a", {"family": "cox"}, r"Surv\(time, event\)"),
        ("time - t + event ~ a", {"family": "cox"}, r"Surv\(time, event\)"),
        ("Surv(t, time, type = 'interval2') ~ a", {"family": "cox"}, "censoring on the right"),
        ("y ~ a + offset(t)", {"offset": "t"}, "both as an argument and in the formula"),
        ("y ~ a + cluster(id)", {"clusters": "site"}, "both as an argument and in the formula"),
        ("time + event ~ a + strata(sex)", {"family": "cox", "strata": "site"}, "both as an argument"),
        ("time + event ~ a * strata(sex)", {"family": "cox"}, "interaction"),
        ("y ~ a + strata(site)", {}, 'family="cox"'),
        ("y ~ a + cluster(id) + cluster(site)", {}, "several ways"),
        ("y ~ (age - 50)^2", {}, r"I\("),
        ("y ~ (a - b)^2", {}, r"I\("),
        ("y ~ dose/t^2", {}, r"I\(dose/t\^2\)"),
        ("y ~ 2*age", {}, r"I\("),
        ("y ~ age > 50", {}, r"I\("),
        ("y ~ a + (1 | site)", {}, "random effects"),
        ("y ~ data$age", {}, r"leave out 'data\$'"),
        ("log(a) ~ b", {}, r"NaN\) in the response 'log\(a\)'"),
        ("y ~ a + offset(log(event))", {}, r"'log\(event\)' is infinite"),
        ("y ~ s(age)", {}, "not known"),
        ("y ~ log(Sepal.Lenght)", {}, "did you mean 'Sepal.Length'"),
        ("y ~ log(2019)", {}, "backticks"),
        ("y ~ dose mg", {}, "backticks"),
        ("y ~ log(a", {}, "bracket"),
        ("y ~ max(a, 0)", {}, "pmax"),
        ("y ~ as.numeric(factor(cyl))", {}, "as.character"),
        ("y ~ relevel(factor(visits - 1), 1)", {}, "label or a position"),
        ("y ~ relevel(site, 'south')", {}, "not among the levels"),
        ("y ~ poly(visits, 3)", {}, "different values"),
        ("y ~ bs(dose, df = 1000000)", {}, "1,000 columns"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(formula, options, message):
    with pytest.raises(ValueError, match=message):
        prepare_problem(formula, TABLE, **options)


def test_terms_and_dummies_are_counted_before_they_are_made(monkeypatch):
    wide = pd.DataFrame(np.zeros((9, 450))).add_prefix("x").assign(y=0.0)
    for formula in ("y ~ .^2", "y ~ .**40", "y ~ " + "*".join(wide.columns[:40])):
        with pytest.raises(ValueError, match="25,000 interaction terms"):
            prepare_problem(formula, wide)
    rows = np.arange(60_000)
    tall = pd.DataFrame({"y": np.sin(rows), "site": pd.Categorical(rows % 20_000), "u": rows % 200, "v": rows % 199})
    for given in [(tall, "y"), ("y ~ site", tall), ("y ~ factor(u) * factor(v)", tall)]:
        with pytest.raises(ValueError, match=r"limit.* 10,000"):
            prepare_problem(*given)
    monkeypatch.setattr(containers, "free_memory", lambda: 10**8)
    with pytest.raises(ValueError, match=r"'factor\(u\)'.*memory is free"):
        prepare_problem("y ~ factor(u)", tall)


UNDER_A_LIMIT = """
import resource, numpy as np, pandas as pd, psutil, selective_tg as stg
rows = np.arange(60_000)
frame = pd.DataFrame({"y": np.sin(rows), "site": pd.Categorical(rows % 2_000)})
for kind, field in [(resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")]:
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), field) + 2**29, before[1]))
    try:
        stg.lar(frame, "y", steps=1)
    except ValueError as error:
        print(error)
    resource.setrlimit(kind, before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
def test_the_limits_of_the_process_count():
    run = subprocess.run([sys.executable, "-c", UNDER_A_LIMIT], capture_output=True, text=True, check=True)
    assert run.stdout.count("2,000 levels of 'site'") == 2


def test_predict_makes_the_offset_of_the_formula():
    fit = stg.stepwise("yes ~ a + b + offset(log(t))", TABLE, family="poisson", criterion=0.999)
    theirs = smf.poisson("yes ~ a + b", TABLE, exposure=t).fit(disp=0)
    assert_allclose(fit.predict(TABLE[:5]), theirs.predict()[:5], rtol=1e-6)
    assert_allclose(fit.predict(TABLE[:5], offset=0.0), theirs.predict()[:5] / t[:5], rtol=1e-6)
