"""Close calls, LaTeX and Markdown, and what a reader must be told of a row."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from markdown_it import MarkdownIt
from numpy.testing import assert_allclose
from support.shell import shell_in

import selective_tg as stg

N = 200
rng = np.random.default_rng(0)
NAMES = [r"\input{x}", "[a]*b_c|d", "50% & #1 ^~", "$x$ <b>--</b>", '`q` "r"', "www.a.org\n- x", "1. http://b.org"]
ODD = pd.DataFrame(rng.normal(size=(N, len(NAMES))), columns=NAMES)
Y = ODD.sum(axis=1) + rng.normal(size=N) * (1 + ODD.iloc[:, 0] ** 2)
SITES = pd.DataFrame({"site": np.tile(list("abcd"), 50), "age": rng.normal(size=N)})
SITES["y"] = 3.0 * (SITES.site == "b") + rng.normal(size=N)


def results():
    return [
        stg.analyze(ODD, Y), stg.infer(stg.lar(ODD, Y), sigma="residual"), stg.infer(stg.group_stepwise(ODD, Y)),
        stg.treatment_effect(ODD, Y, NAMES), stg.select_means(pd.Series(np.arange(7.0) + 3, NAMES), fdr=0.2),
    ]  # fmt: skip


def test_every_interval_holds_its_estimate_and_the_p_value_agrees():
    rng, turned, kept = np.random.default_rng(0), 0, 0
    for _ in range(60):
        X, y = rng.normal(size=(150, 10)), rng.normal(size=150)
        result = stg.analyze(X, y, method="lar", steps=4, confidence_level=0.9)
        plain = stg.infer(result.selection, target="final", condition="model", cov_type="HC3", interval="hybrid")
        close = (plain.estimate < plain.ci_low) | (plain.estimate > plain.ci_high)
        frame = result.to_frame()
        assert list(frame.close_call) == list(close) == list(frame.note.str.startswith("close call"))
        assert_allclose(
            [frame.ci_low, frame.ci_high],
            [np.fmin(plain.ci_low, plain.estimate), np.fmax(plain.ci_high, plain.estimate)],
        )
        assert list(frame.p_two_sided < 0.1) == list((frame.ci_low > 0) | (frame.ci_high < 0))
        changed = result.p_two_sided != plain.p_two_sided
        assert (close & (result.p_two_sided == 1))[changed].all()
        assert str(result).count("*") == close.sum() + close.any() and ("stretched" in result.describe()) == close.any()
        if changed.any() and not turned:
            assert sum("close call" in text.get_text() for text in result.plot().texts) == close.sum()
        turned, kept = turned + changed.sum(), kept + (close & ~changed).sum()
    assert turned > 3


def test_markdown_renders_names_as_they_are():
    for result in results():
        tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(result.to_markdown())
        inline = [token.children for token in tokens if token.type == "inline"]
        assert {child.type for children in inline for child in children} <= {"text"}
        texts = {"".join(child.content for child in children) for children in inline}
        assert len(result) > 5 and {" ".join(name.split()) for name in (*result.variable, *result.header)} <= texts


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and poppler")
def test_latex_compiles_and_shows_names_as_they_are(tmp_path):
    tables = r"\clearpage ".join(
        result.to_latex() for result in [*results(), stg.analyze(ODD, rng.normal(size=N), rule="strict")]
    )
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{tables}\end{{document}}"
    )
    subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True, stdin=subprocess.DEVNULL
    )
    text = subprocess.run(["pdftotext", "t.pdf", "-"], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert all(text.count(name) >= 5 for name in (r"\input{x}", "50% & #1", "$x$ <b>--</b>", "[a]*b"))


def test_latex_escapes_names_and_every_format_has_the_cautions_and_every_row():
    result = stg.infer(stg.lar(ODD, Y), sigma="residual")
    assert r"\textbackslash{}input\{x\}" in result.to_latex() and r"\toprule" in result.to_latex()
    assert all("not constant" in text for text in (result.to_latex(), result.to_markdown()))
    long = stg.select_means(np.arange(100.0), top=70)
    assert long.to_latex().count(r"\\") == 71 == long.to_markdown().count("\n|") - 1


def test_the_command_line_has_the_same_formats(tmp_path, monkeypatch, capsys):
    run = shell_in(tmp_path, monkeypatch, capsys, SITES.assign(id=np.arange(N)))
    with pytest.warns(stg.SelectiveWarning):
        result = stg.analyze(SITES.assign(id=np.arange(N)), "y")
    for kind, text in [("latex", result.to_latex()), ("markdown", result.to_markdown())]:
        printed = run(f"data.csv --response y --auto --format {kind}").out
        assert set(text.splitlines()) < set(printed.splitlines()) and "number the rows" in printed


def test_a_level_is_compared_with_all_that_were_left_out():
    lasso, backward = stg.analyze(SITES, "y", rule="strict"), stg.analyze(SITES, "y", method="backward", exclude="age")
    assert lasso.to_frame().compared_with.tolist() == ["site = a, c, d"] and "compared with site = a, c, d" in str(
        lasso
    )
    assert_allclose(lasso.estimate, SITES.y[SITES.site == "b"].mean() - SITES.y[SITES.site != "b"].mean())
    assert backward.to_frame().compared_with.tolist() == ["site = a"] * 3
    assert "site[b]: compared with site = a, c, d." in str(stg.infer(stg.lar(SITES, "y", steps=3), sigma=1.0))


def test_a_groups_effect_is_in_the_responses_units():
    result = stg.analyze(SITES, "y", method="stepwise", steps=1)
    typical = smf.ols("y ~ site", SITES).fit().fittedvalues.std(ddof=0)
    assert f" {typical:.2f} " in str(result) and "units of the response" in " ".join(str(result).split())
    assert_allclose(result.estimate, typical * N**0.5)


def test_small_units_print_with_enough_digits_and_stay_visible():
    frame = SITES.assign(income=rng.normal(50_000, 20_000, N))
    frame["y"] = (frame.income - 50_000) / 20_000 + 2 * (frame.site == "b") + rng.logistic(size=N) > 0
    result = stg.analyze(frame, "y", family="binomial", rule="strict")
    assert f"{np.exp(result.estimate[list(result.variable).index('income')]):.6f}" in str(result)
    assert "unequal variances" not in str(result) + result.describe()
    ax = result.plot()
    assert all(text.get_text().split("  ")[0] in str(result) for text in ax.texts if text.get_text()[0].isdigit())
    bars = next(lines for lines in ax.collections if lines.get_label() == "selective")
    assert min(np.ptp(np.log(bar[:, 0])) for bar in bars.get_segments()) > 0.1 * np.ptp(np.log(ax.get_xlim()))
    assert "income (bar: per 100,000)" in [label.get_text() for label in ax.get_yticklabels()]
    assert "estimate" in result.to_markdown(ratios=False).splitlines()[2]
