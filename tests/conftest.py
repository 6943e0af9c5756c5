"""Settings shared by all tests."""

import os
import sys

# Tests run in two processes on small matrices, where BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class NudgedGenerator(np.random.Generator):
    """The usual draws, each moved by up to three units in its last place."""


def nudged(draw):
    def method(self, *args, **options):
        values = draw(self, *args, **options)
        if np.asarray(values).dtype != float:
            return values
        units = np.asarray(values).view(np.int64) // 8 % 7 - 3  # the same draw is always moved alike
        return values + units * np.spacing(values)

    return method


for name in ("normal", "standard_normal", "uniform", "exponential", "standard_t", "laplace", "logistic", "lognormal"):
    setattr(NudgedGenerator, name, nudged(getattr(np.random.Generator, name)))


def pytest_addoption(parser):
    parser.addoption("--nudge", action="store_true", help="move all simulated data in their last bits")


def pytest_configure(config):
    """A test that fails only with --nudge leans on rounding, and may fail on another processor."""
    if config.getoption("--nudge"):
        plain = np.random.default_rng

        def nudged_rng(seed=None):
            return seed if isinstance(seed, np.random.Generator) else NudgedGenerator(plain(seed).bit_generator)

        np.random.default_rng = nudged_rng


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
