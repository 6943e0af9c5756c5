"""Time against other Python packages, each in a throwaway environment because they pin old versions."""

import json
import os
import subprocess
import venv
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import selective_tg as stg
from benchmarks.measure import data, heading, milliseconds, row, seconds

VERSIONS = {"lassoinf": "0.2.1", "sicore": "3.0.0", "pyselectinf": "0.0.1.post2"}


def python_with(peer: str, folder: Path) -> Path:
    python = folder / peer / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder / peer, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", f"{peer}=={VERSIONS[peer]}"], check=True)
    return python


def race(peer: str, folder: Path, job: str, rounds: int, ours: Callable[[], stg.Inference], **inputs: Any) -> None:
    """Alternate the two, and print the time of each for one p-value."""
    command = [python_with(peer, folder), Path(__file__).with_name("peer_worker.py"), peer, folder / "inputs.npz"]
    np.savez(folder / "inputs.npz", **inputs)
    table, times = ours().to_frame().sort_values("variable"), []
    with subprocess.Popen(
        list(map(str, command)), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
    ) as worker:
        assert worker.stdin and worker.stdout
        for _ in range(rounds):
            worker.stdin.write("\n")
            theirs, p_values = json.loads(worker.stdout.readline())
            times.append([theirs / len(p_values), seconds(ours) / len(table)])
    slow, fast = np.transpose(times)
    # For forward stepwise pyselectinf conditions on the order of entry too, so its p-value is a different one.
    gap = f"{abs(table.p_two_sided - p_values).max():.1g}" if len(p_values) == len(table) else "other conditioning"
    row(
        f"{peer} {VERSIONS[peer]}",
        job,
        milliseconds(slow),
        milliseconds(fast),
        f"{np.median(slow / fast):,.0f}",
        gap,
    )


def compare(folder: Path) -> None:
    heading("peer", "job", "peer, ms a p-value", "ours, ms a p-value", "peer / ours", "largest gap in p")
    X, y = data(1000, 200, signals=10)
    knots = stg.lasso(X, y, steps=11, intercept=False, normalize=False).to_frame().knot
    penalty = knots[9:].mean()  # ten variables are active

    def lasso() -> stg.Inference:
        return stg.infer(stg.lasso_at(X, y, penalty, intercept=False), sigma=1)

    coef = stg.lasso_at(X, y, penalty, intercept=False).coef()
    for peer in ("lassoinf", "sicore"):
        race(peer, folder, "lasso, 1,000 x 200, 10 active", 15, lasso, X=X, y=y, coef=coef, penalty=penalty)

    X, y = data(100, 50)

    def stepwise() -> stg.Inference:
        return stg.infer(
            stg.forward_stepwise(X, y, steps=10, intercept=False), target="final", condition="model", sigma=1
        )

    race("pyselectinf", folder, 'stepwise, 100 x 50, 10 steps, "model"', 1, stepwise, X=X, y=y, steps=10)
