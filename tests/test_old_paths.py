"""Each public name can still be imported from the module that held it in a release."""

import subprocess
import sys

IMPORTS = """
from selective_tg.selection.cross_validation import LassoCVFit, lasso_cv
from selective_tg.selection.fixed_lasso import LassoFit, lasso_at
from selective_tg.selection.group_path import GroupPath, group_stepwise
from selective_tg.selection.own_rule import select_by
from selective_tg.selection.path import Path, forward_stepwise, lar, lasso
import selective_tg.selection.stepwise

assert lar is selective_tg.lar and selective_tg.selection.stepwise.stepwise is selective_tg.stepwise
"""


def test_the_selections_of_0_3_0_in_a_fresh_process():
    done = subprocess.run([sys.executable, "-c", IMPORTS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
