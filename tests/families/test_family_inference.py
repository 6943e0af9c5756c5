"""Inference after a logistic, Poisson or Cox selection: robust errors, the other options of infer, and coverage."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit, ndtri
from statsmodels.duration.hazard_regression import PHReg
from support import assert_same
from support.families import GLMS, draw, every_family, full_models, in_column_order

import selective_tg as stg

CLUSTERS = np.arange(200) // 4


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
@pytest.mark.parametrize("family", GLMS)
@pytest.mark.parametrize("cov_type", ["HC0", "cluster"])
def test_robust_errors_of_a_glm_are_those_of_statsmodels(family, cov_type):
    X, y, weights, offset = draw(family)
    model = sm.GLM(y, sm.add_constant(X), GLMS[family], offset=offset, var_weights=weights)
    expected = model.fit(tol=1e-13, cov_type=cov_type, cov_kwds={"groups": CLUSTERS} if cov_type == "cluster" else None)
    for fit in full_models(X, y, family, weights=weights, offset=offset, clusters=CLUSTERS, adjust_for=[4]):
        assert_allclose(in_column_order(fit, cov_type=cov_type).std_error, expected.bse[1:5], rtol=1e-6)


def test_robust_errors_of_cox_are_those_of_statsmodels():
    """Without ties, as its score residuals follow Breslow's rule. It makes no correction for few clusters."""
    X, (time, event), _, _ = draw("cox")
    time = time + np.arange(200) / 1000
    event[time.argmin()] = True  # it gives NaN for a subject who leaves before the first event
    for cov_type, groups, factor in [("HC0", np.arange(200), 1), ("cluster", CLUSTERS, 50 / 49 * 199 / 194)]:
        expected = PHReg(time, X, event).fit(groups=groups).bse[:4] * factor**0.5
        for fit in full_models(X, (time, event), "cox", clusters=CLUSTERS, adjust_for=[4]):
            assert_allclose(in_column_order(fit, cov_type=cov_type).std_error, expected, rtol=1e-6)


@pytest.mark.parametrize("family", GLMS)
@pytest.mark.parametrize(
    "options",
    [{}, {"condition": "model"}, {"interval": "hybrid"}, {"target": "full"}, {"cov_type": "HC3", "condition": "model"}],
    ids=str,
)
def test_every_option_acts_as_it_does_on_the_weighted_least_squares_problem(family, options):
    X, y, _, _ = draw(family)
    full = sm.GLM(y, sm.add_constant(X), GLMS[family]).fit(tol=1e-13)
    fit = stg.lasso_at(X, y, 12.0, family=family)
    for ours, mean, select in [
        (fit, fit.predict(X), lambda *data, **o: stg.lasso_at(*data, 12.0, **o)),
        (
            stg.lar(X, y, steps=3, family=family, normalize=False),
            full.mu,
            lambda *data, **o: stg.lar(*data, steps=3, normalize=False, **o),
        ),
    ]:
        variance = GLMS[family].variance(mean)
        theirs = select(X, GLMS[family].link(mean) + (y - mean) / variance, weights=variance)
        sigma = None if "cov_type" in options else 1.0
        assert_same(stg.infer(ours, **options), stg.infer(theirs, sigma=sigma, **options), rtol=1e-5)


@every_family
def test_the_one_standard_error_rule_keeps_a_clear_effect(family):
    """The squared working residuals of Cox's first events would swamp the standard error; deviances do not."""
    X, y, _, offset = draw(family, n=1000)
    if family == "cox":
        y = (y[0] + np.linspace(0, 1, 1000), y[1])
    assert 0 in stg.lasso_cv(X, y, rule="1se", family=family, offset=offset).variables


@every_family
@pytest.mark.parametrize("route", ["lasso_at", "lar"])
def test_intervals_cover_at_300_by_10_and_naive_ones_do_not(family, route):
    """The bounds are about three Monte Carlo standard errors from 0.9."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 10)) + 0.6 * rng.normal(size=(300, 1))
    X -= X.mean(axis=0)
    information = {"binomial": 0.25, "poisson": 1, "cox": 0.5}[family] * 300
    eta = X[:, :3] @ [1, -1, 1] / information**0.5
    covered = []
    for _ in range(600):
        if family == "cox":
            death, loss = rng.exponential(np.exp(-eta)), rng.exponential(size=300)
            y = (np.ceil(50 * np.minimum(death, loss)), death < loss)
        else:
            y = rng.random(300) < expit(eta) if family == "binomial" else rng.poisson(np.exp(eta))
        if route == "lar":
            result = stg.infer(stg.lar(X, y, steps=4, family=family), target="final")
        elif not len(result := stg.infer(stg.lasso_at(X, y, information**0.5, family=family))):
            continue
        # With effects this small every row carries nearly the same information, so the target is a plain projection.
        truth = np.linalg.lstsq(X[:, list(result.variable)], eta, rcond=None)[0]
        naive = abs(result.estimate - truth) < ndtri(0.95) * result.std_error
        covered += zip((result.ci_low < truth) & (truth < result.ci_high), naive, strict=True)
    selective, naive = np.mean(covered, axis=0)
    assert 0.87 < selective < 0.93
    assert naive < 0.87
