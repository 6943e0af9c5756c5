"""The truncated chi and F against mpmath, and the sets of polynomials against their roots."""

from functools import partial
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import expit

from selective_tg.pivot.chi import chi_odds, lower_bound, noisy_chi_odds
from selective_tg.pivot.fisher import f_odds
from selective_tg.truncation.polynomials import EVERYWHERE, where_positive

INF = np.inf
SETS = [
    (2.0, [[0, INF]]),
    (0.01, [[0, 0.02], [1, 3]]),
    (3.5, [[0.5, 1], [3, 4], [6, INF]]),
    (5.0, [[5 - 1e-9, 5 + 3e-9]]),
    (30.0, [[1, 2], [29, INF]]),
    (45.0, [[44.9, 45.2], [60, 61]]),
    (1000.0, [[999.99, INF]]),
]


def exact_odds(mass, observed, pieces):
    above = sum(mass(mp.mpf(max(low, observed)), mp.mpf(high)) for low, high in pieces if high > observed)
    below = sum(mass(mp.mpf(low), mp.mpf(min(high, observed))) for low, high in pieces if low < observed)
    return float(mp.log(above / below))


@pytest.mark.parametrize("df", [1, 2, 5, 49, 400])
@pytest.mark.parametrize(("length", "pieces"), SETS)
def test_chi_agrees_with_mpmath(df, length, pieces):
    def mass(low, high):
        a, low, high = mp.mpf(df) / 2, low**2 / 2, high**2 / 2
        if high < a:
            return mp.gammainc(a, 0, high) - mp.gammainc(a, 0, low)
        return mp.gammainc(a, low) - (mp.gammainc(a, high) if high < mp.inf else 0)

    with mp.workdps(60):
        assert chi_odds(length, df, np.array(pieces, float)) == pytest.approx(
            exact_odds(mass, length, pieces), abs=1e-9
        )


@pytest.mark.parametrize(("df", "freedom"), [(1, 1), (1, 2), (2, 1), (3, 20), (49, 5), (4, 1000), (200, 300)])
@pytest.mark.parametrize(("tangent", "pieces"), [*SETS, (1e9, [[5e8, 2e9], [1e10, INF]]), (1e-7, [[0, 3e-7]])])
def test_f_agrees_with_mpmath(df, freedom, tangent, pieces):
    def mass(low, high):
        a, b = mp.mpf(df) / 2, mp.mpf(freedom) / 2
        if high**2 < a / b:
            return mp.betainc(a, b, low**2 / (1 + low**2), high**2 / (1 + high**2))
        return mp.betainc(b, a, 1 / (1 + high**2), 1 / (1 + low**2))

    with mp.workdps(80):
        expected = exact_odds(mass, tangent, pieces)
    assert f_odds(tangent, df, freedom, np.array(pieces, float)) == pytest.approx(expected, abs=1e-9)


def test_f_with_very_many_rows():
    freedom = 10**8
    for F in (0.3, 5, 200):
        found = expit(f_odds((3 * F / freedom) ** 0.5, 3, freedom, EVERYWHERE))
        assert found == pytest.approx(stats.f.sf(F, 3, freedom), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("df", "length", "pieces"), [(1, 3, [[0, INF]]), (4, 6, [[1, 2], [5, 9]]), (30, 40, [[39.8, INF]])]
)
def test_the_bound_leaves_the_right_tail(df, length, pieces):
    bound = lower_bound(partial(chi_odds, length, df, np.array(pieces, float)), length, 0.95)

    def density(t):
        return (t / length) ** (df - 1) * mp.exp(((length - bound) ** 2 - (t - bound) ** 2) / 2)

    with mp.workdps(20):
        odds = exact_odds(lambda a, b: mp.quad(density, mp.linspace(a, min(b, a + 16), 9)), length, pieces)
    assert 0 < bound < length
    assert expit(odds) == pytest.approx(0.05, rel=1e-7)


@pytest.mark.parametrize("ratio", [0.01, 0.25, 9])
@pytest.mark.parametrize(
    ("df", "length", "tilt", "pieces"),
    [
        (1, 0.5, 0, [[-INF, -1], [0.4, 2]]),
        (4, 6, 2, [[1, 2], [5, 9]]),
        (20, 20, 0, [[19.5, INF]]),
        (3, 4, 0, [[4, 4.001]]),
    ],
)
def test_soft_limits_agree_with_adaptive_quadrature(df, length, tilt, pieces, ratio):
    def density(t):
        ends = (np.array(pieces) - t) / (2 * ratio) ** 0.5
        chance = sum(mp.erfc(a) - mp.erfc(b) if a > 0 else mp.erfc(-b) - mp.erfc(-a) for a, b in ends)
        return float(chance * t ** (df - 1) * mp.exp(((length - tilt) ** 2 - (t - tilt) ** 2) / 2))

    def mass(low, high):
        return sum(integrate.quad(density, a, b, epsabs=0)[0] for a, b in pairwise(np.linspace(low, high, 6)))

    expected = np.log(mass(length, length + 10) / mass(0, length))
    assert noisy_chi_odds(length, df, np.array(pieces, float), ratio, tilt) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("roots", [[1, 2, 3, 4], [1e-8, 1e-3, 10, 1e9], [1, 1.0001, 5e6, 6e6], [1e-9, 2e-9, 1, 1e12]])
def test_roots_of_very_different_sizes_keep_their_digits(roots):
    found = where_positive(np.polynomial.polynomial.polyfromroots(roots)[None], EVERYWHERE)
    assert_allclose(found.ravel(), [0, *roots, INF], rtol=1e-9)


def test_many_polynomials_of_mixed_degrees():
    rng, x = np.random.default_rng(0), np.geomspace(1e-3, 1e3, 500)
    for _ in range(100):
        polynomials = (rng.normal(size=(4, 5)) + 0.7) * (rng.random((4, 5)) < 0.7)
        found = where_positive(polynomials, np.array([[0, 0.5], [0.8, rng.choice([7, INF])]]))
        inside = ((found[:, :1] < x) & (x < found[:, 1:])).any(axis=0)
        expected = (np.polynomial.polynomial.polyval(x, polynomials.T) >= 0).all(axis=0) & ((x < 0.5) | (x > 0.8))
        assert (inside == expected)[x < 7].all()
        assert not (inside & ~expected).any()
