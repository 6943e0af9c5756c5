"""Valid p-values and confidence intervals after forward stepwise, LAR and the lasso."""

from . import many_means
from .checks import SelectiveWarning
from .datasets import load_diabetes
from .fixed_lasso import LassoFit, lasso_at
from .inference import infer
from .knot_tests import covariance_test, spacing_test
from .master import MasterStatistic
from .path import Path, forward_stepwise, lar, lasso
from .pivot import tg_interval, tg_pivot
from .polyhedra import polyhedral
from .results import Inference
from .selected_means import select_means
from .simulation import Simulation, simulate

__version__ = "0.1.0"

__all__ = [
    "Inference",
    "LassoFit",
    "MasterStatistic",
    "Path",
    "SelectiveWarning",
    "Simulation",
    "covariance_test",
    "forward_stepwise",
    "infer",
    "lar",
    "lasso",
    "lasso_at",
    "load_diabetes",
    "many_means",
    "polyhedral",
    "select_means",
    "simulate",
    "spacing_test",
    "tg_interval",
    "tg_pivot",
]
