"""What the coverage studies share: populations to draw rows from, and the tally of intervals."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import selective_tg as stg
from selective_tg.checks import Array
from selective_tg.families.outcomes import FAMILY_TYPES
from selective_tg.preparation.pipeline import prepare_problem

LEVEL = 0.9
Truth = Callable[[list[int]], Array]  # the true coefficients of a model, from its columns
Draw = Callable[[np.random.Generator], tuple[Array, Any, Truth]]


def correlated(rng: np.random.Generator, n: int, d: int, correlation: float = 0.0) -> Array:
    """Gaussian columns, in which neighbours have this correlation."""
    return rng.normal(size=(n, d)) @ np.linalg.cholesky(correlation ** abs(np.subtract.outer(range(d), range(d)))).T


def projection(X: Array, mean: Array) -> Truth:
    return lambda columns: np.linalg.lstsq(X[:, columns] - X[:, columns].mean(axis=0), mean, rcond=None)[0]


def linear(n: int, d: int, effects: list[float], correlation: float = 0.0) -> Draw:
    """New columns each time. The effects are in standard errors."""

    def draw(rng: np.random.Generator) -> tuple[Array, Array, Truth]:
        X = correlated(rng, n, d, correlation)
        X /= X.std(axis=0)
        mean = X[:, : len(effects)] @ effects / n**0.5
        return X, mean + rng.normal(size=n), projection(X, mean)

    return draw


def population(family: str, X: Array, eta: Array, n: int) -> Draw:
    """`n` of these rows, with replacement. The truth is a model's own fit to all of them."""
    kind = FAMILY_TYPES[family]
    y = kind.draw(np.random.default_rng(0), eta)
    problem = prepare_problem(X, y, family=family)
    problem = problem if family == "cox" else replace(problem, family=kind.population(eta)[1])

    @cache
    def fitted(columns: tuple[int, ...]) -> Array:
        return problem.fit(columns).coef

    def draw(rng: np.random.Generator) -> tuple[Array, Any, Truth]:
        rows = rng.integers(len(X), size=n)
        drawn = (y[0][rows], y[1][rows]) if family == "cox" else kind.draw(rng, eta[rows])
        return X[rows], drawn, lambda columns: fitted(tuple(sorted(columns)))[columns]

    return draw


def gaussian_population(family: str, n: int, d: int, effects: list[float], rare: float = 0.0) -> Draw:
    """With `rare`, the last column marks that share of the rows, and has a coefficient of 1."""
    X = correlated(np.random.default_rng(0), 10_000, d, 0.3)
    X[:, -1] = np.arange(len(X)) < rare * len(X) if rare else X[:, -1]
    return population(family, X, X[:, : len(effects)] @ effects + bool(rare) * X[:, -1], n)


def intervals(draw: Draw, run: Callable[[Array, Any], stg.Inference], repetitions: int) -> pd.DataFrame:
    """A row for each interval. `attrs` has the numbers of runs, and of those that were refused."""
    rng, rows, refused = np.random.default_rng(0), [], 0
    with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
        for number in range(repetitions):
            X, y, truth_of = draw(rng)
            try:
                result = run(X, y)
            except ValueError:
                refused += 1
                continue
            if len(result):
                truth, low, high = truth_of(list(map(int, result.variable))), result.ci_low, result.ci_high
                reach = result._pivotal().law.naive_reach((1 - LEVEL) / 2) * result.std_error
                covers, naive = (low <= truth) & (truth <= high), abs(result.estimate - truth) <= reach
                before = result._pivotal().interval(LEVEL)[0] if hasattr(result, "close_call") else (low, high)
                found = (
                    result.variable,
                    covers,
                    (before[0] <= truth) & (truth <= before[1]),
                    naive,
                    (high - low) / (2 * reach),
                    high - low,
                    low * high > 0,
                )
                rows += [(number, *each) for each in zip(*found, strict=True)]
    frame = pd.DataFrame(
        rows, columns=["run", "variable", "covers", "unstretched", "naive", "width", "length", "found"]
    )
    frame.attrs = {"runs": repetitions, "refused": refused}
    return frame


def share(rows: pd.DataFrame, column: str = "covers") -> str:
    """With its standard error, which allows for the intervals of one run being alike."""
    mean = rows[column].mean()
    return f"{mean:.3f} ± {np.linalg.norm((rows[column] - mean).groupby(rows.run).sum()) / len(rows):.3f}"


CELLS = ("runs", "coverage", "naive", "width / naive")


def cells(rows: pd.DataFrame) -> list[str]:
    refused = f" ({rows.attrs['refused']} refused)" * bool(rows.attrs["refused"])
    return [f"{rows.attrs['runs']:,}{refused}", share(rows), f"{rows.naive.mean():.2f}", f"{rows.width.median():.2f}"]
