"""Logistic, Poisson and Cox models: how often intervals cover, where they stop, and the time against scikit-learn."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import process_time
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

import selective_tg as stg
from benchmarks.measure import heading, milliseconds, ratio, row
from selective_tg.checks import Array
from selective_tg.families.cox import Cox

FAMILIES = ("binomial", "poisson", "cox")
NAIVE = 1.6448536269514722  # half the width of a 90% interval, in standard errors


@dataclass(frozen=True)
class Setting:
    """Gaussian columns with correlation 0.3, drawn afresh each time. The first three have effects."""

    family: str
    n: int = 300
    d: int = 10
    effect: float = 0.15
    level: float = 0.0  # the intercept; for Cox, the log of the event rate over the censoring rate
    tick: float = 0.0  # survival times are rounded up to a multiple of this
    frailty: bool = False  # each Poisson mean is multiplied by an exponential draw

    @property
    def beta(self) -> Array:
        return np.append(self.effect * np.array([1, -1, 1]), np.zeros(self.d - 3))

    def response(self, eta: Array, rng: np.random.Generator) -> Any:
        if self.family == "binomial":
            return rng.random(len(eta)) < expit(eta)
        if self.family == "poisson":
            return rng.poisson(np.exp(eta) * (rng.exponential(size=len(eta)) if self.frailty else 1))
        death, loss = rng.exponential(np.exp(-eta)), rng.exponential(size=len(eta))
        time = np.minimum(death, loss)
        return np.ceil(time / self.tick) if self.tick else time, death < loss

    def draw(self, rng: np.random.Generator) -> tuple[Array, Any]:
        X = 0.7**0.5 * rng.normal(size=(self.n, self.d)) + 0.3**0.5 * rng.normal(size=(self.n, 1))
        return X, self.response(self.level + X @ self.beta, rng)

    def variance(self) -> float:
        """About how much information a row carries, which sets a penalty that does not depend on y."""
        p = float(expit(self.level))
        return {"binomial": p * (1 - p), "poisson": float(np.exp(self.level)), "cox": p}[self.family]

    def target(self, X: Array, active: list[int], rng: np.random.Generator) -> Array:
        """The coefficients of the model with only the `active` columns, as the data on these rows grow without end.

        Cox's have no closed form. They are taken as the projection of the true ones, in the metric of the information.
        """
        eta = self.level + X @ self.beta
        if self.family == "cox":
            eta, X = np.tile(eta, 4), np.tile(X[:, active], (4, 1))
            rows = Cox(*self.response(eta, rng), np.ones(len(eta))).quadratic(np.column_stack([X, eta]), eta).rows
            return np.asarray(np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0])
        inverse = expit if self.family == "binomial" else np.exp
        Z = np.column_stack([np.ones(self.n), X[:, active]])
        b = np.linalg.lstsq(Z, eta, rcond=None)[0]
        for _ in range(8):
            mean = inverse(Z @ b)
            variance = mean * (1 - mean) if self.family == "binomial" else mean
            b += np.linalg.solve(Z.T * variance @ Z, Z.T @ (inverse(eta) - mean))
        return np.asarray(b[1:])


def select(route: str, setting: Setting, X: Array, y: Any) -> Any:
    if route == "lasso_at":  # a penalty that about three of the columns would pass by chance
        size = max(1.0, float(np.sqrt(2 * np.log(setting.d / 7))))
        return stg.lasso_at(X, y, size * (setting.n * setting.variance()) ** 0.5, family=setting.family)
    if route == "lasso_cv":
        return stg.lasso_cv(X, y, cv=5, family=setting.family)
    return stg.lar(X, y, steps=4, family=setting.family)


def covered(setting: Setting, route: str, repetitions: int, **options: Any) -> tuple[str, str]:
    """The coverage of selective 90% intervals, with its standard error and notes, and that of naive ones."""
    rng, counts, refused, cautioned = np.random.default_rng(0), [], 0, 0
    for _ in range(repetitions):
        X, y = setting.draw(rng)
        try:
            with warnings.catch_warnings(action="ignore", category=stg.SelectiveWarning):
                result = stg.infer(select(route, setting, X, y), target="final", **options)
        except ValueError as error:
            if not any(cause in str(error) for cause in ("too few events", "separation", "more rows")):
                raise
            refused += 1
            continue
        cautioned += "second Newton step" in repr(result)
        if len(result):
            truth = setting.target(X, list(result.variable), rng)
            inside = (result.ci_low <= truth) & (truth <= result.ci_high)
            counts.append([len(truth), inside.sum(), (abs(result.estimate - truth) <= NAIVE * result.std_error).sum()])
    if refused > 0.9 * repetitions:
        return "refused", "refused"
    made, hits, naive = np.array(counts).T
    share = hits.sum() / made.sum()
    error = np.linalg.norm(hits - share * made) / made.sum()  # the intervals of one data set are not independent
    notes = {"refused": refused / repetitions, "cautioned": cautioned / repetitions}
    note = "".join(f", {part:.0%} {what}" for what, part in notes.items() if part >= 0.01)
    return f"{share:.3f} ({error:.3f}){note}", f"{naive.sum() / made.sum():.3f}"


def coverage(repetitions: int = 1000) -> None:
    heading("300 x 10, 90% intervals", "selection", "coverage (standard error)", "naive")
    for family in FAMILIES:
        setting = Setting(family, effect=0.05 if family == "poisson" else 0.1)
        for route in ("lasso_at", "lar"):
            row(family, route, *covered(setting, route, repetitions))


def cross_validated(repetitions: int = 1500) -> None:
    heading("300 x 10 with no effects, 90% intervals after lasso_cv", "coverage (standard error)", "naive")
    for family in FAMILIES:
        row(family, *covered(Setting(family, effect=0), "lasso_cv", repetitions))
    row("cox, tied times", *covered(Setting("cox", effect=0, tick=0.1), "lasso_cv", repetitions))


HARD: list[tuple[str, Setting, dict[str, Any]]] = [
    ("binomial, 60 rows", Setting("binomial", n=60, effect=0.3), {}),
    ("binomial, about 50 events", Setting("binomial", level=-1.65, effect=0.3), {}),
    ("binomial, about 25 events", Setting("binomial", level=-2.5, effect=0.3), {}),
    ("binomial, about 10 events", Setting("binomial", level=-3.5, effect=0.3), {}),
    ("binomial, log odds ratios of 1", Setting("binomial", effect=1), {}),
    ("binomial, log odds ratios of 2.5", Setting("binomial", effect=2.5), {}),
    ("binomial, 300 x 50, log odds ratios of 1", Setting("binomial", d=50, effect=1), {}),
    ("binomial, 100 x 300, log odds ratios of 1", Setting("binomial", n=100, d=300, effect=1), {}),
    ("poisson, about 25 events", Setting("poisson", level=-2.6, effect=0.3), {}),
    ("poisson, log rate ratios of 1", Setting("poisson", effect=1), {}),
    ("poisson, overdispersed", Setting("poisson", level=1, frailty=True), {}),
    ("poisson, overdispersed, HC3", Setting("poisson", level=1, frailty=True), {"cov_type": "HC3"}),
    ("cox, about 25 events", Setting("cox", level=-2.5, effect=0.3), {}),
    ("cox, log hazard ratios of 1", Setting("cox", effect=1), {}),
    ("cox, 300 x 50, log hazard ratios of 1", Setting("cox", d=50, effect=1), {}),
    ("cox, 100 x 300, log hazard ratios of 1", Setting("cox", n=100, d=300, effect=1), {}),
    ("cox, 18% of times tied at the first", Setting("cox", effect=0.3, tick=0.1), {}),
    ("cox, 63% of times tied at the first", Setting("cox", effect=0.3, tick=0.5), {}),
]


def limits(repetitions: int = 400) -> None:
    heading("coverage of 90% intervals (standard error); 300 x 10 unless said", "lasso_at", "lar")
    for name, setting, options in HARD:
        row(name, *(covered(setting, route, repetitions, **options)[0] for route in ("lasso_at", "lar")))


def _cpu_seconds(call: Callable[[], object]) -> float:
    start = process_time()
    call()
    return process_time() - start


def _peer(X: Array, y: Array, penalty: float, solver: str, tol: float) -> Array:
    """liblinear penalises its intercept, which a large `intercept_scaling` all but undoes."""
    model = LogisticRegression(
        C=1 / penalty, l1_ratio=1, solver=solver, tol=tol, intercept_scaling=1000, max_iter=1000, random_state=0
    )
    return np.asarray(model.fit(X, y).coef_[0])


def speed(accuracy: float = 1e-6) -> None:
    """Each solver gets the loosest tolerance that brings its coefficients within `accuracy` of the solution."""
    X, y = Setting("binomial", n=20_000, d=100, effect=0.5).draw(np.random.default_rng(0))
    heading("20,000 x 100, logistic", "active", "solver", "its error", "its fit, ms", "lasso_at and infer / its fit")
    for penalty in (200.0, 50.0, 10.0):
        exact = stg.lasso_at(X, y, penalty, family="binomial").coef()

        def ours(penalty: float = penalty) -> object:
            return stg.infer(stg.lasso_at(X, y, penalty, family="binomial")).ci_low

        for solver in ("liblinear", "saga"):
            for tol in 10.0 ** -np.arange(3, 9):
                theirs = partial(_peer, X, y, penalty, solver, tol)
                if (error := abs(theirs() - exact).max()) <= accuracy:
                    break
            with threadpool_limits(1):
                peer, own = np.array([[_cpu_seconds(theirs), _cpu_seconds(ours)] for _ in range(3)]).T
            active = np.count_nonzero(exact)
            row(f"penalty {penalty:g}", active, solver, f"{error:.0e}", milliseconds(peer), ratio(own, peer))
