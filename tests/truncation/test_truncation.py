"""Truncation limits are where the selection changes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import METHODS, assert_same, cone_limits, contrast, moved, prepared, problem, textbook_cone

import selective_tg as stg

CONDITIONS = ["path", "classic", "signs"]
STEPS = 7
every_option = pytest.mark.parametrize(
    ("method", "condition", "target"), [(m, c, t) for m in METHODS for c in CONDITIONS for t in ("entry", "final")]
)


def cases(method):
    """Tall and wide problems, with and without an intercept and scaling."""
    drops = 0
    for seed in range(12):
        X, y = problem(seed, *((20, 9) if seed % 2 else (12, 20)), shared=2)
        options = {"intercept": seed % 3 > 0, "normalize": seed % 4 > 0}
        path = getattr(stg, method)(X, y, steps=STEPS, **options)
        drops += (~path.added).sum()
        yield X, y, options, path
    assert method != "lasso" or drops >= 3


def rows(X, path, result, target, intercept):
    for row in result.to_frame().itertuples():
        step = row.step if target == "entry" else len(path)
        yield row, step, contrast(X, path.active(step), row.variable, intercept)


@every_option
def test_limits_are_those_of_the_explicit_cone(method, condition, target):
    for X, y, options, path in cases(method):
        result = stg.infer(path, target=target, condition=condition, sigma=1)
        for row, step, v in rows(X, path, result, target, options["intercept"]):
            assert_allclose([row.estimate, row.std_error], [v @ y, np.linalg.norm(v)])
            for Q in (path.cone(step, condition), textbook_cone(prepared(X, **options), y, method, step, condition)[1]):
                expected = cone_limits(np.vstack([Q, np.sign(v @ y) * v]), y, v)
                assert_allclose([row.trunc_low, row.trunc_high], expected, rtol=1e-7, atol=1e-9)


def outcome(X, y, method, step, condition, options, v):
    """Everything that is conditioned on, found by selecting again."""
    path = getattr(stg, method)(X, y, steps=step, **options)
    centred, facts = prepared(X, options["intercept"], False), [*path.variables, *path.signs, np.sign(v @ y)]
    for k in range(1, step + 1):
        fit = np.linalg.lstsq(centred[:, path.active(k)], y, rcond=None)[0]
        if condition == "signs":
            facts += list(np.sign(fit))
        if condition != "path" and method != "forward_stepwise" and k < step:
            facts += list(np.sign(np.delete(centred.T @ (y - centred[:, path.active(k)] @ fit), path.active(k))))
    return facts


def assert_changes_at_limits(row, y, v, select):
    observed = select(y)
    for limit in (row.trunc_low, row.trunc_high):
        if np.isinf(limit):
            assert select(moved(y, v, row.estimate + np.sign(limit) * 1e4 * row.std_error)) == observed
        else:
            inside, outside = (moved(y, v, row.estimate + share * (limit - row.estimate)) for share in (0.9999, 1.0001))
            assert select(inside) == observed != select(outside)


@every_option
def test_the_selection_changes_exactly_at_each_limit(method, condition, target):
    for X, y, options, path in cases(method):
        result = stg.infer(path, target=target, condition=condition)
        for row, step, v in list(rows(X, path, result, target, options["intercept"]))[::2]:
            arguments = (method, step, condition, options, v)
            assert_changes_at_limits(row, y, v, lambda y, X=X, arguments=arguments: outcome(X, y, *arguments))


def test_the_end_of_a_whole_lasso_path_is_conditioned_on():
    tighter = 0
    for seed in range(25):
        X, y = problem(seed, 20, 5, shared=2)
        path = stg.lasso(X, y)
        result = stg.infer(path, target="final")
        for row, _, v in rows(X, path, result, "final", True):
            assert_changes_at_limits(
                row, y, v, lambda y, X=X, v=v: (stg.lasso(X, y).to_frame().iloc[:, :4].to_csv(), v @ y > 0)
            )
        tighter += not np.allclose(result.p_value, stg.infer(path, target="final", step=len(path)).p_value)
    # With all variables active the coefficients' own signs often imply the end; with d > n they seldom do.
    X, y = problem(0, 6, 12)
    path = stg.lasso(X, y)
    for row, _, v in rows(X, path, stg.infer(path, target="final"), "final", True):
        assert_changes_at_limits(
            row, y, v, lambda y, v=v: (stg.lasso(X, y).variables, list(stg.lasso(X, y).signs), v @ y > 0)
        )
    assert tighter


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", ["aic", "bic"])
def test_limits_after_a_stopping_rule(method, rule):
    def stop(X, y, v):
        path, cost = getattr(stg, method)(X, y), 2 if rule == "aic" else np.log(len(y))
        fits = [np.column_stack([np.ones(len(y)), X[:, path.active(k)]]) for k in range(len(path) + 1)]
        rises = list(np.diff([np.linalg.lstsq(A, y, rcond=None)[1][0] + cost * A.shape[1] for A in fits]) > 0)
        taken = next((k for k in range(2, len(path) + 1) if rises[k - 2] and rises[k - 1]), None)
        chosen = path.active(len(path) if taken is None else taken - 2)
        return chosen, path.variables[:taken], list(path.signs[:taken]), rises[:taken], v @ y > 0

    for seed in range(15):
        X, y = problem(seed, 25, 7, shared=2)
        result = stg.infer(getattr(stg, method)(X, y), step=rule, sigma=1)
        assert list(result.variable) == stop(X, y, y)[0]
        for row in result.to_frame().itertuples():
            v = contrast(X, list(result.variable), row.variable)
            assert_changes_at_limits(row, y, v, lambda y, X=X, v=v: stop(X, y, v))


def test_limits_for_the_lasso_at_one_penalty():
    for seed in range(10):
        X, y = problem(seed, 15, 20)
        fit, other = stg.lasso_at(X, y, 3.0), np.random.default_rng(seed).normal(size=15)

        def select(y, X=X):
            return list(np.sign(stg.lasso_at(X, y, 3.0).coef()))

        for row in stg.infer(fit).to_frame().itertuples():
            assert_changes_at_limits(row, y, contrast(X, fit.variables, row.variable), select)
        assert_changes_at_limits(next(stg.infer(fit, contrasts=other).to_frame().itertuples()), y, other, select)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("condition", CONDITIONS)
def test_the_users_contrasts_and_polyhedral_agree_with_the_cone(method, condition):
    X, y = problem(0)
    path, vectors = getattr(stg, method)(X, y, steps=4), np.random.default_rng(1).normal(size=(3, len(y)))
    result = stg.infer(path, contrasts=vectors, step=3, condition=condition, sigma=2, null=0.5)
    Q = textbook_cone(prepared(X), y, method, 3, condition)[1]
    assert_allclose(np.transpose([result.trunc_low, result.trunc_high]), [cone_limits(Q, y, v) for v in vectors])
    assert_same(result, stg.polyhedral(y, -Q, 0, vectors, sigma=2, null=0.5))
    assert_same(result, stg.polyhedral(y, -Q, 0, vectors, cov=4 * np.eye(len(y)), null=0.5))


def test_polyhedral_with_a_covariance_is_the_whitened_problem():
    rng = np.random.default_rng(2)
    root, A, vectors, y = rng.normal(size=(5, 5)), rng.normal(size=(8, 5)), rng.normal(size=(2, 5)), rng.normal(size=5)
    b = A @ y + rng.uniform(size=8)
    whitened = stg.polyhedral(np.linalg.solve(root, y), A @ root, b, vectors @ root, sigma=1)
    assert_same(stg.polyhedral(y, A, b, vectors, cov=root @ root.T), whitened)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("condition", [*CONDITIONS, "model"])
@pytest.mark.parametrize("target", ["entry", "final"])
def test_order_and_units_of_columns_change_no_p_value(method, condition, target):
    for seed in range(5):
        X, y = problem(seed, 20, 9, shared=2)
        rng = np.random.default_rng(seed)
        order, units = rng.permutation(9), 10 ** rng.uniform(-12, 12, 9) * rng.choice([-1, 1], 9)
        plain, shuffled, scaled = (
            stg.infer(getattr(stg, method)(columns, y, steps=5), target=target, condition=condition)
            for columns in (X, X[:, order], X * units)
        )
        assert list(order[shuffled.variable]) == list(plain.variable) == list(scaled.variable)
        assert_allclose([shuffled.p_value, scaled.p_value], [plain.p_value] * 2, rtol=1e-7)
        assert_allclose(scaled.estimate * units[plain.variable], plain.estimate)


def test_entries_of_a_path_too_wide_for_one_block():
    X, y = problem(0, 30, 20_000)
    path = stg.forward_stepwise(X, y, steps=11)
    assert_same(stg.infer(path), stg.infer(path, condition="classic"))  # the same event, by the general route
