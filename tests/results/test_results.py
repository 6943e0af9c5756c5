"""The table, its views and its plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import false_discovery_control, norm
from support import problem

import selective_tg as stg

NAMES = ["<script>x</script>", r"$\nosuch$", "a & b", "_hidden"]


def test_columns_and_header():
    result = stg.infer(stg.lar(*problem(0), steps=3), sigma=2, condition="classic", confidence_level=0.95)
    columns = (
        "step variable estimate std_error p_value p_two_sided ci_low ci_high trunc_low trunc_high naive_p_value note"
        " mle"
    )
    assert list(result.to_frame()) == columns.split()
    assert all(isinstance(getattr(result, name), np.ndarray) for name in columns.split())
    for fact in ("3 steps of LAR", "sigma = 2 (known)", "classic", "95%", "one-sided", "two-sided"):
        assert fact in repr(result)
        assert fact in result._repr_html_()


def test_null_and_the_interval_invert_one_test():
    path = stg.lasso(*problem(1), steps=5)
    result = stg.infer(path, target="final")
    for end in (result.ci_low, result.ci_high):
        assert_allclose(stg.infer(path, target="final", null=end).p_two_sided, 0.1)
    shifted = stg.infer(path, target="final", null=0.2)
    assert_allclose(shifted.p_value, result.pivot(0.2))
    assert_allclose(
        shifted.naive_p_value, norm.sf(np.sign(result.estimate) * (result.estimate - 0.2) / result.std_error)
    )


def test_a_drop_has_no_row_and_a_return_has_one():
    path = stg.lasso(*stg.load_diabetes())
    entry, final = stg.infer(path), stg.infer(path, target="final")
    assert list(entry.step) == [*range(1, 11), 12]
    assert (list(entry.variable).count("s3"), final.variable[-1], final.step[-1]) == (2, "s3", 12)


def test_aic_can_stop_at_nothing_or_not_at_all():
    X, y = problem(2)
    assert len(stg.infer(stg.lar(X, y), step="aic", sigma=100)) == 0
    with pytest.warns(stg.SelectiveWarning, match="had not stopped by step 2"):
        assert len(stg.infer(stg.lar(X, y, steps=2), step="bic", sigma=1e-3)) == 2


def test_an_underflow_is_noted():
    result = stg.select_means([100, 1], top=1)
    assert (result.p_value[0], result.note[0]) == (0, "p-value is below 1e-308")


def test_names_stay_text():
    X, y = problem(3, 30, 4)
    path = stg.lar(pd.DataFrame(X, columns=NAMES).assign(y=y), "y")
    with pytest.warns(stg.SelectiveWarning):
        html = stg.infer(stg.lar(pd.DataFrame(X, columns=NAMES).assign(**{"<i>": 1}), y))._repr_html_()
    assert "<script>" not in html
    assert "<i>" not in html
    assert "a &amp; b" in html
    for ax in (path.plot(), stg.infer(path).plot()):
        ax.figure.canvas.draw()  # would fail on the unknown formula
        assert set(NAMES) <= {text.get_text() for text in [*ax.texts, *ax.get_yticklabels()]}


def test_plots_take_and_return_axes_for_every_kind_of_result():
    X, y = problem(4, 100, 80)
    tie = stg.lar(np.eye(4)[:, :3], [-2.5, -2.5, 0.3, 0.1], intercept=False)
    nothing = stg.lar([1.0, -1, 0, 0], [1, 1, 3, 0])
    results = [stg.infer(tie), stg.infer(nothing), stg.infer(stg.lar(X, y)), stg.covariance_test(tie)]
    for shown in [tie, nothing, stg.lasso(X, y), stg.select_means(y, top=3), *results]:
        _, ax = plt.subplots()
        assert shown.plot(ax) is ax
        assert np.isfinite(ax.get_xlim()).all()
        assert repr(shown)


def test_select_means_among_a_million():
    y = np.random.default_rng(0).normal(size=10**6)
    y[:20_000] += 4
    result = stg.select_means(3 * y, fdr=0.1, sigma=3)
    assert list(result.variable) == list(np.flatnonzero(false_discovery_control(2 * norm.sf(abs(y))) <= 0.1))
    assert_allclose(result.p_two_sided, 2 * norm.sf(abs(y[result.variable])) / (0.1 * len(result) / 10**6))
    assert np.isfinite([result.ci_low, result.ci_high, result.mle]).all()
    assert "more rows" in repr(result)


def test_select_means_names_and_ties():
    result = stg.select_means(pd.Series([2.0, -5, 2, 1], index=list("abcd")), top=2)
    assert (list(result.variable), list(result.step)) == (["a", "b"], [2, 1])
    assert np.isnan(result.p_value[0])
    assert "tie" in result.note[0]


def test_an_mle_that_can_run_away_is_kept_but_not_printed():
    X, y = stg.load_diabetes()
    result = stg.infer(stg.lar(X, y, steps=7))
    assert "runs away" in result.to_frame().note.iloc[-1] and "mle" not in repr(result)
    assert "mle" in repr(stg.infer(stg.lar(stg.randomize(X, y, rng=0), steps=2)))
