"""Build the manual into build/site, from the notebooks' saved outputs. A warning is an error."""

import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from sphinx.cmd.build import build_main

ROOT = Path(__file__).resolve().parents[1]
SITE = ROOT / "build" / "site"
LINK = re.compile(r"\]\((?!https?:|#)([^)#\s]+)\.(?:ipynb|md)\)")
# The front page lists its pages in tables, each under a heading that the sidebar repeats.
SECTIONS = {"tutorials/": "Tutorials", "guide/": "Guides", "paper/": "The paper"}


def toctree(pages: list[str], caption: str = "") -> nbformat.NotebookNode:
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return nbformat.v4.new_markdown_cell("```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```")


def listed(notebook: nbformat.NotebookNode) -> list[str]:
    """The pages that the tables of a notebook link to, in order."""
    rows = [line for cell in notebook.cells for line in cell.source.splitlines() if line.startswith("| [")]
    return [page for row in rows for page in LINK.findall(row)[:1]]


def for_readers(path: Path) -> nbformat.NotebookNode:
    """A notebook without nbdev's directives, and with the sidebar's entries if it is a list of pages."""
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.language_info = {"name": "python"}  # nbdev-clean removes it, and highlighting needs it
    cells = [cell for cell in notebook.cells if not cell.source.startswith("#| hide")]
    for cell in cells:
        cell.source = re.sub(r"(?m)^#\|.*\n?", "", cell.source).replace(
            "](../CONTRIBUTING.md)", "](guide/contributing.md)"
        )
    notebook.cells = [cell for cell in cells if cell.source.strip()]
    if path.stem == "index":
        pages = listed(notebook)
        notebook.cells += [toctree([p for p in pages if p.startswith(start)], name) for start, name in SECTIONS.items()]
    elif path.stem == "source_map":
        notebook.cells.append(toctree(listed(notebook)))
    return notebook


def main() -> int:
    shutil.rmtree(SITE, ignore_errors=True)
    with TemporaryDirectory() as folder:
        source = Path(folder) / "nbs"
        shutil.copytree(ROOT / "nbs", source, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        shutil.copy(ROOT / "LICENSE", folder)
        contributing = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").replace("](nbs/", "](../")
        (source / "guide" / "contributing.md").write_text(contributing, encoding="utf-8")
        for path in source.rglob("*.ipynb"):
            nbformat.write(for_readers(path), path)
        options = [
            "--fail-on-warning",
            "--quiet",
            "--conf-dir",
            ROOT / "tools",
            "--doctree-dir",
            Path(folder) / "trees",
        ]
        failed = build_main([*map(str, options), str(source), str(SITE)])
    print("the site has warnings" if failed else f"open {(SITE / 'index.html').relative_to(ROOT)}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
