"""Test data, alternating timings, and tables."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from selective_tg.checks import Array


def data(n: int, d: int, signals: int = 3) -> tuple[Array, Array]:
    """Independent Gaussian columns, the first few with effects of 4 standard errors."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, d))
    return X, X[:, :signals].sum(axis=1) * 4 / n**0.5 + rng.normal(size=n)


def seconds(call: Callable[[], object]) -> float:
    start = perf_counter()
    call()
    return perf_counter() - start


def alternate(rounds: int, *calls: Callable[[], object]) -> Array:
    """Times with a row for each call and a column for each round, after one round to warm up."""
    return np.array([[seconds(call) for call in calls] for _ in range(rounds + 1)])[1:].T


def ratio(times: Array, reference: Array) -> str:
    """The median over rounds of one time divided by the other."""
    return f"{np.median(times / reference):.2f}"


def milliseconds(times: Array) -> str:
    value = 1e3 * np.median(times)
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))
