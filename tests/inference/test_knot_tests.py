"""The spacing and covariance tests choose sigma as `infer` does, and refuse what they cannot serve."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import selective_tg as stg

pytestmark = pytest.mark.parametrize("knot_test", [stg.spacing_test, stg.covariance_test])


def lar(effect, **changes):
    """A path, with these fields of its design changed."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 5))
    path = stg.lar(X, effect * X[:, 0] + rng.normal(size=80), steps=3)
    return replace(path, design=replace(path.design, **changes))


@pytest.mark.parametrize(("effect", "rule"), [(0.3, "plugin"), (10, "residual")])
def test_default_sigma(knot_test, effect, rule):
    path = lar(effect)
    assert_allclose(knot_test(path).sigma, stg.infer(path).sigma)
    assert_allclose(knot_test(path).p_value, knot_test(path, sigma=rule).p_value)


def test_the_plugin_warns_on_a_strong_fit(knot_test):
    with pytest.warns(stg.SelectiveWarning, match="the fit is strong"):
        result = knot_test(lar(10), sigma="plugin")
    assert any(line.startswith("caution") for line in result.header)


def test_a_variance_set_by_the_model(knot_test):
    path = lar(0.3, known_sigma=1.0)
    assert_allclose(knot_test(path).p_value, knot_test(lar(0.3), sigma=1).p_value)
    with pytest.raises(ValueError, match="leave it out"):
        knot_test(path, sigma="residual")


def test_randomised_data_are_refused(knot_test):
    path = stg.lar(stg.randomize(*stg.load_diabetes(), rng=0), steps=3)
    with pytest.raises(ValueError, match=r"randomize.*use infer"):
        knot_test(path)
