"""Bounded intervals: their coverage, width and cost, and randomised ones against lassoinf."""

import json
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

import selective_tg as stg
from benchmarks.measure import alternate, data, heading, milliseconds, ratio, row
from benchmarks.peers import VERSIONS, python_with
from selective_tg.checks import Array

LEVEL = 0.9
Select = Callable[..., Any]
SELECTIONS: dict[str, Select] = {
    "LAR, 5 steps": partial(stg.lar, steps=5),
    "lasso at 15": partial(stg.lasso_at, penalty=15.0),
}
MODEL: dict[str, Any] = {"target": "final", "condition": "model"}
INTERVALS: dict[str, Callable[[Select, Array, Array, int], stg.Inference]] = {
    "conditional": lambda select, X, y, _: stg.infer(select(X, y), sigma=1.0, **MODEL),
    "hybrid": lambda select, X, y, _: stg.infer(select(X, y), sigma=1.0, interval="hybrid", **MODEL),
    "randomised": lambda select, X, y, seed: stg.infer(select(stg.randomize(X, y, sigma=1.0, rng=seed)), **MODEL),
    "full": lambda select, X, y, _: stg.infer(select(X, y), sigma=1.0, target="full"),
}


def _study(select: Select, kind: str, repetitions: int) -> tuple[Array, Array]:
    """For each interval, whether it covers, and its width over the naive one's. Three effects are 4 standard errors."""
    rng, covered, widths = np.random.default_rng(0), [], []
    for seed in range(repetitions):
        X = rng.normal(size=(100, 10))
        mean = 0.4 * X[:, :3].sum(axis=1)
        result = INTERVALS[kind](select, X, mean + rng.normal(size=100), seed)
        chosen, centred = result.variable.astype(int), X - X.mean(axis=0)
        truth = 0.4 * (chosen < 3) if kind == "full" else np.linalg.lstsq(centred[:, chosen], mean, rcond=None)[0]
        covered.append((result.ci_low <= truth) & (truth <= result.ci_high))
        widths.append((result.ci_high - result.ci_low) / (2 * ndtri((1 + LEVEL) / 2) * result.std_error))
    return np.concatenate(covered), np.concatenate(widths)


def coverage(repetitions: int = 2000) -> None:
    heading("100 x 10, three effects", "interval", "coverage", "median width", "95th percentile", "largest")
    for name, select in SELECTIONS.items():
        for number, kind in enumerate(INTERVALS):
            covered, widths = _study(select, kind, repetitions)
            median, tail, most = np.quantile(widths, [0.5, 0.95, 1])
            row("" if number else name, kind, f"{covered.mean():.3f}", f"{median:.2f}", f"{tail:.2f}", f"{most:,.3f}")


def cost() -> None:
    """The time of `infer` alone."""
    heading("n x d, LAR steps", "conditional, ms", "hybrid, ms", "/ conditional", "randomised, ms", "/ conditional")
    for n, d, steps, rounds in [(100, 10, 5, 100), (100, 50, 10, 50), (1000, 500, 20, 10), (500, 100, 40, 10)]:
        X, y = data(n, d)
        path, noisy = stg.lar(X, y, steps=steps), stg.lar(stg.randomize(X, y, sigma=1.0, rng=0), steps=steps)
        plain = partial(stg.infer, path, sigma=1.0, **MODEL)
        base, *others = alternate(rounds, plain, partial(plain, interval="hybrid"), partial(stg.infer, noisy, **MODEL))
        cells = [cell for times in others for cell in (milliseconds(times), ratio(times, base))]
        row(f"{n:,} x {d}, {steps}", milliseconds(base), *cells)


def _race(python: Path, folder: Path, X: Array, y: Array, penalty: float, seed: int) -> tuple[list[Any], Array]:
    """The times of lassoinf, of `infer` and of our whole analysis; and the gap at each end, in standard errors."""

    def fitted() -> stg.LassoFit:
        return stg.lasso_at(stg.randomize(X, y, sigma=1.0, rng=seed), penalty=penalty, intercept=False)

    noisy, fit = stg.randomize(X, y, sigma=1.0, rng=seed), fitted()
    np.savez(folder / "inputs.npz", X=X, y=y, noisy=noisy.y, coef=fit.coef(), penalty=penalty)
    command = [python, Path(__file__).with_name("peer_worker.py"), "lassoinf_randomized", folder / "inputs.npz"]
    answers = subprocess.run(list(map(str, command)), input="\n" * 3, capture_output=True, text=True, check=True).stdout
    theirs, ends = zip(*map(json.loads, answers.splitlines()), strict=True)
    table, ours = stg.infer(fit), alternate(25, partial(stg.infer, fit), lambda: stg.infer(fitted()))
    gaps = abs(np.reshape(ends[-1], (2, -1)) - [table.ci_low, table.ci_high]) / table.std_error
    return [np.median(times) for times in (theirs, *ours)], gaps.ravel()


def against_lassoinf(folder: Path, repetitions: int = 8) -> None:
    """Both condition on the signs. lassoinf is given the noise and the fit, so its job is that of `infer`."""
    python, peer = python_with("lassoinf", folder), f"lassoinf {VERSIONS['lassoinf']}"
    heading(
        "randomised lasso", f"{peer}, ms", "/ infer", "/ our noise, fit and infer",
        "ends", "median gap, s.e.", "gaps over 0.01 s.e.",
    )  # fmt: skip
    for n, d, signals, penalty in [(100, 10, 3, 15.0), (1000, 200, 10, 90.0)]:
        X, y = data(n, d, signals)
        times, found = zip(*(_race(python, folder, X, y, penalty, seed) for seed in range(repetitions)), strict=True)
        (theirs, *ours), gaps = np.transpose(times), np.concatenate(found)
        speed = milliseconds(theirs), *(f"{np.median(theirs / each):,.0f}" for each in ours)
        row(f"{n:,} x {d}", *speed, len(gaps), f"{np.median(gaps):.1g}", np.sum(~(gaps <= 0.01)))
