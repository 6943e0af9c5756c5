"""Screening, batching and working in parts change no result, and tall data need little memory."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import selective_tg as stg
from selective_tg.families import risk_sets
from selective_tg.methods import cross_validation
from selective_tg.selection.penalized import folds
from selective_tg.truncation import fixed_penalty


def table(seed, n, d, signals=3):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d)) + 0.5 * rng.normal(size=(n, 3)) @ rng.normal(size=(3, d))
    return X, 2 * X[:, :signals].sum(axis=1) + rng.normal(size=n)


def without_shortcuts(monkeypatch):
    monkeypatch.setattr(folds, "WIDE", np.inf)
    monkeypatch.setattr(fixed_penalty, "SIEVE", 10**9)
    monkeypatch.setattr(fixed_penalty.SameSelection, "_reaches", lambda _, grid, __, far: np.full(len(grid), far))
    monkeypatch.setattr(cross_validation, "LARGEST_BATCH", 1)


def assert_same(result, expected):
    assert len(expected) and result.variable.tolist() == expected.variable.tolist()
    numbers = [each.to_frame().select_dtypes("number") for each in (result, expected)]
    assert_allclose(*numbers, rtol=1e-6, atol=1e-12)
    for ours, theirs in zip(result.truncation, expected.truncation, strict=True):
        assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


OPTIONS = {
    "plain": {},
    "1se": {"rule": "1se"},
    "positive": {"positive": True},
    "elastic net": {"l1_ratio": 0.99, "rule": "1se"},
    "unpenalised": {"penalty_factor": np.append([0, 0], np.linspace(0.5, 2, 498))},
    "adjusted": {"adjust_for": [7], "weights": np.linspace(0.5, 2, 28), "normalize": False},
}


@pytest.mark.parametrize("first_set", [1, folds.FIRST_SET])  # the smaller one fails its check again and again
@pytest.mark.parametrize("name", OPTIONS)
def test_a_wide_table_has_the_results_of_the_walk_with_all_columns(name, first_set, monkeypatch):
    def run():
        fit = stg.lasso_cv(*table(1, 28, 500), cv=4, **OPTIONS[name])
        return fit.cv_results["mean_error"], stg.infer(fit, sigma=1.0)

    monkeypatch.setattr(folds, "FIRST_SET", first_set)
    monkeypatch.setattr(fixed_penalty, "SIEVE", 8 * first_set)
    errors, result = run()
    without_shortcuts(monkeypatch)
    expected_errors, expected = run()
    assert_allclose(errors, expected_errors, rtol=1e-8)
    assert_same(result, expected)


def test_the_sets_of_a_wide_table_are_where_a_fresh_run_selects_the_same():
    X, y = table(2, 28, 500)
    fit = stg.lasso_cv(X, y, cv=4, penalties=(grid := np.geomspace(0.3, 20, 12)))
    result, chosen = stg.infer(fit, sigma=1.0), X[:, fit.trace.last.active.tolist()]
    order = fit.trace.last.active.tolist()
    contrasts = np.linalg.pinv(chosen - chosen.mean(axis=0))
    for variable, estimate, pieces in list(zip(result.variable, result.estimate, result.truncation, strict=True))[:4]:
        v, ends = contrasts[order.index(variable)], np.ravel(pieces)
        for end in ends[np.isfinite(ends)]:
            for t in (end - 1e-5, end + 1e-5):
                again = stg.lasso_cv(X, y + (t - estimate) * v / (v @ v), cv=4, penalties=grid)
                assert (set(again.variables) == set(fit.variables)) == any(low <= t <= high for low, high in pieces)


@pytest.mark.parametrize("options", [{"cov_type": "HC3"}, {"sigma": 1.0}, {"sigma": 1.0, "target": "full"}])
def test_many_chosen_columns_have_the_results_of_walking_each_line_at_every_penalty(options, monkeypatch):
    fit = stg.lasso_cv(*table(3, 200, 40, signals=18), cv=4)
    result = stg.infer(fit, **options)
    without_shortcuts(monkeypatch)
    assert len(result) > 2 * cross_validation.BATCHES
    assert_same(result, stg.infer(fit, **options))


def test_a_fixed_penalty_has_the_same_sets_with_a_sieve(monkeypatch):
    fit = stg.lasso_at(*table(4, 40, 600), penalty=3.0)
    result = stg.infer(fit, condition="model", sigma=1.0)
    without_shortcuts(monkeypatch)
    assert_same(result, stg.infer(fit, condition="model", sigma=1.0))


@pytest.mark.parametrize("clusters", [None, np.arange(600) // 4], ids=["rows", "clusters"])
@pytest.mark.parametrize("family", ["gaussian", "cox"])
def test_working_in_parts_changes_no_result(family, clusters, monkeypatch):
    X, y = table(5, 600, 8)
    y = (
        (np.exp(-y / 20) * np.random.default_rng(0).exponential(size=600), np.arange(600) % 4 > 0)
        if family == "cox"
        else y
    )
    options = {"family": family, "clusters": clusters, "adjust_for": [7], "weights": np.linspace(0.5, 2, 600)}
    expected = stg.analyze(X, y, **options)
    monkeypatch.setattr(risk_sets, "SMALL", 1)
    assert_same(stg.analyze(X, y, **options), expected)


@pytest.mark.parametrize("signals", [3, 40])
def test_the_linear_model_needs_at_most_four_times_the_size_of_X(signals, monkeypatch):
    monkeypatch.setattr("selective_tg.threads.thread_count", lambda: 1)
    stg.analyze(*table(6, 200, 5))  # compiling takes memory of its own
    X, y = table(6, 100_000, 40, signals)
    tracemalloc.start()
    try:
        stg.analyze(X, y)
        assert tracemalloc.get_traced_memory()[1] < 4 * X.nbytes
    finally:
        tracemalloc.stop()
