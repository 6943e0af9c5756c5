"""Time and memory against scikit-learn and plain NumPy."""

import subprocess
import sys
import tracemalloc
import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.linear_model import LassoCV, lars_path

import selective_tg as stg
from benchmarks.measure import alternate, data, heading, milliseconds, ratio, row
from selective_tg.checks import Array


def analyse(X: Array, y: Array, steps: int, method: str = "lar", **options: Any) -> stg.Inference:
    return stg.infer(getattr(stg, method)(X, y, steps=steps), **options)


def baseline(X: Array, y: Array, steps: int) -> None:
    """Selection with no inference."""
    centred = X - X.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    lars_path(centred, y - y.mean(), max_iter=steps)


def floor(X: Array, y: Array, steps: int) -> None:
    """One product X'q for each step."""
    for _ in range(steps):
        y @ X


def recommended() -> None:
    """`analyze` on the diabetes data: in a running process, and as a whole process once it has been compiled."""
    X, y = stg.load_diabetes()
    scaled = np.asarray((X - X.mean()) / X.std())
    peer, ours = alternate(9, partial(LassoCV(cv=10).fit, scaled, y), partial(stg.analyze, X, y))
    commands = ["-c", "import pandas, scipy.special, numba"], ["-m", "selective_tg"]
    imports, whole = alternate(5, *(partial(subprocess.check_output, [sys.executable, *words]) for words in commands))
    heading("analyze, ms", "/ LassoCV alone", "whole process, ms", "/ importing pandas, SciPy and Numba")
    row(milliseconds(ours), ratio(ours, peer), milliseconds(whole), ratio(whole, imports))


def paths() -> None:
    heading("n x d, steps", "baseline, ms", "LAR / baseline", "stepwise / LAR", "lasso / LAR", "floor / baseline")
    for n, d, steps, rounds in [
        (50, 10, 3, 500),
        (1000, 500, 20, 100),
        (2000, 20_000, 50, 5),
        (200_000, 100, 20, 7),
    ]:
        problem = (*data(n, d), steps)
        ours = [partial(analyse, *problem, method) for method in ("lar", "forward_stepwise", "lasso")]
        base, lar, stepwise, lasso, least = alternate(
            rounds, partial(baseline, *problem), *ours, partial(floor, *problem)
        )
        row(
            f"{n:,} x {d:,}, {steps}",
            milliseconds(base),
            ratio(lar, base),
            ratio(stepwise, lar),
            ratio(lasso, lar),
            ratio(least, base),
        )


def growth() -> None:
    heading("from", "to", "steps", "time, to / from")
    for small, large, steps in [
        ((20_000, 100), (200_000, 100), 20),
        ((1000, 5000), (10_000, 5000), 20),
        ((1000, 5000), (1000, 50_000), 20),
    ]:
        before, after = alternate(7, *(partial(analyse, *data(*shape), steps) for shape in (small, large)))
        row("{:,} x {:,}".format(*small), "{:,} x {:,}".format(*large), steps, ratio(after, before))


def memory() -> None:
    X, y = data(1000, 20_000)
    tracemalloc.start()
    analyse(X, y, 40, target="final")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    heading("n x d, steps", "peak extra memory / X")
    row("1,000 x 20,000, 40", f"{peak / X.nbytes:.2f}")


def plain_bootstrap(y: Array, vectors: Array, draws: int) -> None:
    """Draw and multiply, in blocks of at most 2.5 million values so that it fits in memory."""
    rng, size = np.random.default_rng(0), 2_500_000 // len(y)
    for start in range(0, draws, size):
        y[rng.integers(len(y), size=(min(size, draws - start), len(y)))] @ vectors


def bootstrap() -> None:
    heading("n", "NumPy draw and product, ms", "bootstrap with intervals / NumPy")
    for n, rounds in [(50, 50), (5000, 5)]:
        X, y = data(n, 10)
        ours = partial(stg.infer, stg.lar(X, y, steps=3), pivot="bootstrap", rng=0)
        with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
            plain, times = alternate(rounds, partial(plain_bootstrap, y, X[:, :3].copy(), 50_000), ours)
        row(f"{n:,}", milliseconds(plain), ratio(times, plain))


def means() -> None:
    y = np.random.default_rng(0).normal(size=10**6)
    y[:100_000] += 4
    heading("a million means", "selected", "ms", "time / sorting them")
    rules: list[dict[str, Any]] = [{"top": 1000}, {"fdr": 0.1}, {"top": 10**6}]
    for rule in rules:
        sort, times = alternate(3, partial(np.argsort, y), partial(stg.select_means, y, **rule))
        row(
            *(f"{name}={value}" for name, value in rule.items()),
            f"{len(stg.select_means(y, **rule)):,}",
            milliseconds(times),
            ratio(times, sort),
        )
