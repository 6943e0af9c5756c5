"""Links lead somewhere, and the index leads everywhere."""

import json
import re

from support.project import NBS, NOTEBOOKS, PUBLIC

LINK = re.compile(r"\]\((?!https?:|#)([^)#\s]+)")


def targets(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        text = "\n".join(
            "".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"
        )
    return {(page.parent / link).resolve() for link in LINK.findall(text)}


def test_no_link_is_broken():
    pages = [*NOTEBOOKS, *NBS.rglob("*.md"), *NBS.parent.glob("*.md")]
    assert [(page.name, target.name) for page in pages for target in targets(page) if not target.exists()] == []


def test_every_notebook_is_on_the_map():
    maps = [NBS / "index.ipynb", NBS / "guide" / "source_map.ipynb"]
    assert {page.resolve() for page in NOTEBOOKS} - set().union(*map(targets, maps)) == {maps[0].resolve()}


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r"^   (?:\w+\.)?(\w+)$", (NBS / "guide" / "reference.md").read_text(encoding="utf-8"), re.M)
    assert sorted(listed) == sorted(PUBLIC)
