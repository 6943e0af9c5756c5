"""Import paths of releases whose names now live elsewhere. They keep working."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

# The old module: the new one, and the public names. `cli` is loaded on demand, and gives `main` itself.
MOVED = {
    "fixed_lasso": ("selection.penalized.fixed_lasso", "LassoFit lasso_at"),
    "inference": ("inference.regression", "infer"),
    "inference.analysis": ("results.analysis", "Analysis"),
    "inference.group_table": ("results.group_table", "GroupInference"),
    "inference.randomization": ("variance.randomization", "Randomized randomize"),
    "inference.table": ("results.table", "Inference"),
    "knot_tests": ("inference.knot_tests", "spacing_test covariance_test"),
    "master": ("inputs.master", "MasterStatistic"),
    "path": ("selection.paths.path", "Path forward_stepwise lar lasso"),
    "pivot": ("pivot.gaussian", "tg_pivot tg_interval"),
    "polyhedra": ("inference.polyhedra", "polyhedral"),
    "results": ("results.table", "Inference"),
    "scenarios": ("simulation.scenarios", "draw_errors mixed_columns"),
    "selected_means": ("inference.selected_means", "select_means"),
    "selection.cross_validation": ("selection.penalized.cross_validation", "LassoCVFit lasso_cv"),
    "selection.fixed_lasso": ("selection.penalized.fixed_lasso", "LassoFit lasso_at"),
    "selection.group_path": ("selection.paths.group_path", "GroupPath group_stepwise"),
    "selection.own_rule": ("selection.searches.own_rule", "select_by"),
    "selection.path": ("selection.paths.path", "Path forward_stepwise lar lasso"),
    "selection.stepwise": ("selection.searches.stepwise", "stepwise"),
    "simulation": ("simulation.experiment", "Simulation simulate"),
}


def register() -> None:
    """Put each name at its old path: on the folder of that name if there is one, else on a module made for it."""
    for old, (new, names) in MOVED.items():
        home, path = import_module(f"selective_tg.{new}"), f"selective_tg.{old}"
        module = sys.modules.setdefault(path, module_from_spec(ModuleSpec(path, None)))
        vars(module).update({name: getattr(home, name) for name in names.split()}, __all__=names.split())
        parent, _, name = path.rpartition(".")
        setattr(sys.modules[parent], name, module)
