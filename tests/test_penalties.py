"""The elastic net, penalty factors and positive coefficients: the fits, and the limits of their selection events."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import ElasticNet
from support import contrast, moved, prepared, problem

import selective_tg as stg
from selective_tg.inputs.design import prepare
from selective_tg.selection.moves import follow
from selective_tg.selection.penalties import with_penalties


def lasso_at(X, y, penalty, l1_ratio=1.0, penalty_factor=None, positive=False, normalize=False, **options):
    design = with_penalties(prepare(X, y, normalize=normalize, **options), penalty, l1_ratio, penalty_factor, positive)
    return stg.LassoFit(follow(design, "lasso", penalty=penalty), penalty)


def factors(d):
    """Unequal factors, with columns 1 and 4 unpenalised."""
    return np.where(np.isin(np.arange(d), [1, 4]), 0, np.random.default_rng(d).uniform(0.4, 2.5, d))


def penalty_options(d, ridge, factor, positive):
    return {"l1_ratio": 0.6 if ridge else 1.0, "penalty_factor": factors(d) if factor else None, "positive": positive}


every_penalty = pytest.mark.parametrize(
    ("ridge", "factor", "positive"), list(itertools.product([False, True], repeat=3))[1:]
)


@pytest.mark.parametrize("shape", [(40, 10), (15, 60)])
@pytest.mark.parametrize("l1_ratio", [0.05, 0.5, 1 - 1e-6, 1])
@pytest.mark.parametrize("positive", [False, True])
def test_fits_are_scikit_learns(shape, l1_ratio, positive):
    for seed, alpha in enumerate([0.03, 0.1, 0.5]):
        X, y = problem(seed, *shape)
        fit = lasso_at(X, y, alpha * len(y), l1_ratio=l1_ratio, positive=positive)
        theirs = ElasticNet(alpha, l1_ratio=l1_ratio, positive=positive, tol=1e-13, max_iter=10**6).fit(X, y)
        assert fit.variables == list(theirs.coef_.nonzero()[0])
        assert_allclose([*fit.coef(), fit.intercept()], [*theirs.coef_, theirs.intercept_], atol=1e-7)


@every_penalty
@pytest.mark.parametrize("normalize", [False, True])
def test_fits_meet_the_optimality_conditions(ridge, factor, positive, normalize):
    for seed, penalty in itertools.product(range(6), [0.01, 0.3, 3.0]):
        X, y = problem(seed, *((25, 9) if seed % 2 else (12, 40)), shared=2)
        options = penalty_options(X.shape[1], ridge, factor, positive)
        fit, share = lasso_at(X, y, penalty, normalize=normalize, **options), options["l1_ratio"]
        b = fit.coef() * (np.linalg.norm(prepared(X, normalize=False), axis=0) if normalize else 1)
        cost = penalty * (factors(len(b)) if factor else np.ones(len(b)))
        gradient = prepared(X, normalize=normalize).T @ (y - fit.predict(X)) - cost * (1 - share) * b
        assert_allclose(gradient[b != 0], (cost * share * np.sign(b))[b != 0], atol=1e-8)
        assert ((gradient if positive else abs(gradient)) <= cost * share + 1e-8)[b == 0].all()
        assert b[cost == 0].all()
        assert not positive or (b[cost > 0] >= 0).all()


def assert_changes_at_limits(row, y, v, select):
    observed = select(y)
    for limit in (row.trunc_low, row.trunc_high):
        if np.isinf(limit):
            assert select(moved(y, v, row.estimate + np.sign(limit) * 1e3 * row.std_error)) == observed
        else:
            inside, outside = (moved(y, v, row.estimate + share * (limit - row.estimate)) for share in (0.9999, 1.0001))
            assert select(inside) == observed != select(outside)


@every_penalty
def test_the_selection_changes_exactly_at_each_limit(ridge, factor, positive):
    for seed in range(4):
        X, y = problem(seed, *((25, 9) if seed % 2 else (20, 30)))
        options = penalty_options(X.shape[1], ridge, factor, positive)

        def select(y, X=X, options=options):
            return list(np.sign(lasso_at(X, y, 6.0, **options).coef()) * (factors(X.shape[1]) > 0 if factor else 1))

        fit = lasso_at(X, y, 6.0, **options)
        for row in stg.infer(fit, sigma=1).to_frame().itertuples():
            v = contrast(X, fit.variables, row.variable)
            assert_allclose([row.estimate, row.std_error], [v @ y, np.linalg.norm(v)])
            assert_changes_at_limits(row, y, v, select)
