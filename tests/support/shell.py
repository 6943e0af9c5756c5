"""Run the command line in a folder of its own, and read what it prints."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

from selective_tg.cli import main


def shell_in(folder, monkeypatch, capsys, data):
    """A function that runs a line in `folder`, where `data` is saved as data.csv, and checks its exit status."""
    monkeypatch.chdir(folder)
    data.to_csv("data.csv", index=False)

    def run(line, status=0):
        capsys.readouterr()
        code = main(shlex.split(line))
        printed = capsys.readouterr()
        assert code == status, printed.err
        if status:
            assert printed.out == "" and printed.err.count("\n") == 1
            assert printed.err.startswith("selective-tg: error: ")
        return printed

    return run


def strict_json(text):
    return json.loads(text, parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))


def csv_frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def assert_prints(run, line, expected, rtol=1e-10):
    """Check that `line` gives the frame `expected`, as CSV and as JSON."""
    numbers = expected.select_dtypes(float)
    from_csv = csv_frame(run(f"{line} --format csv").out)
    from_json = pd.DataFrame(strict_json(run(f"{line} --format json").out)["rows"])
    assert len(expected)
    for frame in (from_csv, from_json):
        assert list(frame) == list(expected)
        assert list(map(str, frame["variable"])) == list(map(str, expected["variable"]))
        found = frame[list(numbers)].map(lambda cell: np.nan if cell in ("", None) else float(cell))
        np.testing.assert_allclose(found, numbers, rtol=rtol)
