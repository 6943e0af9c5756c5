"""A file as people and programs save it gives the clean file's table, or a message that names the cause."""

import gzip
import re
import unicodedata
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selective_tg import SelectiveWarning
from selective_tg.cli.option_format import in_flags
from selective_tg.files import memory
from selective_tg.files.any_file import read_grid
from selective_tg.files.table import Table
from selective_tg.files.table_checks import check_predictors, check_values
from selective_tg.files.text_files import text_grid
from selective_tg.inputs import free_memory
from selective_tg.notes import formatting_options

CLEAN = """\
age,größe,site,smoker,y
61,1.72,Zürich,true,1203.5
47,1.65,Bern,false,-2.25
55,,Zürich,false,4.125
38,1.8,Bern,true,0.5
70,1.59,Bern,false,-17
"""


@pytest.fixture(autouse=True)
def at_a_shell():
    with formatting_options(in_flags({})):
        yield


HEADER, *BODY = CLEAN.splitlines()
EXPECTED = pd.DataFrame(
    {
        "age": [61.0, 47, 55, 38, 70],
        "größe": [1.72, 1.65, np.nan, 1.8, 1.59],
        "site": ["Zürich", "Bern", "Zürich", "Bern", "Bern"],
        "smoker": [1.0, 0, 0, 1, 0],
        "y": [1203.5, -2.25, 4.125, 0.5, -17],
    }
)
SPELLINGS = ["NA", "N/A", "nan", "NULL", ".", "-", "?", "#N/A", "None"]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def labelled(header, label=str):
    return "\n".join([header, *(f"{label(i)},{row}" for i, row in enumerate(BODY, 1))])


@pytest.fixture
def read(tmp_path):
    def read(content=None, categorical=(), **options):
        if content is not None:
            (tmp_path / "data.xlsx").write_bytes(content.encode() if isinstance(content, str) else content)
        table = Table(read_grid(tmp_path / "data.xlsx", **options), options.get("decimal"))  # the ending is not used
        frame = table.frame(table.names, categorical)
        read.remarks = " | ".join(table.remarks)
        return frame

    read.path = tmp_path / "data.xlsx"
    return read


def assert_clean(frame):
    pd.testing.assert_frame_equal(frame.reset_index(drop=True), EXPECTED, check_dtype=False, check_exact=True)


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas in quotes": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands points": GERMAN.replace("1203", "1.203"),
    "thousands spaces": GERMAN.replace("1203", "1\u202f203"),
    "thousands commas": CLEAN.replace("1203.5", '"1,203.5"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "excel's separator line": "sep=;\n" + GERMAN,
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "quotes": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": HEADER + "\n" + ",\n".join(BODY) + ",\n",
    "empty first column": "\n".join("," + line for line in CLEAN.splitlines()),
    "capital truth": CLEAN.replace("true", "TRUE").replace("false", "False"),
    "padding": CLEAN.replace("Bern", "Bern\0", 1),
    **{f"missing as {word}": CLEAN.replace(",,", f",{word},") for word in SPELLINGS},
}
REMARKED = {
    "units": (f"{HEADER}\nyears,m,,,mg\n" + "\n".join(BODY), "line 2 taken as more of the header"),
    "title": ("Trial of 2024\n\n" + CLEAN, "names are on line 3"),
    "padded title": ("Trial;;;;\n" + GERMAN, "names are on line 2"),
    "export details": ("Exported,2024-01-31\nRows,5\n" + CLEAN, "2 rows above"),
    "group names": ("patient,,place,,\n" + CLEAN, "names are on line 2"),
    "code fence": (f"```csv\n{CLEAN}```\n", "line 8 left out as a note"),
    "footnote": (CLEAN + "\nSource: the clinic\n", "line 8 left out as a note"),
    "pandas labels": (labelled("," + HEADER), "row labels"),
    "pandas labels saved twice": (labelled("Unnamed: 0," + HEADER), "row labels"),
    "write.csv": (labelled('"",' + HEADER, '"p{}"'.format), "row labels"),
    "write.table": (labelled(HEADER), "row labels"),
    "totals below": (labelled("," + HEADER) + "\nTotal,271,6.76,,,1188.875", "line 7 left out as a row of totals"),
    "totals above": (labelled(f",{HEADER}\nTotal,271,6.76,,,1188.875"), "line 2 left out as a row of totals"),
}
REFUSED = {
    "empty": ("", "file is empty"),
    "header only": (HEADER, "no rows of data"),
    "no header": ("1,2\n3,4\n5,6\n", "line 1 holds numbers.*--skip 0"),
    "short row": (CLEAN.replace("47,1.65", "47"), "line 3 has 4 fields"),
    "long row": (CLEAN.replace("1.65", "1,65"), "line 3 has 6 fields"),
    "cut off": (CLEAN[:-11], "line 6 has 3 fields"),
    "open quote": (CLEAN.replace("-2.25", '"-2.25'), "line 3 opens a quotation mark"),
    "stray byte": (CLEAN.encode().replace("ü".encode(), b"\xfc", 1), "line 2 is not valid utf-8.*--encoding"),
    "stray word": (CLEAN.replace("1.65", "about 2"), "'größe'.*line 3 has 'about 2'"),
    "one unit": (f"{HEADER}\nyears,,,,\n" + "\n".join(BODY), "line 2 has 'years'"),
    "percent": ("x,y\n5%,1\n10%,2\n5%,3\n10%,4\n", "line 2 has '5%'"),
    "underscore": ("x,y\n1_2,1\n3,2\n4,3\n", "line 2 has '1_2'"),
    "both marks": (GERMAN.replace("1,65", "1.65"), "'1.65'.*decimal point.*'1,72'.*decimal comma"),
    "doubtful point": ("x;y\n1.234;1\n987;2\n", r"'1.234' \(line 2.*--decimal"),
    "doubtful comma": ('x,y\n"1,234",1\n987,2\n', r"'1,234' \(line 2.*--decimal"),
    "same name": (CLEAN.replace("age", "y"), "more than one column is named 'y'"),
    "unlabelled totals": (CLEAN + "271,6.76,,,1188.875\n", "line 7 looks like a summary"),
    "means": (labelled("," + HEADER) + "\nMean,54.2,1.69,,,237.8", "line 7 looks like a summary"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", "old xls"),
    "gzip": (gzip.compress(CLEAN.encode()), "compressed"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02", "neither text nor"),
    "broken workbook": (b"PK\x03\x04 and no more", "damaged"),
}


@pytest.mark.parametrize("name", SAME)
def test_same_table(read, name):
    assert_clean(read(SAME[name]))
    assert not read.remarks


@pytest.mark.parametrize("name", REMARKED)
def test_what_is_left_out_is_said(read, name):
    assert_clean(read(REMARKED[name][0]))
    assert REMARKED[name][1] in read.remarks


@pytest.mark.parametrize("name", REFUSED)
def test_refused(read, name):
    with pytest.raises(ValueError, match=REFUSED[name][1]):
        read(REFUSED[name][0])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["größe", "Zürich", "Genève"]),
        ("cp1252", ["dose µg", "São Paulo", "España"]),
        ("cp1252", ["préféré", "Ação", "€"]),
        ("cp1250", ["długość", "Łódź", "Wrocław"]),
        ("cp1251", ["вес", "a", "b"]),
        ("cp1252", ["temp °C", "a", "b"]),
        ("cp1251", ["возраст пациента", "Москва", "Новосибирск"]),
        ("cp932", ["患者の年齢", "とうきょう", "オオサカ"]),
    ],
)
def test_code_pages_are_guessed_aloud(read, encoding, names):
    with pytest.warns(SelectiveWarning, match=f"read as {encoding}.*--encoding"):
        frame = read("{},site\n1.5,{}\n2,{}\n".format(*names).encode(encoding))
    assert [frame.columns[0], *frame["site"]] == names
    assert frame[names[0]].tolist() == [1.5, 2]


def test_flags_settle_what_is_ambiguous(read):
    assert read("x;y\n1.234;1\n987;2\n", decimal=",")["x"].tolist() == [1234, 987]
    assert read("x;y\n1.234;1\n987;2\n", decimal=".")["x"].tolist() == [1.234, 987]
    assert read("x\ty\n1.234\t1\n987\t2\n", decimal=",")["x"].tolist() == [1234, 987]
    assert list(read("łódź,y\n1,2\n".encode("cp1250"), encoding="cp1250")) == ["łódź", "y"]
    assert list(read("400,402\n3,4\n5,6\n", skip=0)) == ["400", "402"]
    assert_clean(read("a,b,c,d,e\n" + CLEAN, skip=1))
    assert list(read("x,y\n10,1\n2,2\n,3\n", categorical=["x"])["x"].cat.categories) == ["2", "10"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "not a known text encoding"),
        ({"encoding": "ascii"}, "line 1 is not valid ascii"),
        ({"sheet": "Data"}, "--sheet applies to xlsx"),
        ({"skip": 99}, "nothing is left"),
    ],
)
def test_wrong_reading_flags(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(CLEAN, **options)


def test_one_column_with_decimal_commas(read):
    assert read("z score\n1,5\n-2,25\n3,75\n")["z score"].tolist() == [1.5, -2.25, 3.75]


def test_header_with_gaps_or_numbers(read):
    assert list(read("a,,c,y\n1,2,3,4\n5,6,7,9\n2,1,1,1\n")) == ["a", "column 2", "c", "y"]
    assert list(read("y,400,402\n1,2,3\n5,6,7\n")) == ["y", "400", "402"]
    assert list(read("Spectra\ny,400,402,404\n1,2,3,4\n5,6,7,8\n")) == ["y", "400", "402", "404"]
    assert list(read("Counts\nx,y\n1,2\n3,4\n")) == ["x", "y"]
    assert list(read(",0,1\n0,2.5,3\n1,6,7\n")) == ["0", "1"]


def test_labels_that_look_missing_are_kept(read):
    frame = read("test,drug,y\n+,None,1\n-,aspirin,2\n-,NA,4\n")
    assert frame["test"].tolist() == ["+", "-", "-"]
    assert frame["drug"].fillna("missing").tolist() == ["None", "aspirin", "missing"]


def test_lines_are_counted_through_blank_lines_and_quoted_breaks(read):
    assert read('note,y\n"two\nlines",1\n\nplain,2\n').index.tolist() == [2, 5]


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ",")])
def test_every_digit_is_read(read, separator, decimal):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 2)) * 10.0 ** rng.integers(-30, 30, (300, 2)), columns=["x", "y"])
    np.testing.assert_array_equal(read(frame.to_csv(sep=separator, decimal=decimal)), frame)


def test_a_word_late_in_a_long_file(read):
    with pytest.raises(ValueError, match="line 300002 has 'oops'"):
        read("x,y\n" + "1.5,2\n" * 300_000 + "oops,3\n")


def test_workbooks(read):
    EXPECTED.astype({"smoker": bool}).to_excel(read.path, startrow=2, startcol=1)
    assert_clean(read())
    with pytest.raises(ValueError, match="--encoding applies to text"):
        read(encoding="utf-8")
    EXPECTED.assign(y=["1.203,5", -2.25, 4.125, "0,5", -17]).to_excel(read.path, index=False)
    assert_clean(read())


def test_sheets(read):
    with pd.ExcelWriter(read.path) as book:
        pd.DataFrame({"About": ["Heights are in metres."]}).to_excel(book, sheet_name="Notes", index=False)
        EXPECTED.to_excel(book, sheet_name="Data", index=False)
    assert_clean(read())
    assert "sheet 'Data'" in read.remarks
    with pd.ExcelWriter(read.path, mode="a") as book:
        EXPECTED.head(3).to_excel(book, sheet_name="Pilot", index=False)
    with pytest.raises(ValueError, match="'Data', 'Pilot'; choose one with --sheet"):
        read()
    assert len(read(sheet="pilot")) == 3
    with pytest.raises(ValueError, match="its sheets are 'Notes', 'Data', 'Pilot'"):
        read(sheet="Main")


def test_an_archive_that_is_no_workbook(read):
    with zipfile.ZipFile(read.path, "w") as archive:
        archive.writestr("data.csv", CLEAN)
    with pytest.raises(ValueError, match="not an xlsx workbook"):
        read()


@pytest.mark.parametrize("date", ["2024-01-1{}", "1{}.01.2024", "1/1{}/24"])
def test_unfit_columns_are_listed_together(read, date):
    rows = "".join(f"p{i},{date.format(i)},,{i}\n" for i in range(8))
    with pytest.raises(ValueError, match=r"identifier.*dates.*--exclude 'no data' id day$"):
        check_predictors(read("id,day,no data,x\n" + rows))


def test_misspelt_labels(read):
    with pytest.raises(ValueError, match=r"'BERN' \(line 3\) and 'Bern' \(line 5\).*--categorical"):
        check_predictors(read(CLEAN.replace("Bern", "BERN", 1)))
    with pytest.warns(SelectiveWarning, match=r"only once.*'Benr' \(line 3\)"):
        check_predictors(read(CLEAN.replace("Bern", "Benr", 1)))
    check_predictors(read("gene,y\nAA,1\nAa,2\nAA,3\nAa,5\n", categorical=["gene"]))


def test_missing_and_infinite_values_name_their_line(read):
    with pytest.raises(ValueError, match=r"'größe' \(1 row, from line 4\).*--missing drop"):
        check_values(read(CLEAN), "y", None)
    for huge in ("-Inf", "9" * 400):
        with pytest.raises(ValueError, match=r"infinite values in 'y' \(1 row, from line 3\)"):
            check_values(read(f"x,y\n1,2\n3,{huge}\n"), "y", "drop")


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from([*'ab1,,;\t" .-\n\n\r', "2.5", "NA", "Total", "true", "\xa0"]), max_size=30))
def test_any_text_gives_a_table_or_our_own_error(pieces):
    try:
        with warnings.catch_warnings(action="ignore", category=SelectiveWarning):
            table = Table(text_grid("".join(pieces).encode()))
            frame = table.frame(table.names)
            check_predictors(frame)
    except ValueError as error:
        assert re.search("line|column|file", str(error)) and type(error) is ValueError
    else:
        assert list(frame) == table.names


@pytest.mark.parametrize("workbook", [False, True])
def test_too_large_a_file_is_refused(read, monkeypatch, workbook):
    frame = pd.DataFrame(np.zeros((500, 10), dtype=int)).add_prefix("x")
    frame.to_excel(read.path) if workbook else frame.to_csv(read.path)
    for free in (1000, 5 * read.path.stat().st_size):  # known from the file's size, then from its contents
        monkeypatch.setattr(memory, "free_memory", lambda free=free: free)
        with pytest.raises(MemoryError, match=r"reading the .* needs about"):
            read()


def test_container_limits(tmp_path):
    mock = {
        "proc/self/cgroup": "4:memory:/hidden/job\n1:cpu:/\n0::/pod/job\n",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": "900",
        "sys/fs/cgroup/memory/memory.stat": "cache 500\ntotal_rss 100",
        "sys/fs/cgroup/pod/job/memory.max": "max",
        "sys/fs/cgroup/pod/job/memory.stat": "anon 1",
        "sys/fs/cgroup/pod/memory.max": "5000",
        "sys/fs/cgroup/pod/memory.stat": "anon 2000",
    }
    assert not list(free_memory.container_room(tmp_path))
    for name, content in mock.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    assert list(free_memory.container_room(tmp_path)) == [800, 3000]


def test_the_tightest_limit_counts(monkeypatch):
    monkeypatch.setattr(free_memory, "container_room", lambda: iter([10**15, 1234]))
    assert memory.free_memory() == 1234
