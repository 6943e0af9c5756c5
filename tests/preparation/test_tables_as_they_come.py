"""Names, dates, exclusions and columns that give the response away."""

import numpy as np
import pandas as pd
import pytest
from support import assert_same
from support.shell import shell_in, strict_json

import selective_tg as stg

N = 150
rng = np.random.default_rng(0)
CLEAN = pd.DataFrame(rng.normal(size=(N, 4)), columns=["age", "dose", "c", "d"]).assign(site=np.tile(list("pqr"), 50))
CLEAN["y"] = CLEAN.age + 0.5 * CLEAN.dose + rng.normal(size=N)
EXTRA = {
    "who": [None if i % 2 else f"person {i}" for i in range(N)],
    "code": [f"{i}" if i % 3 else f"A{i}" for i in range(N)],
    "day": pd.date_range("2020-01-01", periods=N),
    "text_day": pd.date_range("2020-01-01", periods=N).strftime("%Y-%m-%d"),
    "nothing": np.nan,
}
MESSY = CLEAN.assign(**EXTRA)


@pytest.mark.parametrize("call", [stg.analyze, lambda *data, **more: stg.treatment_effect(*data, "dose", **more)])
def test_what_cannot_be_a_predictor_is_left_out_before_rows_are_dropped(call):
    result = call(MESSY, "y", missing="drop")
    assert_same(result, call(CLEAN, "y"))
    for name in EXTRA:
        assert sum(f"Left out {name!r}" in line for line in result.header) == 1 and repr(name) in result.describe()
    assert "150 rows" in result.header[0]


def test_the_advice_brings_a_column_back():
    frame = CLEAN.assign(town=[f"t{i % 60}" for i in range(N)])
    assert any('astype("category")' in line for line in stg.analyze(frame, "y").header)
    assert "town[t1]" in stg.analyze(frame.astype({"town": "category"}), "y").selection.coef().index


@pytest.mark.parametrize("name", ["who", "day"])
def test_the_lower_functions_and_named_columns_keep_their_errors(name):
    frame = CLEAN.assign(**{name: EXTRA[name]})
    for call in (lambda: stg.lasso_cv(frame, "y"), lambda: stg.analyze(frame, "y", adjust_for=name)):
        with pytest.raises(ValueError, match=name):
            call()


def test_numbers_with_a_stray_word_stay_an_error():
    with pytest.raises(ValueError, match=r"mixed with text.*exclude=\['c'\]"):
        stg.analyze(CLEAN.assign(c=CLEAN.c.astype(str).mask(CLEAN.index == 3, "unknown")), "y")


def test_a_few_labels_that_mix_numbers_and_words_are_a_factor_and_spaces_are_ignored():
    frame = CLEAN.assign(kids=np.tile(["0", "1", "2", "3+", "1"], 30), site=CLEAN.site.mask(CLEAN.index == 0, " p"))
    result = stg.analyze(frame, "y")
    assert_same(result, stg.analyze(CLEAN.assign(kids=frame.kids.astype("category")), "y"))
    assert "labels such as '3+'" in result.describe() and "spaces around the labels of 'site'" in result.describe()
    assert frame.site[0] == " p" and frame.kids.dtype != "category"


def test_too_few_complete_rows_name_the_column():
    with pytest.warns(stg.SelectiveWarning), pytest.raises(ValueError, match=r"4 rows are too few.*'c'.*exclude"):
        stg.analyze(CLEAN.assign(c=CLEAN.c.mask(CLEAN.index > 3)), "y", missing="drop")


def test_exclude():
    import dask.dataframe as dd
    import polars as pl

    expected = stg.analyze(CLEAN.drop(columns="age"), "y")
    assert_same(stg.analyze(CLEAN, "y", exclude="age"), expected)
    assert_same(stg.analyze(pl.from_pandas(CLEAN), "y", exclude=["age"]), expected)
    assert "age" not in stg.analyze(dd.from_pandas(CLEAN, 2), "y", exclude="age", method="backward").variable
    assert stg.analyze(CLEAN.iloc[:, :4].to_numpy(), CLEAN.y, exclude=[0]).variable[0] == 1
    for exclude, message in [("dsoe", "did you mean 'dose'"), ("y", "also told to use")]:
        with pytest.raises(ValueError, match=message):
            stg.analyze(CLEAN, "y", exclude=exclude)
    with pytest.raises(TypeError, match="exclude"):
        stg.analyze(stg.MasterStatistic.from_data(CLEAN, "y"), method="backward", exclude="age")


def test_a_table_without_row_labels_matches_a_labelled_response_by_position():
    import polars as pl

    y = CLEAN.y.set_axis(range(N, 0, -1))
    assert_same(stg.analyze(pl.from_pandas(MESSY.drop(columns="y")), y), stg.analyze(CLEAN, "y"))


def test_a_summary_gives_the_response_away_too():
    with pytest.raises(ValueError, match="'age', 'c', 'd' together"):
        stg.analyze(stg.MasterStatistic.from_data(CLEAN.assign(y=CLEAN.age + CLEAN.c - CLEAN.d), "y"), method="lar")


def test_a_numeric_identifier_is_kept_with_a_warning():
    with pytest.warns(stg.SelectiveWarning, match="'rownames' seems only to number.*exclude"):
        assert "rownames" in stg.analyze(CLEAN.assign(rownames=rng.permutation(9999)[:N]), "y").selection.coef()


WIDE = pd.DataFrame(rng.normal(size=(40, 100))).add_prefix("x")
COUNTS = CLEAN.assign(y=rng.poisson(3, N))


@pytest.mark.parametrize(
    ("frame", "family", "names"),
    [
        (CLEAN.assign(copy=3 - 2 * CLEAN.y), "gaussian", ["copy"]),
        (CLEAN.assign(rest=CLEAN.y - CLEAN.c + CLEAN.d), "gaussian", ["c", "d", "rest"]),
        (WIDE.assign(y=WIDE.x5 + WIDE.x70), "gaussian", ["x5", "x70"]),
        (CLEAN.assign(y=CLEAN.site == "q"), "binomial", ["site"]),
        (COUNTS.assign(rest=COUNTS.y - COUNTS.c), "poisson", ["c", "rest"]),
    ],
)
def test_columns_that_add_up_to_the_response_are_named_and_the_advice_works(frame, family, names):
    with pytest.raises(ValueError, match="response away") as error:
        stg.analyze(frame, "y", family=family)
    assert str(error.value).endswith(f"exclude={names}")
    assert "Caution" not in str(stg.analyze(frame, "y", family=family, exclude=names))


@pytest.mark.parametrize("made", [np.exp(CLEAN.y), -(CLEAN.y.rank() ** 0.5), CLEAN.y > 0.3, np.exp(CLEAN.y).round(1)])
def test_a_monotone_function_of_the_response_draws_a_caution(made):
    result = stg.analyze(CLEAN.assign(made=made), "y", weights=1 + np.arange(N) % 3, adjust_for="c")
    for text in (str(result), result.describe(), result.to_latex(), result.to_markdown(), result._repr_html_()):
        assert "orders the rows" in " ".join(text.split())


def test_a_strong_predictor_or_one_top_row_draws_none():
    frame = CLEAN.assign(near=CLEAN.y + 0.05 * rng.normal(size=N), top=CLEAN.y == CLEAN.y.max())
    with pytest.warns(stg.SelectiveWarning):
        assert "orders the rows" not in " ".join(stg.analyze(frame, "y", adjust_for="site").header)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_from_a_file(tmp_path, monkeypatch, capsys, kind):
    run = shell_in(tmp_path, monkeypatch, capsys, saved := MESSY.drop(columns="code"))
    saved.to_parquet("data.parquet")
    expected = stg.analyze(CLEAN, "y")
    found = strict_json(run(f"data.{kind} --response y --auto --format json").out)
    np.testing.assert_allclose([row["ci_low"] for row in found["rows"]], expected.ci_low, rtol=1e-6)
    assert sum(line.startswith("Left out") for line in found["header"]) == 4 and "'day'" in found["methods"]
    assert "'day'" in run(f"data.{kind} --response y --auto --columns age day", 1).err
    frame = stg.read_table(f"data.{kind}")
    assert list(frame) == list(saved)
    assert_same(stg.analyze(frame, "y"), expected, 1e-6)
