"""Hybrid intervals against their definition, worked by brute force."""

import itertools
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import METHODS, contrast, problem

import selective_tg as stg
from selective_tg.pivot.hybrid import PRESSED, WHOLE, ContrastSet, Hybrid, bound_of

FAMILIES = [
    ContrastSet(10),
    ContrastSet(200, 200),
    ContrastSet(1, 1),
    ContrastSet(8, error_df=5),
    ContrastSet(30, 400, 40),
]


def plain_bound(family, beta):
    rank, error_df = family.rank, family.error_df
    if error_df == np.inf:
        return np.minimum(stats.chi2.isf(beta, rank) ** 0.5, stats.norm.isf(beta / 2 / family.count))
    return np.minimum((rank * stats.f.isf(beta, rank, error_df)) ** 0.5, stats.t.isf(beta / 2 / family.count, error_df))


def accepted(family, alpha, mu, pieces):
    """For an estimate of 0, whether each tail accepts mu at each alpha. The set is cut on the statistic's scale."""
    beta, error_df = alpha / 10, family.error_df
    law, bound = stats.norm if error_df == np.inf else stats.t(error_df), plain_bound(family, beta)
    gaps = pieces - mu
    with np.errstate(divide="ignore"):
        scores = gaps / np.sqrt(np.maximum(1 + (mu**2 - gaps**2) / error_df, 0))
    cut = scores[..., None].clip(-bound, bound)
    above, below = (np.diff(law.cdf(part), axis=1).sum(axis=(0, 1)) for part in (cut.clip(-mu), cut.clip(None, -mu)))
    least = (alpha - beta) / (2 * (1 - beta)) * (above + below)
    return (-mu < bound) & (above >= least), (mu < bound) & (below >= least)


def hard_sets(rows, least=-3, seed=0):
    edges = np.cumsum(10 ** np.random.default_rng(seed).uniform(least, 1, size=(2, 3, rows)), axis=1)
    return np.concatenate([-edges[0, ::-1], edges[1]])


def on_sets(ends):
    return np.ones(ends.shape[1]), ends[::2], ends[1::2]


def p_two_sided(law, mu, ends):
    return law.two_sided(None, np.zeros(len(mu)), mu, *on_sets(ends))


def bound_in(result):
    return float(re.search(r"within (\S+) standard errors", "\n".join(result.header))[1])


@pytest.mark.parametrize("family", FAMILIES)
def test_the_p_value_is_the_largest_alpha_that_accepts(family):
    ends, alphas = hard_sets(30), np.geomspace(1e-4, 1, 1500)
    mu = np.random.default_rng(1).normal(size=30) * 0.6 * bound_of(family, 0.1)
    for row, found in enumerate(p_two_sided(Hybrid(family), mu, ends)):
        sides = accepted(family, alphas, mu[row], ends[:, row].reshape(-1, 2))
        assert_allclose(max(found, 1e-4), min(alphas[side].max(initial=1e-4) for side in sides), rtol=0.007)


@pytest.mark.parametrize("family", FAMILIES)
def test_clear_of_its_limits_the_interval_is_the_published_one(family):
    pieces = np.array([[-50, -6], [-1, 50.0]])
    ends = Hybrid(family).interval(np.zeros(1), *on_sets(pieces.reshape(-1, 1)), 0.9)[0][:, 0]
    for side, (end, inwards) in enumerate(zip(ends, [1e-6, -1e-6], strict=True)):
        assert accepted(family, np.array([0.1]), end + inwards, pieces)[side]
        assert not accepted(family, np.array([0.1]), end - inwards, pieces)[side]


@pytest.mark.parametrize("family", FAMILIES)
def test_bounded_nested_and_in_agreement_with_the_p_value_at_every_level(family):
    law, ends, inner = Hybrid(family), hard_sets(150, least=-11), None
    for alpha in (0.9, 0.3, 0.1, 0.01, 1e-5):
        found, bound = law.interval(np.zeros(150), *on_sets(ends), 1 - alpha)[0], plain_bound(family, alpha / 10)
        assert (abs(found) <= bound * (1 + 1e-9)).all() and (found[0] < found[1]).all()
        assert inner is None or ((found[0] <= inner[0] + 1e-9) & (inner[1] <= found[1] + 1e-9)).all()
        for end, inwards in zip(inner := found, [1e-6, -1e-6], strict=True):
            assert (p_two_sided(law, end + inwards * bound, ends) >= alpha * (1 - 1e-8)).all()
            assert (p_two_sided(law, end - inwards * bound, ends) <= alpha * (1 + 1e-8)).all()


@pytest.mark.parametrize("error_df", [np.inf, 5])
def test_the_winner_is_covered_where_the_naive_interval_fails(error_df):
    rng, repetitions = np.random.default_rng(0), 6000
    values = np.sort(rng.normal(size=(repetitions, 20)), axis=1)
    sd = np.sqrt(rng.chisquare(error_df, repetitions) / error_df) if error_df == 5 else np.ones(repetitions)
    law, z = Hybrid(ContrastSet(20, 20, error_df)), values[:, -1]
    lower, upper = law.interval(z, sd, values[None, :, -2], np.full((1, repetitions), np.inf), 0.9)[0]
    assert (
        -3 < (np.mean((lower < 0) & (upper > 0)) - 0.9) / (0.09 / repetitions) ** 0.5 < 3 + 2.6
    )  # beta is 2.6 of these
    assert np.mean(z < law.naive_reach(0.05) * sd) < 0.7


@pytest.mark.parametrize("size", [8, 30, 1e3, 1e9])
def test_huge_effects(size):
    result = stg.select_means([size, -size - 1, 0.5], top=2, interval="hybrid")
    cut = 0.01 / 3  # the window's two tails
    assert_allclose(result.ci_high[0] - size, stats.norm.isf(cut / 2 + (1 - cut) * 0.09 / 1.98), atol=1e-4)
    conditional = stg.select_means([size, -size - 1, 0.5], top=2).p_two_sided
    assert (conditional / 2 <= result.p_two_sided).all() and (result.p_two_sided <= 2 * conditional).all()


def test_a_tie_gets_the_whole_bound_and_a_near_tie_a_note():
    tied = stg.select_means([5.0, 5.0, 1.0], top=1, interval="hybrid")
    assert_allclose([tied.ci_low[0], tied.ci_high[0]], stats.norm.interval(1 - 0.01 / 3, loc=5))
    assert_allclose(tied.p_two_sided, 10 * 3 * 2 * stats.norm.sf(5))
    assert np.isnan(tied.p_value[0]) and WHOLE in tied.note[0]
    assert PRESSED in stg.select_means([5.0 + 1e-9, 5.0, 1.0], top=1, interval="hybrid").note[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("condition", "pivot"), [("path", "gaussian"), ("model", "gaussian"), ("model", "t")])
def test_only_the_two_sided_columns_change(method, condition, pivot):
    path = getattr(stg, method)(*problem(4), steps=4)
    plain, hybrid = (
        stg.infer(path, condition=condition, pivot=pivot, interval=kind) for kind in ("conditional", "hybrid")
    )
    for column in ("estimate", "p_value", "naive_p_value", "trunc_low"):
        assert_allclose(getattr(hybrid, column), getattr(plain, column))
    assert_allclose(hybrid.pivot(0.3), plain.pivot(0.3))
    assert (abs([hybrid.ci_low, hybrid.ci_high] - hybrid.estimate) < 1.001 * bound_in(hybrid) * hybrid.std_error).all()
    outside, inside = (
        stg.infer(path, condition=condition, pivot=pivot, interval="hybrid", null=hybrid.ci_low + step).p_two_sided
        for step in (-1e-7, 1e-7)
    )
    assert (outside < 0.1).all() and (inside > 0.1).all()
    assert "on average over selections" in str(hybrid)


def test_the_bound_does_not_depend_on_y():
    X, y = problem(5)
    fits = [stg.lasso_at(X, response, 6.0) for response in (y / 100, y, 30 * y)]
    assert len({len(fit.variables) for fit in fits}) == 3
    bounds = [bound_in(stg.infer(fit, sigma=1.0, interval="hybrid")) for fit in fits]
    assert_allclose(bounds, plain_bound(ContrastSet(8, 8 * 2**7), 0.01), rtol=1e-3)


@pytest.mark.parametrize(
    ("shape", "steps", "options", "family"),
    [
        ((30, 8), 2, {}, ContrastSet(8, 8 + 2 * 28)),
        ((30, 8), None, {"step": 1}, ContrastSet(8, 8)),
        ((30, 8), 5, {"step": "aic"}, ContrastSet(8, 8 + 56 + 168 + 280 + 280)),
        ((30, 8), 3, {"target": "full"}, ContrastSet(8, 8)),
        ((12, 100), None, {}, ContrastSet(11)),
        ((30, 8), 2, {"contrasts": np.eye(30)[0]}, ContrastSet(30, 17**2)),
        ((30, 8), 2, {"contrasts": np.eye(30)[0], "condition": "model"}, ContrastSet(30, 1 + 8 + 28)),
        ((30, 8), 2, {"contrasts": np.eye(30)[0], "condition": "signs"}, ContrastSet(30)),
    ],
)
def test_the_bound_fits_the_target(shape, steps, options, family):
    result = stg.infer(stg.lar(*problem(6, *shape), steps=steps), sigma=1.0, interval="hybrid", **options)
    assert_allclose(bound_in(result), plain_bound(family, 0.01), rtol=1e-3)


def test_the_bound_holds_for_all_rivals_at_once():
    X, y = problem(7, d=6)
    sets = [list(chosen) for size in (1, 2) for chosen in itertools.combinations(range(6), size)]
    rivals = np.array([contrast(X, active, j) for active in sets for j in active])
    scores = rivals / np.linalg.norm(rivals, axis=1)[:, None] @ np.random.default_rng(0).normal(size=(30, 50_000))
    bound = bound_in(stg.infer(stg.lar(X, y, steps=2), sigma=1.0, interval="hybrid"))
    assert 0.002 < np.mean(abs(scores).max(axis=0) > bound) < 0.01


def test_select_means_checks_the_option_and_may_select_nothing():
    assert len(stg.select_means([0.1, 0.2], fdr=0.1, interval="hybrid")) == 0
    with pytest.raises(ValueError, match="interval must be one of"):
        stg.select_means([1.0], top=1, interval="short")
