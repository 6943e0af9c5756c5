"""Where the project's files are, and its public names."""

import importlib
import pkgutil
from pathlib import Path

import selective_tg as stg

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
NBS = ROOT / "nbs"
NOTEBOOKS = sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
MODULES = [found.name for found in pkgutil.walk_packages(stg.__path__, "selective_tg.") if "._" not in found.name]
PUBLIC = {
    name: getattr(module, name)
    for module in map(importlib.import_module, MODULES)
    for name in getattr(module, "__all__", ())
}
