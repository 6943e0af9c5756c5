"""The master statistic gives the answer that the rows give."""

import json

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import METHODS, assert_same, problem

import selective_tg as stg
from selective_tg import MasterStatistic

# Longley, "An Appraisal of Least Squares Programs", JASA (1967): the classic test of collinear regression.
LONGLEY = np.array([
    [83.0, 234289, 2356, 1590, 107608, 1947, 60323], [88.5, 259426, 2325, 1456, 108632, 1948, 61122],
    [88.2, 258054, 3682, 1616, 109773, 1949, 60171], [89.5, 284599, 3351, 1650, 110929, 1950, 61187],
    [96.2, 328975, 2099, 3099, 112075, 1951, 63221], [98.1, 346999, 1932, 3594, 113270, 1952, 63639],
    [99.0, 365385, 1870, 3547, 115094, 1953, 64989], [100.0, 363112, 3578, 3350, 116219, 1954, 63761],
    [101.2, 397469, 2904, 3048, 117388, 1955, 66019], [104.6, 419180, 2822, 2857, 118734, 1956, 67857],
    [108.4, 442769, 2936, 2798, 120445, 1957, 68169], [110.8, 444546, 4681, 2637, 121950, 1958, 66513],
    [112.6, 482704, 3813, 2552, 123366, 1959, 68655], [114.2, 502601, 3931, 2514, 125368, 1960, 69564],
    [115.7, 518173, 4806, 2572, 127852, 1961, 69331], [116.9, 554894, 4007, 2827, 130081, 1962, 70551],
])  # fmt: skip


def chunked(X, y, size):
    return MasterStatistic.from_chunks((X[i : i + size], y[i : i + size]) for i in range(0, len(y), size))


def raw_moments(X, y):
    return {"n": len(y), "xtx": X.T @ X, "xty": X.T @ y, "yty": y @ y, "x_mean": X.mean(axis=0), "y_mean": y.mean()}


BUILDERS = {
    "data": MasterStatistic.from_data,
    "chunks": lambda X, y: chunked(X, y, 7),
    "sum": lambda X, y: sum(MasterStatistic.from_data(X[i::3], y[i::3]) for i in range(3)),
    "raw moments": lambda X, y: MasterStatistic.from_moments(**raw_moments(X, y)),
    "json": lambda X, y: MasterStatistic.from_moments(**json.loads(json.dumps(chunked(X, y, 9).moments()))),
}


@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(60, 8), (12, 20)])
@pytest.mark.parametrize("options", [{}, {"intercept": False, "normalize": False}, {"adjust_for": [1, 4]}], ids=str)
def test_the_same_inference(builder, method, shape, options):
    X, y = problem(0, *shape)
    rows, summary = (getattr(stg, method)(*data, steps=5, **options) for data in [(X, y), [BUILDERS[builder](X, y)]])
    assert_allclose(summary.predict(X), rows.predict(X))
    estimated = [{}, {"sigma": "residual"}] if shape[0] > 20 else []  # wide rows can be cross-validated; a summary not
    for asked in [{"sigma": 2}, {"sigma": 1, "target": "final", "condition": "model"}, *estimated]:
        assert_same(stg.infer(summary, **asked), stg.infer(rows, **asked))


@pytest.mark.parametrize("builder", BUILDERS)
def test_a_wide_path_ends_at_the_rank(builder):
    assert len(stg.forward_stepwise(BUILDERS[builder](*problem(1, 12, 20)))) == 11


@pytest.mark.parametrize("size", [1, 3, 16])
@pytest.mark.parametrize("offset", [0, 1e9])
def test_longley(size, offset):
    X, y = np.hsplit(LONGLEY * [10, 1, 1, 1, 1, 1, 1], [6])
    X, y = X.round(), y.ravel()
    with mpmath.workdps(60):
        exact = mpmath.qr_solve(mpmath.matrix(np.c_[X, np.ones(16)]), mpmath.matrix(y))[0]
    path = stg.lar(chunked(X + offset, y + offset, size))
    assert_allclose(path.coef(), [float(value) for value in exact[:6]], rtol=1e-10)
    assert_same(stg.infer(path), stg.infer(stg.lar(X, y)), 1e-8)


def test_more_rows_than_one_block():
    X, y = problem(2, 300_000, 4)
    assert_same(stg.infer(stg.lar(MasterStatistic.from_data(X + 1e4, y))), stg.infer(stg.lar(X + 1e4, y)))


def test_chunks_may_lack_levels_and_complete_rows():
    X, y = problem(3, 40, 2)
    table = pd.DataFrame({"a": X[:, 0], "site": np.repeat(["d", "b", "c", "a"], 10), "y": y})
    table.loc[5:9, "site"] = None
    master = MasterStatistic.from_chunks(((table[i : i + 5], "y") for i in range(0, 40, 5)), missing="drop")
    assert (master.n, master.names) == (35, ["a", "site[b]", "site[c]", "site[d]"])
    result = stg.infer(stg.lar(master))
    assert_same(result, stg.infer(stg.lar(table, "y", missing="drop")))
    assert "5 rows with missing values dropped" in repr(result)


@pytest.mark.parametrize("options", [{"pivot": "bootstrap"}, {"sigma": "cv"}, {"contrasts": np.ones(30)}], ids=str)
def test_what_needs_rows_says_so(options):
    with pytest.raises(ValueError, match="needs the rows"):
        stg.infer(stg.lar(MasterStatistic.from_data(*problem(0))), **options)


def test_faults():
    X, y = problem(0)
    with pytest.raises(ValueError, match="same columns"):
        MasterStatistic.from_data(X, y) + MasterStatistic.from_data(X[:, 1:], y)
    with pytest.raises(ValueError, match="chunk 2: missing values"):
        MasterStatistic.from_chunks([(X, y), (X, y * np.nan)])
    with pytest.raises(ValueError, match="chunks is empty"):
        MasterStatistic.from_chunks([])
    with pytest.raises(ValueError, match="x_mean must have shape"):
        MasterStatistic.from_moments(**{**raw_moments(X, y), "x_mean": 0})
    with pytest.warns(stg.SelectiveWarning, match="centered=True"):
        MasterStatistic.from_moments(**raw_moments(X + 1e5, y))


def test_labels_in_another_order_are_refused():
    X, y = problem(0, 30, 3)
    X = pd.DataFrame(X, columns=list("abc"))
    moments = raw_moments(X, y)
    result = stg.infer(stg.lar(MasterStatistic.from_moments(**moments)))
    assert_same(result, stg.infer(stg.lar(X, y)))
    for name in ("xty", "x_mean", "xtx"):
        with pytest.raises(ValueError, match=f"labels of .*{name}"):
            MasterStatistic.from_moments(**{**moments, name: moments[name].iloc[::-1]})
    with pytest.raises(ValueError, match="labels of value"):
        result.pivot(pd.Series(0.0, result.variable[::-1]))


def test_chunks_agree_on_levels_and_their_order():
    def chunk(values, levels):
        return pd.DataFrame({"g": pd.Categorical(values, levels), "y": np.arange(len(values))}), "y"

    assert MasterStatistic.from_chunks([chunk([1, 2], [1, 2]), chunk([1.0, 2.0], [1.0, 2.0])]).names == ["g[2]"]
    levels = ["low", "mid", "high"]
    assert MasterStatistic.from_chunks([chunk(levels[:2], levels[:2]), chunk(levels, levels)]).names == [
        "g[mid]",
        "g[high]",
    ]
