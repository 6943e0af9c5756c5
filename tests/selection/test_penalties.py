"""The elastic net, penalty factors and positive coefficients: the fits, and the limits of their selection events."""

import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from scipy.stats import kstest
from sklearn.linear_model import ElasticNet
from support import assert_same, prepared, problem

import selective_tg as stg

CONDITIONS = ["path", "classic", "signs", "model"]


def factors(d):
    """Unequal factors, with columns 1 and 4 unpenalised. Column 7 has factor 1, so it can be adjusted for."""
    values = np.random.default_rng(d).uniform(0.4, 2.5, d)
    values[[1, 4, 7]] = 0, 0, 1
    return values


def penalty_options(d, ridge, factor, positive):
    return {"l1_ratio": 0.6 if ridge else 1.0, "penalty_factor": factors(d) if factor else None, "positive": positive}


every_penalty = pytest.mark.parametrize(
    ("ridge", "factor", "positive"), list(itertools.product([False, True], repeat=3))[1:]
)


@pytest.mark.parametrize("shape", [(40, 10), (15, 60)])
@pytest.mark.parametrize("l1_ratio", [0.05, 0.5, 1 - 1e-6, 1])
@pytest.mark.parametrize("positive", [False, True])
def test_fits_are_scikit_learns(shape, l1_ratio, positive):
    for seed, alpha in enumerate([0.03, 0.1, 0.5]):
        X, y = problem(seed, *shape)
        fit = stg.lasso_at(X, y, alpha * len(y), l1_ratio=l1_ratio, positive=positive)
        theirs = ElasticNet(alpha, l1_ratio=l1_ratio, positive=positive, tol=1e-13, max_iter=10**6).fit(X, y)
        assert fit.variables == list(theirs.coef_.nonzero()[0])
        assert_allclose([*fit.coef(), fit.intercept()], [*theirs.coef_, theirs.intercept_], atol=1e-7)


@every_penalty
@pytest.mark.parametrize("normalize", [False, True])
def test_fits_meet_the_optimality_conditions(ridge, factor, positive, normalize):
    for seed, penalty in itertools.product(range(6), [0.01, 0.3, 3.0]):
        X, y = problem(seed, *((25, 9) if seed % 2 else (12, 40)), shared=2)
        options = penalty_options(X.shape[1], ridge, factor, positive)
        fit, share = stg.lasso_at(X, y, penalty, normalize=normalize, **options), options["l1_ratio"]
        b = fit.coef() * (np.linalg.norm(prepared(X, normalize=False), axis=0) if normalize else 1)
        cost = penalty * (factors(len(b)) if factor else np.ones(len(b)))
        gradient = prepared(X, normalize=normalize).T @ (y - fit.predict(X)) - cost * (1 - share) * b
        assert_allclose(gradient[b != 0], (cost * share * np.sign(b))[b != 0], atol=1e-8)
        assert ((gradient if positive else abs(gradient)) <= cost * share + 1e-8)[b == 0].all()
        assert b[cost == 0].all()
        assert not positive or (b[cost > 0] >= 0).all()


def test_a_positive_path_ends_at_nonnegative_least_squares():
    for seed in range(8):
        X, y = problem(seed, shared=2)
        assert_allclose(stg.lasso(X, y, positive=True).coef(), nnls(prepared(X, normalize=False), y)[0], atol=1e-9)


def test_an_unpenalised_column_acts_on_the_others_as_adjust_for_does():
    X, y = problem(1)
    free, adjusted = (
        stg.lasso(X, y, normalize=False, steps=4, **options)
        for options in ({"penalty_factor": {1: 0, 4: 0}}, {"adjust_for": [1, 4]})
    )
    assert free.active(0) == [1, 4]
    assert_allclose([free.coef(k) for k in range(5)], [adjusted.coef(k) for k in range(5)], atol=1e-10)
    for condition in CONDITIONS:
        assert_same(*(stg.infer(path, sigma=1, condition=condition) for path in (free, adjusted)))
    assert_allclose(*(stg.infer(path, sigma=1, step="aic").p_value[-1] for path in (free, adjusted)))


class Data:
    """A problem in one of the forms that a selection takes, with its lines worked out from the definitions."""

    def __init__(self, form, seed=0):
        self.X, self.y = problem(seed, *((16, 20) if form == "wide" else (25, 8)))
        self.form, self.adjusted = form, [7] if form in ("adjusted", "master") else []
        self.weights = np.random.default_rng(seed).uniform(0.3, 3, len(self.y)) ** (form == "weighted")

    def select(self, method, y, **options):
        data = (stg.MasterStatistic.from_data(self.X, y),) if self.form == "master" else (self.X, y)
        weights = self.weights if self.form == "weighted" else None
        return method(*data, weights=weights, adjust_for=self.adjusted or None, **options)

    def contrasts(self, model):
        """A row for each variable of `model`."""
        root = np.sqrt(self.weights)
        columns = np.column_stack([self.X[:, [*model, *self.adjusted]], np.ones(len(root))])
        return (np.linalg.pinv(columns * root[:, None]) * root)[: len(model)]

    def assert_changes_at_limits(self, result, row, v, outcome):
        """`outcome` is what it was just inside each end of the row's set, and something else just outside."""
        sd, observed = np.sqrt(v @ (v / self.weights)), outcome(self.y)
        assert_allclose([result.estimate[row], result.std_error[row]], [v @ self.y, sd])

        def at(t):
            return outcome(self.y + (t - v @ self.y) * v / self.weights / sd**2)

        for low, high in result.truncation[row]:
            for end, inward in ((low, 1), (high, -1)):
                if np.isinf(end):
                    assert at(-inward * (100 * sd + 2 * min(abs(low), abs(high), 1e3 * sd))) == observed
                else:
                    nudge = inward * 1e-5 * min(sd + abs(end), high - low)  # rounding grows with the size of y
                    assert at(end + nudge) == observed != at(end - nudge)


every_form = pytest.mark.parametrize("form", ["tall", "wide", "weighted", "adjusted", "master"])


@every_penalty
@every_form
def test_the_fit_changes_exactly_at_each_limit(ridge, factor, positive, form):
    data = Data(form, seed=ridge + 2 * factor + 4 * positive)
    d = data.X.shape[1]
    options = {"penalty": 6.0 if form == "wide" else 3.0, **penalty_options(d, ridge, factor, positive)}
    fit, penalised = data.select(stg.lasso_at, data.y, **options), factors(d) > 0 if factor else np.ones(d, bool)
    assert fit.variables

    def signs(y):
        return np.sign(np.delete(data.select(stg.lasso_at, y, **options).coef() * penalised, data.adjusted))

    outcomes = {"path": lambda y: list(signs(y)), "model": lambda y: list(signs(y) != 0)}
    for condition, outcome in outcomes.items():
        result = stg.infer(fit, sigma=1, condition=condition)
        for row, v in list(enumerate(data.contrasts(fit.variables)))[:3]:
            data.assert_changes_at_limits(result, row, v, outcome)
    if form != "wide":
        result, full = stg.infer(fit, sigma=1, target="full"), data.contrasts(range(d - len(data.adjusted)))
        for row, j in enumerate(fit.variables[:3]):
            data.assert_changes_at_limits(result, row, full[j], lambda y, j=j: signs(y)[j] != 0)


def path_facts(data, y, options, step, condition, target):
    """What `condition` holds fixed along `step` moves of the lasso."""
    path = data.select(stg.lasso, y, steps=step, **options)
    if len(path) < step:
        return None
    if condition == "model":
        return [set(path.active()), path.variables[-1] if target == "entry" else None]
    facts, free = [*path.variables, *path.signs], len(path.active(0))
    for k in range(1, step + 1):
        active = path.active(k)
        if condition == "signs":
            facts += list(np.sign(data.contrasts(active) @ y)[free:])
        if condition != "path" and k < step:
            rivals = [j for j in path.trace.stages[k].weights.any(axis=0).nonzero()[0] if j not in active]
            facts += [np.sign(data.contrasts([j, *active])[0] @ y) for j in rivals]
    return facts


@pytest.mark.filterwarnings("ignore:steps=")
@pytest.mark.parametrize(("factor", "positive"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("condition", CONDITIONS)
@every_form
def test_the_path_changes_exactly_at_each_limit(factor, positive, condition, form):
    data = Data(form, seed=3)
    options = {"penalty_factor": factors(data.X.shape[1]) if factor else None, "positive": positive}
    steps = min(4, len(data.select(stg.lasso, data.y, steps=4, **options)))
    path = data.select(stg.lasso, data.y, steps=steps, **options)
    assert steps >= 2
    for target, row in (("entry", -1), ("final", 0), ("final", -1)):
        result = stg.infer(path, sigma=1, target=target, step=steps, condition=condition)
        step, j = result.step[row] if target == "entry" else steps, result.variable[row]
        v = data.contrasts(path.active(step))[path.active(step).index(j)]
        signed = condition != "model" and j not in path.active(0)

        def outcome(y, v=v, signed=signed, asked=(options, step, condition, target)):
            return path_facts(data, y, *asked), signed and v @ y > 0

        data.assert_changes_at_limits(result, row, v, outcome)


@pytest.mark.parametrize(
    ("method", "condition", "options"),
    [
        (stg.lasso_at, "path", {"penalty": 8.0, "l1_ratio": 0.5}),
        (stg.lasso_at, "path", {"penalty": 8.0, **penalty_options(8, True, True, True)}),
        (stg.lasso_at, "model", {"penalty": 8.0, **penalty_options(8, True, True, False)}),
        (stg.lasso, "path", {"steps": 1, "penalty_factor": factors(8), "positive": True}),
    ],
)
@pytest.mark.filterwarnings("ignore:steps=")
def test_null_p_values_are_uniform(method, condition, options):
    X, rng = problem(0)[0], np.random.default_rng(0)
    free, found = (1, 4) if "penalty_factor" in options else (), {"penalised": [], "free": [], "naive": []}
    for y in rng.normal(size=(300, len(X))):
        result = stg.infer(method(X, y, **options), sigma=1, target="final", condition=condition)
        rows = [row for row, j in enumerate(result.variable) if j not in free]
        if rows:  # one row from each response, so that the values are independent
            found["penalised"].append(result.p_value[rows[0]])
            found["naive"].append(result.naive_p_value[rows[0]])
        if free:
            found["free"].append(result.p_value[list(result.variable).index(1)])
    assert kstest(found.pop("naive"), "uniform").pvalue < 1e-6
    for values in filter(None, found.values()):
        assert kstest(values, "uniform").pvalue > 1e-3


def test_the_elastic_net_may_select_more_than_least_squares_can_test():
    X, y = problem(0, 10, 40)
    fit = stg.lasso_at(X, y, 1.0, l1_ratio=0.02)
    assert len(fit.variables) > 10
    with pytest.raises(ValueError, match=r"not identified in least squares on the \d+ variables"):
        stg.infer(fit, sigma=1)
    assert np.isfinite(stg.infer(fit, sigma=1, contrasts=X[:, 0]).p_value).all()


def test_a_ridge_on_wide_data_needs_no_square_matrix():
    X, y = problem(0, 30, 10_000)
    penalty = 1.5 * abs(prepared(X, normalize=False).T @ y).max()
    tracemalloc.start()
    result = stg.infer(stg.lasso_at(X, y, penalty, l1_ratio=0.5), sigma=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result)
    assert peak < 20 * X.nbytes  # a d by d matrix is 333 times X


def test_the_header_states_each_option():
    text = repr(stg.infer(stg.lasso_at(*problem(0), 3.0, l1_ratio=0.5, penalty_factor={2: 0}, positive=True), sigma=1))
    assert all(words in text for words in ("l1_ratio = 0.5", "fixed in advance: 2 (0)", "at or above 0"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"l1_ratio": 0}, "l1_ratio must be positive"),
        ({"l1_ratio": 1.5}, "at most 1"),
        ({"l1_ratio": "half"}, "l1_ratio"),
        ({"positive": "yes"}, "True or False"),
        ({"penalty_factor": [1, 2]}, "each of the 9 columns"),
        ({"penalty_factor": {0: -1}}, "at least 0"),
        ({"penalty_factor": {0: np.inf}}, "finite"),
        ({"penalty_factor": {"age": 0}}, "not a column"),
        ({"penalty_factor": {0: 0, 1: 0, 8: 0}}, "8 unpenalised, but it is a combination"),
        ({"penalty_factor": {3: 2}, "adjust_for": [3]}, "adjust_for"),
    ],
)
def test_bad_options_are_named(options, message):
    X, y = problem(0)
    with pytest.raises((ValueError, TypeError), match=message):
        stg.lasso_at(np.column_stack([X, X[:, 0] + X[:, 1]]), y, 3.0, **options)


def test_an_unpenalised_copy_is_not_given_up_for_a_penalised_one():
    X, y = problem(0)
    with pytest.warns(stg.SelectiveWarning, match="a copy"), pytest.raises(ValueError, match="copy of 2"):
        stg.lasso_at(np.column_stack([X, -2 * X[:, 2]]), y, 3.0, penalty_factor={8: 0})
