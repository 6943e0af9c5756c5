"""Under normal errors the pivot at the true value is uniform, and intervals cover.

Each repetition gives one row, drawn without looking at the data, so the values are independent. A correct method fails
a check with probability 0.001 at most.
"""

import numpy as np
import pytest
from scipy.stats import binomtest, kstest, norm
from support import METHODS, contrast, problem

import selective_tg as stg

REPETITIONS = 1000
LEVEL = 1e-3
X, _ = problem(0, 20, 7, shared=1.5)
MEAN = 0.25 * (X[:, 0] - X[:, 1]) + 0.3 * np.sin(np.arange(20))  # not linear in X


def assert_calibrated(analyse, mean=MEAN, repetitions=REPETITIONS):
    """`analyse(y)` gives a result and the true value of each row."""
    rng, rows = np.random.default_rng(1), []
    while len(rows) < repetitions:
        result, truth = analyse(mean + rng.normal(size=len(mean)))
        if len(result):
            i = rng.integers(len(result))
            naive = norm.sf(np.sign(result.estimate[i]) * (result.estimate[i] - truth[i]) / result.std_error[i])
            rows.append((result.pivot(truth)[i], result.ci_low[i] <= truth[i] <= result.ci_high[i], naive))
    pivots, covered, naive = np.transpose(rows)
    assert kstest(pivots, "uniform").pvalue > LEVEL
    assert binomtest(int(covered.sum()), repetitions, 0.9).pvalue > LEVEL
    assert kstest(naive, "uniform").pvalue < LEVEL


def final_truth(result):
    return np.array([contrast(X, list(result.variable), j) @ MEAN for j in result.variable])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", ["entry", "final"])
@pytest.mark.parametrize("condition", ["path", "model"])
def test_paths(method, target, condition):
    def analyse(y):
        path = getattr(stg, method)(X, y, steps=4)
        result = stg.infer(path, target=target, condition=condition, sigma=1)
        entries = [contrast(X, path.active(k), j) @ MEAN for k, j in zip(result.step, result.variable, strict=True)]
        return result, np.array(entries) if target == "entry" else final_truth(result)

    assert_calibrated(analyse, repetitions=REPETITIONS if condition == "path" else 400)


@pytest.mark.parametrize("condition", ["path", "model"])
def test_lasso_at(condition):
    def analyse(y):
        result = stg.infer(stg.lasso_at(X, y, 6.0), condition=condition, sigma=1)
        return result, final_truth(result)

    assert_calibrated(analyse)


@pytest.mark.parametrize("method", METHODS)
def test_the_aic_stop(method):
    def analyse(y):
        result = stg.infer(getattr(stg, method)(X, y), step="aic", sigma=1)
        return result, final_truth(result)

    assert_calibrated(analyse)


@pytest.mark.parametrize(("rule", "count"), [({"top": 3}, 20), ({"fdr": 0.2}, 20), ({"fdr": 0.2}, 1)])
def test_selected_means(rule, count):
    """With one mean, Benjamini-Hochberg selects all or nothing: the plain z interval would not cover there."""
    means = np.linspace(0, 2.5, count)

    def analyse(y):
        result = stg.select_means(y, **rule)
        return result, means[result.variable]

    assert_calibrated(analyse, means)


def test_the_users_contrasts():
    v = np.cos(np.arange(20))
    assert_calibrated(lambda y: (stg.infer(stg.lar(X, y, steps=2), contrasts=v, sigma=1), np.array([v @ MEAN])))
