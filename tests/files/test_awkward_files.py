"""Survey exports, tables of counts, and labels that look like something else."""

import numpy as np
import pandas as pd
import pytest
from support.shell import assert_prints, csv_frame, shell_in

import selective_tg as stg
from selective_tg.inputs.tidying import unusable


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="utf-8")
        return stg.read_table(path, **options)

    return read


# Names and dates

AGES = ["45-54", "55-64", "65-74", "75-84", "35-44", "45-54", "55-64", "65-74", "75-84"]


def test_a_table_of_frequencies_keeps_the_factor_that_its_rows_keep():
    rng = np.random.default_rng(0)
    cells = pd.DataFrame({"age": AGES, "smoke": [0] * 4 + [1] * 5, "n": rng.integers(30, 60, 9)})
    cells["y"] = pd.factorize(cells.age, sort=True)[0] + 0.5 * cells.smoke + 0.3 * rng.normal(size=9)
    rows = cells.loc[cells.index.repeat(cells.n)]
    matrix = pd.get_dummies(rows[["age", "smoke"]], drop_first=True, dtype=float).assign(intercept=1.0)
    expected = np.linalg.lstsq(matrix, rows.y, rcond=None)[0]
    found = stg.analyze(cells, "y", method="backward", frequencies="n").selection.coef()
    names = ["smoke", *(f"age[{age}]" for age in AGES[:4])]
    np.testing.assert_allclose(found[names], expected[:5], rtol=1e-8)


def test_a_poisson_table_keeps_its_age_groups():
    import statsmodels.formula.api as smf

    years = np.array([10673, 5710, 2585, 1462, 52407, 43248, 28612, 12663, 5317])
    deaths = [12, 28, 28, 31, 32, 104, 206, 186, 102]
    doctors = pd.DataFrame({"age": AGES, "smoke": [0] * 4 + [1] * 5, "deaths": deaths})
    expected = smf.poisson("deaths ~ age + smoke", doctors, exposure=years).fit(disp=False).params
    found = stg.stepwise(doctors, "deaths", family="poisson", offset=np.log(years)).coef()
    np.testing.assert_allclose(found[["age[75-84]", "smoke"]], expected[["age[T.75-84]", "smoke"]], rtol=1e-6)


def remark_on(labels):
    """What `analyze` would say of a column that it leaves out."""
    return unusable("odd", pd.Series(labels)) or ""


@pytest.mark.parametrize(
    "labels",
    [
        ["1.2.3", "1.10.2", "2.0.1"] * 9,
        ["3.9.18", "3.10.13", "3.11.10"] * 9,
        ["20.04.1", "22.04.3"] * 9,
        ["10-10-10", "20-20-20", "5-10-5"] * 9,
        ["18 thru 24", "25 thru 34"] * 9,
        ["Wave 1, 2020", "Wave 2, 2021"] * 9,
        [f"band {i // 2}" for i in range(35)],
        list("aabbcdef"),
        pd.Categorical(list("abcdef")),
    ],
)
def test_labels_that_are_a_factor(labels):
    assert not remark_on(labels)


@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        (["01.02.24", "03.02.24", "unknown"] * 9, "dates"),
        ([f"{day}.3.24" for day in range(1, 20)] * 9, "dates"),
        (["5 Mai 2020", "6-Jun-21", "June 7, 2021"] * 9, "dates"),
        (["1/2/24", "12/31/24"] * 9, "dates"),
        (["2020-01-05T10:00Z", "9999-12-31 00:00"] * 9, "dates"),
        (list("abcdef"), "like names"),
        ([f"person {i % 29}" for i in range(30)], "like names"),
        ([f"state {i}" for i in range(51)] * 9, "too many for a factor"),
    ],
)
def test_labels_that_are_left_out(labels, reason):
    assert reason in remark_on(labels)


# Several rows of header

ANSWERS = "34,F,7\n51,M,5\n47,F,6\n29,M,8\n"
QUESTIONS = "Your age?,Sex,Hours of sleep\n"
IMPORT_IDS = ",".join(f'"{{""ImportId"":""QID{j}""}}"' for j in range(3)) + "\n"


@pytest.mark.parametrize("more", [QUESTIONS, QUESTIONS + IMPORT_IDS, "1,2,3\n" + IMPORT_IDS, "years,,h\n"])
def test_subheadings_are_left_out_and_named(read, more):
    with pytest.warns(stg.SelectiveWarning, match="more of the header") as caught:
        table = read("Q1,Q2,Q3\n" + more + ANSWERS)
    assert len(caught) == more.count("\n")
    assert table.to_dict("list") == {"Q1": [34, 51, 47, 29], "Q2": list("FMFM"), "Q3": [7, 5, 6, 8]}


def test_questions_above_labels_in_a_workbook(tmp_path):
    rows = [["Do you smoke?", "Do you drink?"], ["yes", "no"], ["no", "no"]]
    pd.DataFrame(rows, columns=["Q1", "Q2"]).to_excel(tmp_path / "survey.xlsx", index=False)
    with pytest.warns(stg.SelectiveWarning, match="line 2 taken as more of the header"):
        assert stg.read_table(tmp_path / "survey.xlsx").to_numpy().tolist() == rows[1:]


def test_survey_monkey_names_each_box(read):
    with pytest.warns(stg.SelectiveWarning, match="more of the header"):
        table = read("Respondent ID,Age,Pets,\n,Response,cat,dog\n11,34,cat,dog\n12,51,cat,\n13,47,,dog\n")
    assert list(table) == ["Respondent ID", "Age", "Pets cat", "Pets dog"] and table.Age.tolist() == [34, 51, 47]


@pytest.mark.parametrize("first", ["refused,,refused", "lost,F,unknown", "<18,,>9"])
def test_a_first_row_of_odd_answers_is_not_left_out(read, first):
    with pytest.raises(ValueError, match="line 2 has"):
        read(f"Q1,Q2,Q3\n{first}\n{ANSWERS}")


# Lists of answers

TICKED = ["1", "2", "3", "1,2", "1,3", "2,3"]


def survey(devices, other=7, **options):
    return pd.DataFrame({"devices": devices, "other": other}).to_csv(index=False, **options)


@pytest.mark.parametrize(
    ("devices", "other"), [(TICKED, 7), (TICKED, 0.5), (["1", "4,2,3", "2"], 7), (["1", "1, 3", "2"], 7)]
)
def test_lists_of_answers_are_labels(read, devices, other):
    with pytest.warns(stg.SelectiveWarning, match="'devices' lists several answers"):
        assert read(survey(devices, other)).devices.tolist() == devices


def test_lists_that_may_be_decimals(read):
    numbers = [1, 2, 3, 1.2, 1.3, 2.3]
    assert read(survey(TICKED), decimal="comma").devices.tolist() == pytest.approx(numbers)
    assert read(survey(TICKED), categorical="devices").devices.tolist() == TICKED
    assert read(survey(["1,72", "2", "1,65"])).devices.tolist() == pytest.approx([1.72, 2, 1.65])
    with pytest.warns(stg.SelectiveWarning, match="could be a list"):
        assert read(survey(TICKED, sep=";")).devices.tolist() == pytest.approx(numbers)
    with pytest.warns(stg.SelectiveWarning, match="could be a list"):
        read(survey(["0", "1", "0,1"]))
    with pytest.raises(ValueError, match=r"'devices' has '1,5'.*decimal.*categorical"):
        read(survey(["1", "1,5", "5"]))


# Labels with commas and equals signs

SMOKES = 'smokes,y\nYes,1\nNo,2\n"No, refused",-98\n<=5,-99\n'


@pytest.mark.parametrize(
    ("na_values", "left"),
    [
        ({"smokes": ["No, refused"]}, ["Yes", "No", "<=5"]),
        ("No, refused", ["Yes", "No", "<=5"]),
        ("Yes, No", ["No, refused", "<=5"]),
        ("<=5", ["Yes", "No", "No, refused"]),
        ({"smokes": "<=5"}, ["Yes", "No", "No, refused"]),
    ],
)
def test_a_label_is_blanked_whole(read, na_values, left):
    assert read(SMOKES, na_values=na_values).smokes.dropna().tolist() == left


def test_a_phrase_that_is_absent_blanks_nothing_and_numbers_are_still_cut(read):
    with pytest.warns(stg.SelectiveWarning, match="no effect for 'No, never'"):
        assert read(SMOKES, na_values=["No, never"]).smokes.count() == 4
    assert read(SMOKES, na_values="-99, -98").y.count() == 2
    assert read(SMOKES, where={"smokes": "<=5"}).y.tolist() == [-99]


def test_a_value_label_with_a_comma(tmp_path):
    labels = {"smokes": {1: "Yes", 2: "No", 9: "No, refused"}}
    pd.DataFrame({"smokes": [1, 2, 9]}).to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels)
    table = stg.read_table(tmp_path / "a.dta", na_values={"smokes": ["No, refused"]})
    assert table.smokes.dropna().tolist() == ["Yes", "No"]


# Typed files


def test_only_dates(tmp_path):
    visits = pd.date_range("2020-01-01", periods=4)
    pd.DataFrame({"visit": visits, "arm": [1, 2, 1, 2]}).to_stata(tmp_path / "a.dta", write_index=False)
    assert stg.read_table(tmp_path / "a.dta", columns="visit").visit.tolist() == list(visits)
    assert stg.read_table(tmp_path / "a.dta", columns="visit", where="arm=2").visit.tolist() == list(visits[1::2])


@pytest.mark.parametrize("display", ["%tC", "%-td", "%-tcHH:MM", "%tbsimple"])
def test_stata_dates_that_pandas_leaves_as_counts(tmp_path, display):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"day": [22000.0, 22001], "x": [1.0, 2]})
    pyreadstat.write_dta(frame, str(tmp_path / "a.dta"), variable_format={"day": display, "x": "%-9.0g"})
    with pytest.warns(stg.SelectiveWarning, match="'day', which holds dates"):
        assert list(stg.read_table(tmp_path / "a.dta")) == ["x"]


def test_spss_takes_pythons_names_for_encodings(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(pd.DataFrame({"site": ["Z_rich", "Bern"]}), str(path))
    saved = path.read_bytes()
    for encoding in ("latin-1", "latin_1", "mac_roman", "windows-1252"):
        path.write_bytes(saved.replace(b"Z_rich", "Zürich".encode(encoding)))
        assert stg.read_table(path, encoding=encoding).site.tolist() == ["Zürich", "Bern"]
    with pytest.raises(ValueError, match='encoding="latin-one" is not an encoding'):
        stg.read_table(path, encoding="latin-one")


# The command line

rng = np.random.default_rng(0)
TRIAL = pd.DataFrame({"site": rng.choice(list("abc"), 120), "sex": rng.choice(list("FM"), 120)})
TRIAL = TRIAL.assign(x=rng.normal(size=120), z=rng.normal(size=120), dead=rng.binomial(1, 0.8, 120))
TRIAL["days"] = rng.exponential(np.exp(TRIAL.x))


def test_no_text_cell_of_a_csv_is_a_formula(tmp_path, monkeypatch, capsys):
    data = pd.DataFrame({"=1+1": TRIAL.site, "z": TRIAL.z, "y": 3 * (TRIAL.site == "b") + TRIAL.x})
    run = shell_in(tmp_path, monkeypatch, capsys, data)
    printed = csv_frame(run("data.csv --response y --auto --method backward --format csv").out)
    assert printed.compared_with[0].startswith("'=1+1")
    assert not any(cell.startswith("=") for cell in printed.to_numpy().ravel())


@pytest.mark.parametrize("name", ["--report out.html", "--plot out.png"])
def test_a_link_that_leads_back_to_itself(tmp_path, monkeypatch, capsys, name):
    run = shell_in(tmp_path, monkeypatch, capsys, TRIAL)
    link = tmp_path / name.split()[1]
    link.symlink_to(link.name)
    assert "cannot write" in run(f"data.csv --response days --steps 1 {name}", status=2).err


def test_several_strata_are_their_combinations(tmp_path, monkeypatch, capsys):
    data = TRIAL.assign(sex=TRIAL.sex.mask(TRIAL.index < 5))
    run = shell_in(tmp_path, monkeypatch, capsys, data)
    rows = TRIAL[5:]
    path = stg.lar(rows[["x", "z"]], (rows.days, rows.dead), family="cox", strata=rows.site + rows.sex)
    cox = "--response days --family cox --event dead --missing drop"
    for line in (f"data.csv {cox} --strata site,SEX", f"{cox} --strata site sex data.csv"):
        assert_prints(run, line, stg.infer(path).to_frame(), rtol=1e-6)
    assert "strata: site, sex" in run(line).out
