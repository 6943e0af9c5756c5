"""The contrasts of each target, against the pseudo-inverse and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import contrast, problem

import selective_tg as stg
from selective_tg.methods.event import contrasts_for
from selective_tg.truncation.contrasts import full_directions


@pytest.mark.parametrize("target", ["entry", "final", "full"])
@pytest.mark.parametrize("n", [20, 12_000])  # the solver replaces many rows by a triangle
@pytest.mark.parametrize("intercept", [True, False])
def test_every_form_of_a_contrast_is_the_pseudo_inverses_row(target, n, intercept):
    for seed in range(4):
        X, y = problem(seed, n, 9, shared=2 if n == 20 else 0.5)
        path = stg.lasso(X, y, steps=7, intercept=intercept)
        design = path.design
        found = contrasts_for(path, target, 6, None)
        models = [
            list(range(9)) if target == "full" else path.active(k if target == "entry" else 6) for k in found.steps
        ]
        v = np.array([contrast(X, model, j, intercept) for model, j in zip(models, found.columns, strict=True)])
        length, columns = np.linalg.norm(v, axis=1), design.X_rows * design.inverse_norms
        assert_allclose([found.estimate, found.length], [v @ y, length])
        assert_allclose(found.products, v @ columns / length[:, None], atol=1e-10)
        assert_allclose(full_directions(path.design, found), v / length[:, None], atol=1e-10)
        assert_allclose((columns @ found.combination()).T, v, atol=1e-10)

        summary = stg.lasso(stg.MasterStatistic.from_data(X, y), steps=7, intercept=intercept)
        assert_allclose(contrasts_for(summary, target, 6, None).combination(), found.combination(), atol=1e-8)


def test_the_full_model_holds_the_adjusting_columns_and_not_those_set_aside():
    X, y = problem(0)
    with pytest.warns(stg.SelectiveWarning, match="set aside 2"):
        fit = stg.lasso_at(np.column_stack([X, X[:, 0], np.ones(30)]), y, 2.0, adjust_for=[3])
    found = contrasts_for(fit, "full", len(fit.trace.moves), None, in_column_order=True)
    theirs = sm.OLS(y, sm.add_constant(X, prepend=False)).fit()
    assert found.columns == fit.variables != []
    assert_allclose(found.estimate, theirs.params[found.columns])
    assert_allclose(found.length * theirs.scale**0.5, theirs.bse[found.columns])


@pytest.mark.parametrize(
    ("d", "options"), [(10, {}), (30, {}), (10, {"intercept": False}), (10, {"adjust_for": [0, 1]})]
)
def test_the_full_model_needs_more_rows_than_columns(d, options):
    with pytest.raises(ValueError, match=r"needs more rows than columns.*n = 10"):
        contrasts_for(stg.lar(*problem(0, 10, d), steps=2, **options), "full", 2, None)


def test_only_a_column_that_others_reproduce_is_not_identified():
    X, y = problem(0, 30, 5, shared=0)
    X[:, 4] = X[:, 2] - 3 * X[:, 3]
    found = contrasts_for(stg.lar(X, y + 20 * X[:, 0], steps=1), "full", 1, None)
    assert_allclose(found.estimate, contrast(X, [0, 1, 2, 3], 0) @ y + 20)
    with pytest.raises(ValueError, match="coefficient of 2 is not identified"):
        contrasts_for(stg.lar(X, y + 20 * X[:, 2], steps=1), "full", 1, None)


def test_nothing_selected_gives_no_contrasts():
    path = stg.lasso_at(*problem(0), 1e6)
    for target in ("final", "full"):
        found = contrasts_for(path, target, 0, None)
        assert (found.combination().shape, full_directions(path.design, found).shape) == ((8, 0), (0, 30))


def test_with_weights_a_contrast_of_your_own_can_be_a_coefficient():
    (X, y), weights = problem(1), np.random.default_rng(0).uniform(0.2, 5, 30)
    path = stg.lar(X, y, weights=weights, steps=3)
    final = contrasts_for(path, "final", 3, None)
    root = np.sqrt(weights)
    v = np.linalg.pinv(sm.add_constant(X[:, final.columns]) * root[:, None])[1:] * root
    own = contrasts_for(path, "contrasts", 3, v)
    assert_allclose([own.estimate, own.length], [final.estimate, final.length])
    assert_allclose(own.products, final.products, atol=1e-10)
    assert_allclose(full_directions(path.design, own), full_directions(path.design, final), atol=1e-10)


def test_a_labelled_contrast_must_list_the_rows_in_their_order():
    X, y = stg.load_diabetes()
    path, v = stg.lar(X, y, steps=2), X["age"] - X["age"].mean()
    assert_allclose(stg.infer(path, contrasts=v, sigma=50).estimate, v @ y)
    with pytest.raises(ValueError, match="contrasts"):
        stg.infer(path, contrasts=v.sort_values(), sigma=50)


def test_the_full_model_of_given_estimates_is_those_estimates():
    X, y = problem(2)
    fitted = sm.OLS(y, X).fit()
    path = stg.lar(stg.MasterStatistic.from_estimates(fitted.params, fitted.cov_params()), steps=3)
    result = stg.infer(path, target="full", condition="path")
    assert_allclose([result.estimate, result.std_error], [fitted.params[path.variables], fitted.bse[path.variables]])
    assert result.header[0].endswith("(d = 8)")
