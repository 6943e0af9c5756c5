"""Write the package and README.md from the notebooks, or with --check fail if either is out of date."""

import argparse
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbconvert import MarkdownExporter

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "selective_tg"
BY_HAND = ("__init__.py", "__main__.py", "_old_paths.py")
NOT_KEPT = "_modidx.py"
PICTURE = "index.png"


def readme() -> dict[str, bytes]:
    """The index notebook as Markdown, with its links starting from the top of the repository, and its one picture."""
    notebook = nbformat.read(ROOT / "nbs" / "index.ipynb", as_version=4)
    notebook.metadata.language_info = {"name": "python"}  # nbdev-clean removes it, and code fences need it
    text, resources = MarkdownExporter().from_notebook_node(notebook)
    ((name, picture),) = resources["outputs"].items()
    text = text.replace(f"![png]({name})", f"![A forest plot of the table above]({PICTURE})")
    text = re.sub(r"\]\((?!https?:|#)", "](nbs/", text).replace("](nbs/../", "](")
    text = re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", text))
    text = f"<!-- Made from nbs/index.ipynb by tools/export.py. -->\n\n{text.strip()}\n"
    return {"README.md": text.encode(), f"nbs/{PICTURE}": picture}


def modules(root: Path) -> dict[str, bytes]:
    paths = (path for path in (root / PACKAGE).rglob("*.py") if path.name != NOT_KEPT)
    return {path.relative_to(root).as_posix(): path.read_text(encoding="utf-8").encode() for path in paths}


def fresh_modules() -> dict[str, bytes]:
    """Export into an empty package, because nbdev leaves the module of a deleted notebook behind."""
    with TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copytree(ROOT / "nbs", copy / "nbs", ignore=shutil.ignore_patterns(".*"))
        for name in ("pyproject.toml", *(name for name in modules(ROOT) if Path(name).name in BY_HAND)):
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
        subprocess.run([Path(sysconfig.get_path("scripts")) / "nbdev-export"], cwd=copy, check=True)
        return modules(copy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing")
    check = parser.parse_args().check
    front = readme()
    wanted = fresh_modules() | front
    found = modules(ROOT) | {name: (ROOT / name).read_bytes() for name in front if (ROOT / name).exists()}
    stale = sorted(name for name in {*wanted, *found} if wanted.get(name) != found.get(name))
    if check and stale:
        sys.exit(f"These differ from a fresh export; run python tools/export.py: {', '.join(stale)}")
    for name in stale:
        if name in wanted:
            (ROOT / name).write_bytes(wanted[name])
            print(f"wrote {name}")
        else:
            print(f"no notebook exports {name}; delete it")


if __name__ == "__main__":
    main()
