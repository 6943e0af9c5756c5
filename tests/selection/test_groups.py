"""Forward stepwise over groups: against R, the analysis of variance and brute force, and with every option."""

import json
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import orth
from support.project import REFERENCE

import selective_tg as stg

NUMBERS = ["df", "statistic", "estimate", "p_value", "ci_low", "trunc_low", "trunc_high", "naive_p_value"]
TESTS = [(sigma, condition) for sigma in (1.0, None) for condition in ("path", "model")]


@pytest.fixture
def factors():
    return pd.read_csv(REFERENCE / "factors.csv")


def table(seed, n=50):
    """Unbalanced categories, of which `site` is nested in `region`, and two correlated numbers."""
    rng = np.random.default_rng(seed)
    site, x = rng.choice(5, n, p=[0.35, 0.25, 0.2, 0.1, 0.1]), rng.normal(size=n)
    X = pd.DataFrame(
        {"site": site, "region": np.array([0, 0, 1, 1, 2])[site], "arm": rng.choice(3, n, p=[0.6, 0.3, 0.1])}
    )
    X = X.assign(batch=rng.choice(4, n)).astype("category").assign(x=x, z=x + rng.normal(size=n))
    return X, 0.8 * (site >= 2) + 0.7 * (site == 1) + 0.6 * (X.arm == 1).to_numpy() + 0.3 * x + rng.normal(size=n)


def assert_same(result, expected, rtol=1e-6):
    assert list(result.variable) == list(expected.variable)
    for name in NUMBERS:
        assert_allclose(getattr(result, name), getattr(expected, name), rtol=rtol, atol=1e-300, err_msg=name)


class Textbook:
    """The selection by least squares on every candidate model, with a dummy for every level."""

    def __init__(self, X, steps=None, sigma=None, criterion="aic"):
        self.blocks = {name: pd.get_dummies(X[[name]]).to_numpy(float) for name in X}
        self.n, self.steps, self.sigma, self.bases = len(X), steps, sigma, {}
        self.k = 2 if criterion == "aic" else np.log(len(X))

    def basis(self, names):
        if (key := frozenset(names)) not in self.bases:
            self.bases[key] = orth(np.column_stack([np.ones(self.n), *(self.blocks[name] for name in key)]), 1e-9)
        return self.bases[key]

    def fit(self, names, y):
        return self.basis(names) @ (y @ self.basis(names))

    def value(self, names, y):
        rss, df = ((y - self.fit(names, y)) ** 2).sum(), self.basis(names).shape[1]
        return rss * np.exp(self.k * df / self.n) if self.sigma is None else rss + self.k * self.sigma**2 * df

    def select(self, y):
        chosen = []
        while len(chosen) != self.steps:
            rivals = [[*chosen, g] for g in self.blocks if self.basis([*chosen, g]).size > self.basis(chosen).size]
            best = min([chosen] * (self.steps is None) + rivals, key=lambda names: self.value(names, y), default=chosen)
            if best is chosen:
                break
            chosen = best
        return chosen


def test_agrees_with_r(factors):
    case = json.loads((REFERENCE / "factors.json").read_text())
    result = stg.infer(stg.group_stepwise(factors, "y", steps=case["steps"], sigma=case["sigma"])).to_frame()
    expected = pd.DataFrame(case["final"])
    assert result.variable.tolist() == expected.variable.tolist()
    assert_allclose(result[["df", "statistic", "p_value"]], expected[["df", "statistic", "p_value"]], rtol=1e-8)


@pytest.mark.parametrize("condition", ["path", "model"])
@pytest.mark.parametrize("adjust_for", [[], ["age", "arm"]])
def test_one_candidate_gives_the_analysis_of_variance(factors, condition, adjust_for):
    weights = np.random.default_rng(0).uniform(0.5, 2, len(factors))
    for w in (None, weights):
        path = stg.group_stepwise(factors[["site", "y", *adjust_for]], "y", steps=1, adjust_for=adjust_for, weights=w)
        result = stg.infer(path, condition=condition)
        fit = smf.wls("y ~ " + " + ".join(["site", *adjust_for]), factors, weights=1.0 if w is None else w).fit()
        row = sm.stats.anova_lm(fit, typ=2).loc["site"]
        found = [result.df, result.statistic, result.p_value, result.naive_p_value, result.estimate**2]
        assert_allclose(np.ravel(found), row[["df", "F", "PR(>F)", "PR(>F)", "sum_sq"]], rtol=1e-9)
        assert result.sigma == pytest.approx(fit.scale**0.5)


@pytest.mark.parametrize("rule", [{"steps": 3}, {}, {"criterion": "bic"}])
@pytest.mark.parametrize(("sigma", "test"), [(1.0, "chi"), (None, "F"), (None, "chi"), (1.0, "F")])
def test_sets_are_where_the_selection_is_the_same(rule, sigma, test):
    checked = 0
    for seed in range(5):
        X, y = table(seed)
        path, textbook = stg.group_stepwise(X, y, sigma=sigma, **rule), Textbook(X, sigma=sigma, **rule)
        assert path.variables == textbook.select(y)
        step = len(path) - (seed == 4 and len(path) > 1)  # once, an earlier model
        chosen, options = path.active(step), {"sigma": 1.3} if test == "chi" else {"pivot": "t"}
        residual = y - textbook.fit(chosen, y)
        for condition, form in {"path": list, "model": set}.items():
            result = stg.infer(path, step=step, condition=condition, **options)
            for i in np.flatnonzero(result.df):
                others = textbook.fit(set(chosen) - {chosen[i]}, y)
                effect, pieces = y - residual - others, result.truncation[i]
                size, total = np.linalg.norm(effect), np.linalg.norm(y - others)
                assert result.estimate[i] == pytest.approx(size)
                top = total if test == "F" else 4 * total
                ends = pieces[(pieces > 0) & (pieces < top * (1 - 1e-5))]
                for t in [*np.linspace(0.01, 0.99, 12) * top, *ends * (1 - 1e-6), *ends * (1 + 1e-6)]:
                    shrink = np.sqrt((total**2 - t**2) / (residual @ residual)) if test == "F" else 1
                    found = textbook.select(others + effect * t / size + shrink * residual)
                    same = form(found[:step]) == form(chosen) and (len(found) > step) == (len(path) > step)
                    assert same == ((pieces[:, 0] < t) & (t < pieces[:, 1])).any()
                    checked += 1
    assert checked > 50


@pytest.mark.parametrize(("sigma", "condition"), TESTS)
def test_null_p_values_are_uniform(sigma, condition):
    X, rng = table(0, n=30)[0], np.random.default_rng(1)
    X = pd.get_dummies(X, dtype=float)
    labels, X, rows = [name.split("_")[0] for name in X], X.to_numpy(), []
    for _ in range(250):
        result = stg.infer(
            stg.group_stepwise(X, rng.normal(size=30), groups=labels, steps=2, sigma=sigma), condition=condition
        )
        i = max(
            np.flatnonzero(result.df), key=lambda i: result.variable[i]
        )  # by name, as the order is not conditioned on
        rows.append([result.p_value[i], result.naive_p_value[i]])
    honest, naive = (stats.kstest(p, "uniform").pvalue for p in np.transpose(rows))
    assert honest > 0.001 > naive


@pytest.mark.parametrize(("sigma", "condition"), TESTS)
def test_baselines_and_coding_do_not_matter(sigma, condition):
    (X, y), rng = table(3), np.random.default_rng(0)

    def run(X, y=y, **options):
        return stg.infer(stg.group_stepwise(X, y, steps=4, sigma=sigma, **options), condition=condition)

    expected, categories = run(X), X.columns[:4]
    turned = X.assign(**{c: X[c].cat.set_categories([9, *X[c].cat.categories[::-1]]) for c in categories})
    assert_same(run(turned), expected)  # 9 is an empty level
    blocks = {name: pd.get_dummies(X[[name]]).to_numpy(float) for name in X}
    mixed = [b @ rng.normal(size=(b.shape[1],) * 2) * 10.0 ** rng.integers(-6, 6, b.shape[1]) for b in blocks.values()]
    labels = [name for name, block in blocks.items() for _ in block.T]
    assert_same(run(np.hstack(mixed), y + 100, groups=labels), expected)


def test_aliased_levels_lower_the_degrees_of_freedom():
    X, y = table(0, n=200)
    y = y + 4 * (X.region == 1) - 0.7 * (X.site == 1)
    path = stg.group_stepwise(X[["site", "region"]], y, steps=2, sigma=3.0)
    assert (path.variables, path.df.tolist()) == (["region", "site"], [2, 2])
    result = stg.infer(path)
    assert result.df.tolist() == [0, 2]
    assert np.isnan(result.p_value[0]) and "adds nothing" in result.note[0] and np.isfinite(result.p_value[1])
    assert_allclose(path.predict(X), y.groupby(X.site, observed=True).transform("mean"))
    assert stg.group_stepwise(X[["site", "region"]], y, adjust_for="region", steps=1).df.tolist() == [2]
    with pytest.warns(stg.SelectiveWarning, match="set aside 1 group.*'region'"):
        assert "region" not in stg.group_stepwise(X, y, adjust_for="site", steps=4).variables


@pytest.mark.parametrize(("sigma", "condition"), TESTS)
def test_a_recoded_copy_of_a_group_changes_nothing(factors, sigma, condition):
    twin = factors.assign(twin=factors.arm.map({"low": "a", "mid": "b", "high": "c"}), years=3 * factors.age + 1)
    found, expected = (stg.infer(stg.group_stepwise(f, "y", sigma=sigma), condition=condition) for f in (twin, factors))
    assert_same(found, expected)


def test_single_columns_follow_forward_stepwise():
    X, y = stg.load_diabetes()
    path, plain = stg.group_stepwise(X, y, steps=5), stg.forward_stepwise(X, y, steps=5)
    assert path.variables == plain.variables
    for step in (0, 2, None):
        assert_allclose(path.coef(step), plain.coef(step), atol=1e-9)
        assert path.intercept(step) == pytest.approx(plain.intercept(step))
    without = stg.group_stepwise(X, y, steps=3, intercept=False)
    assert_allclose(without.predict(X), stg.forward_stepwise(X, y, steps=3, intercept=False).predict(X))


def test_the_steps_report_the_change_in_the_criterion(factors):
    for criterion in ("aic", "bic"):
        path = stg.group_stepwise(factors, "y", steps=3, criterion=criterion)
        fits = [smf.ols(" + ".join(["y ~ 1", *path.active(k)]), factors).fit() for k in range(4)]
        assert_allclose(path.to_frame().change, np.diff([getattr(fit, criterion) for fit in fits]))
        assert_allclose(path.to_frame().rss, [fit.ssr for fit in fits[1:]])


@pytest.mark.parametrize(("sigma", "condition"), TESTS)
@pytest.mark.parametrize("strength", [1e3, 1e6, 1e8])
@pytest.mark.parametrize("unit", [1e-30, 1.0, 1 + 2**-52, 1 + 2**-51])  # each rounds in its own way
def test_a_huge_effect_leaves_the_other_tests_alone(factors, sigma, condition, strength, unit):
    result = with_a_huge_effect(factors, strength, unit, sigma, condition)
    expected = with_a_huge_effect(factors, 1e4, 1.0, sigma, condition)
    assert_allclose(result.p_value[1:], expected.p_value[1:], rtol=1e-4)
    assert result.p_value[0] < 1e-20 if sigma else "F test is weak" in result.note[0]
    assert_allclose(result.p_value[0], expected.p_value[0], rtol=0.01)
    assert_allclose((result.estimate - result.ci_low)[0] / unit, (expected.estimate - expected.ci_low)[0], rtol=0.01)


def with_a_huge_effect(factors, size, unit, sigma, condition):
    y = unit * (factors.y + size * (factors.arm == "low"))
    path = stg.group_stepwise(factors.drop(columns="y"), y, steps=3, sigma=sigma and unit)
    return stg.infer(path, condition=condition)


@pytest.mark.parametrize(("sigma", "condition"), TESTS)
@pytest.mark.parametrize("unit", [1e-30, 1.0, 1 + 2**-52])
def test_it_says_when_rounding_has_used_up_the_digits(factors, sigma, condition, unit):
    result = with_a_huge_effect(factors, 5e10, unit, sigma, condition)
    assert np.isnan([result.p_value, result.ci_low]).all()
    assert all("rounding has used up" in line for line in (*result.note, result.header[-1]))


def test_sigma_in_infer_replaces_that_of_the_selection_in_the_test_only(factors):
    path = stg.group_stepwise(factors, "y", steps=3, sigma=1.0)
    own, other = stg.infer(path), stg.infer(path, sigma=2.0)
    assert_allclose(other.statistic, own.statistic / 2)
    assert_allclose(other.trunc_low, own.trunc_low)
    assert "criterion used sigma = 1" in repr(other) and "criterion used" not in repr(own)
    full = smf.ols("y ~ site + arm + sex + batch + age + dose", factors).fit()
    assert_same(stg.infer(path, sigma="residual"), stg.infer(path, sigma=full.scale**0.5))


def test_every_kind_of_data_gives_the_same(factors):
    dd = pytest.importorskip("dask.dataframe")
    expected = stg.infer(stg.group_stepwise(factors, "y", steps=3), condition="model")
    gaps = pd.concat([factors, factors.head(2).assign(age=np.nan)], ignore_index=True)
    for path in (
        stg.group_stepwise(stg.MasterStatistic.from_data(factors, "y"), steps=3),
        stg.group_stepwise(
            dd.from_pandas(factors.astype({c: "category" for c in factors.columns[:4]}), 3), "y", steps=3
        ),
        stg.group_stepwise(gaps, "y", steps=3, missing="drop"),
        stg.group_stepwise(factors.assign(y=factors.y + factors.age**2, o=factors.age**2), "y", steps=3, offset="o"),
    ):
        assert_same(stg.infer(path, condition="model"), expected)


def test_estimates_give_what_their_rows_give(factors):
    fit = smf.ols("y ~ site + arm + sex + batch + age + dose", factors).fit()
    estimates = stg.MasterStatistic.from_estimates(fit.params, fit.cov_params())
    options = {"groups": [name.split("[")[0] for name in fit.params.index], "adjust_for": "Intercept"}
    result = stg.infer(stg.group_stepwise(estimates, **options), condition="model")
    expected = stg.infer(stg.group_stepwise(factors, "y", sigma=fit.scale**0.5), condition="model")
    assert list(result.variable) == list(expected.variable) and "n =" not in result.header[0]
    assert_allclose([result.statistic, result.p_value], [expected.statistic, expected.p_value], rtol=1e-7)
    with pytest.raises(ValueError, match="number of rows"):
        stg.group_stepwise(estimates, criterion="bic", **options)


def test_a_robust_test_works_from_dask_and_with_weights(factors):
    dd = pytest.importorskip("dask.dataframe")
    frame = factors.astype(dict.fromkeys(factors.columns[:4], "category")).assign(w=1.0 + np.arange(90) % 3)
    options = {"steps": 3, "weights": "w", "adjust_for": "dose", "sigma": 1.0}
    paths = (stg.group_stepwise(data, "y", **options) for data in (frame, dd.from_pandas(frame, 3)))
    assert_same(*(stg.infer(path, cov_type="HC3") for path in paths))


def test_values_to_adjust_for_act_as_named_columns(factors):
    named = stg.group_stepwise(factors, "y", steps=2, adjust_for=["age", "site"])
    given = stg.group_stepwise(factors.drop(columns=["age", "site"]), "y", steps=2, adjust_for=factors[["age", "site"]])
    assert_same(stg.infer(given), stg.infer(named))


@pytest.mark.parametrize("cov_type", ["HC0", "HC3", "cluster"])
def test_the_robust_statistic_is_walds(factors, cov_type):
    clusters = np.arange(90) // 2 if cov_type == "cluster" else None
    result = stg.infer(stg.group_stepwise(factors, "y", steps=6, clusters=clusters), cov_type=cov_type)
    model = smf.ols("y ~ site + arm + sex + batch + age + dose", factors)
    fit = model.fit(cov_type=cov_type, cov_kwds=None if clusters is None else {"groups": clusters})
    wald = fit.wald_test_terms(scalar=True).table.loc[result.variable]
    assert_allclose(result.statistic**2, wald.statistic.astype(float), rtol=1e-8)
    assert (result.ci_low <= result.estimate * (1 + 1e-12)).all()


def test_robust_sets_are_where_the_selection_is_the_same():
    X, y = table(1, n=120)
    path, textbook = stg.group_stepwise(X, y, steps=3), Textbook(X, steps=3)
    result, D, checked = stg.infer(path, cov_type="HC0"), (y - textbook.fit(X.columns, y)) ** 2, 0
    for i in np.flatnonzero(result.df):
        whole, others = textbook.basis(path.variables), textbook.basis(set(path.variables) - {path.variables[i]})
        Q = orth(whole - others @ (others.T @ whole), 1e-9)
        move = D * (Q @ np.linalg.solve(Q.T * D @ Q, y @ Q))
        for end in {result.trunc_low[i], result.trunc_high[i]} - {0, np.inf}:
            sides = [textbook.select(y + move * (t * end / result.estimate[i] - 1)) for t in (1 - 1e-6, 1 + 1e-6)]
            assert sides.count(path.variables) == 1
            checked += 1
    assert checked >= 3


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_family_gives_walds_statistic(family):
    X, y = table(2, n=400)
    X, y = X.drop(columns="region"), (y > 1) if family == "binomial" else np.floor(abs(y))
    result = stg.infer(stg.group_stepwise(X, 1.0 * y, family=family, steps=5))
    model = smf.logit if family == "binomial" else smf.poisson
    fit = model("y ~ site + arm + batch + x + z", X.assign(y=1.0 * y)).fit(disp=0)
    wald = fit.wald_test_terms(scalar=True).table.loc[result.variable]
    assert_allclose(result.statistic**2, wald.statistic.astype(float), rtol=1e-6)


@pytest.mark.parametrize("family", ["binomial", "cox"])
@pytest.mark.parametrize("cov_type", ["nonrobust", "HC0"])
def test_baselines_do_not_matter_in_a_family(family, cov_type):
    X, y = table(2, n=300)
    response = y > 1 if family == "binomial" else (np.exp(-y), np.arange(300) % 4 > 0)
    turned = X.assign(**{c: X[c].cat.reorder_categories(X[c].cat.categories[::-1]) for c in X.columns[:4]})
    assert_same(
        *(stg.infer(stg.group_stepwise(f, response, family=family), cov_type=cov_type) for f in (X, turned)), 1e-5
    )


def test_after_randomize_p_values_are_uniform_and_the_statistic_is_the_real_one():
    rng, labels, rows = np.random.default_rng(0), list("aaabbcddef"), []
    X = rng.normal(size=(30, 10))
    for seed in range(250):
        y = rng.normal(size=30)
        path = stg.group_stepwise(stg.randomize(X, y, sigma=1.0, rng=seed), groups=labels, steps=2)
        result = stg.infer(path)
        rows.append([result.p_value[0], result.naive_p_value[0]])
    honest, naive = (stats.kstest(p, "uniform").pvalue for p in np.transpose(rows))
    assert honest > 0.001 > naive
    both, second = (sm.OLS(y, sm.add_constant(X[:, np.isin(labels, path.variables[k:])])).fit() for k in (0, 1))
    assert result.statistic[0] ** 2 == pytest.approx(second.ssr - both.ssr)


@pytest.mark.parametrize("sigma", [1.0, None])
def test_the_bound_covers_and_is_not_idle(sigma):
    rng, labels, rows = np.random.default_rng(0), np.array(list("aaabbcddef")), []
    X = rng.normal(size=(60, 10))
    X -= X.mean(axis=0)
    mean = X[:, :3] @ [0.6, -0.5, 0.3]
    for _ in range(200):
        result = stg.infer(stg.group_stepwise(X, mean + rng.normal(size=60), groups=labels, steps=2, sigma=sigma))
        if result.variable[0] == "a":
            rows.append(result.ci_low[0] / np.sqrt(sm.OLS(mean, X[:, labels == result.variable[1]]).fit().ssr))
    assert np.mean(np.array(rows) <= 1) > 0.9 - 3 * (0.09 / len(rows)) ** 0.5
    assert np.median(rows) > 0.6


def test_no_matrix_has_a_column_for_each_row():
    X, y = table(0, n=20_000)
    tracemalloc.start()
    stg.infer(stg.group_stepwise(X, y, steps=3), condition="model")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 20_000 * 200


def test_more_columns_than_rows():
    rng = np.random.default_rng(0)
    X, y, labels = rng.normal(size=(13, 60)), rng.normal(size=13), np.arange(60) // 3
    with pytest.warns(stg.SelectiveWarning, match="did not stop"):
        path = stg.group_stepwise(X, y, groups=labels)
    assert path.df.sum() == 9 and np.isfinite(stg.infer(path, condition="model").p_value).all()
    saturated = stg.group_stepwise(X, y, groups=labels, steps=4, sigma=1.0)
    assert np.isfinite(stg.infer(saturated, condition="model").p_value).all()
    with pytest.raises(ValueError, match="no residual"):
        stg.infer(saturated, pivot="t")


def test_a_tie_gets_a_note_and_no_p_value():
    X = pd.DataFrame({"a": list("ppqq") * 3, "b": list("pqpq") * 3})
    y = np.tile([0.0, 1, 1, 2], 3) + np.repeat([0, 1, 3], 4)
    for sigma in (1.0, None):
        result = stg.infer(stg.group_stepwise(X, y, steps=1, sigma=sigma))
        assert result.variable[0] == "a" and np.isnan(result.p_value[0]) and "tie" in result.note[0]


def test_an_empty_selection_prints_and_plots(factors):
    path = stg.group_stepwise(factors, "y", sigma=100.0)
    assert len(path) == len(path.to_frame()) == 0 and "no other group lowers" in repr(path)
    assert_allclose(path.predict(factors), factors.y.mean())
    for result in (stg.infer(path), stg.infer(path, pivot="t")):
        assert "nothing was selected" in repr(result) and {"df", "statistic"} < set(result.to_frame())
    for drawn in (path, result):
        plt.close(drawn.plot().figure)


def test_names_stay_text(factors):
    path = stg.group_stepwise(factors, "y", groups={r"<b>$\oops$": ["arm", "age"]}, steps=2)
    result = stg.infer(path)
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    for drawn in (path, result):
        (figure := drawn.plot().figure).canvas.draw()
        plt.close(figure)


def test_the_ways_to_name_groups_agree(factors):
    labels = pd.Series(["site", "arm", "person", "batch", "person", "dose"], factors.columns[:-1])
    expected = stg.group_stepwise(factors, "y", groups={"person": ["sex", "age"]}).columns
    assert expected["person"] == ["sex[m]", "age"] and len(expected) == 5
    for groups in (labels, labels[::-1], labels.tolist(), labels.to_numpy(), {"person": ("age", "sex[m]")}):
        assert stg.group_stepwise(factors, "y", groups=groups).columns == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": {"g": ["age", "dosage"]}}, "did you mean 'dose'"),
        ({"groups": {"g": ["age", "y"]}}, "'y', which is not a column"),
        ({"groups": {"g": ["age"], "h": ["age", "dose"]}}, "only one group"),
        ({"groups": {"g": []}}, "no columns"),
        ({"groups": {"age": ["dose"]}}, "rename it"),
        ({"groups": ["a", "b"]}, "each of the 6 predictors"),
        ({"groups": [["age", "dose"]]}, "to list columns"),
        ({"groups": [1, 1, 2, 2, 3, None]}, "a name or a number"),
        ({"groups": "site"}, "must map names"),
        ({"steps": 0}, "at least 1"),
        ({"criterion": "cp"}, "criterion must be"),
        ({"sigma": "residual"}, "F test"),
        ({"sigma": -1}, "positive"),
        ({"intercept": False}, "baseline"),
    ],
)
def test_bad_selections_are_refused(factors, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stg.group_stepwise(factors, "y", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"target": "entry"}, {"target": "full"}, {"contrasts": np.ones((1, 90))}, {"step": "aic"}, {"null": 1.0},
        {"condition": "classic"}, {"condition": "signs"}, {"pivot": "bootstrap"}, {"inflation": 2.0},
        {"sigma": "plugin"}, {"sigma": "cv"}, {"interval": "hybrid"},
    ],
)  # fmt: skip
def test_options_without_a_meaning_for_groups_are_refused(factors, options):
    with pytest.raises(ValueError, match="group"):
        stg.infer(stg.group_stepwise(factors, "y", steps=2), **options)


def test_other_refusals(factors):
    with pytest.raises(ValueError, match="set the variance"):
        stg.group_stepwise(factors[["arm", "age"]], factors.y > 2, family="binomial", sigma=1.0)
    with pytest.warns(stg.SelectiveWarning, match="ends after 6 steps"):
        path = stg.group_stepwise(factors, "y", steps=9, clusters=np.arange(90) % 3)
    with pytest.raises(ValueError, match="past the end"):
        stg.infer(path, step=7)
    with pytest.raises(ValueError, match="singular"), pytest.warns(stg.SelectiveWarning, match="clusters"):
        stg.infer(path, cov_type="cluster")
