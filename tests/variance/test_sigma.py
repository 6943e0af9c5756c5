"""The estimates of sigma."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LassoCV
from support import assert_same, padding_expected, prepared, problem

import selective_tg as stg


@padding_expected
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


def strong(rng, X, r_squared):
    return np.sqrt(r_squared / (1 - r_squared)) * X[:, 0] + rng.normal(size=len(X))


@padding_expected
@pytest.mark.parametrize("r_squared", [0.5, 0.6, 0.9, 0.99])
def test_the_default_covers_however_strong_the_fit(r_squared):
    rng = np.random.default_rng(0)
    X, covered = rng.normal(size=(200, 10)), {None: [], "plugin": []}
    for _ in range(400):
        path = stg.forward_stepwise(X, strong(rng, X, r_squared), steps=2)
        for sigma, found in covered.items():
            found.append(stg.infer(path, sigma=sigma).p_two_sided[1] > 0.1)  # the true coefficient is 0
    least = 0.9 - 3 * np.sqrt(0.09 / 400)
    assert np.mean(covered[None]) > least
    assert r_squared < 0.99 or np.mean(covered["plugin"]) < least


@pytest.mark.parametrize(("shape", "estimate"), [((200, 10), "residual"), ((60, 55), "cv"), ((60, 200), "cv")])
def test_the_default_for_a_strong_fit(shape, estimate):
    rng = np.random.default_rng(1)
    X = rng.normal(size=shape)
    path = stg.lar(X, strong(rng, X, 0.95), steps=3)
    result = stg.infer(path, rng=5)  # the folds are fixed, whatever the seed
    assert_same(result, stg.infer(path, sigma=estimate, rng=0))
    assert "the default, as" in repr(result) and "caution" not in repr(result)


@pytest.mark.filterwarnings("ignore:too few bootstrap draws")
@pytest.mark.parametrize("asked", [{"sigma": "plugin"}, {"inflation": 1.1}, {"pivot": "bootstrap", "n_resamples": 99}])
def test_the_papers_statistic_warns_of_a_strong_fit(asked):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(200, 10))
    y = strong(rng, X, 0.99)
    with pytest.warns(stg.SelectiveWarning, match="fit is strong"):
        result = stg.infer(stg.lar(X, y, steps=2), **asked)
    assert_allclose(result.sigma, asked.get("inflation", 1) * y.std())
    assert "caution" in repr(result)


def test_without_an_estimate_the_default_stays_and_cautions():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(40, 60))
    y = strong(rng, X, 0.99)
    result = stg.infer(stg.lar(stg.MasterStatistic.from_data(X, y), steps=2))
    assert_allclose(result.sigma, y.std())
    assert "caution" in repr(result)


@pytest.mark.parametrize(("method", "shape", "steps"), [("lar", (100, 200), None), ("forward_stepwise", (50, 1000), 5)])
def test_pure_noise_is_no_strong_fit(method, shape, steps):
    rng = np.random.default_rng(2)
    for _ in range(10):
        y = rng.normal(size=shape[0])
        result = stg.infer(getattr(stg, method)(rng.normal(size=shape), y, steps=steps), step=5)
        assert "strong" not in repr(result)
        assert_allclose(result.sigma, y.std())
