"""Each flag for errors, penalties, families, groups and --auto gives what its library call gives, or says why not."""

import re

import numpy as np
import pandas as pd
import pytest
from support.shell import assert_prints, csv_frame, shell_in, strict_json

import selective_tg as stg
from selective_tg.cli import analyses, combinations, flags
from selective_tg.cli.option_format import in_flags
from selective_tg.methods.request import UNSUPPORTED
from selective_tg.methods.table import METHODS
from selective_tg.notes import formatting_options

N = 160
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(N, 4)) * [1, 5, 1, 0.2], columns=list("abcd"))
X["site"] = rng.choice(["east", "north", "west"], N)
eta = 0.7 * X["a"] - 0.1 * X["b"] + 0.7 * (X["site"] == "west")
DATA = X.assign(
    y=eta + rng.normal(size=N),
    w=rng.uniform(0.5, 2, N),
    o=rng.normal(size=N) / 4,
    ward=[f"w{i % 40:02}" for i in range(N)],
    sick=np.where(eta + rng.logistic(size=N) > 0, "case", "control"),
    count=rng.poisson(np.exp(eta / 2)),
    days=rng.exponential(np.exp(-eta)),
    died=(rng.random(N) < 0.75).astype(int),
)
DATA["status"] = np.where(DATA["died"], "dead", rng.choice(["alive", "moved"], N))
y, w, o, ward, survival = DATA["y"], DATA["w"], DATA["o"], DATA["ward"], (DATA["days"], DATA["died"])
FILE = "data.csv --columns a b c d site --response"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    return shell_in(tmp_path, monkeypatch, capsys, DATA)


def noisy(response=y, **options):
    return stg.randomize(X, response, rng=4, holdout=0.3, **options)


CALLS = {
    "y --steps 3 --cov-type hc3 --weights w --offset o": lambda: stg.infer(
        stg.lar(X, y, steps=3, weights=w, offset=o), cov_type="HC3"
    ),
    "y --steps 2 --cov-type cluster --clusters ward": lambda: stg.infer(
        stg.lar(X, y, steps=2, clusters=ward), cov_type="cluster"
    ),
    "y --steps 3 --pivot t --interval hybrid": lambda: stg.infer(stg.lar(X, y, steps=3), pivot="t", interval="hybrid"),
    "y --method stepwise --step bic --condition model": lambda: stg.infer(
        stg.forward_stepwise(X, y), step="bic", condition="model"
    ),
    "y --steps 3 --target full": lambda: stg.infer(stg.lar(X, y, steps=3), target="full"),
    "y --test spacing --steps 2 --weights w": lambda: stg.spacing_test(stg.lar(X, y, steps=2, weights=w)),
    "y --penalty cv": lambda: stg.infer(stg.lasso_cv(X, y)),
    "y --penalty cv --folds 4 --rule 1se --seed 7 --no-normalize --clusters ward": lambda: stg.infer(
        stg.lasso_cv(X, y, cv=4, rule="1se", rng=7, normalize=False, clusters=ward)
    ),
    "y --penalty cv --folds 3 --l1-ratio 0.8 --positive --penalty-factor D=0 --cov-type HC1": lambda: stg.infer(
        stg.lasso_cv(X, y, cv=3, l1_ratio=0.8, positive=True, penalty_factor={"d": 0}), cov_type="HC1"
    ),
    "y --penalty 20 --l1-ratio 0.5 --penalty-factor b=3 'Site[north]=0.01'": lambda: stg.infer(
        stg.lasso_at(X, y, 20, l1_ratio=0.5, penalty_factor={"b": 3, "site[north]": 0.01})
    ),
    "y --method lasso --steps 2 --positive --penalty-factor site=0.5": lambda: stg.infer(
        stg.lasso(X, y, steps=2, positive=True, penalty_factor={"site": 0.5})
    ),
    "y --steps 2 --holdout 0.3 --seed 4 --sigma 2 --adjust-for c": lambda: stg.infer(
        stg.lar(noisy(sigma=2), steps=2, adjust_for=["c"])
    ),
    "y --penalty cv --folds 3 --holdout 0.3 --seed 4 --weights w --clusters ward --cov-type cluster": lambda: stg.infer(
        stg.lasso_cv(noisy(weights=w, clusters=ward, cov_type="cluster"), cv=3, rng=4)
    ),
    "count --family poisson --offset o --steps 2 --holdout 0.3 --seed 4": lambda: stg.infer(
        stg.lar(noisy(DATA["count"], family="poisson", offset=o), steps=2)
    ),
    "sick --family binomial --steps 2": lambda: stg.infer(
        stg.lar(X, DATA["sick"] == "control", steps=2, family="binomial")
    ),
    "sick --family binomial --event sick=CASE --penalty 8": lambda: stg.infer(
        stg.lasso_at(X, DATA["sick"] == "case", 8, family="binomial")
    ),
    "died --family binomial --event died=0.0 --penalty 4": lambda: stg.infer(
        stg.lasso_at(X, 1 - DATA["died"], 4, family="binomial")
    ),
    "days --family cox --event died --steps 2": lambda: stg.infer(stg.lar(X, survival, steps=2, family="cox")),
    "days --family cox --event status=dead --penalty 15 --cov-type HC0": lambda: stg.infer(
        stg.lasso_at(X, survival, 15, family="cox"), cov_type="HC0"
    ),
    "y --method group_stepwise --criterion bic --group ac=a,C --condition model": lambda: stg.infer(
        stg.group_stepwise(X, y, criterion="bic", groups={"ac": ["a", "c"]}), condition="model"
    ),
    "y --method group-stepwise --steps 3 --step 2 --sigma 3": lambda: stg.infer(
        stg.group_stepwise(X, y, steps=3, sigma=3), step=2
    ),
    "y --method group_stepwise --holdout 0.3 --seed 4": lambda: stg.infer(stg.group_stepwise(noisy())),
    "y --auto": lambda: stg.analyze(X, y),
    "y --auto --method lar --steps 2 --no-intercept --confidence-level 0.8 --adjust-for c --weights w": lambda: (
        stg.analyze(X, y, method="lar", steps=2, intercept=False, confidence_level=0.8, adjust_for=["c"], weights=w)
    ),
    "y --auto --method stepwise --clusters ward": lambda: stg.analyze(X, y, method="stepwise", clusters=ward),
    "days --auto --family cox --event died --offset o --method lar": lambda: stg.analyze(
        X, survival, family="cox", offset=o, method="lar"
    ),
}


@pytest.mark.parametrize("line", CALLS)
def test_equals_the_library(run, line):
    assert_prints(run, f"{FILE} {line}", CALLS[line]().to_frame(), rtol=1e-6)


@pytest.mark.parametrize("rule", [{"top": 3}, {"fdr": 0.2}])
def test_hybrid_means(run, rule):
    ((name, value),) = rule.items()
    expected = stg.select_means(y.set_axis(y.index + 2), interval="hybrid", **rule).to_frame()
    assert_prints(run, f"data.csv --response y --{name} {value} --interval hybrid", expected)


def test_some_analysis_takes_every_flag():
    choices = [{}, {"auto": True}, {"treatment": ["a"]}, {"top": 1}, {"fdr": 0.1}, {"penalty": 1}, {"test": "spacing"}]
    taken = set().union(
        *(combinations.chosen_analysis(each)[1] for each in [*choices, *({"method": name} for name in METHODS)])
    )
    assert taken == {"file", *(name for group in flags.GROUPS.values() for name in group)}


def test_the_default_sigma_is_the_librarys(run):
    strong = 20 * eta + y
    X.assign(y=strong).to_csv("data.csv", index=False)
    printed = strict_json(run(f"{FILE} y --steps 3 --format json").out)
    assert printed["sigma"] == pytest.approx(stg.infer(stg.lar(X, strong, steps=3), sigma="residual").sigma)
    assert "warning: the fit is strong" in run(f"{FILE} y --steps 3 --sigma plugin").err


def test_a_column_with_a_job_is_a_predictor_only_by_name(run):
    DATA[[*X, "days", "status", "w", "o", "ward"]].to_csv("data.csv", index=False)
    line = "data.csv --response days --family cox --event status=dead --weights w --offset o --clusters ward"
    printed = strict_json(run(f"{line} --cov-type cluster --format json").out)
    assert {row["variable"].partition("[")[0] for row in printed["rows"]} == set(X)
    assert {"weights: w", "offset: o", "clusters: ward"} < set(printed["header"])
    assert not {"with an offset", "rows are weighted"} & set(printed["header"])
    assert re.search(r"status is 'dead' \(censored: '(alive|moved)', '(alive|moved)'\)", " ".join(printed["header"]))
    assert "adjusted for w" in run(f"{line} --cov-type cluster --adjust-for w").out


def test_gaps_in_any_role_follow_missing(run):
    gaps = DATA.assign(o=o.mask(w.index == 0), ward=ward.mask(w.index == 1), status=DATA["status"].mask(w.index == 2))
    gaps.to_csv("data.csv", index=False)
    line = f"{FILE} days --family cox --event status=dead --offset o --clusters ward --cov-type cluster --steps 2"
    assert re.search(r"'status' \(1 row, from line 4\), 'o' .* 'ward'", run(line, 1).err)
    kept = DATA[3:]
    path = stg.lar(X[3:], (kept["days"], kept["died"]), family="cox", offset=o[3:], clusters=ward[3:], steps=2)
    assert_prints(run, f"{line} --missing drop", stg.infer(path, cov_type="cluster").to_frame(), rtol=1e-6)


def test_a_labelled_stata_event_is_read_by_its_numbers(run):
    DATA.to_stata("data.dta", write_index=False, value_labels={"died": {0: "censored", 1: "dead"}})
    line = f"{FILE} days --family cox --steps 2".replace("csv", "dta")
    for event in ("died", "died=dead"):
        assert_prints(run, f"{line} --event {event}", CALLS["days --family cox --event died --steps 2"]().to_frame())


def test_ratios(run):
    line, result = f"{FILE} sick --family binomial --steps 2", CALLS["sick --family binomial --steps 2"]()
    ratios = result.ratios()
    more = {"ratio": ratios["odds_ratio"], "ratio_ci_low": ratios["ci_low"], "ratio_ci_high": ratios["ci_high"]}
    assert_prints(run, f"{line} --ratios", result.to_frame().assign(**more), rtol=1e-6)
    printed = run(f"{line} --ratios --plot out.svg").out
    names, first = (row.split() for row in printed.partition("\n\n")[2].splitlines()[:2])
    for name in ("odds_ratio", "ci_low", "ci_high", "p_two_sided"):
        assert float(first[names.index(name)]) == pytest.approx(ratios[name][0], rel=1e-3)
    assert "the event is sick = control" in printed and "estimate" not in names
    with open("out.svg", encoding="utf-8") as plot:
        assert "odds ratio (logarithmic axis)" in plot.read()


AUTO = [
    "y",
    "y --method stepwise",
    "y --method lar --holm --where site!=east",
    "died",
    "count --family poisson --ratios",
]


@pytest.mark.parametrize("line", AUTO)
def test_auto_speaks_plainly(run, line):
    printed = run(f"{FILE} {line} --auto")
    assert not re.search(r'pivot|moves|truncation|="', printed.out + printed.err)
    assert ("p (Holm)" in printed.out) == ("--holm" in line)
    assert ("--where site!=east keeps" in printed.out) == ("--where" in line)
    assert ("--family binomial" in " ".join(printed.out.split())) == (line == "died")


def test_auto_gives_its_paragraph_in_json(run):
    assert strict_json(run(f"{FILE} y --auto --format json").out)["methods"] == stg.analyze(X, y).describe()


def test_nothing_selected(run):
    X.assign(y=np.random.default_rng(1).normal(size=N), s=DATA["sick"]).to_csv("data.csv", index=False)
    for line in ("y --method group_stepwise --criterion bic --sigma 9", "s --family binomial --penalty 1e6 --ratios"):
        assert len(csv_frame(run(f"{FILE} {line} --format csv").out)) == 0
        assert "nothing was selected" in run(f"{FILE} {line} --report out.html --plot out.png").out


def test_advice_in_the_header_is_in_flags(run):
    X.assign(y=y * np.exp(X["a"]), ward=ward).to_csv("data.csv", index=False)
    assert "use --cov-type HC3" in run(f"{FILE} y --steps 2").out
    assert "use --cov-type cluster" in run(f"{FILE} y --penalty cv --folds 3 --clusters ward").out


MISUSE = {
    "--holm": "only with --auto",
    "--auto --sigma 1": "--sigma does not apply with --auto; leave it out, or replace",
    "--auto --holdout 0.2": "--holdout does not apply with --auto",
    "--auto --penalty cv": "--penalty does not apply with --auto",
    "--auto --method lasso --positive": "--positive does not apply with --auto",
    "--auto --steps 2": "needs --method stepwise or lar",
    "--auto --method group_stepwise": "--method stepwise",
    "--clusters ward": "needs --cov-type cluster",
    "--cov-type cluster": "needs --clusters",
    "--cov-type HC4": "invalid choice",
    "--folds 5": "only with --penalty cv",
    "--penalty 1 --rule 1se": "only with --penalty cv",
    "--penalty cv --folds 1": "at least 2",
    "--penalty cv --scale mean": "--penalty and a number",
    "--method lasso --l1-ratio 0.5": "only with --penalty",
    "--positive": "--penalty or --method lasso",
    "--penalty 1 --penalty-factor a": "NAME=VALUE",
    "--penalty 1 --penalty-factor a=-1": "at least 0",
    "--penalty 1 --penalty-factor a=big": "must be a number",
    "--holdout 0.2": "needs --seed",
    "--holdout 0.2 --seed 1 --test spacing": "--holdout does not apply",
    "--family cox": "needs --event",
    "--family cox --event died --no-intercept": "no effect",
    "--event died": "only with --family cox or binomial",
    "--ratios": "needs --family",
    "--group g=a,b": "only with --method group_stepwise",
    "--criterion bic": "use --step aic or bic",
    "--method group_stepwise --group a,b": "NAME=COL,COL",
    "--method group_stepwise --step aic": "use --criterion",
    "--method group_stepwise --interval hybrid": "--interval does not apply",
    "--method group_stepwise --family poisson --ratios": "--ratios does not apply",
    "--target full --forward-stop 0.1": "needs --target entry",
}
FAILURES = {
    "sick": "for a yes-or-no outcome, pass --family binomial",
    "status --family binomial": r"needs two labels, but 'status' has .*\(line",
    "count --family binomial": "the number of trials as --weights",
    "y --family poisson": "--family poisson needs counts",
    "sick --family binomial --event case": "write sick=LABEL",
    "sick --family binomial --event sick=ill": "'sick' has 'c.*choose one",
    "days --family cox --event status": "as in --event status=VALUE",
    "days --family cox --event count": "must be 1 at an event",
    "days --family cox --event days": "is the response",
    "days --family cox --event died --adjust-for died": "is the event",
    "y --family cox --event died": "error: time is negative",
    "y --weights ward": "--weights must name a column of numbers",
    "y --weights o": "--weights 'o' is missing or negative in .* from line",
    "y --offset nothing": "--offset 'nothing' is not a column",
    "y --penalty 1 --penalty-factor w=2": "not among the predictors",
    "y --penalty 1 --penalty-factor a=2 A=3": "two values",
    "y --penalty 1 --penalty-factor 'site[south]=2'": r"--penalty-factor.*site\[south\]",
    "y --penalty 1 --l1-ratio 2": "--l1-ratio is the lasso's share",
    "y --penalty cv --folds 50 --clusters ward": "--folds 50 needs .* 40 clusters; use fewer folds with --folds",
    "y --penalty cv --condition path": "after --penalty cv is not supported.*leave --condition out",
    "y --auto --clusters site": "too few clusters.*--adjust-for",
    "y --cov-type HC3 --pivot t": "--sigma, --inflation or --pivot with a robust --cov-type",
    "y --holdout 0.2 --seed 1 --pivot t": "after --holdout is not supported",
    "y --holdout 0.2 --seed 1 --interval hybrid": "leave --interval out",
    "count --family poisson --sigma 1": "with a family is not supported",
    "count --family poisson --sigma 1 --holdout 0.2 --seed 1": "--sigma has no meaning.*; leave it out$",
    "count --family poisson --auto --method stepwise --ratios": "whole factors",
    "y --method group_stepwise --group g=a,b h=b,c": "--group names 'b' twice",
}
PYTHON = r'="|\b(cov_type|lasso_at|lasso_cv|randomize|from_estimates|penalty_factor|l1_ratio|pandas)\b'


@pytest.mark.parametrize("line", MISUSE)
def test_misuse(run, line):
    assert re.search(MISUSE[line], run(f"{FILE} y {line}", 2).err)


@pytest.mark.parametrize("line", FAILURES)
def test_failures(run, line):
    message = run(f"{FILE} {line}", 1).err
    assert re.search(FAILURES[line], message) and not re.search(PYTHON, message)


@pytest.mark.parametrize("rule", UNSUPPORTED, ids=lambda rule: rule.what)
def test_every_refusal_of_the_library_reads_in_flags(rule):
    with formatting_options(in_flags({})):
        message = rule.refusal()
    assert not re.search(f"{PYTHON}|----|--exclude", message)


def test_two_spellings_of_a_label_are_refused(run):
    slip = DATA.assign(sick=DATA["sick"].mask(y.index == 5, "Case"), ward=ward.mask(y.index == 5, "W05"))
    slip.to_csv("data.csv", index=False)
    assert "'Case' (line 7)" in run(f"{FILE} sick --family binomial", 1).err
    line = f"{FILE} y --steps 1 --clusters ward --cov-type cluster"
    assert "'W05' (line 7)" in run(line, 1).err
    assert "41 clusters" in run(f"{line} --categorical ward").out


def test_separation_by_a_misspelt_label_names_its_line(run):
    DATA.assign(site=X["site"].mask(y.index == 5, "aest")).to_csv("data.csv", index=False)
    assert re.search(r"separation.*'aest' \(line 7\)", run(f"{FILE} sick --family binomial --steps 2", 1).err)


def test_the_memory_check_counts_the_folds_and_the_refit(run, monkeypatch):
    costs = []
    monkeypatch.setattr(analyses, "require", lambda cost, *words: costs.append(cost))
    for line in ("", "--cov-type HC3", "--penalty cv --folds 3", "--penalty cv", "--auto"):
        run(f"{FILE} y {line}")
    assert costs == sorted(set(costs))
