"""Forward stepwise over groups: its time against the plain one, and how its p-values and bounds behave."""

import warnings
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import selective_tg as stg
from benchmarks.measure import heading, milliseconds, ratio, row
from selective_tg.checks import Array

SHARES = ([0.8, 0.2], [0.6, 0.3, 0.1], [0.5, 0.3, 0.1, 0.1], [0.4, 0.2, 0.2, 0.1, 0.05, 0.05])


def _seconds(call: Callable[[], object]) -> float:
    start = process_time()
    call()
    return process_time() - start


def speed(rounds: int = 9) -> None:
    """1,000 rows, 50 factors of 5 levels and 10 steps, against 40 steps on the same dummies."""
    rng = np.random.default_rng(0)
    X = pd.get_dummies(pd.DataFrame(rng.integers(5, size=(1000, 50))).astype("category"), drop_first=True)
    dummies = X.to_numpy(float)
    y = dummies[:, :12] @ rng.normal(0, 0.3, 12) + rng.normal(size=1000)
    plain = partial(stg.forward_stepwise, dummies, y, steps=40)
    grouped = partial(stg.group_stepwise, dummies, y, groups=np.arange(200) // 4, steps=10)

    def tested(select: Callable[[], Any], **options: Any) -> Callable[[], object]:
        return lambda: stg.infer(select(), target="final", **options)

    pairs = {
        "selection": (grouped, plain),
        "selection and chi tests": (tested(partial(grouped, sigma=1.0)), tested(plain, sigma=1.0)),
        "selection and F tests": (tested(grouped), tested(plain, sigma="residual")),
        'selection and F tests, condition="model"': (
            tested(grouped, condition="model"),
            tested(plain, sigma="residual", condition="model"),
        ),
    }
    heading("Work", "Groups, ms", "Dummies, ms", "Ratio")
    for name, calls in pairs.items():
        ours, theirs = np.array([[_seconds(call) for call in calls] for _ in range(rounds + 1)])[1:].T
        row(name, milliseconds(ours), milliseconds(theirs), ratio(ours, theirs))


def _factors(n: int) -> tuple[Array, Array]:
    """The dummies of eight unbalanced factors, and the factor of each."""
    rng = np.random.default_rng(0)
    blocks = [np.eye(len(p))[rng.choice(len(p), n, p=p)][:, 1:] for p in SHARES * 2]
    return np.hstack(blocks), np.repeat(np.arange(8), [block.shape[1] for block in blocks])


def _true_size(X: Array, labels: Array, mean: Array, selected: Array, group: int) -> float:
    def fit(groups: Array) -> Array:
        columns = np.column_stack([np.ones(len(X)), X[:, np.isin(labels, groups)]])
        return np.asarray(columns @ np.linalg.lstsq(columns, mean, rcond=None)[0])

    return float(np.linalg.norm(fit(selected) - fit(selected[selected != group])))


def _study(name: str, n: int, repetitions: int, analysis: Callable[..., stg.Inference], sizes: bool = True) -> None:
    """Factor 1 has an effect of size 5. Of the null factors selected with it, one is drawn from each repetition."""
    (X, labels), rng = _factors(n), np.random.default_rng(1)
    mean = 5 * (X[:, 1] - X[:, 1].mean()) / X[:, 1].std() / n**0.5
    null, found, covered = [], [], []
    for _ in range(repetitions):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", stg.SelectiveWarning)
            result = analysis(X, labels, mean, rng)
        if not (real := result.variable == 1).any():
            continue
        found.append(result.p_value[real][0] < 0.1)
        covered.append(result.ci_low[real][0] <= _true_size(X, labels, mean, result.variable, 1))
        if not real.all():
            i = rng.choice(np.flatnonzero(~real))
            null.append([result.p_value[i], result.naive_p_value[i]])
    p, naive = np.transpose(null)
    rates = [f"{np.mean(hits):.3f}" for hits in (p < 0.1, naive < 0.1, found, covered)]
    row(name, n, len(p), rates[0], f"{stats.kstest(p, 'uniform').pvalue:.2f}", *rates[1:3], rates[3] if sizes else "")


def _heading() -> None:
    heading("Test", "n", "Null tests", "Below 0.1", "Uniform (KS p)", "Naive below 0.1", "Power", "90% bound holds")


def _normal(select: dict[str, Any], test: dict[str, Any], X: Array, labels: Array, mean: Array, rng: Any) -> Any:
    return stg.infer(stg.group_stepwise(X, mean + rng.normal(size=len(X)), groups=labels, **select), **test)


def uniformity(repetitions: int = 1000) -> None:
    """Both tests, both conditionings and both ways to stop, with normal errors."""
    _heading()
    for test, sigma in (("chi", 1.0), ("F", None)):
        for condition in ("path", "model"):
            for stop, steps in (("3 steps", 3), ("AIC", None)):
                analysis = partial(_normal, {"sigma": sigma, "steps": steps}, {"condition": condition})
                _study(f"{test}, {condition}, {stop}", 60, repetitions, analysis)


def _unequal(cov_type: str, X: Array, labels: Array, mean: Array, rng: Any) -> Any:
    spread = 1 + 2 * X[:, [0, 5, 13]].max(axis=1)
    y = mean + spread / np.sqrt(np.mean(spread**2)) * rng.normal(size=len(X))
    return stg.infer(stg.group_stepwise(X, y, groups=labels, steps=3), cov_type=cov_type)


def _noisy(X: Array, labels: Array, mean: Array, rng: Any) -> Any:
    noisy = stg.randomize(X, mean + rng.normal(size=len(X)), sigma=1.0, rng=int(rng.integers(2**31)))
    return stg.infer(stg.group_stepwise(noisy, groups=labels, steps=3))


def _logistic(X: Array, labels: Array, mean: Array, rng: Any) -> Any:
    y = rng.random(len(X)) < expit(2 * mean)
    return stg.infer(stg.group_stepwise(X, y, groups=labels, steps=3, family="binomial"))


def other_errors(repetitions: int = 1000) -> None:
    """An estimated sigma, randomised data, unequal variances and a logistic model, each after 3 steps."""
    _heading()
    _study('sigma="residual"', 60, repetitions, partial(_normal, {"steps": 3}, {"sigma": "residual"}))
    _study("randomize", 60, repetitions, _noisy)
    for cov_type, n in (("nonrobust", 1000), ("HC3", 200), ("HC3", 1000)):
        _study(f"unequal variances, {cov_type}", n, repetitions, partial(_unequal, cov_type))
    _study("logistic", 1000, repetitions, _logistic, sizes=False)
