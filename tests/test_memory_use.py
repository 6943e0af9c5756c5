"""Peak memory of an analysis."""

import tracemalloc

import numpy as np
from support import padding_expected, problem

import selective_tg as stg


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@padding_expected
def test_bootstrap_memory():
    path = stg.lar(*problem(3, 10_000, 10), steps=5)
    assert peak_bytes(lambda: stg.infer(path, pivot="bootstrap", rng=0)) < 200e6


def test_memory_of_a_wide_analysis():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(1000, 20_000)), rng.normal(size=1000)
    assert peak_bytes(lambda: stg.infer(stg.lar(X, y, steps=40), target="final")) <= 1.5 * X.nbytes
