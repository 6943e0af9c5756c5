"""On the paper's design, conditioning on the model alone shortens intervals and keeps their coverage."""

import pytest

import selective_tg as stg


@pytest.mark.parametrize("errors", ["normal", "laplace", "uniform", "skew_normal"])
def test_width_and_coverage(errors):
    """With 3,000 intervals the coverage has a standard error near 0.006, so the band is over three of them."""
    model, classic = (
        stg.simulate(errors=errors, statistics="known", target="final", condition=condition, repetitions=1000, rng=0)
        .summary(by="statistic")
        .iloc[0]
        for condition in ("model", "classic")
    )
    print(
        f"coverage {model.coverage:.3f} ({model.coverage_se:.3f}), width {model.width:.2f} against {classic.width:.2f}"
    )
    assert 0.88 <= model.coverage <= 0.92
    assert model.width <= 0.3 * classic.width
