"""Dask inputs and simulations, on a real cluster of two worker processes."""

import dask
import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster, get_task_stream
from support import METHODS, assert_same, problem

import selective_tg as stg

X, y = problem(0, 600, 6)


@pytest.fixture(scope="module", autouse=True)
def client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("method", METHODS)
def test_arrays(method):
    select, lazy = getattr(stg, method), da.from_array(X, chunks=(50, 4))
    for response in (da.from_array(y, chunks=77), y):
        assert_same(stg.infer(select(lazy, response)), stg.infer(select(X, y)))


def test_frames_with_categories_and_missing_values(tmp_path):
    table = pd.DataFrame(X, columns=list("abcdef")).assign(site=np.repeat(["west", "east", "north"], 200), y=y)
    table.loc[::50, "a"] = np.nan
    dd.from_pandas(table, npartitions=11).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    expected = stg.infer(stg.lasso_at(table, "y", 20.0, missing="drop", adjust_for="site"))
    for data in [(lazy, "y"), (lazy.drop(columns="y"), lazy.y)]:
        assert_same(stg.infer(stg.lasso_at(*data, 20.0, missing="drop", adjust_for="site")), expected)
    assert_same(
        stg.infer(stg.lar(lazy[lazy.site != "west"], "y", missing="drop")),
        stg.infer(stg.lar(table[200:], "y", missing="drop")),
    )
    with pytest.raises(ValueError, match="missing values"):
        stg.lar(lazy, "y")


@pytest.mark.parametrize("kind", ["array", "frame"])
def test_each_partition_is_read_once(tmp_path, kind):
    def read(number, folder=tmp_path, rows=np.c_[X, y], kind=kind):
        with (folder / str(number)).open("a") as log:
            log.write("x")
        return rows[number::4] if kind == "array" else pd.DataFrame(rows[number::4], columns=list("abcdefy"))

    parts = [dask.delayed(read)(number) for number in range(4)]
    if kind == "array":
        lazy = da.concatenate([da.from_delayed(part, (150, 7), float) for part in parts])
        stg.lar(lazy[:, :6], lazy[:, 6])
    else:
        lazy = dd.from_delayed(parts, meta=dict.fromkeys("abcdefy", float))
        stg.lar(lazy.drop(columns="y"), lazy.y)
    assert [log.read_text() for log in tmp_path.iterdir()] == ["x"] * 4


def test_a_response_that_does_not_fit():
    with pytest.raises(ValueError, match="same length"):
        stg.lar(da.from_array(X), y[1:])
    with pytest.raises(ValueError, match="same partitions"):
        stg.lar(dd.from_array(X), y)


def test_simulate_gives_the_local_result(client):
    options = {"repetitions": 40, "n_resamples": 500, "condition": "model", "rng": 0}
    with joblib.parallel_config(backend="dask"), get_task_stream(client) as stream:
        remote = stg.simulate(n_jobs=-1, **options)
    assert stream.data
    pd.testing.assert_frame_equal(remote.to_frame(), stg.simulate(**options).to_frame(), rtol=1e-9)
