"""What a release promises: its names, its flags, and what ordinary programs get.

Run as a script with a release on the path, this writes that release's record to tests/release/.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import pkgutil
from pathlib import Path

import numpy as np
import pandas as pd

import selective_tg as stg
from selective_tg.cli import main

RECORDS = Path(__file__).with_name("release")
X, y = stg.load_diabetes()


def parameters(function):
    """Each parameter's name, kind and default."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)] for p in found]


def members(cls):
    """The parameters of each public method, and None for each other public attribute."""
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names = [name for name in {*vars(cls), *fields} if name[0] != "_" and not name.startswith("set_")]
    found = {name: getattr(cls, name, None) for name in sorted(names)}
    return {name: parameters(value) if inspect.isroutine(value) else None for name, value in found.items()}


def describe(value):
    if inspect.isclass(value):
        built_by_users = value.__name__ in ("Mixture", "SelectiveSelector")
        return {"members": members(value), "parameters": parameters(value) if built_by_users else None}
    return {"members": {}, "parameters": parameters(value) if inspect.isfunction(value) else None}


def surface():
    names = [found.name for found in pkgutil.iter_modules(stg.__path__, "selective_tg.") if "._" not in found.name]
    modules = [stg, *map(importlib.import_module, names)]
    return {
        m.__name__: {name: describe(getattr(m, name)) for name in m.__all__}
        for m in modules
        if getattr(m, "__all__", ())
    }


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(words) == 0
    return text.getvalue()


def flags():
    return sorted({word.rstrip(",") for line in printed("--help").splitlines() if line.startswith("  -")
                   for word in line.split()[:2] if word.startswith("--")})  # fmt: skip


def labelled():
    """The diabetes data with a category and a missing value."""
    frame = X.assign(sex=np.where(X.sex == 1, "a", "b"), band=pd.cut(X.age, [0, 40, 55, 99], labels=list("xyz")), y=y)
    frame.loc[3, "bp"] = np.nan
    return frame.drop(columns="age")


def selector():
    from selective_tg.sklearn import SelectiveSelector

    return pd.DataFrame({"p": SelectiveSelector(steps=4).fit(X, y).pvalues_})


def whole_sets(result):
    """The pieces of each truncation set, and the pivot away from 0."""
    pivots = result.pivot(result.estimate - result.std_error)
    rows = [(*piece, pivot) for pieces, pivot in zip(result.truncation, pivots, strict=True) for piece in pieces]
    return pd.DataFrame(rows, columns=["low", "high", "pivot"])


MEANS = [4.1, -0.3, 0.8, -3.4, 1.2, 2.9, -0.6, 0.1, -1.9, 0.4, 2.2, -1.1]
MODEL = {"target": "final", "condition": "model", "sigma": "residual"}
PROGRAMS = {
    "defaults": lambda: stg.infer(stg.lar(X, y, steps=5)),
    "readme": lambda: stg.infer(stg.lar(X, y, steps=4), **MODEL),
    "sets of LAR": lambda: whole_sets(stg.infer(stg.lar(X, y, steps=6), **MODEL)),
    "sets of stepwise": lambda: whole_sets(stg.infer(stg.forward_stepwise(X, y, steps=4), condition="model")),
    "sets of the lasso path": lambda: whole_sets(stg.infer(stg.lasso(X, y, steps=7), **MODEL)),
    "sets of lasso_at": lambda: whole_sets(stg.infer(stg.lasso_at(X, y, 60.0, normalize=True), **MODEL)),
    "aic": lambda: stg.infer(stg.forward_stepwise(X, y), step="aic", sigma=54.0),
    "lasso path": lambda: stg.lasso(X, y),
    "classic": lambda: stg.infer(stg.lasso(X, y), condition="classic", sigma="cv", rng=0),
    "lasso_at": lambda: stg.infer(stg.lasso_at(X, y, 20.0, scale="mean"), confidence_level=0.95, null=1.0),
    "predict": lambda: pd.DataFrame({"fit": stg.lar(X, y, steps=3).predict(X.head())}),
    "bootstrap": lambda: stg.infer(stg.lar(X, y, steps=2), pivot="bootstrap", n_resamples=2000, step=1, rng=1,
                                   null=9.0, condition="model"),
    "categories": lambda: stg.infer(stg.forward_stepwise(labelled(), "y", steps=6, missing="drop", adjust_for="band")),
    "master": lambda: stg.infer(stg.lar(stg.MasterStatistic.from_data(X, y), steps=4), condition="signs"),
    "spacing": lambda: stg.spacing_test(stg.lar(X, y, steps=5), sigma=54.0),
    "covariance": lambda: stg.covariance_test(stg.lar(X, y, steps=5)),
    "means": lambda: stg.select_means(MEANS, top=3),
    "polyhedral": lambda: stg.polyhedral([2.9, 2.2], [[-1, 1]], 0, [1, 0], sigma=1),
    "simulate": lambda: stg.simulate(statistics=["known", "plugin", "naive"], repetitions=4, rng=0),
    "selector": selector,
    "json": lambda: pd.DataFrame(json.loads(printed("--steps", "3", "--format", "json"))["rows"]),
    "csv": lambda: pd.read_csv(io.StringIO(printed("--penalty", "4000", "--format", "csv"))).drop(columns="note"),
    "analyze": lambda: stg.analyze(X, y),
    "analyze by groups": lambda: stg.analyze(labelled(), "y", method="stepwise", missing="drop", weights="s5"),
    "one standard error": lambda: stg.infer(stg.lasso_cv(X, y, rule="1se", l1_ratio=0.99), sigma="residual"),
    "clusters": lambda: stg.infer(stg.lar(X, y, steps=3, clusters=X.age), cov_type="cluster", target="full"),
    "t": lambda: stg.infer(stg.forward_stepwise(X, y), step="bic", pivot="t", condition="model"),
    "randomize": lambda: stg.infer(stg.lar(stg.randomize(X, y, rng=1), steps=4)),
    "chosen": lambda: stg.infer(stg.randomize(X, y, rng=1, cov_type="HC3").chosen(["bmi", "s5"])),
    "logistic": lambda: stg.infer(stg.lasso_at(X, y > 200, 0.5, normalize=True, family="binomial")).ratios(),
    "cox": lambda: stg.infer(stg.lar(X, (y, y < 300), steps=3, family="cox")),
    "backward": lambda: stg.infer(stg.stepwise(X, y, criterion=0.05, screen=0.2), interval="hybrid"),
    "steps": lambda: stg.stepwise(X, y > 200, family="binomial", direction="both", start="empty"),
    "own rule": lambda: stg.infer(stg.select_by(lambda X, y: X.corrwith(y).abs().nlargest(2).index, X, y)),
    "refit": lambda: stg.infer(stg.lasso_at(X, y > 200, 1.5, normalize=True, family="binomial", refit=True)),
    "strict": lambda: stg.analyze(X, y, rule="strict", exclude="s1", adjust_for="age", test_adjusted=True),
    "few clusters": lambda: stg.infer(stg.lar(X, y, steps=3, clusters=X.age // 5), cov_type="CR2"),
    "strata": lambda: stg.infer(stg.lar(X, (y / 2, y, y < 300), steps=2, family="cox", strata="sex")),
    "formula": lambda: stg.analyze("y ~ bmi * sex + bs(s5, df=3) + band", labelled(), method="backward"),
    "treatment": lambda: stg.treatment_effect(X, y, "bmi", frequencies=1 + X.index % 2),
}  # fmt: skip


def result_of(name):
    """A program's table, as plain lists."""
    result = PROGRAMS[name]()
    frame = result if isinstance(result, pd.DataFrame) else result.to_frame()
    return {column: values.tolist() for column, values in frame.items()}


if __name__ == "__main__":
    record = {
        "surface": surface(),
        "flags": flags(),
        "results": {name: result_of(name) for name in PROGRAMS},
        "moments": stg.MasterStatistic.from_data(X, y).moments(),
        "weighted moments": stg.MasterStatistic.from_data(X.astype("float32"), y, weights=X.s5).moments(),
    }
    parts = (f"{json.dumps(part)}: {json.dumps(value)}" for part, value in record.items())
    (RECORDS / f"{stg.__version__}.json").write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
