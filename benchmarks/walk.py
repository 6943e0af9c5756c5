"""The walk behind condition="model": its speed, how its cost grows, and its coverage after a stop."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import selective_tg as stg
from benchmarks.measure import alternate, data, heading, milliseconds, ratio, row
from benchmarks.speed import analyse, baseline
from selective_tg.checks import Array

SIZES = [(100, 50, 10, 100), (1000, 500, 20, 15), (500, 100, 40, 15)]  # n, d, steps, rounds
MODEL: dict[str, Any] = {"target": "final", "condition": "model"}


def at_penalty(X: Array, y: Array, penalty: float) -> stg.Inference:
    return stg.infer(stg.lasso_at(X, y, penalty, normalize=True), condition="model")


def on_threads(count: int, call: Callable[[], object]) -> None:
    with patch.dict(os.environ, OMP_NUM_THREADS=str(count)):
        call()


def speed() -> None:
    """`lasso_at` has the penalty halfway between the path's last knot and the next, so the same variables."""
    columns = "LAR / baseline", "stepwise / LAR", "lasso / LAR", "lasso_at / LAR", "LAR, two threads / one"
    heading("n x d, steps", "baseline, ms", *columns)
    for n, d, steps, rounds in SIZES:
        X, y = data(n, d)
        knots = stg.lasso(X, y, steps=steps + 1).knots
        calls = [partial(analyse, X, y, steps, method, **MODEL) for method in ("lar", "forward_stepwise", "lasso")]
        calls.append(partial(at_penalty, X, y, float(knots[-2:].mean())))
        assert len(calls[-1]()) == len(calls[-2]())
        timed = [*(partial(on_threads, 1, call) for call in calls), partial(on_threads, 2, calls[0])]
        base, lar, *others = alternate(rounds, partial(baseline, X, y, steps), *timed)
        row(f"{n:,} x {d:,}, {steps}", milliseconds(base), ratio(lar, base), *(ratio(t, lar) for t in others))


def variants() -> None:
    """The walk's other targets. On correlated columns the lasso's path has drops."""
    heading("500 x 100, 40 steps", "stepwise, ms", "LAR, ms", "lasso, ms")
    X, y = data(500, 100)
    rng = np.random.default_rng(1)
    correlated = X + rng.normal(size=(500, 5)) @ rng.normal(size=(5, 100))
    cases: list[tuple[str, Array, Array, dict[str, Any]]] = [
        ('target="final"', X, y, MODEL),
        ("the same, correlated columns", correlated, y + 0.2 * correlated[:, :3].sum(axis=1), MODEL),
        ('target="entry"', X, y, {"condition": "model"}),
        ('target="full"', X, y, {"target": "full"}),
        ('step="aic"', X, y, {"step": "aic", "condition": "model"}),
    ]
    for name, columns, response, options in cases:
        methods = "forward_stepwise", "lar", "lasso"
        calls = (partial(analyse, columns, response, 40, method, sigma=1, **options) for method in methods)
        row(name, *map(milliseconds, alternate(3, *calls)))


def growth() -> None:
    """The time of `infer` alone after LAR, as the steps, the columns and the rows grow."""
    heading("n x d", "steps", "ms")
    steps = [(1000, 500, k) for k in (10, 20, 40, 80)]
    for n, d, k in [*steps, (1000, 2000, 20), (1000, 8000, 20), (16_000, 500, 20)]:
        path = stg.lar(*data(n, d), steps=k)
        row(f"{n:,} x {d:,}", k, milliseconds(alternate(1, partial(stg.infer, path, sigma=1, **MODEL))[0]))


def _intervals(method: str, options: dict[str, Any], effects: int, repetitions: int) -> tuple[Array, Array, Array]:
    """For each repetition the number of intervals that cover and the number in all; then each width over the naive."""
    rng, X = np.random.default_rng(1), data(100, 10)[0]
    X -= X.mean(axis=0)
    mean, hits, counts, widths = 0.3 * X[:, :effects].sum(axis=1), [], [], []
    for _ in range(repetitions):
        path = getattr(stg, method)(X, mean + rng.normal(size=100), steps=None if "step" in options else 5)
        result = stg.infer(path, sigma=1, **options)
        chosen = list(result.variable)
        if options.get("target") == "full":
            truth = np.linalg.lstsq(X, mean, rcond=None)[0][chosen]
        else:
            truth = np.linalg.lstsq(X[:, chosen], mean, rcond=None)[0]
        hits.append(np.sum((result.ci_low <= truth) & (truth <= result.ci_high)))
        counts.append(len(chosen))
        widths += list((result.ci_high - result.ci_low) / (2 * 1.6448536 * result.std_error))
    return np.array(hits), np.array(counts), np.array(widths)


def coverage(repetitions: int = 2000) -> None:
    """90% intervals at 100 x 10 with a known sigma. Effects are 3 standard errors. No stop means 5 steps."""
    heading("selection", "options", "effects", "coverage", "standard error", "median width / naive", "95th percentile")
    cases: list[tuple[str, dict[str, Any]]] = [
        ("forward_stepwise", {"step": "aic", "condition": "path"}),
        ("forward_stepwise", {"step": "aic", "condition": "model"}),
        ("lasso", {"step": "bic", "condition": "model"}),
        ("forward_stepwise", {"step": "aic", "target": "full"}),
        ("lar", {"target": "full"}),
    ]
    for method, options in cases:
        for effects in (0, 3):
            with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
                hits, counts, widths = _intervals(method, options, effects, repetitions)
            share = hits.sum() / counts.sum()
            error = np.linalg.norm(hits - share * counts) / counts.sum()
            asked = ", ".join(f'{name}="{value}"' for name, value in options.items())
            row(
                method,
                asked,
                effects,
                f"{share:.3f}",
                f"{error:.3f}",
                *(f"{w:.2f}" for w in np.percentile(widths, [50, 95])),
            )
