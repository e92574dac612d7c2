"""Tells those who watch a run which of its steps work on tiles, and not on partitions."""

from daskgraph._algorithms.triangles.classes import scheme_of
from daskgraph._engine.rounds import Roles
from daskgraph._engine.run import Run


def name_tiles(run: Run, senders: int, partitions: int, classes: int) -> None:
    """Call this before so many ``senders`` send their edges to be tiled."""
    if classes == 1:  # a lone tile is the first partition
        return
    scheme, known = scheme_of(classes), run.known_roles
    tiles = len(scheme.buckets)
    known["bucket", senders] = known.get(("", senders), Roles())._replace(receiver="bucket")
    # Where there are as many tiles as partitions, only its phase tells what a step works on.
    for phase in ["tile", "count", "bisect", "sift", "unite"] + [""] * (tiles != partitions):
        known[phase, tiles] = Roles("tile", "partition")
    known["support", tiles] = known["peel", tiles] = Roles("tile", "tile")
    known["tile", len(scheme.holders)] = Roles("bucket", "tile")
