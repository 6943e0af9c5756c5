"""Numba loads late, compiles once, notices changes in other files, and needs no writable folder."""

import os
import subprocess
import sys

INNER = """
from selective_tg.compiled import kernel
FACTOR = {}
@kernel()
def scaled(value):
    return FACTOR * value
"""
OUTER = """
from inner import scaled
from selective_tg.compiled import compiled
@compiled("the toy")
def outer(value):
    return scaled(value) + 1
"""
PROGRAM = "import sys, selective_tg, outer; assert 'numba' not in sys.modules; print(outer.outer(10), outer.outer(20))"


def run(folder, factor, **settings):
    (folder / "inner.py").write_text(INNER.format(factor))
    (folder / "outer.py").write_text(OUTER)
    kept = {name: value for name, value in os.environ.items() if name not in ("TQDM_DISABLE", "NUMBA_CACHE_DIR")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", PROGRAM], cwd=folder, env=kept | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


def test_it_compiles_once_for_each_version_of_the_source(tmp_path):
    runs = [run(tmp_path, factor) for factor in (2, 2, 3)]
    assert [values for values, _ in runs] == [["21", "41"], ["21", "41"], ["31", "61"]]
    assert [messages.count("compiling the toy") for _, messages in runs] == [1, 0, 1]


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    """A file in a folder's place stops every user from writing there, which permissions would not."""
    (blocked := tmp_path / "__pycache__").touch()
    values, messages = run(tmp_path, 2, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert values == ["21", "41"]
    assert sys.platform == "win32" or "set NUMBA_CACHE_DIR" in messages
