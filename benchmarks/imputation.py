"""Whether imputation gives back the complete table's estimates, in models that a joint normal law contradicts."""

import warnings

import numpy as np
import pandas as pd

import selective_tg as stg
from benchmarks.measure import heading, row
from benchmarks.study import LEVEL, correlated, share
from selective_tg.checks import Array
from selective_tg.families.outcomes import FAMILY_TYPES

ROWS, GAPS = 500, 0.3
TRUTH = {"a": 1.0, "b": 0.5, "a:b": 0.5}


def _complete_table(rng: np.random.Generator, family: str) -> pd.DataFrame:
    """Three correlated columns, of which `a` also differs between two centres and goes with the offset."""
    frame = pd.DataFrame(correlated(rng, ROWS, 3, 0.3), columns=["a", "b", "noise"])
    scale = 0.6 if family == "poisson" else 1.0  # so that the product does not make counts in the millions
    frame *= scale
    frame["known"] = 0.2 * frame.a + 0.3 * rng.normal(size=ROWS)
    centre = rng.integers(2, size=ROWS)
    if family == "cox":
        frame["centre"] = centre
        frame["a"] += centre - 0.5
    eta: Array = (TRUTH["a"] * frame.a + (TRUTH["b"] + TRUTH["a:b"] * frame.a) * frame.b + frame.known).to_numpy()
    if family != "cox":
        return frame.assign(y=FAMILY_TYPES[family].draw(rng, eta))
    time, event = FAMILY_TYPES[family].draw(rng, eta - 2 * centre)
    return frame.assign(time=time, event=event)


def _one_run(number: int, family: str) -> pd.DataFrame:
    rng = np.random.default_rng([number, *family.encode()])
    complete = _complete_table(rng, family)
    gappy = complete.assign(a=complete.a.mask(rng.random(ROWS) < GAPS))
    formula = f"{'Surv(time, event)' if family == 'cox' else 'y'} ~ a * b + noise"
    model = {"family": family, "offset": "known", "strata": "centre" if family == "cox" else None}
    with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
        result = stg.analyze(formula, gappy, method="backward", missing="impute", confidence_level=LEVEL, **model)
        whole = stg.stepwise(formula, complete, **model).coef()[list(TRUTH)]
    imputed = result.to_frame().set_index("variable").reindex(list(TRUTH))
    truth = pd.Series(TRUTH)
    covers = (imputed.ci_low <= truth) & (truth <= imputed.ci_high)
    found = pd.DataFrame({"run": number, "imputed": imputed.estimate, "whole": whole, "covers": covers})
    return found.dropna().reset_index(names="variable")


def compatible(repetitions: int = 120, families: tuple[str, ...] = tuple(FAMILY_TYPES)) -> None:
    """The mean estimate over that of the complete table, with its Monte Carlo error, and the coverage."""
    heading("family", "runs", *TRUTH, "coverage")
    for family in families:
        rows = pd.concat([_one_run(number, family) for number in range(repetitions)])
        ratios = []
        for name in TRUTH:
            own = rows[rows.variable == name]
            size = own.whole.mean()
            ratios.append(f"{own.imputed.mean() / size:.3f} ± {(own.imputed - own.whole).sem() / size:.3f}")
        row(family, repetitions, *ratios, share(rows, "covers"))
