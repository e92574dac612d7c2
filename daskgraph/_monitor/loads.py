"""What each partition computed and sent, in tables whose size has a bound."""

from typing import Any

import numpy as np

from daskgraph._engine.traffic import Traffic

MAX_CELLS = 32  # along each side of the traffic matrix
MAX_BARS = 64


class TrafficGrid:
    """Bytes by sender and receiver. With many partitions, a cell is a square of them."""

    def __init__(self) -> None:
        self._cells = np.zeros((MAX_CELLS, MAX_CELLS))
        self._width = 1  # partitions along each side of a cell
        self._partitions = 0

    def add(self, traffic: Traffic) -> None:
        if not traffic.messages:
            return
        bands = traffic.bands
        self._partitions = max(self._partitions, bands.senders, bands.receivers)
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
        return {"partitions": self._partitions, "width": self._width, "bytes": cells}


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
