"""The bootstrap pivot and its intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare
from support import contrast, padding_expected, problem

import selective_tg as stg


class Recording(np.random.Generator):
    """A generator that remembers which rows it picked."""

    def __init__(self, seed):
        super().__init__(np.random.PCG64(seed))
        self.picks = []

    def integers(self, *arguments, **options):
        self.picks.append(super().integers(*arguments, **options))
        return self.picks[-1]


def textbook_bootstrap(result, row, v, y, rng, c=1.0, gamma=1e-4):
    """The paper's statistic as a function of the sign-aligned mu, and the draws."""
    s, picks = np.sign(result.estimate[row]), np.vstack(rng.picks)
    assert chisquare(np.bincount(picks.ravel(), minlength=len(y))).pvalue > 1e-3
    W = c * s * (y[picks] - y.mean()) @ v
    pieces, delta = np.sort(s * result.truncation[row], axis=1), gamma * len(y) ** -0.25

    def pivot(mu):
        inside = np.any([(low <= W + mu) & (W + mu <= high) for low, high in pieces], axis=0)
        return ((inside & (W + mu >= s * result.estimate[row])).mean() + delta) / (inside.mean() + delta)

    return pivot, W


@padding_expected
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("condition", ["path", "model"])
def test_the_bootstrap_is_the_papers_statistic_with_its_interval_rule(intercept, condition):
    X, y = problem(1)
    path = stg.lar(X, y, steps=3, intercept=intercept)
    result = stg.infer(
        path,
        pivot="bootstrap",
        condition=condition,
        n_resamples=4000,
        inflation=1.2,
        padding=1e-3,
        rng=(rng := Recording(7)),
    )
    for row, variable in enumerate(result.variable):
        v, s, sd = (
            contrast(X, path.active(row + 1), variable, intercept),
            np.sign(result.estimate[row]),
            result.std_error[row],
        )
        pivot, W = textbook_bootstrap(result, row, v, y, rng, 1.2, 1e-3)
        if condition == "path":
            assert_allclose([result.p_value[row], result.pivot(0.1)[row]], [pivot(0), pivot(s * 0.1)])
        grid = s * result.estimate[row] - np.arange(W.max() + 0.0025 * sd, W.min(), -0.005 * sd)
        values = np.array([pivot(mu) for mu in grid])
        lower = grid[(grid >= grid[values.argmin()]) & (values >= 0.05)][0]
        ends = np.sort(s * np.array([lower, grid[values <= 0.95][-1]]))
        if np.diff(result.truncation[row]).sum() < 0.08 * sd:  # too narrow to hold 4% of the draws
            ends = np.sort(result.estimate[row] - s * np.array([W.min(), W.max()]))
        assert_allclose([result.ci_low[row], result.ci_high[row]], ends, atol=1e-9 * sd)


@padding_expected
def test_rng_makes_the_bootstrap_repeatable():
    path = stg.lar(*problem(2), steps=2)
    a, b, c = (stg.infer(path, pivot="bootstrap", rng=rng).p_value for rng in (1, np.random.default_rng(1), 2))
    assert_array_equal(a, b)
    assert (a != c).all()


def test_a_strong_effect_is_noted_and_never_gets_a_two_sided_zero():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 3))
    path = stg.lar(X, X[:, 0] + 0.9 * X[:, 1] + rng.normal(size=400), steps=1)
    with pytest.warns(stg.SelectiveWarning, match='pivot="gaussian"'):
        result = stg.infer(path, pivot="bootstrap", rng=0)
    assert (result.p_value[0], result.p_two_sided[0]) == pytest.approx((1, 1))
    assert "padding" in result.note[0]


@padding_expected
def test_when_no_mu_is_accepted_the_interval_is_the_range_of_the_draws():
    y = np.array([3.0, -(3 - 1e-9), 0.5, -0.2, 0.1, 1.0])
    X = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
    result = stg.infer(
        stg.lar(X, X @ y, steps=1, intercept=False), pivot="bootstrap", n_resamples=2000, rng=(rng := Recording(3))
    )
    _, W = textbook_bootstrap(result, 0, X[:, 0], X @ y, rng)
    assert_allclose([result.ci_low[0], result.ci_high[0]], [3 - W.max(), 3 - W.min()])
    assert "range of the bootstrap draws" in result.note[0]


def test_a_p_value_from_a_handful_of_draws_is_noted():
    """With 200 resamples the padding weighs far less than a draw, so it alone would not raise the warning."""
    X = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 30)))[0]
    path = stg.lar(X[:, :2], X @ np.r_[2.5, 2, np.ones(28)], steps=1, intercept=False)
    with pytest.warns(stg.SelectiveWarning, match="too few"):
        result = stg.infer(path, pivot="bootstrap", n_resamples=200, rng=0)
    assert result.p_value[0] < 1
    assert "padding" in result.note[0]
