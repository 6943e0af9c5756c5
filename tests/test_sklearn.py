"""SelectiveSelector against scikit-learn's own checks, and against the functions that it wraps."""

import subprocess
import sys

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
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
        ("lar", {"steps": 3}, {"cov_type": "HC3", "interval": "hybrid"}),
        ("lasso_cv", {}, {}),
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


TEXT = X[["age", "s1", "bp"]].assign(size=pd.qcut(X.bmi, 3, labels=["a", "b", "c"]).astype(str))
TABLES = {
    "pandas": lambda t: (t, y),
    "polars": lambda t: (pl.from_pandas(t), y),
    "lazy": lambda t: (pl.from_pandas(t).lazy(), y),
    "arrow": lambda t: (pa.Table.from_pandas(t), y),
    "dask": lambda t: (dd.from_pandas(t, npartitions=2), dd.from_pandas(y, npartitions=2)),
}


@pytest.mark.parametrize("form", TABLES)
def test_text_columns_and_adjust_for(form):
    table, response = TABLES[form](TEXT)
    selector = SelectiveSelector("forward_stepwise", steps=3, adjust_for="age").fit(table, response)
    expected = stg.infer(stg.forward_stepwise(TEXT, y, steps=3, adjust_for="age"), target="final")
    p = dict(zip(expected.variable, expected.p_value, strict=True))
    np.testing.assert_allclose(selector.pvalues_, [np.nan, np.nan, p["bp"], 2 * min(p["size[b]"], p["size[c]"])], 1e-6)
    assert selector.transform(table).tolist() == TEXT[["age", "bp", "size"]].to_numpy().tolist()
    assert list(selector.set_output(transform="pandas").transform(table)) == ["age", "bp", "size"]


def test_weights_and_labels():
    weights = pd.Series(1.0 + np.arange(442) % 4)
    selector = SelectiveSelector(steps=3).fit(X, y, sample_weight=weights)
    expected = stg.infer(stg.lar(X, y, steps=3, weights=weights), target="final")
    np.testing.assert_allclose(selector.inference_.p_value, expected.p_value)
    with pytest.raises(ValueError, match="labels of y differ"):
        selector.fit(X, y.sort_values())
    with pytest.raises(ValueError, match="labels of sample_weight differ"):
        selector.fit(X.to_numpy(), y, sample_weight=weights[::-1])


def test_what_a_pipeline_may_pass():
    expected = SelectiveSelector(steps=3).fit(X[100:], y[100:]).pvalues_
    renumbered = SelectiveSelector(steps=3).fit(X[100:].reset_index(drop=True), y[100:])
    with pytest.warns(stg.SelectiveWarning, match="'bmi' is text"):
        text = SelectiveSelector(steps=3).fit(X[100:].astype({"bmi": str}), y[100:])
    np.testing.assert_allclose([renumbered.pvalues_, text.pvalues_], [expected] * 2)


def test_columns_without_text_names_go_by_position():
    selector = SelectiveSelector(steps=1, adjust_for=[0]).fit(X.set_axis(range(10, 0, -1), axis=1), y)
    assert (selector.get_support(indices=True).tolist(), list(selector.inference_.variable)) == ([0, 2], [2])


@pytest.mark.parametrize(
    "options",
    [{"adjust_for": X.age}, {"cov_type": "cluster"}, {"steps": 3, "method": "lasso_cv"}],
    ids=lambda o: next(iter(o)),
)
def test_options_that_cannot_work(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        SelectiveSelector(**options).fit(X, y)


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


def test_groups_and_the_selections_own_options():
    X, y = stg.load_diabetes()
    X = X.assign(age=pd.cut(X.age, 4))
    groups = {"serum": ["s1", "s2", "s3", "s4", "s5", "s6"]}
    selector = SelectiveSelector("group_stepwise", steps=5, selection_options={"groups": groups}).fit(X, y)
    expected = stg.infer(stg.group_stepwise(X, y, groups=groups, steps=5)).to_frame().set_index("variable").p_value
    np.testing.assert_allclose(selector.pvalues_, expected[["age", "sex", "bmi", "bp", *["serum"] * 6]])

    options = {"family": "binomial", "rule": "1se", "l1_ratio": 0.9}
    selector = SelectiveSelector("lasso_cv", selection_options=options).fit(X, y > 150)
    np.testing.assert_allclose(selector.inference_.p_value, stg.infer(stg.lasso_cv(X, y > 150, **options)).p_value)
    with pytest.raises(ValueError, match="cannot set steps"):
        SelectiveSelector(selection_options={"steps": 2}).fit(X, y)
    with pytest.raises(ValueError, match="leave normalize"):
        SelectiveSelector("group_stepwise", normalize=False).fit(X, y)
