"""Graphs made in parallel on the workers.

The ids are 0 to n - 1. The same arguments give the same graph at any partition count.
"""

from daskgraph._build.generators import gnm, grid, path, rmat, star

__all__ = ["gnm", "grid", "path", "rmat", "star"]
