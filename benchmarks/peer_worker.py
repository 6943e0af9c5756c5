"""Runs in a peer's own environment: one timed analysis for each line read, answered as a line of JSON."""

import json
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

Analysis = Callable[[], list[float]]  # gives two-sided p-values, unless it says otherwise


def lassoinf(X: Any, y: Any, coef: Any, penalty: Any) -> Analysis:
    from lassoinf import LassoInference

    def run() -> list[float]:
        gram, xty = X.T @ X, X.T @ y
        weights = np.full(len(coef), penalty)
        result = LassoInference(
            coef, gram @ coef - xty, gram, weights, None, None, xty, gram, scalar_noise=0, level=0.9
        )
        return list(result.summary_.p_value)

    return run


def lassoinf_randomized(X: Any, y: Any, noisy: Any, coef: Any, penalty: Any) -> Analysis:
    """The lower ends and then the upper ends, at a holdout of 0.2."""
    from lassoinf import LassoInference

    def run() -> list[float]:
        gram, weights = X.T @ X, np.full(len(coef), penalty)
        result = LassoInference(
            coef, gram @ coef - X.T @ noisy, gram, weights, None, None, X.T @ y, gram, scalar_noise=0.25, level=0.9
        )
        return [*result.summary_.lower_conf, *result.summary_.upper_conf]

    return run


def sicore(X: Any, y: Any, coef: Any, penalty: Any) -> Analysis:
    """sicore leaves the selection event to its user. Ours is the cheapest: only the active signs can bind."""
    from sicore import SelectiveInferenceNorm

    def run() -> list[float]:
        active = coef.nonzero()[0]
        inverse, signs = np.linalg.pinv(X[:, active]), np.sign(coef[active])
        shrinkage = penalty * inverse @ (inverse.T @ signs)

        def event(a: Any, b: Any, _z: float) -> tuple[None, list[list[float]]]:
            slack, slope = signs * (inverse @ a - shrinkage), signs * (inverse @ b)
            ends = -slack / slope
            return None, [[ends[slope > 0].max(initial=-np.inf), ends[slope < 0].min(initial=np.inf)]]

        p_values = []
        for v in inverse:
            test = SelectiveInferenceNorm(y, 1.0, v)
            result = test.inference(event, lambda _: True, inference_mode="over_conditioning")
            test.interval_estimate(result, 0.9)
            p_values.append(result.p_value)
        return p_values

    return run


def pyselectinf(X: Any, y: Any, steps: Any) -> Analysis:
    """The selection, and the p-value of the first selected column."""
    from pythonsi import Data, Pipeline
    from pythonsi.feature_selection import SequentialFeatureSelection
    from pythonsi.test_statistics import FSTestStatistic

    def run() -> list[float]:
        columns, response = Data(), Data()
        selected = SequentialFeatureSelection(n_features_to_select=int(steps), direction="forward").run(
            columns, response
        )
        pipeline = Pipeline(
            inputs=(columns, response), output=selected, test_statistic=FSTestStatistic(x=columns, y=response)
        )
        columns.update(X)
        response.update(y[:, None])
        return [pipeline.inference(output_id=0, covariances=np.eye(len(y)), output=selected())]

    return run


if __name__ == "__main__":
    analysis = globals()[sys.argv[1]](**np.load(sys.argv[2]))
    for _ in sys.stdin:
        start = perf_counter()
        p_values = analysis()
        print(json.dumps([perf_counter() - start, p_values]), flush=True)
