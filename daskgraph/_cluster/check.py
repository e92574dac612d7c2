"""A trial of a profile with one job."""

import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import dask.config
from dask.utils import format_bytes
from distributed import Client

import daskgraph as dg

_PACKAGES = ("daskgraph", "dask", "distributed", "numba", "numpy", "pandas", "pyarrow", "scipy")


def check_cluster(client: Client) -> Iterator[str]:
    """Yields a line for each check that passes, and raises at the first that fails."""
    for worker in client.scheduler_info(n_workers=-1)["workers"].values():
        size = f"{worker['nthreads']} threads, {format_bytes(worker['memory_limit'] or 0)}"
        link = "TLS" if client.scheduler.address.startswith("tls") else "no TLS"
        yield f"connected: a worker on {worker['host']} with {size}, {link}"

    def versions() -> dict[str, str]:  # nested, so that a worker with no daskgraph can run it
        found = {"python": ".".join(platform.python_version_tuple()[:2])}
        for package in _PACKAGES:
            try:
                found[package] = version(package)
            except PackageNotFoundError:
                found[package] = "none"
        return found

    here = versions()
    for there in client.run(versions).values():
        _require_same(here, there)
    yield "versions match: " + ", ".join(f"{name} {number}" for name, number in here.items())

    # This also leaves the main kernels compiled for the workers of later launches.
    with dask.config.set({"daskgraph.local-finish": 0}):
        graph = dg.generate.rmat(8, 2000, npartitions=2)
        dg.connected_components(graph).verify()
        dg.maximal_independent_set(graph).verify()
        dg.k_truss(graph, 4).verify()
    yield "kernels run: the components, an independent set and a truss of a small graph are right"


def _require_same(here: Mapping[str, Any], there: Mapping[str, Any]) -> None:
    differences = [
        f"{name} is {here[name]} here and {there[name]} on the worker"
        for name in here
        if here[name] != there[name]
    ]
    if differences:
        raise RuntimeError(
            f"versions differ: {'; '.join(differences)}. Point the profile's `python` at this "
            "environment, on a file system that the nodes share"
        )
