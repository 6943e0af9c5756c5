"""Agreement with R's selectiveInference; see reference/README.md."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.project import REFERENCE

import selective_tg as stg

METHODS = ["forward_stepwise", "lar"]


@pytest.fixture(params=["correlated", "diabetes", "mixed_columns", "wide"])
def case(request):
    return SimpleNamespace(
        table=pd.read_csv(REFERENCE / f"{request.param}.csv"),
        **json.loads((REFERENCE / f"{request.param}.json").read_text()),
    )


@pytest.fixture(params=["rows", "master"])
def data(request, case):
    return (case.table, "y") if request.param == "rows" else (stg.MasterStatistic.from_data(case.table, "y"), None)


def select(case, data, method, steps):
    return getattr(stg, method)(*data, steps=steps, intercept=case.intercept, normalize=case.normalize)


def assert_rows(result, rows):
    expected = pd.DataFrame(rows).astype({"trunc_low": float, "trunc_high": float})
    expected = expected.fillna({"trunc_low": -np.inf, "trunc_high": np.inf})
    assert list(result.variable) == list(expected.pop("variable"))
    for column, values in expected.items():
        # R's limit of 0 comes out as rounding error.
        zero = 1e-9 * result.std_error.min() if column.startswith("trunc") else 0
        assert_allclose(getattr(result, column), values, rtol=1e-6, atol=zero, err_msg=column)


@pytest.mark.parametrize("target", ["entry", "final"])
@pytest.mark.parametrize("method", METHODS)
def test_paths(case, data, method, target):
    result = stg.infer(select(case, data, method, case.steps), target=target, sigma=case.sigma, condition="classic")
    assert_rows(result, getattr(case, method)[target])


@pytest.mark.parametrize("method", METHODS)
def test_aic(case, data, method):
    result = stg.infer(select(case, data, method, None), step="aic", sigma=case.sigma, condition="classic")
    assert_rows(result, getattr(case, method)["aic"])


@pytest.mark.parametrize("method", METHODS)
def test_forward_stop(case, data, method):
    result = stg.infer(select(case, data, method, case.steps), sigma=case.sigma, condition="classic")
    assert result.forward_stop(0.1) == getattr(case, method)["forward_stop"]


def test_knots_and_their_tests(case, data):
    path = select(case, data, "lar", case.steps)
    assert_allclose(path.knots, case.lar["knots"], rtol=1e-9)
    assert_allclose(stg.spacing_test(path, sigma=case.sigma).p_value, case.lar["spacing"], rtol=0, atol=1e-9)
    assert_allclose(stg.covariance_test(path, sigma=case.sigma).p_value, case.lar["covtest"], rtol=0, atol=1e-9)


def test_lasso_at(case, data):
    fit = stg.lasso_at(*data, case.lasso_at["penalty"], intercept=case.intercept)
    assert_rows(stg.infer(fit, sigma=case.sigma, condition="classic"), case.lasso_at["final"])


def test_selected_means():
    result = stg.select_means([4.1, -0.3, 0.8, -3.4, 1.2, 2.9, -0.6, 0.1, -1.9, 0.4, 2.2, -1.1], top=3)
    assert list(result.variable) == [0, 3, 5]
    assert_allclose(result.p_two_sided, [0.00148578, 0.0242335, 0.134198], rtol=1e-5)
    # R's roots are good to about 1e-4, and are given to four decimals.
    assert_allclose(result.ci_low, [2.1075, -5.0234, -0.0849], atol=2e-4)
    assert_allclose(result.ci_high, [5.7430, -0.6920, 4.4385], atol=2e-4)
    assert_allclose(result.mle, [4.0213, -3.0560, 1.9070], atol=2e-4)
