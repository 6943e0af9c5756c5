"""HC2, CR2 and the HTZ test, against clubSandwich."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import assert_same
from support.project import REFERENCE

import selective_tg as stg
from selective_tg.pivot.student import Student

MODELS = json.loads((REFERENCE / "models.json").read_text())
FAMILIES, FACTORS = (pd.read_csv(REFERENCE / f"{name}.csv") for name in ("families", "factors"))
X, CLUSTERS = FAMILIES.filter(like="x"), np.sqrt(np.arange(len(FAMILIES))).astype(int)


@pytest.mark.parametrize("cov_type", ["HC2", "CR2"])
def test_standard_errors_and_degrees_of_freedom(cov_type):
    fit = stg.select_by(lambda X, y: list(X), X, FAMILIES.y, clusters=CLUSTERS if cov_type == "CR2" else None)
    result, theirs = stg.infer(fit, cov_type=cov_type), MODELS[cov_type]
    assert_allclose(
        [result.estimate, result.std_error, result.freedom],
        [theirs[k] for k in ("estimate", "std_error", "df")],
        rtol=1e-5,
    )
    reach = stats.t.ppf(0.95, theirs["df"]) * theirs["std_error"]  # this rule confines nothing
    assert_allclose([result.ci_low, result.ci_high], [result.estimate - reach, result.estimate + reach], rtol=1e-4)


def test_the_joint_test():
    path = stg.group_stepwise(
        FACTORS[["site", "age", "dose"]], FACTORS.y, steps=3, clusters=np.arange(len(FACTORS)) // 6
    )
    row, theirs = stg.infer(path, cov_type="CR2").to_frame().set_index("variable").loc["site"], MODELS["HTZ"]
    assert_allclose(
        [row.statistic, row.df, row.freedom, row.naive_p_value],
        [theirs["F"], *theirs["df"], theirs["p_value"]],
        rtol=1e-5,
    )


@pytest.mark.parametrize("freedom", [1.0, 1.3, 1.9, 2.2])
def test_the_truncated_t_with_very_few_degrees_of_freedom(freedom):
    """Given the radius, the estimate has a density in proportion to (1 - (x / R)^2) ** (nu / 2 - 1)."""
    radius = (freedom + 1.5**2) ** 0.5

    def mass(start):
        return integrate.quad(
            lambda x: (radius + x) ** (freedom / 2 - 1), start, radius, weight="alg", wvar=(0, freedom / 2 - 1)
        )[0]

    tails = Student(freedom).tails(np.array([1.5]), np.zeros(1), np.ones(1), np.array([[0.7]]), np.array([[np.inf]]))
    assert_allclose(tails[0], mass(1.5) / mass(0.7), rtol=1e-6)


def test_analyze_chooses_them():
    few = stg.analyze(X, FAMILIES.y, clusters=np.arange(len(X)) % 6)
    assert "CR2" in few.describe() and len(few.selection.folds) == 6 and (few.freedom < 6).all()
    rare = stg.analyze(X.assign(rare=FAMILIES.y.rank() <= 3), FAMILIES.y)
    assert "HC2" in rare.describe() and rare.to_frame().set_index("variable").freedom["rare"] < 4
    assert stg.analyze(X, FAMILIES.y).freedom is None


def test_fixed_effects_for_the_clustering_column():
    frame = X.assign(firm=pd.Categorical(np.arange(len(X)) % 20), y=FAMILIES.y)
    expected = stg.analyze(frame.assign(copy=frame.firm), "y", clusters="firm", adjust_for="copy")
    assert_same(stg.analyze(frame, "y", clusters="firm", adjust_for="firm"), expected, 1e-5)
    with pytest.raises(ValueError, match="clustering in several ways"):
        stg.analyze(frame.assign(year=CLUSTERS), "y", clusters=["firm", "year"])


def test_ten_clusters_cover_where_the_usual_sandwich_does_not():
    rng, school, covered = np.random.default_rng(0), np.arange(100) // 10, {"CR2": [], "cluster": []}
    for _ in range(500):
        Z = rng.normal(size=(100, 6)) + rng.normal(size=(10, 6))[school]
        path = stg.lar(Z[:, 1:], Z[:, 0], steps=2, clusters=school)
        for cov_type, found in covered.items():
            with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
                result = stg.infer(path, cov_type=cov_type)
            found += list((result.ci_low < 0) & (result.ci_high > 0))
    assert np.mean(covered["CR2"]) > 0.9 - 3 * 0.011 > np.mean(covered["cluster"])
