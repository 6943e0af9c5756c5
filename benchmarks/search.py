"""Selections that are run again along the line: how near their sets are, whether they cover, and their speed."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import lars_path_gram

import selective_tg as stg
from benchmarks.measure import alternate, data, heading, milliseconds, ratio, row
from benchmarks.study import CELLS, LEVEL, cells, gaussian_population, intervals, linear
from selective_tg.checks import Array

HYBRID = {"interval": "hybrid", "confidence_level": LEVEL}


def _sums(X: Array, y: Array) -> tuple[Array, Array]:
    X = X - X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    return X.T @ X, y @ X


def best_three(X: Array, y: Array) -> Array:
    gram, products = _sums(X, y)
    sets = np.array(list(combinations(range(len(gram)), 3)))
    coef = np.linalg.solve(gram[sets[:, :, None], sets[:, None]], products[sets, None])[..., 0]
    return sets[(coef * products[sets]).sum(axis=1).argmax()]


def adaptive_lasso(X: Array, y: Array) -> Array:
    gram, products = _sums(X, y)
    sizes = abs(np.linalg.solve(gram, products))
    options = {"n_samples": 1, "alpha_min": 2.5, "method": "lasso", "return_path": False}
    return lars_path_gram(products * sizes, gram * sizes * sizes[:, None], **options)[2] != 0


def agreement(repetitions: int = 60) -> None:
    """Interval ends by search, beside those of the exact walk. The exact stepwise has a smaller hybrid bound."""
    selections = {
        "lasso_at": partial(stg.lasso_at, penalty=1.5, normalize=True),
        "forward_stepwise": partial(stg.forward_stepwise, steps=3),
    }
    heading("as a rule", "interval", "rows", "within 0.02 s.e.", "largest gap, s.e.")
    for name, interval in [("lasso_at", "hybrid"), ("lasso_at", "conditional"), ("forward_stepwise", "conditional")]:
        rng, gaps, select = np.random.default_rng(0), [], selections[name]
        for _ in range(repetitions):
            X, y, _ = linear(100, 10, [4, 3], 0.4)(rng)
            options: dict[str, Any] = {"sigma": 1.0, "condition": "model", "target": "final", "interval": interval}
            fits = select(X, y), stg.select_by(lambda X, y, select=select: select(X, y).coef() != 0, X, y)
            exact, found = (stg.infer(fit, **options).to_frame().set_index("variable") for fit in fits)
            gaps += list(
                (exact[["ci_low", "ci_high"]] - found[["ci_low", "ci_high"]]).abs().max(axis=1) / exact.std_error
            )
        row(name, interval, len(gaps), f"{np.mean(np.array(gaps) <= 0.02):.1%}", f"{max(gaps):.3f}")


def coverage() -> None:
    selections = {
        "backward, AIC": (stg.stepwise, 1000),
        "backward at 0.05": (partial(stg.stepwise, criterion=0.05), 2000),
        "screen at 0.2, then that": (partial(stg.stepwise, criterion=0.05, screen=0.2), 2000),
        "best three": (partial(stg.select_by, best_three), 250),
        "adaptive lasso": (partial(stg.select_by, adaptive_lasso), 250),
    }
    heading("selection", "data", *CELLS)
    for name, (select, runs) in selections.items():
        for title, effects in [("100 x 10, noise", []), ("three effects", [4.0, 3.0, 2.0])]:

            def run(X: Array, y: Array, select: Any = select) -> stg.Inference:
                return stg.infer(select(X, y), sigma="residual", **HYBRID)

            row(
                name,
                title,
                *cells(intervals(linear(100, 10, effects, 0.3), run, runs // (1 + (runs > 250) * len(effects) // 3))),
            )
    for family in ("binomial", "poisson", "cox"):

        def by_family(X: Array, y: Any, family: str = family) -> stg.Inference:
            return stg.infer(stg.stepwise(X, y, family=family), **HYBRID)

        draw = gaussian_population(family, 200, 6, [0.3, 0.15] if family == "binomial" else [0.15, 0.08])
        row(
            "backward, AIC",
            f"{family}, 200 x 6, weak effects",
            *cells(intervals(draw, by_family, 1200 if family == "cox" else 300)),
        )


def _plain_loop(model: Any, X: Array, y: Array) -> list[int]:
    def aic(columns: list[int]) -> float:
        fitted = model(y, sm.add_constant(X[:, columns]))
        return float((fitted.fit() if model is sm.OLS else fitted.fit(disp=0)).aic)

    kept = list(range(X.shape[1]))
    best = aic(kept)
    while (step := min((aic([j for j in kept if j != gone]), gone) for gone in kept))[0] < best:
        best, _ = step
        kept.remove(step[1])
    return kept


def speed() -> None:
    X, y = data(500, 20)
    cases = 1.0 * (np.random.default_rng(1).random(500) < expit(X[:, :3].sum(axis=1) * 8 / 500**0.5))
    heading("500 x 20, backward by AIC", "kept", "statsmodels loop, ms", "stepwise and infer / the loop")
    for family, model, response in [("gaussian", sm.OLS, y), ("binomial", sm.Logit, cases)]:
        select = partial(stg.stepwise, X, response, family=family)
        assert select().variables == _plain_loop(model, X, response)
        theirs, ours = alternate(5, partial(_plain_loop, model, X, response), lambda s=select: stg.infer(s(), **HYBRID))
        row(family, len(select().variables), milliseconds(theirs), ratio(ours, theirs))
