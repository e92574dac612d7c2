"""Run the rows that are asked for, and print the report line by line."""

import fnmatch
import os
import platform
import sys
import time
import traceback
from importlib import metadata
from pathlib import Path

import click
import dask
import psutil

from tests.benchmarks.measure import THREADS, Bench, Skip, use_threads
from tests.benchmarks.report import HEADER, Line, markdown_row
from tests.benchmarks.rows import DEFAULT, ON_REQUEST

_ROWS = DEFAULT | ON_REQUEST
_PACKAGES = (
    "daskgraph dask numba pyarrow scipy networkit igraph graphblas-algorithms splink pyspark"
)


def _matching(ctx, param, patterns):
    names = []
    for pattern in patterns:
        found = list(DEFAULT) if pattern == "default" else fnmatch.filter(_ROWS, pattern)
        if not found:
            raise click.BadParameter(f"{pattern!r} is none of {', '.join(_ROWS)}")
        names += found
    return list(dict.fromkeys(names))


def _option(name, kind, default, text):
    return click.option(name, type=kind, default=default, show_default=True, help=text)


def _path(**checks):
    return click.Path(path_type=Path, resolve_path=True, **checks)


@click.command(
    epilog=f"Default rows: {', '.join(DEFAULT)}.\n\nOn request: {', '.join(ON_REQUEST)}."
)
@click.argument("rows", nargs=-1, callback=_matching)
@click.option("--skip", multiple=True, callback=_matching, metavar="ROW", help="Leave a row out.")
@_option("--scale", click.IntRange(10, 26), 20, "Of the main R-MAT graph; other sizes follow it.")
@_option("-k", click.IntRange(3), 10, "For the rows with one truss.")
@_option("--repeats", click.IntRange(1), 5, "Timed runs, of which the median counts.")
@_option("--budget", click.FloatRange(0), 5.0, "Seconds after which a job is not run again.")
@_option(
    "--folder",
    _path(file_okay=False),
    Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "daskgraph-bench"),
    "Where input files are kept between runs.",
)
@_option("--gap", _path(exists=True, file_okay=False), None, "Holds GAP's cc, tc and converter.")
@_option("--gbbs", _path(exists=True, file_okay=False), None, "Holds GBBS's *_main programs.")
@_option("--pkt", _path(exists=True, dir_okay=False), None, "The PKT executable.")
def main(rows, skip, **options):
    """Time daskgraph beside its peers, and print a Markdown table.

    ROWS are names, patterns such as 'scale-*', or 'default'. The exit status is 1 if a row fails
    or two answers differ; a missed target is only reported.
    """
    bench = Bench(**options)
    bench.folder.mkdir(parents=True, exist_ok=True)
    use_threads(THREADS)
    click.echo(f"{_conditions(bench)}\n\n{HEADER}")
    started, failed = time.perf_counter(), False
    for name in (name for name in rows or DEFAULT if name not in skip):
        try:
            for line in _ROWS[name](bench):
                _print(name, line)
        except Skip as reason:
            _print(name, Line("", absent=f"skipped: {reason}"))
        except Exception as error:  # the other rows are still worth having
            traceback.print_exc()
            _print(name, Line("", absent=f"FAILED: {type(error).__name__}: {error}"[:300]))
            failed = True
    click.echo(f"\nThe run took {time.perf_counter() - started:.0f} s.")
    sys.exit(failed)


def _print(name, line):
    click.echo(markdown_row([name, *line.cells()]))


def _conditions(bench):
    installed = {package.name.replace("_", "-"): package for package in metadata.distributions()}
    versions = [f"{n} {installed[n].version}" for n in _PACKAGES.split() if n in installed]
    return (
        f"{THREADS} threads on {os.cpu_count()} {platform.machine()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB; Python {platform.python_version()}, "
        f"{', '.join(versions)}.\n"
        f"Times are medians of {bench.repeats} runs unless marked. Where a cell has two values, "
        f"they are at local-finish {dask.config.get('daskgraph.local-finish')} and at 0."
    )


if __name__ == "__main__":
    main(prog_name="python -m tests.benchmarks")
