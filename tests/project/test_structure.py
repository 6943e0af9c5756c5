"""The rules of the data model, checked on the source."""

import ast
import dataclasses
from pathlib import Path

import numpy as np
import pytest

import selective_tg as stg
from selective_tg.selection.fitted import Selection

ROOT = Path(stg.__file__).parent
TREES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py")}
TYPES = ["Data", "Problem", "Design", "Selection"]
# These reach into the objects of other libraries, which have no other way to do the job.
FOREIGN_READS = {"sys._getframe", "dispatcher._cache", "reader._lbllist", "reader._fmtlist"}
FOREIGN_WRITES = {"compiled.py", "sklearn.py", "preparation/normal_imputation.py"}
NAMED_TUPLE = {"_replace", "_asdict", "_fields"}


def nodes(tree, kind):
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def is_own(attribute):
    return ast.unparse(attribute.value) in ("self", "cls", "super()")


def declared_in(tree):
    """The methods, fields and attributes of a module's own classes."""
    methods = {node.name for node in nodes(tree, ast.FunctionDef)}
    fields = {ast.unparse(node.target) for node in nodes(tree, ast.AnnAssign)}
    return methods | fields | {node.attr for node in nodes(tree, ast.Attribute) if is_own(node)}


def test_no_module_reads_the_private_attributes_of_anothers_objects():
    found = []
    for name, tree in TREES.items():
        allowed = declared_in(tree) | NAMED_TUPLE
        for node in nodes(tree, ast.Attribute):
            private = node.attr.startswith("_") and not node.attr.startswith("__")
            if private and node.attr not in allowed and ast.unparse(node) not in FOREIGN_READS:
                found.append(f"{name}: {ast.unparse(node)}")
    assert found == []


def test_no_module_sets_an_attribute_of_anothers_objects():
    found = []
    for name in TREES.keys() - FOREIGN_WRITES:
        allowed = declared_in(TREES[name])
        stores = [node for node in nodes(TREES[name], ast.Attribute) if isinstance(node.ctx, ast.Store)]
        found += [f"{name}: {ast.unparse(node)}" for node in stores if node.attr not in allowed]
    assert found == []


def test_no_type_is_a_union_of_the_four():
    for name, tree in TREES.items():
        for union in (node for node in nodes(tree, ast.BinOp) if isinstance(node.op, ast.BitOr)):
            members = {member.strip() for member in ast.unparse(union).split("|")}
            assert len(members & set(TYPES)) < 2, f"{name}: {ast.unparse(union)}"


def arrays_in(record, seen):
    """Every array that can be reached through the fields of a record."""
    if isinstance(record, np.ndarray):
        yield record
    elif dataclasses.is_dataclass(record) and id(record) not in seen:
        seen.add(id(record))
        for field in dataclasses.fields(record):
            yield from arrays_in(getattr(record, field.name), seen)


SELECTIONS = {
    "lar": stg.lar,
    "lasso_at": lambda *data, **options: stg.lasso_at(*data, penalty=200.0, **options),
    "lasso_cv": stg.lasso_cv,
    "group_stepwise": stg.group_stepwise,
    "stepwise": stg.stepwise,
    "select_by": lambda *data, **options: stg.select_by(lambda X, y: ["bmi"], *data, **options),
}


@pytest.mark.filterwarnings("ignore::selective_tg.SelectiveWarning")
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("select", SELECTIONS.values(), ids=SELECTIONS)
def test_every_result_is_a_selection_that_inference_leaves_as_it_was(select, family):
    X, y = stg.load_diabetes()
    selection = select(X[["age", "sex", "bmi", "bp"]], y if family == "gaussian" else y > 140, family=family)
    assert isinstance(selection, Selection)
    for record in (selection.problem.data, selection.problem, selection.design):
        with pytest.raises(dataclasses.FrozenInstanceError):
            record.n = 0
    before = [array.copy() for array in arrays_in(selection, set())]
    stg.infer(selection, cov_type="HC3", condition="model")
    for array, copy in zip(arrays_in(selection, set()), before, strict=True):
        np.testing.assert_array_equal(array, copy)
