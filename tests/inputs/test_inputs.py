"""Data frames, and errors that name their cause."""

import datetime
import decimal
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same, padding_expected, problem

import selective_tg as stg

X, y = problem(0)


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    columns = {"age": rng.integers(20, 80, 40), "dose": rng.normal(size=40), "smoker": rng.random(40) < 0.4}
    return pd.DataFrame({**columns, "site": rng.choice(["west", "east", "north"], 40), "score": rng.normal(size=40)})


def by_hand(table):
    dummies = {f"site[{level}]": table.site == level for level in ("north", "west")}
    return stg.infer(stg.lar(table[["age", "dose", "smoker"]].assign(**dummies).astype(float), table.score))


FORMS = {
    "plain": lambda t: (t, "score"),
    "series": lambda t: (t.drop(columns="score"), t.score),
    "column array": lambda t: (t.drop(columns="score"), t[["score"]].to_numpy()),
    "column frame": lambda t: (t.drop(columns="score"), t[["score"]]),
    "nullable": lambda t: (t.convert_dtypes(), "score"),
    "arrow": lambda t: (t.convert_dtypes(dtype_backend="pyarrow"), "score"),
    "objects": lambda t: (t.astype(object), "score"),
    "decimals": lambda t: (t.assign(dose=t.dose.map(decimal.Decimal)), "score"),
    "categorical": lambda t: (t.astype({"site": "category"}), "score"),
    "unused levels": lambda t: (t.astype({"site": pd.CategoricalDtype(["a", "east", "north", "z", "west"])}), "score"),
    "polars": lambda t: (pl.from_pandas(t), "score"),
    "polars series": lambda t: (pl.from_pandas(t).drop("score"), pl.Series(t.score)),
    "polars lazy": lambda t: (pl.from_pandas(t).lazy(), "score"),
    "polars categorical": lambda t: (pl.from_pandas(t).cast({"site": pl.Categorical}), "score"),
    "polars enum": lambda t: (pl.from_pandas(t).cast({"site": pl.Enum(["east", "north", "west"])}), "score"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_one_answer(table, form):
    assert_same(stg.infer(stg.lar(*FORMS[form](table))), by_hand(table))
    assert_same(stg.infer(stg.lar(stg.MasterStatistic.from_data(*FORMS[form](table)))), by_hand(table))


def test_a_categorical_keeps_its_own_first_level(table):
    table["site"] = pd.Categorical(table.site, ["west", "east", "north"])
    assert list(stg.lar(table, "score").coef().index)[3:] == ["site[east]", "site[north]"]


def test_a_category_with_one_level_is_reported(table):
    with pytest.warns(stg.SelectiveWarning, match=r"'site\[east\]' \(constant\)"):
        stg.lar(table.assign(site="east"), "score")


@pytest.mark.parametrize("convert", [pd.DataFrame.copy, pd.DataFrame.convert_dtypes, pl.from_pandas])
def test_missing_values(table, convert):
    table.loc[[1, 2], "dose"], table.loc[[2], "site"], table.loc[[9], "score"] = np.nan, None, np.nan
    with pytest.raises(ValueError, match=r"y \(1\), X column 'dose' \(2\), X column 'site' \(1\).*missing=\"drop\""):
        stg.lar(convert(table), "score")
    result = stg.infer(stg.lar(convert(table), "score", missing="drop"))
    assert_same(result, by_hand(table.dropna()))
    assert "3 rows with missing values dropped" in repr(result)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pd.date_range("2020", periods=40), "dates"),
        (pd.timedelta_range("1D", periods=40), "dates"),
        ([datetime.date(2020, 1, 1)] * 40, "dates"),
        (["2020-01-31", "2021-02-01"] * 20, "dates"),
        ([f"P{i}" for i in range(40)], "identifier"),
        (pd.Categorical(range(40)), "identifier"),
        (["1.5", "2", "3", "4"] * 9 + ["n/a?"] * 4, r"mixed with text: 'n/a\?'"),
        ([1.5, 2, 3] * 13 + ["high"], "mixed with text: 'high'"),
        (["1", "2"] * 20, "stored as text"),
        (["a", "a ", "b", "b"] * 10, "surrounding spaces"),
        (np.arange(40) * 1j, "complex"),
        ([np.inf] + [1.0] * 39, "infinite"),
        (np.arange(40) * 1e200, "rescale"),
        (np.arange(40) * 1e-200, "rescale"),
    ],
)
def test_columns_that_cannot_be_used(table, values, message):
    with pytest.raises((ValueError, TypeError), match=message) as error:
        stg.lar(table.assign(odd=values), "score")
    assert "'odd'" in str(error.value)


def test_polars_dates(table):
    with pytest.raises(ValueError, match="'day' holds dates"):
        stg.lar(pl.from_pandas(table).with_columns(day=datetime.date(2020, 1, 1)), "score")


def test_other_faults_of_a_table(table):
    with pytest.raises(ValueError, match="index of y differs"):
        stg.lar(table[["age"]], table.score[::-1])
    with pytest.raises(ValueError, match="did you mean 'score'"):
        stg.lar(table, "Score")
    with pytest.raises(TypeError, match="y must be numeric"):
        stg.lar(table, "site")
    with pytest.raises(TypeError, match=r'no, yes; .* family="binomial"'):
        stg.lar(table.assign(score=["yes", "no"] * 20), "score")
    with pytest.raises(ValueError, match="more than one column is named 'age'"):
        stg.lar(table.rename(columns={"dose": "age"}), "score")
    with pytest.raises(ValueError, match=r"more than one column is named 'site\[west\]'"):
        stg.lar(table.rename(columns={"dose": "site[west]"}), "score")
    with pytest.raises(ValueError, match="several levels of names"):
        stg.lar(pd.concat({"a": table}, axis=1), "a")
    with pytest.raises(ValueError, match="0 rows after dropping 40"):
        stg.lar(table.assign(dose=np.nan), "score", missing="drop")


def test_a_binary_response_warns_at_the_callers_line(table):
    for data in [(table, "smoker"), (stg.MasterStatistic.from_data(table, "smoker"),)]:
        with pytest.warns(stg.SelectiveWarning, match="linear") as caught:
            stg.lar(*data)
        assert caught[0].filename == __file__


def test_predict_matches_columns_by_name_and_levels_by_text(table):
    path = stg.lasso(table, "score", steps=4)
    west = table.site == "west"
    assert_allclose(path.predict(table[west].iloc[:, ::-1]), path.predict(table)[west])
    with pytest.raises(ValueError, match="'south', which the fit never saw"):
        path.predict(table.assign(site="south"))
    with pytest.raises(ValueError, match=r"lacks columns.*'age'"):
        path.predict(table.drop(columns="age"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": y[1:]}, "X has 30 rows but y has 29"),
        ({"y": None}, "y is missing"),
        ({"y": "name"}, "only when X is a data frame"),
        ({"y": np.c_[y, y]}, "y must be a vector"),
        ({"y": np.r_[np.nan, y[1:]]}, r"missing values \(NaN\) in y"),
        ({"y": np.r_[np.inf, y[1:]], "missing": "drop"}, "infinite values in y"),
        ({"X": np.ma.masked_greater(X, X.max() - 1e-9)}, "missing values"),
        ({"X": X[..., None]}, "X must be a matrix"),
        ({"X": X[:, :0]}, "X has no columns"),
        ({"X": np.ones((30, 2))}, "no column that can be selected"),
        ({"X": X.astype(str)}, "X must hold real numbers"),
        ({"X": stg.MasterStatistic.from_data(X, y)}, "y must be left out"),
        ({"steps": 0}, "steps must be at least 1"),
        ({"steps": 2.5}, "steps must be a whole number"),
        ({"missing": "omit"}, "missing must be one of 'raise', 'drop'"),
        ({"intercept": "no"}, "intercept must be True or False"),
        ({"adjust_for": [99]}, "adjust_for names 99"),
        ({"adjust_for": np.ones((3, 2))}, "adjust_for has 3"),
        ({"adjust_for": range(8)}, "none to select"),
        ({"adjust_for": y}, "fit y exactly"),
    ],
)
def test_bad_arguments_of_a_path(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stg.lar(**{"X": X, "y": y, **arguments})


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": 0}, {"sigma": -1}, {"sigma": np.nan}, {"sigma": np.inf}, {"sigma": "auto"},
        {"target": "last"}, {"pivot": "z"}, {"condition": "all"}, {"confidence_level": 95},
        {"step": 4}, {"step": 0}, {"step": 1.5}, {"step": "cv"}, {"step": "aic", "target": "entry"},
        {"null": [0, 0]}, {"null": np.nan},
        {"contrasts": np.ones(29)}, {"contrasts": np.zeros(30)}, {"contrasts": np.ones(30), "target": "entry"},
        {"n_resamples": 0}, {"padding": 0}, {"inflation": 0.5}, {"inflation": 2, "sigma": 1},
        {"rng": -1, "pivot": "bootstrap"},
    ],
    ids=str,
)  # fmt: skip
def test_bad_options_of_infer_are_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        stg.infer(stg.lar(X, y, steps=3), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stg.infer(X), "selection must come from"),
        (lambda: stg.lasso_at(X, y), "penalty must be a positive number"),
        (lambda: stg.lasso_at(X, y, -1), "penalty must be positive"),
        (lambda: stg.lasso_at(X, y, 1, scale="n"), "scale must be one of"),
        (lambda: stg.infer(stg.lasso_at(X, y, 1), step=1), "no steps"),
        (lambda: stg.infer(stg.lar(X, y), target="final").forward_stop(0.1), 'target="entry"'),
        (lambda: stg.lar(X, y).cone(condition="model"), "condition must be one of"),
        (lambda: stg.spacing_test(stg.lasso(X, y)), "needs a LAR path"),
        (lambda: stg.covariance_test(stg.lar(X, y)).pivot(0), "no pivot"),
        (lambda: stg.select_means(y), "exactly one of top and fdr"),
        (lambda: stg.select_means(y, top=31), "top must be at most"),
        (lambda: stg.select_means([1, np.nan], top=1), "y holds NaN"),
        (lambda: stg.polyhedral([1, 2], [[1, 0]], 3, [1, 0]), "exactly one of sigma and cov"),
        (lambda: stg.polyhedral([1, 2], [[1, 0]], 3, [1, 0], cov=[[1, 2], [2, 1]]), "positive semidefinite"),
    ],
)
def test_other_bad_calls(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@padding_expected
@pytest.mark.parametrize("intercept", [True, False])
def test_the_callers_data_are_neither_changed_nor_held(intercept, table):
    mine, response, before = X.copy(), y.copy(), table.copy()
    path = stg.lasso(mine, response, steps=4, intercept=intercept, adjust_for=[7])
    options = {"pivot": "bootstrap", "n_resamples": 200, "rng": 0, "contrasts": np.arange(30)}
    first = stg.infer(path, **options)
    stg.lar(table, "score", intercept=intercept).predict(table)
    stg.MasterStatistic.from_data(mine, response)
    assert_array_equal(np.c_[mine, response], np.c_[X, y])
    pd.testing.assert_frame_equal(table, before)
    mine[:], response[:] = 0, 0
    assert_same(stg.infer(path, **options), first)
    assert_allclose(pickle.loads(pickle.dumps(first)).pivot(1), first.pivot(1))


def test_importing_loads_no_heavy_optional_package():
    code = "import sys, selective_tg; print({'matplotlib', 'sklearn', 'dask', 'nbdev', 'fastcore'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
