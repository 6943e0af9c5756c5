"""Hybrid, randomised and full-model intervals through `infer`. benchmarks/intervals.py has the long study."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2, kstest, norm
from support import contrast, problem

import selective_tg as stg

MODEL = {"target": "final", "condition": "model"}
ANALYSES = {
    "hybrid": lambda X, y, _: stg.infer(stg.lar(X, y, steps=5), sigma=1.0, interval="hybrid", **MODEL),
    "randomised": lambda X, y, seed: stg.infer(stg.lar(stg.randomize(X, y, sigma=1.0, rng=seed), steps=5), **MODEL),
    "full": lambda X, y, _: stg.infer(stg.lar(X, y, steps=5), sigma=1.0, target="full"),
}


def widths(result):
    return (result.ci_high - result.ci_low) / (2 * norm.ppf(0.95) * result.std_error)


@pytest.mark.parametrize(
    ("kind", "bound"),
    [("hybrid", chi2.isf(0.01, 10) ** 0.5 / norm.ppf(0.95)), ("randomised", 5**0.5), ("full", np.inf)],
)
def test_coverage_and_width_at_100_by_10_with_three_effects(kind, bound):
    rng, covered, found, pivots = np.random.default_rng(0), [], [], []
    for seed in range(250):
        X = rng.normal(size=(100, 10))
        mean = 0.4 * X[:, :3].sum(axis=1)
        result = ANALYSES[kind](X, mean + rng.normal(size=100), seed)
        model = list(range(10)) if kind == "full" else list(result.variable)
        truth = np.array([contrast(X, model, j) @ mean for j in result.variable])
        covered.append(np.mean((result.ci_low <= truth) & (truth <= result.ci_high)))
        found.append(widths(result))
        pivots.append(result.pivot(truth)[result.variable.argmax()])  # usually a variable with no effect
    error = np.std(covered) / 250**0.5
    assert 0.9 - 3 * error < np.mean(covered) < 0.91 + 3 * error  # a hybrid interval may exceed its level by beta
    assert np.median(found) < 1.4 and np.max(found) < bound * (1 + 1e-9)
    assert kstest(pivots, "uniform").pvalue > 0.001


def test_randomised_rows_have_the_real_estimate_and_the_noisy_set():
    X, y = problem(0)
    noisy = stg.randomize(X, y, sigma=1.0, rng=3)
    result = stg.infer(stg.lar(noisy, steps=3), **MODEL)
    seen = stg.infer(stg.lar(X, noisy.y, steps=3), sigma=1.0, **MODEL)
    assert_allclose(result.estimate, [contrast(X, list(result.variable), j) @ y for j in result.variable])
    assert_allclose([result.trunc_low, result.trunc_high], [seen.trunc_low, seen.trunc_high], rtol=1e-7)
    assert_allclose(result.std_error, seen.std_error)
    assert "towards the estimate's sign on the noisy y" in str(result)
    assert_allclose(stg.infer(stg.lar(noisy, steps=3), null=result.ci_high, **MODEL).p_two_sided, 0.1, rtol=1e-6)


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC3", "cluster"])
@pytest.mark.parametrize("options", [{}, {"condition": "model"}, {"target": "full"}])
def test_bounds_hold_with_any_errors_and_penalty(cov_type, options):
    X, y = problem(1, n=200)
    data = {"clusters": np.arange(200) % 50, "weights": 1 + np.arange(200) % 3} if cov_type == "cluster" else {}
    penalty = {"penalty": 8.0, "l1_ratio": 0.7, "penalty_factor": [0, 1, 1, 1, 2, 1, 1, 1]}
    hybrid = stg.infer(stg.lasso_at(X, y, **penalty, **data), cov_type=cov_type, interval="hybrid", **options)
    noisy = stg.infer(stg.lasso_at(stg.randomize(X, y, cov_type=cov_type, rng=0, **data), **penalty), **options)
    for result, bound in [(hybrid, chi2.isf(0.01, 8) ** 0.5 / norm.ppf(0.95)), (noisy, 5**0.5)]:
        assert len(result) > 1 and (widths(result) > 0).all() and (widths(result) < bound * (1 + 1e-9)).all()
        assert list(result.p_two_sided < 0.1) == list((result.ci_low > 0) | (result.ci_high < 0))


def test_nothing_selected():
    X, y = problem(2)
    noisy = stg.randomize(X, y, rng=0)
    for fit, options in [
        (stg.lasso_at(X, y, 1e9), {"interval": "hybrid", "pivot": "t"}),
        (stg.lasso_at(noisy, penalty=1e9), {}),
    ]:
        result = stg.infer(fit, **options)
        assert result.to_frame().empty and "nothing was selected" in str(result)
