"""Every public function and class has a numpydoc docstring, and its examples run."""

import doctest
import inspect
import re

import pytest
from support.project import PUBLIC


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_run(name):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(test)
    failed, tried = runner.summarize(verbose=False)
    assert tried and not failed


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isfunction(value)])
def test_every_parameter_is_described(name):
    text = inspect.getdoc(PUBLIC[name])
    headings = re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n    ", text, flags=re.MULTILINE)
    assert set(inspect.signature(PUBLIC[name]).parameters) <= {word for line in headings for word in line.split(", ")}
    assert "Returns\n-------" in text
