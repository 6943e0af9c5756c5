"""`polyhedral` refuses labelled arguments that are in different orders."""

import numpy as np
import pandas as pd
import pytest

import selective_tg as stg

NAMES, RULES = ["a", "b", "c"], ["beats b", "beats c"]
GIVEN = {
    "y": pd.Series([2.9, 2.2, 0.4], NAMES),
    "A": pd.DataFrame([[-1, 1, 0], [-1, 0, 1]], RULES, NAMES),
    "b": pd.Series([0, 0.1], RULES),
    "contrasts": pd.Series([1, 0, 0], NAMES),
    "cov": pd.DataFrame(np.diag([1, 2, 3]), NAMES, NAMES),
}


def test_labels_that_agree_change_nothing():
    plain = stg.polyhedral(**{name: value.to_numpy() for name, value in GIVEN.items()})
    np.testing.assert_allclose(stg.polyhedral(**GIVEN).p_value, plain.p_value)


@pytest.mark.parametrize(("name", "axis"), [*((name, 0) for name in GIVEN), ("A", 1), ("cov", 1)])
def test_a_reversed_argument_is_refused(name, axis):
    with pytest.raises(ValueError, match=r"labels of .* differ"):
        stg.polyhedral(**GIVEN | {name: GIVEN[name].sort_index(axis=axis, ascending=False)})
