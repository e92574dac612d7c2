"""What each partition or tile computed and sent, in tables whose size has a bound."""

from typing import Any

import numpy as np

from daskgraph._engine.steps.rounds import Roles
from daskgraph._engine.tasks.traffic import Traffic

MAX_CELLS = 32  # along each side of the traffic matrix
MAX_BARS = 64


class Loads:
    """Tiles are kept apart from partitions: tile 3 has nothing to do with partition 3.

    The run adds while another thread reports, so each dict is replaced and never changed.
    """

    def __init__(self) -> None:
        self._grids: dict[Roles, TrafficGrid] = {}
        self._busy: dict[str, dict[int, float]] = {}

    def add_traffic(self, roles: Roles, traffic: Traffic) -> None:
        if traffic.messages:
            self._grids = {roles: TrafficGrid()} | self._grids
            self._grids[roles].add(traffic)

    def add_busy(self, part: str, seconds: dict[int, float]) -> None:
        busy = self._busy.get(part, {})
        added = {index: busy.get(index, 0.0) + more for index, more in seconds.items()}
        self._busy = self._busy | {part: busy | added}

    def report(self) -> dict[str, Any]:
        """Of the tiles if there are any, since that is where the work is."""
        grids, busy = self._grids, self._busy
        ranks = {each: (each.count("tile"), grid.total) for each, grid in grids.items()}
        roles = max(ranks, key=ranks.__getitem__, default=Roles())
        part = "tile" if "tile" in busy else "partition"
        return {
            "traffic": (grids.get(roles) or TrafficGrid()).report() | roles._asdict(),
            "busy": busy_report(busy.get(part, {})) | {"part": part},
        }


class TrafficGrid:
    """Bytes by sender and receiver. With many partitions, a cell is a square of them."""

    def __init__(self) -> None:
        self._cells = np.zeros((MAX_CELLS, MAX_CELLS))
        self._width = 1  # partitions along each side of a cell
        self._partitions = self._senders = self._receivers = 0

    @property
    def total(self) -> float:
        return float(self._cells.sum())

    def add(self, traffic: Traffic) -> None:
        if not traffic.messages:
            return
        bands = traffic.bands
        self._senders = max(self._senders, bands.senders)
        self._receivers = max(self._receivers, bands.receivers)
        self._partitions = max(self._senders, self._receivers)
        while self._partitions > MAX_CELLS * self._width:
            half = MAX_CELLS // 2
            self._cells = np.pad(self._cells.reshape(half, 2, half, 2).sum((1, 3)), (0, half))
            self._width *= 2
        # Both widths are powers of two, and a band is no wider than a cell, so it lies in one.
        cells = (np.arange(size) * bands.width // self._width for size in traffic.bytes.shape)
        np.add.at(self._cells, np.ix_(*cells), traffic.bytes)

    def report(self) -> dict[str, Any]:
        used = -(-self._partitions // self._width)
        cells = self._cells[:used, :used].astype(np.int64).tolist()
        shape = [self._senders, self._receivers]
        return {
            "partitions": self._partitions,
            "shape": shape,
            "width": self._width,
            "bytes": cells,
        }


def busy_report(busy: dict[int, float]) -> dict[str, Any]:
    """Seconds by partition. A bar for several shows the slowest, so that no straggler is hidden."""
    seconds = [busy.get(index, 0.0) for index in range(max(busy, default=-1) + 1)]
    width = max(-(-len(seconds) // MAX_BARS), 1)
    return {
        "partitions": len(seconds),
        "width": width,
        "seconds": [max(seconds[i : i + width]) for i in range(0, len(seconds), width)],
        "mean": sum(seconds) / max(len(seconds), 1),
    }
