"""Every mix of a selection and `infer`'s options gives a sound table, or a refusal from the one table of those."""

import itertools

import numpy as np
import pytest
from support import padding_expected, problem

import selective_tg as stg
from selective_tg.notes import note_of

X, y = problem(3, 120, 4, shared=0.3)
DATA = {"clusters": np.arange(120) // 3, "weights": 1.0 + np.arange(120) % 2}
SOURCES = {
    "rows": lambda select: select(X, y, **DATA),
    "logistic": lambda select: select(X, y > 1, family="binomial", **DATA),
    "randomised": lambda select: select(stg.randomize(X, y, rng=0, cov_type="HC3", **DATA)),
}
SELECTIONS = {
    "path": lambda *data, **options: stg.lasso(*data, steps=2, **options),
    "lasso_at": lambda *data, **options: stg.lasso_at(*data, penalty=0.6, normalize=True, l1_ratio=0.9, **options),
    "lasso_cv": lambda *data, **options: stg.lasso_cv(*data, cv=3, **options),
    "groups": lambda *data, **options: stg.group_stepwise(*data, groups=[0, 1, 1, 2], steps=2, **options),
    "backward": lambda *data, **options: stg.stepwise(*data, criterion=0.01, **options),
    "strict": lambda *data, **options: stg.lasso_cv(*data, cv=3, rule="strict", refit="family" in options, **options),
}
OPTIONS = {
    "target": [None, "full"],
    "condition": ["path", "model"],
    "cov_type": ["nonrobust", "HC3", "cluster", "CR2"],
    "pivot": ["gaussian", "t", "bootstrap"],
    "interval": ["conditional", "hybrid"],
}


@padding_expected
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("method", SELECTIONS)
def test_options_combine_or_are_refused(method, source):
    selection, seen = SOURCES[source](SELECTIONS[method]), {}
    for values in itertools.product(*OPTIONS.values()):
        asked = dict(zip(OPTIONS, values, strict=True))
        try:
            result = stg.infer(selection, n_resamples=200, rng=0, **asked)
        except ValueError as error:
            assert note_of(error).kind == "unsupported", (asked, error)
            continue
        assert len(result) and ((result.p_two_sided >= 0) & (result.p_two_sided <= 1)).all(), asked
        assert np.isfinite(result.ci_low).all() and (result.ci_low <= result.ci_high).all(), asked
        # No option is ignored: each mix has a header of its own, unless it asks for what was so already.
        asked |= {"cov_type": "HC3"} if source == "randomised" else {"pivot": "t"} if method == "groups" else {}
        assert seen.setdefault(result.header, asked) == asked
    assert len(seen) >= 2
