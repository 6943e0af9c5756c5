"""The same regression, described in different ways, gives the same estimates and standard errors."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import root

import selective_tg as stg

pytestmark = pytest.mark.filterwarnings("ignore::selective_tg.SelectiveWarning")

N = 260
FAMILIES = ["gaussian", "binomial", "poisson", "cox"]
METHODS = ["lasso", "backward", "forward", "both", "stepwise", "lar"]
SEEDS = range(2 * len(FAMILIES) * len(METHODS))  # every pair of those twice, with the other options drawn
TERMS = {"a": "a", "log(b)": "log_b", "I(c ** 2)": "c_squared", "site": "site", "noise": "noise", "d:e": "d_times_e"}


@pytest.fixture(autouse=True)
def no_search_along_lines(monkeypatch):
    """Running a selection again along each line takes nearly all the time, and moves no estimate or standard error."""
    monkeypatch.setattr("selective_tg.methods.searched.rerun_set", lambda *_: np.array([[-np.inf, np.inf]]))


@dataclass(frozen=True)
class Case:
    raw: pd.DataFrame  # with the columns that the formula uses
    by_hand: pd.DataFrame  # with its terms
    response: list
    options: dict

    def analyze(self, frame, **more):
        response = tuple(self.response) if len(self.response) > 1 else self.response[0]
        return stg.analyze(frame, response, **self.options | more)


def draw_response(rng, family, eta):
    if family == "cox":
        time, censored = rng.exponential(np.exp(-eta)), rng.exponential(4, N)
        return {"time": np.ceil(1000 * np.minimum(time, censored)), "event": 1 * (time < censored)}
    if family == "binomial":
        return {"y": 1 * (eta + rng.logistic(size=N) > 0)}
    return {"y": rng.poisson(np.exp(eta / 2)) if family == "poisson" else (eta + rng.normal(size=N)).round(3)}


@cache
def case(seed):
    rng = np.random.default_rng(seed)
    family, method = FAMILIES[seed % 4], METHODS[seed // 4 % 6]
    raw = pd.DataFrame({name: rng.integers(-100, 100, N) for name in "cde"})  # their products overflow a byte
    raw = raw.assign(a=rng.integers(-16, 17, N) / 8, b=rng.integers(1, 100, N), noise=rng.integers(0, 64, N) / 4)
    raw["site"] = rng.choice(["east", "north", "west"], N)
    eta = 0.7 * raw.a + 0.6 * np.log(raw.b) - (raw.c / 80) ** 2 + raw.d * raw.e / 6000 + (raw.site == "west") - 2
    response = draw_response(rng, family, eta.to_numpy())
    roles = {
        "weights": rng.integers(2, 12, N) / 4,
        "offset": rng.integers(-4, 5, N) / 16,
        "clusters": np.char.add("ward ", rng.integers(0, 50, N).astype(str)),
        "strata": rng.integers(0, 3, N),
    }
    roles = {role: values for role, values in roles.items() if rng.random() < 0.5}
    if family != "cox":
        roles.pop("strata", None)
    raw = raw.assign(**response, **roles)
    options = {"family": family, "method": method, **{role: role for role in roles}}
    if rng.random() < 0.3:
        options["adjust_for"] = ["noise"]
    if rng.random() < 0.6:
        imputes = "clusters" not in roles and rng.random() < 0.3
        options["missing"] = "impute" if imputes else "drop"
        # A gap inside a term is filled through the formula, which columns made by hand know nothing of.
        for name in ["a", "site"] if imputes else ["a", "b", "site", *response, *roles.keys() - {"weights"}]:
            raw[name] = raw[name].mask(np.random.default_rng([seed, *name.encode()]).random(N) < 0.03)
    made = {"log_b": np.log(raw.b), "c_squared": raw.c**2, "d_times_e": raw.d * raw.e}
    by_hand = raw.assign(**made)[[*TERMS.values(), *response, *roles]]
    return Case(raw, by_hand, list(response), options)


def numbers(result, names=TERMS):
    table = result.to_frame().replace({"variable": names}).set_index("variable").sort_index()
    return table[["estimate", "std_error"]]


@cache
def expected(seed):
    found = numbers(case(seed).analyze(case(seed).by_hand))
    assert len(found) >= 2
    return found


def assert_agree(result, wanted, rtol=1e-6):
    pd.testing.assert_frame_equal(numbers(result), wanted, rtol=rtol, atol=0)


def formula_of(given):
    left = "Surv(time, event)" if given.options["family"] == "cox" else "y"
    return f"{left} ~ {' + '.join(TERMS)}"


def narrowed(frame):
    """The same values in the smallest types that hold them."""
    floats = frame.select_dtypes("float")
    exact = [name for name in floats if floats[name].astype("float32").astype(float).equals(floats[name])]
    whole = {name: pd.to_numeric(frame[name], downcast="integer") for name in frame.select_dtypes("integer")}
    return frame.assign(**whole).astype(dict.fromkeys(exact, "float32") | {"site": "category"})


def test_the_cases_hold_every_option_in_every_family():
    seen = {(case(seed).options["family"], name) for seed in SEEDS for name in case(seed).options}
    wanted = {(family, name) for family in FAMILIES for name in ("weights", "offset", "clusters", "missing")}
    assert wanted | {("cox", "strata")} <= seen
    assert any(case(seed).options.get("missing") == "impute" for seed in SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_formula_equals_its_columns_made_by_hand(seed):
    given = case(seed)
    frame = narrowed(given.raw) if seed % 3 else given.raw
    assert_agree(stg.analyze(formula_of(given), frame, **given.options), expected(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_frame_equals_its_file(seed, tmp_path):
    given = case(seed)
    path = tmp_path / "table"
    if seed % 3 == 0:
        given.by_hand.to_csv(path, index=False)
    elif seed % 3 == 1:
        given.by_hand.to_parquet(path)
    else:
        given.by_hand.to_stata(path, write_index=False)
    assert_agree(given.analyze(stg.read_table(path)), expected(seed))


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if case(seed).options.get("missing") != "impute"])
def test_frequencies_equal_expanded_rows(seed):
    given = case(seed)
    counts = np.random.default_rng(seed).integers(0, 4, N)
    expanded = given.by_hand.loc[given.by_hand.index.repeat(counts)]
    result = given.analyze(given.by_hand.assign(counts=counts), frequencies="counts")
    assert_agree(result, numbers(given.analyze(expanded)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_types_and_order_of_columns_do_not_matter(seed):
    given = case(seed)
    frame = given.by_hand
    if given.options.get("missing") != "impute":  # there the order decides which random number fills which gap
        frame = frame.sample(frac=1, axis=1, random_state=seed)
    retyped = [narrowed, pd.DataFrame.convert_dtypes, pl.from_pandas][seed % 3]
    assert_agree(given.analyze(retyped(frame)), expected(seed))


def has_own_fit(seed):
    """Pooled estimates and the sizes of groups are no one fit's coefficients."""
    return case(seed).options.get("missing") != "impute" and case(seed).options["method"] != "stepwise"


@pytest.mark.parametrize("seed", list(filter(has_own_fit, SEEDS)))
def test_they_are_the_estimates_of_an_independent_fit(seed):
    given = case(seed)
    rows = given.by_hand.dropna()
    columns = rows.assign(**{f"site[{level}]": 1.0 * (rows.site == level) for level in ("north", "west")})
    wanted = expected(seed).estimate
    X = columns[[*wanted.index, *given.options.get("adjust_for", [])]].astype(float)
    fit = independent_fit(given.options["family"], X / X.std(), rows)
    assert_allclose((fit / X.std())[wanted.index], wanted, rtol=1e-5)


def independent_fit(family, X, rows):
    weights = rows.get("weights", pd.Series(1.0, rows.index))
    if family != "cox":
        model = getattr(sm.families, family.title())()
        fit = sm.GLM(rows.y, sm.add_constant(X), model, offset=rows.get("offset"), var_weights=weights).fit(tol=1e-12)
        return fit.params[X.columns]
    return pd.Series(maximum_of_efron(X.to_numpy(), rows, weights.to_numpy()), X.columns)


def maximum_of_efron(X, rows, weights):
    """Cox's weighted partial likelihood with Efron's rule for ties, written out and maximised by scipy."""
    time, event = rows.time.to_numpy(), rows.event.to_numpy() == 1
    strata, offset = (np.asarray(rows.get(name, 0 * time)) for name in ("strata", "offset"))
    together = strata[event, None] == strata
    at_risk = together & (time[event, None] <= time)
    tied = together & (time[event, None] == time) & event
    gone = np.tril(tied[:, event], -1).sum(axis=1) / tied.sum(axis=1)
    shares = at_risk - gone[:, None] * tied
    mean_weight = tied @ weights / tied.sum(axis=1)

    def score(coef):
        risks = shares * (weights * np.exp(X @ coef + offset))
        return weights[event] @ X[event] - mean_weight @ (risks @ X / risks.sum(axis=1)[:, None])

    return root(score, np.zeros(X.shape[1]), tol=1e-12).x
