"""A program written against release 0.1.0 (commit 91af508) still runs, and gets the same results."""

import importlib
import json

import pytest
from numpy.testing import assert_allclose
from released import RECORDS, describe, flags, result_of

import selective_tg as stg

RECORD = json.loads((RECORDS / "0.1.0.json").read_text(encoding="utf-8"))
NAMES = [(module, name) for module, names in RECORD["surface"].items() for name in names]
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
        if all(isinstance(value, float) for value in values):
            assert_allclose(now[column], values, rtol=1e-6, atol=0 if "p_" in column else 1e-9, err_msg=column)
        elif column != "note":
            assert now[column] == values, column


@pytest.mark.parametrize(("module", "name"), NAMES)
def test_name_keeps_its_path_and_parameters(module, name):
    imported, then = importlib.import_module(module), RECORD["surface"][module][name]
    assert name in imported.__all__
    now = describe(getattr(imported, name))
    assert_compatible(now["parameters"] or [], then["parameters"] or [])
    for member, parameters in then["members"].items():
        assert_compatible(now["members"][member] or [], parameters or [])


def test_flags_remain():
    assert len(RECORD["flags"]) > 30
    assert set(RECORD["flags"]) <= set(flags())


@pytest.mark.parametrize("name", RECORD["results"])
def test_program_gets_the_same_result(name):
    assert_same_table(result_of(name), RECORD["results"][name])


def test_stored_moments_open_whole():
    stored = RECORD["moments"]
    master = stg.MasterStatistic.from_moments(**stored)
    again = master.moments()
    assert (again["n"], again["names"], again["centered"]) == (stored["n"], stored["names"], stored["centered"])
    for key in ("xtx", "xty", "yty", "x_mean", "y_mean"):
        assert_allclose(again[key], stored[key], rtol=1e-9)
    table = stg.infer(stg.lar(master, steps=4), condition="signs").to_frame()
    assert_same_table(table.to_dict("list"), RECORD["results"]["master"])
