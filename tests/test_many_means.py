"""The many-means pivots, the mixture and the counterexample."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import selective_tg as stg
from selective_tg.many_means import Mixture, conditional_pivot, counterexample, unconditional_pivot


@pytest.mark.parametrize("method", [stg.forward_stepwise, stg.lar, stg.lasso])
@pytest.mark.parametrize(("m", "d"), [(1, 7), (2, 40), (9, 2), (5, 1)])
def test_equals_the_first_step_on_the_orthogonal_design(method, m, d):
    rng = np.random.default_rng(m)
    for _ in range(10):
        means = rng.normal(size=d)
        Y = means + Mixture.for_size(d, m).draw((m, d), rng=rng)
        path = method(np.tile(np.eye(d), (m, 1)), Y.ravel(), steps=1, intercept=False)
        result, group = stg.infer(path, sigma=1.3), path.variables[0]
        assert conditional_pivot(Y, group, path.signs[0], sigma=1.3) == pytest.approx(result.p_value[0], rel=1e-9)
        assert unconditional_pivot(Y, mu=means, sigma=1.3) == pytest.approx(result.pivot(means[group])[0], rel=1e-9)


def test_equals_select_means():
    Y = stg.many_means.Mixture.for_size(30, 3).draw((3, 30), rng=0)
    expected = stg.select_means(Y.mean(axis=0), top=1, sigma=(2 / 3) ** 0.5).p_value[0]
    assert unconditional_pivot(Y) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("winner", "runner_up"), [(11, 7), (-60, 59.5), (30, -1)])
def test_tails_are_exact(winner, runner_up):
    with mpmath.workdps(60):
        above, bar = (mpmath.erfc(abs(mpmath.mpf(value)) / mpmath.sqrt(2)) for value in (winner, runner_up))
    assert unconditional_pivot([[0.5, winner, runner_up]] * 2) == pytest.approx(float(above / bar), rel=1e-10, abs=0)


@pytest.mark.parametrize(("d", "m", "weight"), [(10_000, 2, 0.01), (1000, 3, 0.1), (2, 50_000, 0.5), (1, 1, 0.5)])
def test_mixture(d, m, weight):
    law, grid = Mixture.for_size(d, m), np.linspace(-20, 20, 8001)
    assert law.weight == pytest.approx(weight) and law.variance == pytest.approx(2)
    assert integrate.trapezoid(grid**2 * law.density(grid), grid) == pytest.approx(2)
    cdf = integrate.cumulative_trapezoid(law.density(grid), grid, initial=0)
    assert stats.kstest(law.draw(100_000, rng=0), lambda x: np.interp(x, grid, cdf)).pvalue > 0.001


def test_counterexample_applies_the_pivot_to_the_mixture():
    frame, rng = counterexample(300, 3, repetitions=20, rng=0), np.random.default_rng(0)
    for row in frame.itertuples():
        Y = Mixture.for_size(300, 3).draw((3, 300), rng=rng)
        assert row.p_value == pytest.approx(conditional_pivot(Y, row.group, row.sign), rel=1e-9, abs=0)


def test_only_the_shape_of_the_errors_breaks_the_pivot():
    def fit(d, m, **options):
        return stats.kstest(counterexample(d, m, rng=0, **options)["p_value"], "uniform").pvalue

    assert fit(2000, 2) < 1e-20
    assert fit(2000, 2, errors="normal") > 0.001
    assert fit(2, 2000) > 0.001
    assert fit(2, 2000, errors=Mixture(0.1, 6)) > 0.001


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: unconditional_pivot([1, 2]), "Y must have a row"),
        (lambda: unconditional_pivot([[1, np.nan]]), "Y holds NaN"),
        (lambda: unconditional_pivot([[1, 2]], sigma=0), "sigma"),
        (lambda: unconditional_pivot([[1, 2]], mu=[1, 2, 3]), "mu must be"),
        (lambda: conditional_pivot([[1, 2]], 1, 1, mu=[1, 2]), "mu must be"),
        (lambda: conditional_pivot([[1, 2]], 0, 1), "does not select"),
        (lambda: conditional_pivot([[1, 2]], 1, -1), "does not select"),
        (lambda: conditional_pivot([[1, 2]], 2, 1), "group must be below 2"),
        (lambda: conditional_pivot([[1, 2]], 1, 0), "sign must be"),
        (lambda: Mixture(0.6, 1), "weight"),
        (lambda: Mixture(0.1, 1).draw(-1), "size"),
        (lambda: counterexample(0), "d must be"),
        (lambda: counterexample(5, 1.5), "m must be"),
        (lambda: counterexample(errors="laplace"), "errors must be"),
        (lambda: counterexample(repetitions=0), "repetitions"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
