"""Valid p-values and confidence intervals after forward stepwise, LAR and the lasso."""

from . import _old_paths, many_means
from .checks import SelectiveWarning
from .datasets import load_diabetes
from .selection.cross_validation import LassoCVFit, lasso_cv
from .selection.fixed_lasso import LassoFit, lasso_at
from .inference.randomization import Randomized, randomize
from .inference.regression import infer
from .inference.knot_tests import covariance_test, spacing_test
from .inputs.master import MasterStatistic
from .selection.path import Path, forward_stepwise, lar, lasso
from .pivot.gaussian import tg_interval, tg_pivot
from .inference.polyhedra import polyhedral
from .inference.table import Inference
from .inference.selected_means import select_means
from .simulation.experiment import simulate
from .simulation.findings import Simulation

__version__ = "0.1.0"
_old_paths.register()

__all__ = [
    "Inference",
    "LassoCVFit",
    "LassoFit",
    "MasterStatistic",
    "Path",
    "Randomized",
    "SelectiveWarning",
    "Simulation",
    "covariance_test",
    "forward_stepwise",
    "infer",
    "lar",
    "lasso",
    "lasso_at",
    "lasso_cv",
    "load_diabetes",
    "many_means",
    "polyhedral",
    "randomize",
    "select_means",
    "simulate",
    "spacing_test",
    "tg_interval",
    "tg_pivot",
]
