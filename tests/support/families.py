"""Data and fits for the tests of likelihoods."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

import selective_tg as stg

FAMILIES = ["binomial", "poisson", "cox"]
GLMS = {"binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}
every_family = pytest.mark.parametrize("family", FAMILIES)


def draw(family, n=200, d=5, seed=0):
    """Columns of different means and sizes, a response with many ties, weights and an offset."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d)) + 0.5 * rng.normal(size=(n, 1))
    offset, weights = 0.3 * rng.normal(size=n), rng.uniform(0.5, 2, n)
    eta = X[:, :3] @ [0.7, -0.5, 0.3] + offset
    y = {
        "binomial": 1.0 * (rng.random(n) < expit(eta)),
        "poisson": rng.poisson(np.exp(eta)),
        "cox": (np.ceil(6 * rng.exponential(np.exp(-eta))), rng.random(n) < 0.7),
    }[family]
    return X * rng.uniform(0.5, 3, d) + rng.normal(size=d), y, weights, offset


def full_models(X, y, family, **options):
    """The selections that keep every column: the lasso at a vanishing penalty, and a whole path."""
    return stg.lasso_at(X, y, 1e-9, family=family, **options), stg.lar(X, y, family=family, **options)


def in_column_order(selection, **options):
    return stg.infer(selection, target="final", **options).to_frame().sort_values("variable")
