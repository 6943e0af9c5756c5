"""Each kind of file, and each flag for reading one, gives the numbers that the library gives for the same table."""

import datetime
import decimal
import io
import json
import re
import shlex
import tracemalloc
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import selective_tg as stg
from selective_tg.cli import main
from selective_tg.files import memory, typed_formats
from selective_tg.files.any_file import read_grid
from selective_tg.files.parquet_files import parquet_grid
from selective_tg.files.sheet_xml import Workbook
from selective_tg.files.table import Table
from selective_tg.files.text_files import text_grid

NUMBERS = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)).round(3), columns=["a", "b", "y"])
DATA = NUMBERS.assign(g=np.repeat(["north", "east", "south"], 10))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command on the file `data`, after writing `content` to it. Give its report, or its error."""
    monkeypatch.chdir(tmp_path)

    def run(content, flags="", status=0):
        if isinstance(content, openpyxl.Workbook):
            content = saved(content.save)
        Path("data").write_bytes(content.encode() if isinstance(content, str) else content)
        code = main(["data", "--response", "y", "--sigma", "1", "--format", "json", *shlex.split(flags)])
        out, err = capsys.readouterr()
        assert code == status, err
        if status:
            assert err.count("\n") == 1
            return err
        report = json.loads(out)
        rows = pd.DataFrame(report["rows"])
        return SimpleNamespace(rows=rows, header=" | ".join(report["header"]), warnings=report["warnings"])

    return run


def saved(save, **options):
    save(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


def assert_analysis_of(frame, report, *warnings, response="y"):
    expected = stg.infer(stg.lar(frame, response), sigma=1).to_frame()
    assert list(report.rows["variable"]) == list(expected["variable"])
    np.testing.assert_allclose(report.rows[["estimate", "p_value"]], expected[["estimate", "p_value"]], rtol=1e-6)
    assert len(report.warnings) == len(warnings), report.warnings
    assert all(map(re.search, warnings, report.warnings)), report.warnings


# Labels


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("labels", [["1.1", "1.10", "1.2"], ["00030", "00200", "01000"], ["1e1", "2E1", "+30"]])
def test_labels_stay_as_typed(run, separator, labels):
    frame = NUMBERS.assign(g=pd.Categorical(labels * 10, labels))
    assert_analysis_of(frame, run(csv(frame, sep=separator), "--categorical g"))


@pytest.mark.parametrize("labels", [["10", "9", "a", "b", "c"], ["b", "B1", "a", "é", "Z"]])
def test_the_baseline_is_the_same_by_every_route(run, labels):
    frame = NUMBERS.assign(g=labels * 6)
    assert_analysis_of(frame, run(csv(frame)))
    for content in (csv(frame), frame.to_parquet(), saved(frame.to_excel, index=False)):
        assert_analysis_of(frame, run(content, "--categorical g"))


@pytest.mark.parametrize("names", [[f"{i:05d}" for i in range(30)], [str(10**19 + i) for i in range(30)]])
def test_rows_are_named_as_typed(run, names):
    report = run(csv(NUMBERS.assign(a=names)), "--top 1")
    assert list(report.rows["variable"]) == [names[NUMBERS["y"].abs().argmax()]]


def test_labels_that_may_be_misread_draw_a_warning(run):
    frame = NUMBERS.assign(g=[30, 200, 1000] * 10)
    assert_analysis_of(frame, run(csv(frame.assign(g=frame["g"].map("{:05d}".format)))), "'00030'.*--categorical")
    assert "both '1' and '1.0'" in run(csv(NUMBERS.assign(g=["1", "1.0", "2"] * 10)), "--categorical g").warnings[0]


def test_a_long_column_is_read_as_a_short_one():
    """pandas types 2,048 rows of this width at a time, and the first block of each column looks like something else."""
    rest = ",0" * 300 + "\n"
    rows = [f"1.10,TRUE{rest}"] * 2100 + [f"x,1{rest}"] * 2101
    table = Table(text_grid(("g,t" + "".join(f",x{j}" for j in range(300)) + "\n" + "".join(rows)).encode()))
    frame = table.frame(["g", "t"])
    assert set(frame["g"]) == {"1.10", "x"} and set(frame["t"]) == {1}


# Missing values


@pytest.mark.parametrize("code", [".", ".a", ".z", ".A", "._", "_", " ", ",", "#NULL!"])
def test_codes_of_stata_sas_and_spss(run, code):
    content = csv(DATA.assign(a=DATA["a"].mask(DATA.index == 3)), na_rep=code)
    assert "'a' (1 row, from line 5)" in run(content, status=1)
    assert_analysis_of(DATA.drop(3), run(content, "--missing drop"))


def test_such_codes_stay_labels_among_labels(run):
    frame = NUMBERS.assign(g=[".c", ".h"] * 15)
    assert_analysis_of(frame, run(csv(frame)))
    frame = NUMBERS.assign(g=["yes", "no", ".a"] * 10)
    assert_analysis_of(frame, run(csv(frame)), "--na-values .a")


@pytest.mark.parametrize(
    ("cell", "flag"),
    [("-999.00", "-999"), ("-999", "-9,-999"), ("-1000", "-1e3"), ("refused", "refused"), ("99", "A=99"), ("M", "M")],
)
def test_na_values(run, cell, flag):
    content = csv(DATA.assign(a=DATA["a"].mask(DATA.index == 3)), na_rep=cell)
    report = run(content, f"--na-values {flag} --missing drop")
    assert_analysis_of(DATA.drop(3), report, *["no effect for '-9'"] * ("," in flag))


def test_na_values_with_decimal_commas_and_for_one_column(run):
    frame = DATA.copy()
    frame.loc[3, "a"] = frame.loc[4, "b"] = 1.5
    report = run(csv(frame, sep=";", decimal=","), "--na-values a=1,5 --missing drop")
    assert_analysis_of(frame.drop(3), report)


def test_an_undeclared_code_is_kept_with_a_warning(run):
    frame = DATA.assign(a=DATA["a"].mask(DATA.index == 3, -999))
    assert_analysis_of(frame, run(csv(frame)), "'a' has -999 in 1 row.*--na-values -999")


@pytest.mark.parametrize("flags", ["NA", "g=NA", "NA --categorical g"])
def test_a_label_can_be_kept_while_numbers_stay_missing(run, flags):
    frame = NUMBERS.assign(g=["NA", "open", "glazed"] * 10, a=NUMBERS["a"].mask(NUMBERS.index == 4))
    assert "if 'NA' is a label in 'g', pass --keep-labels NA" in run(csv(frame, na_rep="NA"), status=1)
    assert_analysis_of(frame.drop(4), run(csv(frame, na_rep="NA"), f"--missing drop --keep-labels {flags}"))


def test_na_among_numeric_labels(run):
    frame = NUMBERS.assign(g=["1", "2"] * 14 + ["NA"] * 2).astype({"g": "category"})
    assert_analysis_of(frame, run(csv(frame), "--categorical g --keep-labels NA"))
    assert_analysis_of(frame.head(28), run(csv(frame), "--categorical g --missing drop"))


def test_dropping_is_not_advised_if_it_leaves_nothing(run):
    content = csv(DATA.assign(a=DATA["a"][:15], b=DATA["b"][15:]))
    for flags in ("", "--missing drop"):
        message = run(content, flags, 1)
        assert "no row is complete" in message and "--missing" not in message


@pytest.mark.parametrize("flags", ["", "--top 2"])
@pytest.mark.parametrize("lost", [6, 7])
def test_dropping_over_a_fifth_warns_once(run, flags, lost):
    warnings = run(csv(DATA.assign(y=DATA["y"][lost:])), f"--missing drop {flags}").warnings
    assert len(warnings) == (lost > 6) and all(re.search(r"'y'|in y \(", text) for text in warnings)


@pytest.mark.parametrize("flags", ["", "--where g!=east"])
def test_a_row_counter_warns_once(run, flags):
    (warning,) = run(DATA.set_axis(range(1, 31)).to_csv(index_label="id"), flags).warnings
    assert "'id'" in warning and "--exclude" in warning


# Some rows


@pytest.mark.parametrize(
    ("flags", "query", "fixed"),
    [
        ("g=north", "g == 'north'", "g"),
        ("G=NORTH", "g == 'north'", "g"),
        ("g=north g=east", "g != 'south'", []),
        ("g!=south --where k=1.0", "g != 'south' and k == 1", "k"),
        ("'g != south' g!=east --exclude g", "g == 'north'", "g"),
    ],
)
def test_where(run, flags, query, fixed):
    frame = DATA.assign(k=[1, 2] * 15)
    report = run(csv(frame), f"--where {flags}")
    assert_analysis_of(frame.query(query).drop(columns=fixed), report)
    assert f"keeps {len(frame.query(query))} of 30 rows" in report.header


def test_where_compares_labels_as_typed(run):
    report = run(csv(NUMBERS.assign(v=["1.1", "1.10"] * 15)), "--where v=1.10")
    assert_analysis_of(NUMBERS[1::2], report, "tells '1.10' from '1.1'")


def test_where_with_the_largest_values(run):
    assert list(run(csv(DATA), "--where g=east --top 1").rows["variable"]) == [DATA["y"][10:20].abs().idxmax() + 2]


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--where g", 2, "NAME=VALUE"),
        ("--where a>=1", 2, "NAME=VALUE"),
        ("--where h=1", 1, "'h' is not a column"),
        ("--where g=west", 1, "its values are 'north'"),
        ("--where g=east g!=east", 1, "no row meets"),
        ("--na-values h=1", 1, "'h' is not a column"),
        ("--separator ab", 2, "one symbol"),
        ("--separator tab", 1, "--separator"),
    ],
)
def test_wrong_flags(run, flags, status, message):
    assert message in run(csv(DATA), flags, status)


# Text files


@pytest.mark.parametrize("header", ["a b y g", "a\tb\ty\tg", "a  b y\tg"])
@pytest.mark.parametrize("row", ['{}   {}   {}\t"{}"', " {}\t{} \t {}  {} ", "{}\t\t{}\t{}\t{}"])
def test_spaces_mixed_with_tabs(run, header, row):
    assert_analysis_of(DATA, run("\n".join([header, *(row.format(*cells) for cells in DATA.to_numpy())])))


@pytest.mark.parametrize("labels", [["5 mg", "10 mg"], ["2020 01", "2021 02"]])
def test_spaces_inside_the_fields_of_a_tsv(run, labels):
    frame = NUMBERS.assign(**{"daily dose": labels * 15})
    assert_analysis_of(frame, run(csv(frame, sep="\t")))


@pytest.mark.parametrize(("mark", "name"), [(":", ":"), ("\t", "tab"), ("\t", r"'\t'"), (" ", "space"), ("¦", "¦")])
def test_separator(run, mark, name):
    assert_analysis_of(DATA, run(csv(DATA, sep=mark), f"--separator {name}"))


@pytest.mark.parametrize("order", ["abyg", "gaby", "yab"])
def test_no_header(run, order):
    frame = DATA[list(order)].set_axis([f"column {j + 1}" for j in range(len(order))], axis=1)
    y = order.index("y") + 1
    text, book = csv(frame, header=False), saved(frame.to_excel, header=False, index=False)
    assert "--no-header" in run(text, status=1)
    for content, more in [
        (text, ""),
        (book, ""),
        ("# made today\n" + text, ""),
        ("Title\n" + text, "--skip 1"),
        (text.replace("\n", ",\n"), ""),
    ]:
        assert_analysis_of(frame, run(content, f"--no-header --response {y} {more}"), response=f"column {y}")


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("header", ["a b y", "a,b,y", "a, b, y", "a{0}b{0}y", "Run 7, with a seed\n\na{0}b{0}y"])
def test_savetxt(run, delimiter, header):
    np.savetxt("saved", NUMBERS, delimiter=delimiter, header=header.format(delimiter), footer="the end")
    assert_analysis_of(NUMBERS, run(Path("saved").read_text()))


@pytest.mark.parametrize(("name", "separator"), [("# of rooms", ","), ("#", ","), ("#", " "), ("#rooms", "\t")])
def test_a_name_that_starts_with_a_hash(run, name, separator):
    frame = NUMBERS.rename(columns={"a": name})
    assert_analysis_of(frame, run(csv(frame, sep=separator)))


def test_a_hash_in_a_true_header_is_no_comment(run):
    frame = NUMBERS.rename(columns={"a": "#", "b": "daily dose"})
    assert_analysis_of(frame, run(csv(frame, sep="\t")))
    frame = NUMBERS.rename(columns={"a": "# visits"}).assign(g=["x", "1", "z"] * 10)
    assert_analysis_of(frame, run(csv(frame)))


def test_comments_above_a_header(run):
    assert_analysis_of(DATA, run("# made by hand\n# on a rainy day\n" + csv(DATA, sep=" ")))


def test_a_column_named_like_the_mark_of_parquet(run):
    frame = DATA.rename(columns={"a": "PAR1"})
    assert_analysis_of(frame, run(csv(frame)))


# Workbooks


def workbook(frame=DATA):
    book = openpyxl.Workbook()
    for row in [list(frame), *frame.to_numpy().tolist()]:
        book.active.append(row)
    return book


def edited(book, *edits):
    with zipfile.ZipFile(io.BytesIO(saved(book.save))) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        parts = {name: old.read(name).decode() for name in old.namelist()}
        for pattern, replacement in edits:
            assert any(re.search(pattern, text) for text in parts.values())
            parts = {name: re.sub(pattern, replacement, text) for name, text in parts.items()}
        for name, text in parts.items():
            new.writestr(name, text)
    return buffer.getvalue()


STRICT = r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", r"purl.oclc.org/ooxml/\1"
ZEROS = r"</f><v ?/>|</f><v></v>", "</f><v>0</v>"
EDITS = {
    "strict": STRICT,
    "empty fill": ("<fill>.*?</fill>", "<fill/>"),
    "no addresses": (r' r="[A-Z]*\d+"', ""),
    "wrong dimension": (r'<dimension ref="[^"]*"', '<dimension ref="A1"'),
    "two fonts": ("<t>north</t>", "<r><t>no</t></r><r><t>rth</t></r><rPh><t>guide</t></rPh>"),
    "relative paths": ('Target="/xl/', 'Target="'),
}


@pytest.mark.parametrize("name", EDITS)
def test_workbooks_of_other_writers(run, name):
    assert_analysis_of(DATA, run(edited(workbook(), EDITS[name])))


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
def test_cells_agree_with_openpyxl(epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    times = [datetime.datetime(2024, 2, 29, 6), datetime.time(7, 30), datetime.timedelta(hours=30)]
    book.active.append([0, -1e-300, 2**53, 0.1, True, False, "a < b & é", "1.10", "#N/A", *times])
    content = io.BytesIO(saved(book.save))
    found = Workbook(zipfile.ZipFile(content)).read("Sheet").rows[1].values()
    expected = next(openpyxl.load_workbook(content).active.values)
    assert [(type(cell), cell) for cell in found] == [(type(cell), cell) for cell in expected]


def test_shared_text(run):
    """Excel keeps each text once, in a part of its own, and cells give its number."""
    texts = [*DATA, *DATA["g"].unique()]
    edits = [(f't="inlineStr"><is><t>{text}</t></is>', f't="s"><v>{i}</v>') for i, text in enumerate(texts)]
    link = '<Relationship Id="s" Type="any/sharedStrings" Target="texts.xml"/>'
    content = io.BytesIO(edited(workbook(), *edits, ("(?=<Relationship [^>]*styles.xml)", link)))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/texts.xml", f"<sst>{''.join(f'<si><t>{text}</t></si>' for text in texts)}</sst>")
    assert_analysis_of(DATA, run(content.getvalue()))


def test_merged_cells(run):
    book = workbook()
    for top in (2, 12, 22):
        book.active.merge_cells(f"D{top}:D{top + 9}")
    report = run(book)
    assert_analysis_of(DATA, report)
    assert "merged cells give their value to 27 more rows" in report.header
    book.active.merge_cells("A5:B5")
    assert_analysis_of(DATA.drop(3), run(book, "--missing drop"), "'b' is empty under the merged cells A5:B5")


def test_a_header_of_two_merged_rows(run):
    book = workbook()
    book.active.insert_rows(1)
    book.active["A1"], book.active["C1"], book.active["D1"] = "measured", "y", "g"
    for cells in ("A1:B1", "C1:C2", "D1:D2"):
        book.active.merge_cells(cells)
    assert_analysis_of(DATA, run(book))


@pytest.mark.parametrize("edits", [[], [ZEROS]])
def test_formulas_never_computed(run, edits):
    book = workbook(DATA.assign(twice=[f"=A{line}*2" for line in range(2, 32)]))
    assert "'twice' has formulas that were never computed, from E2" in run(edited(book, *edits), "--missing drop", 1)
    assert_analysis_of(DATA, run(edited(book, *edits), "--exclude twice"))
    book = workbook()
    book.active.append(["=A2*2", "=B2*2", "=C2*2"])
    assert "never computed, from A32" in run(edited(book, *edits), status=1)
    book.active["A32"], book.active["B32"], book.active["C32"] = "Total", "=SUM(B2:B31)", "=B32*2"
    assert_analysis_of(DATA, run(edited(book, *edits)))


def test_formulas_that_were_computed(run):
    frame = DATA.assign(k=[0, 1, 1] * 10)
    book = workbook(frame.assign(k=frame["k"].map("={}".format)))
    assert_analysis_of(frame, run(edited(book, (r"<f>(\d)</f><v ?/?>(</v>)?", r"<f>\1</f><v>\1</v>"))))
    book = workbook(frame.assign(k=["=0", 1, 1] * 10))
    assert_analysis_of(frame, run(edited(book, ZEROS, (' fullCalcOnLoad="1"', ""))), "as if never computed")


@pytest.mark.parametrize("cell", ["XFD20000", "XFD1048576", "XFD5", "G7", "E40"])
def test_a_stray_cell(run, cell):
    book = workbook()
    book.active[cell] = "x"
    report = run(book)
    assert_analysis_of(DATA, report)
    assert "1 cell outside the table" in report.header
    tracemalloc.start()
    read_grid(Path("data"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


def test_number_formats(run):
    book = workbook(NUMBERS.assign(g=[30, 200, 1000] * 10))
    for cell in book.active["D"]:
        cell.number_format = "00000"
    assert_analysis_of(NUMBERS.assign(g=pd.Categorical(["00030", "00200", "01000"] * 10)), run(book, "--categorical g"))
    for cell in book.active["D"]:
        cell.number_format = "d/m/yy"
    assert "'g' holds dates" in run(book, status=1)


# Parquet and Stata

ORDERED = DATA.assign(g=pd.Categorical(DATA["g"], ["south", "north", "east"]))


@pytest.mark.parametrize("frame", [DATA, ORDERED, DATA.assign(g=["NA", "EU"] * 15), DATA.astype({"a": "f4"})])
def test_typed_formats(run, frame):
    assert_analysis_of(frame, run(frame.to_parquet()))
    for version in (114, 117, 118):
        assert_analysis_of(frame, run(saved(frame.to_stata, write_index=False, version=version)))


def test_parquet_types(run):
    frame = DATA.assign(k=[1, 2, 4] * 10, t=[True, False] * 15)
    stored = frame.convert_dtypes().assign(a=[decimal.Decimal(str(x)) for x in frame["a"]])
    stored.loc[3, ["k", "t", "g", "a", "b"]] = None
    assert_analysis_of(frame.drop(3), run(stored.to_parquet(), "--missing drop"))
    assert_analysis_of(DATA, run(DATA.set_index("g").to_parquet()))
    assert_analysis_of(DATA[DATA["a"] > -1], run(DATA[DATA["a"] > -1].to_parquet()))
    assert_analysis_of(DATA, run(DATA.astype({"a": str}).to_parquet()), "'a' is read as numbers")


@pytest.mark.parametrize("cell", [[1, 2], {"k": 1}, b"\xff", datetime.date(2024, 1, 1), pd.Timedelta(1, "h"), None])
def test_parquet_columns_of_no_use(run, cell):
    content = DATA.assign(odd=[cell] * 30).to_parquet()
    assert re.search("'odd'.*--exclude", run(content, status=1))
    assert_analysis_of(DATA, run(content, "--exclude odd"))


def test_single_precision_is_kept():
    content = pd.DataFrame({"x": np.float32([1.1, -99.9, 2])}).to_parquet()
    frame = Table(parquet_grid(content), na_values=["-99.9"]).frame(["x"])
    assert frame["x"].dtype == np.float32 and frame["x"].isna().tolist() == [False, True, False]


def test_stata_value_labels(run):
    frame = NUMBERS.assign(y=np.digitize(NUMBERS["y"], [0, 1]), k=[1, 2, 3] * 9 + [8] * 3)

    def content(**labels):
        return saved(frame.to_stata, write_index=False, value_labels={"y": {0: "no", 1: "some", 2: "all"}, **labels})

    assert_analysis_of(frame, run(content(k={8: "refused"})), "only some values have labels .8 = 'refused'")
    assert_analysis_of(frame, run(content(k={1: "low", 2: "low"})), "one label to several values")
    names = {1: "low", 2: "mid", 3: "high", 8: "refused"}
    expected = frame.assign(k=pd.Categorical(frame["k"].map(names), list(names.values()))).head(27)
    for flags in ("--where k!=8", "--where k!=refused", *(f"--missing drop --na-values {x}" for x in (8, "refused"))):
        assert_analysis_of(expected, run(content(k=names), flags))


def test_parquet_without_pyarrow_or_memory(run, monkeypatch):
    content = pd.DataFrame({"y": np.zeros(10**5)}).to_parquet()
    monkeypatch.setattr(memory, "free_memory", lambda: 10**6)
    assert "GB of memory" in run(content, status=1)
    monkeypatch.setattr(typed_formats, "find_spec", lambda name: None)
    assert "pip install pyarrow" in run(content, status=1)


@pytest.mark.parametrize("save", [ORDERED.to_parquet, ORDERED.to_stata, ORDERED.to_excel])
def test_a_download_that_was_cut_short(run, save):
    content = saved(save)
    for share in (0.02, 0.3, 0.8):
        assert "damaged" in run(content[: int(share * len(content))], status=1)
