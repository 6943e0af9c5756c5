"""A user's rule is run again as its writer meant it, or refused."""

import pickle
import textwrap

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import TransformedTargetRegressor, make_column_selector, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import AdaBoostRegressor, VotingRegressor
from sklearn.feature_selection import (
    RFE,
    RFECV,
    SelectFpr,
    SelectFromModel,
    SelectKBest,
    SequentialFeatureSelector,
    f_regression,
)
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Lasso, LassoCV, LassoLars, LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneOut
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, OrdinalEncoder, StandardScaler

import selective_tg as stg

N = 120
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(N, 6)), columns=list("abcdef"))
noise = rng.normal(size=N)
y = 1.5 * X.a + X.d + noise
CLUSTERS = rng.permutation(np.repeat([f"g{i}" for i in range(12)], 10))
SITE = pd.Series(np.tile(list("nsw"), N // 3))
CODES = SITE.map({"n": 4, "s": 6, "w": 8})
LASSO = Lasso(0.4)
FITTED = Lasso(0.4).fit(X, y)


def best(k):
    return SelectKBest(f_regression, k=k)


def search(estimator, **options):
    name = "lasso__alpha" if isinstance(estimator, Pipeline) else "alpha"
    return GridSearchCV(estimator, {name: [0.4, 9.0]}, **{"cv": 2, **options})


class NamelessFilter(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        self.order_ = np.argsort(-f_regression(X, y)[0])[:2]
        return self

    def transform(self, X):
        return np.asarray(X)[:, self.order_]


KEEP_A_AND_D = {
    "nested last": make_pipeline(best(4), make_pipeline(StandardScaler(), LASSO)),
    "nested first": make_pipeline(make_pipeline(StandardScaler(), best(4)), LASSO),
    "search in pipeline": make_pipeline(best(4), search(make_pipeline(StandardScaler(), LASSO))),
    "search as a middle step": make_pipeline(
        GridSearchCV(RFE(LinearRegression()), {"n_features_to_select": [1, 4]}, cv=2), LASSO
    ),
    "passthrough": Pipeline([("first", "passthrough"), ("filter", best(2)), ("none", None), ("last", "passthrough")]),
    "nameless": make_pipeline(FunctionTransformer(np.arcsinh), Lasso(0.3)),
    "nameless reversal": make_pipeline(FunctionTransformer(lambda X: X.iloc[:, ::-1]), LASSO),
    "nameless filter": make_pipeline(NamelessFilter(), KNeighborsRegressor()),
    "nameless filter alone": NamelessFilter(),
    "branches": make_pipeline(
        make_column_transformer((FunctionTransformer(np.negative), ["f", "d"]), ("drop", [1]), remainder="passthrough"),
        LASSO,
    ),
    "union": make_union(best(1), best(2)),
    "pandas output": make_pipeline(StandardScaler(), best(4), Lasso(0.4)).set_output(transform="pandas"),
    "components last": make_pipeline(best(2), PCA(1)),
    "target": make_pipeline(best(4), TransformedTargetRegressor(Lasso(0.2), transformer=StandardScaler())),
    "warm start": Lasso(0.4, warm_start=True, max_iter=50).fit(X, 9 * X.f),
}


@pytest.mark.parametrize("name", KEEP_A_AND_D)
def test_columns_are_followed(name):
    fit = stg.select_by(KEEP_A_AND_D[name], X, y)
    assert fit.variables == ["a", "d"] and not fit.remarks


def test_a_pipeline_that_runs_out_of_columns_on_the_line_has_the_lassos_interval():
    weak = 0.5 * X.a + noise
    rule = make_pipeline(SelectFromModel(Lasso(0.3), threshold=1e-12), LinearRegression())
    fit = pickle.loads(pickle.dumps(stg.select_by(rule, X.to_numpy(), weak)))
    found = stg.infer(fit, sigma=1.0)
    exact = stg.infer(stg.lasso_at(X, weak, N * 0.3, normalize=False), sigma=1.0, condition="model")
    assert len(found) == 1
    assert_allclose([found.ci_low, found.ci_high], [exact.ci_low, exact.ci_high], atol=0.02 * exact.std_error[0])


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (FrozenEstimator(FITTED), "frozen"),
        (make_pipeline(StandardScaler(), make_pipeline(SelectFromModel(FrozenEstimator(FITTED)))), "frozen"),
        (GridSearchCV(Pipeline([("model", LASSO)]), {"model": [LASSO, FrozenEstimator(FITTED)]}), "frozen"),
        (make_pipeline(SelectFromModel(FITTED, prefit=True), LinearRegression()), "prefit"),
        (search(LASSO, refit=False), "refit=False"),
        (SelectKBest(k=2), "NaN from f_classif.*f_regression"),
        (make_pipeline(make_pipeline(StandardScaler(), SelectKBest(k=4)), LASSO), "NaN from f_classif"),
        (make_pipeline(SelectFpr(), LASSO), "NaN from f_classif"),
        (make_pipeline(best(4), search(LASSO, scoring=lambda *_: np.nan)), "scores that are NaN"),
        (RFECV(LinearRegression(), cv=2, scoring=lambda *_: np.nan), "scores that are NaN"),
        (make_pipeline(FunctionTransformer(lambda X: X.cumsum(axis=1)), LASSO), "FunctionTransformer.*not a column"),
        (make_pipeline(FunctionTransformer(lambda X: np.c_[X, X**3]), LASSO), "not a column"),
        (make_pipeline(best(4), VotingRegressor([("lasso", LASSO)])), "cannot be followed"),
        (make_pipeline(StandardScaler(), KNeighborsRegressor()), "selects nothing"),
        (search(LASSO, cv=GroupKFold(2)), "GroupKFold needs groups.*clusters"),
        (LassoCV(cv=LeaveOneOut().split(X)), "generator.*pass the splitter"),
        (make_pipeline("passthrough"), "selects nothing"),
        (lambda X, y, groups: [0], "needs groups.*clusters"),
    ],
)
def test_refusals(rule, message):
    with pytest.raises((TypeError, ValueError), match=message):
        stg.select_by(rule, X, y)


@pytest.mark.filterwarnings("ignore:R.2 score")
def test_a_selector_that_hides_its_nan_scores_draws_a_warning():
    rule = SequentialFeatureSelector(LinearRegression(), n_features_to_select=1, cv=LeaveOneOut())
    with pytest.warns(stg.SelectiveWarning, match="scores that are NaN"):
        stg.select_by(rule, X.iloc[:5, :2], y[:5])


def test_a_function_that_reads_an_earlier_fit_draws_a_caution():
    assert "nothing is corrected" in str(stg.analyze(X, y, method=lambda X, _: FITTED.coef_ != 0))


def test_a_function_that_remembers_is_refused():
    ever = set()

    def remembering(X, y):
        ever.add(X.corrwith(y).idxmin())
        return ever

    with pytest.raises(ValueError, match="warm_start"):
        stg.select_by(remembering, X, -y)


def coded(encoder, alpha=0.15):
    numbers = make_column_selector(dtype_include="number")
    return make_pipeline(make_column_transformer((encoder, ["site"]), (StandardScaler(), numbers)), Lasso(alpha))


@pytest.mark.parametrize(
    ("encoder", "site", "differs", "expected"),
    [
        (OneHotEncoder(drop="first"), SITE, "s", ["site[s]"]),
        (OneHotEncoder(), SITE, "w", ["site[w]"]),
        (OneHotEncoder(drop=["w"]), SITE, "s", ["site[s]"]),
        (OneHotEncoder(), SITE, "n", ["site[s]", "site[w]"]),
        (OneHotEncoder(), SITE.astype(pd.CategoricalDtype(list("wsn"))), "n", ["site[n]"]),
        (OneHotEncoder(categories=[[4, 6, 8]]), CODES.astype("category"), "s", ["site[6]"]),
        (OneHotEncoder(min_frequency=30), SITE.mask((SITE == "s") & (X.b > 0), "t"), "s", ["site[s]", "site[t]"]),
        (OrdinalEncoder(), SITE, "w", ["site[s]", "site[w]"]),
    ],
)
def test_a_pipeline_that_encodes_a_factor(encoder, site, differs, expected):
    table = X[["a", "b"]].assign(site=site, y=X.a + 3 * (differs == SITE) + 0.3 * noise)
    table.loc[3, "b"] = np.nan
    fit = stg.select_by(coded(encoder), table, "y", missing="drop")
    assert fit.variables == ["a", *expected]
    assert any("whole factor" in remark for remark in fit.remarks) == (expected == ["site[s]", "site[w]"])


def test_dummies_of_a_number_name_the_way_on():
    with pytest.raises(TypeError, match=r"astype\('category'\)"):
        stg.select_by(coded(OneHotEncoder()), X.assign(site=CODES), y + 3 * (CODES == 6))


def test_a_function_that_looks_for_a_factor_is_told_of_its_dummies():
    with pytest.raises(ValueError, match=r"'site'.*dummies.*'site\[s\]', 'site\[w\]'"):
        stg.select_by(lambda X, y: X[X["site"] == "s"].corrwith(y).idxmax(), X.assign(site=SITE), y)


NUMBERED = X.set_axis(range(1, 7), axis=1)


@pytest.mark.parametrize(
    "rule",
    [
        lambda X, y: X.corrwith(y).nlargest(2).index,
        lambda X, y: X.corrwith(y).nlargest(2).index.tolist(),
        lambda X, y: X.columns[np.argsort(-X.corrwith(y).to_numpy())[:2]],
        lambda X, y: X.corrwith(y) > 0.3,
        lambda X, y: np.argsort(-X.corrwith(y).to_numpy())[:2],  # 0 is no name, so these are positions
        best(2),
    ],
)
def test_columns_that_are_named_by_numbers(rule):
    fit = stg.select_by(rule, NUMBERED, y)
    assert fit.variables == [1, 4]
    assert fit.rule((X.c + X.d).to_numpy()) == {2, 3}


@pytest.mark.parametrize("rule", [lambda X, y: X.corrwith(y).argmax(), lambda X, y: [3]])
def test_positions_that_could_be_names(rule):
    with pytest.raises(ValueError, match=r"\[3\], which could be names or positions"):
        stg.select_by(rule, NUMBERED, X.d + noise)


FOLDS = list(GroupKFold(3).split(X, groups=CLUSTERS))
BY_FOLDS = {
    "search": lambda cv: search(LASSO, cv=cv),
    "search in pipeline": lambda cv: make_pipeline(StandardScaler(), search(LASSO, cv=cv)),
    "LassoCV": lambda cv: SelectFromModel(LassoCV(alphas=[0.1, 0.4], cv=cv)),
    "RFECV": lambda cv: RFECV(LinearRegression(), cv=cv, step=2),
}


@pytest.mark.parametrize("name", BY_FOLDS)
def test_clusters_reach_a_splitter(name):
    seen = []

    class Recording(GroupKFold):
        def split(self, X, y=None, groups=None):
            seen.append(groups)
            return super().split(X, y, groups)

    fit = stg.select_by(BY_FOLDS[name](Recording(3)), X, y, clusters=CLUSTERS)
    assert fit.variables == stg.select_by(BY_FOLDS[name](FOLDS), X, y).variables
    assert seen and all(list(groups) == list(CLUSTERS) for groups in seen)


def test_clusters_reach_a_function_that_has_no_groups_of_its_own():
    def by_rows(X, y, groups):
        assert list(groups) == list(CLUSTERS)
        return ["a"]

    assert stg.select_by(by_rows, X, y, clusters=CLUSTERS).variables == ["a"]
    assert stg.select_by(lambda X, y, groups=("b", "c"): groups, X, y, clusters=CLUSTERS).variables == ["b", "c"]


HEAVY = np.arange(N) % 4 == 0
WEIGHTS = np.where(HEAVY, 100.0, 1.0)
TWO_REGIMES = np.where(HEAVY, 2 * X.b, 2 * X.e) + 0.1 * noise


@pytest.mark.parametrize(
    "rule",
    [
        make_pipeline(StandardScaler(), make_pipeline("passthrough", Lasso(0.8))),
        search(make_pipeline(StandardScaler(), Lasso()), scoring="neg_mean_squared_error"),
        search(Lasso(), scoring=["r2", "neg_max_error"], refit="r2"),
        make_pipeline(StandardScaler(), search(Lasso(), cv=GroupKFold(2))),
        RFE(LinearRegression(), n_features_to_select=1),
        make_pipeline(RFECV(LinearRegression(), cv=2, step=3), Lasso(0.8)),
        SelectFromModel(LassoCV(alphas=[0.1, 0.4], cv=GroupKFold(2)), max_features=1),
    ],
)
def test_weights_reach_the_steps(rule):
    fit = stg.select_by(rule, X, TWO_REGIMES, weights=WEIGHTS, clusters=CLUSTERS)
    assert fit.variables == ["b"] and not any("sample_weight" in remark for remark in fit.remarks)
    assert "e" in stg.select_by(clone(rule), X, TWO_REGIMES, clusters=CLUSTERS).variables


@pytest.mark.parametrize(
    ("rule", "remark"),
    [
        (make_pipeline(best(4), LASSO), "except SelectKBest"),
        (GridSearchCV(make_pipeline(LASSO), {"lasso": [LassoLars(0.4)]}, cv=2), "takes no sample_weight"),
        (best(2), "takes no sample_weight"),
        (SelectFromModel(AdaBoostRegressor(n_estimators=2, random_state=0)), "takes no sample_weight"),
    ],
)
def test_a_step_without_weights_is_named(rule, remark):
    assert remark in " ".join(stg.select_by(rule, X, y, weights=WEIGHTS).remarks)


@pytest.mark.filterwarnings("ignore:y takes only two values")
def test_the_code_in_a_classifiers_error_runs():
    table = {"X": X[["a", "b"]], "y": 1 * (y > 0)}
    routes = set()
    for family in ("binomial", "gaussian"):
        with pytest.raises(ValueError, match="classifier") as error:
            stg.analyze(**table, family=family, method=make_pipeline(StandardScaler(), RFE(LogisticRegression())))
        routes.add(textwrap.dedent(str(error.value).partition("\n\n")[2]))
    (code,) = routes
    exec(code, table)
    assert list(table["by_rule"].variable) == ["a"]
    for result in (table["by_lasso"], table["by_rule"]):
        logistic = sm.Logit(table["y"], sm.add_constant(X[list(result.variable)])).fit(disp=0)
        assert_allclose(result.estimate, logistic.params.iloc[1:], rtol=1e-4)
