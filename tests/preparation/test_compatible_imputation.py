"""Imputation gives back the complete table's estimates, whatever is in the analysis."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import selective_tg as stg
from selective_tg.preparation.pipeline import DataOptions, prepare_tables

N = 3000


def table(family, strata=1, weighted=False):
    rng = np.random.default_rng(0)
    centre = rng.integers(strata, size=N)
    within = rng.normal(size=N)
    frame = pd.DataFrame({"a": within + 3 * (centre % 2), "b": rng.normal(size=N)})
    eta = within + 0.5 * frame.b
    if family == "cox":
        frame = frame.assign(y=rng.exponential(np.exp(-eta)), event=1, centre=centre)
    elif family == "poisson":
        frame["y"] = rng.poisson(np.exp(1 + eta))
    elif weighted:
        frame["w"] = rng.choice([1.0, 25.0], N)
        frame["y"] = eta + 2 * rng.normal(size=N) / np.sqrt(frame.w)
    return frame, frame.assign(a=frame.a.mask(rng.random(N) < 0.3))


@pytest.mark.parametrize(
    ("family", "design", "options"),
    [
        ("poisson", {}, {}),
        ("cox", {}, {"strata": "centre"}),
        ("cox", {"strata": 2}, {"strata": "centre"}),
        ("cox", {"strata": 150}, {"strata": "centre"}),
        ("gaussian", {"weighted": True}, {"weights": "w"}),
    ],
)
def test_the_slope_is_that_of_the_complete_table(family, design, options):
    """The two differ by about 0.01 by chance. A joint normal model is 0.09 or more out."""
    complete, gappy = table(family, **design)
    X = complete[["a", "b"]]
    if family == "cox":
        wanted = sm.PHReg(complete.y, X, strata=complete.centre).fit().params[0]
    else:
        model = getattr(sm.families, family.title())()
        wanted = sm.GLM(complete.y, sm.add_constant(X), model, var_weights=complete.get("w")).fit().params["a"]
    y = ("y", "event") if family == "cox" else "y"
    prepared = prepare_tables(gappy, y, DataOptions(family=family, missing="impute", imputes=True, **options))
    slopes = [next(prepared.completed).fit([0, 1]).coef[0] for _ in range(8)]
    assert_allclose(np.mean(slopes), wanted, atol=0.045)


def test_an_array_with_a_family():
    complete, gappy = (frame[:400] for frame in table("poisson"))
    result = stg.analyze(gappy[["a", "b"]].to_numpy(), gappy.y.to_numpy(), family="poisson", missing="impute")
    wanted = smf.poisson("y ~ a + b", complete).fit(disp=0).params[result.variable[0] + 1 :].iloc[0]
    assert abs(result.estimate[0] - wanted) < 3 * result.std_error[0]
    assert "Bartlett, J. W." in result.describe() and "joint normal" not in result.describe()
