"""The randomised pivot against a different integral, worked with many digits."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_ndtr
from scipy.stats import norm

from selective_tg.pivot.likelihood import most_likely
from selective_tg.pivot.randomized import NoisyGaussian

HOLDOUTS = [0.01, 0.2, 0.9]
INF = np.inf


def exact(z, mu, pieces, ratio):
    """Both tails and the mean, from the density of the real estimate. The package integrates over the noisy one."""
    spread = ratio**0.5
    # The range that matters is found in doubles, and cut into panels that are finest next to z.
    grid = z + np.arange(-1000, 1001) * min(spread, 1) / 2
    chance = np.max([log_ndtr(np.minimum(grid - low, high - grid) / spread) for low, high in pieces], axis=0)
    logs = chance - (grid - mu) ** 2 / 2
    with mpmath.workdps(30):
        nodes, weights = np.polynomial.legendre.leggauss(10)

        def density(t):
            ends = [[(mpmath.mpf(end) - t) / spread for end in piece] for piece in pieces]
            chance = sum(
                mpmath.ncdf(-a) - mpmath.ncdf(-b) if a > 0 else mpmath.ncdf(b) - mpmath.ncdf(a) for a, b in ends
            )
            return mpmath.npdf(t, mu) * chance

        masses, moment = [], 0
        for side in (grid > z - 1e-6, grid < z + 1e-6):
            points, heights = grid[side], logs[side]
            near = z + np.sign(points.mean() - z) * abs(points[1] - points[0]) * 0.5 ** np.arange(1, 7)
            edges = np.unique(np.concatenate([points, near]))
            height = np.interp(edges, points, heights)
            used = np.maximum(height[1:], height[:-1]) > heights.max() - 45
            terms = [
                (t, density(t) * weight * (b - a) / 2)
                for a, b in zip(edges[:-1][used], edges[1:][used], strict=True)
                for t, weight in zip(map(mpmath.mpf, (a + b) / 2 + (b - a) / 2 * nodes), weights, strict=True)
            ]
            masses.append(sum(term for _, term in terms))
            moment += sum(t * term for t, term in terms)
        return [float(value / sum(masses)) for value in (*masses, moment)]


def arguments(pieces, sd=1.0):
    return np.array([sd]), *(sd * np.array(pieces, dtype=float).T[..., None])


def cases(ratio):
    """Values of z and mu, and sets. The second and third have a chance of about 1e-100."""
    far, spread = 21.3 * (1 + ratio) ** 0.5, ratio**0.5
    return [
        (2.3, 0.0, [(2, INF)]),
        (far / (1 + ratio) + 0.1, 0.0, [(far, INF)]),
        (-far / (1 + ratio) - 1, 0.02, [(-INF, -far), (far, far + 0.5)]),
        (0.4, -1.0, [(0.4 + spread, 0.4 + spread + 1e-7)]),
        (9.0, 0.5, [(-3, -2.5), (1, 1.2), (8, 9.5)]),
    ]


@pytest.mark.parametrize("holdout", HOLDOUTS)
def test_both_tails_to_eight_digits(holdout):
    ratio = holdout / (1 - holdout)
    for z, mu, pieces in cases(ratio):
        found = NoisyGaussian(ratio).tails(np.array([3 * z]), np.array([3 * mu]), *arguments(pieces, 3.0))[:2, 0]
        assert_allclose(found, exact(z, mu, pieces, ratio)[:2], rtol=1e-8)


def test_the_interval_and_the_mle_solve_their_equations():
    z, pieces = np.array([2.1]), [(-INF, -2.5), (2.2, 4)]
    lower, upper = NoisyGaussian(0.25).interval(z, *arguments(pieces), 0.9)[0][:, 0]
    mle = most_likely(z, *arguments(pieces), 0.25)[0]
    found = [exact(2.1, mu, pieces, 0.25)[k] for k, mu in enumerate([lower, upper, mle])]
    assert_allclose(found, [0.05, 0.05, 2.1], rtol=1e-8)


@pytest.mark.parametrize("holdout", [1e-4, *HOLDOUTS, 0.999])
def test_the_whole_line_gives_the_z_interval(holdout):
    law, z = NoisyGaussian(holdout / (1 - holdout)), np.array([0.0, -3, 30, 1e6])
    line = np.ones(4), np.full((1, 4), -INF), np.full((1, 4), INF)
    assert_allclose(law.tails(z, 0 * z, *line)[:2], [norm.sf(z), norm.cdf(z)], rtol=1e-8)
    assert_allclose(law.interval(z, *line, 0.9)[0], norm.interval(0.9, z), rtol=0, atol=1e-8)


@pytest.mark.parametrize("holdout", HOLDOUTS)
@pytest.mark.parametrize("level", [0.5, 0.999])
def test_never_wider_than_the_bound_on_hard_sets(holdout, level):
    rng, rows, ratio = np.random.default_rng(0), 400, holdout / (1 - holdout)
    edges = np.cumsum(10 ** rng.uniform(-9, 2.5, size=(2, 3, rows)), axis=1)
    ends = np.concatenate([-edges[0, ::-1], edges[1]]) + rng.normal(size=rows) * 2 * ratio**0.5
    law, z, sets = NoisyGaussian(ratio), np.zeros(rows), (np.ones(rows), ends[::2], ends[1::2])
    lower, upper = law.interval(z, *sets, level)[0]
    widths = (upper - lower) / (2 * norm.ppf((1 + level) / 2))
    assert widths.min() > 0
    assert 0.999 < widths.max() / (1 + 1 / ratio) ** 0.5 < 1 + 1e-8
    assert_allclose([law.tails(z, lower, *sets)[0], law.tails(z, upper, *sets)[1]], (1 - level) / 2, rtol=1e-6)
