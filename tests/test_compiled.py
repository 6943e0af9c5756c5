"""Numba loads late, compiles once, notices changes in other files, and needs no writable folder."""

import os
import subprocess
import sys

import pytest

INNER = """
from selective_tg.compiled import kernel
FACTOR = {}
@kernel(fastmath={{"reassoc", "contract"}})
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


def run(folder, factor, program=PROGRAM, **settings):
    """Without a `factor`, the files stay as they are."""
    if factor is not None:
        (folder / "inner.py").write_text(INNER.format(factor))
    if not (folder / "outer.py").exists():
        (folder / "outer.py").write_text(OUTER)
    kept = {name: value for name, value in os.environ.items() if name not in ("TQDM_DISABLE", "NUMBA_CACHE_DIR")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", program], cwd=folder, env=kept | settings, capture_output=True, text=True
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


def test_the_cache_does_not_depend_on_the_hash_seed(tmp_path):
    said = [run(tmp_path, 2, PYTHONHASHSEED=str(seed))[1] for seed in range(1, 5)]
    assert ["compiling" in messages for messages in said] == [True, False, False, False]


def test_an_upgrade_under_a_running_process_does_not_poison_the_cache(tmp_path):
    upgrade = "open('inner.py', 'w').write(open('new.txt').read()); print(outer.outer(10))"
    (tmp_path / "new.txt").write_text(INNER.format(2).replace("FACTOR * value", "FACTOR + value"))
    assert run(tmp_path, 2, program=f"import outer; {upgrade}")[0] == ["21"]
    assert run(tmp_path, None)[0] == ["13", "23"]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(tmp_path, ending):
    run(tmp_path, 2)
    (damaged,) = tmp_path.glob(f"__pycache__/*.{ending}")
    damaged.write_bytes(damaged.read_bytes()[:40])
    runs = [run(tmp_path, None) for _ in range(2)]
    assert [(values, "compiling" in messages) for values, messages in runs] == [
        (["21", "41"], True),
        (["21", "41"], False),
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_does_not_stop_the_run(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))"
    assert run(tmp_path, 2, program=f"{limit}; {PROGRAM}")[0] == ["21", "41"]


INTERRUPTED = """
import signal, outer
from llvmlite.binding import executionengine

class Engine(executionengine.ExecutionEngine):
    def _find_module_ptr(self, pointer, find=executionengine.ExecutionEngine._find_module_ptr):
        signal.raise_signal(signal.SIGINT)  # LLVM calls this back, and ctypes drops any exception
        return find(self, pointer)

signal.signal(signal.SIGINT, signal.default_int_handler)
executionengine.ExecutionEngine._find_module_ptr = Engine._find_module_ptr
try:
    outer.outer(10)
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_inside_the_compiler_is_not_lost(tmp_path):
    values, messages = run(tmp_path, 2, program=INTERRUPTED)
    assert values == ["interrupted"] and "Traceback" not in messages
