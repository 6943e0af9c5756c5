"""The walk along a path with a stop, for the full model, with penalty factors, and along a robust line."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import METHODS, contrast, problem

import selective_tg as stg

pytestmark = pytest.mark.filterwarnings("ignore:steps=", "ignore:.IC had not stopped")
SIGMA = 0.8


def stopped_set(X, y, path, rule):
    """The active set at which the rule stops, from least squares fitted afresh after every move."""
    if rule is None:
        return set(path.active())
    penalty_factors, scores = SIGMA**2 * (2 if rule == "aic" else np.log(len(y))), []
    for step in range(len(path) + 1):
        columns = np.c_[np.ones(len(y)), X[:, path.active(step)]]
        residual = y - columns @ np.linalg.lstsq(columns, y, rcond=None)[0]
        scores.append(residual @ residual + penalty_factors * columns.shape[1])
        if step >= 2 and scores[-3] < scores[-2] < scores[-1]:
            return set(path.active(step - 2))
    return set(path.active())


def assert_sets(X, y, select, rule, target, variances=None, **options):
    """Run the procedure again on both sides of each end, and on a grid. Return the number of ends."""
    result = stg.infer(select(y), step=rule, target=target, condition="model", **(options or {"sigma": SIGMA}))
    observed, count = stopped_set(X, y, select(y), rule), 0
    assert set(result.variable) == observed
    model = list(range(X.shape[1])) if target == "full" else sorted(observed)
    for row, j in list(enumerate(result.variable))[:: max(1, len(observed) - 1)]:  # the first and the last
        v, pieces, sd = contrast(X, model, j), result.truncation[row], result.std_error[row]
        line = v if variances is None else variances * v
        assert_allclose(result.estimate[row], v @ y)
        ends = pieces[np.isfinite(pieces)]
        margins, count = 1e-6 * (sd + abs(ends)), count + len(ends)
        for value in [*(ends - margins), *(ends + margins), *(v @ y + sd * np.r_[-1e3, -9.1:9:12j, 1e3])]:
            other = y + line * (value - v @ y) / (v @ line)
            again = stopped_set(X, other, select(other), rule)
            same = j in again if target == "full" else again == observed
            assert same == any(low <= value <= high for low, high in pieces)
    return count


def with_a_drop(shape, count=2, **options):
    found = (problem(seed, *shape, shared=2) for seed in range(500))
    found = (pair for pair in found if not stg.lasso(*pair, steps=5, **options).added.all())
    return [next(found) for _ in range(count)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("shape", "steps", "rule", "target"),
    [
        ((20, 7), None, "aic", "final"),
        ((20, 7), None, "bic", "full"),
        ((20, 7), 3, "aic", "final"),  # the path's limit often comes before the stop
        ((20, 7), 3, "aic", "full"),
        ((20, 7), 5, None, "full"),
        ((10, 14), None, "bic", "final"),
    ],
)
def test_stops_and_the_full_model(method, shape, steps, rule, target):
    ends = 0
    for X, y in with_a_drop(shape):
        ends += assert_sets(X, y, lambda y, X=X: getattr(stg, method)(X, y, steps=steps), rule, target)
    assert ends >= 4


@pytest.mark.parametrize(
    ("steps", "rule", "target"), [(5, None, "final"), (None, "aic", "final"), (3, None, "full"), (None, "bic", "full")]
)
@pytest.mark.parametrize(
    "options",
    [
        {"penalty_factor": [1, 2, 0, 0.5, 1, 0, 1]},
        {"positive": True},
        {"penalty_factor": [1, 0, 1, 3, 1, 1, 1], "positive": True},
    ],
)
def test_penalty_factors_and_positive_coefficients(options, steps, rule, target):
    ((X, y),) = with_a_drop((20, 7), 1, **options)
    assert assert_sets(X, y, lambda y: stg.lasso(X, y, steps=steps, **options), rule, target)


def test_a_positive_path_that_reaches_every_column_is_still_a_selection():
    X, y = problem(0, 30, 3)
    y = y + 2 * X.sum(axis=1)
    assert len(stg.lasso(X, y, positive=True).active()) == 3
    assert assert_sets(X, y, lambda y: stg.lasso(X, y, positive=True), None, "final")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", ["final", "full"])
def test_a_line_that_leaves_the_span_of_the_model(method, target):
    ((X, y),) = with_a_drop((60, 6), 1)
    columns = np.c_[np.ones(60), X]
    variances = (y - columns @ np.linalg.lstsq(columns, y, rcond=None)[0]) ** 2
    assert assert_sets(X, y, lambda y: getattr(stg, method)(X, y, steps=5), None, target, variances, cov_type="HC0")


def test_a_stop_that_keeps_nothing():
    X, y = problem(0)
    options = {"step": "bic", "sigma": 100, "condition": "model"}
    assert len(stg.infer(stg.lar(X, y), **options)) == len(stg.infer(stg.lar(X, y), target="full", **options)) == 0
    (pieces,) = stg.infer(stg.lar(X, y), contrasts=X[:, 0] - X[:, 0].mean(), **options).truncation
    assert pieces.shape == (1, 2) and np.isfinite(pieces).all()


@pytest.mark.parametrize("condition", ["path", "model"])
def test_bic_needs_the_number_of_rows(condition):
    path = stg.forward_stepwise(stg.MasterStatistic.from_estimates([0.5, 3, -1, 2], np.eye(4)))
    assert list(stg.infer(path, step="aic", condition=condition).variable) == [1, 3]
    with pytest.raises(ValueError, match="needs the number of rows"):
        stg.infer(path, step="bic", condition=condition)


def test_a_walk_that_runs_out_of_room_goes_on_where_it_was(monkeypatch):
    path, options = stg.lasso(*problem(1, 40, 10, shared=0)), {"step": "aic", "sigma": 0.5, "condition": "model"}
    expected = stg.infer(path, **options).truncation
    assert max(map(len, expected)) > 1
    monkeypatch.setattr("selective_tg.truncation.parametric_programming.MOST_PIECES", 1)
    monkeypatch.setattr("selective_tg.truncation.parametric_programming._first_capacity", lambda *_: 2)
    assert_allclose(np.vstack(stg.infer(path, **options).truncation), np.vstack(expected), rtol=1e-9)


@pytest.mark.parametrize(("method", "target"), [("forward_stepwise", "final"), ("lasso", "full")])
def test_coverage_after_a_stop(method, target):
    """On noise the truth is 0. Ignoring the stop of a final model, or the selection of a full one, must fail."""
    rng, X, covered = np.random.default_rng(0), problem(0, 30, 6)[0], []
    for _ in range(700):
        path = getattr(stg, method)(X, rng.normal(size=30))
        result = stg.infer(path, step="aic", target=target, condition="model", sigma=1)
        if len(result):
            if target == "final":
                wrong = stg.infer(path, step=len(result), target=target, condition="model", sigma=1).p_two_sided
            else:
                wrong = 2 * result.naive_p_value
            row = np.argmin(result.variable)  # one row from each, so that they are independent
            covered.append([result.p_two_sided[row] > 0.1, wrong[row] > 0.1])
    (ours, theirs), margin = np.mean(covered, axis=0), 3 * (0.09 / len(covered)) ** 0.5
    assert theirs < 0.9 - margin < ours < 0.9 + margin
