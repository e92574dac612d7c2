"""Graphs unlike R-MAT, so that tuning is not for it alone."""

from pathlib import Path

from tests.benchmarks import inputs
from tests.benchmarks.measure import Skip
from tests.benchmarks.report import Target
from tests.benchmarks.rows import speed

_PUBLIC = Path(__file__).resolve().parents[4] / "shared" / "data" / "graphs"


def _contests(bench, source, *contests):
    for contest in contests:
        yield from contest.on(bench, source)


def grid(bench):
    contests = speed.file_components, speed.components, speed.luby, speed.cores
    return _contests(bench, inputs.road_grid(bench), *contests)


def small_components(bench):
    contests = speed.file_components, speed.components, speed.luby
    return _contests(bench, inputs.small_components(bench), *contests)


def shapes_truss(bench):
    for shape, most in (inputs.mesh, 0.35), (inputs.geometric, 0.4):
        yield from speed.decomposition.on(bench, shape(bench), Target(most, 0.2))


def public_graphs(bench):
    if not _PUBLIC.is_dir():
        raise Skip("../shared/data is absent")
    for path in sorted(_PUBLIC.iterdir()):
        source = inputs.Input(path.name.partition(".")[0], path)
        yield from _contests(
            bench, source, speed.components, speed.luby, speed.cores, speed.decomposition
        )
