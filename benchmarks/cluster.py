"""Twenty million rows on two Dask workers of 1 GB each."""

import dask.array as da
from dask.distributed import Client, LocalCluster

import selective_tg as stg
from benchmarks.measure import heading, row, seconds

COLUMNS, PARTITION = 50, 100_000


def peak_megabytes() -> float:
    """The most memory that this process has held, on Linux."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) * 1024 / 1e6 for line in status if line.startswith("VmHWM"))


def measure(client: Client, n: int) -> None:
    rng = da.random.default_rng(0)
    X = rng.normal(size=(n, COLUMNS), chunks=(PARTITION, COLUMNS))
    y = X[:, :3].sum(axis=1) * 4 / n**0.5 + rng.normal(size=n, chunks=PARTITION)
    ours = seconds(lambda: stg.infer(stg.lar(X, y, steps=10)))
    peak, one_pass = max(client.run(peak_megabytes).values()), seconds(X.sum(axis=0).compute)
    row(f"{n:,} x {COLUMNS}", f"{X.nbytes / 1e9:.1f}", f"{ours:.0f}", f"{ours / one_pass:.1f}", f"{peak:.0f}")


def reduce_many_rows() -> None:
    heading("n x d", "X, GB", "seconds", "time / making and summing X", "peak of a worker, MB")
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, memory_limit="1GB", host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        for n in (2_000_000, 20_000_000):
            measure(client, n)
