"""Run the benchmarks: python -m benchmarks [SECTION ...]. Each prints a Markdown table."""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

# Set before NumPy loads, and inherited by the peers' and Dask's processes.
os.environ.update(dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1"), TQDM_DISABLE="1")

# Each section's functions, as module.function. The timings need a quiet machine, and the studies only patience.
TIMINGS = {
    "analyze": ["speed.recommended"],
    "cv": ["cross_validation.cv_speed", "cross_validation.cv_growth"],
    "walk": ["walk.speed", "walk.variants", "walk.growth", "cross_validation.fixed_penalty_speed"],
    "intervals": ["intervals.cost"],
    "large": ["large.speed", "large.memory"],
    "search": ["search.speed"],
    "families": ["families.speed", "refits.speed"],
    "groups": ["groups.speed"],
    "paths": ["speed.paths"],
    "growth": ["speed.growth"],
    "memory": ["speed.memory"],
    "bootstrap": ["speed.bootstrap"],
    "means": ["speed.means"],
    "peers": ["peers.compare", "intervals.against_lassoinf"],
    "dask": ["cluster.reduce_many_rows"],
}
STUDIES = {
    "coverage": ["coverage.recommended", "coverage.real_data"],
    "tables": ["tables.numeric"],
    "family-tables": ["tables.binary", "tables.counts"],
    "search-coverage": ["search.agreement", "search.coverage"],
    "refit-coverage": ["refits.coverage", "refits.against_a_rerun"],
    "few-clusters": ["designs.few_clusters", "designs.whole_factor"],
    "many-columns": ["designs.many_columns"],
    "treatment": ["designs.treatment"],
    "imputation": ["designs.imputation", "imputation.compatible"],
    "error-coverage": ["coverage.error_models"],
    "cv-coverage": ["cross_validation.cv_coverage"],
    "stop-coverage": ["walk.coverage"],
    "interval-coverage": ["intervals.coverage"],
    "family-coverage": ["families.coverage", "families.cross_validated", "families.limits"],
    "group-coverage": ["groups.uniformity", "groups.other_errors"],
}
SECTIONS = TIMINGS | STUDIES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all timings)")
    parser.add_argument("--environments", type=Path, help="keep the peers' environments here, to use them again")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section is called {unknown.pop()}")

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "scikit-learn"))
    print(f"Python {platform.python_version()}, {libraries}; {platform.machine()}, one BLAS thread")
    with TemporaryDirectory() as folder:
        for section in options.sections or TIMINGS:
            print(f"\n## {section}")
            for module, function in (name.split(".") for name in SECTIONS[section]):
                print()
                arguments = [options.environments or Path(folder)] if section == "peers" else []
                getattr(import_module(f"benchmarks.{module}"), function)(*arguments)


if __name__ == "__main__":
    main()
