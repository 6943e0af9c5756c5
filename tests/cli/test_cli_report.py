"""The HTML report holds the result and its pictures, needs nothing else, and keeps users' text as text."""

import base64
import os
import shlex
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from support.shell import shell_in

import selective_tg as stg
from selective_tg.cli import main

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(120, 4)), columns=list("abcd"))
y = (X @ [1, -1, 0.8, 0.6] + rng.normal(size=120)).rename("y")
DATA = X.assign(y=y)
FILE = "data.csv --response y"
TAGS = "html head meta style title body h1 h2 p ul li div table thead tbody tr th td figure img figcaption footer code"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    return shell_in(tmp_path, monkeypatch, capsys, DATA)


class Page(HTMLParser):
    """The text under each tag, and the pictures. Anything that could run or fetch fails the test."""

    def __init__(self, path="out.html"):
        super().__init__()
        self.texts, self.pictures, self.tag = {tag: [] for tag in TAGS.split()}, [], "html"
        self.feed(Path(path).read_text(encoding="utf-8"))
        assert "url(" not in self.texts["style"][0] and "@import" not in self.texts["style"][0]

    def handle_starttag(self, tag, attributes):
        self.tag, attributes = tag, dict(attributes)
        assert tag in self.texts
        assert set(attributes) <= {"lang", "charset", "http-equiv", "name", "content", "class", "src", "alt"}
        if "src" in attributes:
            self.pictures.append(base64.b64decode(attributes["src"].removeprefix("data:image/png;base64,")))
            assert self.pictures[-1].startswith(b"\x89PNG") and attributes["alt"]

    def handle_data(self, data):
        if data.strip():
            self.texts[self.tag].append(data)


def test_with_auto(run):
    assert run(f"{FILE} --auto --report out.html").out == run(f"{FILE} --auto").out
    page, result = Page(), stg.analyze(X, y)
    paragraph, references = result.describe().split("\n\n")
    assert {paragraph, *result.header} <= set(page.texts["p"])
    assert page.texts["li"] == references.splitlines()
    assert page.texts["td"] == result._summary().cells.to_numpy().ravel().tolist()
    assert len(page.pictures) == 2 and not plt.get_fignums()


@pytest.mark.parametrize(("line", "pictures"), [("--penalty 9", 1), ("--test covariance", 1), ("--top 2", 1)])
def test_without_auto_the_header_is_the_method(run, line, pictures):
    title, *header = run(f"{FILE} {line} --report out.html").out.partition("\n\n")[0].splitlines()
    page = Page()
    assert page.texts["p"][0] == title and page.texts["li"] == header
    assert len(page.pictures) == pictures


def test_warnings_and_cautions_reach_the_page(run):
    DATA.assign(same=1, y=y * np.exp(X["a"])).to_csv("data.csv", index=False)
    run(f"{FILE} --penalty 9 --report out.html")
    page = Page()
    assert page.texts["h2"][0] == "Warnings"
    assert page.texts["li"][0].startswith("set aside 1 column: 'same'") and "--cov-type HC3" in page.texts["li"][1]


def test_notes_stand_under_the_table(run):
    result = stg.infer(stg.lar(X, y), sigma=0.01)
    run(f"{FILE} --sigma 0.01 --report out.html")
    notes = {f"{name}: {note}" for name, note in zip(result.variable, result.note, strict=True) if note}
    assert notes and notes <= set(Page().texts["p"])


def test_letters_that_the_font_lacks_are_one_warning(run):
    DATA.rename(columns={"a": "年齢"}).to_csv("data.csv", index=False)
    with plt.rc_context({"font.family": "DejaVu Sans"}):
        assert run(f"{FILE} --penalty 9 --report out.html").err.count("warning") == 1
    assert "年齢" in Page().texts["td"]


NAMES = {"a": "<script>alert(1)</script>", "b": '"><img src=x onerror=y>', "c": r"$\nope{$ &amp; <!--", "d": "_ü $x$"}


@pytest.mark.parametrize("line", ["--auto", "--steps 4", "--method group_stepwise"])
def test_users_text_stays_text(run, monkeypatch, line):
    drawn, save = [], Figure.savefig

    def recording(figure, *arguments, **options):
        save(figure, *arguments, **options)
        drawn.extend(text for text in figure.findobj(Text) if any(name in text.get_text() for name in NAMES.values()))

    monkeypatch.setattr(Figure, "savefig", recording)
    source, response = "&lt; 'x' $y$.csv" if os.name == "nt" else "<b onload='x'>&lt; $y$.csv", "</title><i>$y^$"
    DATA.rename(columns={**NAMES, "y": response}).to_csv(source, index=False)
    run(f"{shlex.quote(source)} --response {shlex.quote(response)} {line} --report out.html")
    page = Page()
    assert set(NAMES.values()) <= set(page.texts["td"])
    assert page.texts["h1"] == page.texts["title"] == [f"{response} in {source}"]
    assert shlex.split(page.texts["code"][0])[1] == source
    assert len(page.pictures) == 2 and len(drawn) >= 4 and not any(text.get_parse_math() for text in drawn)


def test_it_never_overwrites_the_input(run):
    before = Path("data.csv").read_bytes()
    Path("table.html").write_bytes(before)
    os.link("data.csv", "hard.html")
    os.symlink("data.csv", "soft.html")
    for source, name in [("table.html", "./table.html"), ("data.csv", "hard.html"), ("data.csv", "soft.html")]:
        assert "overwrite" in run(f"{source} --response y --report {name}", 2).err
        assert Path(source).read_bytes() == before


def test_a_bad_destination_or_analysis_writes_nothing(run):
    Path("folder.html").mkdir()
    Path("out.html").write_text("earlier")
    for name, why in {"out.csv": "must end in .html", "no/out.html": "does not exist", "folder.html": "folder"}.items():
        assert why in run(f"{FILE} --report {name}", 2).err
    run(f"{FILE} --exclude nothing --report out.html", 1)
    assert Path("out.html").read_text() == "earlier"


@pytest.mark.parametrize("line", ["--report out.html", "--plot out.png"])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, capsys, line):
    def full(path, content):
        path.open("wb").close()
        raise OSError(28, "No space left on device")

    monkeypatch.chdir(tmp_path)
    (old := tmp_path / line.split()[1]).write_text("the old one")
    monkeypatch.setattr(type(old), "write_bytes", full)
    assert main(["--steps", "2", *line.split()]) == 1 and "No space left" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "the old one"
