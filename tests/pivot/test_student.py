"""The truncated t pivot against arithmetic with many digits, statsmodels and simulation."""

import itertools

import mpmath
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import assert_same, contrast, problem
from support.sets import random_sets

import selective_tg as stg
from selective_tg.pivot.student import Student


def exact(z, mu, sd, pieces, freedom):
    """Both tails, from the beta distribution of u^2 = (x - mu)^2 / R^2."""
    with mpmath.workdps(60):
        z, mu, sd, a = (mpmath.mpf(float(value)) for value in (z, mu, sd, freedom / 2))
        radius = mpmath.sqrt((z - mu) ** 2 + freedom * sd**2)

        def beyond(u):
            x = 1 - min(u**2, 1)
            return mpmath.betainc(a, 0.5, 0, x) if x > 0 else 0

        def mass(low, high):
            low, high = ((mpmath.mpf(end) - mu) / radius for end in (low, high))
            if low < 0 < high:
                return 2 * beyond(0) - beyond(low) - beyond(high)
            return abs(beyond(low) - beyond(high))

        above = sum(mass(max(low, z), high) for low, high in pieces if high > z)
        below = sum(mass(low, min(high, z)) for low, high in pieces if low < z)
        return [float(above / (above + below)), float(below / (above + below))]


def arguments(sd, pieces):
    return np.array([sd]), *np.array(pieces, dtype=float).T[..., None]


def tails(z, mu, sd, pieces, freedom):
    return Student(freedom).tails(np.array([z]), np.array([mu]), *arguments(sd, pieces))[:2, 0]


@pytest.mark.parametrize("freedom", [2, 3, 5, 40, 1001])
@pytest.mark.parametrize("distance", [0, 0.3, -2, 8, -37, 300, 1e5])
def test_relative_error_in_the_tails_and_in_narrow_windows(freedom, distance):
    sd, gaps = 0.37, [5e-10, 1e-4, 0.02, 1, np.inf]
    for below, above in itertools.product(gaps, gaps):
        case = 0.11, 0.11 - distance * sd, sd, [(0.11 - below * sd, 0.11 + above * sd)], freedom
        assert_allclose(tails(*case), exact(*case), rtol=1e-9, atol=1e-305)


@pytest.mark.parametrize("freedom", [3, 12, 300])
def test_unions_and_their_intervals(freedom):
    for z, sd, pieces in random_sets(15, 4):
        assert_allclose(tails(z, 0, sd, pieces, freedom), exact(z, 0, sd, pieces, freedom), rtol=1e-9, atol=1e-305)
        ends = Student(freedom).interval(np.array([z]), *arguments(sd, pieces), 0.9)[0][:, 0]
        for mu, goal in zip(ends, [0.05, 0.95], strict=True):
            slack = 1e-7 * (sd + abs(mu - z))
            before, after = (exact(z, mu + step, sd, pieces, freedom)[0] for step in (-slack, slack))
            assert before - 1e-14 <= goal <= after + 1e-14


@pytest.mark.parametrize("freedom", [1e5, 1e8])
def test_very_many_degrees_of_freedom(freedom):
    for z, low in [(1.0, 0.5), (7.0, 6.0), (40.0, 39.9)]:
        with mpmath.workdps(30):

            def density(x, z=z):
                return (1 + (z * z - x * x) / freedom) ** (freedom / 2 - 1)

            above, below = mpmath.quad(density, [z, z + 0.2, z + 2, z + 12]), mpmath.quad(density, [low, z])
        assert_allclose(tails(z, 0, 1, [(low, np.inf)], freedom)[0], float(above / (above + below)), rtol=1e-9)


def test_the_root_finder_converges_on_many_hard_rows_at_once():
    edges = np.cumsum(10 ** np.random.default_rng(0).uniform(-10, 3, size=(2, 3, 1000)), axis=1)
    ends, z, law = np.concatenate([-edges[0, ::-1], edges[1]]), np.zeros(1000), Student(3)
    lower, upper = law.interval(z, z + 1, ends[::2], ends[1::2], 0.9)[0]
    assert (np.isfinite(lower) & (lower < upper)).all()
    assert_allclose(law.tails(z, lower, z + 1, ends[::2], ends[1::2])[0], 0.05, rtol=1e-5)


def test_with_nothing_to_select_it_is_the_t_test():
    X, y = problem(0, n=10, d=4)
    result = stg.infer(stg.lar(X, y), target="final", condition="model", pivot="t").to_frame().sort_values("variable")
    fit = sm.OLS(y, sm.add_constant(X)).fit()
    assert_allclose(result[["ci_low", "ci_high"]], fit.conf_int(0.1)[1:], rtol=1e-8)
    assert_allclose([result.p_two_sided, 2 * result.naive_p_value], [fit.pvalues[1:]] * 2, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.*degrees of freedom")
def test_coverage_at_five_degrees_of_freedom_where_the_gaussian_pivot_fails():
    rng, repetitions = np.random.default_rng(0), 1500
    X = rng.normal(size=(14, 8))
    mean, covered = X[:, 0] * 0.8, []
    for _ in range(repetitions):
        path = stg.lar(X, mean + rng.normal(size=14), steps=1)
        truth = contrast(X, list(path.variables), path.variables[0]) @ mean
        results = stg.infer(path, pivot="t"), stg.infer(path, sigma="residual")
        covered.append([result.ci_low[0] <= truth <= result.ci_high[0] for result in results])
    (student, gaussian), tolerance = np.mean(covered, axis=0), 3 * (0.09 / repetitions) ** 0.5
    assert abs(student - 0.9) < tolerance < 0.9 - gaussian


def test_a_master_statistic_is_enough():
    X, y = problem(1)
    assert_same(
        *(stg.infer(stg.lar(*data, steps=3), pivot="t") for data in [(stg.MasterStatistic.from_data(X, y),), (X, y)])
    )


def test_contrasts_must_not_touch_the_residuals():
    X, y = problem(2)
    path = stg.lar(X, y, steps=2)
    own = stg.infer(path, pivot="t", condition="model", contrasts=contrast(X, list(path.variables), path.variables[0]))
    assert_allclose(own.ci_low, stg.infer(path, pivot="t", condition="model", target="final").ci_low[0], rtol=1e-6)
    assert np.isfinite(stg.infer(path, pivot="t", contrasts=np.ones(30)).ci_low).all()
    with pytest.raises(ValueError, match="span of the columns of X, but row 1"):
        stg.infer(path, pivot="t", contrasts=[X[:, 0], np.eye(30)[0]])


def test_the_header_says_when_it_is_exact():
    path = stg.forward_stepwise(*problem(3))
    assert "pivot: t on 21 degrees of freedom (exact for normal errors)" in stg.infer(path, pivot="t").header
    assert "approximate" in str(stg.infer(path, pivot="t", step="aic"))
