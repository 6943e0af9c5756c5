"""Truncation sets that are hard for a pivot."""

import numpy as np


def random_sets(count, pieces):
    rng = np.random.default_rng(pieces)
    for _ in range(count):
        ends = (rng.normal() * 10 ** rng.uniform(-1, 3) + np.cumsum(10 ** rng.uniform(-8, 2.5, 2 * pieces))).reshape(
            -1, 2
        )
        low, high = ends[rng.integers(pieces)]
        z = low + (high - low) * rng.choice([1e-3, 0.3, 0.999])
        ends[0, 0], ends[-1, 1] = np.where(rng.random(2) < 0.4, [-np.inf, np.inf], [ends[0, 0], ends[-1, 1]])
        yield z, 10 ** rng.uniform(-1, 1), ends
