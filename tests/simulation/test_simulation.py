"""`simulate`: its targets, its statistics, its seeds, its errors and its pictures."""

import subprocess
import sys
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import linalg, stats

import selective_tg as stg
from selective_tg.simulation.scenarios import draw_errors, mixed_columns
from selective_tg.simulation.truth import read_scenario

X = np.random.default_rng(0).normal(size=(30, 5)) * [1, 10, 0.1, 1, 1] + 2
MEAN = 5 + X[:, 0] - 0.1 * X[:, 1] + 0.3 * X[:, 3] ** 2
NOISE = np.random.default_rng(1).normal(size=30)
SMALL = {"repetitions": 25, "n_resamples": 300, "rng": 3}


def fixed_noise(rng, n):
    return NOISE


@pytest.fixture(scope="module")
def run():
    return stg.simulate(**SMALL)


def test_frame_is_tidy(run):
    frame = run.to_frame()
    assert len(frame) == 25 * 3 * 3 and not frame.duplicated(["repetition", "statistic", "step"]).any()
    assert (frame["x_draw"] == frame["repetition"] // 10).all()
    assert (frame.groupby(["repetition", "step"])[["variable", "estimate", "target"]].std() < 1e-9).all(axis=None)
    frame["target"] = 0
    assert run.to_frame()["target"].any()


def test_covering_is_the_pivot_lying_between_the_tails(run):
    frame = run.query("statistic != 'bootstrap'").to_frame()
    assert (frame["covered"] == frame["pivot"].between(0.05, 0.95)).all() and not frame["covered"].all()


def test_x_is_redrawn_when_asked():
    frame = stg.simulate(statistics="known", steps=1, redraw_every=7, repetitions=30, rng=0).to_frame()
    assert (frame.groupby(["x_draw", "variable"])["target"].agg(np.ptp) < 1e-9).all()
    assert frame["x_draw"].nunique() == 5 and frame["target"].abs().round(9).nunique() >= 5


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("target", ["entry", "final"])
@pytest.mark.parametrize("condition", ["path", "classic", "signs", "model"])
@pytest.mark.parametrize("method", ["forward_stepwise", "lar", "lasso"])
def test_rows_are_those_of_infer(method, condition, target, intercept):
    options = {"target": target, "condition": condition, "confidence_level": 0.8}
    names = ["known", "plugin", "residual"]
    frame = stg.simulate(
        X,
        MEAN,
        errors=fixed_noise,
        sigma=2,
        method=method,
        intercept=intercept,
        statistics=names,
        repetitions=1,
        **options,
    ).to_frame()
    path = getattr(stg, method)(X, MEAN + 2 * NOISE, steps=3, intercept=intercept)
    for name, sigma in zip(names, [2, "plugin", "residual"], strict=True):
        rows, result = frame[frame["statistic"] == name], stg.infer(path, sigma=sigma, **options)
        for column in ("step", "variable", "estimate", "std_error", "p_value", "p_two_sided", "ci_low", "ci_high"):
            np.testing.assert_allclose(rows[column], getattr(result, column))
        np.testing.assert_allclose(rows["pivot"], result.pivot(rows["target"]))
        for row in rows.itertuples():
            active = path.active(row.step if target == "entry" else 3)
            columns = np.column_stack([X[:, active], np.ones((30, int(intercept)))])
            assert row.target == pytest.approx((np.linalg.pinv(columns) @ MEAN)[active.index(row.variable)])


@pytest.mark.parametrize(
    "options",
    [
        {"method": "lasso", "steps": None},
        {"method": "lasso", "steps": None, "step": "bic"},
        {"method": "forward_stepwise", "step": 2, "target": "final"},
        {"method": "lasso_at", "penalty": 3.0},
    ],
)
def test_without_noise_the_estimate_is_the_target(options):
    diabetes, y = stg.load_diabetes()  # its lasso path drops a variable
    diabetes["site"] = np.resize(["a", "b", "c"], len(y))
    silent = {"errors": lambda rng, n: np.zeros(n), "statistics": "plugin", "repetitions": 1}
    frame = stg.simulate(diabetes, y, **silent, **options).to_frame()
    assert "bmi" in set(frame["variable"])
    np.testing.assert_allclose(frame["target"], frame["estimate"], rtol=1e-7)


def test_naive_statistic_is_the_z_test():
    frame = stg.simulate(X, MEAN, statistics="naive", repetitions=10, rng=0).to_frame()
    law = stats.norm(frame["estimate"], frame["std_error"])
    np.testing.assert_allclose([frame["ci_low"], frame["ci_high"]], law.interval(0.9))
    np.testing.assert_allclose(frame["p_value"], np.minimum(law.cdf(0), law.sf(0)))
    below = law.cdf(frame["target"])
    np.testing.assert_allclose(frame["pivot"], np.where(frame["estimate"] > 0, below, 1 - below))


def test_inflation_reaches_only_the_statistics_that_use_it(run):
    ratio = stg.simulate(inflation=1.5, **SMALL).to_frame()["std_error"] / run.to_frame()["std_error"]
    np.testing.assert_allclose(ratio, np.where(run.to_frame()["statistic"] == "known", 1, 1.5))


def test_pivot_is_uniform_under_normal_errors():
    frame = stg.simulate(X, MEAN, sigma=4, statistics="known", steps=2, repetitions=300, rng=0).to_frame()
    for _, rows in frame.groupby("step"):
        assert stats.kstest(rows["pivot"], "uniform").pvalue > 0.001


def test_correlated_design_is_mixed_by_the_symmetric_root():
    plain, mixed = mixed_columns(5), mixed_columns(5, correlation=0.5)
    mix = np.linalg.lstsq(plain, mixed, rcond=None)[0] / linalg.sqrtm(0.5 + 0.5 * np.eye(10))
    assert np.linalg.matrix_rank(mix, tol=1e-9) == 1  # only the scales of the columns, before and after, are left


def test_named_designs():
    truth = read_scenario("heteroskedastic", None, None, "normal").truth(np.random.default_rng(0))
    np.testing.assert_allclose(truth.sigma**2, 10 * np.linalg.norm(truth.X, axis=1) ** 2)
    np.testing.assert_allclose(truth.mean, truth.X[:, :2] @ [-4, 4])
    first = stg.simulate("heteroskedastic", statistics="known", steps=1, repetitions=2, rng=0).to_frame()
    np.testing.assert_allclose(first["std_error"], 2**0.5)
    wide = stg.simulate("high_dimensional", 0, statistics="known", repetitions=2, rng=0).to_frame()
    assert wide["variable"].max() > 50 and not wide["target"].any()


def test_scipy_laws_are_standardised():
    drawn = draw_errors(stats.gamma(3, loc=7, scale=5), 100_000, rng=0)
    assert abs(drawn.mean()) < 0.015 and abs(drawn.std() - 1) < 0.015 and stats.skew(drawn) > 1


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_any_number_of_workers_gives_the_same_frame(run, backend):
    filters = list(warnings.filters)
    with joblib.parallel_config(backend=backend):
        parallel = stg.simulate(n_jobs=2, errors=lambda rng, n: rng.normal(size=n), **SMALL)
    pd.testing.assert_frame_equal(parallel.to_frame(), run.to_frame(), rtol=1e-9)
    assert [entry for entry in warnings.filters if entry[2] is stg.SelectiveWarning] == [
        entry for entry in filters if entry[2] is stg.SelectiveWarning
    ]


def test_the_configured_backend_is_used_even_if_it_cannot_stream(run):
    class Counting(joblib.parallel.ThreadingBackend):
        supports_return_generator = False
        started = 0

        def start_call(self):
            type(self).started += 1

    with joblib.parallel_config(backend=Counting(), n_jobs=2):
        pd.testing.assert_frame_equal(stg.simulate(**SMALL).to_frame(), run.to_frame(), rtol=1e-9)
    assert Counting.started == 1


def test_seeds(run):
    part = stg.simulate(statistics="bootstrap", **SMALL | {"repetitions": 12}).to_frame()
    whole = run.query("statistic == 'bootstrap' and repetition < 12").to_frame()
    np.testing.assert_allclose(part["ci_low"], whole["ci_low"], rtol=1e-9)
    generator = np.random.default_rng(3)
    first, second = (stg.simulate(statistics="known", repetitions=1, rng=generator).to_frame() for _ in range(2))
    assert first["estimate"][0] == pytest.approx(run.to_frame()["estimate"][0]) != second["estimate"][0]


def test_padding_is_noted_and_not_warned_of():
    strong = stg.simulate(mean=lambda X: 30 * (X[:, 0] - X[:, 1]), statistics="bootstrap", steps=2, **SMALL)
    assert strong.to_frame()["note"].str.contains("padding").any() and "mostly padding" in repr(strong)


def test_other_warnings_come_once_with_a_count():
    with pytest.warns(stg.SelectiveWarning, match="path ends after 5 steps.* in 25") as caught:
        stg.simulate(X, MEAN, steps=9, statistics="known", **SMALL)
    assert len(caught) == 1


def test_summary(run):
    frame = run.query("statistic == 'plugin' and step == 2").to_frame()
    row = run.summary().loc["plugin", 2]
    assert row["coverage"] == pytest.approx(frame["covered"].mean()) and row["intervals"] == 25
    assert row["power"] == pytest.approx((frame["p_two_sided"] < 0.1).mean())
    assert row["width"] == pytest.approx((frame["ci_high"] - frame["ci_low"]).median())


@pytest.mark.parametrize(("design", "cluster"), [("independent", "x_draw"), (X, "repetition")])
def test_errors_are_those_of_the_independent_clusters(design, cluster):
    pooled = stg.simulate(design, 0, statistics="naive", repetitions=40, rng=0)
    means = pooled.to_frame().groupby(cluster)["covered"].mean()
    assert pooled.summary("statistic")["coverage_se"].item() == pytest.approx(stats.sem(means))


def test_query_sees_the_callers_variables(run):
    wanted = 2
    assert set(run.query("step == @wanted").to_frame()["step"]) == {wanted}


def test_nothing_selected():
    empty = stg.simulate(X, 0, method="lasso_at", penalty=1e6, **SMALL)
    assert empty.to_frame().empty and empty.summary().empty and "no rows" in repr(empty)
    with pytest.raises(ValueError, match="no rows"):
        empty.plot_qq()


def test_plots_draw_the_frame_on_the_axes_given(run):
    left, right = Figure().subplots(1, 2)
    assert run.plot_qq("p_value", ax=left) is left and run.plot_intervals("plugin", step=3, most=20, ax=right) is right
    plugin = run.query("statistic == 'plugin'").to_frame()
    np.testing.assert_array_equal(left.lines[2].get_ydata(), np.sort(plugin["p_value"]))
    circles = np.concatenate([line.get_ydata() for line in right.lines if line.get_marker() == "o"])
    shown = plugin[plugin["step"] == 3].head(20)
    np.testing.assert_array_equal(np.sort(circles), np.sort(shown["target"]))
    assert sum(len(misses.get_segments()) for misses in right.collections[1::2]) == (~shown["covered"]).sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": "mixed"}, "X must be one of"),
        ({"X": X}, "mean is missing"),
        ({"X": X[0], "mean": 0}, "X must be a matrix"),
        ({"X": X, "mean": [1, 2]}, "mean must be one number"),
        ({"mean": np.nan}, "mean holds NaN"),
        ({"sigma": -1}, "sigma must be positive"),
        ({"sigma": "plugin"}, "statistics='plugin'"),
        ({"errors": "cauchy"}, "errors must be one of"),
        ({"errors": stats.cauchy()}, "errors must have a finite variance"),
        ({"errors": stats.t}, "errors must be one distribution"),
        ({"errors": 3}, "errors must be a name"),
        ({"errors": lambda rng, n: rng.normal()}, "must return n = 50"),
        ({"method": "ridge"}, "method must be one of"),
        ({"method": "lasso_at"}, "penalty"),
        ({"penalty": 1}, "penalty"),
        ({"steps": 0}, "steps"),
        ({"statistics": []}, "statistics is empty"),
        ({"statistics": ["known", "z"]}, "statistics must be one of"),
        ({"statistics": "known", "inflation": 2}, "inflation applies"),
        ({"condition": "all"}, "condition must be one of"),
        ({"confidence_level": 90}, "confidence_level"),
        ({"repetitions": 0}, "repetitions"),
        ({"redraw_every": 1.5}, "redraw_every"),
        ({"rng": -1}, "rng"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stg.simulate(**SMALL | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: run.summary("law"), "by must be one of"),
        (lambda run: run.summary([]), "by must name"),
        (lambda run: run.query("law == 1"), "expression must be"),
        (lambda run: run.query("step"), "expression must be"),
        (lambda run: run.plot_qq("estimate"), "column must be"),
        (lambda run: run.plot_intervals("cv"), "statistic must be"),
        (lambda run: run.plot_intervals(step=4), "step must be"),
        (lambda run: mixed_columns(correlation=1), "correlation"),
    ],
)
def test_bad_requests_are_named(run, call, message):
    with pytest.raises(ValueError, match=message):
        call(run)


def test_importing_the_package_does_not_load_joblib():
    code = "import sys, selective_tg; print(*{'joblib', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_real_residuals_weights_and_clusters_are_drawn_as_described():
    rng, weights = np.random.default_rng(0), np.linspace(0.5, 4, len(X))
    y, clusters, columns = MEAN + rng.normal(size=len(X)), np.arange(len(X)) // 2, np.c_[np.ones(len(X)), X]

    def errors(*arguments, **options):
        scenario = read_scenario(X, *arguments, **options)
        truth = scenario.truth(rng)
        return truth.mean, np.array([scenario.response(truth, rng) - truth.mean for _ in range(4000)])

    mean, drawn = errors(y, None, "residuals")
    np.testing.assert_allclose(mean, columns @ np.linalg.lstsq(columns, y, rcond=None)[0])
    np.testing.assert_allclose(drawn.std(axis=0), abs(y - mean), rtol=0.06)
    _, drawn = errors(MEAN, 2.0, "normal", weights=weights, clusters=clusters, cluster_correlation=0.5)
    np.testing.assert_allclose(drawn.std(axis=0), 2 / weights**0.5, rtol=0.06)
    np.testing.assert_allclose(np.corrcoef(drawn.T)[0, :3], [1, 0.5, 0], atol=0.07)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "binomial"},
        {"family": "poisson", "offset": np.linspace(0, 1, 200), "cov_type": "HC3"},
        {"family": "cox", "interval": "hybrid"},
        {"holdout": 0.2, "weights": np.linspace(0.5, 4, 200)},
        {"pivot": "t", "target": "full"},
        {"method": "lasso_cv", "selection_options": {"cv": 3, "l1_ratio": 0.8}, "statistics": "default"},
    ],
    ids=["binomial", "poisson", "cox", "holdout", "t", "lasso_cv"],
)
def test_new_options_cover_their_targets(options):
    columns = np.random.default_rng(1).normal(size=(200, 4))
    steps = None if "method" in options else 2
    run = stg.simulate(columns, 0.4 * columns[:, 0], steps=steps, repetitions=120, rng=0, **options)
    table = run.summary("statistic")
    assert abs(table.coverage.iloc[0] - 0.9) < 3.5 * np.sqrt(0.09 / table.intervals.iloc[0])
    assert table.power.iloc[0] > 0.25 and len(table) == 1 + ("statistics" not in options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "lasso_cv", "steps": 5}, "leave steps out"),
        ({"cluster_correlation": 0.5}, "needs clusters"),
        ({"errors": "residuals"}, "needs a real response"),
        ({"errors": "residuals", "sigma": 2}, "leave out sigma"),
        ({"family": "poisson", "sigma": 2}, "sets its own errors"),
        ({"family": "poisson", "statistics": "known"}, "statistics must be one of"),
        ({"offset": np.ones(50)}, "offset goes with a family"),
        ({"cov_type": "HC3", "pivot": "t"}, "list both in statistics"),
        ({"holdout": 0.2, "statistics": "t"}, "holdout does not go with"),
        ({"selection_options": {"steps": 2}}, "cannot set steps"),
    ],
)
def test_options_without_effect_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        stg.simulate(**SMALL | options)


def test_groups_are_judged_by_their_lower_bounds():
    columns = np.random.default_rng(1).normal(size=(60, 6))
    options = {"method": "group_stepwise", "steps": 2, "selection_options": {"groups": [0, 0, 1, 1, 2, 2]}}
    run = stg.simulate(columns, columns[:, 0], statistics=["known", "naive"], repetitions=200, rng=0, **options)
    rows = run.query("statistic == 'known'").to_frame()
    assert abs(rows[rows.variable == 0].covered.mean() - 0.9) < 3.5 * np.sqrt(0.09 / 200)
    null = run.query("variable != 0").to_frame()
    assert (null.target < 1e-9).all()
    uniform = null.groupby("statistic", observed=True).p_value.apply(lambda p: stats.kstest(p, "uniform").pvalue > 1e-3)
    assert uniform.to_dict() == {"known": True, "naive": False}
