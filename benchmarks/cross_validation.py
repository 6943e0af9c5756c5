"""The speed of inference after the lasso, and the coverage of its intervals after cross-validation."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import norm
from sklearn.linear_model import LassoCV
from threadpoolctl import threadpool_limits

import selective_tg as stg
from benchmarks.measure import alternate, data, heading, milliseconds, ratio, row
from benchmarks.speed import baseline
from selective_tg.checks import Array


def _analyse(X: Array, y: Array, rule: str) -> None:
    stg.infer(stg.lasso_cv(X, y, rule=rule))


def _peer(X: Array, y: Array) -> None:
    with warnings.catch_warnings(action="ignore"):
        LassoCV(cv=10).fit(X, y)


def cv_speed() -> None:
    """Ten folds and the default grid. Set NUMBA_NUM_THREADS=1 to time one thread."""
    heading("data", "selected", "LassoCV, ms", "lasso_cv / LassoCV", "with infer / LassoCV", 'with rule="1se"')
    frame, outcome = stg.load_diabetes()
    for name, (X, y), rounds in [
        ("diabetes", (np.asarray((frame - frame.mean()) / frame.std()), np.asarray(outcome)), 9),
        ("500 x 100, 10 effects", data(500, 100, 10), 3),
        ("100 x 300, 5 effects", data(100, 300, 5), 3),
    ]:
        calls = partial(stg.lasso_cv, X, y), partial(_analyse, X, y, "min"), partial(_analyse, X, y, "1se")
        with threadpool_limits(1):
            peer, alone, least, one_se = alternate(rounds, partial(_peer, X, y), *calls)
        size = len(stg.lasso_cv(X, y).variables)
        row(name, size, milliseconds(peer), ratio(alone, peer), ratio(least, peer), ratio(one_se, peer))


def cv_growth() -> None:
    """How the cost of `infer(lasso_cv(X, y))` grows, with ten effects."""
    heading("n x d", "selected", "ms", "time / LassoCV")
    for n, d in [(500, 50), (50_000, 50), (1000, 200), (100, 600)]:
        X, y = data(n, d, 10)
        with threadpool_limits(1):
            peer, ours = alternate(1, partial(_peer, X, y), partial(_analyse, X, y, "min"))
        row(f"{n:,} x {d:,}", len(stg.lasso_cv(X, y).variables), milliseconds(ours), ratio(ours, peer))


def _at_penalty(X: Array, y: Array, penalty: float) -> None:
    stg.infer(stg.lasso_at(X, y, penalty, normalize=True), condition="model")


def fixed_penalty_speed() -> None:
    """`lasso_at` with condition="model", against scikit-learn's LAR to a model of the same size."""
    heading("n x d, variables", "baseline, ms", "lasso_at and infer / baseline")
    for n, d, size, rounds in [(100, 50, 10, 50), (1000, 500, 20, 15), (500, 100, 40, 15)]:
        X, y = data(n, d)
        penalty = float(np.mean(np.asarray(stg.lasso(X, y, steps=size + 1).knots)[-2:]))
        with threadpool_limits(1):
            base, ours = alternate(rounds, partial(baseline, X, y, size), partial(_at_penalty, X, y, penalty))
        selected = len(stg.lasso_at(X, y, penalty, normalize=True).variables)
        row(f"{n:,} x {d:,}, {selected}", milliseconds(base), ratio(ours, base))


def _one_study(rng: np.random.Generator, n: int, d: int, effects: int, rule: str, sigma: Any) -> Array:
    """For naive, fixed-penalty and cross-validated intervals: whether each covers, and its width over the first's."""
    X = rng.normal(size=(n, d))
    mean = X[:, :effects].sum(axis=1) * 4 / n**0.5
    y = mean + rng.normal(size=n)
    fit = stg.lasso_cv(X, y, cv=5, rule=rule)
    if not fit.variables:
        return np.zeros((2, 3, 0))
    truth = np.linalg.lstsq((X - X.mean(axis=0))[:, fit.variables], mean, rcond=None)[0]
    ours = stg.infer(fit, sigma=sigma, rng=0)
    fixed = stg.infer(stg.lasso_at(X, y, fit.penalty, normalize=True), sigma=ours.sigma, condition="model")
    half = norm.ppf(0.95) * ours.std_error
    low = np.array([ours.estimate - half, fixed.ci_low, ours.ci_low])
    high = np.array([ours.estimate + half, fixed.ci_high, ours.ci_high])
    return np.array([(low <= truth) & (truth <= high), (high - low) / (2 * half)])


STUDIES = [
    (100, 10, 0, "min", 1.0, 3000),
    (100, 10, 3, "min", 1.0, 300),
    (100, 10, 3, "1se", 1.0, 300),
    (100, 10, 3, "min", None, 300),
    (100, 300, 5, "min", 1.0, 150),
    (100, 300, 5, "min", "cv", 150),
    (100, 300, 5, "min", None, 150),
]


def cv_coverage(studies: Any = STUDIES) -> None:
    """90% intervals after five folds. Each effect is 4 standard errors, and ± is one Monte Carlo standard error."""
    heading(
        "n x d", "effects", "rule", "sigma", "intervals", "naive", "penalty taken as fixed", "lasso_cv",
        "median width / naive: fixed", "lasso_cv",
    )  # fmt: skip
    for n, d, effects, rule, sigma, repetitions in studies:
        rng = np.random.default_rng(0)
        with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
            found = [_one_study(rng, n, d, effects, rule, sigma) for _ in range(repetitions)]
        covered, widths = np.concatenate(found, axis=2)
        rates = covered.mean(axis=1)
        errors = np.linalg.norm([(one[0].T - rates).sum(axis=0) for one in found], axis=0) / covered.shape[1]
        row(
            f"{n} x {d}",
            effects,
            rule,
            {1.0: "known", None: "default"}.get(sigma, sigma),
            f"{covered.shape[1]:,}",
            *(f"{rate:.3f} ± {error:.3f}" for rate, error in zip(rates, errors, strict=True)),
            *(f"{width:.2f}" for width in np.median(widths[1:], axis=1)),
        )
