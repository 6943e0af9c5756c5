"""Run the benchmarks: python -m benchmarks [SECTION ...]. Each prints a Markdown table."""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

# Set before NumPy loads, and inherited by the peers' and Dask's processes.
os.environ.update(dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1"), TQDM_DISABLE="1")

SECTIONS = ("paths", "growth", "memory", "bootstrap", "means", "peers", "dask")


def main() -> None:
    from benchmarks import cluster, peers, speed

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--environments", type=Path, help="keep the peers' environments here, to use them again")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section is called {unknown.pop()}")

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn"))
    print(f"Python {platform.python_version()}, {libraries}; {platform.machine()}, one BLAS thread")
    for section in options.sections or SECTIONS:
        print(f"\n## {section}\n")
        if section == "peers":
            with TemporaryDirectory() as folder:
                peers.compare(options.environments or Path(folder))
        elif section == "dask":
            cluster.reduce_many_rows()
        else:
            getattr(speed, section)()


if __name__ == "__main__":
    main()
