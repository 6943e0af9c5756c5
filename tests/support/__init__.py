"""Test problems, and slow textbook computations that share no code with the package."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

METHODS = ["forward_stepwise", "lar", "lasso"]
NUMBERS = ["estimate", "std_error", "p_value", "p_two_sided", "ci_low", "ci_high", "trunc_low", "trunc_high"]

padding_expected = pytest.mark.filterwarnings("ignore:too few bootstrap draws", "ignore:the fit is strong")


def problem(seed, n=30, d=8, shared=1.0):
    """Correlated columns with different means and sizes, and a weak signal. Its lasso paths often drop a variable."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d)) + shared * rng.normal(size=(n, 2)) @ rng.normal(size=(2, d))
    y = X[:, :2] @ [0.4, -0.4] + rng.normal(size=n) + 1
    return X * rng.uniform(0.5, 2, d) + rng.normal(size=d), y


def prepared(X, intercept=True, normalize=True):
    X = X - X.mean(axis=0) * intercept
    return X / np.linalg.norm(X, axis=0) if normalize else X


def contrast(X, active, variable, intercept=True):
    """The vector whose product with y is the coefficient of `variable` in least squares on `active`."""
    return np.linalg.pinv(prepared(X, intercept, False)[:, active])[active.index(variable)]


def moved(y, v, value):
    """y, slid along v until v'y is `value`."""
    return y + v * (value - v @ y) / (v @ v)


def textbook_cone(X, y, method, steps, condition):
    """The moves, and the rows of the selection matrix, from explicit projections. X must be prepared."""
    active, signs, moves, rows = [], [], [], []
    for step in range(steps):
        inverse = np.linalg.pinv(X[:, active])
        residuals, u = X - X[:, active] @ inverse @ X, inverse.T @ signs
        inactive = [j for j in range(X.shape[1]) if j not in active]
        candidates = {}
        for j in inactive:
            for s in (1, -1):
                divisor = np.linalg.norm(residuals[:, j]) if method == "forward_stepwise" else 1 - s * X[:, j] @ u
                if divisor > 1e-9:
                    candidates[j, s] = s * residuals[:, j] / divisor
        for j, s, row in zip(active, signs, inverse, strict=True):
            if method == "lasso" and s * (row @ u) < 0:
                candidates[j, s] = row / (row @ u)
        j, s = max(candidates, key=lambda key: candidates[key] @ y)
        rows += [candidates[j, s], *(candidates[j, s] - other for other in candidates.values())]
        if condition != "path" and method != "forward_stepwise" and step:
            rows += [np.sign(residuals[:, i] @ y) * residuals[:, i] for i in inactive]
        moves.append((j, s))
        if j in active:
            del signs[active.index(j)], active[active.index(j)]
        else:
            active, signs = [*active, j], [*signs, s]
        if condition == "signs":
            rows += [np.sign(row @ y) * row for row in np.linalg.pinv(X[:, active])]
    return moves, np.array(rows)


def cone_limits(Q, y, v):
    """The truncation limits of v'y given Q y >= 0, by the formula in section 2.3 of the paper."""
    w = Q @ v / (v @ v)
    real = abs(w) > 1e-10 / np.linalg.norm(v)
    ends, w = v @ y - (Q @ y)[real] / w[real], w[real]
    return ends[w > 0].max(initial=-np.inf), ends[w < 0].min(initial=np.inf)


def assert_same(result, expected, rtol=1e-7, columns=NUMBERS):
    assert list(result.variable) == list(expected.variable)
    for column in columns:
        unit = 1 if column.startswith("p_") else expected.std_error
        zero = 0 if column.startswith("p_") else rtol
        actual, wanted = getattr(result, column) / unit, getattr(expected, column) / unit
        assert_allclose(actual, wanted, rtol=rtol, atol=zero, err_msg=column)
