"""How much mail an exchange had, counted between *bands* of consecutive partitions.

There are at most 64 bands, so what the client hears has a bound however many partitions there are.
"""

from dataclasses import dataclass

import numpy as np

from daskgraph._engine.kernels.arrays import Totals
from daskgraph._engine.tasks.parcels import BYTES, RECEIVER, SENDER, Parcel

_MOST_BANDS = 64


@dataclass(frozen=True)
class Bands:
    senders: int
    receivers: int

    @property
    def width(self) -> int:
        """The partitions in a band, which is a power of two."""
        return 1 << ((max(self.senders, self.receivers) - 1) // _MOST_BANDS).bit_length()

    def covering(self, partitions: range) -> slice:
        width = self.width
        return slice(partitions.start // width, -(-partitions.stop // width))


@dataclass(frozen=True)
class Traffic:
    """What some senders sent. Only ``loads`` includes what a partition addressed to itself."""

    bands: Bands
    senders: range
    bytes: Totals  # by the bands of those senders and of the receivers
    heard: Totals  # messages for each band of receivers
    loads: Totals  # bytes for each band of receivers

    @classmethod
    def of(cls, parcel: Parcel, bands: Bands, senders: range) -> "Traffic":
        count, rows = bands.covering(range(bands.receivers)).stop, bands.covering(senders)
        receiver, sender, sizes = parcel.index[[RECEIVER, SENDER, BYTES]]
        to, by, crosses = receiver // bands.width, sender // bands.width, receiver != sender
        height = rows.stop - rows.start
        cells = np.bincount((by - rows.start) * count + to, sizes * crosses, height * count)
        return cls(
            bands,
            senders,
            cells.astype(np.int64).reshape(height, count),
            np.bincount(to[crosses], minlength=count),
            np.bincount(to, sizes, count).astype(np.int64),
        )

    @classmethod
    def added(cls, parts: "list[Traffic]") -> "Traffic":
        """Return the traffic of a whole exchange, from that of its tasks."""
        bands, senders = parts[0].bands, range(parts[0].bands.senders)
        if parts[0].senders == senders:
            return parts[0]
        cells = np.zeros((bands.covering(senders).stop, len(parts[0].loads)), np.int64)
        for part in parts:
            cells[bands.covering(part.senders)] += part.bytes
        heard, loads = np.sum([(part.heard, part.loads) for part in parts], axis=0)
        return cls(bands, senders, cells, heard, loads)

    @property
    def messages(self) -> int:
        return int(self.heard.sum())

    @property
    def largest_inbox(self) -> int:
        """In messages. Where a band has several partitions, this is the mean of the band."""
        return -(-int(self.heard.max()) // min(self.bands.width, self.bands.receivers))
