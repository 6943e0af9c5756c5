"""Every notebook runs, and its assertions hold."""

import os
import subprocess
import sysconfig
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "nbs"
NOTEBOOKS = sorted(path for path in FOLDER.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def run(notebook):
    command = [Path(sysconfig.get_path("scripts")) / "nbdev-test", notebook]
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    return subprocess.run(command, cwd=FOLDER.parent, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.relative_to(FOLDER).as_posix())
def test_notebook(notebook):
    done = run(notebook)
    # nbdev-test also exits with 0 when it finds nothing to run.
    assert done.returncode == 0 and "Success." in done.stdout, done.stdout + done.stderr
