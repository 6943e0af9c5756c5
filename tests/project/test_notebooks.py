"""Every notebook runs, and its assertions hold."""

import os
import subprocess
import sysconfig
from pathlib import Path

import pytest
from support.project import NBS, NOTEBOOKS


def run(notebook):
    command = [Path(sysconfig.get_path("scripts")) / "nbdev-test", notebook]
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    return subprocess.run(command, cwd=NBS.parent, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.relative_to(NBS).as_posix())
def test_notebook(notebook):
    done = run(notebook)
    # nbdev-test also exits with 0 when it finds nothing to run.
    assert done.returncode == 0 and "Success." in done.stdout, done.stdout + done.stderr
