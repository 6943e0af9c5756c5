"""A column is judged the same way whole, in chunks and in Dask: its levels, gaps, digits and purpose."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from support import assert_same, problem

import selective_tg as stg
from selective_tg import MasterStatistic

X, y = problem(0, 60, 2)
TABLE = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": y})


def chunks(table, size=7):
    return [table[start : start + size] for start in range(0, len(table), size)]


ROUTES = {
    "whole": lambda t, **k: stg.lar(t, "y", **k),
    "master": lambda t, **k: stg.lar(MasterStatistic.from_data(t, "y", **k)),
    "chunks": lambda t, **k: stg.lar(MasterStatistic.from_chunks(((part, "y") for part in chunks(t)), **k)),
    "backwards": lambda t, **k: stg.lar(sum(MasterStatistic.from_data(part, "y", **k) for part in chunks(t)[::-1])),
    "dask": lambda t, **k: stg.lar(dd.from_pandas(t, npartitions=5), "y", **k),
}
every_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


@every_route
@pytest.mark.parametrize(
    ("labels", "dummies"),
    [
        (np.repeat(["1", "x", "2", "z", "w"], 12), ["2", "w", "x", "z"]),  # some chunks hold only numerals
        (pd.Categorical(np.repeat(["1.10", "1.1", "00030"], 20)), ["1.1", "1.10"]),
        (pd.Categorical(np.repeat(["mid", "high", "low"], 20), ["none", "low", "mid", "high"]), ["mid", "high"]),
    ],
)
def test_levels_do_not_depend_on_the_route(route, labels, dummies):
    table = TABLE.assign(g=labels)
    path = route(table)
    assert list(path.coef().index[2:]) == [f"g[{label}]" for label in dummies]
    assert_allclose(path.coef(), stg.lar(table, "y").coef())
    for row in range(0, 60, 12):
        assert_allclose(path.predict(table[row : row + 1]), path.predict(table)[row])


@pytest.mark.parametrize("labels", [[30, 2, 10], [10, 30, 2], [2.5, 10.0, 1.5], ["b", "c", "a"]])
def test_chunks_that_each_make_their_own_category(labels):
    table = TABLE.assign(g=np.repeat(labels, 20))
    master = MasterStatistic.from_chunks((part.astype({"g": "category"}), "y") for part in chunks(table, 10))
    assert master.names == list(stg.lar(table.astype({"g": "category"}), "y").coef().index)


def test_new_rows_need_not_have_the_category_type():
    table = TABLE.assign(g=[30, 2, 10] * 20)
    path = stg.lar(table.astype({"g": "category"}), "y")
    expected = path.predict(table.astype({"g": "category"}))
    for new in (table, table.astype({"g": float}), table.astype({"g": str}), pl.from_pandas(table)):
        assert_allclose(path.predict(new), expected)
    with pytest.raises(ValueError, match="'a' must be numeric"):
        path.predict(table.assign(a="x"))
    with pytest.raises(ValueError, match="missing or infinite"):
        path.predict(table.assign(g=None))


def test_levels_that_read_alike_are_refused():
    with pytest.raises(ValueError, match="two levels that both read '1'"):
        stg.lar(TABLE.assign(g=pd.Categorical([1, "1", "x"] * 20)), "y")


@every_route
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pd.Categorical([f"p{i}" for i in range(60)]), "identifier"),
        ([f"p{i}" for i in range(60)], "identifier"),
        ([f"p{i % 40}" for i in range(60)], "identifier"),
        (["1", "2"] * 30, "stored as text"),
        (["a"] * 35 + ["a "] * 25, "surrounding spaces"),
    ],
)
def test_what_is_no_category_is_refused(route, values, message):
    with pytest.raises(ValueError, match=f"'g'.*{message}"):
        route(TABLE.assign(g=values))


def test_a_long_identifier_is_refused_before_its_dummies_are_made():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": pd.Categorical(np.arange(400_000) // 2), "y": rng.normal(size=400_000)})
    for rows in (table, dd.from_pandas(table, npartitions=4)):
        with pytest.raises(ValueError, match=r"'id'.*identifier"):
            stg.lar(rows, "y")
    assert MasterStatistic.from_data(table[:6], "y").names == ["id[1]", "id[2]"]  # unused levels cost nothing


@every_route
def test_dropping_over_a_fifth_names_the_columns(route):
    table = TABLE.assign(a=TABLE.a.mask(TABLE.index % 5 == 0))
    route(table, missing="drop")
    table.loc[1, "b"] = np.nan
    with pytest.warns(stg.SelectiveWarning, match=r"13 of 60 rows.*'a' \(12\), X column 'b' \(1\)") as caught:
        route(table, missing="drop")
    assert len(caught) == 1
    with pytest.raises(ValueError, match=r"0 rows after dropping 60.*'b' \(60\).*give it a label"):
        route(table.assign(b=np.nan), missing="drop")


def test_the_advice_to_drop_says_what_it_would_cost():
    with pytest.raises(ValueError, match=r"would leave 20 of 60.*give it a label"):
        stg.lar(TABLE.assign(porch=[None, None, "open"] * 20), "y")


RNG = np.random.default_rng(0)
COUNTERS = {
    "Unnamed: 0": np.arange(60),
    "k": np.arange(1.0, 61),
    "falling": np.arange(60, 0, -1),
    "filtered": np.sort(RNG.choice(150, 60, replace=False)),
    "shuffled": RNG.permutation(60) + 1001,
    "patient_id": RNG.choice(10**6, 60, replace=False),
}
MEASUREMENTS = {
    "year": np.arange(1950, 2010),
    "age": np.sort(RNG.integers(20, 80, 60)),
    "income": np.sort(RNG.choice(10**5, 60, replace=False)),
    "lipid": RNG.choice(500, 60, replace=False),
    "id": np.arange(60) // 2,
    "grid": np.linspace(0, 1, 60) ** 2,
}


@every_route
@pytest.mark.parametrize("name", COUNTERS)
def test_a_row_counter_is_flagged_once_and_kept(route, name):
    with pytest.warns(stg.SelectiveWarning, match=f"'{name}' seems only to number the rows") as caught:
        path = route(TABLE.assign(**{name: COUNTERS[name]}))
    assert len(caught) == 1
    assert name in path.variables


@every_route
def test_measurements_and_ranks_are_not_counters(route):
    assert len(route(TABLE.assign(**MEASUREMENTS)).variables) == 8
    assert len(route(TABLE.rank()).variables) == 2


def test_a_counter_that_cannot_be_selected_is_no_danger():
    table = TABLE.assign(k=range(60))
    assert stg.lar(table, "y", adjust_for="k").variables == ["a", "b"]
    with pytest.warns(stg.SelectiveWarning, match="number the rows"):  # stored moments no longer show it
        MasterStatistic.from_data(table, "y").moments()


def heights(seed, n=100, noise_columns=1):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, noise_columns))).add_prefix("u")
    table = table.assign(inches=rng.normal(68, 4, n), waist=rng.normal(34, 4, n))
    return table, 0.5 * table.inches + table.waist + rng.normal(size=n)


STORED = {
    "float32": lambda t, y: (t.astype("float32"), y),
    "nullable": lambda t, y: (t.astype("Float32"), y),
    "one column": lambda t, y: (t.astype({t.columns[-1]: "float32"}), y),
    "widened": lambda t, y: (t.astype("float32").astype(float), y),
    "polars": lambda t, y: (pl.from_pandas(t).cast(pl.Float32), y),
    "moments": lambda t, y: [
        MasterStatistic.from_moments(**MasterStatistic.from_data(t.astype("float32"), y).moments())
    ],
    "chunks": lambda t, y: [MasterStatistic.from_chunks(zip(chunks(t.astype("float32")), chunks(y), strict=True))],
}


@pytest.mark.parametrize("stored", STORED.values(), ids=STORED)
@pytest.mark.parametrize("noise_columns", [1, 150])
def test_single_precision_copies_are_set_aside(stored, noise_columns):
    table, y = heights(0, noise_columns=noise_columns)
    with pytest.warns(stg.SelectiveWarning, match=r"'cm' \(a copy of 'inches'\)"):
        path = stg.forward_stepwise(*stored(table.assign(cm=table.inches * 2.54), y), steps=3)
    assert_allclose(path.coef()[:-1], stg.forward_stepwise(table, y, steps=3).coef(), rtol=1e-4)


@pytest.mark.parametrize("stored", STORED.values(), ids=STORED)
def test_a_single_precision_sum_adds_nothing_to_its_parts(stored):
    table, y = heights(1)
    table["total"] = table.inches + table.waist + 1000
    single, double = stg.forward_stepwise(*stored(table, y)), stg.forward_stepwise(table, y)
    assert len(single) == len(double) == 3
    assert_allclose(single.predict(table), double.predict(table), rtol=1e-4)
    assert stg.infer(single, sigma="residual").sigma == pytest.approx(stg.infer(double, sigma="residual").sigma, 1e-4)


@pytest.mark.parametrize("noise_columns", [30, 150])
def test_a_single_precision_sum_is_no_stand_in_for_other_columns(noise_columns):
    for seed in range(5):
        table, y = heights(seed, noise_columns=noise_columns)
        table = table.assign(total=table.inches + table.waist).astype("float32")
        assert len({"inches", "waist", "total"} & {*stg.forward_stepwise(table, y).variables}) == 2


@pytest.mark.parametrize("noise_columns", [1, 150])
def test_single_precision_constants_and_spanned_columns(noise_columns):
    table, y = heights(2, noise_columns=noise_columns)
    table = table.assign(total=table.inches + table.waist).astype("float32")
    table["one"] = table.inches / table.total + table.waist / table.total
    assert table.one.nunique() > 1
    with pytest.warns(stg.SelectiveWarning, match=r"'total' \(spanned by adjust_for\), 'one' \(constant\)"):
        stg.lar(table, y, adjust_for=["inches", "waist"], steps=1)


def test_real_differences_survive_in_any_precision():
    table, y = heights(3)
    close = table.assign(again=table.inches + 1e-3 * np.sin(np.arange(100)), stamp=1e7 + np.arange(100) % 3)
    single = close.astype("float32")
    assert len(stg.forward_stepwise(single, y)) == 5
    assert len(stg.forward_stepwise(table.assign(again=table.inches + 1e-5 * np.sin(np.arange(100))), y)) == 4
    nudged = single.astype(float) * (1 + 1e-15)  # no longer recognisable as single precision
    assert_same(stg.infer(stg.lar(single, y), sigma=1), stg.infer(stg.lar(nudged, y), sigma=1), 1e-6)


def test_half_precision_copies():
    table, y = heights(4)
    with pytest.warns(stg.SelectiveWarning, match=r"1 column of X: 3 \(a copy of 1\)"):
        stg.lar(table.assign(cm=table.inches * 2.54).to_numpy("float16"), y)


def test_the_header_says_how_columns_were_scaled():
    for normalize, words in [(True, "scaled to length 1"), (False, "not scaled")]:
        for selection in (stg.lar(X, y, normalize=normalize), stg.lasso_at(X, y, 1.0, normalize=normalize)):
            assert sum(words in line for line in stg.infer(selection, sigma=1).header) == 1
