"""The estimates of sigma."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LassoCV
from support import assert_same, padding_expected, prepared, problem

import selective_tg as stg


@pytest.mark.parametrize("intercept", [True, False])
def test_plugin_and_residual(intercept):
    X, y = problem(4, 40)
    path = stg.lar(X, y, steps=3, intercept=intercept)
    assert_same(stg.infer(path, inflation=1.5), stg.infer(path, sigma=1.5 * y.std()))
    rss = np.linalg.lstsq(prepared(X, intercept), y - intercept * y.mean(), rcond=None)[1][0]
    assert_allclose(stg.infer(path, sigma="residual").sigma, np.sqrt(rss / (32 - intercept)))


def test_residual_with_few_degrees_of_freedom():
    with pytest.raises(ValueError, match=r'leaves 1; use sigma="cv", sigma="plugin"'):
        stg.infer(stg.lar(*problem(0, 10, 8)), sigma="residual")
    with pytest.warns(stg.SelectiveWarning, match="6 degrees of freedom"):
        stg.infer(stg.lar(*problem(0, 15, 8)), sigma="residual")


@pytest.mark.parametrize(("shape", "smallest"), [((100, 20), 1e-4), ((100, 110), 1e-2)])
def test_cv_is_scikit_learns_on_the_same_folds(shape, smallest):
    rng = np.random.default_rng(5)
    X = rng.normal(size=shape)
    y = X[:, :3].sum(axis=1) + rng.normal(size=100)
    folds = np.random.default_rng(9).permutation(100) % 10
    splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(10)]
    theirs = LassoCV(cv=splits, eps=smallest, tol=1e-7, max_iter=10**5).fit(prepared(X), y)
    expected = np.linalg.norm(y - theirs.predict(prepared(X))) / np.sqrt(99 - np.count_nonzero(theirs.coef_))
    path = stg.lar(X * rng.uniform(1, 100, shape[1]), y, steps=1, normalize=False)
    assert_allclose(stg.infer(path, sigma="cv", rng=9).sigma, expected, rtol=1e-5)


@padding_expected
def test_a_strong_fit_gets_a_caution_because_plugin_intervals_then_miss():
    rng = np.random.default_rng(0)
    X, missed = rng.normal(size=(200, 10)), []
    for _ in range(100):
        path = stg.forward_stepwise(X, 10 * X[:, 0] + rng.normal(size=200), steps=2)
        result = stg.infer(path)
        assert "caution" in repr(result)
        if result.p_two_sided[1] < 0.1:  # the true coefficient is 0
            missed.append(result.note[1])
    assert len(missed) > 30
    assert all("unreliable" in note for note in missed)
    assert "caution" in repr(stg.infer(path, pivot="bootstrap", sigma=1, n_resamples=100))
    assert "caution" not in repr(stg.infer(path, sigma="residual"))
    assert "caution" not in repr(stg.infer(stg.lar(*stg.load_diabetes())))
