"""The benchmarks are too slow to run here, but they must not fall behind the package's names."""

import subprocess
import sys

from support.project import ROOT

CHECK = """
from importlib import import_module
from benchmarks.__main__ import SECTIONS

for name in sum(SECTIONS.values(), []):
    module, function = name.split(".")
    getattr(import_module(f"benchmarks.{module}"), function)
"""


def test_every_section_can_be_imported():
    done = subprocess.run([sys.executable, "-c", CHECK], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
