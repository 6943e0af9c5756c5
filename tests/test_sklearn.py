"""SelectiveSelector against scikit-learn's own checks, and against the functions that it wraps."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import selective_tg as stg
from selective_tg.sklearn import SelectiveSelector

X, y = stg.load_diabetes()

# scikit-learn's checks use two-valued responses and very few columns, and both rightly draw a warning.
small_data = pytest.mark.filterwarnings("ignore:y takes only two values", "ignore:steps=.*but the path ends")


@small_data
@estimator_checks.parametrize_with_checks([SelectiveSelector(), SelectiveSelector("forward_stepwise", steps=1)])
def test_estimator_checks(estimator, check):
    check(estimator)


@small_data
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_set_output_transform_pandas,
    ],
)
def test_feature_name_checks(check):
    check("SelectiveSelector", SelectiveSelector(steps=2))


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    ("method", "selecting", "inferring"),
    [
        ("lar", {"steps": 4, "normalize": False}, {"condition": "model", "confidence_level": 0.8}),
        ("lar", {"steps": 2}, {"sigma": "cv", "rng": 1}),
        ("forward_stepwise", {"steps": None, "intercept": False}, {"step": "bic", "sigma": "residual"}),
        ("lasso", {"steps": 11}, {"sigma": 54.0}),  # the last move is a drop
    ],
)
def test_equals_infer(method, selecting, inferring, named):
    data = X if named else X.to_numpy()
    selector = SelectiveSelector(method, **selecting, **inferring).fit(data, y)
    expected = stg.infer(getattr(stg, method)(data, y, **selecting), target="final", **inferring)
    columns = X.columns.get_indexer(expected.variable) if named else expected.variable
    assert selector.inference_.header == expected.header
    assert list(selector.inference_.variable) == list(expected.variable)
    assert selector.get_support(indices=True).tolist() == sorted(columns)
    np.testing.assert_allclose(selector.pvalues_[columns], expected.p_value, rtol=1e-8)
    assert np.isnan(np.delete(selector.pvalues_, columns)).all()


def test_names_pass_through_a_pipeline():
    model = make_pipeline(StandardScaler(), SelectiveSelector(steps=3), LinearRegression())
    model.set_output(transform="pandas").fit(X, y)
    assert list(model[1].inference_.variable) == ["bmi", "s5", "bp"]
    assert list(model[2].feature_names_in_) == ["bmi", "bp", "s5"]
    assert cross_val_score(model, X, y).mean() > 0.4


def test_nothing_selected():
    selector = SelectiveSelector(step="bic", sigma=1e6).fit(X, y)
    assert np.isnan(selector.pvalues_).all()
    with pytest.warns(UserWarning, match="No features were selected"):
        assert selector.transform(X).shape == (442, 0)


def test_refit_on_an_array_forgets_the_names():
    selector = SelectiveSelector(steps=1).fit(X, y).fit(X.to_numpy(), y)
    assert list(selector.get_feature_names_out()) == ["x2"]


def test_unknown_method():
    with pytest.raises(ValueError, match="method must be one of"):
        SelectiveSelector("ridge").fit(X, y)


def test_import_error_names_the_extra():
    code = "import sys; sys.modules['sklearn'] = None; import selective_tg.sklearn"
    last = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.splitlines()[-1]
    assert last.startswith("ImportError") and "selective_tg[sklearn]" in last
