"""Coverage with few clusters, a rare level, many columns, one treatment, and missing values."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import selective_tg as stg
from benchmarks.measure import heading, row
from benchmarks.study import CELLS, LEVEL, Truth, cells, correlated, intervals, linear, projection, share
from selective_tg.checks import Array
from selective_tg.families.outcomes import FAMILY_TYPES

analyze = partial(stg.analyze, confidence_level=LEVEL)


def _lar(X: Array, y: Array, cov_type: str, **data: Any) -> stg.Inference:
    return stg.infer(stg.lar(X, y, steps=3, **data), cov_type=cov_type)


def few_clusters(repetitions: int = 600) -> None:
    """Three steps of LAR with conditional intervals, before and after the correction; and `analyze`."""
    heading("setting", "usual sandwich", "CR2 or HC2", "analyze")
    sizes = {f"{count} clusters of 10": [10] * count for count in (10, 20, 40)}
    for title, counts in {**sizes, "20 clusters of 2 to 60 rows": np.geomspace(2, 60, 20).astype(int)}.items():
        school = np.arange(len(counts)).repeat(counts)

        def pupils(rng: np.random.Generator, school: Array = school) -> tuple[Array, Array, Truth]:
            Z = rng.normal(size=(len(school), 7)) + rng.normal(size=(school.max() + 1, 7))[school]
            return Z[:, :6], 0.3 * Z[:, 0] + Z[:, 6], projection(Z[:, :6], 0.3 * Z[:, 0])

        found = [
            intervals(pupils, partial(_lar, cov_type=kind, clusters=school), repetitions) for kind in ("cluster", "CR2")
        ]
        row(title, *map(share, [*found, intervals(pupils, partial(analyze, clusters=school), repetitions // 4)]))
    for size, effect in [(3, 0), (3, 3), (6, 0), (6, 3)]:

        def rare(rng: np.random.Generator, size: int = size, effect: float = effect) -> tuple[Array, Array, Truth]:
            X = np.column_stack([np.arange(120) < size, rng.normal(size=(120, 4))])
            return X, effect * X[:, 0] + rng.normal(size=120), projection(X, effect * X[:, 0])

        found = [intervals(rare, partial(_lar, cov_type=kind), 2 * repetitions) for kind in ("HC3", "HC2")]
        found.append(intervals(rare, analyze, repetitions // (4 if effect else 1)))
        row(
            f"a level of {size} rows, effect {effect}; its own row",
            *(share(each[each.variable == 0]) for each in found),
        )


def whole_factor(repetitions: int = 1000) -> None:
    rng, school, rejected = np.random.default_rng(0), np.arange(400) // 10, {"cluster": [], "CR2": []}
    for _ in range(repetitions):
        Z = rng.normal(size=(400, 3)) + rng.normal(size=(40, 3))[school]
        frame = pd.DataFrame({"factor": pd.qcut(Z[:, 0], 12, list("abcdefghijkl")), "x": Z[:, 1]})
        path = stg.group_stepwise(frame, Z[:, 2], steps=2, clusters=school)
        for cov_type, found in rejected.items():
            with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
                result = stg.infer(path, cov_type=cov_type, condition="model")
            found.append(result.p_value[result.variable == "factor"][0] < 0.05)
    heading("a useless factor of 12 levels, in 40 clusters", "runs", *rejected)
    row("rejected at the 5% level", f"{repetitions:,}", *(f"{np.mean(found):.1%}" for found in rejected.values()))


def many_columns(repetitions: int = 200) -> None:
    heading("100 x 300, five effects of 6 s.e.", "runs", "chosen", "coverage", "median length, s.e.", "effects found")
    for rule, correlation, runs in [("strict", 0, repetitions), ("strict", 0.7, repetitions), ("min", 0, 10)]:
        rows = intervals(linear(100, 300, [6.0] * 5, correlation), partial(analyze, rule=rule), runs)
        found = rows.found[rows.variable < 5].sum() / (5 * runs)
        title = f"{rule}, correlation {correlation}"
        row(title, runs, f"{len(rows) / runs:.1f}", share(rows), f"{10 * rows.length.median():.1f}", f"{found:.2f}")


def treatment(repetitions: int = 500) -> None:
    """Five confounders, which are strong for the treatment and weak for the response."""
    heading("setting", "runs", "double selection")
    for family, n, d in [("gaussian", 200, 100), ("gaussian", 200, 400), ("binomial", 400, 100), ("poisson", 400, 100)]:

        def draw(rng: np.random.Generator, family: str = family, n: int = n, d: int = d) -> tuple[Array, Array, Truth]:
            X = correlated(rng, n, d + 1)
            X[:, 0] += X[:, 1:6].sum(axis=1) * 0.8
            eta = 0.2 * X[:, 0] + 0.15 * X[:, 1:6].sum(axis=1) + 0.5 * X[:, 6]
            y = eta + rng.normal(size=n) if family == "gaussian" else FAMILY_TYPES[family].draw(rng, eta)
            return X, y, lambda columns: np.array([0.2])

        run = partial(stg.treatment_effect, treatment=0, family=family, confidence_level=LEVEL)
        row(f"{family}, {n} x {d}", repetitions, share(intervals(draw, run, repetitions)))


def imputation(repetitions: int = 150) -> None:
    """Two of six columns have gaps in half the rows, most often where the response is high."""
    cov, coef = 0.4 ** abs(np.subtract.outer(range(6), range(6))), np.array([0.4, 0, 0.25, 0, 0.15, 0])

    def draw(rng: np.random.Generator) -> tuple[Array, Array, Truth]:
        y = (X := correlated(rng, 200, 6, 0.4)) @ coef + rng.normal(size=200)
        rows = np.flatnonzero(1.5 * y + rng.logistic(size=200) > 0)
        X[rows, rng.choice([0, 2], len(rows))] = np.nan
        return X, y, lambda columns: np.linalg.solve(cov[np.ix_(columns, columns)], cov[columns] @ coef)

    heading("200 x 6", *CELLS, "median length")
    for missing, method in [("impute", "lasso"), ("impute", "backward"), ("drop", "lasso"), ("drop", "backward")]:
        rows = intervals(draw, partial(analyze, missing=missing, method=method), repetitions)
        row(f"{missing}, {method}", *cells(rows), f"{rows.length.median():.2f}")
