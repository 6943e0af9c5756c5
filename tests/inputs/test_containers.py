"""Arrow, polars, record and sparse inputs, and arguments whose rows or columns must match by label."""

import pickle
import tracemalloc

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from support import assert_same, problem

import selective_tg as stg
from selective_tg.inputs.matching import along_rows, per_column
from selective_tg.preparation.pipeline import prepare_problem

X, y = problem(0, 60, 3)
TABLE = pd.DataFrame(X, columns=list("abc")).assign(site=pd.Categorical([30, 2, 10] * 20), y=y)


def analysed(*data, **options):
    return stg.infer(stg.lar(*data, **options), sigma=1.0)


class OtherTable:
    """Another library's table, which offers Arrow's stream protocol."""

    def __init__(self, table):
        self.table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


ARROW = {
    "table": lambda t: t,
    "batch": lambda t: t.to_batches()[0],
    "reader": lambda t: t.to_reader(7),
    "dataset": pyarrow.dataset.dataset,
    "stream": OtherTable,
    "in pandas": lambda t: t.to_pandas(types_mapper=pd.ArrowDtype),
}


@pytest.mark.parametrize("form", ARROW)
def test_arrow_keeps_names_and_categories(form):
    def convert(frame):
        return ARROW[form](pa.Table.from_pandas(frame))

    expected = analysed(TABLE, "y")
    assert "site[30]" in expected.variable
    assert_same(analysed(convert(TABLE), "y"), expected)
    assert_same(analysed(convert(TABLE.drop(columns="y")), pa.chunked_array([y[:9], y[9:]])), expected)
    assert_same(analysed(stg.MasterStatistic.from_data(convert(TABLE), "y")), expected)
    path = stg.lar(TABLE, "y")
    assert_allclose(path.predict(convert(TABLE.iloc[:, ::-1])), path.predict(TABLE))


def test_an_arrow_table_keeps_the_index_that_it_was_given():
    shuffled = TABLE.sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match="index of y differs"):
        stg.lar(pa.Table.from_pandas(shuffled[["a", "b"]]), TABLE.y)
    assert_same(analysed(pl.from_pandas(shuffled[["a", "b"]]), shuffled.y), analysed(TABLE[["a", "b"]], y))


def test_masks_are_missing_values():
    records = np.ma.array(TABLE[["a", "b", "y"]].to_records(index=False).view(np.ndarray))
    records["a"][3] = np.ma.masked
    with pytest.raises(ValueError, match=r"'a' \(1\)"):
        stg.lar(records, "y")
    assert_same(analysed(records, "y", missing="drop"), analysed(TABLE[["a", "b", "y"]].drop(3), "y"))
    masked = np.ma.array(y, mask=np.arange(60) == 3)
    for data in [
        (da.from_array(X, chunks=(25, 3)), masked),
        (X, masked),
        (list(np.ma.array(X, mask=np.isin(X, X[3]))), y),
    ]:
        assert_same(analysed(*data, missing="drop"), analysed(np.delete(X, 3, 0), np.delete(y, 3)))


@pytest.mark.parametrize("convert", [pl.Series, pa.array])
def test_long_cluster_numbers_stay_apart(convert):
    labels = convert([None, *(2**60 + k % 6 for k in range(59))])
    assert prepare_problem(X, y, clusters=labels, missing="drop").data.clusters.max() == 5


def test_a_polars_query_is_run_once_or_its_order_is_checked():
    rows = pl.from_pandas(TABLE.drop(columns="site").assign(k=range(60))).lazy()
    expected, grouped = analysed(TABLE[["a", "b", "c"]], y), rows.group_by("k").mean()
    assert_same(analysed(grouped.drop("k"), "y"), expected)
    for query in (rows, rows.group_by("k", maintain_order=True).mean()):
        assert_same(analysed(query.select("a", "b", "c"), query.select("y")), expected)
    for query in (grouped, rows.unique()):
        with pytest.raises(ValueError, match="name of its column as y"):
            stg.lar(query.select("a", "b"), query.select("y"))
        with pytest.raises(ValueError, match="name of its column as weights"):
            prepare_problem(query, "y", weights=np.ones(60)).design()
    for query in (grouped.sort("k"), rows.drop("y").join(rows.select("k", "y"), on="k")):
        with pytest.warns(stg.SelectiveWarning, match="rows may not match"):
            stg.lar(query.select("a", "b"), query.select("y"))


def test_dask_collections_must_share_their_shuffle():
    left, right = (dd.from_pandas(TABLE[names].assign(k=range(60)), npartitions=3) for names in (["a", "b"], ["y"]))
    merged, expected = left.merge(right, on="k"), stg.lar(X[:, :2], y).coef()
    values = merged[["a", "b", "y"]].values
    for data in [(merged[["a", "b", "y"]], "y"), (merged[["a", "b"]], merged.y), (values[:, :2], values[:, 2])]:
        assert_allclose(stg.lar(*data).coef(), expected)
    with pytest.warns(stg.SelectiveWarning, match="rows may not match; pass one data frame"):
        stg.lar(merged[["a", "b"]].values, merged.y.values)


def test_dask_frames_keep_their_labels_beside_pandas():
    path, backwards = stg.lar(TABLE, "y"), dd.from_pandas(TABLE.iloc[::-1, ::-1], npartitions=2, sort=False)
    assert_allclose(path.predict(backwards), path.predict(TABLE)[::-1])
    with pytest.raises(ValueError, match="index of y differs"):
        stg.lar(TABLE[["a", "b"]], backwards.y)


@pytest.mark.parametrize("kind", ["csr_matrix", "csc_array", "coo_array", "lil_matrix"])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_sparse_matrices(kind, in_blocks, monkeypatch):
    if in_blocks:
        monkeypatch.setattr("selective_tg.preparation.without_rows.MOST_DENSE", 0)
        monkeypatch.setattr("selective_tg.inputs.blocks.BLOCK_VALUES", 0)
    dense, response = problem(1, 200, 4)
    dense, options = (
        dense * (dense > 0),
        {"adjust_for": [2], "weights": 1 + np.arange(200) % 3, "clusters": np.arange(200) % 40},
    )
    sparse = getattr(scipy.sparse, kind)(dense)
    path, expected = (
        pickle.loads(pickle.dumps(stg.lar(sparse, response, **options))),
        stg.lar(dense, response, **options),
    )
    assert path.problem.data.in_memory != in_blocks
    for cov_type in ("nonrobust", "cluster"):
        assert_same(stg.infer(path, cov_type=cov_type), stg.infer(expected, cov_type=cov_type))
    assert_allclose(path.predict(sparse), expected.predict(dense))
    assert_same(analysed(stg.MasterStatistic.from_data(sparse, response)), analysed(dense, response))


def test_a_tall_sparse_matrix_is_never_dense_all_at_once():
    rng, n, d = np.random.default_rng(0), 400_000, 50
    sparse = scipy.sparse.csr_array((rng.normal(size=n), (np.arange(n), rng.integers(d, size=n))))
    response = sparse @ np.eye(d)[7] + rng.normal(size=n)
    tracemalloc.start()
    try:
        assert stg.lar(sparse, response, steps=1).variables == [7]
        assert tracemalloc.get_traced_memory()[1] < 8 * n * d / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shape", [(10**5, 10**8), (10**8, 10**6)])
def test_a_sparse_matrix_that_cannot_fit_is_refused_with_its_size(shape):
    with pytest.raises(ValueError, match=f"GiB as a dense .* x {shape[1]:,} matrix"):
        stg.lar(scipy.sparse.coo_array(shape), np.broadcast_to(1.0, shape[0]))


def test_null_values_labelled_by_column_numbers():
    path = stg.lar(X[:, ::-1], y)
    order = path.variables
    assert order != sorted(order)
    null = pd.Series([0.1, 0.2, 0.3], index=order)
    assert_same(stg.infer(path, sigma=1, null=null), stg.infer(path, sigma=1, null=null.to_numpy()))
    with pytest.raises(ValueError, match="labels of null"):
        stg.infer(path, sigma=1, null=null.iloc[[1, 0, 2]].set_axis(np.array(order)[[1, 0, 2]] + 5))
    with pytest.warns(stg.SelectiveWarning, match="null is read by position"):
        stg.infer(path, sigma=1, null=null.sort_index())


def test_contrasts_must_follow_the_rows():
    shuffled = TABLE.sample(frac=1, random_state=0)
    path = stg.lar(shuffled, "y", steps=2)
    assert_allclose(stg.infer(path, sigma=1, contrasts=shuffled.a).estimate, TABLE.a @ y)
    for contrasts in (TABLE.a, TABLE[["a", "b"]].T, [TABLE.a, TABLE.b]):
        with pytest.raises(ValueError, match="labels of contrasts differ"):
            stg.infer(path, sigma=1, contrasts=contrasts)


def test_values_for_columns():
    prepared = prepare_problem(TABLE, "y", adjust_for=X[:, 0] ** 2).data.schema
    by_name = {"site": 3.0, "c": 2.0, "b": 1.0, "a": 1.0}
    for values in (by_name, pd.Series(by_name), pl.DataFrame([by_name]), [1, 1, 2, 3], pd.Series([1, 1, 2, 3, 3])):
        assert per_column("factor", values, prepared, 1).tolist() == [1, 1, 2, 3, 3, 1]
    assert per_column("factor", {"site[10]": 0, "site": 3}, prepared, 1).tolist() == [1, 1, 1, 0, 3, 1]
    unnamed = prepare_problem(X, y).data.schema
    assert per_column("factor", pd.Series([5, 6, 7], index=[2, 0, 1]), unnamed, 1).tolist() == [6, 7, 5]
    for values, message in [([1, 2], "each of the 4 columns"), ({"a": np.nan}, "NaN"), ({"y": 1}, "not a column")]:
        with pytest.raises(ValueError, match=message):
            per_column("factor", values, prepared, 1)


def test_values_for_rows_follow_those_kept():
    prepared = prepare_problem(TABLE.assign(a=TABLE.a.mask(TABLE.index < 2)), "y", missing="drop").data
    for values in (range(60), pd.Series(range(60)), pd.Series(range(60))[2:], pl.Series(range(2, 60))):
        assert along_rows("cv", values, prepared).tolist() == list(range(2, 60))
    with pytest.raises(ValueError, match="each of the 60 rows"):
        along_rows("cv", range(59), prepared)
