"""What a Parquet, Stata, SPSS, SAS or xlsx file says of a column survives reading."""

import base64
import decimal
import json
import lzma
import re
import shlex
import struct
import warnings
import zipfile
from pathlib import Path
from types import SimpleNamespace

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import selective_tg as stg
from selective_tg.cli import main
from selective_tg.files import memory, typed_formats
from selective_tg.files.any_file import read_grid
from selective_tg.files.missing_values import warn_of_nines

DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)).round(3), columns=["a", "b", "y"])
SITES = DATA.assign(site=np.repeat(["east", "north", "south"], 20))
# Written by the ReadStat library: YESNO has 1 = Yes and 2 = No, and $ARM has A = placebo and B = drug.
CATALOGUE = lzma.decompress(
    base64.b64decode(
        "/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj5B//AXVdAABsVp1Czv1LCNQu8+tepEAstmgmXu20wXP/5H0c6sLhv24cUvZVJKrRAVrSR2rqs98M"
        "b37ooVL9FDOky944mC68uEVEGc0T/U8FEqHvmQs+vsZKPFFp6vAnsk8LgH/WKBKHSMEQge2D0qhCcxnzpty2K+SNB6SnuCj/XBH1QAzuKwu0"
        "Es8R8iDLbd6cEpdmacN6UyZ0jkT1CMoyoR+f+0iwm5sEc1P2/fNbpLHMKgyXV3A+O8dpH5qZhvIQX8H58kg51iZDODykCUhHzP8GEdcxS3i1"
        "Lk3FXz7OWEHXQPtPybOXYVUbJ+dUC7KZ+tcp2d++lEHXXiey8A8b+ATB57QPi7GP03qLrZirBKxLiBBsO4r+3JlNmx4ZCb+OxBbVmN0aT6na"
        "Vgu12RmLBCtvWCOMox8aFKX9qUGAnNMpQhnkj678bq3uDV65IqgRd8O7vQYXVorMTjYTWU7jcQaRzbnIip2JpNhbaVh+hG/ccucInFohPwAA"
        "AAAAPFcJk8NkGj8AAZEDgMAQAMFZ+2SxxGf7AgAAAAAEWVo="
    )
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run the command on `data`. Give its report, or its error."""

    def run(flags="--sigma 1", status=0):
        code = main(["data", "--response", "y", "--format", "json", *shlex.split(flags)])
        out, err = capsys.readouterr()
        assert code == status, err
        return err if status else SimpleNamespace(**json.loads(out))

    return run


def read(*expected, path="data", **options):
    """`read_table`, with just the warnings that are `expected`."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        frame = stg.read_table(path, **options)
    said = [str(each.message) for each in caught]
    assert len(said) == len(expected) and all(map(re.search, expected, said)), said
    return frame


def cells(column):
    return [None if pd.isna(cell) else cell for cell in column.astype(object)]


def levels(column):
    return list(column.cat.categories)


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name in expected:
        wanted = [pytest.approx(cell, rel=1e-12) if isinstance(cell, float) else cell for cell in cells(expected[name])]
        assert cells(found[name]) == wanted


def assert_analysis_of(frame, report):
    expected, found = stg.infer(stg.lar(frame, "y"), sigma=1).to_frame(), pd.DataFrame(report.rows)
    assert list(found["variable"]) == list(expected["variable"]) and not report.warnings
    np.testing.assert_allclose(found[["estimate", "p_value"]], expected[["estimate", "p_value"]], rtol=1e-6)


# Parquet files


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("values", [[3, 10, 2], [0.5, 2.5, 1.5], [True, False, True], [2**53, 2**53 + 1, 7]])
def test_a_factor_whose_levels_are_not_text(values, gap):
    site = pd.Series(pd.Categorical(values * 20)).mask((DATA.index == 4) & gap)
    DATA.assign(site=site).to_parquet("data")
    found = read()["site"]
    assert levels(found) == list(map(str, sorted(set(values))))
    assert cells(found) == [None if gap and i == 4 else str(values[i % 3]) for i in range(60)]


def test_the_command_takes_integer_levels_as_the_library_does(run):
    (frame := DATA.assign(site=pd.Categorical([1, 2, 3] * 20))).to_parquet("data")
    assert_analysis_of(frame, report := run())
    assert "site[2]" in [row["variable"] for row in report.rows]
    assert cells(read(response="site")["site"]) == [1, 2, 3] * 20


def test_factors_that_arrow_and_polars_note():
    pq.write_table(pa.table({"k": pa.array([5, None, 2]).dictionary_encode()}), "data")
    assert levels(read()["k"]) == ["2", "5"]
    pl.DataFrame({"k": pl.Series(["high", None, "low"], dtype=pl.Enum(["low", "mid", "high"]))}).write_parquet("data")
    assert levels(read()["k"]) == ["low", "mid", "high"] and cells(read()["k"]) == ["high", None, "low"]


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("response", [None, "k"])
def test_the_order_of_levels(ordered, response):
    column = pd.Categorical(["ill", None, "well", "ill"], ["well", "ill"], ordered)
    pd.DataFrame({"k": column}).to_parquet("data", row_group_size=2)
    found = read(response=response)["k"]
    assert levels(found) == ["well", "ill"] and found.cat.ordered == ordered and cells(found) == cells(column)


INDEXES = {
    "range": (pd.RangeIndex(5, 125, 2, name="id"), ["id"]),
    "gaps": (pd.Index([None, *range(59)], dtype="Int64", name="id"), ["id"]),
    "two levels": (pd.MultiIndex.from_product([["p", "q"], range(30)], names=["g", "t"]), ["g", "t"]),
    "one name": (pd.MultiIndex.from_product([["p", "q"], range(30)], names=["g", None]), ["g"]),
    "no names": (pd.MultiIndex.from_product([["p", "q"], range(30)]), []),
    "copy": (pd.Index(DATA["a"]), []),
}


@pytest.mark.parametrize("name", INDEXES)
def test_a_stored_index(name):
    index, names = INDEXES[name]
    (frame := DATA.set_axis(index)).to_parquet("data")
    assert_same(read(*["row labels"] * (None in index.names)), frame.reset_index(names))


def test_an_index_that_is_a_factor_or_has_lost_its_notes():
    DATA.set_axis(pd.CategoricalIndex([2, 1] * 30, name="g")).to_parquet("data")
    assert levels(read()["g"]) == ["1", "2"]
    pq.write_table(pa.Table.from_pandas(DATA[DATA.a > 0]).replace_schema_metadata(), "data")
    assert_same(read("row labels"), DATA[DATA.a > 0])


def test_odd_names_and_periods(run):
    DATA.set_axis(pd.MultiIndex.from_tuples([("a", "mean"), ("a", "max"), ("y", "")]), axis=1).to_parquet("data")
    assert list(read()) == ["a mean", "a max", "y"]
    pq.write_table(pa.table([[1], [2], [3]], names=["a", "a", "y"]), "data")
    assert read_grid(Path("data")).names == ["a", "a", "y"]
    DATA.assign(month=pd.period_range("2020-01", periods=60, freq="M")).to_parquet("data")
    assert str(read()["month"].iloc[1]) == "2020-02"
    assert "Left out 'month', which holds dates" in " ".join(run("--auto").header)


# Long identifiers


def save_identifiers(kind, ids):
    if kind in ("csv", "xlsx"):
        frame = DATA.assign(id=[None if each is None else f"<{each}>" for each in ids])
        if kind == "csv":
            return Path("data").write_text(re.sub("[<>]", "", frame.to_csv(index=False)))
        frame.to_excel("book.xlsx", index=False, engine="openpyxl")  # which would round them
        with zipfile.ZipFile("book.xlsx") as old, zipfile.ZipFile("data", "w") as new:
            for name in old.namelist():
                text = re.sub(rb't="inlineStr"><is><t>&lt;(-?\d+)&gt;</t></is>', rb"><v>\1</v>", old.read(name))
                new.writestr(name, text)
    elif kind == "pandas":
        DATA.assign(id=pd.array(ids, "Int64")).to_parquet("data")
    else:
        values = [decimal.Decimal(each) if each and kind == "decimal" else each for each in ids]
        pq.write_table(pa.table({**DATA, "id": pa.array(values, pa.uint64() if kind == "unsigned" else None)}), "data")


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize(
    ("kind", "start"),
    [
        ("arrow", 2**60),
        ("unsigned", 2**63),
        ("pandas", -(2**60)),
        ("decimal", 10**25),
        ("xlsx", -(2**60)),
        ("csv", 2**60),
    ],
)
def test_long_identifiers(run, kind, start, gap):
    small = [None if gap and i == 7 else i % 30 for i in range(60)]
    save_identifiers(kind, ids := [None if i is None else start + i for i in small])
    assert cells(read()["id"]) == ids
    assert levels(read(categorical="id")["id"]) == [str(start + i) for i in range(30)]
    assert cells(read(na_values={"id": start + 1})["id"]) == [None if each == start + 1 else each for each in ids]
    assert read(categorical="id", na_values={"id": start + 1})["id"].nunique() == 29
    assert list(read(where={"id": start + 1})["a"]) == pytest.approx(list(DATA["a"][1::30]))
    found = pd.DataFrame(run(flags := "--clusters id --cov-type cluster --missing drop --steps 2").rows)
    DATA.assign(id=small).to_csv("data", index=False)
    np.testing.assert_allclose(found["std_error"], pd.DataFrame(run(flags).rows)["std_error"], rtol=1e-9)


# Parquet folders


def save_parts(*frames):
    Path("data").mkdir()
    for i, frame in enumerate(frames):
        frame.to_parquet(f"data/part-{i:05d}-c000.snappy.parquet")


def test_a_folder_of_spark(run):
    save_parts(DATA[:30], DATA[:0].astype(str), DATA[30:][["y", "b", "a"]])
    for name in ("_SUCCESS", "._SUCCESS.crc", ".part-00000-c000.snappy.parquet.crc", "_committed_1"):
        Path("data", name).write_bytes(b"crc")
    assert_analysis_of(DATA, report := run())
    assert "read from 3 Parquet parts" in report.header
    Path("data/README.txt").write_text("about")
    assert_same(read("not Parquet: 'README.txt'"), DATA)


def test_a_folder_of_dask():
    dd.from_pandas(SITES, npartitions=12).to_parquet("data", write_metadata_file=True)
    assert_same(read("row labels"), SITES)
    Path("data/part.10.parquet").unlink()
    with pytest.raises(ValueError, match="55 rows, but the folder's _metadata counts 60"):
        read()


@pytest.mark.parametrize("writer", ["pandas", "dask", "polars"])
def test_partitions(writer):
    frame = DATA.assign(site=np.repeat(["New York", "a/b", None], 20), year=[9, 10] * 30)
    if writer == "pandas":
        frame.to_parquet("data", partition_cols=["site", "year"])
    elif writer == "dask":
        dd.from_pandas(frame, npartitions=2).to_parquet("data", partition_on=["site", "year"], write_index=False)
    else:
        pl.from_pandas(frame).write_parquet("data", partition_by=["site", "year"])
    found = read(*["'year' is read as numbers"] * (writer == "dask"))
    assert found["year"].iloc[0] == 9
    assert_same(found.sort_values(["a", "b"]), frame.sort_values(["a", "b"]))


def test_a_partition_that_is_a_factor():
    DATA.assign(k=pd.Categorical([1, 2] * 30)).to_parquet("data", partition_cols=["k"])
    assert levels(read()["k"]) == ["1", "2"]


def test_parts_that_differ_harmlessly():
    first = pd.DataFrame({"k": [1, 2], "g": pd.Categorical(["b", "c"]), "t": [None, None]}).rename_axis("id")
    second = pd.DataFrame(
        {"k": [None, 2.5], "g": pd.Categorical(["a", "b"]), "t": ["u", "v"]}, pd.Index([7, 4], name="id")
    )
    save_parts(first, second)
    expected = {"id": [0, 1, 7, 4], "k": [1, 2, None, 2.5], "g": list("bcab"), "t": [None, None, "u", "v"]}
    assert_same(read(), pd.DataFrame(expected))
    assert levels(read()["g"]) == ["a", "b", "c"]


def ranks(*order):
    return DATA.assign(g=pd.Categorical(["low", "high"] * 30, order, ordered=True))


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([], "holds no Parquet"),
        ([DATA[:0]], "no rows"),
        ([DATA, SITES], "00001.* has 'site', but .*00000.* does not"),
        ([SITES, DATA], "00000.* has 'site', but .*00001.* does not"),
        ([DATA, DATA.assign(a="x")], "'a' is double in .*00000.* but .*string in .*00001"),
        ([DATA, DATA.assign(a=2**60 + 1)], "'a' is double .* but int64"),
        ([ranks("low", "high"), ranks("high", "low")], "order of the levels of 'g'"),
    ],
)
def test_folders_that_are_no_table(run, frames, message):
    save_parts(*frames)
    assert re.search(message, run(status=1))


def test_folders_that_would_give_the_wrong_rows(run):
    save_parts(DATA, DATA)
    assert "this is a folder" in run("--skip 1", 1)
    Path("data/_temporary").mkdir()
    Path("data/_temporary/part").touch()
    assert len(read("may not have finished")) == 120
    Path("data/part-2.parquet").touch()
    assert "'part-2.parquet' is damaged" in run(status=1)
    Path("data/_delta_log").mkdir()
    assert "Delta Lake" in run(status=1)


# Value labels


def save_labelled(kind, frame, **labels):
    if kind == "dta":
        frame.to_stata("data", write_index=False, value_labels=labels)
    elif kind in ("sav", "zsav"):
        pyreadstat.write_sav(frame, "data", variable_value_labels=labels, compress=kind == "zsav")
    else:
        assert list(labels.values()) == [YES_NO]
        Path("formats.sas7bcat").write_bytes(CATALOGUE)
        getattr(pyreadstat, f"write_{kind}")(frame, "data", variable_format=dict.fromkeys(labels, "YESNO3."))


YES_NO = {1: "Yes", 2: "No"}
LABELLED = ["dta", "sav", "zsav", "sas7bdat", "xport"]


@pytest.mark.parametrize("kind", LABELLED)
@pytest.mark.parametrize("gap", [False, True])
def test_a_labelled_column(run, kind, gap):
    frame = DATA.assign(k=pd.Series([2, 1] * 30).mask((DATA.index == 4) & gap))
    save_labelled(kind, frame, k=YES_NO)
    expected = frame.assign(k=pd.Categorical(frame["k"].map(YES_NO), ["Yes", "No"]))
    assert_same(read(), expected)
    assert_analysis_of(expected.dropna(), run("--sigma 1 --missing drop"))
    assert_same(read("k: 1 = Yes, 2 = No", response="k"), frame)


@pytest.mark.parametrize("kind", LABELLED)
@pytest.mark.parametrize("flags", ["--family binomial --auto", "--steps 1", "--top 1 --sigma 1"])
def test_the_labels_of_a_response_are_shown(run, kind, flags):
    save_labelled(kind, DATA.assign(y=np.where(DATA.a + DATA.y > 0, 1, 2)), y=YES_NO)
    said = "the event is y = No" if "binomial" in flags else "y: 1 = Yes, 2 = No"
    assert sum(said in line for line in run(flags).header) == 1


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_a_partly_labelled_column(run, kind):
    save_labelled(kind, DATA.assign(k=[1, 2, 3, 4, 8, 2] * 10), k={8: "refused", 7: "unused", 2: " "})
    assert cells(read("only some values have labels .8 = 'refused'.;")["k"])[:5] == [1, 2, 3, 4, 8]
    assert "value labels of k: 8 = refused" in run().header
    assert levels(read(categorical="k")["k"]) == ["1", "2", "3", "4", "refused"]
    for code in (8, "refused"):
        assert cells(read(na_values=code)["k"])[:5] == [1, 2, 3, 4, None]
        assert len(read(where=f"k!={code}")) == 50


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_values_that_share_a_label_stay_apart(kind):
    save_labelled(kind, pd.DataFrame({"k": [1, 2, 3]}), k={1: "low", 2: "low", 3: "NA"})
    assert cells(read("one label to several values")["k"]) == [1, 2, 3]
    assert cells(read(categorical="k")["k"]) == ["low (1)", "low (2)", "NA"]


def test_stata_extended_missing_values():
    frame = pd.DataFrame({"k": [1, "a", 2], "t": ["u", "", "NA"]})
    labels = {"k": {**YES_NO, "a": "refused"}}
    pyreadstat.write_dta(frame, "data", variable_value_labels=labels, missing_user_values={"k": ["a"]})
    assert_same(read(), pd.DataFrame({"k": ["Yes", None, "No"], "t": ["u", None, "NA"]}))


# SPSS and SAS

WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda *given, **options: pyreadstat.write_sav(*given, compress=True, **options),
    "por": pyreadstat.write_por,
    "sas7bdat": pyreadstat.write_sas7bdat,
    "xpt 5": lambda *given, **options: pyreadstat.write_xport(*given, file_format_version=5, **options),
    "xpt 8": pyreadstat.write_xport,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_plain_columns(kind, run, monkeypatch):
    frame = SITES.assign(k=[0, 1, None] * 20, t=["NA", "", "EU"] * 20).rename(columns=str.upper)
    WRITERS[kind](frame, "data")
    assert_same(read(), frame.replace("", None))
    monkeypatch.setattr(memory, "free_memory", lambda: 1000)
    assert "GB of memory" in run(status=1)


@pytest.mark.parametrize("kind", WRITERS)
def test_without_pyreadstat(kind, run, monkeypatch):
    WRITERS[kind](DATA, "data")
    monkeypatch.setattr(typed_formats, "find_spec", lambda name: None)
    assert f"selective_tg[{'spss' if kind in ('sav', 'zsav', 'por') else 'sas'}]" in run(status=1)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("share", [0.4, 0.7, 0.93])
def test_a_file_that_was_cut_short(kind, share, run):
    WRITERS[kind](SITES, "data")
    content = Path("data").read_bytes()
    Path("data").write_bytes(content[: int(share * len(content)) | 1])
    assert "damaged" in run(status=1)


@pytest.mark.parametrize(
    ("kind", "shown"), [("sav", "ADATE10"), ("sav", "MOYR8"), ("sas7bdat", "DATE9."), ("xpt 8", "MONYY7.")]
)
def test_dates(kind, shown, run):
    WRITERS[kind](DATA.assign(day=1e13 + DATA.index), "data", variable_format={"day": shown})
    assert re.search("'day' holds dates.*--exclude", run(status=1))
    assert_analysis_of(DATA, run("--sigma 1 --exclude day"))


def test_spss_missing_values():
    frame = pd.DataFrame(
        {"k": [1, 9, 2, 8], "age": [-1, 30, 97.5, 96], "t": ["M", "X", "F", "U"], "low": [-50, 1, 0, 2]}
    )
    missing = {"k": [8, 9], "age": [{"lo": 97, "hi": 99}, -1], "t": ["X"], "low": [{"lo": -np.inf, "hi": 0}]}
    labels = {"k": {**YES_NO, 9: "refused"}, "t": {"M": "a man", "F": "woman"}}
    pyreadstat.write_sav(frame, "data", missing_ranges=missing, variable_value_labels=labels)
    expected = {
        "k": ["Yes", None, "No", None],
        "age": [None, 30, None, 96],
        "t": ["a man", None, "woman", "U"],
        "low": [None, 1, None, 2],
    }
    assert_same(read(), pd.DataFrame(expected))
    assert levels(read()["k"]) == ["Yes", "No"] and levels(read(response="t")["t"]) == ["woman", "a man", "U"]


def test_spss_measures():
    frame = pd.DataFrame({"ward": [1, 2, 3], "male": [0, 1, 0], "k": [1, 2, 1]})
    measures = {"ward": "nominal", "male": "nominal", "k": "ordinal"}
    pyreadstat.write_sav(frame, "data", variable_measure=measures, variable_value_labels={"k": YES_NO})
    assert read("'ward' is read as numbers, but .* nominal")["k"].cat.ordered
    assert levels(read(categorical="ward")["ward"]) == ["1", "2", "3"]


def test_sas_special_missing_values():
    frame = pd.DataFrame({"x": [1.5, "A", "_", 2.0]})
    pyreadstat.write_sas7bdat(frame, "data", missing_user_values={"x": ["A", "_"]})
    assert_same(read(), expected := pd.DataFrame({"x": [1.5, None, None, 2]}))
    pyreadstat.write_xport(expected, "data")
    first, second, third = Path("data").read_bytes().split(b"." + bytes(7))
    Path("data").write_bytes(first + struct.pack("8s", b"Z") + second + struct.pack("8s", b"_") + third)
    assert_same(read(), expected)


def test_sas_catalogues():
    frame = pd.DataFrame({"k": [1, 2], "arm": ["B", "A"], "cost": [3, 4]})
    pyreadstat.write_sas7bdat(frame, "data", variable_format={"k": "YESNO.", "arm": "$ARM.", "cost": "DOLLAR8.2"})
    assert_same(read("'k' is read as numbers, but its format YESNO"), frame)
    Path("DATA.sas7bcat").write_bytes(CATALOGUE)
    assert_same(read(), frame.assign(k=["Yes", "No"], arm=["drug", "placebo"]))
    with pytest.raises(ValueError, match="a SAS catalogue"):
        read(path="DATA.sas7bcat")
    Path("DATA.sas7bcat").write_bytes(CATALOGUE[:100])
    assert_same(read("'DATA.sas7bcat' cannot be read", "its format YESNO"), frame)


def test_transport_files(run):
    pyreadstat.write_xport(pd.DataFrame({"town": ["Z?rich"]}), "data", file_format_version=5)
    content = Path("data").read_bytes()
    Path("data").write_bytes(content.replace(b"Z?", b"Z\xfc"))
    assert "--encoding" in run(status=1)
    assert cells(read(encoding="cp1252")["town"]) == ["Zürich"]
    assert "--encoding" in run("--encoding nonsense", 1)
    Path("data").write_bytes(content + content[240:])
    assert "2 tables" in run(status=1)


# Sentinels

SENTINELS = [
    *[
        "101",
        "255",
        "-128",
        "32741",
        "32767",
        "-32768",
        "65535",
        "2147483621",
        "2147483647",
        "-2147483648",
        "4294967295",
    ],
    *["-9223372036854775808", "1.7014e38", "1.70141e+38", "8.988e307", "8.98846567431158e+307", "-1.797e308"],
    *["-1.7976931348623157e308", "-3.4028e38", "3.4028235e38", "9.96921e36", "1e20", "-9.99e33", "9.91e37"],
]


@pytest.mark.parametrize("code", SENTINELS)
@pytest.mark.parametrize("separator", [",", ";"])
def test_a_sentinel_is_named_with_advice_that_works(run, code, separator):
    frame = DATA.assign(k=pd.Series([1, 2, 3, 5] * 15).mask(DATA.index.isin([3, 58, 59])))
    mark = "," if separator == ";" else "."
    Path("data").write_text(frame.to_csv(index=False, sep=separator, decimal=mark, na_rep=code.replace(".", mark)))
    assert read("'k' has .* in 3 rows.*na_values")["k"].iloc[3] == pytest.approx(float(code))
    said = run(status=1) if abs(float(code)) > 1e300 else run().warnings[0]
    advice = re.search(r"--na-values \S+", said)[0]
    assert_analysis_of(frame.dropna(), run(f"--sigma 1 --missing drop {advice}"))


@pytest.mark.parametrize("codes", [[9.96921e36], [-3.4028235e38, 1.7014118e38], [-99.9, -999], [32741, 32742]])
def test_several_codes_in_single_precision(codes):
    pd.DataFrame({"x": np.float32([*DATA["a"], *codes])}).to_parquet("data")
    with pytest.warns(stg.SelectiveWarning, match=f"in {len(codes)} row") as caught:
        stg.read_table("data")
    ((option,),) = caught[0].message.args[0].advice
    assert read(na_values=option.value)["x"].count() == 60


def test_ordinary_data_have_no_sentinels():
    rng = np.random.default_rng(1)
    columns = [
        *([0, 255] * 9, range(256), range(102), range(-128, 128), [*range(60, 100), 101], [1, 2, 3, 4, 5, 110, 120]),
        *(
            [1, 2, 3, 101, 102, 103, 104, 105] * 2,
            [0.5, 1.5, 2, 3, 1, 101],
            2.0 ** np.arange(70),
            2 ** np.arange(17) - 1,
        ),
        *(
            10.0 ** np.arange(21),
            10.0 ** np.arange(31),
            [*rng.integers(0, 30000, 50), 32750],
            np.float32([*range(9), 1e8]),
        ),
        *([*rng.integers(-(2**31), 2**31, 50), -(2**31)], [32741] * 9, np.float16([1, 2, 3, 4, 5, -9, 20]), [np.nan]),
        *(rng.lognormal(2, 1, 200).round() for _ in range(300)),
    ]
    with warnings.catch_warnings(record=True, action="always") as caught:
        for column in map(np.asarray, columns):
            warn_of_nines(pd.Series(column if column.dtype.kind == "f" else column.astype(float)))
    assert [str(each.message) for each in caught] == []
