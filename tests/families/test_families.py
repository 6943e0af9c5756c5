"""Logistic, Poisson and Cox fits against R, statsmodels and their own definitions."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit
from statsmodels.duration.hazard_regression import PHReg
from support import assert_same
from support.families import GLMS, draw, every_family, full_models, in_column_order
from support.project import REFERENCE

import selective_tg as stg
from selective_tg.families.cox import Cox
from selective_tg.preparation.pipeline import prepare_problem


def take(y, rows):
    return tuple(half[rows] for half in y) if isinstance(y, tuple) else y[rows]


def efron(time, event, weights, eta):
    """The weighted log partial likelihood, one risk set at a time. It takes complex numbers, for derivatives."""
    risk, total = weights * np.exp(eta), 0
    for t in np.unique(time[event]):
        tied = (time == t) & event
        left = risk[time >= t].sum() - np.arange(tied.sum()) / tied.sum() * risk[tied].sum()
        total += weights[tied] @ eta[tied] - weights[tied].mean() * np.log(left).sum()
    return total


def score(family, X, y, weights, eta):
    if family == "cox":
        return np.array([efron(*y, weights, eta + 1e-30j * x).imag * 1e30 for x in X.T])
    return X.T @ (weights * (y - (expit(eta) if family == "binomial" else np.exp(eta))))


@every_family
def test_the_lasso_agrees_with_glmnet_and_its_inference_with_r(family):
    case, data = json.loads((REFERENCE / "families.json").read_text())[family], pd.read_csv(REFERENCE / "families.csv")
    y = {"binomial": data["case"], "poisson": data["count"], "cox": data[["time", "event"]]}[family]
    fit = stg.lasso_at(data.filter(regex=r"^x\d"), y, case["penalty"], family=family)
    assert_allclose(fit.coef(), case["coef"], rtol=1e-5, atol=1e-7)
    if "intercept" in case:
        assert_allclose(fit.intercept(), case["intercept"], rtol=1e-5)
    if "final" in case:
        found, expected = stg.infer(fit).to_frame(), pd.DataFrame(case["final"]).set_index("variable")
        assert list(found.variable) == list(expected.index)
        assert_allclose(found[expected.columns], expected, rtol=1e-5)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("family", GLMS)
def test_without_a_penalty_a_glm_is_that_of_statsmodels(family, intercept):
    X, y, weights, offset = draw(family)
    columns = sm.add_constant(X, prepend=False) if intercept else X
    expected = sm.GLM(y, columns, GLMS[family], offset=offset, var_weights=weights).fit(tol=1e-13)
    for fit in full_models(X, y, family, weights=weights, offset=offset, intercept=intercept, adjust_for=[4]):
        assert_allclose(fit.coef(), expected.params[:5], rtol=1e-7)
        found = in_column_order(fit)
        assert_allclose([found.estimate, found.std_error], [expected.params[:4], expected.bse[:4]], rtol=1e-6)
        assert_allclose(fit.predict(X, offset=offset), expected.fittedvalues, rtol=1e-7)


def test_without_a_penalty_cox_is_that_of_statsmodels_with_ties():
    X, (time, event), _, offset = draw("cox")
    expected = PHReg(time, X, event, offset=offset, ties="efron").fit()
    for fit in full_models(X, (time, event), "cox", offset=offset, adjust_for=[4]):
        found = in_column_order(fit)
        assert_allclose([found.estimate, found.std_error], [expected.params[:4], expected.bse[:4]], rtol=1e-6)
        assert_allclose(fit.predict(X, offset=0), np.exp((X - X.mean(axis=0)) @ expected.params), rtol=1e-6)


def test_weighted_cox_rows_give_the_derivatives_of_efrons_likelihood():
    X, y, weights, eta = draw("cox", n=60, d=3)
    cox = Cox(*y, weights)
    near = cox.quadratic(X, eta)
    changes = [score("cox", X, y, weights, eta - 1e-5 * x) - score("cox", X, y, weights, eta + 1e-5 * x) for x in X.T]
    assert_allclose(cox.loss(eta), -efron(*y, weights, eta))
    assert_allclose(near.rows.T @ near.residual, score("cox", X, y, weights, eta))
    assert_allclose(near.rows.T @ near.rows, np.array(changes) / 2e-5, rtol=1e-6)
    assert_allclose(cox.influence(X, eta).sum(axis=0), score("cox", X, y, weights, eta))


@pytest.mark.parametrize("tied", [False, True])
def test_a_score_residual_is_the_effect_of_the_subjects_weight(tied):
    X, (time, event), weights, eta = draw("cox", n=25, d=3)
    y = (time if tied else time + np.arange(25) / 100, event)
    # Efron's rule shares the weight of tied events, so only a whole block's effect is defined.
    blocks = np.unique(np.column_stack(y), axis=0, return_inverse=True)[1].ravel()
    found = Cox(*y, weights).influence(X, eta)
    for block in np.unique(blocks):
        up, down = (score("cox", X, y, weights * (1 + h * (blocks == block)), eta) for h in (1e-5, -1e-5))
        assert_allclose(found[blocks == block].sum(axis=0), (up - down) / 2e-5, atol=1e-7)


@every_family
@pytest.mark.parametrize("shape", [(200, 6), (40, 90)])
@pytest.mark.parametrize("penalty_options", [False, True])
def test_the_score_balances_the_penalty(family, shape, penalty_options):
    X, y, weights, offset = draw(family, *shape)
    factors, l1_ratio, options = np.ones(shape[1]), 1.0, {}
    if penalty_options:
        factors[:4], l1_ratio = [2, 0, 0.5, 1], 0.6
        options = {"l1_ratio": l1_ratio, "penalty_factor": factors, "positive": True}
    fit = stg.lasso_at(
        X, y, 0.4, family=family, weights=weights, offset=offset, adjust_for=[5], normalize=True, **options
    )
    b, always = fit.coef(), sm.add_constant(X[:, 5])
    lengths = np.sqrt([sm.WLS(x, always, weights).fit().ssr for x in X.T])
    factors[5] = 0
    eta = X @ b + fit.intercept() + offset
    pull = score(family, X, y, weights, eta) - 0.4 * (1 - l1_ratio) * factors * lengths**2 * b
    bound = 0.4 * l1_ratio * factors * lengths
    assert np.count_nonzero(b) > 2
    assert_allclose(pull[b != 0], (bound * np.sign(b))[b != 0], atol=1e-9)
    assert_allclose(score(family, np.ones((len(X), 1)), y, weights, eta), 0, atol=1e-9)
    assert ((pull if penalty_options else abs(pull)) < bound)[b == 0].all()
    assert not penalty_options or (b[factors > 0] >= 0).all()


@every_family
def test_row_order_and_the_units_of_columns_do_not_matter(family):
    X, y, weights, _ = draw(family)
    order, units = np.random.default_rng(1).permutation(len(X)), np.array([1e-6, 1, 1e5, 3, 1])
    for select in (lambda *data, **o: stg.lasso_at(*data, 0.5, normalize=True, **o), stg.lasso):
        one = stg.infer(select(X, y, family=family, weights=weights), condition="model")
        moved = select((X[order] + 1e4) * units, take(y, order), family=family, weights=weights[order])
        assert_same(stg.infer(moved, condition="model"), one, rtol=1e-5, columns=["p_value", "p_two_sided"])


@pytest.mark.parametrize("family", GLMS)
def test_a_whole_weight_counts_as_copies(family):
    X, y, _, _ = draw(family)
    counts = np.arange(len(X)) % 3
    rows = np.repeat(np.arange(len(X)), counts)
    weighted = stg.lasso_at(X, y, 0.03, scale="mean", family=family, weights=counts)
    assert_same(stg.infer(weighted), stg.infer(stg.lasso_at(X[rows], y[rows], 0.03, scale="mean", family=family)))


def test_shares_of_trials_equal_the_trials_themselves():
    X, _, _, _ = draw("binomial", n=40)
    trials = np.random.default_rng(0).random((40, 8)) < expit(X[:, :1] / 2)
    grouped = stg.lar(X, trials.mean(axis=1), steps=3, family="binomial", weights=np.full(40, 8))
    single = stg.lar(X.repeat(8, axis=0), trials.ravel(), steps=3, family="binomial")
    assert_same(stg.infer(grouped), stg.infer(single), rtol=1e-6)


@pytest.mark.parametrize(
    ("code", "event"),
    [
        (lambda y: y == 1, "1"),
        (lambda y: 2 * y - 1, "1"),
        (lambda y: y + 1, "2"),
        (lambda y: np.where(y, "yes", "no"), "yes"),
        (lambda y: pd.Categorical(np.where(y, "dead", "living"), ["living", "dead"]), "dead"),
    ],
)
def test_any_two_values_make_a_binary_response(code, event):
    X, y, _, _ = draw("binomial")
    result = stg.infer(stg.lasso_at(X, code(y), 5.0, family="binomial"))
    assert_same(result, stg.infer(stg.lasso_at(X, y, 5.0, family="binomial")))
    assert f"the event is y = {event} ({y.sum():.0f} rows)" in repr(result)
    assert "asymptotic" in repr(result)


def test_every_way_to_give_a_survival_response():
    X, (time, event), weights, offset = draw("cox")
    expected = stg.lasso_at(X[1:], (time[1:], event[1:]), 5.0, family="cox", weights=weights[1:], offset=offset[1:])
    time[0] = np.nan
    frame = pd.DataFrame(X, columns=list("abcde")).assign(w=weights, o=offset)
    whole = frame.assign(t=time, dead=event)
    for table, y in [
        (whole, ("t", "dead")),
        (whole, ["t", "dead"]),
        (frame, whole[["t", "dead"]]),
        (frame, np.column_stack([time, event])),
        (frame, list(zip(time, event, strict=True))),
    ]:
        fit = pickle.loads(
            pickle.dumps(stg.lasso_at(table, y, 5.0, family="cox", weights="w", offset="o", missing="drop"))
        )
        assert_allclose(fit.coef(), expected.coef())
        assert_allclose(fit.predict(frame), expected.predict(X, offset=offset))


def test_a_gaussian_offset_is_subtracted_from_y():
    X, y, weights, offset = draw("poisson")
    for select in (lambda *data, **o: stg.lasso_at(*data, 30.0, **o), stg.lar):
        fit, expected = select(X, y, offset=offset, weights=weights), select(X, y - offset, weights=weights)
        assert_same(stg.infer(fit, sigma=1), stg.infer(expected, sigma=1))
        assert_allclose(fit.predict(X, offset=offset), expected.predict(X) + offset)
        with pytest.raises(ValueError, match="fitted with an offset"):
            fit.predict(X)
        with pytest.raises(ValueError, match="offset has 3"):
            fit.predict(X, offset=offset[:3])
        with pytest.raises(ValueError, match="fitted without one"):
            expected.predict(X, offset=offset)


@every_family
def test_separation_is_named_and_a_penalty_gets_round_it(family):
    X, y, _, _ = draw(family)
    quiet = (y[1] if family == "cox" else y) == 0
    frame = pd.DataFrame(X).assign(rare=quiet & (quiet.cumsum() <= 8))
    with pytest.raises(ValueError, match=r"separation: the values of 'rare' .* use lasso_cv with refit=True"):
        stg.lar(frame, y, family=family)
    for unpenalised in ({"adjust_for": "rare"}, {"penalty_factor": {"rare": 0}}):
        with pytest.raises(ValueError, match=r"separation: the values of 'rare' .* penalise"):
            stg.lasso_at(frame, y, 1.0, family=family, **unpenalised)
    assert -10 < stg.lasso_at(frame, y, 0.1, family=family).coef()["rare"] < 0


def test_complete_separation():
    X, _, _, _ = draw("binomial")
    with pytest.raises(ValueError, match="separation"):
        stg.lar(X, X[:, 0] > X[:, 1], family="binomial")
    with pytest.raises(ValueError, match="separation"):
        stg.lar(X, (np.exp(-X[:, 0]), np.ones(len(X))), family="cox")


@every_family
def test_an_outlier_is_not_mistaken_for_separation(family):
    X, y, _, _ = draw(family)
    quiet = np.flatnonzero((y[1] if family == "cox" else y) == 0)[0]
    X[quiet, 0] = -1e4
    path = stg.lar(X, y, family=family)
    assert_allclose(score(family, X, y, np.ones(len(X)), X @ path.coef() + path.intercept()), 0, atol=1e-7)


@every_family
def test_an_event_that_the_fit_calls_impossible(family):
    X, y, _, offset = draw(family)
    offset[np.flatnonzero(y[1] if family == "cox" else y)[0]] = -80
    fit = stg.lasso_at(X, y, 5.0, family=family, offset=offset)
    b = fit.coef()
    found = score(family, X, y, np.ones(len(X)), X @ b + fit.intercept() + offset)
    assert_allclose(found[b != 0], 5 * fit.signs, rtol=1e-6)


def test_large_counts_far_from_the_start():
    X, _, _, _ = draw("poisson")
    X[:, 4] = 1
    y = np.random.default_rng(0).poisson(np.exp(14 + X[:, 0]))
    expected = sm.GLM(y, X, GLMS["poisson"]).fit()
    assert_allclose(stg.lar(X, y, family="poisson", intercept=False).coef(), expected.params, atol=1e-9)


def test_columns_that_carry_nothing_are_set_aside():
    X, (time, event), _, _ = draw("cox")
    time[:5], event[:5] = 0, False
    padded = np.column_stack([X, np.arange(len(X)) < 3, np.ones(len(X)), 2 * X[:, 0]])
    with pytest.warns(stg.SelectiveWarning) as caught:
        path = stg.lar(padded, (time, event), family="cox")
    assert ["5 (no information" in str(warning.message) for warning in caught] == [False, True]
    assert_same(stg.infer(path), stg.infer(stg.lar(X, (time, event), family="cox")))


@pytest.mark.parametrize("seed", range(20))
def test_rows_in_no_risk_set_are_never_taken_for_separated_ones(seed):
    """Their column's score is rounding error, whose size depends on the data's last bits and on the processor."""
    X, (time, event), _, _ = draw("cox", seed=seed)
    time[:5], event[:5] = 0, False
    problem = prepare_problem(np.column_stack([X, np.arange(len(X)) < 3]), (time, event), family="cox")
    fit = problem.fit(np.arange(6))
    assert not fit.separated.any()
    assert_allclose(problem.full_fit().coef[:5], PHReg(time, X, event, ties="efron").fit().params, rtol=1e-5)


def test_too_few_events():
    X, _, _, _ = draw("binomial", d=10)
    with pytest.raises(ValueError, match=r"too few events: .* 12, for 10 columns.* use lasso_cv with refit=True"):
        stg.lar(X, np.arange(200) < 12, family="binomial")
    with pytest.warns(stg.SelectiveWarning, match="too few events: .* 40, for 10 columns"):
        stg.lar(X, (np.arange(200.0), np.arange(200) % 5 == 0), family="cox")
    with pytest.raises(ValueError, match=r"needs more rows .* use lasso_cv with refit=True"):
        stg.lar(X[:9], 100 + np.arange(9), family="poisson")


def test_only_overdispersed_counts_point_to_cov_type():
    X, y, _, offset = draw("poisson")
    wild = np.random.default_rng(1).negative_binomial(1, 1 / (1 + 4 * np.exp(X[:, 0] / 4)))
    for select in (lambda *data, **o: stg.lasso_at(*data, 10.0, **o), stg.lar):
        assert "cov_type" in repr(stg.infer(select(X, wild, family="poisson")))
        assert "cov_type" not in repr(stg.infer(select(X, y, family="poisson", offset=offset)))


UP = np.arange(200.0)


@pytest.mark.parametrize(
    ("family", "y", "options", "message"),
    [
        ("logit", UP % 2, {}, "family must be one of"),
        ("binomial", UP % 3, {}, "needs 0 and 1"),
        ("binomial", UP / 200, {}, "number of trials as weights"),
        ("binomial", UP * 0, {}, "needs both outcomes"),
        ("binomial", np.array(list("abcd") * 50), {}, "two labels"),
        ("poisson", UP - 2, {}, "negative in 2 rows"),
        ("poisson", UP * 0, {}, "0 in every row"),
        ("poisson", UP * 0 + 3, {}, "3 in every row"),
        ("cox", (UP, np.where(UP % 2, "dead", "alive")), {}, "event holds labels"),
        ("gaussian", ("days", "died"), {}, 'pass family="cox"'),
        ("poisson", UP, {"offset": np.where(UP, 0, -np.inf)}, "infinite values in offset"),
        ("cox", (UP, UP % 2), {"offset": -10 * UP}, "log scale"),
        ("poisson", UP, {"offset": 10 * UP, "intercept": False}, "log scale"),
        ("cox", UP, {}, r"needs y=\(time, event\)"),
        ("cox", None, {}, r"needs y=\(time, event\)"),
        ("cox", (UP % 2, UP), {}, "put the time first"),
        ("cox", (UP - 1, UP % 2), {}, "time is negative"),
        ("cox", (UP, UP * 0), {}, "every time is censored"),
        ("cox", (UP, UP == 199), {}, "nobody outlasts"),
        ("cox", (UP, UP % 2), {"intercept": False}, "intercept has no meaning"),
    ],
)
def test_bad_responses(family, y, options, message):
    X = draw("poisson")[0]
    with pytest.raises((ValueError, TypeError), match=message):
        stg.lasso_at(X, y, 1.0, family=family, **options)
    with pytest.raises((ValueError, TypeError), match=message):
        stg.forward_stepwise(X, y, family=family, **options)


def test_what_has_no_meaning_is_refused():
    X, y, _, offset = draw("poisson")
    path, master = stg.lar(X, y, steps=2, family="poisson", offset=offset), stg.MasterStatistic.from_data(X, y)
    for options in ({"sigma": 1.0}, {"pivot": "t"}, {"pivot": "bootstrap"}, {"contrasts": UP}):
        with pytest.raises(ValueError, match="family"):
            stg.infer(path, **options)
    with pytest.raises(ValueError, match="not linear in y"):
        path.cone()
    for options in ({"family": "poisson"}, {"offset": offset}):
        with pytest.raises(ValueError, match="needs the rows"):
            stg.lar(master, **options)
    with pytest.warns(stg.SelectiveWarning, match="not a whole number"):
        stg.lar(X, y / 3, family="poisson")


@every_family
def test_the_rows_of_a_fold_carry_an_honest_share_of_the_score(family):
    """At the truth, a fold's score has its own information as variance, and is uncorrelated with the rest's."""
    rng, scores = np.random.default_rng(0), []
    for _ in range(400):
        x = rng.normal(size=(120, 1))
        eta = 0.5 * x[:, 0]
        y = {
            "binomial": rng.random(120) < expit(eta),
            "poisson": rng.poisson(np.exp(eta)),
            "cox": (np.ceil(15 * rng.exponential(np.exp(-eta))), rng.random(120) < 0.7),
        }[family]
        design = prepare_problem(x, y, family=family).design()
        X, z = design.X_rows, design.y_rows
        folds = [(X[rows, 0], z[rows]) for rows in (slice(40), slice(40, None))]
        scores.append([x @ (z - 0.5 * x) / np.linalg.norm(x) for x, z in folds])
    moments = np.array(scores).T @ scores / 400
    assert_allclose(np.diag(moments), 1, atol=3.5 * (2 / 400) ** 0.5)
    assert abs(moments[0, 1]) < 3.5 / 400**0.5


def test_the_header_gives_only_the_scales_that_apply():
    X, y, weights, _ = draw("binomial")
    options = {"family": "binomial", "weights": weights}
    assert "= 0.02 (glmnet's lambda)" in repr(
        stg.lasso_at(X, y, 0.02 * weights.sum() ** 0.5, normalize=True, **options)
    )
    for other in ({}, {"normalize": True, "l1_ratio": 0.5}, {"normalize": True, "adjust_for": [0]}):
        assert "glmnet" not in repr(stg.lasso_at(X, y, 0.3, **other, **options))
    estimates = stg.MasterStatistic.from_estimates([0.5, 3.0], np.eye(2))
    assert "mean" not in repr(stg.lasso_at(estimates, penalty=1.0))
    with pytest.raises(ValueError, match="needs the number of rows"):
        stg.lasso_at(estimates, penalty=1.0, scale="mean")


def test_the_caution_measures_a_second_newton_step():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 2))
    y = 1.0 * (rng.random(400) < expit(X @ [3, -2]))
    fit = stg.lasso_at(X, y, 20.0, family="binomial")
    model, b = sm.Logit(y, sm.add_constant(X)), np.append(fit.intercept(), fit.coef())
    b -= np.linalg.solve(model.hessian(b), model.score(b))
    result = stg.infer(fit)
    assert_allclose(result.estimate, b[1:], rtol=1e-6)
    distance = (abs(np.linalg.solve(model.hessian(b), model.score(b))[1:]) / result.std_error).max()
    assert f"would move an estimate by {distance:.2g} standard errors" in repr(result)
    assert "caution" not in repr(stg.lasso_at(X, y, 0.5, family="binomial"))
