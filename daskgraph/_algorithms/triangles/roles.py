"""Tells those who watch a run which of its steps work on tiles, and not on partitions."""

from daskgraph._algorithms.triangles.classes import scheme_of
from daskgraph._engine import Run
from daskgraph._engine.steps.rounds import Roles


def name_buckets(run: Run, senders: int, classes: int) -> None:
    """Before so many ``senders`` send their edges, by way of buckets, to the tiles."""
    if classes > 1:
        known = run.known_roles
        known["bucket", senders] = known.get(("", senders), Roles())._replace(receiver="bucket")
        known["tile", len(scheme_of(classes).holders)] = Roles("bucket", "tile")


def name_tiles(run: Run, tiles: int, partitions: int) -> None:
    # Where there are as many tiles as partitions, only its phase tells what a step works on.
    for phase in ["tile", "count", "bisect", "sift", "unite"] + [""] * (tiles != partitions):
        run.known_roles[phase, tiles] = Roles("tile", "partition")
    run.known_roles["support", tiles] = run.known_roles["peel", tiles] = Roles("tile", "tile")
