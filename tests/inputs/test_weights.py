"""Weights and clusters: how they are read, and that a weighted design is weighted least squares."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import selective_tg as stg
from selective_tg.inputs.complete_rows import complete_data
from selective_tg.inputs.roles import take_roles
from selective_tg.preparation.pipeline import prepare_problem


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(5, 1, (60, 3)), columns=list("abc"), index=rng.permutation(60))
    frame["site"] = rng.choice(["east", "north", "west"], 60)
    return frame.assign(y=frame.a + rng.normal(size=60), w=rng.exponential(3, 60) * (np.arange(60) % 10 > 0))


def full_fit(design):
    columns = design.candidates
    values = np.linalg.lstsq((design.X * design.inverse_norms)[:, columns], design.y / design.y_norm, rcond=None)[0]
    return np.append(*design.in_user_units(columns, values))


def stored(master):
    return stg.MasterStatistic.from_moments(**master.moments())


ROUTES = {
    "name": lambda t, **k: prepare_problem(t, "y", weights="w", **k),
    "vector": lambda t, **k: prepare_problem(t.drop(columns="w"), "y", weights=t.w, **k),
    "dask": lambda t, **k: prepare_problem(dd.from_pandas(t, npartitions=4), "y", weights="w", **k),
    "chunks": lambda t, **k: prepare_problem(
        stg.MasterStatistic.from_chunks([(t[:1], "y"), (t[1:25], "y"), (t[25:], "y")], weights="w"), **k
    ),
    "moments": lambda t, **k: prepare_problem(stored(stg.MasterStatistic.from_data(t, "y", weights="w")), **k),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("adjust_for", [None, "b"])
def test_a_weighted_design_gives_weighted_least_squares(table, route, intercept, adjust_for):
    has_baseline = intercept or route == "moments"  # stored moments hold dummies, and no longer a factor
    X = pd.get_dummies(table.drop(columns=["y", "w"]), drop_first=has_baseline).assign(one=intercept).to_numpy(float)
    root = np.sqrt(table.w.to_numpy())
    expected = np.linalg.lstsq(X * root[:, None], table.y * root, rcond=None)[0]
    problem = ROUTES[route](table, intercept=intercept, adjust_for=adjust_for)
    design = problem.design()
    np.testing.assert_allclose(full_fit(design), expected, atol=1e-9)
    assert design.n == 54
    assert any("weighted" in remark for remark in problem.remarks)
    if adjust_for is None:
        squares = table.w @ (table.y - np.average(table.y, weights=table.w)) ** 2
        assert design.spread == pytest.approx(np.sqrt(squares / 54))


def test_weights_and_clusters_follow_dropped_rows(table):
    table.iloc[[1, 2], 0] = np.nan
    kept = table.dropna().query("w > 0")
    data = prepare_problem(table, "y", weights="w", clusters="site", missing="drop").data
    np.testing.assert_allclose(data.weights, kept.w)
    assert (data.diagnostics.dropped, data.schema.names()) == (2, ["a", "b", "c"])
    assert pd.factorize(data.clusters)[0].tolist() == pd.factorize(kept.site)[0].tolist()


@pytest.mark.parametrize("missing", ["raise", "drop"])
@pytest.mark.parametrize(("value", "fault"), [(-1, "negative"), (np.nan, "missing"), (np.inf, "infinite"), (0, "zero")])
def test_bad_weights_are_refused(table, value, fault, missing):
    table["w"] = np.r_[value, np.zeros(59)]
    for rows in (table, dd.from_pandas(table, npartitions=2)):
        with pytest.raises(ValueError, match=f"weights.*{fault}"):
            prepare_problem(rows, "y", weights="w", missing=missing).design()


@pytest.mark.parametrize("argument", ["weights", "clusters"])
def test_vectors_must_match_the_rows(table, argument):
    with pytest.raises(ValueError, match=f"index of {argument} differs"):
        prepare_problem(table, "y", **{argument: table.w.sort_index()}).design()
    with pytest.raises(ValueError, match=f"{argument} has 59"):
        prepare_problem(table, "y", **{argument: np.ones(59)}).design()
    with pytest.raises(ValueError, match=f"{argument} must be left out"):
        prepare_problem(stg.MasterStatistic.from_data(table, "y"), **{argument: np.ones(60)}).design()


def test_a_missing_cluster_is_a_missing_value(table):
    labels = [None, " ", *"abc" * 19, "a"]
    with pytest.raises(ValueError, match=r"missing values .* clusters \(2\)"):
        prepare_problem(table, "y", clusters=labels).design()
    assert prepare_problem(table, "y", clusters=labels, missing="drop").design().n == 58


def test_labels_and_further_vectors_are_read_with_the_rows(table):
    table["y"] = np.where(table.y > 5, "yes", "no")
    table.iloc[0, 0] = np.nan
    roles = {"y": "y", "offset": "w", "event": table.b > 5, "strata": None}
    data = complete_data(take_roles(table, roles, labelled_y=True), "drop")
    assert (data.y_labels, list(data.outcome_parts), data.strata) == (("no", "yes"), ["event"], None)
    assert data.y.tolist() == (table.y == "yes").tolist()[1:]
    np.testing.assert_allclose(data.offset, table.w[1:])
    with pytest.raises(ValueError, match="two labels, but has 3"):
        complete_data(take_roles(table, {"y": "site"}, labelled_y=True), "drop")
