"""Rank limits, ties, copies and extreme scales get the right answer or a note."""

import warnings

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from support import METHODS, assert_same, prepared, problem

import selective_tg as stg

every_method = pytest.mark.parametrize("select", [getattr(stg, method) for method in METHODS])
P_VALUES = ["p_value", "p_two_sided"]


@every_method
@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("master", [True, False])
def test_constant_columns_and_copies_are_set_aside(select, normalize, master):
    X, y = problem(0)
    padded = np.column_stack([X, np.full(30, 0.1), 7 - 300 * X[:, 2], X[:, 0] + 1e7, np.zeros(30)])
    data = (stg.MasterStatistic.from_data(padded, y),) if master else (padded, y)
    with pytest.warns(stg.SelectiveWarning, match=r"8 \(constant\), 9 \(a copy of 2\), 10 \(a copy of 0\), 11 \(const"):
        path = select(*data, normalize=normalize)
    plain = select(X, y, normalize=normalize)
    assert_same(stg.infer(path, sigma="residual"), stg.infer(plain, sigma="residual"))
    assert_allclose(path.coef(), [*plain.coef(), 0, 0, 0, 0])
    assert "set aside" in repr(stg.infer(path))


def test_without_an_intercept_a_constant_column_is_a_predictor():
    X, y = problem(0)
    assert stg.lar(np.column_stack([X, np.ones(30)]), y + 100, intercept=False).variables[0] == 8


@every_method
@pytest.mark.parametrize("offset", [0, 1e7])
def test_a_column_that_the_active_ones_span_never_enters(select, offset):
    for seed in range(10):
        X, y = problem(seed, 30, 4)
        X = np.column_stack([X, X[:, 0] + X[:, 1], X[:, 1] - 2 * X[:, 3]])
        path = select(X + offset, y)
        assert len(path.active()) == 4
        assert "rank, 4" in path.stop_reason
        assert np.isfinite(stg.infer(path).p_value).all()
        assert_same(stg.infer(path), stg.infer(select(X, y)), 1e-4, P_VALUES)


@every_method
@pytest.mark.parametrize("target", ["entry", "final"])
def test_a_centred_wide_matrix_without_an_intercept(select, target):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        path = select(prepared(rng.normal(size=(36, 77))), rng.normal(size=36), intercept=False)
        assert len(path.active()) == 35
        assert select is stg.lasso or len(path) == 35
        assert "rank, 35" in path.stop_reason
        result = stg.infer(path, target=target)
        assert np.isfinite([result.p_value, result.ci_low, result.ci_high]).all()


@every_method
def test_a_tie(select):
    path = select(np.eye(4)[:, :3], [-2.5, -2.5, 0.3, 0.1], intercept=False)
    assert path.variables == [0, 1, 2]
    assert_allclose(path.coef(), [-2.5, -2.5, 0.3])
    result = stg.infer(path, sigma=1)
    assert np.isnan([result.p_value[:2], result.ci_low[:2], result.pivot(1)[:2]]).all()
    assert ["tie" in note for note in result.note] == [True, True, False]
    assert 0 < result.p_value[2] < 1
    # Which of the two came first does not matter to the model, so there the tie costs nothing.
    assert np.isfinite(stg.infer(path, step=2, target="final", condition="model", sigma=1).p_value).all()


def test_two_drops_at_one_knot():
    """Two copies of one problem, on separate rows, do everything twice."""
    X, y = stg.load_diabetes()
    X, y = prepared(X.to_numpy()), (y - y.mean()).to_numpy()
    one, two = stg.lasso(X, y, intercept=False), stg.lasso(np.kron(np.eye(2), X), np.tile(y, 2), intercept=False)
    assert_allclose(two.knots, np.repeat(one.knots, 2))
    assert list(two.added) == list(np.repeat(one.added, 2))
    assert not two.added.all()
    for step in range(len(one) + 1):
        assert_allclose(two.coef(2 * step), np.tile(one.coef(step), 2), atol=1e-7)


@every_method
@pytest.mark.parametrize("offset", [0, 1e7])
def test_y_equal_to_one_column(select, offset):
    X, _ = problem(1)
    path = select(X + offset, 3 * X[:, 5] + offset)
    assert (path.variables, path.stop_reason) == ([5], "the active variables fit y exactly")
    assert 0 <= stg.infer(path).p_value[0] <= 1
    with pytest.raises(ValueError, match="the fit is exact"):
        stg.infer(path, sigma="residual")


@every_method
@pytest.mark.parametrize("value", [0, 0.1, 1e7 + 0.1])
@pytest.mark.parametrize("intercept", [True, False])
def test_a_constant_y(select, value, intercept):
    with pytest.raises(ValueError, match="y is constant"):
        select(problem(0)[0], np.full(30, value), intercept=intercept)


@every_method
def test_y_uncorrelated_with_every_column(select):
    path = select([[1.0], [-1], [0], [0]], [1, 1, 3, 0])
    assert (len(path), path.stop_reason) == (0, "no other variable is correlated with the residual")
    for options in ({}, {"target": "final"}, {"step": "aic"}, {"condition": "model"}, {"pivot": "bootstrap"}):
        assert len(stg.infer(path, **options)) == 0
    assert len(stg.infer(path, contrasts=[0, 0, 1, 0])) == 1
    assert path.cone().shape[1] == 4


@every_method
@pytest.mark.parametrize("condition", ["path", "classic", "model"])
def test_offsets_and_units(select, condition):
    X, y = (np.round(values * 64) / 64 for values in problem(2))  # so that adding 1e7 is exact
    expected = stg.infer(select(X, y, steps=5), condition=condition)
    for data in [(X + 1e7, y + 1e7), (X * np.logspace(-12, 12, 8), y), (X, y * 1e-100), (X * 1e100, y * 1e100)]:
        assert_same(stg.infer(select(*data, steps=5), condition=condition), expected, 1e-9, P_VALUES)


def test_the_unscaled_lasso_reaches_least_squares_across_all_units():
    X, y = problem(3)
    units = np.logspace(-12, 12, 8)
    assert_allclose(stg.lasso(X * units, y, normalize=False).coef() * units, stg.lar(X, y).coef())


@every_method
def test_nearly_collinear_columns_against_high_precision(select):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20, 1)) + 1e-5 * rng.normal(size=(20, 4))
    y = rng.normal(size=20)
    result = stg.infer(select(X, y, intercept=False), target="final", sigma=1)
    with mpmath.workdps(60):
        exact = np.array(mpmath.qr_solve(mpmath.matrix(X), mpmath.matrix(y))[0].tolist(), dtype=float).ravel()
    assert_allclose(result.estimate, exact[result.variable], rtol=1e-8)
    rotation = np.linalg.qr(rng.normal(size=(20, 20)))[0]  # the same problem, with other rounding errors
    rotated = stg.infer(select(rotation @ X, rotation @ y, intercept=False), target="final", sigma=1)
    assert_same(rotated, result, 1e-4, P_VALUES)


@every_method
def test_the_smallest_problems(select):
    one = stg.infer(select([1.0, 2, 4, 7], [1, 3, 2, 6]), sigma=1)
    assert_allclose(one.p_value, 2 * one.naive_p_value)
    with pytest.warns(stg.SelectiveWarning, match="steps=9, but the path ends after"):
        path = select([[1, 0, 2], [0, 1, 5], [3, 1, 1]], [1, 2, 4], steps=9)
    assert len(path.active()) == 2
    assert "of the 9 steps asked for" in repr(stg.infer(path))


def test_a_lasso_with_several_solutions():
    X, y = problem(0, 30, 4)
    X = np.column_stack([X, X[:, 0] + X[:, 1] - X[:, 2]])
    y = y + X[:, :3].sum(axis=1) * 3
    fit = stg.lasso_at(X, y, 0.5)
    assert "not unique" in repr(stg.infer(fit))
    with pytest.raises(ValueError, match="several solutions"):
        stg.infer(fit, condition="model")


def test_pieces_where_the_lasso_has_several_solutions_are_left_out():
    a, b = np.eye(3)[:2]
    fit = stg.lasso_at(np.c_[a, (a + b) / 2, b], 5 * a - 2 * b, 1.0, intercept=False)
    assert_allclose(stg.infer(fit, condition="model", sigma=1).truncation[1], [[-np.inf, -1]])


def test_long_sums_do_not_turn_a_full_set_of_dummies_into_a_tie():
    rng = np.random.default_rng(0)
    group = rng.integers(3, size=10**6)
    X, y = np.c_[np.eye(3)[group], rng.normal(size=(10**6, 2))], rng.normal(size=10**6) + 0.01 * group
    rows, summary = (
        stg.infer(stg.forward_stepwise(*data, steps=3)) for data in [(X, y), [stg.MasterStatistic.from_data(X, y)]]
    )
    assert np.isfinite(rows.p_value).all()
    assert_same(rows, summary, 1e-6, P_VALUES)


@st.composite
def whole_number_problems(draw):
    n, d, top = draw(st.integers(3, 9)), draw(st.integers(1, 8)), draw(st.sampled_from([1, 2]))
    values = {"dtype": int, "fill": st.nothing()}
    X = draw(arrays(shape=(n, d), elements=st.integers(1 - top, top), **values))
    return X, draw(arrays(shape=n, elements=st.integers(-3, 3), **values))


@settings(max_examples=400)
@given(
    whole_number_problems(), st.sampled_from([*METHODS, "lasso_at"]), st.booleans(), st.booleans(), st.integers(1, 12)
)
def test_whole_number_designs(data, method, intercept, normalize, size):
    X, y = data
    options = {"intercept": intercept, "normalize": normalize}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stg.SelectiveWarning)
        if np.ptp(y) == 0 or not prepared(X, intercept, False).any():
            with pytest.raises(ValueError, match="constant"):
                stg.lar(X, y, **options)
            return
        if method == "lasso_at":
            selection, targets = stg.lasso_at(X, y, size / 4, **options), ["final"]
        else:
            selection, targets = getattr(stg, method)(X, y, steps=size, **options), ["entry", "final"]
        for target in targets:
            for condition in ("path", "classic", "signs", "model"):
                if condition == "model" and method == "lasso_at" and not selection.trace.last.is_unique():
                    continue
                result = stg.infer(selection, target=target, condition=condition)
                plain = result.note == ""
                if (method, target, condition) == ("forward_stepwise", "entry", "classic"):  # the general route
                    assert_same(stg.infer(selection), result, 1e-9, P_VALUES)
                for p in (result.p_value, result.p_two_sided):
                    assert ((p[plain] > 0) & (p[plain] <= 1)).all()
                # Whole numbers this small are either tied or clearly apart, so no interval can be astronomical.
                assert (abs(result.ci_high - result.ci_low)[plain] < 1e8 * result.std_error[plain]).all()


@settings(max_examples=300)
@given(whole_number_problems(), st.booleans())
def test_the_lasso_is_optimal_at_every_knot_despite_ties(data, intercept):
    X, y = data
    if np.ptp(y) == 0 or not prepared(X, intercept, False).any():
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stg.SelectiveWarning)
        path = stg.lasso(X, y, intercept=intercept, normalize=False)
    used = path.design.inverse_norms > 0
    for step, penalty in enumerate([*path.knots, 0]):
        correlation, coef = prepared(X, intercept, False).T @ (y - path.predict(X, step)), path.coef(step)
        assert (abs(correlation[used]) <= penalty + 1e-9).all()
        assert_allclose(correlation[coef != 0], penalty * np.sign(coef[coef != 0]), atol=1e-9)
