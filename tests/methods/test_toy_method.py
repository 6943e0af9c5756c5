"""A selection that is defined in this one file works through every front end."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import selective_tg as stg
from selective_tg.cli import main
from selective_tg.methods.event import Event, model_contrasts
from selective_tg.methods.method import METHODS, Method
from selective_tg.pivot.tests import Tests as Estimates
from selective_tg.pivot.tests import on_side, sign_of
from selective_tg.preparation.pipeline import prepare_problem
from selective_tg.selection.fitted import Selection
from selective_tg.selection.paths.moves import follow
from selective_tg.sklearn import SelectiveSelector


class Closest(Selection):
    """The column that correlates most with y."""


def closest(X, y=None, **options):
    problem = prepare_problem(X, y, **options)
    design = problem.design()
    best = abs(design.y @ design.X * design.inverse_norms).argmax()
    return Closest(problem=problem, design=design, selected=[best], remarks=problem.remarks)


def event(fit, request, sigma):
    design, (j,) = fit.design, fit.selected
    scores = design.y @ design.X * design.inverse_norms / design.y_norm

    def tests(lines):
        """The winner's score, with its sign, stays above every other, with either sign."""
        side, (speeds,) = np.sign(scores[j]), lines.products
        slack = side * scores[j] - np.concatenate([scores, -scores])
        slope = side * speeds[j] - np.concatenate([speeds, -speeds])
        ends, slope = -slack[slack > 0] / slope[slack > 0], slope[slack > 0]
        piece = [[[ends[slope > 0].max(initial=-np.inf)]], [[ends[slope < 0].min(initial=np.inf)]]]
        pieces, sign = lines.in_units(design, np.array(piece)), sign_of(lines.estimate)
        return Estimates(lines.estimate, lines.std_error, sign, pieces, on_side(pieces, sign))

    return Event(model_contrasts(fit, request.target, request.contrasts), ["The closest column"], tests)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    toy = Method("closest", closest, Closest, event, "its correlation", recommended_as="closest")
    monkeypatch.setitem(METHODS, toy.name, toy)


X, y = stg.load_diabetes()


@pytest.mark.parametrize("options", [{"sigma": 54.0}, {"cov_type": "HC3"}, {"pivot": "t"}, {}])
def test_infer_gives_the_first_step_of_stepwise(options):
    toy, path = stg.infer(closest(X, y), **options), stg.infer(stg.forward_stepwise(X, y, steps=1), **options)
    assert_allclose([toy.p_value, toy.ci_low, toy.ci_high], [path.p_value, path.ci_low, path.ci_high], rtol=1e-7)


def test_what_it_does_not_declare_is_refused():
    for options in ({"step": 1}, {"target": "entry"}, {"condition": "path"}):
        with pytest.raises(ValueError, match="after closest is not supported"):
            stg.infer(closest(X, y), **options)
    with pytest.raises(ValueError, match="leave steps out"):
        stg.analyze(X, y, method="closest", steps=2)


def test_its_hybrid_bound_allows_for_models_of_every_size():
    (line,) = (line for line in stg.infer(closest(X, y), interval="hybrid").header if "hybrid" in line)
    assert f"{norm.isf(0.01 / (2 * 10 * 2**9)):.4g}" in line


def test_analyze_the_command_and_the_selector(capsys):
    result = stg.analyze(X, y, method="closest")
    assert list(result.variable) == ["bmi"] and "by its correlation." in result.describe()
    assert main(["--auto", "--method", "closest", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["rows"][0]["ci_low"] == pytest.approx(result.ci_low[0])
    assert list(SelectiveSelector("closest").fit(X, y).get_feature_names_out()) == ["bmi"]


def test_simulate_finds_that_it_covers():
    found = stg.simulate(mean=0, method="closest", statistics=["known", "naive"], repetitions=400, rng=0)
    known, naive = found.summary("statistic").coverage
    assert abs(known - 0.9) < 3 * (0.09 / 400) ** 0.5 and naive < 0.6


def test_the_solver_refuses_a_path_that_it_does_not_know():
    with pytest.raises(ValueError, match="method must be one of"):
        follow(prepare_problem(X, y).design(), "closest")
