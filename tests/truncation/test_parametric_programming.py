"""condition="model": the pieces are where selecting again gives the same variables."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from support import METHODS, contrast, moved, problem
from support.project import REFERENCE

import selective_tg as stg


def probes(pieces, estimate, std_error):
    """A fine grid, both sides of every end, and points far out."""
    ends = pieces[np.isfinite(pieces)]
    near = np.concatenate([ends - 1e-6 * (std_error + abs(ends)), ends + 1e-6 * (std_error + abs(ends))])
    return [*near, *(estimate + std_error * np.array([*np.linspace(-12, 12, 100), -1e4, -100, 100, 1e4]))]


def assert_pieces(result, row, y, v, select):
    pieces, observed = result.truncation[row], select(y)
    for value in probes(pieces, result.estimate[row], result.std_error[row]):
        assert (select(moved(y, v, value)) == observed) == any(low <= value <= high for low, high in pieces)
    assert [result.trunc_low[row], result.trunc_high[row]] in pieces.tolist()
    assert result.trunc_low[row] < result.estimate[row] < result.trunc_high[row]


def problems_with_a_drop(shape, steps):
    found = (problem(seed, *shape, shared=2) for seed in range(200))
    return (pair for pair in found if not stg.lasso(*pair, steps=steps).added[:-1].all())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", ["entry", "final"])
@pytest.mark.parametrize("shape", [(20, 8), (10, 16)])
def test_paths(method, target, shape):
    several = 0
    for done, (X, y) in enumerate(problems_with_a_drop(shape, 6)):
        if done >= 2 and several:  # go on until a set with more than one piece has been checked
            break
        path = getattr(stg, method)(X, y, steps=6)
        result = stg.infer(path, target=target, condition="model")
        for row, variable in enumerate(result.variable):
            step = result.step[row] if target == "entry" else 6

            def select(y, X=X, step=step):
                again = getattr(stg, method)(X, y, steps=step)
                return set(again.active()), again.variables[-1] if target == "entry" else None

            assert_pieces(result, row, y, contrast(X, path.active(step), variable), select)
            several += len(result.truncation[row]) > 1
    assert several


@pytest.mark.filterwarnings("ignore:steps=6")
@pytest.mark.parametrize("step", [None, 6])
def test_a_lasso_path_that_ends_sooner_counts_only_if_no_step_was_named(step):
    rng = np.random.default_rng(131)
    X, y = rng.normal(size=(20, 4)) + 1.5 * rng.normal(size=(20, 1)), rng.normal(size=20)
    path = stg.lasso(X, y, steps=6)

    def select(y):
        again = stg.lasso(X, y, steps=6)
        return set(again.active()), step and len(again)

    result = stg.infer(path, step=step, target="final", condition="model")
    assert_pieces(result, 0, y, contrast(X, path.active(), result.variable[0]), select)


def test_a_whole_lasso_path_on_wide_data():
    X, y = problem(1, 6, 9)
    path = stg.lasso(X, y)
    result = stg.infer(path, target="final", condition="model")
    for row, variable in enumerate(result.variable):
        assert_pieces(result, row, y, contrast(X, path.active(), variable), lambda y: set(stg.lasso(X, y).active()))


@pytest.mark.parametrize("method", METHODS)
def test_the_full_model_is_no_selection(method):
    result = stg.infer(getattr(stg, method)(*problem(0)), target="final", condition="model", sigma=1)
    assert_allclose(result.p_two_sided, 2 * norm.sf(abs(result.estimate) / result.std_error))
    assert_allclose(result.p_value, result.p_two_sided)


@pytest.mark.parametrize("shape", [(20, 8), (10, 16)])
@pytest.mark.parametrize("penalty", [1.0, 4.0])
def test_lasso_at(shape, penalty):
    X, y = next(problems_with_a_drop(shape, 6))
    fit = stg.lasso_at(X, y, penalty)
    result = stg.infer(fit, condition="model", sigma=1)
    for row, variable in enumerate(result.variable):
        v = contrast(X, fit.variables, variable)
        assert_pieces(result, row, y, v, lambda y: stg.lasso_at(X, y, penalty).variables)
        # The one-sided p-value keeps the pieces where the lasso gives this coefficient the same sign.
        pieces = result.truncation[row]
        middles = pieces.clip(-1e6, 1e6).mean(axis=1)
        same = [np.sign(stg.lasso_at(X, moved(y, v, at), penalty).coef()[variable]) == fit.signs[row] for at in middles]
        upper = stg.tg_pivot(v @ y, 0, np.linalg.norm(v), *pieces[same].T, union=True)
        assert_allclose(result.p_value[row], upper if fit.signs[row] > 0 else 1 - upper, atol=1e-12)


@pytest.mark.parametrize("method", [*METHODS, "lasso_at"])
def test_the_users_contrasts(method):
    X, y = problem(3)
    vectors = np.random.default_rng(0).normal(size=(2, len(y)))

    def select(y):
        return stg.lasso_at(X, y, 8.0) if method == "lasso_at" else getattr(stg, method)(X, y, steps=3)

    result = stg.infer(select(y), contrasts=vectors, condition="model")
    for row, v in enumerate(vectors):
        assert_pieces(result, row, y, v, lambda y: list(select(y).coef() != 0))


@pytest.mark.parametrize("options", [{}, {"sigma": "residual"}, {"sigma": "cv", "rng": 0}, {"sigma": 1.0}])
def test_only_the_one_sided_p_value_conditions_on_the_sign(options):
    result = stg.infer(stg.lar(*problem(4, 40), steps=3), target="final", condition="model", **options)
    for row, (z, sd, pieces) in enumerate(zip(result.estimate, result.std_error, result.truncation, strict=True)):
        ends = np.sort(np.sign(z) * pieces, axis=1)
        mass = [np.diff(norm.cdf(ends.clip(min=start) / sd)).sum() for start in (abs(z), 0, -np.inf)]
        assert_allclose(result.p_value[row], mass[0] / mass[1])
        assert_allclose(result.p_two_sided[row], 2 * min(mass[0] / mass[2], 1 - mass[0] / mass[2]))
        at_ends = stg.tg_pivot(z, [result.ci_low[row], result.ci_high[row]], sd, *pieces.T, union=True)
        assert_allclose(at_ends, [0.05, 0.95])


def test_forward_stepwise_and_lar_never_return_to_the_rows(monkeypatch):
    """So the cost of a piece cannot grow with n."""
    X, y = problem(5, 40, 60)
    for selection in (stg.forward_stepwise(X, y, steps=4), stg.lar(X, y, steps=4), stg.lasso_at(X, y, 15.0)):
        before = stg.infer(selection, target="final", condition="model")
        selection.design.X[:] = np.nan
        assert_allclose(stg.infer(selection, target="final", condition="model").p_value, before.p_value)


def test_p_values_are_those_of_pyselectinf():
    """It leaves out a sliver after each boundary. Its error is proportional to that, so extrapolate to none."""
    for case in json.loads((REFERENCE / "pyselectinf.json").read_text()):
        fit = stg.lasso_at(case["X"], case["y"], case["penalty"], intercept=False)
        assert fit.variables == case["variables"]
        coarse, fine = np.array([case["p_two_sided"], case["p_two_sided_fine"]])
        result = stg.infer(fit, sigma=1, condition="model")
        assert_allclose(result.p_two_sided, fine + (fine - coarse) * 1e-7 / (1e-4 - 1e-7), rtol=1e-6)
