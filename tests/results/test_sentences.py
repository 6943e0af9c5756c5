"""Each claim in the printed sentences and the methods paragraph is true of the result."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import selective_tg as stg
from selective_tg.pivot.hybrid import Hybrid
from selective_tg.results.table import tests_of as pivots_of

pytestmark = pytest.mark.filterwarnings("ignore::selective_tg.SelectiveWarning")

N = 240
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(N, 4)), columns=list("abcd"))
ETA = X.a + 0.7 * X.b
Y = {"gaussian": ETA + rng.normal(size=N), "binomial": 1.0 * (ETA + rng.logistic(size=N) > 0)}
SETTINGS = {
    "plain": (X, {}),
    "few rows": (X[:45], {}),
    "few clusters": (X, {"clusters": np.arange(N) % 30}),
    "many clusters": (X, {"clusters": np.arange(N) // 2}),
    "weights": (X, {"weights": 1 + np.arange(N) % 3 / 2}),
    "holm": (X, {"holm": True, "confidence_level": 0.8}),
}


def strongest(X, y):
    return X.corrwith(y).abs().nlargest(2).index


def check_counts(result, rows):
    chosen, candidates = re.match(r"(\d+) of (\d+) variables", result.header[0]).groups()
    assert (int(chosen), int(candidates)) == (len(result), 4) and f"{rows} rows" in result.header[0]
    assert f"{100 * result.confidence_level:g}% of the time" in str(result)


def check_pivot(result, words):
    frame = result.to_frame()
    reach = (frame.naive_ci_high - frame.estimate) / frame.std_error
    uses_t = not np.allclose(reach, stats.norm.isf((1 - result.confidence_level) / 2))
    assert uses_t == ("own degrees of freedom" in words or "Fithian" in words)
    assert uses_t or not re.search("even with few|even when few", words)
    law = pivots_of(result).law
    assert all(isinstance(each, Hybrid) for each in getattr(law, "laws", [law])) == ("hybrid form" in words)
    assert result.close_call.any() == ("stretched" in words)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("family", Y)
@pytest.mark.parametrize(
    ("method", "pooled"), [*product(["lasso", "backward", "lar"], [False, True]), (strongest, False)]
)
def test_the_words_are_true_of_the_result(method, family, setting, pooled):
    frame, options = SETTINGS[setting]
    y = Y[family][: len(frame)]
    result = stg.analyze([frame] * 18 if pooled else frame, y, method=method, family=family, **options)
    words = f"{result} {result.describe()}"
    check_counts(result, len(frame))
    check_pivot(result, words)
    assert ("Holm" in words) == ("holm" in options) and ("weighted" in words) == ("weights" in options)
    assert ("within clusters" in words) == ("clusters" in options) and ("Rubin" in words) == pooled
    assert ("cross-validation" in words) == isinstance(result.selection, stg.LassoCVFit)
    assert ("rerunning" in words) == (method in ("backward", strongest))
    assert ("refitted" in words) != ("projected" in words)
    if "refitted" in words:
        model = getattr(sm.families, family.title())()
        columns = sm.add_constant(frame[list(result.variable)])
        refit = sm.GLM(y, columns, model, var_weights=options.get("weights")).fit(tol=1e-12)
        assert_allclose(result.estimate, refit.params[1:], rtol=1e-5)


@pytest.mark.parametrize("method", ["lasso", "lar"])
def test_an_interaction_without_its_main_effect_is_pointed_out(method):
    frame = X.assign(y=2 * X.a * X.b + np.random.default_rng(1).normal(size=N))
    options = {"method": method} | ({"rule": "strict"} if method == "lasso" else {"steps": 1})
    result = stg.analyze("y ~ a * b", frame, **options)
    assert "a:b" in result.variable and "a" not in result.variable and "a:b without a" in result.describe()
    assert ("a:b without b" in result.describe()) == ("b" not in result.variable)
    assert "a:b without a" in str(stg.infer(result.selection, sigma=1.0))
    assert " without a" not in str(stg.analyze("y ~ a * b", frame, adjust_for=["a", "b"], **options))
