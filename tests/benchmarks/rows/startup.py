"""How long a new process takes to give its first answer."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import dask

from tests.benchmarks import inputs
from tests.benchmarks.contest import figures
from tests.benchmarks.measure import Disagreement, at_both_finishes
from tests.benchmarks.report import Figure, Line, Target

_IMPORTS = "import click, dask, fsspec, numba, numpy, pandas, pyarrow"


def _python(*words, **variables):
    variables["DASK_DASKGRAPH__LOCAL_FINISH"] = str(dask.config.get("daskgraph.local-finish"))
    command = [sys.executable, *map(str, words)]
    environment = os.environ | variables
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def _time(bench, *words):
    return bench.time(lambda: _python(*words), lambda _: {}, always_warm=True)


def _first_run(bench, *words):
    def check_notice(done):
        if "compiling" not in done.stderr and any(Path(cache).rglob("*.nbi")):
            raise Disagreement("a first run did not say that it was compiling")

    with tempfile.TemporaryDirectory() as cache:
        return bench.time(lambda: _python(*words, NUMBA_CACHE_DIR=cache), check_notice, once=True)


def startup(bench):
    path = inputs.rmat(bench, 8).path
    asked, bare = _time(bench, "-m", "daskgraph", "--help"), _time(bench, "-c", "pass")
    yield Line("daskgraph --help", (asked.figure,), "starting Python", (bare.figure,))

    imports = _time(bench, "-c", _IMPORTS)
    later = at_both_finishes(lambda: _time(bench, "-m", "daskgraph", "components", path))
    yield Line(
        f"Components of a small file, beyond the {imports.figure} of importing the dependencies",
        tuple(Figure(run.seconds - imports.seconds, "s") for run in later),
        target=Target(1),
    )
    for command in (["components"], ["mis"], ["truss", "-k", bench.k]):
        words = "-m", "daskgraph", *command, path
        runs = at_both_finishes(lambda words=words: _first_run(bench, *words).figure)
        yield Line(
            f"First run of {command[0]}, with an empty compile cache", runs, target=Target(20)
        )
        if command == ["components"]:
            job = "First run ever of components on a small file"
            yield Line(job, runs, "a later run", figures(later), Target(2.5, 1.5))
