"""Valid p-values and confidence intervals after variable selection."""

from . import _old_paths, many_means
from .checks import SelectiveWarning
from .datasets import load_diabetes
from .files.reading import read_table
from .selection.penalized.cross_validation import LassoCVFit, lasso_cv
from .selection.penalized.fixed_lasso import LassoFit, lasso_at
from .variance.randomization import Randomized, randomize
from .inference.recommended import analyze
from .inference.regression import infer
from .inference.treatment import treatment_effect
from .results.analysis import Analysis
from .results.group_table import GroupInference
from .inference.knot_tests import covariance_test, spacing_test
from .inputs.master import MasterStatistic
from .selection.paths.group_path import GroupPath, group_stepwise
from .selection.searches.own_rule import select_by
from .selection.searches.stepwise import stepwise
from .selection.paths.path import Path, forward_stepwise, lar, lasso
from .pivot.gaussian import tg_interval, tg_pivot
from .inference.polyhedra import polyhedral
from .results.table import Inference
from .inference.selected_means import select_means
from .simulation.experiment import simulate
from .simulation.findings import Simulation

__version__ = "0.3.0"
_old_paths.register()

__all__ = [
    "Analysis",
    "GroupInference",
    "GroupPath",
    "Inference",
    "LassoCVFit",
    "LassoFit",
    "MasterStatistic",
    "Path",
    "Randomized",
    "SelectiveWarning",
    "Simulation",
    "analyze",
    "covariance_test",
    "forward_stepwise",
    "group_stepwise",
    "infer",
    "lar",
    "lasso",
    "lasso_at",
    "lasso_cv",
    "load_diabetes",
    "many_means",
    "polyhedral",
    "randomize",
    "read_table",
    "select_by",
    "select_means",
    "simulate",
    "spacing_test",
    "stepwise",
    "tg_interval",
    "tg_pivot",
    "treatment_effect",
]
