"""Every option that a note advises can be set by the caller who hears it, and setting it mends the fault."""

import ast
import inspect
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import selective_tg as stg
from selective_tg.cli import command, flags
from selective_tg.cli.combinations import parse
from selective_tg.cli.option_format import in_flags
from selective_tg.inference.prepared_data import formatter_of
from selective_tg.notes import Option, formatting_options, note_of

SOURCES = {path: ast.parse(path.read_text("utf-8")) for path in Path(stg.__file__).parent.rglob("[!_]*.py")}
N = 120
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(N, 3)), columns=list("abc"))
y = X.a + rng.normal(size=N)
PLAIN = X.assign(y=y)
WIDE = pd.DataFrame(rng.normal(size=(20, 30))).add_prefix("x").assign(y=y[:20], g=np.arange(20) // 2)
FACTOR = PLAIN.assign(f=np.tile(list("pqr"), N // 3))
SEPARATED = X.assign(y=1 * (X.a > 0))


def advised():
    """The name of every option that follows a bar in a string of the package."""
    texts = [n.value for tree in SOURCES.values() for n in ast.walk(tree) if isinstance(getattr(n, "value", 0), str)]
    clauses = [clause for text in texts if "\n" not in text for clause in text.split(" | ")[1:]]
    return {name for clause in clauses for name in re.findall(r"`([\w.]+)(?:=[^`]*)?`", clause)} - {"X", "y"}


def heard(call):
    """The notes of a call's error, warnings and header, and whether it ran."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            said, ran = list(call().header), True
        except (ValueError, TypeError) as error:
            said, ran = [error], False
    return [note_of(each) for each in [*said, *(warning.message for warning in caught)]], ran


def assert_advice_mends(attempt, fault, followed):
    """`attempt(*options)` makes the call with those options as well. Each one advised must get rid of the `fault`."""
    notes = [note for note in attempt()[0] if re.search(fault, note)]
    options = {option.name: option for note in notes for clause in note.advice for option in clause}
    assert set(options) - {"X", "y"} == set(followed), notes
    for name in followed:
        notes, ran = attempt(options[name])
        assert ran and not any(re.search(fault, note) for note in notes), (name, notes)


# The data, the flags, the fault, and for each option advised: the words that follow its flag, or a whole new line.
COMMANDS = [
    (PLAIN.assign(y=X.a + X.b * y), "--steps 2", "not constant", {"cov_type": ""}),
    (PLAIN.assign(y=3 * X.a + X.a * (y - X.a)), "--method group_stepwise", "not constant", {"cov_type": ""}),
    (X.assign(y=1 * (y > 0)), "--auto", "only two values", {"family": ""}),
    (X.assign(y=np.where(y > 0, "p", "q")), "--auto", "holds text", {"family": ""}),
    (X.assign(y=rng.negative_binomial(1, 0.1, N)), "--family poisson --steps 1", "overdisp", {"cov_type": None}),
    (PLAIN.assign(b=X.b.shift()), "--auto", "missing values in", {"missing": "", "imputation": ""}),
    (PLAIN.assign(id=np.arange(N)), "--steps 2", "number the rows", {"exclude": "id", "adjust_for": "id"}),
    (PLAIN.assign(who=[f"p{i}" for i in range(N)]), "--steps 2", "identifier", {"exclude": ""}),
    (PLAIN.assign(b=X.b.mask(X.index < 3, -999)), "--steps 2 --missing drop", "far from", {"na_values": ""}),
    (FACTOR.replace("r", "P"), "--steps 2", "has both", {"categorical": "f"}),
    (FACTOR.replace("r", "NA"), "--steps 2", "is a label", {"keep_labels": "", "missing": None}),
    (PLAIN, "--steps 1 --step aic", "had not stopped", {"steps": "3"}),
    (PLAIN, "--step aic --target entry", "not supported", {"target": ""}),
    (PLAIN, "--interval hybrid --pivot bootstrap", "not supported", {"pivot": ""}),
    (PLAIN[:12], "--steps 1 --sigma residual", "rests on", {"pivot": ""}),
    (WIDE, "--steps 1 --sigma residual", "need at least", {"sigma": ""}),
    (WIDE, "--steps 1 --target full", "needs more rows", {"target": ""}),
    (WIDE, "--steps 1 --cov-type HC3", "many more rows", {"cov_type": ""}),
    (WIDE, "--auto --method lar", "would not stop", {"steps": "2", "method": ""}),
    (WIDE, "--penalty cv --folds 30", "to split", {"cv": "4"}),
    (WIDE, "--method group_stepwise", "did not stop", {"steps": "2", "sigma": "1"}),
    (
        SEPARATED,
        "--family binomial --steps 1",
        "separation",
        {key: ["--family binomial --penalty cv --refit"] for key in ["lasso_cv", "refit"]},
    ),
    (PLAIN, "--penalty 1 --penalty-factor a=2 --adjust-for a", "keeps it in", {"adjust_for": ["--penalty 1"]}),
    (
        X.assign(y=rng.binomial(9, 0.5, N) / 9, n=9),
        "--family binomial --auto --columns a b",
        "needs 0 and 1",
        {"weights": "n"},
    ),
]


@pytest.mark.parametrize(("data", "line", "fault", "followed"), COMMANDS, ids=[f"{c[1]}: {c[2]}" for c in COMMANDS])
def test_the_commands_advice_mends_the_fault(tmp_path, data, line, fault, followed):
    data.to_csv(path := tmp_path / "data.csv", index=False)

    def attempt(*options):
        words = line
        for option in options:
            more = followed[option.name]
            words = more[0] if isinstance(more, list) else f"{line} {formatter(option)} {more or ''}"
        asked = parse([str(path), "--response", "y", *shlex.split(words)])
        with formatting_options(in_flags(asked)):
            notes, ran = heard(lambda: command._findings(asked).result)
        # None marks a remedy that leaves its remark standing, which then only has to run.
        return [] if options and followed[options[0].name] is None else notes, ran

    formatter = in_flags(parse(["data.csv", *shlex.split(line)]))
    assert_advice_mends(attempt, fault, followed)


ANALYSES = [
    (X.assign(y=1 * (y > 0)), {}, "only two values", {"family": None}),
    (X.assign(y=np.where(y > 0, "p", "q")), {}, "must be numeric", {"family": None}),
    (PLAIN.assign(b=X.b.shift()), {}, "missing values .NaN", {"missing": None, "imputation": None}),
    (PLAIN.assign(id=np.arange(N)), {}, "number the rows", {"adjust_for": "id", "exclude": "id"}),
    (WIDE, {"method": "lar"}, "would not stop", {"steps": 2, "method": None}),
    (WIDE, {"clusters": "g"}, "many more rows", {}),
    (X.assign(y=rng.binomial(9, 0.5, N) / 9), {"family": "binomial"}, "needs 0 and 1", {"weights": np.full(N, 9)}),
]


@pytest.mark.parametrize(("data", "asked", "fault", "followed"), ANALYSES, ids=[each[2] for each in ANALYSES])
def test_the_advice_of_analyze_mends_the_fault(data, asked, fault, followed):
    def attempt(*options):
        more = {name: followed[name] if value is None else value for name, value in options}
        more = {"missing": "impute"} if "imputation" in more else more
        return heard(lambda: stg.analyze(data, "y", **asked | more))

    assert any(re.search(fault, note) for note in attempt()[0])
    assert_advice_mends(attempt, fault, followed)


def test_analyze_advises_only_its_own_arguments_and_public_functions():
    functions = {
        *stg.__all__,
        "from_estimates",
        "pandas.get_dummies",
        "forward",
        "backward",
    }  # the last two are methods
    spoken = {name for name in advised() if formatter_of(stg.analyze)(Option(name))}
    spoken -= {"imputation", "categorical"}  # spelt as missing="impute" and as astype
    assert len(spoken) > 5 and spoken <= {*inspect.signature(stg.analyze).parameters, *functions}


@pytest.mark.parametrize("line", ["", "--auto", "--penalty cv", "--penalty 1", "--method group_stepwise", "--top 2"])
def test_the_command_advises_only_flags_that_exist(line):
    known = {flags.flag(name) for group in flags.GROUPS.values() for name in group}
    spoken = [in_flags(parse(line.split()))(Option(name)) or "" for name in advised()]
    assert len(found := set(re.findall(r"--[\w-]+", " ".join(spoken)))) > 5 and found <= known


def test_with_few_clusters_analyze_takes_fewer_folds():
    with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
        result = stg.analyze(PLAIN, "y", clusters=np.arange(N) % 8)
    assert len(result.selection.folds) == 8 and "8-fold" in result.header[0]
