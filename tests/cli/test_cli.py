"""The command line gives the library's numbers, refuses flags that do nothing, and fails in one line."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.project import ROOT
from support.shell import assert_prints, csv_frame, shell_in, strict_json

import selective_tg as stg
from selective_tg.cli import combinations, flags
from selective_tg.files import memory
from selective_tg.methods.method import Method

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(60, 4)) * [1, 5, 1, 0.2], columns=list("abcd"))
X["site"] = rng.choice(["east", "north", "west"], 60)
X["ward"] = rng.choice([1, 2, 10], 60)
y = (0.5 * X["a"] - 0.1 * X["b"] + rng.normal(size=60)).rename("Outcome")
DATA = X.assign(Outcome=y)
FILE = "data.csv --response outcome"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    return shell_in(tmp_path, monkeypatch, capsys, DATA)


ANALYSES = {
    "": lambda: stg.infer(stg.lar(X, y)),
    "--method forward-stepwise --steps 3 --sigma 1.5 --null -1e-1 --confidence-level 0.8": lambda: stg.infer(
        stg.forward_stepwise(X, y, steps=3), sigma=1.5, null=-0.1, confidence_level=0.8
    ),
    "--method lasso --step 2 --target final --condition classic --no-intercept --no-normalize": lambda: stg.infer(
        stg.lasso(X, y, intercept=False, normalize=False), step=2, target="final", condition="classic"
    ),
    "--step aic --sigma residual": lambda: stg.infer(stg.lar(X, y), step="aic", sigma="residual"),
    "--steps 2 --condition model --sigma cv --seed 3": lambda: stg.infer(
        stg.lar(X, y, steps=2), condition="model", sigma="cv", rng=3
    ),
    "--columns c d --pivot bootstrap --n-resamples 2000 --inflation 1.2 --padding 1e-5 --seed 0": lambda: stg.infer(
        stg.lar(X[["c", "d"]], y), pivot="bootstrap", n_resamples=2000, inflation=1.2, padding=1e-5, rng=0
    ),
    "--columns a,b --columns C --exclude b --adjust-for site": lambda: stg.infer(
        stg.lar(X[["a", "c", "site"]], y, adjust_for=["site"])
    ),
    "--categorical ward": lambda: stg.infer(stg.lar(X.astype({"ward": "category"}), y)),
    "--penalty 12": lambda: stg.infer(stg.lasso_at(X, y, 12)),
    "--penalty 0.02 --scale mean --normalize --condition model": lambda: stg.infer(
        stg.lasso_at(X, y, 0.02, scale="mean", normalize=True), condition="model"
    ),
    "--test spacing --steps 3 --confidence-level 0.5": lambda: stg.spacing_test(
        stg.lar(X, y, steps=3), confidence_level=0.5
    ),
    "--test covariance --sigma 1": lambda: stg.covariance_test(stg.lar(X, y), sigma=1),
    "--top 4 --null 0.5": lambda: stg.select_means(y.set_axis(y.index + 2), top=4, null=0.5),
    "--fdr 0.2 --sigma 0.7": lambda: stg.select_means(y.set_axis(y.index + 2), fdr=0.2, sigma=0.7),
}


@pytest.mark.parametrize("line", ANALYSES)
def test_equals_the_library(run, line):
    assert_prints(run, f"{FILE} {line}", ANALYSES[line]().to_frame())


def test_no_arguments_is_the_example_that_it_names(run):
    first, *rest = run("").out.splitlines()
    assert "diabetes" in first and "(--auto;" in first
    assert run("--auto").out.splitlines()[1:] == rest == repr(stg.analyze(*stg.load_diabetes())).splitlines()


def test_format_alone_is_the_short_path(run):
    printed = strict_json(run("--format json").out)
    assert [row["variable"] for row in printed["rows"]] == ["bmi", "s5", "bp", "s3"]
    named = re.search(r"\((.*);", printed["header"][0])[1]
    assert strict_json(run(f"{named} --format json").out)["header"][1:] == printed["header"][1:]


def test_as_a_module_under_an_ascii_locale(run):
    DATA.rename(columns={"a": "größe", "Outcome": "Ergebnis ü"}).to_csv("data.csv", index=False)
    environment = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "selective_tg", "data.csv", "--response", "Ergebnis ü", "--format", "csv"]
    assert ",größe," in subprocess.run(command, env=environment, capture_output=True, check=True).stdout.decode()


def test_heavy_libraries_are_not_loaded():
    code = "import sys, selective_tg.cli; sys.exit(str({'matplotlib', 'sklearn', 'dask'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == "set()\n"


def test_help_and_version(run):
    assert run("--version").out == f"selective-tg {stg.__version__}\n"
    examples = run("--help").out.partition("examples:\n")[2].splitlines()
    assert len(examples) > 3
    for example in examples:
        assert isinstance(combinations.parse(shlex.split(example)[1:]), dict)


def test_the_guide_lists_every_flag():
    folder = ROOT / "nbs/guide"
    guide = "".join((folder / f"{page}.ipynb").read_text(encoding="utf-8") for page in ("command_line", "data_files"))
    assert [name for group in flags.GROUPS.values() for name in group if f"`{flags.flag(name)}" not in guide] == []


def test_forward_stop(run):
    step = stg.infer(stg.lar(X, y)).forward_stop(0.3)
    assert step > 0
    assert strict_json(run(f"{FILE} --forward-stop 0.3 --format json").out)["forward_stop"] == step
    assert f"rate of 0.3 keeps {step} step" in run(f"{FILE} --forward-stop 0.3").out


def test_json_tells_infinite_from_missing(run):
    row = strict_json(run(f"{FILE} --steps 1 --format json").out)["rows"][0]
    assert {"inf", "-inf"} & {row["trunc_low"], row["trunc_high"]}
    assert strict_json(run(f"{FILE} --test covariance --format json").out)["rows"][0]["trunc_high"] is None


def test_csv_loses_nothing(run):
    DATA.assign(same=1, c=X["c"].mask(X.index < 2)).to_csv("data.csv")
    printed = run(f"{FILE} --missing drop --format csv")
    assert printed.out.startswith("step,variable,")
    for fact in ("warning: set aside 1 column: 'same'", "2 rows with missing values dropped", "sigma = ", "row labels"):
        assert fact in printed.err
    assert "set aside" in strict_json(run(f"{FILE} --missing drop --format json").out)["warnings"][0]


def test_names_stay_text(run):
    names = {"a": "=1+1", "b": "-b", "c": "@c $x$ $\\", "d": "+d, e"}
    DATA.rename(columns=names).to_csv("data.csv", index=False)
    frame = csv_frame(run(f"{FILE} --exclude site ward --format csv --plot out.svg").out).set_index("variable")
    assert set(frame.index) == {f"'{name}" for name in names.values()}
    assert float(frame.loc["'-b", "estimate"]) < 0
    assert names["c"] in Path("out.svg").read_text()
    assert "+d, e" in run(f"{FILE} --columns '+d, e'").out


@pytest.mark.parametrize("line", ["--penalty 1e6", "--fdr 1e-9", "--step bic --sigma 1000"])
def test_nothing_selected(run, line):
    assert strict_json(run(f"{FILE} {line} --format json").out)["rows"] == []
    assert len(csv_frame(run(f"{FILE} {line} --format csv").out)) == 0
    printed = run(f"{FILE} {line}").out
    assert "nothing was selected" in printed and 'scale="' not in printed


def test_means_are_named_by_the_first_column(run):
    Path("z.csv").write_text("gene,z\n" + "".join(f"g{i},{i / 10}\n" for i in range(80)) + "last,NA\n")
    assert "--missing drop" in run("z.csv --response z --top 2", 1).err
    assert list(csv_frame(run("z.csv --response z --top 2 --missing drop --format csv").out).variable) == ["g78", "g79"]
    printed = run("z.csv --response z --top 70 --missing drop").out
    assert "1 row with missing values dropped" in printed and "10 more rows; --format csv has them all" in printed


def test_plot_never_overwrites_the_input(run):
    run(f"{FILE} --plot out.png")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    before = Path("data.csv").read_bytes()
    os.link("data.csv", "link.png")
    for name in ("./data.csv", "link.png"):
        assert "overwrite" in run(f"{FILE} --plot {name}", 2).err
    assert Path("data.csv").read_bytes() == before


MISUSE = {
    "--stesp 3": "did you mean --step",
    "--conf 0.9": "unknown argument",
    "--steps": "--steps: expected one argument",
    "--steps 0": "--steps: .*at least 1",
    "--steps 2.5": "--steps: must be a whole number",
    "--sigma -1": "--sigma: .*positive",
    "--sigma guess": "--sigma: must be a number or plugin",
    "--null nan": "--null: .*finite",
    "--confidence-level 95": "write 90% as 0.9",
    "--method ridge": "--method: invalid choice",
    "--decimal x": "point or comma",
    "--scale mean": "--scale applies only with --penalty",
    "--penalty 1 --steps 2": "--steps does not apply",
    "--penalty 1 --step 2": "--step does not apply",
    "--penalty 1 --method lar": "is for the lasso",
    "--penalty 1 --target entry": "has no steps",
    "--penalty 1 --test spacing": "--test does not apply",
    "--penalty 1 --forward-stop 0.1": "--forward-stop does not apply",
    "--forward-stop 0.1 --step aic": "needs --target entry",
    "--test spacing --method lasso": "is for LAR",
    "--test spacing --condition model": "--condition does not apply",
    "--test covariance --confidence-level 0.8": "--confidence-level does not apply",
    "--test covariance --plot out.png": "--plot does not apply",
    "--method forward_stepwise --no-normalize": "no effect",
    "--n-resamples 10": "only with --pivot bootstrap",
    "--padding 0.1": "only with --pivot bootstrap",
    "--inflation 2 --sigma 1": "--inflation applies only",
    "--seed 1": "--seed applies only",
    "--top 2 --fdr 0.1": "--fdr does not apply",
    "--top 2 --no-intercept": "--no-intercept does not apply",
    "--top 2 --exclude a": "--exclude does not apply",
    "--fdr 0.1 --sigma cv": "needs a number for --sigma",
    "--plot out.docx": "must end in",
    "--plot nowhere/out.png": "does not exist",
}
FAILURES = {
    "nothing.csv --response y": "cannot open 'nothing.csv'",
    ". --response y": "holds no Parquet files",
    "data.csv --response outcom": "did you mean 'Outcome'",
    "data.csv --response zzz": "the columns are 'a', 'b'",
    "data.csv --response site": "column of numbers",
    f"{FILE} --columns a outcome": "is the response",
    f"{FILE} --exclude sight": "--exclude 'sight' is not a column; did you mean 'site'",
    f"{FILE} --exclude a --adjust-for a": "leaves out",
    f"{FILE} --columns a --adjust-for a": "no column to select",
    f"{FILE} --categorical a": "identifier; pass --exclude a$",
    f"{FILE} --top 61": "--top must be at most 60",
    f"{FILE} --steps 2 --step 3": "--step 3 is past the end.*raise --steps",
    f"{FILE} --step aic --target entry": "pass --target final",
    f"{FILE} --inflation 0.5": "--inflation must be at least 1",
    f"{FILE} --pivot bootstrap --n-resamples 1000000000000": "GB of memory.*--n-resamples",
}


@pytest.mark.parametrize("line", MISUSE)
def test_misuse(run, line):
    assert re.search(MISUSE[line], run(f"{FILE} {line}", 2).err)


@pytest.mark.parametrize("line", FAILURES)
def test_failures(run, line):
    message = run(line, 1).err
    assert re.search(FAILURES[line], message) and '="' not in message


def test_file_and_response_need_each_other(run):
    assert "--response is required; choose from 'a'" in run("data.csv", 2).err
    assert "put it before the flags" in run("--response y --exclude a data.csv", 2).err


def test_library_errors_about_the_data(run):
    DATA.assign(Outcome=1).to_csv("data.csv", index=False)
    assert "the response is constant" in run(FILE, 1).err
    DATA.drop(columns="site").head(6).to_csv("data.csv", index=False)
    assert "use --sigma cv, --sigma plugin" in run(f"{FILE} --sigma residual", 1).err


def test_too_large_an_analysis_is_refused_before_it_starts(run, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 10**6)
    run(f"{FILE} --steps 5")
    monkeypatch.setattr(Method, "run", lambda *args, **options: pytest.fail("the path was started"))
    assert "60 rows and 7 columns needs about" in run(f"{FILE} --steps 5 --pivot bootstrap", 1).err
