"""A program written against any release still runs, and gets the same results. Release 0.1.0 is commit 91af508."""

import importlib
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from released import RECORDS, describe, flags, result_of

import selective_tg as stg

RELEASES = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(RECORDS.glob("*.json"))}
NAMES = [
    (v, module, name) for v, record in RELEASES.items() for module, names in record["surface"].items() for name in names
]
PROGRAMS = [(version, name) for version, record in RELEASES.items() for name in record["results"]]
STORED = [(version, kind) for version, record in RELEASES.items() for kind in record if kind.endswith("moments")]
# These defaults now depend on the selection or the data. The programs below hold what they give.
NOW_AUTOMATIC = {"sigma", "condition", "statistics"}


def assert_compatible(now, then):
    """Every call that fitted the parameters `then` fits those of `now`."""
    by_position = [name for name, kind, _ in then if kind != "KEYWORD_ONLY"]
    assert [name for name, kind, _ in now if kind != "KEYWORD_ONLY"][: len(by_position)] == by_position
    defaults = {name: default for name, _, default in now}
    for name, _, default in then:
        found = defaults.pop(name)
        assert default in (found, "required") or (name in NOW_AUTOMATIC and found == "None"), name
    assert "required" not in defaults.values()


def assert_same_table(now, then):
    assert [column for column in now if column in then] == list(then)
    for column, values in then.items():
        if any(isinstance(value, float) for value in values):  # JSON writes an infinite one as text
            found, values = (np.array(each, dtype=float) for each in (now[column], values))
            assert_allclose(found, values, rtol=1e-6, atol=0 if "p_" in column else 1e-9, err_msg=column)
        elif column != "note":
            assert now[column] == values, column


@pytest.mark.parametrize(("version", "module", "name"), NAMES)
def test_name_keeps_its_path_and_parameters(version, module, name):
    imported, then = importlib.import_module(module), RELEASES[version]["surface"][module][name]
    assert name in imported.__all__
    now = describe(getattr(imported, name))
    assert_compatible(now["parameters"] or [], then["parameters"] or [])
    for member, parameters in then["members"].items():
        assert_compatible(now["members"][member] or [], parameters or [])


@pytest.mark.parametrize("version", RELEASES)
def test_flags_remain(version):
    assert len(RELEASES[version]["flags"]) > 30
    assert set(RELEASES[version]["flags"]) <= set(flags())


@pytest.mark.parametrize(("version", "name"), PROGRAMS)
def test_program_gets_the_same_result(version, name):
    assert_same_table(result_of(name), RELEASES[version]["results"][name])


@pytest.mark.parametrize(("version", "kind"), STORED)
def test_stored_moments_open_whole(version, kind):
    stored = RELEASES[version][kind]
    master = stg.MasterStatistic.from_moments(**stored)
    again = master.moments()
    assert again["names"] == stored["names"]
    for key in stored.keys() - {"names"}:
        assert_allclose(again[key], stored[key], rtol=1e-9, err_msg=key)
    if kind == "moments":
        table = stg.infer(stg.lar(master, steps=4), condition="signs").to_frame()
        assert_same_table(table.to_dict("list"), RELEASES[version]["results"]["master"])


def test_a_subclass_of_a_selection_is_still_a_selection():
    path = stg.lar(*stg.load_diabetes(), steps=2)
    expected = stg.infer(path).p_value
    path.__class__ = type("Own", (stg.Path,), {})
    assert_allclose(stg.infer(path).p_value, expected)


@pytest.mark.parametrize(
    "path", ["analysis.Analysis", "group_table.GroupInference", "table.Inference", "randomization.randomize"]
)
def test_the_homes_of_release_two_remain(path):
    module, name = path.split(".")
    assert getattr(importlib.import_module(f"selective_tg.inference.{module}"), name) is getattr(stg, name)
