"""The pivot and its intervals against arithmetic with many digits."""

import itertools

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.sets import random_sets

import selective_tg as stg


def exact(z, mu, sd, pieces):
    with mpmath.workdps(120):

        def mass(low, high):
            low, high = ((mpmath.mpf(float(end)) - float(mu)) / float(sd) / mpmath.sqrt(2) for end in (low, high))
            return mpmath.erfc(low) - mpmath.erfc(high) if low > 0 else mpmath.erfc(-high) - mpmath.erfc(-low)

        above = sum(mass(max(low, z), high) for low, high in pieces if high > z)
        return float(above / sum(mass(low, high) for low, high in pieces))


DISTANCES = [0, 0.3, 2, 8, 37, 300, 1e4, 1e5]
GAPS = [5e-10, 1e-7, 1e-4, 0.004, 0.02, 1, 30, np.inf]


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("far", ["estimate", "mean"])
def test_relative_error_in_the_tails_and_in_narrow_windows(distance, side, far):
    sd = 0.37
    z, mu = (side * distance * sd, 0.0) if far == "estimate" else (0.11, 0.11 - side * distance * sd)
    for below, above in itertools.product(GAPS, GAPS):
        low, high = z - below * sd, z + above * sd
        assert_allclose(stg.tg_pivot(z, mu, sd, low, high), exact(z, mu, sd, [(low, high)]), rtol=1e-11, atol=1e-305)


@pytest.mark.parametrize("pieces", [1, 2, 5])
@pytest.mark.parametrize("level", [0.5, 0.9, 0.9999])
def test_intervals_are_finite_and_invert_the_exact_pivot(pieces, level):
    for z, sd, ends in random_sets(100, pieces):
        assert_allclose(stg.tg_pivot(z, 0, sd, *ends.T, union=True), exact(z, 0, sd, ends), rtol=1e-9, atol=1e-305)
        for mu, goal in zip(
            stg.tg_interval(z, sd, *ends.T, level, union=True), [(1 - level) / 2, (1 + level) / 2], strict=True
        ):
            slack = 1e-8 * (sd + abs(mu - z))
            assert exact(z, mu - slack, sd, ends) - 1e-14 <= goal <= exact(z, mu + slack, sd, ends) + 1e-14


def test_two_rays_far_out():
    rays = [(-np.inf, -1e5), (1e5, np.inf)]
    assert_allclose(
        stg.tg_pivot(1e5 + 2e-5, 0, 1, *np.transpose(rays), union=True), exact(1e5 + 2e-5, 0, 1, rays), rtol=1e-9
    )


def test_the_root_finder_converges_on_many_hard_rows_at_once():
    rng = np.random.default_rng(0)
    edges = np.cumsum(10 ** rng.uniform(-12, 4, size=(2, 10_000, 3)), axis=2)
    ends = np.concatenate([-edges[0, :, ::-1], edges[1]], axis=1)
    lower, upper = stg.tg_interval(0, 1, ends[:, ::2], ends[:, 1::2], union=True)
    assert (np.isfinite(lower) & (lower < upper)).all()
    assert_allclose(stg.tg_pivot(0, lower, 1, ends[:, ::2], ends[:, 1::2], union=True), 0.05, rtol=1e-5)


def test_broadcasting():
    z, sd = np.array([[1.0], [2.0]]), np.array([1.0, 2.0, 3.0])
    assert stg.tg_pivot(z, 0, sd, 0.5, np.inf).shape == stg.tg_interval(z, sd, 0.5, np.inf)[0].shape == (2, 3)
    assert_allclose(stg.tg_interval(z, sd, 0.5, np.inf)[1][1, 2], stg.tg_interval(2, 3, 0.5, np.inf)[1])
    assert stg.tg_interval([], 1, 0, 1)[0].shape == (0,)


def test_labelled_arguments_must_match():
    z = pd.Series([1.0, 2.0], index=["a", "b"])
    assert_allclose(stg.tg_pivot(z, 0, 1, z - 1, np.inf), stg.tg_pivot([1, 2], 0, 1, [0, 1], np.inf))
    with pytest.raises(ValueError, match=r"labels of .* differ"):
        stg.tg_interval(z, z[::-1], 0, np.inf)


def test_on_a_limit():
    assert_allclose(stg.tg_pivot([1, 2], 0, 1, 1, 2), [1, 0], atol=1e-15)
    assert np.array(stg.tg_interval([1, 2], 1, 1, 2)).tolist() == [[-np.inf, np.inf]] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 0, 0, 0, 2), "sd must be positive"),
        ((3, 0, 1, 0, 2), "z must lie between"),
        ((1, 0, 1, 2, 0), "low must be below high"),
        ((1, 0, 1, np.nan, 2), "low must be below high"),
        ((np.nan, 0, 1, 0, 2), "z holds NaN"),
        (([1, 1], 0, [1, 1, 1], 0, 2), "do not broadcast"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        stg.tg_pivot(*arguments)
